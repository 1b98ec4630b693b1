"""Two large regions that barely meet: any split between them looks stationary to an iteration."""

import numpy as np
import pytest
from scipy import sparse

from solver_core import select_brands, worst_case_expectation


def wells(size, corridor=60):
    """Symmetric counts, so the law is the row totals. The first region is visited 9 times more."""
    rng, half = np.random.default_rng(0), (size - corridor) // 2
    regions = [sparse.random_array((half, half), density=8 / half, rng=rng) for _ in range(2)]
    regions = [part + sparse.eye_array(half, k=1) for part in regions]
    counts = sparse.block_diag([9 * regions[0], np.zeros((corridor, corridor)), regions[1]], "lil")
    for step in range(corridor + 1):
        counts[half - 1 + step, half + step] = 3.0 ** -min(step, corridor - step)
    counts = sparse.csr_array(counts + counts.T)
    first = (np.arange(size) < half) * 1.0
    return counts, first, counts.sum(axis=1) @ first / counts.sum()


def test_elimination_takes_over_where_the_iterations_cannot_tell():
    counts, first, share = wells(400)
    assert worst_case_expectation(counts, first, radius=0).worst_case == pytest.approx(share)
    selection = select_brands([counts], first, radius=0)
    assert [selection.nominal_revenue, selection.revenue_ceiling] == pytest.approx([share] * 2)


@pytest.mark.parametrize("radius", [0, 1e-25])
@pytest.mark.parametrize("with_closed_state", [False, True])
def test_past_that_size_the_answer_is_right_or_says_that_it_may_not_be(
    monkeypatch, radius, with_closed_state
):
    for limit in ("_DENSE_IF_SLOW", "_DENSE_AS_LAST_RESORT"):
        monkeypatch.setattr(f"solver_core.chains.long_run.{limit}", 300)
    monkeypatch.setattr("solver_core.chains.krylov._PATIENT_STEPS", 250)
    counts, loss, share = wells(400, corridor=100)
    if with_closed_state:
        counts, loss = sparse.block_diag([counts, [[5.0]]]), np.r_[loss, 0.7]
    found = worst_case_expectation(counts, loss, radius=radius, max_iterations=3)
    if found.worst_case < share - 1e-6:
        assert "inaccurate" in [warning.code for warning in found.warnings]
    assert found.certified_bound is None or found.certified_bound >= share - 1e-9
