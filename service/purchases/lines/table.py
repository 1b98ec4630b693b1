"""The one table of lines, which cleaning works on."""

from dataclasses import dataclass, field
from typing import Any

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

    titles: list[str]
    skus: list[str]
    makers: list[str]
    suppliers: list[str]
    groups: list[str]
    categories: list[str]
    """Just "" where the file has no column of them."""
    files: tuple[str, ...]
    are_codes: bool
    """Whether products are listed by their codes, and not by their names."""
    by_brand: bool
    """Whether everything goes by the brands, so that no products are kept."""
    brands: list[str] = field(default_factory=list)
    catalogue: dict[str, list[Any]] = field(default_factory=dict)
    """The products, as in a `Ledger`. `name_products` makes these two."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """Each array has one entry a line, in the order of the trips. None is a column not there."""

    trip_table: TripTable
    names: Names
    places: LineNumbers
    """Where each line stands in its file."""
    trips: Codes
    titles: Codes
    """The name on the line's own row, or else its code or its maker."""
    skus: Codes | None
    makers: Codes | None
    suppliers: Codes | None
    groups: Codes | None
    """The subcategories."""
    costs: FloatArray | None
    brands: Codes
    products: Codes
    """`name_products` makes these two from the six above."""
    categories: Codes
    filed_under: Codes | None = None
    """The category on the line's own row, where that is not always its product's."""
    line_ids: Codes | None
    """−1 where a line has none."""
    is_fee: BoolArray
    """Whether a column of row types says so."""
    is_refund: BoolArray
    units: FloatArray
    money: FloatArray | None
    """As the file's own sum counts it; NaN where there is none."""
    discounts: FloatArray | None
    refunded: FloatArray | None
    """These two are what columns of the file say is still to come off the line."""

    def __len__(self) -> int:
        return len(self.trips)

    def first(self, among: BoolArray) -> str:
        """The place of the earliest of some lines in the files."""
        return self.place(int(np.flatnonzero(among)[self.places[among].argmin()]))

    def place(self, line: int) -> str:
        """Where a line stands in its file, for a message."""
        return place_of(int(self.places[line]), self.names.files)

    def share(self, among: BoolArray) -> float:
        """What some lines weigh against the other sales: by their money, or else by their units."""
        sizes = self.units if self.money is None else np.abs(np.nan_to_num(self.money))
        return float(sizes @ among / max(sizes @ (~among & ~self.is_refund), 1e-9))

    def by_category(self, money: FloatArray | None, among: BoolArray | None = None) -> FloatArray:
        """The sum of some money in each category, over all lines or those marked in `among`."""
        count, rows = len(self.names.categories), slice(None) if among is None else among
        if money is None:
            return np.zeros(count)
        return exact_sums(self.categories[rows], np.nan_to_num(money[rows]), count)
