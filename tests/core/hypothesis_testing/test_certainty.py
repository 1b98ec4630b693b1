"""Customers who differ, and whether the data at hand settles the question."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.hypothesis_errors import run_test
from benchmarks.real_customers import rivals
from solver_core import Trajectories, simulate

LOYAL, FICKLE = np.array([[0.8, 0.2], [0.2, 0.8]]), np.full((2, 2), 0.5)


def mixed_panel():
    """A third of the customers hardly ever switch, and the rest always choose afresh."""
    kinds = (np.array([[0.98, 0.02], [0.02, 0.98]]), 100), (FICKLE, 200)
    states = [simulate(chain, 29, customers=count, seed=count).states for chain, count in kinds]
    return Trajectories(np.concatenate(states), np.arange(301) * 30, 2)


def test_the_bound_holds_for_customers_who_differ():
    panel, rng = mixed_panel(), np.random.default_rng(0)
    pooled, others = rivals(panel)
    pair = pooled, others["a fifth more loyal"]
    found = [run_test(pair, panel.take(rng.integers(300, size=60))) for _ in range(150)]
    wrong = np.array([each.decision == "second" for each in found])
    as_if_alike = run_test(pair, simulate(pooled, 29, customers=60)).error_bound
    assert 2 * as_if_alike < wrong.mean() < np.median([each.error_bound for each in found])
    assert np.mean(wrong & [each.conclusive for each in found]) <= 0.05


def test_the_transitions_needed_of_such_customers_meet_the_target():
    panel = mixed_panel()
    pooled, others = rivals(panel)
    pair = pooled, others["a tenth more loyal"]
    once = run_test(pair, panel)
    times = once.transitions_needed / panel.counts.total
    assert once.design_effect > 5
    assert once.error_bound**times == pytest.approx(0.05, rel=1e-2)
    twice = run_test(pair, panel.take(np.tile(np.arange(300), 2)))
    assert twice.transitions_needed == pytest.approx(once.transitions_needed, rel=0.01)


def test_customers_who_are_alike_keep_chernoffs_bound():
    panels = (simulate(LOYAL, 10, customers=40, seed=seed) for seed in range(40))
    assert np.mean([run_test((LOYAL, FICKLE), each).design_effect == 1 for each in panels]) >= 0.9
    assert run_test((LOYAL, FICKLE), simulate(LOYAL, 50)).design_effect is None


@pytest.mark.parametrize(
    ("counts", "decision", "conclusive", "said"),
    [
        ([[30, 10], [10, 50]], "loyal", True, 'clearly nearer to "{}"'),
        ([[33, 17], [17, 33]], "fickle", False, 'It leans to "{}"'),
        ([[3, 0], [0, 0]], "loyal", False, "does not settle"),
        ([[10, 90], [90, 10]], "fickle", True, "clearly nearer"),
    ],
)
def test_the_verdict_is_about_this_data_in_either_order(counts, decision, conclusive, said):
    for names in (["loyal", "fickle"], ["fickle", "loyal"]):
        found = run_test([{"loyal": LOYAL, "fickle": FICKLE}[name] for name in names], counts)
        assert (names[found.decision == "second"], found.conclusive) == (decision, conclusive)
        assert said.format(found.decision) in found.verdict


@pytest.mark.parametrize("steps", [8, 20, 60])
@pytest.mark.parametrize("rare", [0.2, 0.005])
def test_a_truth_as_near_to_both_is_seldom_called_for_either(steps, rare):
    """Exactly, over every number of switches. Neither model is true."""
    pair = np.array([[1 - rare, rare], [rare, 1 - rare]]), FICKLE
    ratios = np.log(pair[0][0] / 0.5)
    truth = optimize.brentq(lambda chance: ratios @ [1 - chance, chance], 0, 1)
    called = {"first": 0, "second": 0}
    for switches in range(steps + 1):
        found = run_test(pair, [[steps - switches, switches], [0, 0]])
        called[found.decision] += found.conclusive * stats.binom.pmf(switches, steps, truth)
    assert max(called.values()) <= 0.05


def test_a_forbidden_switch_that_is_missing_by_luck_settles_nothing():
    pair = np.array([[1, 0], [0.2, 0.8]]), np.array([[0.98, 0.02], [0.2, 0.8]])
    for stays in range(10, 400, 30):
        found = run_test(pair, [[stays, 0], [2, 8]])
        assert found.conclusive == (0.98**stays < 0.025)


def test_the_verdict_says_when_it_is_customers_that_are_lacking():
    states = np.append(simulate(LOYAL, 999).states, np.zeros(1000, np.int64))
    found = run_test((LOYAL, FICKLE), Trajectories(states, np.array([0, 1000, 2000]), 2))
    assert not found.conclusive
    assert "only 2 customers" in found.verdict
