"""A cut across the whole store: the cheapest products from anywhere, within one ceiling.

Each category ranks its products by what delisting that one alone would lose, and says how its
`Risk` grows along that order (`rank_category`). The orders are merged by cost. Risks add up, so one
running sum gives the store's ceiling for every length of the merged order, and the longest that
stays within the limit is taken (`plan_cut`).

Without substitution each product adds its own terms to the risk, and all this is exact. With it,
products that go together lose more than each would alone, so the risk is worked out at a few
lengths and interpolated. The answer's ceiling is always worked out anew, for the final ranges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.review.category import Category, CategoryTuning, Placed, StoreBrief
from solver_core.review.ceiling import Risk, ceilings
from solver_core.review.outlook import Outlook, Promise

Cut: TypeAlias = tuple[IntArray, ...]
"""For each of the store's dates, the brands of one category that go."""

_POINTS, _ROOM_BETWEEN_POINTS = 8, 0.01
"""The lengths at which the risk is worked out, and the share of the limit that is left unused for
the error between them. More points cost time (`benchmarks.whole_store`). Too few, or too little
room, would let the final ceiling pass the limit, which tests/core/review/test_store.py checks."""


@dataclass(frozen=True, eq=False)
class Order:
    """The brands that may go, cheapest first. It never empties the category."""

    brands: IntArray
    costs: FloatArray
    risks: FloatArray
    """A row with the fields of a `Risk` for each length, from none."""
    exact: bool = True
    """False if the risks are interpolated."""


_NOTHING = Order(np.zeros(0, np.int64), np.zeros(0), np.zeros((1, len(Risk._fields))))


def rank_category(
    category: Category, brief: StoreBrief, tuning: CategoryTuning | None
) -> tuple[Order, ...] | None:
    """An order for each of the store's dates. None if the category's data cannot be used."""
    if isinstance(placed := Placed.check(category, brief), str):
        return None
    outlooks = placed.outlooks(tuning or placed.tuning())
    return tuple(_order(placed, each) if each else _NOTHING for each in outlooks)


def plan_cut(rankings: Sequence[tuple[Order, ...] | None], brief: StoreBrief) -> list[Cut | None]:
    """What each category delists, at each date, so that the store meets `max_loss_share`."""
    known = [each for each in rankings if each is not None]
    by_date = [_cheapest(orders, brief) for orders in zip(*known, strict=True)]
    cuts = zip(*by_date, strict=True)
    return [None if each is None else next(cuts) for each in rankings]


def _order(placed: Placed, outlook: Outlook) -> Order:
    """The dearest brand is left out of the order, unless a required one that is on sale stays."""
    shelf, shoppers = placed.brief.shelf, outlook.shoppers
    offered = shelf.allowed.astype(np.float64)
    costs, free = shoppers.gains(offered), np.flatnonzero(shelf.allowed & ~shelf.required)
    brands = free[np.lexsort((-free, costs[free]))]
    brands = brands[: len(brands) - (not (shelf.required & ~outlook.forecast.lives.gone).any())]
    if placed.unjudged(outlook):
        brands = brands[:0]

    def risk_at(length: int) -> Risk:
        kept = offered.copy()
        kept[brands[:length]] = 0
        return Promise(outlook, kept, placed.brief.confidence).risk

    terms = costs, outlook.variances, outlook.luck
    spent, variance, luck = (np.append(0, np.cumsum(each[brands])) for each in terms)
    if not shoppers.substitute:
        none = 0 * spent  # the columns are the fields of a Risk
        risks = np.column_stack([none, spent, none, none, variance, variance, luck]) + risk_at(0)
    else:
        points = np.unique(np.linspace(0, len(brands), _POINTS).round().astype(np.int64))
        full, loss, _, *spread, overrating = np.array([risk_at(each) for each in points]).T
        money = [np.interp(spent, spent[points], each) for each in (full, loss, loss, overrating)]
        squares = [np.interp(variance, variance[points], each) for each in spread]
        risks = np.column_stack([*money[:3], *squares, money[3]])
    risks[:, Risk._fields.index("squared_loss")] = risks[:, Risk._fields.index("loss")] ** 2
    return Order(brands, costs[brands], risks, exact=not shoppers.substitute)


def _cheapest(orders: Sequence[Order], brief: StoreBrief) -> list[IntArray]:
    """The brands that each category delists, at one date."""
    merged = np.argsort(np.concatenate([each.costs for each in orders]), kind="stable")
    steps = np.vstack([np.diff(each.risks, axis=0) for each in orders])[merged]
    risks = sum(each.risks[0] for each in orders) + np.cumsum(steps, axis=0)
    room = 1e-9 if all(each.exact for each in orders) else _ROOM_BETWEEN_POINTS
    within = ceilings(risks, brief.confidence) <= (brief.max_loss_share or 0.0) * (1 - room)
    owners = np.repeat(np.arange(len(orders)), [len(each.brands) for each in orders])
    taken = merged[: int(np.flatnonzero(within).max(initial=-1)) + 1]
    counts = np.bincount(owners[taken], minlength=len(orders)).tolist()
    return [each.brands[:count] for each, count in zip(orders, counts, strict=True)]
