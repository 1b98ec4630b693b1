"""What the sampled numbers show about each other.

Every check is arithmetic that a shopkeeper could do by hand: two columns multiply to a third, or a
product costs what it costs on its other rows. Each says yes, no, or that it cannot tell, and what
no check can tell is asked.
"""

import numpy as np
import polars as pl

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from solver_core.arrays import BoolArray, FloatArray, IntArray

_CLEARLY_MORE = 1.4
"""A row tells a price from a total only if its units are this many times the usual ones, or fewer
by as much. Below that, a change of price could pass for a change of units."""


def close(one: FloatArray, other: FloatArray) -> BoolArray:
    """Which are equal to within a cent, or the half percent that a rounded price may be off."""
    return np.isclose(one, other, 0.005, 0.011)


def share(holds: BoolArray, among: BoolArray) -> float:
    """On what share of some rows a thing holds; NaN, which passes no test, if there are none."""
    return float(holds[among].mean()) if among.any() else np.nan


def agree(one: FloatArray, other: FloatArray, among: BoolArray | None = None) -> bool:
    """Whether they are close on nearly all of some rows; by default, where both have money."""
    return (
        share(close(one, other), (one > 0) & (other > 0) if among is None else among) >= NEARLY_ALL
    )


def multiply_to(units: FloatArray, each: FloatArray, total: FloatArray) -> bool:
    """Whether `units` times `each` gives `total` on most rows that can tell. Discounts may spoil
    the others. Rows with a factor of 1, or a product of a few cents, would agree by chance."""
    telling = (np.abs(units - 1) > 0.1) & (each != 1) & (units * each > 0.1) & (total > 0)
    return bool(telling.sum() >= FEWEST_ROWS and share(close(units * each, total), telling) > 0.5)


def are_multiples(total: FloatArray, each: FloatArray) -> bool:
    """Whether nearly every total is one, two, three or more times the other number."""
    both = (total > 0) & (each > 0)
    return agree(total, each * np.rint(total / np.where(both, each, 1)), both)


def usual(values: FloatArray, products: IntArray, among: BoolArray) -> FloatArray:
    """For each row, the middle value of its product's rows `among` these; NaN if it has none."""
    frame = pl.DataFrame({"value": np.where(among, values, np.nan), "product": products})
    middle = pl.col("value").fill_nan(None).quantile(0.5, "lower").over("product")
    return frame.select(middle).to_series().to_numpy()


def rising_share(money: FloatArray, units: FloatArray, products: IntArray) -> float:
    """The share of rows whose money looks like a line's total, and not like the price of a unit.

    With twice its product's usual units, a row has about twice the usual total, but the usual
    price. Each row votes for the nearer. The answer is NaN if too few have unusual units.
    """
    sold = (money > 0) & (units > 0)
    money, units = (np.log(np.where(sold, values, 1)) for values in (money, units))
    more = units - usual(units, products, sold)
    dearer = money - usual(money, products, sold & (more == 0))
    telling = sold & (np.abs(more) > np.log(_CLEARLY_MORE))
    votes = np.abs(dearer - more) < np.abs(dearer)
    return share(votes, telling) if telling.sum() >= FEWEST_ROWS else np.nan


def prices_seen(each: FloatArray, products: IntArray, among: BoolArray) -> int:
    """How many different prices the products have. They have many once postage is in them."""
    return len(set(zip(products[among].tolist(), each[among].round(2).tolist(), strict=True)))


def is_marked_down(lower: FloatArray, full: FloatArray, products: IntArray) -> bool:
    """Whether one column is another less discounts: never more, and for the same product now equal
    and now less. A tax or a margin would part them on all of a product's rows."""
    both = (lower > 0) & (full > 0)
    equal = close(lower, full) & both
    less = (lower < full) & ~equal & both
    comes_and_goes = share(np.isin(products, products[equal]), less) > 0.5
    return comes_and_goes and share(less, both & ~equal) >= NEARLY_ALL


def is_lowered(each: FloatArray, marked: BoolArray, products: IntArray) -> float:
    """The share of the marked rows on which a unit costs less than on any other row of its product,
    among those where it costs either that or the same as on one. NaN if neither is the rule."""
    prices: dict[int, set[float]] = {}
    each = each.round(2)
    for row in np.flatnonzero(~marked & (each > 0)).tolist():
        prices.setdefault(products[row], set()).add(each[row])
    rows = [row for row in np.flatnonzero(marked & (each > 0)).tolist() if products[row] in prices]
    same = sum(each[row] in prices[products[row]] for row in rows)
    lower = sum(each[row] < min(prices[products[row]]) for row in rows)
    return lower / (same + lower) if same + lower >= max(1, 0.75 * len(rows)) else np.nan


def stands_once_an_order(values: FloatArray, baskets: list[list[int]]) -> float:
    """Of the baskets that have a number, the share with the same one on all lines, or with a cell
    filled on one line only. NaN if none has."""
    own = (values[rows] for rows in baskets)
    filled = [each[np.isfinite(each)] for each in own if np.nansum(np.abs(each))]
    return float(np.mean([np.ptp(each) == 0 for each in filled])) if filled else np.nan
