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


@dataclass(frozen=True, eq=False)
class Asked:
    """The columns that the user's options name."""

    purposes: Purposes
    attributes: list[SampledColumn]
    ignored: list[SampledColumn]
    only: dict[SampledColumn, list[str]]
    """For each column in the option `only`, the values to keep."""
    refund_rows: dict[SampledColumn, list[str]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """What each column is used for. This is the result of the stage."""

    columns: list[SampledColumn]
    purposes: Purposes
    """A line's money is its `amount`, and where that is empty its `price` times its `quantity`."""
    asked: Asked
    discounts: list[Reduction]
    refunds: list[Reduction]
    all_grams: bool
    """Whether every quantity is a thousandth of what the price is for. A `unit` says it by row."""
    row_types: list[SampledColumn]
    """Columns that may call a line a fee."""
    refund_rows: Mapping[SampledColumn, list[str]]
    """The values that mark refunds, by the option `refund_rows` or as one side of a ledger."""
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
        taken = {*self.purposes.values(), *self.asked.ignored, *reducing}
        return [column for column in self.columns if column not in taken]


def in_money(kind: str, values: FloatArray, worth: FloatArray, units: FloatArray) -> FloatArray:
    """What reductions of a `kind` come to, on lines of this worth and these units."""
    if kind in ("share", "percent"):
        return values * (worth * (0.01 if kind == "percent" else 1))
    if kind == "units":
        return np.asarray(values * (worth * (1 / units.clip(1e-9))))
    return values * units if kind == "unit" else values


def is_plain(column: SampledColumn | None, purpose: str) -> bool:
    """Whether a column's name says outright that it serves the purpose."""
    rank = column and RANKS[purpose].get(column.key)
    return bool(rank and rank.plain)


def counts_days(purposes: Purposes) -> bool:
    """Whether the times are days, and not weeks or a sequence, so that a clock adds to them."""
    time = purposes.get("time")
    return time is not None and (time.has_dates or bool(re.search("da[yt]|dt$", time.key)))
