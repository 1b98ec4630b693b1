import itertools
import math
import sys

import numpy as np
import pytest

from benchmarks.hypothesis_errors import (
    PAIRS,
    coins,
    decay_rates,
    log_likelihoods,
    measure,
    run_test,
)
from solver_core import InputError, Model, Trajectories, hypothesis_test, simulate
from solver_core.chains.long_run import stationary_distribution

LOYAL, RESTLESS = PAIRS["loyal or restless, 3 states"]
TILTS = np.linspace(0, 1, 1001)


def codes(result):
    return {notice.code for notice in result.warnings}


def random_pair(seed, size=3):
    return tuple(np.random.default_rng(seed).dirichlet(np.full(size, 0.7), (2, size)))


def blends(pair, tilts=TILTS):
    return np.array([pair[0] ** tilt * pair[1] ** (1 - tilt) for tilt in tilts])


def exact_errors(pair, start, steps, hidden=()):
    """By enumeration. The states at the `hidden` places are not observed."""
    errors = np.zeros(2)
    seen = [step not in hidden and step + 1 not in hidden for step in range(steps)]
    for rest in itertools.product(range(len(pair[0])), repeat=steps):
        chances = np.array(pair)[:, (start, *rest[:-1]), rest]
        first, second = chances[:, seen].prod(axis=1)
        errors += chances.prod(axis=1) * [first <= second, first > second]
    return errors


@pytest.mark.parametrize("seed", range(4))
def test_exponent_and_bound_follow_their_formulas(seed):
    pair = random_pair(seed)
    result = run_test(pair, Trajectories.from_lists([[0, 1, 2, 2], [2, 0], [1]], 3))
    matrices = blends(pair)
    radii = np.abs(np.linalg.eigvals(matrices)).max(axis=1)
    bounds = np.linalg.matrix_power(matrices, 3)[:, 0].sum(axis=1) * matrices[:, 2].sum(axis=1)
    assert result.error_exponent == pytest.approx(-math.log(radii.min()), rel=1e-5)
    assert result.error_bound == pytest.approx(bounds.min(), rel=1e-5)


def test_exponent_of_a_large_chain():
    first = random_pair(0, 120)[0]
    pair = first, first[::-1, ::-1]  # mirror images, so that the best tilt is a half
    radius = np.abs(np.linalg.eigvals(blends(pair, [0.5])[0])).max()
    assert run_test(pair, simulate(first, 5)).error_exponent == pytest.approx(-math.log(radius))


@pytest.mark.parametrize("seed", range(4))
def test_bound_is_above_the_exact_errors_with_zeros_and_gaps(seed):
    pair = random_pair(seed)
    pair[seed % 2][1] = [0, 0.4, 0.6]
    whole = Trajectories.from_lists([[0] * 7], 3)
    broken = Trajectories.from_lists([[0, 0, 0, None, 2, 2, 2]], 3)
    assert exact_errors(pair, 0, 6).max() <= run_test(pair, whole).error_bound < 1
    assert exact_errors(pair, 0, 6, hidden=[3]).max() <= run_test(pair, broken).error_bound < 1


def test_counts_are_taken_as_one_trajectory_only_if_they_could_be():
    pair = np.array([[0.5, 0.5], [0.9, 0.1]]), np.array([[0.5, 0.5], [0.1, 0.9]])
    single = run_test(pair, [[10, 10], [10, 5]])
    worst_start = np.linalg.matrix_power(blends(pair), 35).sum(axis=2).max(axis=1)
    assert single.error_bound == pytest.approx(worst_start.min(), rel=1e-4)
    assert "counts_taken_as_one_trajectory" in codes(single)
    # Single steps from the state on which the models agree say nothing, however many.
    pooled = run_test(pair, [[500, 500], [0, 0]])
    assert (pooled.error_bound_basis, pooled.error_bound) == ("separate_transitions", 1)


def test_transitions_needed_is_where_the_bound_meets_the_target():
    pair = coins(0.05)
    needed = run_test(pair, simulate(pair[0], 1)).transitions_needed
    short, enough = (
        max(run_test(pair, simulate(pair[0], steps, start=start)).error_bound for start in (0, 1))
        for steps in (needed - 1, needed)
    )
    assert enough <= 0.05 < short


