"""The one table of lines, which cleaning works on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.purchases.cells.column import Codes
from service.purchases.cells.sums import exact_sums
from service.purchases.sources.table import LineNumbers
from solver_core.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False, kw_only=True)
class TripTable:
    """One entry a trip, by customer and then by time. Trips with no customer come last."""

    customers: Codes
    """A place in `customer_ids`, or their number for no customer."""
    times: FloatArray | None
    segments: NDArray[np.int16]
    is_crowd: BoolArray
    """Whether this is no trip but all of a day's lines that have neither customer nor order."""
    customer_ids: tuple[str, ...]
    segment_names: tuple[str, ...]
    times_are_dates: bool
    times_count_days: bool
    has_orders: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Names:
    """What the codes of the lines stand for. "" is a cell that names nothing."""

    brands: list[str]
    categories: list[str] | None
    descriptions: list[str]
    row_types: list[str]
    files: tuple[str, ...]
    brands_are_makers: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """Each array has one entry a line, in the order of the trips. None is a column not there."""

    trip_table: TripTable
    names: Names
    places: LineNumbers
    trips: Codes
    brands: Codes
    categories: Codes
    skus: Codes | None
    """−1 where a line has none, as in `line_ids`."""
    line_ids: Codes | None
    descriptions: Codes | None
    """The product's name, where the brand is a maker or a code."""
    row_types: Codes | None
    is_refund: BoolArray
    units: FloatArray
    money: FloatArray | None
    """As the file's own sum counts it; NaN where there is none."""
    discounts: FloatArray | None
    refunded: FloatArray | None

    def __len__(self) -> int:
        return len(self.trips)

    @property
    def category_count(self) -> int:
        """1 where the file names none."""
        return len(self.names.categories or [""])

    def only(self, kept: BoolArray | IntArray) -> "Lines":
        """The lines that are marked, or listed."""
        if kept.dtype == np.bool_ and kept.all():
            return self
        arrays: dict[str, Any] = {n: a for n, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **{name: array[kept] for name, array in arrays.items()})

    def by_category(self, money: FloatArray | None, among: BoolArray | None = None) -> FloatArray:
        """Add up some lines' money."""
        if money is None:
            return np.zeros(self.category_count)
        rows = slice(None) if among is None else among
        return exact_sums(self.categories[rows], np.nan_to_num(money[rows]), self.category_count)
