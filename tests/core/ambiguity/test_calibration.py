import numpy as np
import pytest
from scipy import stats

from benchmarks import coverage
from solver_core import InputError, Trajectories, simulate, worst_case_expectation
from solver_core.ambiguity.build import build_ambiguity
from solver_core.ambiguity.radii import Aim
from solver_core.options import Settings

COUNTS = np.array([[70, 16, 6], [17, 45, 8], [5, 9, 21]])
LOSS = [0, 1, 3]


def codes(found):
    return {warning.code for warning in found.warnings}


def panel(loyalties, steps, seed):
    """Customers who each favour one of three brands, as strongly as their loyalty says."""
    rng = np.random.default_rng(seed)
    histories = []
    for loyalty in loyalties:
        taste = loyalty * np.eye(3)[rng.integers(3)] + (1 - loyalty) / 3
        histories.append(rng.choice(3, steps, p=taste).tolist())
    return Trajectories.from_lists(histories, 3)


@pytest.mark.parametrize(
    ("options", "budget"),
    [
        ({}, stats.norm.ppf(0.95) ** 2 / 2),
        ({"guarantee": "simultaneous", "confidence": 0.9}, stats.chi2.ppf(0.9, 2) / 2),
        ({"guarantee": "consistent"}, 3),
    ],
)
def test_a_guarantee_gives_its_radius(options, budget):
    found = worst_case_expectation(COUNTS, LOSS, **options)
    assert found.radius * COUNTS.sum() == pytest.approx(budget)
    assert found.worst_case == pytest.approx(
        worst_case_expectation(COUNTS, LOSS, radius=found.radius).worst_case, rel=1e-12
    )
    assert codes(found) == {"no_customer_correction"}


def test_segments_share_the_confidence_of_an_optimised_decision():
    radius = build_ambiguity(COUNTS, Settings(), Aim(chosen=True, parts=4)).calibration.radius
    assert radius * COUNTS.sum() == pytest.approx(stats.chi2.ppf(0.95**0.25, 2) / 2)


@pytest.mark.parametrize("steps", [20, 100_000])
def test_the_finite_sample_radius_is_the_regret_of_predicting_step_by_step(steps):
    data = simulate(COUNTS / COUNTS.sum(axis=1, keepdims=True), steps)
    seen, log_mixture = np.zeros((3, 3)), 0.0
    for here, there in zip(data.states, data.states[1:], strict=False):
        log_mixture += np.log((seen[here, there] + 0.5) / (seen[here].sum() + 1.5))
        seen[here, there] += 1
    log_best = -sum(row.sum() * stats.entropy(row) for row in seen if row.any())
    found = worst_case_expectation(data, LOSS, guarantee="finite_sample")
    assert found.radius * steps == pytest.approx(log_best - log_mixture + np.log(20))
    assert found.calibration.assumptions == ()


@pytest.mark.parametrize(("size", "loyalty"), [(5, 0.0), (10, 0.8)])
def test_pointwise_bounds_hold_about_as_often_as_stated(size, loyalty):
    assert 0.925 <= coverage.pointwise_coverage(size, loyalty, 100 * size, draws=600) <= 0.975


@pytest.mark.parametrize(("guarantee", "steps"), [("simultaneous", 500), ("finite_sample", 20)])
def test_bounds_on_an_optimised_selection_hold(guarantee, steps):
    assert coverage.selection_coverage(5, 0.7, steps, 60, guarantee) >= 0.95


def test_smoothing_does_not_spoil_the_coverage_of_very_loyal_customers():
    assert coverage.selection_coverage(5, 0.97, 500, 60, "simultaneous") >= 0.95


def test_the_customer_correction_restores_coverage_on_a_mixed_panel():
    data, loss = panel(np.linspace(0, 0.9, 2000), 30, seed=0), np.array([0.0, 1, 3])
    assert coverage.panel_coverage(data, loss, 100, 300, customer_correction=False) < 0.88
    assert 0.92 <= coverage.panel_coverage(data, loss, 100, 300) <= 0.98


@pytest.mark.parametrize("guarantee", ["pointwise", "simultaneous"])
def test_the_design_effect_is_one_for_like_customers_and_three_for_triplicated_ones(guarantee):
    data = simulate(COUNTS / COUNTS.sum(axis=1, keepdims=True), 20, customers=3000)
    thrice = Trajectories.from_lists(
        [[*row, None] * 3 for row in data.states.reshape(3000, -1).tolist()]
    )
    for histories, effect in ((data, 1), (thrice, 3)):
        calibration = worst_case_expectation(histories, LOSS, guarantee=guarantee).calibration
        assert calibration.design_effect == pytest.approx(effect, rel=0.1)
        assert calibration.radius / calibration.uncorrected_radius == pytest.approx(effect, rel=0.1)


def test_the_diagonal_design_effect_of_large_chains_is_near_the_exact_one(monkeypatch):
    data = panel(np.linspace(0, 0.9, 300), 30, seed=1)
    exact = build_ambiguity(data, Settings()).calibration
    monkeypatch.setattr("solver_core.ambiguity.customers._MOST_STATES_FOR_EIGENVALUES", 0)
    rough = build_ambiguity(data, Settings()).calibration
    assert exact.design_effect > 2
    assert rough.radius == pytest.approx(exact.radius, rel=0.1)


def test_selective_for_a_fixed_loss_is_pointwise_with_its_warning():
    data = panel([0.5] * 60, 10, seed=0)
    pointwise, selective = (
        worst_case_expectation(data, LOSS, guarantee=name) for name in ("pointwise", "selective")
    )
    assert selective.radius == pytest.approx(pointwise.radius)
    assert "few_customers" in codes(selective)


def test_few_customers_are_warned_of():
    assert "few_customers" in codes(worst_case_expectation(panel([0.5] * 5, 50, seed=0), LOSS))


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"radius": -1}, "radius"),
        ({"radius": float("nan")}, "radius"),
        ({"radius": 0.1, "confidence": 0.9}, "confidence"),
        ({"confidence": 95}, "confidence"),
        ({"confidence": 0.9, "guarantee": "consistent"}, "confidence"),
        ({"guarantee": "always"}, "guarantee"),
        ({"smoothing": "yes"}, "smoothing"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"labels": ["A"]}, "labels"),
    ],
)
def test_a_bad_option_is_refused_by_name(options, place):
    with pytest.raises(InputError) as refusal:
        worst_case_expectation(COUNTS, LOSS, **options)
    assert refusal.value.path == (place,)


def test_an_unknown_option_is_a_type_error():
    with pytest.raises(TypeError, match="radious"):
        worst_case_expectation(COUNTS, LOSS, radious=0.1)


def test_turning_the_customer_correction_off_is_flagged():
    found = worst_case_expectation(panel([0.5] * 50, 9, seed=0), LOSS, customer_correction=False)
    assert codes(found) == {"no_customer_correction"}
