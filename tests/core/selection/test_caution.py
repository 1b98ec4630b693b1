import numpy as np
import pytest

from solver_core import Constraints, InputError, revenue_against_caution, select_brands

# The dearest brand has few, loyal buyers, so its share is the least certain.
COUNTS = [[190, 6, 4], [6, 100, 94], [4, 94, 302]]
PRICES = [5, 4, 1]
ONE = Constraints(max_brands=1)


def test_every_point_is_the_selection_at_its_radius_and_the_change_is_bracketed():
    curve = revenue_against_caution(
        [COUNTS], PRICES, constraints=ONE, radius=1, cautions=[0.01, 0, 0.005]
    )
    assert curve.status == "converged"
    for point in curve.points:
        alone = select_brands(
            [COUNTS], PRICES, constraints=ONE, radius=point.caution, certify=False
        )
        assert point.radii == (point.caution,)
        assert point.selected == alone.selected
        assert point.worst_case_revenue == pytest.approx(alone.worst_case_revenue, abs=1e-5)
        assert point.non_robust_revenue == pytest.approx(
            alone.non_robust.worst_case_revenue, abs=1e-5
        )
    (change,) = curve.changes
    assert (change.before.selected, change.after.selected) == ((0,), (1,))
    assert change.after.caution - change.before.caution == pytest.approx(0.005 / 32)


def test_the_default_curve_falls_from_nominal_through_the_answer(random_problem):
    problem = random_problem(2, 6, steps=300)
    answer = problem.select(certify=False)
    curve = revenue_against_caution(
        problem.segments, problem.prices, **problem.arguments(), certify=False
    )
    points = {point.caution: point for point in curve.points}
    assert points[0].worst_case_revenue == pytest.approx(answer.non_robust.nominal_revenue)
    assert points[1].selected == answer.selected
    assert points[1].worst_case_revenue == pytest.approx(answer.worst_case_revenue, abs=1e-5)
    assert points[1].radii == tuple(segment.calibration.radius for segment in answer.segments)
    assert np.all(np.diff([point.worst_case_revenue for point in curve.points]) < 0)


def test_out_of_time_there_are_no_half_solved_points():
    curve = revenue_against_caution([COUNTS], PRICES, constraints=ONE, time_limit=0)
    assert (curve.points, curve.status) == ((), "time_limit")


def test_a_negative_caution_is_refused():
    with pytest.raises(InputError) as caught:
        revenue_against_caution([COUNTS], PRICES, cautions=[1, -1])
    assert caught.value.path == ("cautions", 1)


def test_the_curve_carries_the_warnings_of_the_selection():
    problem = [[[50, 5, 1], [5, 50, 0], [0, 0, 3]]], [1, 2, 3]
    limit = Constraints(max_brands=2)
    codes = {
        warning.code for warning in revenue_against_caution(*problem, constraints=limit).warnings
    }
    assert codes >= {"state_never_left", "smoothed", "no_customer_correction"}
