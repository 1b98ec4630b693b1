import pickle
from dataclasses import replace

import numpy as np
import pytest

from solver_core import (
    Budget,
    ConflictError,
    Constraints,
    InputError,
    LinearLimit,
    Trajectories,
    select_brands,
)
from solver_core.chains.long_run import stationary_distribution

EVEN = np.full((4, 4), 25)
THREE_SEGMENTS = [
    [
        [7, 0, 2, 0, 8, 0, 1, 4],
        [1, 17, 1, 1, 0, 1, 1, 0],
        [2, 1, 17, 1, 1, 3, 1, 6],
        [5, 0, 1, 44, 0, 2, 3, 14],
        [0, 0, 4, 8, 78, 8, 0, 6],
        [4, 0, 3, 8, 7, 59, 0, 4],
        [0, 3, 2, 0, 0, 2, 1, 0],
        [3, 1, 2, 8, 10, 9, 1, 24],
    ],
    [
        [6, 4, 3, 3, 1, 0, 0, 0],
        [1, 20, 3, 0, 1, 4, 2, 0],
        [1, 3, 36, 3, 1, 0, 1, 2],
        [2, 0, 1, 7, 0, 2, 1, 10],
        [1, 1, 1, 3, 22, 0, 0, 0],
        [5, 2, 1, 0, 0, 3, 1, 1],
        [0, 2, 2, 0, 2, 0, 2, 0],
        [1, 0, 0, 7, 1, 4, 0, 20],
    ],
    [
        [98, 14, 5, 10, 14, 15, 17, 5],
        [6, 177, 9, 7, 2, 10, 4, 9],
        [0, 1, 9, 3, 3, 23, 3, 4],
        [19, 5, 1, 106, 24, 11, 11, 1],
        [22, 4, 5, 10, 6, 5, 9, 12],
        [15, 14, 7, 9, 9, 6, 12, 15],
        [17, 5, 4, 9, 13, 7, 4, 1],
        [1, 5, 6, 23, 2, 10, 0, 7],
    ],
]


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize(
    ("radius", "selected", "revenue", "scale"),
    [
        *((1e-4, (1, 2, 4, 5), 3.6105812, scale) for scale in (1, 1e9, 1e-9)),
        *((0.02, (1, 4, 5, 7), 2.4227921, scale) for scale in (1, 1e9, 1e-9)),
        (0.05, (1, 4, 5, 7), 1.6905484, 1),
    ],
)
def test_known_case_at_any_scale(radius, selected, revenue, scale):
    costs = np.array([8, 9, 17, 14, 11, 15, 25, 17])
    result = select_brands(
        THREE_SEGMENTS,
        scale * np.array([8, 10, 7, 4, 4, 6, 10, 6]),
        weights=[5, 3, 2],
        constraints=Constraints(budget=Budget(costs / scale, 52 / scale)),
        radius=radius,
        certify=False,
    )
    assert result.selected == selected
    assert result.worst_case_revenue / scale == pytest.approx(revenue, abs=1e-5)
    assert result.non_robust.selected == (1, 2, 4, 5)
    assert result.status == "converged"
    assert result.gap < 1e-6


@pytest.mark.parametrize("method", ["markov", "iid", "wasserstein", "saa"])
@pytest.mark.parametrize(("seed", "brands"), [(1, 5), (2, 7), (5, 9)])
def test_equals_enumeration(random_problem, method, seed, brands):
    problem = random_problem(seed, brands)
    options = {"method": method, "radius": 0.1 if method == "wasserstein" else 0.03}
    result = problem.select(certify=False, **options)
    revenues = {tuple(np.flatnonzero(x)): problem.revenue(x, **options) for x in problem.feasible()}
    assert result.worst_case_revenue == pytest.approx(max(revenues.values()), abs=1e-5)
    assert revenues[result.selected] == pytest.approx(result.worst_case_revenue, abs=1e-5)
    assert result.revenue_ceiling == pytest.approx(result.worst_case_revenue, abs=1e-5)
    plain = result.non_robust
    assert revenues[plain.selected] == pytest.approx(plain.worst_case_revenue, abs=1e-5)
    nominal = max(
        problem.revenue(x, "nominal", method=method, radius=0) for x in problem.feasible()
    )
    assert plain.nominal_revenue == pytest.approx(nominal)


