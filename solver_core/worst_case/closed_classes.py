"""Data with several closed classes, or with states never left.

A chain in the ball's closure may stay in any closed class for ever. Each class is searched on its
own. Chains that travel between classes are searched on counts joined by negligible links, which
make every class a trap that costs next to nothing to close.
"""

from dataclasses import replace

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun
from solver_core.chains.structure import classify
from solver_core.control import Control, worst_status
from solver_core.worst_case.frank_wolfe import Ascent
from solver_core.worst_case.search import Landscape, Search


def linked(counts: Counts, budget: float) -> Landscape:
    """A landscape with one closed class, all of whose chains lie in the ball around `counts`.

    Links of total weight ε change a chain's cost by at most `ε (1 + log(n / ε))`, and the budget
    is cut by more than that. A budget of 0 becomes one too small to show in any digit.
    """
    smallest = float(counts.values.min())
    budget = max(budget, 1e-24 * smallest)
    link = 1e-13 * min(budget, smallest) / counts.size
    totals = counts.row_totals
    empty = np.flatnonzero(totals == 0)
    if len(empty) > 0:
        counts = counts.plus(
            empty, np.full(len(empty), np.argmax(totals)), np.full(len(empty), link)
        )
    doors = [states[np.argmax(totals[states])] for states in classify(counts).closed]
    if len(doors) > 1:
        counts = counts.plus(doors, np.roll(doors, 1), np.full(len(doors), link))
    return Landscape(counts, budget * (1 - 1e-9))


def search_classes(
    counts: Counts, closed: list[IntArray], whole: Landscape, loss: FloatArray, control: Control
) -> Ascent:
    """The worst chain that stays in one closed class, on the pattern of the linked counts."""
    ascents: list[Ascent] = []
    gain, accurate = -np.inf, True
    for states in sorted(closed, key=lambda states: -loss[states].max()):
        if loss[states].max() <= gain:
            break
        if len(states) == 1:
            stay = Chain(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0), np.ones(1))
            point = LongRun(stay, np.ones(1), float(loss[states[0]]), np.zeros(1))
            ascents.append(Ascent(point, 0, 0.0, "converged"))
        else:
            inner = Landscape(counts.restricted(states), whole.budget * (1 - 1e-9))
            search = Search(inner, loss[states], control)
            search.run()
            ascents.append(search.ascent)
            accurate &= search.evaluate.accurate
        if ascents[-1].point.gain > gain:
            best, home, gain = ascents[-1], states, ascents[-1].point.gain
    return replace(
        best,
        point=_embed(replace(best.point, accurate=accurate), home, whole.counts),
        iterations=sum(ascent.iterations for ascent in ascents),
        status=worst_status(ascent.status for ascent in ascents),
    )


def _embed(point: LongRun, states: IntArray, counts: Counts) -> LongRun:
    """Extend a chain on one class by the observed rows of all other states."""
    inside = np.zeros(counts.size, dtype=bool)
    inside[states] = True
    values = np.where(inside[counts.rows], 0.0, counts.frequencies)
    if len(states) > 1:
        values[inside[counts.rows] & inside[counts.columns]] = point.chain.values
    spill, law, bias = np.zeros((3, counts.size))
    spill[states], law[states], bias[states] = point.chain.spill, point.distribution, point.bias
    chain = Chain(counts.starts, counts.columns, values, spill, int(states[point.chain.target]))
    return LongRun(chain, law, point.gain, bias, point.accurate)
