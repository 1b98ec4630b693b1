"""The one table of lines, which cleaning works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from service.purchases.cells.column import Codes
from service.purchases.cells.sums import exact_sums
from service.purchases.sources.table import LineNumbers, place_of
from solver_core.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class TripTable:
    """One entry a trip, by customer and then by time. Trips with no customer come last."""

    customers: Codes
    """A place in `customer_ids`, or their number for no customer."""
    times: FloatArray | None
    segments: NDArray[np.int16]
    is_crowd: BoolArray
    """A *crowd* is all of a day's lines that have no customer, order or clock time. It is cleaned
    as one group, and then each of its lines becomes a trip of its own."""
    customer_ids: tuple[str, ...]
    segment_names: tuple[str, ...]
    times_are_dates: bool
    times_count_days: bool
    has_orders: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Names:
    """What the codes of the lines stand for. "" is a cell that names nothing."""

    brands: list[str]
    categories: list[str]
    """Just "" where the file has no column of them."""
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
    """Where each line stands in its file."""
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
    """These two are what columns of the file say is still to come off the line."""

    def __len__(self) -> int:
        return len(self.trips)

    def place(self, line: int) -> str:
        """Where a line stands in its file, for a message."""
        return place_of(int(self.places[line]), self.names.files)

    def by_category(self, money: FloatArray | None, among: BoolArray | None = None) -> FloatArray:
        """The sum of some money in each category, over all lines or those marked in `among`."""
        count, rows = len(self.names.categories), slice(None) if among is None else among
        if money is None:
            return np.zeros(count)
        return exact_sums(self.categories[rows], np.nan_to_num(money[rows]), count)
