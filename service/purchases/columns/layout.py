"""What each column of a file is used for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary.names import RANKS
from service.purchases.vocabulary.statuses import StatusKind
from service.schemas.reading_options import DiscountKind
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

Purposes = Mapping[str, SampledColumn]


@dataclass(frozen=True, eq=False)
class Reduction:
    """A column of discounts or refunds that the line's money does not yet allow for."""

    column: SampledColumn
    kind: DiscountKind | Literal["units"]
    """`units` is a count of the line's units that were refunded."""
    full_price: float | None = None
    """Where the column gives the share that was paid, as in China: 1, 10 or 100."""

    def taken_off(self, numbers: FloatArray) -> FloatArray:
        """The column's numbers as what comes off, in its `kind`: 0 or more."""
        values = np.abs(np.nan_to_num(numbers))
        if self.full_price is None:
            return values
        return np.where(values > 0, 1 - values / self.full_price, 0).clip(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """The decision of this stage."""

    columns: list[SampledColumn]
    purposes: Purposes
    """A line's money is its `amount`, and where that is empty its `price` times its `quantity`."""
    given: frozenset[str]
    """The purposes that an option settled."""
    discounts: list[Reduction]
    refunds: list[Reduction]
    all_grams: bool
    """Whether every quantity is a thousandth of what the price is for. A `unit` says it by row."""
    row_types: list[SampledColumn]
    """Columns that may call a line a fee."""
    attributes: list[SampledColumn]
    ignored: list[SampledColumn]
    only: Mapping[SampledColumn, list[str]]
    """The values to keep, by the option `only`."""
    refund_rows: Mapping[SampledColumn, list[str]]
    """The values that mark refunds, by the option `refund_rows`."""
    statuses: Mapping[SampledColumn, StatusKind]
    """The columns that may tell purchases from other rows."""
    brand_prices: Mapping[SampledColumn, str]
    """Columns such as `Price_1`, each with the brand in its name."""
    explained: frozenset[SampledColumn]
    """Unused columns that need no warning, or have had one."""
    warnings: tuple[Notice, ...]

    @property
    def free(self) -> list[SampledColumn]:
        """The columns that have no purpose, and were not to be ignored."""
        reducing = (each.column for each in (*self.discounts, *self.refunds))
        taken = {*self.purposes.values(), *self.ignored, *reducing}
        return [column for column in self.columns if column not in taken]

    def is_firm(self, purpose: str) -> bool:
        """Whether an option or a plain name gave the purpose, and not a hint or the values."""
        return purpose in self.given or is_plain(self.purposes.get(purpose), purpose)


def is_plain(column: SampledColumn | None, purpose: str) -> bool:
    """Whether a column's name says outright that it serves the purpose."""
    rank = column and RANKS[purpose].get(column.key)
    return bool(rank and rank.plain)


def counts_days(purposes: Purposes) -> bool:
    """Whether the times are days, and not weeks or a sequence, so that a clock adds to them."""
    time = purposes.get("time")
    return time is not None and (time.has_dates or bool(re.search("da[yt]|dt$", time.key)))
