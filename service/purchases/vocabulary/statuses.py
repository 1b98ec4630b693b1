"""The names and values by which a file tells purchases from its other rows."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from service.purchases.vocabulary.words import has_word, joined, words


class Meaning(Enum):
    """What a value says of its row."""

    BOUGHT = auto()
    OPEN = auto()
    """Ordered, and perhaps never paid for."""
    NOT_BOUGHT = auto()
    RETURNED = auto()
    """A sale that was undone later."""
    CREDIT = auto()
    """A refund or credit note, on a row of its own."""
    UNKNOWN = auto()


GONE = frozenset([Meaning.NOT_BOUGHT, Meaning.RETURNED, Meaning.CREDIT])
MOST_STATUSES = 40
"""A column with more values than this is free text."""
YES = frozenset(["1", "true", "t", "yes", "y", "x", "ja", "oui", "si", "sí", "wahr", "vrai"])
YES |= {"sim", "tak", "是"}
NO = frozenset(["0", "false", "f", "no", "n", "nein", "non", "falsch", "faux"])
NO |= {"nao", "não", "nee", "nie", "否"}
KIND_OF_ROW = (
    "type kind state stage outcome result activity interaction document doc *typ belegart art "
    "vorgang movement tipo soort rodzaj 类型"
)
"""Words in the name of a column that may tell sales from refunds."""
DOCUMENTS = "number num no nr numero document dokument documento doc invoice *beleg piece"
"""Words in the name of a column that may hold a document's number."""
WAYS_TO_PAY = (
    "payment pay paid funding tender card *zahl paiement pago pagamento *betaal platnosci 支付"
)
_THEN_A_NUMBER = r"([-/ #_]?\d|$)"
CREDIT_NUMBER = (
    r"(?i)^((C|R|CN|CM|CR|CRN|SC|CREDIT|RINV|RET|RTN|REF|RF|GS|AV|NC|KOR|KFS|FK|ZW)"
    rf"{_THEN_A_NUMBER}|(TD04|G2)$)"
)
"""How accounting programs abbreviate a credit note, as its type or before its number."""
SALE_NUMBER = (
    r"(?i)^((INV|INVOICE|SALE|SI|SO|ORD|RE|RG|FA|FAC|FT|FV|FS|PA)"
    rf"{_THEN_A_NUMBER}|(TD01|F2)$)"
)
PLAIN_SIDES = "cr/dr haben/soll 借/贷 avere/dare debe/haber"
"""The two sides of a ledger, in pairs of values that seldom mean anything else."""
VAGUE_SIDES = "c/d h/s credit/debit"
"""Pairs that may also be depots, sizes or kinds of card, unless the name has one of `SIDES`."""
SIGNS = "+/- -1/1"
"""Pairs that are mere flags, unless it has."""
SIDES = "dr cr drcr sh debitcredit creditdebit debitcreditindicator soll sign sens *vorzeichen 借贷"
D_C = r"(?i)(d/c|c/d)$"
"""Without its slash, "DC" is as often a depot."""
STATUS = "*status state statut estado stato"
TYPES_OF_SALE = joined(
    "- transaction trans txn sale invoice document doc receipt line record", "type"
)
CALLED_OFF = r"(?i)cancell?ed|void(ed)?|refund(ed)?|return(ed)?|credit.?(note|memo)"
UNDOING = (
    r"(?i)\b(void(ed)?|cancell?ed|refund(ed)?|return(ed)?|rtn|training|test|wast(e|age|ed)|comp(ed)?"
    r"|storn\w+|retour\w*|annul\w+|anulad[oa]|devoluc\w+|reso|zwrot)\b|退[货款]|作废"
)
"""In any column, such a word may say that its row is no sale."""
DAY_OF_UNDOING = r"^[1-9]\d*([-/. ]\w+[-/. ,]+\d\d|\d{7})|^\d\d?[-/.]\d\d?[-/.]\d\d"
REFUND_OR_REFUNDED = "refund return"
"""Words for a flag that some tills set on a refund, and some data sets on the purchase undone."""
SALE_TYPES = frozenset(["sale", "sales", "purchase", "payment", "invoice"])
"""Beside one of these, "refund" is the type of a row and not the fate of an order."""
ORDER_FORMS = (
    "(sales )?order|auftrag|auftragsbestatigung|bestellung|commande|pedido|ordine|zamowienie|"
    "delivery note|lieferschein|item fulfill?ment"
)
INVOICES = "(sales )?invoice|rechnung|facture|factura|fatura|fattura|factuur|faktura"
"""An accounting program lists an order and, once it is billed, an invoice for the same goods."""
_REFUND = (
    "(refund(ed)?|return(ed)?|retoure?|storno|gutschrift|remboursement|devoluci[oó]n|devolução|"
    "reembolso|reso|rimborso|zwrot|退[货款])"
)
REFUND_OF = rf"(?i)^[(\[]?{_REFUND}( of| for)?[-–:：)\] ]+|\s*[-–:(\[（]\s*{_REFUND}[)\]）]?$"
"""What a till adds to a product's name on the line of its refund."""
PRODUCT_KINDS = frozenset(["simple", "configurable", "bundle", "grouped", "virtual", "variation"])
"""What shop systems write under "product type" that is no category."""

