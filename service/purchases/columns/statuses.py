"""The columns that may tell purchases from other rows, by their names or their sampled values.

This only nominates them. `lines/statuses` judges each on all its rows, since a cancellation may be
too rare to be in the sample. test_statuses.py and test_misleading_files.py hold the cases.
"""

import re
from collections import Counter
from collections.abc import Collection
from unicodedata import normalize

from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary import statuses as known
from service.purchases.vocabulary.names import ALTERNATIVES, RANKS
from service.purchases.vocabulary.statuses import CREDIT_NUMBER, Meaning, StatusKind

_CALLED_OFF = re.compile(r"(?i)cancell?ed|void(ed)?|refund(ed)?|return(ed)?|credit.?(note|memo)")
_D_C = re.compile(r"(?i)(d/c|c/d)$")
"""Without its slash, "DC" is as often a depot."""
_MOST_CREDITS = 0.3
"""A mark on a larger share of the rows is likelier a branch's or a channel's than a refund's. Shops
that sell clothes by post come near it."""
_MOST_UNKNOWN = 0.2
"""Under a name that says nothing, at most this share of the rows may hold words not known."""
_ANY_NUMBER_OF_VALUES = (StatusKind.UNDONE, StatusKind.BOUGHT, StatusKind.PART)


def find_statuses(
    free: list[SampledColumn], purposes: Purposes, ruled: Collection[SampledColumn]
) -> tuple[dict[SampledColumn, StatusKind], list[SampledColumn]]:
    """The kind of each such column; and the flags that say no more than a quantity of 0 does.

    A column that an option has `ruled` on is not judged.
    """
    brand, quantity = purposes.get("brand"), purposes.get("quantity")
    statuses, repeated = {}, []
    for column in free:
        kind = known.status_kind(column.name, column.key)
        if kind and _names_documents(column) and _marks_credit_notes(column, bare_numbers=False):
            statuses[column] = StatusKind.NUMBERED
            continue
        is_free_text = len(column.values) > known.MOST_STATUSES
        if kind is None or (is_free_text and kind not in _ANY_NUMBER_OF_VALUES):
            continue
        if kind is StatusKind.BOUGHT and not column.has_flags:
            listing = brand is not None and brand.is_called(ALTERNATIVES)
            if brand and listing and column.values.keys() <= brand.values.keys():
                kind = StatusKind.CHOSEN
            elif not (column.key.endswith(("chosen", "choice")) and len(column.values) == 2):
                kind = StatusKind.UNNAMED
        if kind is StatusKind.BOUGHT and quantity and _repeats_quantity(column, quantity):
            repeated.append(column)
        elif kind is not StatusKind.UNNAMED or _speaks_of_purchases(column):
            statuses[column] = kind
    order = purposes.get("order")
    if order and order not in ruled and _marks_credit_notes(order, bare_numbers=True):
        statuses[order] = StatusKind.NUMBERED
    return statuses, repeated


def find_refund_sides(free: list[SampledColumn]) -> dict[SampledColumn, list[str]]:
    """The column that gives each row's side of a ledger, with the side that refunds are on.

    Sales are credits in the sales account and debits in a customer's, so the words do not say
    which side that is. But a shop sells far more often than it refunds. Where the column's name
    does not bear this out, the rows count as sales, and `likely_credit_notes` raises the doubt.
    """
    for column in free:
        if column.says(known.SIDES) or column.is_called(known.SIDES) or _D_C.match(column.name):
            side = _rarer_side(column, f"{known.PLAIN_SIDES} {known.VAGUE_SIDES} {known.SIGNS}")
        elif column.says(known.KIND_OF_ROW):
            side = _rarer_side(column, known.PLAIN_SIDES)
        else:
            continue
        rare = sum(map(column.written.count, side)) < _MOST_CREDITS * len(column.cells)
        # In a rule, "-" stands for empty cells too, so then there must be none.
        if side and rare and ("-" not in side or all(column.written)):
            return {column: side}
    return {}


