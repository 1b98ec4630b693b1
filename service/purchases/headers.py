"""Finding the header row, and what each column is for."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from service.errors import Problem
from service.purchases.refusals import refusal
from service.schemas.reading_options import ReadingOptions
from service.wording import listed, quoted

ROWS_SEARCHED = 60
"""The header is looked for in this many rows from the top."""


def _joined(prefixes: str, suffixes: str) -> str:
    """Every prefix with every suffix; "-" stands for none."""
    pairs = product(prefixes.split(), suffixes.split())
    return " ".join((prefix + suffix).replace("-", "") for prefix, suffix in pairs)


_BUYERS = "customer cust household hh shopper client user member loyalty loyaltycard panelist"
_EVENTS = "- purchase transaction trans txn order invoice sale sales receipt visit event"
_NUMBERED = "id key no nr num number code"

# For each purpose, groups of usual names: a name in an earlier group beats one in a later group.
_USUAL_NAMES = {
    "customer": [
        _joined(f"{_BUYERS} kunden", f"{_NUMBERED} nummer"),
        "customer household shopper client user member panelist loyaltycard kunde cliente",
        _joined("card", _NUMBERED) + " email customeremail",
        "customername",
        "id",
    ],
    "brand": [
        "brand brandname productbrand marke marque marca",
        _joined("brand", _NUMBERED),
        "manufacturer manufacturername",
        _joined("manufacturer", _NUMBERED),
        "product productname item itemname",
        _joined("product item", _NUMBERED) + " sku",
    ],
    "time": [
        _joined(_EVENTS, "timestamp datetime") + " purchasedat orderedat",
        _joined(_EVENTS, "date") + " dateofpurchase datum fecha",
        "day dayno daynumber createdat",
        _joined(_EVENTS, "time"),
        "week weekno weeknumber month period",
    ],
    "time_of_day": [_joined(_EVENTS, "time") + " timeofday uhrzeit heure hora"],
    "quantity": ["quantity qty units unitssold quantitysold menge quantité cantidad"],
    "price": ["unitprice priceperunit pricepaid", "price itemprice preis prix precio"],
    "amount": [
        "salesvalue salesamount linetotal lineamount totalprice",
        "amount revenue sales spend umsatz",
    ],
    "segment": ["segment customersegment segmentname"],
    "category": ["category productcategory categoryname"],
}
_BRAND_PRICE = re.compile(r"\s*price[\s_.:-]*(.+)", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]{0,20}[)\]]\s*$")
_DATE_LIKE = re.compile(r"\s*\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\1\d{2,4}(?![\d.-])")
_TIME_WORD = re.compile(r"(?<![a-z])(date|time|timestamp|day|week)(?![a-z])", re.IGNORECASE)
_COARSER = {"day": ("week", "month", "year"), "week": ("year",), "month": ("year",)}
_LONGEST_NAME = 500


@dataclass(frozen=True)
class ColumnChoice:
    """Positions in the header."""

    purposes: dict[str, int]
    attributes: list[int]
    brand_prices: dict[int, str]
    """Columns such as `Price_1`, each with the brand in its name."""

    @property
    def positions(self) -> list[int]:
        """Every column that has to be read."""
        return sorted({*self.purposes.values(), *self.attributes, *self.brand_prices})


def header_score(row: Sequence[str], options: ReadingOptions) -> tuple[bool, int, int]:
    """How much a row looks like the header: whether it is enough, purposes named, and cells."""
    keys = {form(cell) for cell in row if cell for form in (_key, _bare_key)}
    named = set()
    for purpose, groups in _USUAL_NAMES.items():
        given = getattr(options, f"{purpose}_column")
        if not keys.isdisjoint([_key(given)] if given else " ".join(groups).split()):
            named.add(purpose)
    return {"customer", "brand"} <= named, len(named), sum(bool(cell.strip()) for cell in row)


def choose_columns(
    names: Sequence[str], first_rows: Sequence[Sequence[str]], options: ReadingOptions
) -> ColumnChoice:
    """Take the columns that the options name, and recognise the others by their names."""
    purposes = {
        purpose: _find(names, given, f"{purpose}_column")
        for purpose in _USUAL_NAMES
        if (given := getattr(options, f"{purpose}_column"))
    }
    _refuse_double_use(names, purposes)
    attributes = _find_each(names, options.attribute_columns, "attribute_columns")
    ignored = _find_each(names, options.ignore_columns, "ignore_columns")
    free = {
        position: _bare_key(name)
        for position, name in enumerate(names)
        if position not in ignored and position not in purposes.values()
    }
    for purpose in _USUAL_NAMES:
        if purpose not in purposes and _is_wanted(purpose, purposes, options):
            found = _recognise(names, free, purpose)
            if found is not None:
                purposes[purpose] = found
                del free[found]

    needed = ["customer", "brand"] + ["category"] * bool(options.category)
    needed += ["time"] * ("time_of_day" in purposes)
    if missing := [purpose for purpose in needed if purpose not in purposes]:
        raise _unrecognised(names, missing)
    if "time" not in purposes:
        _refuse_overlooked_time(names, first_rows, [p for p in free if p not in attributes])
    elif not options.time_column:
        _refuse_partial_time(names, purposes["time"], free)

    brand_prices = {}
    if not {"price", "amount"} & purposes.keys():
        matches = {position: _BRAND_PRICE.fullmatch(names[position]) for position in free}
        brand_prices = {position: match[1] for position, match in matches.items() if match}
    return ColumnChoice(purposes, attributes, brand_prices)


def _key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).casefold()
    return "".join(filter(str.isalnum, folded)) or folded.strip()


def _bare_key(name: str) -> str:
    """The key of a name less its unit, as in "Price (EUR)"."""
    return _key(_UNIT.sub("", name[:_LONGEST_NAME]))


def _is_wanted(purpose: str, purposes: dict[str, int], options: ReadingOptions) -> bool:
    if purpose in ("price", "amount"):
        return not {"price", "amount"} & purposes.keys()
    if purpose == "time_of_day":
        return "time" in purposes
    return not (purpose == "segment" and options.attribute_columns)


def _find(names: Sequence[str], wanted: str, option: str) -> int:
    for form in (str.strip, _key, _bare_key):
        found = [position for position, name in enumerate(names) if form(name) == form(wanted)]
        if len(found) > 1:
            raise refusal(
                f"{len(found)} columns are called {quoted(wanted)}; rename all but one.", option
            )
        if found:
            return found[0]
    raise refusal(
        f"`{option}` names {quoted(wanted)}, but the file has no such column. {_found(names)}",
        option,
    )


def _find_each(names: Sequence[str], wanted: str | None, option: str) -> list[int]:
    parts = [part.strip() for part in (wanted or "").split(",") if part.strip()]
    return list(dict.fromkeys(_find(names, part, option) for part in parts))


def _recognise(names: Sequence[str], free: dict[int, str], purpose: str) -> int | None:
    for group in _USUAL_NAMES[purpose]:
        usual = set(group.split())
        found = [position for position, key in free.items() if key in usual]
        if len(found) > 1:
            raise refusal(
                f"The {purpose.replace('_', ' ')} could be in any of the columns "
                f"{listed([names[position] for position in found])}. "
                f"Set `{purpose}_column` to the right one.",
                f"{purpose}_column",
            )
        if found:
            return found[0]
    return None


def _found(names: Sequence[str]) -> str:
    return f"The columns found are {listed([name for name in names if name])}."


def _unrecognised(names: Sequence[str], purposes: Sequence[str]) -> Problem:
    options = [f"{purpose}_column" for purpose in purposes]
    return Problem(
        422,
        f"No column was recognised as the {' or the '.join(purposes)}. {_found(names)} "
        f"Set {' and '.join(f'`{option}`' for option in options)}; if those are not column "
        "names, add a header row to the file.",
        [
            (f"/{option}", f"Set `{option}` to the column that holds the {purpose}.")
            for option, purpose in zip(options, purposes, strict=True)
        ],
    )


def _refuse_double_use(names: Sequence[str], purposes: dict[str, int]) -> None:
    users: dict[int, str] = {}
    for purpose, position in purposes.items():
        other = users.setdefault(position, purpose)
        if other != purpose and purpose not in ("segment", "category"):
            raise refusal(
                f"`{other}_column` and `{purpose}_column` both name {quoted(names[position])}; "
                "each needs a column of its own.",
                f"{purpose}_column",
            )


def _refuse_overlooked_time(
    names: Sequence[str], first_rows: Sequence[Sequence[str]], positions: Sequence[int]
) -> None:
    """Using the file's order while a time column lies unused would make up the switches."""
    for position in positions:
        cells = [row[position] for row in first_rows if len(row) > position and row[position]]
        dated = sum(bool(_DATE_LIKE.match(cell)) for cell in cells) * 2 > len(cells)
        if dated or _TIME_WORD.search(names[position]):
            raise refusal(
                f"No column was recognised as the time, but {quoted(names[position])} looks like "
                f"one. {_found(names)} Set `time_column`; or, to take each customer's rows in "
                "the order of the file, put that column in `ignore_columns`.",
                "time_column",
            )


def _refuse_partial_time(names: Sequence[str], time: int, free: dict[int, str]) -> None:
    """A day beside a month is most likely the day of that month."""
    for position, key in free.items():
        if key in _COARSER.get(_bare_key(names[time]), ()):
            raise refusal(
                f"{quoted(names[time])} may start again with each {quoted(names[position])}, and "
                "so not give the order of purchases. Join them into one date column; or, if it "
                "does count on through the whole file, set `time_column` to it.",
                "time_column",
            )
