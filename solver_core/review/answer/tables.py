"""The tables of a review: what each brand is worth to the range, and in which order to let them go.

Nothing here changes the range or its bounds. The order of delisting is greedy: it drops the brand
that loses least, again and again. It is made to pass through the chosen range, so the range that
is left at another point need not be the best of its size.
"""

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.answer.results import BrandReview, PastWeek, RangeSize, TopSellers, Transfer
from solver_core.review.bounds.promise import Promise
from solver_core.review.forecast.life import Life
from solver_core.review.forecast.substitution import Shoppers
from solver_core.review.log.calendar import WEEK, YEAR, Calendar
from solver_core.review.log.sales import Sales
from solver_core.review.range.shelf import Shelf
from solver_core.selection.problem import brand_indices

_DESTINATIONS_NAMED, _WEEKS_SHOWN = 3, 160
_STEPS = 50
"""With substitution, a fiftieth of the brands that are left go at once, before the losses are
worked out anew. More steps make the order more exact and slower."""


def delisting_order(promise: Promise, shelf: Shelf) -> tuple[IntArray, FloatArray]:
    """The brands from the first to go, and what each loses as it goes.

    The one that loses least goes, again and again, but all outside the range before any in it.
    Of those, the ones that the shelf bars lead, and the ones that it requires are last of all.
    """
    shoppers, size = promise.outlook.shoppers, len(promise.offered)
    turn = np.where(promise.offered > 0, 2.0 + shelf.required, 1.0 * shelf.allowed)
    later_first, beyond = -np.arange(size), promise.outlook.forecast.worth - shoppers.ahead
    factor = np.where(promise.offered > 0, 1.0, promise.correction.loss_factor)
    if not shoppers.substitute:
        order = np.lexsort((later_first, shoppers.ahead + beyond, turn))
        return order, (shoppers.ahead * factor)[order]
    left, steps, losses = np.ones(size), [], []
    gains = shoppers.gains(left)
    while left.any():
        due = np.flatnonzero(turn == turn.min())
        ranked = np.lexsort((later_first[due], (gains + beyond)[due]))
        going = due[ranked[: max(int(left.sum()) // _STEPS, 1)]]
        turn[going], left[going], before = np.inf, 0, gains[going]
        gains = shoppers.gains(left)
        # Sales are quadratic in the range, so the mean of the gains before and after is exact.
        steps.append(going)
        losses.append((before + gains[going]) / 2 * factor[going])
    return np.concatenate(steps), np.concatenate(losses)


def range_curve(losses: FloatArray) -> tuple[RangeSize, ...]:
    """What is kept at each size, from one brand to all. `losses` are in the order of delisting."""
    kept = np.cumsum(losses[::-1]).tolist()
    full = kept[-1] or 1.0
    return tuple(RangeSize(size, money, money / full) for size, money in enumerate(kept, start=1))


def brand_table(promise: Promise, order: IntArray) -> tuple[BrandReview, ...]:
    """A row for each brand, by index. After half a year on sale, one is no longer called new."""
    outlook, offered = promise.outlook, promise.offered
    shoppers, lives = outlook.shoppers, outlook.forecast.lives
    moved = shoppers.ahead * shoppers.moved(offered)
    gained = offered * shoppers.taken_over(1 - offered)
    lost = np.maximum(shoppers.ahead - moved + gained, 0)
    raised = lost * (1 - offered) * (promise.correction.loss_factor - 1)
    new = lives.too_new | lives.launched & (lives.first >= outlook.ledger.length - YEAR // 2)
    names: list[Life] = ["established", "new", "gone"]
    columns = zip(  # in the order of the fields of BrandReview
        range(len(offered)),
        (offered > 0).tolist(),
        (np.argsort(order) + 1).tolist(),
        outlook.ledger.totals.tolist(),
        *_buyers(outlook.sales),
        (shoppers.ahead + raised).tolist(),
        (lost + raised).tolist(),
        moved.tolist(),
        _largest_moves(shoppers, offered),
        gained.tolist(),
        [names[index] for index in (new + 2 * lives.gone).tolist()],
        *_first_and_last(outlook.sales),
        outlook.forecast.seasonal.tolist(),
        strict=True,
    )
    return tuple(BrandReview(*row) for row in columns)


def top_sellers(promise: Promise, shelf: Shelf) -> TopSellers:
    """What a pivot table would keep, valued by the forecast."""
    offered, top = promise.offered, np.zeros(len(promise.offered))
    ranked = np.lexsort((-offered, -promise.outlook.ledger.totals, ~shelf.allowed))
    top[ranked[: int(offered.sum())]] = 1
    theirs = promise.outlook.shoppers.sales(top)
    return TopSellers(
        selected=brand_indices(top),
        added=brand_indices(offered * (1 - top)),
        dropped=brand_indices(top * (1 - offered)),
        expected_sales=theirs,
        gain=promise.expected - theirs,
        meets_constraints=shelf.allows(top),
    )


def past_weeks(
    calendar: Calendar, sold: FloatArray, whole: FloatArray, gaps: BoolArray
) -> tuple[PastWeek, ...]:
    """Whole weeks up to the log's end, from the range's and the full range's money on each day."""
    skipped = max(len(sold) % WEEK, len(sold) - _WEEKS_SHOWN * WEEK)
    rows = calendar.spread(sold), calendar.spread(whole), gaps
    sums = (each[skipped:].reshape(-1, WEEK).sum(axis=1).tolist() for each in rows)
    return tuple(
        PastWeek(float(calendar.start + skipped + WEEK * week), own, full, missing > 0)
        for week, (own, full, missing) in enumerate(zip(*sums, strict=True))
    )


def history(promise: Promise) -> tuple[PastWeek, ...]:
    """What the range sold in each week of the log."""
    sales, ledger = promise.outlook.sales, promise.outlook.ledger
    return past_weeks(sales.calendar, promise.sold_by_day, ledger.by_day(ledger.money), sales.gaps)


def _buyers(sales: Sales) -> list[list[int]]:
    """Of each brand: all, and those who bought no other. Totals show none."""
    size = sales.histories.size
    if sales.calendar.totals:
        return [[0] * size] * 2
    keys = np.sort(sales.histories.customers[sales.trip_of_entry] * size + sales.money.indices)
    customers, brands = np.divmod(keys[np.diff(keys, prepend=-1) > 0], size)
    alone = np.bincount(customers)[customers] == 1
    return [np.bincount(each, minlength=size).tolist() for each in (brands, brands[alone])]


def _first_and_last(sales: Sales) -> list[list[float | None]]:
    """The day of each brand's first purchase, and that of its last; None if it has none."""
    dates, ends = np.floor(sales.times)[sales.trip_of_entry], []
    for pick in (np.fmin, np.fmax):
        found = np.full(sales.histories.size, np.nan)
        pick.at(found, sales.money.indices, dates)
        ends.append([None if day != day else day for day in found.tolist()])
    return ends


def _largest_moves(shoppers: Shoppers, offered: FloatArray) -> list[tuple[Transfer, ...]]:
    """For each brand, the most that would move to brands for a better reason than their size."""
    moves: list[tuple[Transfer, ...]] = [()] * len(offered)
    if not shoppers.substitute:
        return moves
    sources, targets, parts = shoppers.destinations.telling(offered, _DESTINATIONS_NAMED)
    flows = shoppers.stakes[sources] * parts
    order = np.lexsort((targets, -flows, sources))
    places = np.arange(len(order)) - np.searchsorted(sources[order], sources[order])
    named = order[(places < _DESTINATIONS_NAMED) & (flows[order] > 0)]
    for at in named.tolist():
        moves[sources[at]] += (Transfer(int(targets[at]), float(flows[at])),)
    return moves
