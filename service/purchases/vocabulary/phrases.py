"""Names of columns that no list holds, but that are made wholly of known words.

"Qtd. vendida", "Prijs excl. btw" and "Posting Date" each have a head word, which says what the
column holds, and around it only words that leave that meaning alone. Any other word, as in "stock
quantity" or "cost price", may change the meaning, and the name is then not recognised.
"""

import re

from service.purchases.vocabulary import Lists
from service.purchases.vocabulary.words import words

_LISTS = Lists("phrases")

_TAX = "(?:tax|vat|gst|mwst|ust|tva|iva|btw)"
_WITH_OR_WITHOUT_TAX = {
    "excl ": rf"\b((ex(c|cl|kl|cluding)?|before|pre|without|ohne|sin|sem) {_TAX}|{_TAX} excl) ",
    "incl ": rf"\b((in(c|cl|kl|cluding)?|after|with|mit|con|com) {_TAX}|{_TAX} incl) ",
}
"""A tax is a known word only here, for "tax amount" is no total."""
_LONGEST = 60


def _any_of(listed: str) -> str:
    """German and Chinese join their words. A short one must stand alone, or it fits anywhere."""
    known = sorted(set(listed.split()), key=len, reverse=True)
    return "|".join(rf"\b{w} " if len(w) < 4 and w.isascii() else f"{w} ?" for w in known)


_PATTERNS = {
    purpose: re.compile(
        f"(?:{_any_of(around)})*(?:{_any_of(heads)})(?:{_any_of(f'{heads} {around}')})*"
    )
    for purpose, each in _LISTS["purposes"].items()
    for heads, around in [(each["heads"], each["around"])]
}
_NET, _GROSS = (
    re.compile(_any_of(listed)) for listed in (_LISTS["WITHOUT_TAX"], _LISTS["WITH_TAX"])
)


def place_of_phrase(name: str, purpose: str) -> int | None:
    """None if the name does not describe the purpose; else 0 if it says net, 2 if gross, or 1."""
    text = " ".join(words(name)) + " "
    for short, pattern in _WITH_OR_WITHOUT_TAX.items():
        text = re.sub(pattern, short, text)
    if purpose == "amount" and text.strip() in _LISTS["TOTALS_BY_TAX"].split():
        text += "amount "
    if purpose not in _PATTERNS or len(text) > _LONGEST or not _PATTERNS[purpose].fullmatch(text):
        return None
    return 0 if _NET.search(text) else 2 if _GROSS.search(text) else 1
