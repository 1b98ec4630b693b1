"""What columns are usually called, by shop systems and in public data sets.

Each purpose has a list of names, the most telling first. A name is compared by its `bare_key`: its
letters and digits in lower case, less any unit in brackets. To teach the reader a new export, add
its names to names.toml or, if they mislead, write a preset.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from service.purchases.vocabulary import Lists
from service.purchases.vocabulary.phrases import place_of_phrase
from service.purchases.vocabulary.words import has_word, key
from service.schemas.reading_options import ReadingOptions

_LISTS = Lists("names")
__getattr__ = _LISTS.named


ROWS_SEARCHED = 60
"""The header is looked for in this many rows from the top."""


class Rank(NamedTuple):
    """How telling a name is. The lowest `place` wins."""

    place: int
    plain: bool
    """A plain name says what its column holds, so a fault in that column refuses the file. Any
    other is a hint, which the values must bear out."""


class HeaderScore(NamedTuple):
    """How much a row looks like the header."""

    fit: int
    """3 if it names the customer and the brand plainly, 2 if by hints, 1 if it names just a brand
    and a time, and otherwise 0."""
    purposes: int
    cells: int


def _tiers(entry: dict[str, str]) -> list[tuple[list[str], bool]]:
    if "plain" in entry:
        return [(entry["plain"].split(), True)]
    return [([name], False) for name in entry["hints"].split()]


DAYS = "da[yt]|dt$"
"""In the key of a column of numbers that count days, and not weeks or a sequence."""
PERHAPS_COUNTS = frozenset(_LISTS["COUNTS"].split())
"""Names of the units bought that may as well give the size of a pack."""
NO_CODE = r"(?i)^(0+|misc\w*|custom|default|divers\w*|tbd|\d[.,]\d+e\+\d\d)$"
"""What several products may have in place of a code, or once a spreadsheet has rounded theirs."""

_USUAL_NAMES = {
    purpose: [tier for each in entries for tier in _tiers(each)]
    for purpose, entries in _LISTS["purposes"].items()
}
RANKS = {
    purpose: {
        name: Rank(place, plain)
        for place, (names, plain) in sorted(enumerate(tiers), key=lambda t: (t[1][1], -t[0]))
        for name in names
    }
    for purpose, tiers in _USUAL_NAMES.items()
}
"""For each purpose, the rank of each name's `bare_key`."""
_ALL_NAMES = frozenset().union(*RANKS.values())

_UNIT = re.compile(r"\s*[(\[][^()\[\]]{0,20}[)\]]\s*$")
_LONGEST_NAME = 500


def _without_unit(name: str) -> str:
    return _UNIT.sub("", unicodedata.normalize("NFKC", name[:_LONGEST_NAME])).rstrip()


_PLURAL = re.compile("(?<=quantit)ies$|(?<=price)s$|(?<=amount)s$|(?<=product)s$|(?<=brand)s$")


def _singular(ending: re.Match[str]) -> str:
    return "y" * (ending[0] == "ies")


def rank_of(name: str, bare: str, purpose: str) -> Rank | None:
    """`bare` is the name's `bare_key`. A listed name goes before a phrase of known words."""
    if listed := RANKS[purpose].get(bare) or RANKS[purpose].get(_PLURAL.sub(_singular, bare)):
        return listed
    place = place_of_phrase(_without_unit(name), purpose)
    return None if place is None else Rank(len(_USUAL_NAMES[purpose]) + place, plain=False)


def bare_key(name: str) -> str:
    """The key of a name less its unit, as in "Price (EUR)". "Order #" is an order number."""
    bare = _without_unit(name)
    return key(bare) + "no" * (bare.endswith("#") and f"{key(bare)}no" in RANKS["order"])


def is_cyclic(name: str) -> bool:
    """Whether a column of times starts again each day or week, and so gives no order."""
    return has_word(name, "hour dow weekday") or bool(re.search("timeofday|dayofweek", key(name)))


def header_score(row: Sequence[str], options: ReadingOptions) -> HeaderScore:
    """Rate a row as the header."""
    keys = {form(cell) for cell in row if cell for form in (key, bare_key)}
    cells = sum(bool(cell.strip()) for cell in row)
    if keys.isdisjoint(_ALL_NAMES) and not any(
        n.endswith("_column") for n in options.model_fields_set
    ):
        return HeaderScore(0, 0, cells)
    fits = {}
    for purpose, ranks in RANKS.items():
        if given := getattr(options, f"{purpose}_column", None):
            fits[purpose] = 2 * bool({key(given), key(given.rpartition("#")[0])} & keys)
        else:
            fits[purpose] = max((1 + ranks[name].plain for name in keys & ranks.keys()), default=0)
    fits["brand"] = max(
        fits["product"], fits["maker"], 2 * bool({key(options.brand_column or "")} & keys)
    )
    both = min(fits["customer"], fits["brand"])
    fit = 1 + both if both else int(bool(fits["brand"] and fits["time"]))
    return HeaderScore(fit, sum(map(bool, fits.values())), cells)
