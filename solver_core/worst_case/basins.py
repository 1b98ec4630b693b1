"""Basins: traps with no narrow door.

On a slowly mixing chain, many small changes in a row multiply, and can herd the chain towards any
costly region though every cut around it is wide. Each such region is a local maximum of its own.
"""

from collections.abc import Callable

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun, LongRunSolver
from solver_core.compiled import kernel
from solver_core.worst_case.newton_oracle import DirectionOracle

_SLOW_MIXING = 3.0
"""A range of the bias, in switches at the full loss, below which there is no room for herding."""
_MATERIAL_SHARE = 0.05
"""Basins are sought once the worst case puts this much beyond 1.5 times the nominal shares. Both
limits spare climbs, and keep `not_certified` for data that needs it. Higher ones risk a basin
missed, which `tests/core/worst_case/test_search.py` would show."""
_HERDING_STEPS = 3
"""Enough to enter a basin; the climb does the rest. Too few show in `test_search`."""


def basins_possible(counts: Counts, nominal: LongRun, worst: LongRun) -> bool:
    """Whether the chain is slow, and the worst case has left the range where all is linear."""
    if _far_moved(nominal.distribution, worst.distribution) <= _MATERIAL_SHARE:
        return False
    leaving = counts.exits / counts.row_totals
    return bool(np.ptp(nominal.bias) * (nominal.distribution @ leaving) >= _SLOW_MIXING)


@kernel
def _far_moved(nominal: FloatArray, worst: FloatArray) -> float:
    moved = 0.0
    for state in range(len(worst)):
        moved += max(worst[state] - 1.5 * nominal[state], 0.0)
    return moved


def centre_of(law: FloatArray, nominal: LongRun) -> BoolArray:
    """The states whose share a chain raises most: where it is herded to."""
    lift = law / (nominal.distribution + 1e-12)
    return np.asarray(lift >= 0.7 * lift.max())


def by_promise(nominal: LongRun, loss: FloatArray) -> IntArray:
    """The states, those with the costliest neighbourhood first."""
    matrix, nearby = nominal.chain.to_sparse(), loss
    for _ in range(2):
        nearby = (nearby + np.asarray(matrix @ nearby)) / 2
    return np.argsort(-(nearby + 0.3 * loss), kind="stable")


def herd(
    state: int, estimate: Chain, oracle: DirectionOracle, budget: float, expired: Callable[[], bool]
) -> Chain:
    """A feasible chain that spends the budget on visiting one state as often as it can."""
    evaluate, chain = LongRunSolver(np.eye(1, estimate.size, state)[0], expired), estimate
    for _ in range(_HERDING_STEPS):
        point = evaluate(chain)
        chain = oracle(point.distribution, point.bias, budget)
        if expired():
            break
    return chain
