"""Who gained from whom, as the customers who bought in both parts show it.

Take one purchase of such a customer from each part. The net gain of `j` from `i` is the chance that
those are `i` and then `j`, less the chance of the reverse. It is 0 on average for a customer whose
taste stays the same, and over all `i` it adds up to the change in `j`'s share among them. A
customer counts by the harmonic mean of their two numbers of purchases, since the smaller of those
limits what they can show.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from solver_core.arrays import IntArray
from solver_core.chains.steps import basket_shares
from solver_core.chains.trajectories import Table, Trajectories
from solver_core.diagnostics.contingency import FEWEST_BUNDLES


@dataclass(frozen=True)
class Gain:
    """The target's net gain from the source, as a share of the shared customers' purchases.

    None stands for all brands that are not taken one by one.
    """

    source: int | None
    target: int | None
    share: float
    lower: float
    upper: float
    clear: bool
    """Whether its interval is above 0, and one of the two clearly changed its share."""


def gains_between(
    parts: Sequence[Trajectories],
    customers: Sequence[IntArray],
    moved: Sequence[int],
    leading: Sequence[int],
    level: float,
) -> tuple[int, list[Gain]]:
    """The number of shared customers, and the gains, clear and large ones first.

    They are among as many brands as are `leading`, with those that clearly `moved` taken first.
    """
    named = list(dict.fromkeys([*moved, *leading]))[: len(leading)]
    brands, places = [*named, None], np.full(parts[0].size, len(named))
    places[named] = np.arange(len(named))
    count, lumped = max(int(own.max()) for own in customers) + 1, _grouping(places, len(brands)).T
    tables = [
        sparse.csr_array(_grouping(own[part.customers], count) @ basket_shares(part) @ lumped)
        for part, own in zip(parts, customers, strict=True)
    ]
    both = np.flatnonzero(tables[0].sum(axis=1) * tables[1].sum(axis=1))
    if len(both) < FEWEST_BUNDLES:
        return len(both), []
    before, after = (table[both].toarray() for table in tables)
    trips, later = before.sum(axis=1), after.sum(axis=1)
    weights, before = trips * later / (trips + later), before / (trips + later)[:, None]
    quantile, gains = float(special.stdtrit(len(both) - 1, 1 - level / 2)), []
    for at, source in enumerate(brands):
        flows = before[:, [at]] * after - after[:, [at]] * before
        nets = flows.sum(axis=0) / weights.sum()
        reaches = quantile * np.linalg.norm(flows - np.outer(weights, nets), axis=0) / weights.sum()
        for target, net, reach in zip(brands, nets.tolist(), reaches.tolist(), strict=True):
            if net > 1e-12:
                clear = net > reach and (source in moved or target in moved)
                gains.append(Gain(source, target, net, net - reach, net + reach, clear))
    return len(both), sorted(gains, key=lambda gain: (not gain.clear, -gain.share))


def _grouping(groups: IntArray, count: int) -> Table:
    """The matrix that adds up the rows of each group."""
    entries = np.ones(len(groups)), (groups, np.arange(len(groups)))
    return sparse.csr_array(entries, shape=(count, len(groups)))
