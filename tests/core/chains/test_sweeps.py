import numpy as np
import pytest

from solver_core.chains.counts import Counts
from solver_core.chains.sweeps import System, swept_bicgstab, triangles


@pytest.mark.parametrize("transposed", [False, True])
def test_the_sweeps_solve_what_a_dense_solver_does(transposed):
    rng, size, target = np.random.default_rng(0), 60, 17
    weights = rng.random((size, size)) * (rng.random((size, size)) < 0.1)
    weights += np.roll(np.eye(size), 1, axis=1)
    np.fill_diagonal(weights, 0)
    spill, right = 0.3 * rng.random(size) * (np.arange(size) != target), rng.normal(size=size)
    jumps = weights * ((1 - spill) / weights.sum(axis=1))[:, None]
    stored = Counts.from_matrix(jumps)
    halves = triangles(stored.starts, stored.columns, stored.values)

    solution, code = swept_bicgstab(System(*halves, spill, target, transposed), right, 1e-12, 30)

    jumps[:, target] += spill
    matrix = np.eye(size) - jumps + 1 / size
    assert code == 0
    assert solution == pytest.approx(np.linalg.solve(matrix.T if transposed else matrix, right))
