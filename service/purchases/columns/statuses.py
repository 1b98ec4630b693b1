"""The columns that may tell purchases from other rows, by their names or their sampled values."""

import re
from collections import Counter
from collections.abc import Collection

from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary.names import ALTERNATIVES
from service.purchases.vocabulary.statuses import (
    CREDIT_NUMBER,
    GONE,
    KIND_OF_ROW,
    MOST_STATUSES,
    NO,
    Meaning,
    StatusKind,
    meaning,
    status_kind,
)
from service.purchases.vocabulary.words import has_word

_CALLED_OFF = re.compile(r"(?i)cancell?ed|void(ed)?|refund(ed)?|return(ed)?|credit.?(note|memo)")
_ANY_NUMBER_OF_VALUES = (StatusKind.UNDONE, StatusKind.BOUGHT, StatusKind.PART)


def find_statuses(
    free: list[SampledColumn], purposes: Purposes, only: Collection[SampledColumn]
) -> tuple[dict[SampledColumn, StatusKind], list[SampledColumn]]:
    """Those columns, and the flags that say no more than a quantity of 0 does."""
    brand, quantity = purposes.get("brand"), purposes.get("quantity")
    statuses, repeated = {}, []
    for column in free:
        kind = status_kind(column.name, column.key)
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
    if (order := purposes.get("order")) and order not in only and _numbers_credit_notes(order):
        statuses[order] = StatusKind.NUMBERED
    return statuses, repeated


def _numbers_credit_notes(order: SampledColumn) -> bool:
    """A few numbers have a prefix such as CN, and all the others share another, or none."""
    others = [value for value in order.values if not re.match(CREDIT_NUMBER, value)]
    prefixes = {re.split(r"\d", value, maxsplit=1)[0] for value in others}
    return 0 < order.share(CREDIT_NUMBER) < 0.3 and len(prefixes) == 1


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
