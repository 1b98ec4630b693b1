"""A better selection one swap away from the leader, found without proving anything.

A cut made at the leader attacks only the brands that it offers, so it flatters every swap. Here
each brand near the margin is put in or taken out alone, and that selection is attacked afresh.
A swap changes the worst case by about the sum of its two halves, and the best few are checked.
"""

from itertools import islice

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Standing
from solver_core.decisions.limits import Rules

_NEAR_THE_MARGIN, _SWAPS_CHECKED = 10, 4
"""Brands on each side, and pairs of them. Each costs one cut; with too few, `benchmarks.ties`
shows a lower lead."""


def better_neighbour(
    standing: Standing, prices: FloatArray, rules: Rules, adversary: Adversary, control: Control
) -> FloatArray | None:
    """An untried selection that meets the rules and seems to beat `standing.value`."""
    leader = standing.leader.decision

    def flipped(*brands: int) -> FloatArray:
        selection = leader.copy()
        selection[list(brands)] = 1 - leader[list(brands)]
        return selection

    def attacked(selection: FloatArray) -> float:
        loss, segments = -prices * selection, range(len(adversary.sets))
        if control.expired():
            return np.inf
        values = [adversary.step(segment, loss, control) @ loss for segment in segments]
        return adversary.weights.value(np.array(values))

    weakest_first = np.argsort(adversary.nominal * prices, kind="stable")
    offered, allowed = leader[weakest_first] > 0, rules.selectable()[weakest_first]
    leaving = weakest_first[offered][:_NEAR_THE_MARGIN].tolist()
    joining = weakest_first[~offered & allowed][::-1][:_NEAR_THE_MARGIN].tolist()
    swaps = [(out, new) for out in leaving for new in joining]
    swaps = [swap for swap in swaps if not rules.broken_by(flipped(*swap)).any()]
    alone = {brand: attacked(flipped(brand)) for brand in np.unique(swaps).tolist()}
    swaps.sort(key=lambda swap: alone[swap[0]] + alone[swap[1]])
    untried = (flipped(*swap) for swap in swaps if not standing.has_tried(flipped(*swap)))
    for selection in islice(untried, _SWAPS_CHECKED):
        if attacked(selection) < standing.value:
            return selection
    return None
