import numpy as np
import pytest
from scipy import sparse

from benchmarks.instances import sparse_instance
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import long_run, stationary_distribution
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.structure import classify


def assert_poisson(run, loss):
    matrix = run.chain.to_sparse()
    assert run.accurate
    assert run.distribution @ matrix == pytest.approx(run.distribution, abs=1e-12)
    residual = loss - run.gain + matrix @ run.bias - run.bias
    assert np.abs(residual).max() < 1e-7


@pytest.mark.parametrize("size", [1, 2, 7, 61, 400])
def test_law_and_bias_solve_their_equations(size):
    rng = np.random.default_rng(size)
    loss = rng.random(size)
    assert_poisson(long_run(Chain.from_matrix(rng.random((size, size)) ** 4), loss), loss)


@pytest.mark.parametrize("flip", [1, -1])
def test_a_birth_death_chain_is_right_to_the_last_digits_of_its_tiny_shares(flip):
    up, down, size = 1e-20, 0.5, 12
    matrix = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
    matrix += np.diag(1 - matrix.sum(axis=1))
    law = stationary_distribution(matrix[::flip, ::flip])[::flip]
    assert law == pytest.approx((up / down) ** np.arange(size), rel=1e-12, abs=0)


@pytest.mark.parametrize("shape", ["mixed", "ring", "clusters"])
@pytest.mark.parametrize("size", [1000, 4000])
def test_large_reversible_chains_have_their_degrees_as_law(shape, size):
    counts, loss = sparse_instance(size, shape)
    counts = counts + counts.T
    run = long_run(Chain.from_matrix(counts), loss)
    assert run.distribution == pytest.approx(counts.sum(axis=1) / counts.sum(), rel=1e-6)
    assert_poisson(run, loss)


def test_a_long_cycle_is_uniform():
    size = 5000
    cycle = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size)
    loss = np.arange(size) / size
    run = long_run(Chain.from_matrix(cycle), loss)
    assert run.gain == pytest.approx(loss.mean())
    assert_poisson(run, loss)


def test_closed_groups_are_weighted_by_their_share_of_the_data():
    counts = Counts.from_matrix([[0, 3, 0, 0], [3, 0, 0, 0], [0, 0, 2, 0], [1, 0, 0, 0]])
    assert [states.tolist() for states in classify(counts).closed] == [[0, 1], [2]]
    assert nominal_distribution(counts) == pytest.approx([0.375, 0.375, 0.25, 0])


def test_a_state_seen_only_last_is_followed_by_the_overall_shares():
    counts = Counts.from_matrix([[0, 2, 0], [1, 0, 1], [0, 0, 0]])
    filled = np.array([[0, 1, 0], [0.5, 0, 0.5], [0.5, 0.5, 0]])
    law = nominal_distribution(counts)
    assert law @ filled == pytest.approx(law)
