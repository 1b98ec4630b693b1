"""What a chain does in the long run: its stationary law, its gain and its bias.

The *law* solves `π P = π`, and the *gain* is `π·L`. The *bias* solves the Poisson equation
`h = L − gain + P h`: `h_i` is how much more loss the chain gathers in all when it starts in `i`.
With one closed class the law is unique, and so is the bias up to a constant. The gain's derivative
in `P_ij` is `π_i h_j`, so one evaluation gives the search both its value and its gradient.

Small chains are solved by `elimination` and large ones by `krylov`. `benchmarks.scale` shows the
cost of a wrong size for changing over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.elimination import solve_by_elimination
from solver_core.chains.krylov import KrylovSolver

_ALWAYS_DENSE = 300
"""Up to this many states, elimination is the faster method as well as the more accurate."""
_DENSE_IF_SLOW = 1500
"""Up to this many, it takes over as soon as the iterations are slow to converge."""
_DENSE_AS_LAST_RESORT = 3000
"""Up to this many, it takes over if they fail. Beyond, each elimination takes many seconds."""


@dataclass(frozen=True, eq=False)
class LongRun:
    """`gain = distribution @ loss`, and `bias` solves `bias = loss − gain + P bias`."""

    chain: Chain
    distribution: FloatArray
    gain: float
    bias: FloatArray
    accurate: bool = True


class LongRunSolver:
    """Evaluates one loss on a run of similar chains, each with exactly one closed class."""

    def __init__(self, loss: FloatArray, expired: Callable[[], bool] = lambda: False) -> None:
        self.loss = loss
        self.highest: float = loss.item(loss.argmax())
        self._losses = loss[None, :]
        self.accurate = True
        """Whether every evaluation so far has been."""
        self._reference = 0
        size = len(loss)
        self._krylov = (
            KrylovSolver(size, size > _DENSE_IF_SLOW, expired) if size > _ALWAYS_DENSE else None
        )

    def __call__(self, chain: Chain) -> LongRun:
        if self._krylov is not None:
            found = self._krylov.solve(chain, self.loss)
            if found.accurate or chain.size > _DENSE_AS_LAST_RESORT:
                self.accurate &= found.accurate
                gain = float(found.distribution @ self.loss)
                return LongRun(chain, found.distribution, gain, found.bias, found.accurate)
            self._krylov = None
        law, biases, self._reference = solve_by_elimination(
            chain.arrays, self._losses, self._reference
        )
        return LongRun(chain, law, float(law.dot(self.loss)), biases[0])


def long_run(chain: Chain, loss: FloatArray) -> LongRun:
    """Evaluate a loss on a chain with exactly one closed class."""
    return LongRunSolver(loss)(chain)


def law_of(chain: Chain) -> LongRun:
    """Evaluate a chain for the sake of its law alone.

    Between two regions that barely meet, any split of the law has a small residual. Only the
    Poisson equation shows that a split is wrong, so it is solved for an arbitrary loss.
    """
    size = chain.size
    probe = np.random.default_rng(0).random(size) if size > _ALWAYS_DENSE else np.zeros(size)
    return long_run(chain, probe)


def stationary_distribution(transition_matrix: Any) -> FloatArray:
    """The stationary law of a dense or sparse matrix with exactly one closed class."""
    return law_of(Chain.from_matrix(transition_matrix)).distribution


def state_biases(chain: Chain) -> FloatArray:
    """Row `k` is the bias of the loss that is 1 in state `k`. Dense: for small chains."""
    return solve_by_elimination(chain.arrays, np.eye(chain.size), 0)[1]
