import numpy as np
import pytest
from scipy import sparse

from solver_core import InputError, Trajectories, simulate
from solver_core.chains.counts import Counts
from solver_core.chains.groups import fewest_exits, level_sets, tight_groups
from solver_core.chains.simulation import paper_chain


def test_no_transition_crosses_a_gap_or_joins_two_customers():
    data = Trajectories.from_lists([[0, 1, None, 1, 0], [], [2], [2, 2, 2, 0]])
    assert data.counts.to_sparse().toarray().tolist() == [[0, 1, 0], [1, 0, 0], [1, 0, 2]]
    assert data.transitions_by_customer.tolist() == [2, 0, 0, 3]
    assert data.take([3, 3]).counts.total == 6


@pytest.mark.parametrize(
    ("matrix", "path"),
    [
        ([[1, -2], [3, 4]], ("counts", 0, 1)),
        (sparse.csr_array([[1, 0], [np.nan, 4]]), ("counts", 1, 0)),
        ([[1, 2], [3, np.inf]], ("counts", 1, 1)),
        ([[1, 2], [3]], ("counts",)),
        ([[1, 2]], ("counts",)),
        ([[0, 0], [0, 0]], ("counts",)),
    ],
)
def test_bad_counts_are_refused_by_place(matrix, path):
    with pytest.raises(InputError) as refusal:
        Counts.from_matrix(matrix)
    assert refusal.value.path == path


@pytest.mark.parametrize("state", [-1, 3, "A", 0.5])
def test_a_bad_state_is_refused_by_place(state):
    with pytest.raises(InputError) as refusal:
        Trajectories.from_lists([[0], [1, state]], size=3)
    assert refusal.value.path == ("trajectories", 1, 1)


def test_simulation_is_seeded_and_follows_the_matrix():
    matrix = paper_chain(4, np.random.default_rng(0))
    data = simulate(matrix, 500, customers=200, seed=7)
    assert (data.states == simulate(matrix, 500, customers=200, seed=7).states).all()
    counts = data.counts.to_sparse().toarray()
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(matrix, abs=0.02)
    assert simulate([[0, 1], [1, 0]], 3, start=1).states.tolist() == [1, 0, 1, 0]


def test_simulation_refuses_a_row_that_is_no_distribution():
    with pytest.raises(InputError, match="Row 1"):
        simulate([[0.5, 0.5], [0.5, 0.4]], 3)


@pytest.mark.parametrize("seed", range(20))
def test_no_group_has_fewer_exits_than_the_proved_floor(seed):
    matrix = np.random.default_rng(seed).poisson(1 + seed % 4, (6, 6))
    sides = (np.arange(1, 63)[:, None] >> np.arange(6)) % 2 == 1
    fewest = min(matrix[inside][:, ~inside].sum() for inside in sides)
    assert fewest / 3 - 1 <= fewest_exits(Counts.from_matrix(matrix)) <= fewest


def test_groups_report_their_true_exits_and_include_a_planted_clique():
    rng = np.random.default_rng(0)
    matrix = rng.poisson(2.0, (15, 15)).astype(float)
    clique = [3, 8, 9, 12]
    matrix[clique] = 0
    matrix[np.ix_(clique, clique)] = 5
    matrix[8, 0] = 1
    counts = Counts.from_matrix(matrix)
    for groups in (tight_groups(counts, 40), level_sets(counts, rng.random(15), 1000)):
        assert len(groups) > 0
        for index in range(len(groups)):
            inside = np.isin(np.arange(15), groups.members(index))
            assert groups.exits[index] == matrix[inside][:, ~inside].sum()
    rare = tight_groups(counts, 1)
    assert {frozenset(rare.members(k).tolist()) for k in range(len(rare))} == {frozenset(clique)}
