import math

import numpy as np
import pytest
from scipy import sparse

from benchmarks.assumption_tests import Market, interval_coverage
from benchmarks.instances import panel
from solver_core import InputError, Trajectories, analyse_chain, worst_case_expectation
from solver_core.diagnostics import analysis


def test_interval_approaches_the_closed_form_for_two_states():
    leave, back, total = 0.1, 0.3, 1e8
    share = back / (leave + back)
    counts = total * np.array([[share], [1 - share]]) * [[1 - leave, leave], [back, 1 - back]]
    deviation = math.sqrt(share * (1 - share) * (2 - leave - back) / (leave + back) / total)
    interval = analyse_chain(counts).intervals[0]
    ends = (interval.lower - share) / deviation, (interval.upper - share) / deviation
    assert ends == pytest.approx((-1.96, 1.96), abs=0.005)


def test_intervals_cover_when_customers_differ_only_if_they_are_told_apart():
    market = Market("tastes", 3, 60, 30, tastes_differ=True)
    corrected, from_counts = interval_coverage(market, draws=60)
    assert corrected >= 0.9
    assert from_counts < 0.8


@pytest.mark.parametrize("flip", [0.4, 0.01, 1e-9])
def test_mixing_time_of_a_coin(flip):
    mixing = analyse_chain(1e12 * np.array([[1 - flip, flip], [flip, 1 - flip]])).mixing
    steps = math.ceil(math.log(0.5) / math.log1p(-2 * flip))
    assert mixing.exact
    assert mixing.steps == pytest.approx(steps, rel=1e-6)


def test_mixing_time_of_a_large_chain_is_a_lower_bound():
    size = 512
    states = np.arange(size)
    targets = np.concatenate([2 * states, 2 * states + 1]) % size
    shift_register = sparse.csr_array((np.full(2 * size, 1e6), (np.tile(states, 2), targets)))
    # Nine shifts forget the start; after eight, half of the states are still out of reach.
    mixing = analyse_chain(shift_register, time_limit=0.5).mixing
    assert (mixing.steps, mixing.exact) == (9, False)


@pytest.mark.parametrize(("lengths", "period"), [((4, 6), 2), ((3, 9), 3), ((3, 4), 1)])
def test_period_of_two_loops_through_one_state(lengths, period):
    counts, first = np.zeros((sum(lengths) - 1,) * 2), 1
    for length in lengths:
        loop = [0, *range(first, first + length - 1)]
        counts[loop, np.roll(loop, -1)] = 50
        first += length - 1
    found = analyse_chain(counts)
    assert found.period == period
    assert (found.mixing is None) == (period > 1)


@pytest.mark.parametrize(
    "histories", [[[0, 1, 0, 1, 2]], [[0, 1, 2]], [[0, 1]], [[0, 2], [1, 3]], [[0, 0, 1]]]
)
def test_period_and_mixing_time_describe_the_chain_that_restarts_at_a_dead_end(histories):
    found = analyse_chain(Trajectories.from_lists(histories))
    counts = found.counts.to_sparse().toarray()
    counts[counts.sum(axis=1) == 0] = counts.sum(axis=1)
    returns = [steps for steps in range(1, 9) if np.linalg.matrix_power(counts, steps)[0, 0]]
    assert found.period == math.gcd(*returns)
    periodic = any(notice.code == "periodic" for notice in found.warnings)
    assert periodic == (found.mixing is None) == (found.period > 1)


def test_a_plain_matrix_is_no_model():
    with pytest.raises(InputError, match=r"Model\("):
        analyse_chain(np.ones((2, 2)), model=np.eye(2))


def test_intervals_hold_the_exact_worst_cases_and_little_more():
    data = panel(50, 150, 4, np.random.default_rng(0))
    found = analyse_chain(data)
    for interval in found.intervals:
        indicator = np.eye(data.size)[interval.state]
        low, high = (
            worst_case_expectation(data, sign * indicator, confidence=0.975, certify=False)
            for sign in (-1, 1)
        )
        share = found.stationary_distribution[interval.state]
        lower, upper = min(-low.worst_case, share), max(high.worst_case, share)
        assert -1e-6 <= interval.upper - upper <= 0.01 * (upper - lower)
        assert -1e-6 <= lower - interval.lower <= 0.01 * (upper - lower)


def test_intervals_go_to_the_most_bought_of_the_states_with_no_long_run_share(monkeypatch):
    monkeypatch.setattr(analysis, "_MOST_INTERVALS", 3)
    counts = np.diag([1.0, 2, 30, 40, 5])
    counts[:4, 4] = 1
    assert [each.state for each in analyse_chain(counts).intervals] == [2, 3, 4]
