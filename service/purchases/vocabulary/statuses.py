"""The names and values by which a file tells purchases from its other rows."""

import re
from collections.abc import Iterable
from enum import Enum, auto

from service.purchases.vocabulary import Lists
from service.purchases.vocabulary.words import has_word, words

_LISTS = Lists("statuses")
__getattr__ = _LISTS.named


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
D_C = r"(?i)(d/c|c/d)$"
"""Without its slash, "DC" is as often a depot."""
CALLED_OFF = r"(?i)cancell?ed|void(ed)?|refund(ed)?|return(ed)?|credit.?(note|memo)"
UNDOING = (
    r"(?i)\b(void(ed)?|cancell?ed|refund(ed)?|return(ed)?|rtn|training|test|wast(e|age|ed)|comp(ed)?"
    r"|storn\w+|retour\w*|annul\w+|anulad[oa]|devoluc\w+|reso|zwrot)\b|退[货款]|作废"
)
"""In any column, such a word may say that its row is no sale."""
DAY_OF_UNDOING = r"^[1-9]\d*([-/. ]\w+[-/. ,]+\d\d|\d{7})|^\d\d?[-/.]\d\d?[-/.]\d\d"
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

_KINDS = {name: kind for kind, names in _LISTS["kinds"].items() for name in names.split()}


def _any_word(patterns: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns.split())})\b")


_PARTLY = _any_word("partial(ly)? partly")
_NEGATED = _any_word("not no non never")
_MEANINGS = {Meaning[name]: _any_word(each) for name, each in _LISTS["meanings"].items()}


def status_kind(name: str, key: str) -> str | None:
    """The kind in `status_columns` that a name suggests; "perhaps" for a bare "status", which may
    be a customer's; "unnamed" if it says nothing; None if it describes a product or the like."""
    if key in _KINDS:
        return str(_KINDS[key])
    if has_word(name, _LISTS["OF_SOMETHING_ELSE"]):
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
