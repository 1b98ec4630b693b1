"""How names are compared, and the words that hint at what a column holds."""

import re
import unicodedata
from functools import cache, lru_cache

from service.purchases.vocabulary import Lists

_LISTS = Lists("words")
__getattr__ = _LISTS.named


_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+")
_ACCENTS = re.compile("[\u0300-\u036f]")
_LONGEST_NAME = 500
_NAMES_KEPT = 1024
"""Each name in a header is looked at many times, so what was found in it is remembered."""

CALENDAR = (
    r"(?i)((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)"
    r"tag|mittwoch|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|(sept?|nov|dec)(ember)?|oct(ober)?|morning|afternoon|evening|night|week(day|end))$"
)
"""A value that names a day of the week, a month or a time of day."""
SUMS = (
    r"(?i)(.*\b)?((sub-?|grand)?totals?|(sub)?totale|(sub)?totaal|sum|\w*summe|gesamt|suma|razem)\b"
    r"|.*[合总小]计"
)
"""A label that has a word for a sum."""
GRAMS = r"(?i)^[\d.,\s]*(gr?|gram(s|mi?|mes?|os|as|y)?|ml|克)\.?$"
"""A thousandth of what a price is usually for, alone or after a number."""


def key(name: str) -> str:
    """What spellings of a name share: neither case, accents, spaces nor punctuation count."""
    folded = _without_accents(name).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def words(name: str) -> list[str]:
    """The words of "orderStatus", "order_status" or "Order status", in lower case."""
    return [word.casefold() for word in _WORD.findall(_without_accents(name))]


def ends_in_id(name: str) -> bool:
    """Whether a name is that of an id, as "Discount code" is."""
    return has_word(" ".join(words(name)[-1:]), _LISTS["IDS"])


def has_word(name: str, wanted: str) -> bool:
    """Whether a name holds one of the words in `wanted`.

    A word with * in front counts within a longer one too, as German and Dutch join theirs. So
    does any in Chinese, which has no spaces.
    """
    whole, stems = _split(wanted)
    found = _words_of_name(name[:_LONGEST_NAME])
    return not whole.isdisjoint(found) or any(stem in word for stem in stems for word in found)


_words_of_name = lru_cache(_NAMES_KEPT)(words)


@cache
def _split(wanted: str) -> tuple[frozenset[str], tuple[str, ...]]:
    listed = wanted.split()
    stems = tuple(word.lstrip("*") for word in listed if word[0] == "*" or not word.isascii())
    return frozenset(listed), stems


def _without_accents(name: str) -> str:
    if name.isascii():
        return name[:_LONGEST_NAME]
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", name[:_LONGEST_NAME]))
    return unicodedata.normalize("NFC", bare).replace("ł", "l").replace("Ł", "L")
