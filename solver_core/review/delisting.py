"""Brand by brand: what each is worth to the range, and in which order to let them go."""

import numpy as np

from solver_core.arrays import BoolArray, FloatArray
from solver_core.decisions.limits import Rules
from solver_core.review.promise import Promise
from solver_core.review.results import BrandReview, RangeSize, TopSellers, Transfer
from solver_core.selection.problem import brand_indices

_DESTINATIONS_NAMED = 3


def delisting_order(promise: Promise, barred: BoolArray, required: BoolArray) -> list[int]:
    """Drop the brand that loses least, again and again; those outside the range go first.

    Of those, the `barred` ones lead, and the `required` ones are the last of all.
    """
    totals, moved = promise.shoppers.sales.totals, promise.shoppers.moved
    turn = np.where(promise.offered > 0, 2.0 + required, 1.0 - barred)
    if moved is None:
        return list(map(int, np.lexsort((-np.arange(len(totals)), totals, turn))))
    losses, order = totals * (1 - moved.sum(axis=1)), []
    for _ in totals:
        brand = int(np.argmin(np.where(turn == turn.min(), losses, np.inf)))
        order.append(brand)
        turn[brand] = np.inf
        losses += totals * moved[:, brand] + totals[brand] * moved[brand]
    return order


def range_curve(promise: Promise, order: list[int], scale: float) -> tuple[RangeSize, ...]:
    """By rising size. `scale` takes the log's money to the horizon's."""
    totals, moved = promise.shoppers.sales.totals, promise.shoppers.moved
    best_first = order[::-1]
    kept = np.cumsum(totals[best_first])
    if moved is not None:
        reached = np.cumsum(moved[np.ix_(best_first, best_first)], axis=1)
        kept += totals[best_first] @ np.tril(reached, -1)
    return tuple(
        RangeSize(size, scale * money, min(money / float(totals.sum()), 1.0))
        for size, money in enumerate(kept.tolist(), start=1)
    )


def brand_table(promise: Promise, order: list[int], scale: float) -> tuple[BrandReview, ...]:
    """In the order of the brands."""
    sales, moved, offered = promise.shoppers.sales, promise.shoppers.moved, promise.offered
    size, ahead = len(offered), scale * sales.totals
    bought = sales.by_customer(sales.baskets)
    alone = bought.indptr[:-1][np.diff(bought.indptr) == 1]
    buyers, exclusive = (
        np.bincount(brands, minlength=size).tolist()
        for brands in (bought.indices, bought.indices[alone])
    )
    gained = np.zeros(size) if moved is None else offered * ((ahead * (1 - offered)) @ moved)
    places, rows = np.argsort(order).tolist(), []
    for brand in range(size):
        flows: FloatArray = np.zeros(0) if moved is None else ahead[brand] * moved[brand] * offered
        largest = np.argsort(-flows, kind="stable")[:_DESTINATIONS_NAMED].tolist()
        rows.append(
            BrandReview(
                brand=brand,
                selected=bool(offered[brand]),
                delisting_order=places[brand] + 1,
                sales=float(sales.totals[brand]),
                buyers=buyers[brand],
                exclusive_buyers=exclusive[brand],
                horizon_sales=float(ahead[brand]),
                lost_sales=max(float(ahead[brand] - flows.sum()), 0.0),
                moved_sales=float(flows.sum()),
                moves_to=tuple(Transfer(to, float(flows[to])) for to in largest if flows[to] > 0),
                gained_sales=float(gained[brand]),
            )
        )
    return tuple(rows)


def top_sellers(promise: Promise, rules: Rules, barred: BoolArray, scale: float) -> TopSellers:
    """What a pivot table would keep."""
    shoppers, offered = promise.shoppers, promise.offered
    totals, top = shoppers.sales.totals, np.zeros(len(offered))
    top[np.lexsort((-offered, -totals, barred))[: int(offered.sum())]] = 1
    theirs, ours = (scale * float(totals @ shoppers.kept(each)) for each in (top, offered))
    return TopSellers(
        selected=brand_indices(top),
        added=brand_indices(offered * (1 - top)),
        dropped=brand_indices(top * (1 - offered)),
        expected_sales=theirs,
        gain=ours - theirs,
        meets_constraints=not rules.broken_by(top).any(),
    )