@pytest.mark.parametrize("method", ["markov", "iid", "wasserstein"])
@pytest.mark.parametrize(("seed", "radius"), [(1, 0.01), (2, 0.1), (4, 0.3)])
def test_the_tree_agrees_with_the_integer_programs(
    random_problem, monkeypatch, method, seed, radius
):
    problem = random_problem(seed, 10)
    options = {"method": method, "radius": radius, "certify": False}
    monkeypatch.setattr("solver_core.selection.master._TRIALS_BEFORE_THE_TREE", 10**6)
    by_programs = problem.select(**options)
    monkeypatch.setattr("solver_core.selection.master._TRIALS_BEFORE_THE_TREE", 0)
    by_tree = problem.select(**options)
    assert (by_tree.selected, by_tree.status) == (by_programs.selected, "converged")
    assert by_tree.worst_case_revenue == pytest.approx(by_programs.worst_case_revenue, abs=1e-5)
    assert by_tree.revenue_ceiling == pytest.approx(by_tree.worst_case_revenue, abs=1e-5)


def test_segments_add_up_and_their_chains_attain_the_revenue(random_problem):
    problem = random_problem(4, 6, segments=3, steps=3000)
    result = problem.select(certify=True, segment_names=["a", "b", "c"])
    earnings = problem.prices * np.isin(range(6), result.selected)
    assert [segment.name for segment in result.segments] == ["a", "b", "c"]
    for segment in result.segments:
        shares = stationary_distribution(segment.worst_case_chain.to_sparse())
        assert shares @ earnings == pytest.approx(segment.worst_case_revenue)
        assert segment.calibration.guarantee == "simultaneous"
    for field in ("certified_revenue", "worst_case_revenue", "nominal_revenue"):
        parts = [getattr(segment, field) for segment in result.segments]
        assert problem.weights @ parts == pytest.approx(getattr(result, field))
    assert (
        0 < result.certified_revenue - 1e-12 <= result.worst_case_revenue <= result.revenue_ceiling
    )


def test_default_weights_are_purchases_or_else_transitions():
    few = Trajectories.from_lists([[0, 1, 0, 1, 0, 0, 1]])
    many = Trajectories.from_lists([[0, 1], [1, 0], [1]])
    for segments, weights in [
        ([few, many], [7 / 12, 5 / 12]),
        ([few, many.counts], [3 / 4, 1 / 4]),
    ]:
        result = select_brands(segments, [1, 2], radius=0.01)
        assert [segment.weight for segment in result.segments] == pytest.approx(weights)


def test_without_constraints_everything_that_does_not_lose_is_offered():
    result = select_brands([EVEN], [1, 0, -1, 3], radius=0.01)
    assert result.selected == (0, 1, 3)
    assert "no_constraints" in codes(result)


def test_a_budget_too_small_for_any_brand_selects_nothing():
    rules = Constraints(budget=Budget([5, 5, 5, 5], 4))
    result = select_brands([EVEN], [1, 2, 3, 4], constraints=rules)
    assert (result.selected, result.worst_case_revenue, result.gap) == ((), 0, 0)
    assert "nothing_selected" in codes(result)


@pytest.mark.parametrize(("brands", "method"), [(6, "markov"), (6, "iid"), (20, "saa")])
def test_equal_brands_tie_to_the_earliest(brands, method):
    rules = Constraints(max_brands=3, excluded=[1])
    counts = np.full((brands, brands), 30)
    result = select_brands([counts], np.ones(brands), constraints=rules, method=method, radius=0.01)
    assert result.selected == (0, 2, 3)


def test_equal_worst_cases_tie_to_the_higher_nominal_revenue():
    # The last brand is never left, so whatever leaves it out has a worst case of nothing.
    counts = [[5, 5, 5, 1], [5, 5, 5, 0], [5, 5, 5, 0], [0, 0, 0, 0]]
    rules = Constraints(max_brands=1, excluded=[3])
    result = select_brands([counts], [1, 3, 2, 1], constraints=rules, radius=0.01)
    assert result.selected == (1,)
    assert result.worst_case_revenue == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("costs", "limit", "selected"),
    [
        ([0.1, 0.2, 0.31, 0.4], 0.3, (0, 1)),
        ([1, 1, 2, 1e9], 1e9 + 1, (1, 3)),
        ([1, 1, 1, 1 + 1e-9], 1, (2,)),
    ],
)
def test_budgets_hold_exactly(costs, limit, selected):
    rules = Constraints(budget=Budget(costs, limit))
    assert select_brands([EVEN], [1, 2, 3, 9], constraints=rules, radius=0).selected == selected


def test_many_selections_that_all_promise_nothing_are_not_tried_one_by_one():
    counts = np.zeros((40, 40))
    counts[:25, :25], counts[0, 25:] = 50, 1  # fifteen brands are never left
    rules = Constraints(max_brands=10)
    result = select_brands(
        [counts], np.arange(40, 0, -1), constraints=rules, radius=0.01, max_iterations=60
    )
    assert (result.status, result.selected) == ("converged", result.non_robust.selected)
    assert result.revenue_ceiling == pytest.approx(0, abs=1e-5)


