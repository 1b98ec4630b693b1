import numpy as np
import pytest
from scipy import stats

from benchmarks import redraws
from solver_core import Budget, Constraints, choose_candidate, select_brands, worst_case_expectation

TIED = redraws.tied_brands(6)
SAMPLE = TIED.draw(np.random.default_rng(0))
CLEAR = [6, 1, 1, 1, 1, 1]


def quantile(calibration, total):
    return np.sqrt(2 * calibration.uncorrected_radius * total)


def allowed_for(data, prices, constraints):
    found = select_brands(
        [data], prices, constraints=constraints, guarantee="selective", certify=False
    )
    steps = len(SAMPLE[0].states) + 1000 if data is SAMPLE[0] else data.total
    return quantile(found.segments[0].calibration, steps)


@pytest.mark.parametrize("data", [SAMPLE[0], SAMPLE[0].counts], ids=["histories", "counts"])
@pytest.mark.parametrize(
    "rules", [Constraints(max_brands=1), Constraints(budget=Budget([2] * 6, 2))]
)
def test_a_clear_choice_costs_little_and_a_tie_costs_the_best_of_six(data, rules):
    assert allowed_for(data, CLEAR, rules) == pytest.approx(stats.norm.ppf(0.95), abs=0.05)
    assert allowed_for(data, TIED.prices, rules) == pytest.approx(
        stats.norm.ppf(1 - 0.05 / 6), abs=0.25
    )


def test_it_holds_among_tied_brands_where_pointwise_does_not():
    two, quick = Constraints(max_brands=2), {"tolerance": 1e-3}
    assert TIED.selection_coverage(two, 30, guarantee="selective", **quick) >= 0.86
    assert TIED.selection_coverage(two, 30, guarantee="pointwise", **quick) <= 0.75


def test_for_one_loss_it_is_pointwise():
    one, other = (
        worst_case_expectation(SAMPLE[0], CLEAR, guarantee=kind)
        for kind in ("selective", "pointwise")
    )
    assert one.worst_case == pytest.approx(other.worst_case)


def test_candidates_get_a_bound_between_pointwise_and_simultaneous():
    kinds = "pointwise", "selective", "simultaneous"
    found = [choose_candidate(SAMPLE[0], -np.eye(6), guarantee=kind).worst_case for kind in kinds]
    assert found[0] < found[1] < found[2]


def test_a_long_search_ends_near_the_exact_answer():
    population = redraws.tied_brands(210, customers=3000, spread=30)
    segments, rules = population.draw(np.random.default_rng(0)), Constraints(max_brands=70)
    found = select_brands(
        segments, population.prices, constraints=rules, guarantee="selective", certify=False
    )
    margin = found.nominal_revenue - found.worst_case_revenue
    assert (found.status, len(found.selected)) == ("converged", 70)
    assert found.revenue_ceiling - found.worst_case_revenue <= 0.17 * margin
    assert found.worst_case_revenue >= found.non_robust.worst_case_revenue


def test_ten_of_thirty_ties_cost_what_the_best_ten_of_thirty_normals_gain():
    noise = np.sort(np.random.default_rng(0).normal(size=(20_000, 30)), axis=1)
    luck = (noise[:, -10:].sum(axis=1) - 10 * noise.mean(axis=1)) / np.sqrt(10 * 20 / 30)
    population, rng = redraws.tied_brands(30), np.random.default_rng(0)
    options = {"constraints": Constraints(max_brands=10), "certify": False}
    allowed = []
    for (data,) in (population.draw(rng) for _ in range(5)):
        found = select_brands([data], population.prices, guarantee="selective", **options)
        allowed.append(quantile(found.segments[0].calibration, len(data.states) + 1000))
    assert np.median(allowed) == pytest.approx(np.quantile(luck, 0.95), abs=0.25)
