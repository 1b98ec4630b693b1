"""The labels of lines that are no product: shipping, fees, gift cards, tips, discounts.

A word is not enough: "Carriage Clock", "PG Tips" and "Gift Card Holder" are products. So a label
counts if it is one of the phrases below with nothing but qualifiers around it, or if it ends in a
word that no product ends in.
"""

import re
from enum import Enum, auto

from service.purchases.vocabulary.words import words


class Charge(Enum):
    """What a line is, if it is no product."""

    FEE = auto()
    DISCOUNT = auto()
    PERHAPS = auto()
    """It begins as a fee does, or is a word for both: "Porto" is postage, and also a wine."""
    OFFER = auto()
    """A part of it is a word for a discount."""
    MENTION = auto()
    """A part of it is a word for a fee."""


NO_GOODS = (Charge.FEE, Charge.DISCOUNT, Charge.PERHAPS)
"""As the type of a row, each of these says that it is no product."""


def _any_of(phrases: str) -> str:
    """An underscore stands for a space that may be left out."""
    return f"(?:{'|'.join(phrases.split()).replace('_', ' ?')})"


_GIFT_CARDS = (
    "e?_gift_(?:card|voucher|certificate)s? (?:geschenk)?gutschein(?:karte)? geschenkkarte "
    "(?:carte|bon|cheque)s?_cadeaux? (?:tarjeta|vale|cheque)_(?:de_)?regalo "
    "(?:cartao|vale)_(?:presente|oferta) (?:buono|carta)_regalo (?:cadeau|kado)(?:bon|kaart) "
    "gift_cert wertgutschein bon_d_achat 代金券 "
    "(?:karta|bon)_(?:podarunkow|upominkow)[ay] 礼品卡 购物卡 储值卡"
)
_ENDINGS = _any_of(
    rf"{_GIFT_CARDS} fees? surcharges? postage commissions? gratuity \w*gebuhr(?:en)? "
    r"(?:versand|liefer|verpackungs|porto|verzend|bezorg|service|transactie)kosten \w*费 "
    r"administratiekosten \w+(?:zu|auf)schlag (?:package|shipping|order)_protection bag_charge"
)
"""Whatever stands before these, the line is no product: "Amazon fee", "Acme gift card"."""
_OPENINGS = _any_of(
    "(?:versand|liefer|verzend|bezorg)kosten frais_d[e']? (?:gastos|costes?|costos?)_de "
    "(?:spese|costo|costi)_di taxa_de koszty?_(?:wysylki|dostawy|przesylki|transportu) oplata "
    "participation_aux_frais flat_rate_shipping "
    "shipping_(?:via|to|by|protection|insurance) delivery_(?:via|to|by) versand_(?:mit|per|nach) "
    "spese_spedizione (?:livraison|envio|entrega|consegna)_a frete_\\w+"
)
_FEES = _any_of(
    r"shipping shipment delivery freight carriage handling packing packaging p\sp s\sh courier "
    r"charges? tips? donations? vouchers? deposits? rounding adjust(?:ment)?s? bad_debts? manual "
    r"samples tax(?:es)? vat(?!\s[3-9]\d) gst custom_amount store_credit gift_wrap(?:ping)? "
    r"versand porto(?!\s\d) verpackung lieferung fracht trinkgeld \w*pfand spende rundung mwst "
    r"livraison expedition pourboire consigne tva envios? portes propinas? iva frete entrega "
    r"gorjeta spedizione trasporto consegna mancia verzending bezorging fooi statiegeld btw "
    r"postage sub_total grand_total ship round_off nachnahme leergut eco_participation recargo "
    r"contrassegno coperto commissioni kurier(?:em)? paczkomaty? (?:usluga_)?transport(?:owa)? "
    r"邮费补差 补差价 (?:ups|usps|fedex|dpd|gls|royal_mail)(?=\s\w) "
    r"flat_rate local_pickup dhl_(?:paket|packchen|express) versand(?:position|pauschale) "
    r"cash change tender(?:ed)? payments? visa mastercard amex eftpos (?:credit|debit)_card "
    r"paid_(?:in|out) payouts? no_sale "
    r"wysylka dostawa przesylka napiwek kaucja 快递 配送 押金"
)
_DISCOUNTS = _any_of(
    r"discounts? coupons? rebates? promo_code promo(?:tion)? \d+_off markdown \w*rabatte? "
    r"\w*nachlass skonto remises? reductions? code_promo descuentos? descontos? cupon cupom "
    r"scont[oi] \w*korting rabat znizka 折扣 优惠券? 满减"
)
_QUALIFIERS = _any_of(
    r"\d+ and the of for on de du und et y e en i off percent eur usd gbp chf pln zl euros? "
    r"standard express expedited economy priority ground air overnight next same days? first "
    r"second class st nd free flat rate local national international domestic worldwide uk us eu "
    r"home store bank service card payment cod credit extra additional misc costs? sales order "
    r"cart line staff employee member loyalty customer volume code total amount tracked insured "
    r"bottle dhl ups dpd gls usps fedex hermes royal mail inpost postnl colissimo kurier gratis "
    r"gratuite estandar padrao espressa standaard standardowa kurierska paczkomaty? de nl be at fr "
    r"mail std cash driver income out reload top_up 元"
)
_AROUND = rf"(?:(?:{_QUALIFIERS}|{_FEES}) )*"
_PATTERNS = {
    Charge.DISCOUNT: re.compile(rf"{_AROUND}{_DISCOUNTS} (?:(?:{_QUALIFIERS}|{_DISCOUNTS}) )*"),
    Charge.FEE: re.compile(
        rf"{_AROUND}(?:standard|express)?{_FEES} {_AROUND}"
        rf"|(?:.* )?{_ENDINGS} (?:{_QUALIFIERS} )*|{_OPENINGS} {_AROUND}"
    ),
}
_ALSO_PRODUCTS = re.compile(
    r"(?:porto|expedition|courier|charge|carriage|transport|ship|iva) "
    r"(?:\d+ )*|(?:la|gute|kleine) fee "
)
ALSO_DEPARTMENTS = (
    "delivery shipping packaging packing samples manual lieferung versand verpackung livraison "
    "envio envios entrega consegna spedizione bezorging dostawa 配送"
)
"""A category of just this name may hold fees, but as well meals for delivery, or boxes."""
GIFT_CARD = re.compile(f"{_GIFT_CARDS} ")
VOUCHERS = r"(?i)voucher|gutschein|bon d|vale\b|buono"
"""With a minus, such a line may be a gift voucher that pays for goods, or a discount."""
_PARTS = {
    Charge.PERHAPS: re.compile(f"^{_OPENINGS} "),
    Charge.OFFER: re.compile(rf"\b{_DISCOUNTS} "),
    Charge.MENTION: re.compile(rf"\b(?:{_FEES}|{_ENDINGS}) "),
}
_DETAILS = re.compile(r"\s[-–—|]\s|[:(\[（]")
_MOST_WORDS = 10


def charge_of(label: str) -> Charge | None:
    """None for a label with no such word. Details count, as in "Promo - Coffee 500g"."""
    found = words(label)[:_MOST_WORDS]
    text = " ".join(found) + " "
    if _ALSO_PRODUCTS.fullmatch(text):
        return Charge.PERHAPS
    part = next((kind for kind, pattern in _PARTS.items() if pattern.search(text)), None)
    if part is None and "versand" not in text:
        return None
    whole = next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)
    head = " ".join(words(_DETAILS.split(label, maxsplit=1)[0])[:_MOST_WORDS]) + " "
    if whole is None and _PATTERNS[Charge.FEE].fullmatch(head):  # details do not make a fee goods
        return Charge.FEE if re.search(f"(?:^| ){_ENDINGS} $", head) else Charge.PERHAPS
    return whole or part
