"""A cut across the whole store: the cheapest products from anywhere, within one ceiling.

Each category ranks its products by what delisting that one alone would lose, and says how its
`Risk` grows along that order (`Order`). The orders are merged by cost. Risks add up, so one running
sum gives the store's ceiling for every length of the merged order, and the longest that stays
within the limit is taken (`plan_cut`). That is done at each date of the track record in turn, so
today's cut is chosen under the ceiling as the earlier cuts correct it.

Without substitution each product adds its own terms to the risk. With it, products that go together
lose more than each would alone, so the risk is worked out whole at a number of lengths, and the
products between two of these go together. Either way the stated ceiling is within the planned one.

In a chain, a product is passed over if it would take any store's expected loss past twice the
limit. So what matters to one branch stays, however little the chain sells of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.bounds.ceiling import Correction, Risk, ceilings, risks_of
from solver_core.review.bounds.track_record import ROUNDING, Record
from solver_core.review.forecast.outlook import Outlook
from solver_core.review.log.calendar import YEAR
from solver_core.review.log.stores import FEWEST_PURCHASES, Spread
from solver_core.review.range.brief import Brief

_LENGTHS = 48
"""They lie closer among the cheapest products. More cost time, and use the limit more fully."""


STORE_CAP = 2.0
"""One store's expected loss, as a multiple of the chain's limit."""


@dataclass(frozen=True, eq=False)
class ByStore:
    """An order's losses in each store of a chain."""

    before: FloatArray
    """Rows for each store's full range, its loss before the cut, and its purchases."""
    steps: IntArray
    stores: IntArray
    losses: FloatArray
    """An entry for each step of the order and each store that loses by it."""

    @classmethod
    def of(
        cls, outlook: Outlook, spread: Spread, ranges: FloatArray, brands: IntArray
    ) -> "ByStore":
        """`ranges` has a row for each length; or only the first, if each of `brands` is a step."""
        ahead = outlook.forecast.ahead
        lost = np.array(
            [spread.by_store(ahead * (1 - own)) for own in outlook.shoppers.kept(ranges)]
        )
        before = np.array([spread.by_store(ahead), lost[0], spread.purchases])
        if outlook.shoppers.substitute:
            more = np.diff(lost, axis=0)
            steps, stores = np.nonzero(more > 0)
            return cls(before, steps, stores, more[steps, stores])
        places = np.full(len(ahead), -1)
        places[brands] = np.arange(len(brands))
        own = places[spread.brands] >= 0
        losses = ahead[spread.brands] * spread.shares
        return cls(before, places[spread.brands[own]], spread.stores[own], losses[own])


