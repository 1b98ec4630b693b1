"""The labels of lines that are no product: shipping, fees, gift cards, tips, discounts.

A word is not enough: "Carriage Clock", "PG Tips" and "Gift Card Holder" are products. So a label
counts if it is one of the listed phrases with nothing but qualifiers around it, or if it ends in a
word that no product ends in.
"""

import re
from enum import Enum, auto

from service.purchases.vocabulary import Lists
from service.purchases.vocabulary.words import words

_LISTS = Lists("charges")
__getattr__ = _LISTS.named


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


_ENDINGS = _any_of(_LISTS["ENDINGS"])
_OPENINGS = _any_of(_LISTS["OPENINGS"])
_FEES = _any_of(_LISTS["FEES"])
_DISCOUNTS = _any_of(_LISTS["DISCOUNTS"])
_QUALIFIERS = _any_of(_LISTS["QUALIFIERS"])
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
GIFT_CARD = re.compile(f"{_LISTS['GIFT_CARDS']} ")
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