_UNDONE = (
    "cancelled canceled cancel cancellation void voided deleted refunded refund returned return "
    "storniert storno annule annulee anulado anulada annullato geannuleerd "
    "anulowano anulowane 作废 已作废 已取消"
)
_NAMES = {
    "status": joined(
        "order transaction trans txn payment financial purchase sale invoice receipt item line "
        "lineitem orderitem orderline",
        "status state statuscode statusname",
    )
    + " eventtype eventname behaviortype behaviourtype actiontype interactiontype bestellstatus",
    "perhaps": "status statuscode statut estado stato event action behavior behaviour",
    "delivery": joined(
        "fulfillment fulfilment lineitemfulfillment shipping shipment delivery courier", "status"
    ),
    "bought": joined(
        "- is was has",
        "chosen choice chose selected picked bought buy purchased purchase ordered converted "
        "conversion incidence",
    )
    + " "
    + joined("purchase purchased choice chosen buy", "flag ind indicator made"),
    "undone": " ".join(
        [
            joined("- is was order", _UNDONE),
            joined("line item", "void voided cancelled canceled"),
            joined(_UNDONE, "flag ind at on date reason status"),
            joined("cancelled canceled voided deleted refunded returned", "by"),
            joined("date", _UNDONE),
        ]
    ),
    "refund": "isreturn isrefund iscredit iscreditnote creditnote",
    "part": "parentitemid parentlineid parentlineitemid parentorderitemid",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_OF_SOMETHING_ELSE = (
    "customer member membership account user subscription loyalty card email newsletter marital "
    "product category brand stock last previous prior next first page source referrer"
)


def _any_word(patterns: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns.split())})\b")


_PARTLY = _any_word("partial(ly)? partly")
_NEGATED = _any_word("not no non never")
_MEANINGS = {
    Meaning.RETURNED: _any_word(
        r"refunded returned charged.back reversed restocked erstattet retourniert remboursee? "
        r"retournee? reembolsad[oa] devuelt[oa] devolvid[oa] rimborsat[oa] terugbetaald "
        r"geretourneerd zwrocon[oey] 已退[款货]"
    ),
    Meaning.CREDIT: _any_word(
        r"refunds? returns? chargeback credit.?(note|memo)s? reversal retoure \w*gutschrift "
        r"ruckgabe (ruck)?erstattung storno(rechnung|beleg)? rechnungskorrektur avoir retour "
        r"remboursement abono devolucion reembolso rectificativa nota.d[ei].credito devolucao "
        r"estorno reso rimborso credit(nota|factuur) terugbetaling korekta korygujaca zwrot "
        r"\w*退[款货]\w* \w*红字\w*"
    ),
    Meaning.NOT_BOUGHT: _any_word(
        r"cancel\w* void(ed)? fail(ed|ure)? declined denied rejected expired abandoned aborted "
        r"deleted trash(ed)? draft fraud unavailable unsuccessful error quote test "
        r"^(estimate|quotation|pro.?forma(.invoice)?|devis|presupuesto|preventivo)$ "
        r"(page|product|item)?view(s|ed)? pv click(s|ed)? impressions? browse search(ed)? detail "
        r"(addto|removefrom)?cart add(ed)? remove(d)? wish(list)? fav(ou?rite)?d? like login "
        r"scroll begin start(ed)? initiate "
        r"storniert fehlgeschlagen annulee? anulad[oa] annullat[oa] geannuleerd "
        r"anulowan[eoy] 已取消"
    ),
    Meaning.OPEN: _any_word(
        r"new pending hold(ed)? unpaid awaiting.payment disputed? review open due overdue "
        r"incomplete"
    ),
    Meaning.BOUGHT: _any_word(
        r"purchased?s? buy bought sales? sold order(s|ed)? transaction payment paid complete[d]? "
        r"approved accepted confirmed success(ful)? succeeded ok done finished closed settled "
        r"captured authori[sz]ed invoiced billed processing process(ed)? progress (un)?shipped "
        r"shipping shipment dispatched delivered delivery transit (un)?fulfilled fulfill?ment "
        r"received picked pickup collected packed ready placed created resolved backorder(ed)? "
        r"preorder(ed)? valid posted abgeschlossen bezahlt versendet geliefert terminee? payee? "
        r"livree? completado pagado entregado enviado invoice receipt rechnung verkauf facture "
        r"paiement bestellung zahlung vente factura venta fatura venda pago concluido fattura "
        r"vendita scontrino pagato completato factuur verkoop betaald voltooid faktura paragon "
        r"sprzedaz oplacone zrealizowane 销售单? 已?完成 已[付支]\w* 交易成功 发票"
    ),
}


def status_kind(name: str, key: str) -> str | None:
    """The kind in `status_columns` that a name suggests; "perhaps" for a bare "status", which may
    be a customer's; "unnamed" if it says nothing; None if it describes a product or the like."""
    if key in _KINDS:
        return _KINDS[key]
    if has_word(name, _OF_SOMETHING_ELSE):
        return None
    return "perhaps" if has_word(name, "status") else "unnamed"


def meaning(value: str) -> Meaning:
    """Word by word, so that "wc-cancelled", "add_to_cart" and "Shipped - Returned" are known."""
    text = " ".join(words(value))
    found = next((m for m, pattern in _MEANINGS.items() if pattern.search(text)), Meaning.UNKNOWN)
    if _NEGATED.search(text):
        undone = found in (Meaning.RETURNED, Meaning.CREDIT) or "cancel" in text
        if re.search(r"purchase|buy|bought|sale", text):
            return Meaning.NOT_BOUGHT
        return Meaning.BOUGHT if undone else Meaning.UNKNOWN
    return Meaning.BOUGHT if _PARTLY.search(text) else found


def is_yes_or_no(values: Iterable[str]) -> bool:
    """Whether all these are flags such as 0 and 1, or TRUE and FALSE."""
    return all(value.casefold() in YES or value.casefold() in NO for value in values)
