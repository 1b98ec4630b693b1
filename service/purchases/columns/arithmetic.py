"""What the sampled numbers of two or three columns say about each other.

The main test tells a unit price from a line's total. Within one brand, a total doubles when the
units double, and a price does not. So fit, by least squares,

    log(money) = level of the brand + slope · log(units).

The slope is about 1 for a total and about 0 for a price. Giving each brand its own level keeps
cheap goods that are bought in bulk from bending the slope. A conclusion is drawn only where the
slope's standard error allows it, so a small file leaves the question open.
"""

from dataclasses import dataclass

import numpy as np

from service.purchases.cells.thresholds import ALL_BUT_STRAYS, FEWEST_ROWS, NEARLY_ALL
from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from solver_core.arrays import BoolArray, FloatArray, IntArray

MOST_TAX = 1.3
"""A total up to this many times the price is taken to include tax, since VAT goes up to 27%."""
_BULK_EFFECT = 0.2
"""How far bulk discounts may move a slope from 0 or 1. It is 13% off for twice the units, which
`test_prices_that_vary_and_fall_with_the_quantity_raise_no_doubt` tries."""
_LARGEST_ERROR = 0.1
"""With a larger standard error, a slope of 0 could be measured as one of a half."""
_SURE = 4
"""Standard errors by which a slope must stand clear of a value. A file has dozens of columns to
try, so the usual 2 would find a false slope in many."""


@dataclass(frozen=True)
class Slope:
    """A fitted slope, and its standard error."""

    value: float
    error: float

    def is_above(self, value: float) -> bool:
        """Whether the slope is above a value beyond doubt."""
        return self.value - _SURE * self.error > value

    def is_below(self, value: float) -> bool:
        """Whether the slope is below a value beyond doubt."""
        return self.value + _SURE * self.error < value

    def is_near(self, value: float) -> bool:
        """Whether it is within what bulk discounts explain, and is measured well enough."""
        return abs(self.value - value) < _BULK_EFFECT and self.error < _LARGEST_ERROR


def slope_of(units: SampledColumn, money: SampledColumn, brands: IntArray) -> Slope:
    """The slope of log money on log units, within brands."""
    usable = (units.numbers > 0) & (money.numbers > 0)
    return _fit(np.log(units.numbers[usable]), np.log(money.numbers[usable]), brands[usable])


def includes(total: SampledColumn, charge: SampledColumn, alike: IntArray) -> bool:
    """Whether, among lines that are `alike`, a total goes up by about 1 for each 1 of a charge.

    A commission or a tax is a part of the total, which then goes up by far more.
    """
    usable = (total.numbers > 0) & np.isfinite(charge.numbers)
    slope = _fit(np.abs(charge.numbers[usable]), total.numbers[usable], alike[usable])
    return slope.is_near(1)


def _fit(x: FloatArray, y: FloatArray, levels: IntArray) -> Slope:
    groups = np.unique(levels, return_inverse=True)[1]
    sizes = np.bincount(groups)
    x, y = (values - (np.bincount(groups, values) / sizes)[groups] for values in (x, y))
    spread, freedom = float(x @ x), len(x) - len(sizes) - 1
    if spread < 1e-9 or freedom < FEWEST_ROWS:
        return Slope(0, np.inf)
    slope = float(x @ y) / spread
    return Slope(slope, float(np.sqrt(np.sum((y - slope * x) ** 2) / freedom / spread)))


def ratios(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """One over the other, on the rows where both are above 0."""
    usable = (top > 0) & (bottom > 0)
    return top[usable] / bottom[usable]


def are_whole(values: FloatArray) -> bool:
    """Whether nearly all are 1, 2, 3 and so on."""
    whole = (values > 0.5) & (np.abs(values - np.rint(values)) < 0.005)
    return len(values) > 0 and bool(whole.mean() >= NEARLY_ALL)


def are_close(one: FloatArray, other: FloatArray) -> BoolArray:
    """Which are equal to within a cent, or the half percent that a rounded price may be off."""
    return np.isclose(one, other, 0.005, 0.011)


def agree(one: FloatArray, other: FloatArray, rows: BoolArray) -> bool:
    """Whether they are close on these rows, but for strays."""
    return bool(rows.any() and are_close(one[rows], other[rows]).mean() >= ALL_BUT_STRAYS)


def multiply_to(units: SampledColumn, each: SampledColumn, total: SampledColumn) -> bool:
    """Whether `units` times `each` gives `total`.

    Rows with a factor of about 1, or a product of a few cents, would agree for other reasons. So
    enough other rows must agree too.
    """
    made = units.numbers * each.numbers
    usable = (units.numbers > 0) & (each.numbers > 0) & (total.numbers > 0)
    telling = usable & (np.abs(units.numbers - 1) > 0.1) & (each.numbers != 1) & (made > 0.1)
    if each is total or np.count_nonzero(telling) < FEWEST_ROWS:
        return False
    return agree(made, total.numbers, telling) and agree(made, total.numbers, usable)


def divides(units: SampledColumn, money: SampledColumn) -> bool:
    """Whether money over units nearly always comes out even, where it need not."""
    telling = (units.numbers > 1) & (units.numbers % 1 == 0) & (money.numbers > 0)
    count, paid = units.numbers[telling], money.numbers[telling]
    # Any round sum divides into whole cents by 2, 4, 5 or 10.
    each = paid / count * np.where(np.all(paid % 1 == 0) & (100 % count == 0), 1, 100)
    even = np.abs(each - np.rint(each)) < 1e-6
    return len(even) >= FEWEST_ROWS and bool(even.mean() >= NEARLY_ALL)


def baskets_of(purposes: Purposes) -> list[list[int]]:
    """The sampled rows of each order, or else of each customer and time."""
    if not {"order", "time"} & purposes.keys():
        return []
    parts = ["order"] if "order" in purposes else ["customer", "time", "time_of_day"]
    keys = zip(*(purposes[part].cells for part in parts if part in purposes), strict=True)
    baskets: dict[tuple[str, ...], list[int]] = {}
    for row, basket in enumerate(keys):
        if basket[0]:
            baskets.setdefault(basket, []).append(row)
    return list(baskets.values())