@dataclass(frozen=True, eq=False)
class Order:
    """The brands that may go, cheapest first, and the lengths at which a cut may stop."""

    brands: IntArray
    lengths: IntArray
    """From 0."""
    costs: FloatArray
    """That of the dearest brand at each length but the first."""
    sums: FloatArray
    """A row for each length: the fields of a `Risk`, what all then sold, and what was lost."""
    by_store: ByStore | None

    @classmethod
    def of(cls, outlook: Outlook, brief: Brief, spread: Spread | None = None) -> "Order":
        """The dearest brand is left out, unless a required one stays, so no category is emptied."""
        forecast, came = outlook.forecast, outlook.came
        shelf = brief.shelf.keeping(brief.sheltered(outlook))
        offered = shelf.whole(forecast.on_sale)
        ranges = offered[None]
        costs, staying = outlook.by_worth.gains(offered), shelf.required & forecast.on_sale
        if (end := outlook.ledger.length) >= YEAR and forecast.ahead.any():
            # Against other categories, one that is in its low season counts at its year's pace.
            # Only whole multiples count, so that chance reorders nothing.
            usual = outlook.ledger.sold(end - YEAR, end) @ forecast.on_sale / YEAR
            costs = costs * max(usual * forecast.horizon // forecast.ahead.sum(), 1)
        free = np.flatnonzero((offered > 0) & ~shelf.required & ~forecast.lives.too_new)
        count = 0 if outlook.unjudged else max(len(free) - (not staying.any()), 0)
        brands, lengths = free[np.lexsort((-free, costs[free]))][:count], np.arange(count + 1)
        if outlook.shoppers.substitute:
            lengths = np.unique(np.ceil(count * np.linspace(0, 1, _LENGTHS) ** 2).astype(np.int64))
            places = np.full(len(offered), count)
            places[brands] = np.arange(count)
            ranges = offered * (places >= lengths[:, None])
            risks, lost = risks_of(outlook, ranges), (1 - outlook.shoppers.kept(ranges)) @ came
        else:
            terms = forecast.ahead, forecast.variances, came
            loss, variance, lost = (np.append(0, np.cumsum(each[brands])) for each in terms)
            risks, lost = (
                np.tile(risks_of(outlook, offered), (count + 1, 1)),
                lost + came @ (1 - offered),
            )
            risks[:, Risk._fields.index("loss")] += loss
            for name in ("variance_lost", "variance_of_loss"):
                risks[:, Risk._fields.index(name)] += variance
        sums = np.column_stack([risks, np.full(len(lengths), came.sum()), lost])
        by_store = ByStore.of(outlook, spread, ranges, brands) if spread else None
        return cls(brands, lengths, costs[brands[lengths[1:] - 1]], sums, by_store)


@dataclass(frozen=True, eq=False)
class Cut:
    """One category's part in the store's cut, at each of the store's dates."""

    brands: tuple[IntArray, ...]
    corrections: tuple[Correction, ...]
    """The store's, under which they were chosen."""


def plan_cut(
    rankings: Sequence[Sequence[Order | None] | None],
    tried: Sequence[bool],
    limit: float,
    confidence: float,
) -> list[Cut]:
    """What each category delists, from its order at each date. One with no ranking keeps all."""
    record, corrections = Record(confidence), []
    cuts = [[np.zeros(0, np.int64)] * len(tried) for _ in rankings]
    for date, counts in enumerate(tried):
        corrections.append(record.correction)
        orders = {at: own for at, each in enumerate(rankings) if each and (own := each[date])}
        if not orders:
            continue
        merged = np.argsort(np.concatenate([each.costs for each in orders.values()]), kind="stable")
        merged = _within_the_caps(list(orders.values()), merged, limit, record.correction)
        steps = np.vstack([np.diff(each.sums, axis=0) for each in orders.values()])[merged]
        sums = np.cumsum(np.vstack([sum(each.sums[0] for each in orders.values()), steps]), axis=0)
        within = ceilings(sums[:, :-2], record.correction, confidence) <= limit * (1 - ROUNDING)
        taken = int(np.flatnonzero(within).max(initial=0))
        ends = np.cumsum([len(each.costs) for each in orders.values()])
        chosen: BoolArray = np.bincount(merged[:taken], minlength=ends[-1]) > 0
        for (at, order), going in zip(orders.items(), np.split(chosen, ends[:-1]), strict=True):
            cuts[at][date] = order.brands[np.repeat(going, np.diff(order.lengths))]
        if counts:
            record.add_loss(sums[taken, :-2], sums[taken, -1] / (sums[taken, -2] or 1.0))
    return [Cut(tuple(each), tuple(corrections)) for each in cuts]


def _within_the_caps(
    orders: Sequence[Order], merged: IntArray, limit: float, correction: Correction
) -> IntArray:
    """The `merged` steps, less each that would take a store past its cap."""
    firsts = np.cumsum([0, *(len(each.costs) for each in orders)])
    parts = [(own, at) for each, at in zip(orders, firsts, strict=False) if (own := each.by_store)]
    if not parts or (cap := STORE_CAP * limit * (1 - ROUNDING)) >= 1:
        return merged
    full, lost, purchases = np.sum([own.before for own, _ in parts], axis=0)
    # The loss is stated as `q l / (F − l + q l)`, under the record's factor `q`.
    room = full * cap / (correction.loss_factor * (1 - cap) + cap) - lost
    room[purchases < FEWEST_PURCHASES] = np.inf
    places = np.argsort(merged)[np.concatenate([own.steps + at for own, at in parts])]
    by_place = np.argsort(places, kind="stable")
    stores = np.concatenate([own.stores for own, _ in parts])[by_place]
    losses = np.concatenate([own.losses for own, _ in parts])[by_place]
    edges = np.searchsorted(places[by_place], np.arange(len(merged) + 1)).tolist()
    # A ceiling lies above the expected loss, so no cut reaches past the limit itself.
    left = full.sum() * limit / (correction.loss_factor * (1 - limit) + limit)
    passed, rooms = [], np.maximum(room, 0).tolist()
    for place in range(len(merged)):
        step = slice(edges[place], edges[place + 1])
        pairs = list(zip(stores[step].tolist(), losses[step].tolist(), strict=True))
        if all(loss <= rooms[store] for store, loss in pairs):
            passed.append(place)
            for store, loss in pairs:
                rooms[store] -= loss
                left -= loss
            if left < 0:
                break
    return merged[passed]