def test_identical_models_tie():
    result = run_test((LOYAL, LOYAL), simulate(LOYAL, 50))
    assert (result.decision, result.log_likelihood_ratio) == ("second", 0)
    assert (result.error_exponent, result.transitions_needed) == (0, None)
    assert result.error_bound == pytest.approx(1)
    assert {"tie", "models_indistinguishable"} <= codes(result)


def test_shared_closed_state_counts_only_if_it_can_be_reached():
    def with_sink(matrix, leak):
        return np.block([[matrix * (1 - leak), np.full((3, 1), leak)], [np.zeros(3), 1]])

    data = Trajectories.from_lists([[0, 0, 1, 2]], 4)
    apart = run_test((with_sink(LOYAL, 0), with_sink(RESTLESS, 0)), data)
    assert apart.error_exponent == pytest.approx(0.008248337)
    leaking = run_test((with_sink(LOYAL, 0.1), with_sink(RESTLESS, 0.1)), data)
    assert (leaking.error_exponent, leaking.transitions_needed) == (0, None)


def test_models_with_no_common_cycle_never_err_for_long():
    pair = np.array([[0.0, 1], [1, 0]]), np.array([[0.0, 1], [0, 1]])
    result = run_test(pair, Trajectories.from_lists([[0, 1, 0]]))
    assert (result.error_exponent, result.transitions_needed) == (None, 2)
    assert result.error_bound == sys.float_info.min
    assert result.decision == "first"


def test_best_tilt_may_lie_at_an_end():
    pair = np.array([[1.0, 0], [1, 0]]), np.full((2, 2), 0.5)
    result = run_test(pair, Trajectories.from_lists([[0] * 11], 2))
    assert result.error_exponent == pytest.approx(math.log(2))
    assert result.error_bound == pytest.approx(0.5**10)


def test_figures_still_hold_when_time_runs_out():
    pair, data = random_pair(0), simulate(LOYAL, 9)
    hurried = hypothesis_test(data, [Model("a", pair[0]), Model("b", pair[1])], time_limit=0)
    full = run_test(pair, data)
    assert "time_limit" in codes(hurried)
    assert 0 < hurried.error_exponent <= full.error_exponent
    assert hurried.error_bound >= full.error_bound * (1 - 1e-9)


@pytest.mark.parametrize("flip", [1e-4, 1e-12, 1e-130])
def test_coins_with_different_laws_are_as_hard_to_tell_apart_as_one_likes(flip):
    pair = coins(flip)
    result = run_test(pair, simulate(pair[0], 1))
    assert [stationary_distribution(coin)[0] for coin in pair] == pytest.approx([0.75, 0.25])
    assert result.error_exponent / flip == pytest.approx(2 - math.sqrt(3), rel=1e-3)


def test_simulated_errors_stay_under_the_bound_and_decay_at_the_exponent():
    pair = PAIRS["two of the paper's chains, 10 states"]
    histories = simulate(pair[0], 6, customers=12)
    first, second = log_likelihoods(histories, *pair)
    results = [run_test(pair, histories.take([customer])) for customer in range(12)]
    assert [result.log_likelihood_ratio for result in results] == pytest.approx(first - second)
    assert [result.decision == "first" for result in results] == list(first > second)

    rows = [measure(pair, steps, draws=4000) for steps in (12, 60, 120)]
    assert rows[0].plain == pytest.approx(rows[0].weighted, rel=0.35)
    assert all(max(*row.plain, *row.weighted) <= row.bound for row in rows)
    assert decay_rates(*rows[1:]) == pytest.approx([results[0].error_exponent] * 2, rel=0.03)


@pytest.mark.parametrize("form", [list, np.array, np.ndarray.tolist])
def test_plain_matrices_are_refused_with_the_form_of_a_model(form):
    with pytest.raises(InputError, match=r"Model\(") as caught:
        hypothesis_test(np.ones((3, 3)), form(np.array([LOYAL, RESTLESS])))
    assert caught.value.path == ("models", 0)
