"""A cut across the whole store: the cheapest products from anywhere, within one ceiling.

Each category ranks its products by what delisting that one alone would lose, and says how its
`Risk` grows along that order (`Order`). The orders are merged by cost. Risks add up, so one running
sum gives the store's ceiling for every length of the merged order, and the longest that stays
within the limit is taken (`plan_cut`). That is done at each date of the track record in turn, so
today's cut is chosen under the ceiling as the earlier cuts correct it.

Without substitution each product adds its own terms to the risk. With it, products that go together
lose more than each would alone, so the risk is worked out whole at a number of lengths, and the
products between two of these go together. Either way the planned ceiling is the one that is stated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.review.bounds.ceiling import Correction, Risk, ceilings, risks_of
from solver_core.review.bounds.track_record import ROUNDING, Record
from solver_core.review.forecast.outlook import Outlook
from solver_core.review.range.shelf import Shelf

_LENGTHS = 48
"""They lie closer among the cheapest products. More cost time, and use the limit more fully."""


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

    @classmethod
    def of(cls, outlook: Outlook, shelf: Shelf) -> "Order":
        """The dearest brand is left out, unless a required one stays, so no category is emptied."""
        forecast, came = outlook.forecast, outlook.came
        offered = shelf.whole(forecast.on_sale)
        costs, staying = outlook.by_worth.gains(offered), shelf.required & forecast.on_sale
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
        return cls(brands, lengths, costs[brands[lengths[1:] - 1]], sums)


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
        steps = np.vstack([np.diff(each.sums, axis=0) for each in orders.values()])[merged]
        sums = np.cumsum(np.vstack([sum(each.sums[0] for each in orders.values()), steps]), axis=0)
        within = ceilings(sums[:, :-2], record.correction, confidence) <= limit * (1 - ROUNDING)
        taken = int(np.flatnonzero(within).max(initial=0))
        owners = np.repeat(list(orders), [len(each.costs) for each in orders.values()])
        reached = np.bincount(owners[merged[:taken]], minlength=len(rankings))
        for at, order in orders.items():
            cuts[at][date] = order.brands[: order.lengths[reached[at]]]
        if counts:
            record.add_loss(sums[taken, :-2], sums[taken, -1] / (sums[taken, -2] or 1.0))
    return [Cut(tuple(each), tuple(corrections)) for each in cuts]