def test_a_huge_price_that_cannot_be_had_does_not_blur_the_rest():
    rules = Constraints(max_brands=2, required=[0], at_most_one_of=[[0, 3]])
    result = select_brands([EVEN], [1e-9, 2e-9, 2.001e-9, 1e9], constraints=rules, radius=0.01)
    assert result.selected == (0, 2)


@pytest.mark.parametrize(
    ("rules", "places"),
    [
        (Constraints(min_brands=5, max_brands=9), [("min_brands",)]),
        (Constraints(min_brands=3, max_brands=2, required=[0]), [("max_brands",), ("min_brands",)]),
        (Constraints(required=[0, 1], excluded=[3, 1]), [("required", 1), ("excluded", 1)]),
        (
            Constraints(required=[0, 2, 3], budget=Budget([1, 1, 5, 6], 10), max_brands=3),
            [("budget",), ("required", 1), ("required", 2)],
        ),
        (
            Constraints(min_brands=3, at_most_one_of=[[0, 1], [2, 3]]),
            [("min_brands",), ("at_most_one_of", 0), ("at_most_one_of", 1)],
        ),
        (Constraints(max_brands=2, linear=[LinearLimit([0] * 4, -1e-9)]), [("linear", 0)]),
    ],
)
def test_conflicts_are_named_and_nothing_else(rules, places):
    with pytest.raises(ConflictError, match="No selection meets") as caught:
        select_brands([EVEN], [1, 2, 3, 4], constraints=rules)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.conflicts == tuple(("constraints", *place) for place in places)


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"segments": []}, ("segments",)),
        ({"segments": EVEN}, ("segments", 0, "counts")),
        ({"segments": [EVEN, np.ones((3, 3))]}, ("segments", 1)),
        ({"segments": [EVEN, -EVEN]}, ("segments", 1, "counts", 0, 0)),
        ({"prices": [1, np.nan, 1, 1]}, ("prices", 1)),
        ({"weights": [-1]}, ("weights", 0)),
        ({"weights": [0]}, ("weights",)),
        ({"segment_names": ["a", "b"]}, ("segment_names",)),
        ({"constraints": Constraints(max_brands=1.5)}, ("constraints", "max_brands")),
        ({"constraints": Constraints(required=[0, -1])}, ("constraints", "required", 1)),
        ({"constraints": Constraints(at_most_one_of=[0, 1])}, ("constraints", "at_most_one_of", 0)),
        ({"constraints": Constraints(budget=Budget([1], 1))}, ("constraints", "budget", "costs")),
    ],
)
def test_bad_input_is_placed(change, path):
    with pytest.raises(InputError) as caught:
        select_brands(**{"segments": [EVEN], "prices": [1, 2, 3, 4]} | change)
    assert caught.value.path == path


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"monitor": lambda progress: True}, "time_limit"),
        ({"max_iterations": 1}, "iteration_limit"),
    ],
)
def test_a_limit_returns_a_feasible_selection_and_a_true_ceiling(random_problem, limit, status):
    problem = random_problem(5, 10)
    best = problem.select(radius=0.03, certify=False)
    result = problem.select(radius=0.03, certify=False, **limit)
    assert result.status == status
    assert "search_unfinished" in codes(result)
    assert problem.allows(np.isin(range(10), result.selected))
    assert result.revenue_ceiling >= best.worst_case_revenue - 1e-9


def test_progress_is_in_revenue(random_problem, monkeypatch):
    monkeypatch.setattr("solver_core.control._SECONDS_BETWEEN_REPORTS", 0)
    seen = []
    result = random_problem(5, 10).select(radius=0.03, certify=False, monitor=seen.append)
    assert seen[-1].best_value == pytest.approx(result.worst_case_revenue)


def test_segments_sent_to_other_processes_give_the_same_answer(random_problem):
    sent = []

    def far_away(function, items):
        for item in items:
            sent.append(function)
            remote, argument = pickle.loads(pickle.dumps((function, item)))
            yield pickle.loads(pickle.dumps(remote(argument)))

    problem = random_problem(3, 8, segments=3, steps=2000)
    here, there = problem.select(), problem.select(parallel_map=far_away)
    assert len(sent) >= 6
    assert vars(replace(here, segments=())) == vars(replace(there, segments=()))


def test_warnings_name_their_segment():
    never_left = [[5, 5, 1], [5, 5, 0], [0, 0, 0]]
    result = select_brands(
        [np.full((3, 3), 40), never_left],
        [1, 2, 3],
        constraints=Constraints(excluded=[2]),
        segment_names=["old", "young"],
        labels="ABZ",
        radius=0.01,
    )
    assert any('"young"' in w.message and '"Z"' in w.message for w in result.warnings)
