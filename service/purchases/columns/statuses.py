"""The columns that may tell purchases from other rows, by their names or their sampled values."""

import re
from collections import Counter
from collections.abc import Collection

from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary.names import ALTERNATIVES, RANKS
from service.purchases.vocabulary.statuses import (
    CREDIT_NUMBER,
    DOCUMENTS,
    GONE,
    KIND_OF_ROW,
    MOST_STATUSES,
    NO,
    SALE_NUMBER,
    WAYS_TO_PAY,
    Meaning,
    StatusKind,
    meaning,
    status_kind,
)
from service.purchases.vocabulary.words import has_word

_CALLED_OFF = re.compile(r"(?i)cancell?ed|void(ed)?|refund(ed)?|return(ed)?|credit.?(note|memo)")
_MOST_CREDITS = 0.3
"""Of the rows. A prefix that more of them have is likelier a branch's or a channel's."""
_ANY_NUMBER_OF_VALUES = (StatusKind.UNDONE, StatusKind.BOUGHT, StatusKind.PART)


def find_statuses(
    free: list[SampledColumn], purposes: Purposes, ruled: Collection[SampledColumn]
) -> tuple[dict[SampledColumn, StatusKind], list[SampledColumn]]:
    """Those columns, and the flags that say no more than a quantity of 0 does.

    A column that an option has `ruled` on is not judged.
    """
    brand, quantity = purposes.get("brand"), purposes.get("quantity")
    statuses, repeated = {}, []
    for column in free:
        kind = status_kind(column.name, column.key)
        if kind and _names_documents(column) and _marks_credit_notes(column, bare_numbers=False):
            statuses[column] = StatusKind.NUMBERED
            continue
        if kind is None or (
            len(column.values) > MOST_STATUSES and kind not in _ANY_NUMBER_OF_VALUES
        ):
            continue
        if kind is StatusKind.BOUGHT and not column.has_flags:
            listing = brand is not None and brand.key in ALTERNATIVES.split()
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


def likely_credit_notes(column: SampledColumn) -> list[str]:
    """The values or prefixes, such as R*, that a few rows have and that credit notes often have."""
    if not 0 < column.share(CREDIT_NUMBER) < _MOST_CREDITS or not _names_documents(column):
        return []
    found = [value for value in column.values if re.match(CREDIT_NUMBER, value)]
    others = {_prefix(value) for value in column.values.keys() - found}
    return sorted(set(map(_prefix, found))) if len(others) <= 2 else []


def _prefix(value: str) -> str:
    return re.sub(r"\d.{2,}|(?<![A-Za-z])\d.*", "*", value, count=1)


def _names_documents(column: SampledColumn) -> bool:
    named = has_word(column.name, f"{KIND_OF_ROW} {DOCUMENTS}") or column.key in RANKS["order"]
    return named and not has_word(column.name, f"{WAYS_TO_PAY} state")


def _marks_credit_notes(column: SampledColumn, *, bare_numbers: bool) -> bool:
    """A few rows have a code such as CN, and the others one such as INV.

    In the order's own number the others may share any prefix. But a single letter may stand for
    anything, so it counts only where they have none.
    """
    if not 0 < column.share(CREDIT_NUMBER) < _MOST_CREDITS:
        return False
    others = [value for value in column.values if not re.match(CREDIT_NUMBER, value)]
    if all(re.match(SALE_NUMBER, value) for value in others):
        return True
    prefixes = set(map(_prefix, others))
    lettered = column.share(r"(?i)[CR][^a-z]") > 0 and prefixes != {"*"}
    return bare_numbers and len(prefixes) == 1 and not lettered


def _repeats_quantity(flag: SampledColumn, quantity: SampledColumn) -> bool:
    pairs = zip(flag.cells, quantity.cells, strict=True)
    unbought = [units for marked, units in pairs if marked.casefold() in NO]
    return set(unbought) == {"0"}


def _speaks_of_purchases(column: SampledColumn) -> bool:
    """Most values say bought or not bought, or the few that are filled in say cancelled."""
    if len(column.values) > MOST_STATUSES:
        return False
    rows = Counter[Meaning]()
    for value, count in column.values.items():
        rows[meaning(value)] += count
    if has_word(column.name, KIND_OF_ROW):  # a rare cancellation may lie outside the sample
        telling = rows[Meaning.BOUGHT] + rows[Meaning.RETURNED]
        known = telling > 0 and 2 * rows[Meaning.UNKNOWN] <= rows.total()
        return known or rows[Meaning.CREDIT] > 0
    if column.values and all(_CALLED_OFF.fullmatch(value) for value in column.values):
        return True
    mostly_full = 2 * rows.total() > len(column.cells)
    known = rows[Meaning.UNKNOWN] * 5 <= rows.total()
    return mostly_full and known and rows[Meaning.BOUGHT] > 0 and any(rows[m] for m in GONE)
