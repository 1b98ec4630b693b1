"""The one table of lines, which cleaning works on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import polars as pl

from service.arrays import Codes
from service.purchases.sources.table import LineNumbers, place_of
from service.sums import exact_sums
from service.text.labels import folded
from solver_core.arrays import BoolArray, FloatArray, IntArray

ByCategory: TypeAlias = dict[str, float]
"""Some money, by the `folded` name of its category."""

NO_VOIDS = pl.DataFrame(
    schema={"file": pl.Int32, "time": pl.Float64, "order": pl.Int64}
    | {"store": pl.String, "till": pl.String}
)


@dataclass(frozen=True, eq=False, kw_only=True)
class TripTable:
    """One entry a trip, by customer and then by time. Trips with no customer come last."""

    customers: Codes
    """A place among the names of the customers, or their number for no customer."""
    times: FloatArray | None
    segments: Codes
    stores: Codes
    tills: Codes
    orders: IntArray
    """The number in its order's id; 0 for none."""
    is_crowd: BoolArray
    """A *crowd* is all of a day's lines that have no customer, order or clock time. It is cleaned
    as one group, and then each of its lines becomes a trip of its own."""
    times_are_dates: bool
    times_count_days: bool
    has_orders: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Names:
    """What the codes of the lines and trips stand for. "" is a cell that names nothing."""

    customers: list[str]
    segments: list[str]
    stores: list[str]
    tills: list[str]
    categories: list[str]
    """The last three are just "" where the files have no such column."""
    makers: list[str]
    files: tuple[str, ...] = ()
    """Of the upload, where it has several."""
    are_codes: bool
    """Whether products are listed by their codes, and not by their names."""
    by_brand: bool
    """Whether everything goes by the brands, so that no products are shown."""
    titles: list[str] = field(default_factory=list)
    skus: list[str] = field(default_factory=list)
    suppliers: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    """These four make the `catalogue`."""
    catalogue: pl.DataFrame = field(default_factory=pl.DataFrame)
    """A row for each product, as `cleaning/products` describes."""
    table: pl.DataFrame | None = None
    """The user's own table of products, as `product_table` reads it."""
    brands: list[str] = field(default_factory=list)

    @cached_property
    def category_keys(self) -> list[str]:
        """The keys of a `ByCategory`."""
        return folded(pl.Series(self.categories, dtype=pl.String)).to_list()


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """Each array has one entry a line, in the order of the trips. None is a column not there."""

    trip_table: TripTable
    names: Names
    voids: pl.DataFrame
    """The `file`, `time`, `order`, `store` and `till` of the orders that were called off. They show
    that an earlier export's lines are sales no more."""
    places: LineNumbers
    """Where each line stands in the upload's files. It is 0 for one that was stored before."""
    files: Codes
    """Each line's file, among all that the dataset has had."""
    trips: Codes
    products: Codes
    """At first, the name on the line's own row; or else its code or its maker."""
    brands: Codes
    categories: Codes
    makers: Codes | None
    skus: Codes | None = None
    suppliers: Codes | None = None
    groups: Codes | None = None
    """The subcategories."""
    costs: FloatArray | None = None
    filed_under: Codes | None = None
    """The category on the line's own row, where that is not always its product's."""
    line_ids: Codes | None = None
    """−1 where a line has none."""
    is_fee: BoolArray
    """Whether a column of row types says so."""
    is_refund: BoolArray
    units: FloatArray
    money: FloatArray | None
    """As the file's own sum counts it; NaN where there is none."""
    discounts: FloatArray | None = None
    refunded: FloatArray | None
    """These two are what columns of the file say is still to come off the line."""

    def __len__(self) -> int:
        return len(self.trips)

    @property
    def are_new(self) -> BoolArray:
        """Which come from the files that are being read."""
        return self.places > 0

    def first(self, among: BoolArray) -> str:
        """The place of the earliest of some new lines in the files."""
        return self.place(int(np.flatnonzero(among)[self.places[among].argmin()]))

    def place(self, line: int) -> str:
        """Where a line stands in its file, for a message."""
        return place_of(int(self.places[line]), self.names.files)

    def share(self, among: BoolArray) -> float:
        """What some lines weigh against the other new sales: by money, or else by units."""
        sizes = self.units if self.money is None else np.abs(np.nan_to_num(self.money))
        return float(sizes @ among / max(sizes @ (~among & ~self.is_refund & self.are_new), 1e-9))

    def by_category(self, money: FloatArray | None, among: BoolArray | None = None) -> ByCategory:
        """The sum of some money in each category, over all lines or those marked in `among`."""
        if money is None or (among is not None and not among.any()):
            return {}
        keys, rows = self.names.category_keys, slice(None) if among is None else among
        sums = exact_sums(self.categories[rows], np.nan_to_num(money[rows]), len(keys))
        return {key: total for key, total in zip(keys, sums.tolist(), strict=True) if total}
