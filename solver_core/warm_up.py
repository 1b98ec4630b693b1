"""Compiling every kernel ahead of the first real solve."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numba.core import event
from scipy import sparse

from solver_core.ambiguity.takings import Takings
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.krylov import KrylovSolver
from solver_core.chains.simulation import simulate
from solver_core.chains.trajectories import Trajectories
from solver_core.diagnostics.markov_tests import independent_purchases
from solver_core.expectation.solve import worst_case_expectation
from solver_core.worst_case.relaxation import Dual, Relaxation, whole_box


def warm_up(on_compile: Callable[[], object] | None = None) -> None:
    """Compile the kernels, or load them from Numba's cache, by solving small problems.

    `on_compile` is called once, before the first kernel that the cache lacks.
    """
    with event.install_listener("numba:compile", _FirstCompilation(on_compile)):
        _solve_samples()


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], object] | None) -> None:
        self._tell = tell

    def on_start(self, _: event.Event) -> None:
        tell, self._tell = self._tell, None
        if tell is not None:
            tell()

    def on_end(self, _: event.Event) -> None:
        pass


def _solve_samples() -> None:
    counts = np.array([[12, 6, 0, 0], [5, 20, 4, 0], [0, 5, 9, 3], [1, 0, 0, 1]])
    loss = np.array([0.0, 1.0, 2.0, 3.0])
    estimate = counts / counts.sum(axis=1, keepdims=True)
    worst_case_expectation(counts, loss, radius=0.03)
    worst_case_expectation(counts, loss, radius=0.03, method="wasserstein")
    worst_case_expectation(counts, loss, radius=1e-4, oracle="dual_sgd", certify=False)
    worst_case_expectation(simulate(estimate, 20, customers=5), loss, certify=False)
    trips = Trajectories.from_lists([[0, 0, 1]])
    Takings(replace(trips, spend=sparse.csr_array(np.tri(3, 2))), np.ones(2)).worst(loss[:2], 0.1)
    independent_purchases(Counts.from_matrix(counts))
    start = Dual(np.inf, np.zeros(4), 0.1, np.full(4, 0.25))
    Relaxation(Counts.from_matrix(counts), 1.0, lambda: False).polish(
        loss / 3, whole_box(4), start, goal=0.0
    )
    KrylovSolver(len(loss), False, lambda: False).solve(Chain.from_matrix(estimate), loss)
