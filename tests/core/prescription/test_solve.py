import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from solver_core import (
    ConflictError,
    InputError,
    LinearLimit,
    Piece,
    StateLoss,
    choose_candidate,
    optimise_decision,
    worst_case_expectation,
)

COUNTS = np.array([[62, 30, 4], [28, 140, 27], [6, 25, 43]])
SHARES = COUNTS.sum(axis=1) / COUNTS.sum()
DEMAND = np.array([20.0, 50.0, 90.0])
METHODS = ["markov", "iid", "wasserstein", "saa"]
FAST = {"radius": 0.02, "certify": False}


def newsvendor(money=1.0, stock=1.0):
    """Too much costs 2 a unit and too little 3."""
    return [
        StateLoss(
            [Piece([2 * money / stock], -2 * money * d), Piece([-3 * money / stock], 3 * money * d)]
        )
        for d in DEMAND
    ]


def bowls(centres, matrix):
    return [StateLoss([Piece(-2 * matrix @ c, c @ matrix @ c)], matrix) for c in centres]


def least_over_a_line(loss, **options):
    def worst(x):
        return worst_case_expectation(COUNTS, loss(x), **options).worst_case

    return minimize_scalar(worst, bracket=(0, 50, 150), method="golden", tol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_the_best_candidate_is_that_of_enumeration(method):
    losses = np.random.default_rng(1).normal(size=(40, 3))
    worst = [
        worst_case_expectation(COUNTS, row, method=method, **FAST).worst_case for row in losses
    ]
    result = choose_candidate(COUNTS, losses, method=method, **FAST)
    assert result.decision == np.argmin(worst)
    assert result.worst_case == pytest.approx(min(worst), abs=1e-6)
    assert result.loss_floor == pytest.approx(result.worst_case, abs=1e-6)
    assert result.iterations < 10


@pytest.mark.parametrize("search", ["cutting_planes", "direct_search"])
@pytest.mark.parametrize("box", [(0, 1e9), (-1e15, 1e12), (0, 1e40)])
@pytest.mark.parametrize("shape", ["quadratic", "kinked"])
def test_the_width_of_the_box_does_not_move_the_optimum(shape, box, search):
    loss, at = bowls(DEMAND[:, None], np.eye(1)), lambda x: (x - DEMAND) ** 2
    if shape == "kinked":
        loss, at = newsvendor(), lambda x: np.maximum(2 * (x - DEMAND), 3 * (DEMAND - x))
    best = least_over_a_line(at, **FAST).fun
    result = optimise_decision(COUNTS, loss, [box], search=search, **FAST)
    assert (result.status, result.worst_case) == ("converged", pytest.approx(best, rel=1e-4))
    assert result.loss_floor is None or result.loss_floor <= best * (1 + 1e-6)


@pytest.mark.parametrize("centre", [0.0, 5.1])
def test_a_loss_that_vanishes_at_its_optimum_converges(centre):
    result = optimise_decision(COUNTS, bowls([[centre]] * np.ones((3, 1)), np.eye(1)), [(-7, 1e9)])
    assert result.status == "converged"
    assert result.decision == pytest.approx([centre], abs=1e-4)


def test_equal_candidates_tie_to_the_first_and_the_choice_is_certified():
    result = choose_candidate(COUNTS, [[9, 9, 9], [1, 2, 3], [1, 2, 3]], certify=True)
    assert result.decision == 1
    assert result.calibration.guarantee == "simultaneous"
    assert result.nominal < result.worst_case <= result.certified_bound


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("radius", [0.01, 0.3])
def test_newsvendor_by_cutting_planes_direct_search_and_a_line_search(method, radius):
    def loss(x):
        return np.maximum(2 * (x - DEMAND), 3 * (DEMAND - x))

    options = {"method": method, "radius": radius, "certify": False}
    reference = least_over_a_line(loss, **options)
    planes = optimise_decision(COUNTS, newsvendor(), [(0, 150)], **options)
    direct = optimise_decision(COUNTS, loss, [(0, 150)], **options)
    assert (planes.search, direct.search) == ("cutting_planes", "direct_search")
    for result in (planes, direct):
        assert result.status == "converged"
        assert result.worst_case == pytest.approx(reference.fun, abs=1e-4)
        assert result.decision[0] == pytest.approx(reference.x, abs=0.1)
    assert planes.loss_floor == pytest.approx(planes.worst_case, abs=1e-4)
    assert direct.loss_floor is None


@pytest.mark.parametrize(("money", "stock"), [(1e9, 1), (1e-9, 1), (1, 1e9), (1e9, 1e-9)])
@pytest.mark.parametrize("search", ["cutting_planes", "direct_search"])
def test_units_do_not_matter(money, stock, search):
    options = {"radius": 0.3, "certify": False}
    plain = optimise_decision(COUNTS, newsvendor(), [(0, 150)], **options)
    scaled = optimise_decision(
        COUNTS, newsvendor(money, stock), [(0, 150 * stock)], search=search, **options
    )
    assert scaled.worst_case / money == pytest.approx(plain.worst_case, rel=1e-6)


@pytest.mark.parametrize("bounds", [(0, None), (None, None), (-1e9, 1e9)])
def test_open_or_very_wide_bounds_change_nothing(bounds):
    plain = optimise_decision(COUNTS, newsvendor(), [(0, 150)], **FAST)
    wide = optimise_decision(COUNTS, newsvendor(), [bounds], **FAST)
    assert wide.worst_case == pytest.approx(plain.worst_case, rel=1e-6)


@pytest.mark.parametrize("search", ["cutting_planes", "direct_search"])
def test_a_loss_that_falls_without_end_is_refused(search):
    loss = [StateLoss([Piece([1, -1 - state])]) for state in range(3)]
    with pytest.raises(InputError, match="an upper bound") as caught:
        optimise_decision(COUNTS, loss, [(0, 1), (0, None)], search=search, **FAST)
    assert caught.value.path == ("bounds", 1, 1)


def test_a_loss_bounded_only_by_its_worst_case_is_solved():
    loss = [StateLoss([Piece([slope])]) for slope in (1, -0.1, -1.2)]
    assert SHARES @ [1, -0.1, -1.2] < 0
    assert optimise_decision(COUNTS, loss, [(0, None)], **FAST).decision[0] == 0


def test_a_quadratic_on_a_plane_has_its_closed_form():
    rng = np.random.default_rng(0)
    root, centres = rng.normal(size=(12, 12)), rng.normal(size=(3, 12))
    matrix, ones = root @ root.T + np.eye(12), np.ones(12)
    pull = np.linalg.solve(matrix, ones)
    expected = SHARES @ centres + pull * (1 - SHARES @ centres @ ones) / pull.sum()
    plane = [LinearLimit(ones, 1), LinearLimit(-ones, -1)]
    result = optimise_decision(
        COUNTS, bowls(centres, matrix), [(-9, 9)] * 12, linear=plane, method="saa"
    )
    assert result.status == "converged"
    assert result.decision == pytest.approx(expected, abs=1e-5)
    assert result.loss_floor == pytest.approx(result.worst_case, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_both_searches_agree_on_a_robust_quadratic_with_an_equation(seed):
    centres = np.random.default_rng(seed).normal(size=(3, 3))
    plane = [LinearLimit([1, 2, 1], 1), LinearLimit([-1, -2, -1], -1)]
    planes, direct = (
        optimise_decision(
            COUNTS,
            bowls(centres, np.diag([1.0, 2, 3])),
            [(-2, 2)] * 3,
            linear=plane,
            search=search,
            **FAST,
        )
        for search in ("cutting_planes", "direct_search")
    )
    assert direct.decision @ [1, 2, 1] == pytest.approx(1)
    assert direct.worst_case == pytest.approx(planes.worst_case, rel=1e-5)
    assert planes.loss_floor <= direct.worst_case + 1e-9


@pytest.mark.parametrize(
    "hill", [StateLoss(quadratic=[[-1]]), StateLoss([Piece([1]), Piece([-1])], take="min")]
)
def test_a_non_convex_loss_is_searched_locally_and_says_so(hill):
    with pytest.raises(InputError, match="not convex in state 0"):
        optimise_decision(COUNTS, [hill] * 3, [(-1, 3)], search="cutting_planes")
    for start, end in [(-0.9, -1), (1, 3)]:
        result = optimise_decision(COUNTS, [hill] * 3, [(-1, 3)], start=[start], **FAST)
        assert result.decision[0] == pytest.approx(end, abs=1e-5)
        assert "local_optimum" in [notice.code for notice in result.warnings]


def test_the_extreme_barrier_keeps_a_function_where_it_is_defined():
    def loss(x):
        assert 0 <= x[0] <= 9
        return np.inf if x[0] > 6 else -np.sqrt(x[0]) * DEMAND

    assert optimise_decision(COUNTS, loss, [(0, 9)], **FAST).decision[0] == pytest.approx(6)
    with pytest.raises(InputError, match="infinite"):
        optimise_decision(COUNTS, loss, [(0, 9)], start=[7], **FAST)


def test_conflicting_bounds_and_constraints_are_named():
    rules = [LinearLimit([1, 0], 5), LinearLimit([-1, -1], -3)]
    with pytest.raises(ConflictError) as caught:
        optimise_decision(COUNTS, lambda x: DEMAND, [(0, 1), (0, 1)], linear=rules)
    assert caught.value.conflicts == (("bounds", 0, 1), ("bounds", 1, 1), ("linear", 1))


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"bounds": [(2, 1)]}, ("bounds", 0)),
        ({"bounds": [(np.nan, 1)]}, ("bounds", 0, 0)),
        ({"bounds": (0, 1)}, ("bounds", 0)),
        ({"loss": newsvendor()[:2]}, ("loss",)),
        ({"loss": [StateLoss([Piece([1, 2])])] * 3}, ("loss", 0, "pieces", 0, "slopes")),
        ({"loss": [StateLoss(quadratic=[[1], [2]])] * 3}, ("loss", 0, "quadratic")),
        ({"loss": [StateLoss(quadratic=[[1e150]])] * 3, "bounds": [(0, 1e150)]}, ("loss",)),
        ({"loss": lambda x: [0, np.nan, 0]}, ("loss", 1)),
        ({"start": [200]}, ("start",)),
        ({"search": "genetic"}, ("search",)),
    ],
)
def test_bad_input_is_placed(change, path):
    with pytest.raises(InputError) as caught:
        optimise_decision(COUNTS, **{"loss": newsvendor(), "bounds": [(0, 150)]} | change)
    assert caught.value.path == path


@pytest.mark.parametrize("search", ["cutting_planes", "direct_search"])
def test_out_of_time_the_start_is_returned(search):
    result = optimise_decision(COUNTS, newsvendor(), [(0, 150)], search=search, time_limit=0)
    assert (result.decision[0], result.status, result.loss_floor) == (75, "time_limit", None)