def _rarer_side(column: SampledColumn, pairs: str) -> list[str]:
    """The spellings of the rarer value, if nearly all cells hold one of these pairs of values."""
    rows = Counter(filter(None, column.written))
    if len(rows) > known.MOST_STATUSES or column.says(known.WAYS_TO_PAY, "method"):
        return []
    bare = {value: normalize("NFKC", value).casefold().rstrip(".") for value in rows}
    sides = Counter(map(bare.get, rows.elements()))
    for pair in pairs.split():
        rare, usual = sorted(pair.split("/"), key=sides.__getitem__)
        if sides[rare] and sides[rare] + sides[usual] >= NEARLY_ALL * rows.total():
            return sorted(value for value in rows if bare[value] == rare)
    return []


def likely_credit_notes(column: SampledColumn) -> list[str]:
    """The values, or prefixes such as R*, that may mark refunds but could mean something else."""
    if side := _rarer_side(column, f"{known.PLAIN_SIDES} {known.VAGUE_SIDES}"):
        return side
    if not 0 < column.share(CREDIT_NUMBER) < _MOST_CREDITS or not _names_documents(column):
        return []
    found = [value for value in column.values if re.match(CREDIT_NUMBER, value)]
    others = {_prefix(value) for value in column.values.keys() - found}
    return sorted(set(map(_prefix, found))) if len(others) <= 2 else []


def _prefix(value: str) -> str:
    """A document's number with a star for its digits, as "CN-*" is for "CN-1042"."""
    return re.sub(r"\d.{2,}|(?<![A-Za-z])\d.*", "*", value, count=1)


def _names_documents(column: SampledColumn) -> bool:
    named = column.says(known.KIND_OF_ROW, known.DOCUMENTS) or column.key in RANKS["order"]
    return named and not column.says(known.WAYS_TO_PAY, "state")


def _marks_credit_notes(column: SampledColumn, *, bare_numbers: bool) -> bool:
    """A few rows have a code such as CN, and the others one such as INV.

    In the order's own number the others may share any prefix. But a single letter may stand for
    anything, so it counts only where they have none.
    """
    if not 0 < column.share(CREDIT_NUMBER) < _MOST_CREDITS:
        return False
    others = [value for value in column.values if not re.match(CREDIT_NUMBER, value)]
    if all(re.match(known.SALE_NUMBER, value) for value in others):
        return True
    prefixes = set(map(_prefix, others))
    lettered = column.share(r"(?i)[CR][^a-z]") > 0 and prefixes != {"*"}
    return bare_numbers and len(prefixes) == 1 and not lettered


def _repeats_quantity(flag: SampledColumn, quantity: SampledColumn) -> bool:
    pairs = zip(flag.cells, quantity.cells, strict=True)
    unbought = [units for marked, units in pairs if marked.casefold() in known.NO]
    return set(unbought) == {"0"}


def _speaks_of_purchases(column: SampledColumn) -> bool:
    """Most values say bought or not bought, or the few that are filled in say cancelled."""
    if len(column.values) > known.MOST_STATUSES:
        return False
    rows = Counter[Meaning]()
    for value, count in column.values.items():
        rows[known.meaning(value)] += count
    if column.says(known.KIND_OF_ROW):  # a rare cancellation may lie outside the sample
        telling = rows[Meaning.BOUGHT] + rows[Meaning.RETURNED]
        plain = telling > 0 and 2 * rows[Meaning.UNKNOWN] <= rows.total()
        return plain or rows[Meaning.CREDIT] > 0
    if column.values and all(_CALLED_OFF.fullmatch(value) for value in column.values):
        return True
    mostly_full = 2 * rows.total() > len(column.cells)
    plain = rows[Meaning.UNKNOWN] <= _MOST_UNKNOWN * rows.total()
    return mostly_full and plain and rows[Meaning.BOUGHT] > 0 and any(rows[m] for m in known.GONE)
