from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.assumption_tests import TRIALS, Market, rejection_rate
from solver_core import Trajectories
from solver_core.chains.counts import Counts
from solver_core.diagnostics import markov_tests
from solver_core.diagnostics.contingency import Tables, independence

SPARSE = Market("sparse", 40, 1, 600)
MIXED = Market("customers differ", 4, 80, 30, customers_differ=True)


def test_full_tables_give_pearsons_test():
    table = np.array([[300, 210, 95], [280, 240, 120], [150, 100, 70]])
    found, expected = (
        markov_tests.independent_purchases(Counts.from_matrix(table)),
        stats.chi2_contingency(table),
    )
    assert (found.statistic, found.degrees_of_freedom) == pytest.approx((expected.statistic, 4))
    assert found.p_value == pytest.approx(expected.pvalue, rel=0.01)

    matrix = np.array([[0.5, 0.35, 0.15], [0.45, 0.35, 0.2], [0.45, 0.35, 0.2]])
    found = markov_tests.fit_to_chain(Counts.from_matrix(table), matrix)
    statistic = stats.chisquare(table, matrix * table.sum(axis=1)[:, None], axis=1).statistic.sum()
    assert found.statistic == pytest.approx(statistic)
    assert found.p_value == pytest.approx(stats.chi2.sf(statistic, 6), rel=0.01)


def test_sparse_table_is_referred_to_its_moments_under_permutation():
    rng = np.random.default_rng(0)
    rows, columns = rng.integers(6, size=30), rng.integers(7, size=30)
    found = independence(Tables.tally(np.zeros_like(rows), rows, columns), least_expected=1e-9)
    margins = np.bincount(rows), np.bincount(columns)
    expected = np.outer(*margins) / 30
    drawn = stats.random_table(*margins, seed=rng).rvs(100_000)
    statistics = ((drawn - expected) ** 2 / expected).sum(axis=(1, 2))
    scale = statistics.var() / statistics.mean()
    tail = stats.gamma.sf(found.statistic, statistics.mean() / scale, scale=scale)
    assert found.p_value == pytest.approx(tail, abs=0.005)


@pytest.mark.parametrize("test", TRIALS)
def test_false_alarms_are_rare_in_sparse_tables(test):
    assert rejection_rate(test, SPARSE, 0, draws=150) <= 0.1


@pytest.mark.parametrize("test", ["stable_over_time", "alike_across_segments", "fit_to_model"])
def test_false_alarms_are_rare_when_customers_differ(test):
    assert rejection_rate(test, MIXED, 0, draws=100) <= 0.12


def test_counts_alone_mistake_differing_customers_for_differing_segments():
    rng = np.random.default_rng(0)
    pairs = [[MIXED.draw(rng).counts, MIXED.draw(rng).counts] for _ in range(60)]
    assert (
        np.mean([markov_tests.alike_across_segments(pair).p_value < 0.05 for pair in pairs]) > 0.2
    )


@pytest.mark.parametrize("test", TRIALS)
def test_a_real_departure_is_found(test):
    assert rejection_rate(test, Market("ample", 5, 200, 30), 0.3, draws=10) == 1


def test_calendar_time_shows_a_change_that_no_single_history_does():
    rng, market = np.random.default_rng(0), Market("short", 3, 150, 9)
    data = markov_tests.pooled([market.draw(rng, loyalty=0.1), market.draw(rng, loyalty=0.7)])
    dated = replace(data, times=np.arange(len(data.states), dtype=float))
    assert markov_tests.stable_over_time(data).p_value > 0.05
    assert markov_tests.stable_over_time(dated).p_value < 1e-9


def test_too_little_data_is_not_tested():
    data = Trajectories.from_lists([[0, 1, None, 1, 0], [1, 1]])
    assert markov_tests.first_order(data) is None
    assert markov_tests.stable_over_time(data) is None
    assert markov_tests.independent_purchases(data.counts) is None
