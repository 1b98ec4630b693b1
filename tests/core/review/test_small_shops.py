"""Shops whose future is known. `benchmarks.small_shops` runs a hundred seeds of each."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_shops import AWKWARD_SHOPS, SHOPS, Shop, simulated_coverage
from solver_core import Constraints, Trajectories, review_range

LAUNCH, WITHDRAWAL = (
    SHOPS["a launch 28 days ago is the best seller"],
    SHOPS["the top brand went 56 days ago"],
)


def codes(review):
    return {warning.code for warning in review.warnings}


def today(shop, seed=0, **asked):
    """With no time, a review has its range and its bounds, but no proof."""
    return shop.review(seed, time_limit=0, **asked)


@pytest.mark.parametrize("name", SHOPS)
def test_the_bounds_hold_and_are_close_enough_to_use(name):
    outcomes = [today(SHOPS[name], seed) for seed in range(6)]
    reviews = [each.review for each in outcomes]
    sales = np.array([each.sales for each in outcomes])
    assert np.sum([each.held for each in outcomes], axis=0).min() >= 5
    assert np.mean([each.floor_sales for each in reviews] / sales) > 0.65
    assert np.mean(sales / [each.expected_sales for each in reviews]) == pytest.approx(1, abs=0.15)
    assert np.mean([each.loss_ceiling_share / each.expected_loss_share for each in reviews]) < 2.2


@pytest.mark.parametrize("name", AWKWARD_SHOPS)
def test_floor_and_ceiling_hold_where_the_log_cannot_say_what_comes(name):
    outcome = today(AWKWARD_SHOPS[name])
    assert outcome.held == (True, True)
    assert outcome.review.floor_sales > 0.4 * outcome.sales or "wide_margin" in codes(
        outcome.review
    )


def test_a_steady_shop_gets_a_narrow_margin_and_no_warning():
    review = SHOPS["steady"].review(0).review
    assert 0.85 < review.floor_sales / review.expected_sales < 0.9
    assert not review.warnings
    assert {brand.life for brand in review.brands} == {"established"}


def test_a_launch_is_kept_named_and_judged_on_its_own_time():
    outcome = LAUNCH.review(0)
    launch = outcome.review.brands[7]
    assert (launch.selected, launch.life, launch.first_sold, launch.last_sold) == (
        True,
        "new",
        337,
        364,
    )
    assert 0.7 < launch.horizon_sales / outcome.future[7] < 1.05
    assert (
        LAUNCH.review(0, life={7: "established"}).review.brands[7].horizon_sales
        < launch.horizon_sales / 2
    )


def test_nothing_moves_to_a_brand_that_is_gone_unless_it_is_said_to_be_back():
    review = WITHDRAWAL.review(0, substitution=0.6).review
    assert (review.brands[0].life, review.brands[0].selected) == ("gone", False)
    given = WITHDRAWAL.review(0, substitution=0.6, constraints=None, offered=[0, 1]).review
    assert given.brands[0].gained_sales == given.brands[0].horizon_sales == 0
    back = WITHDRAWAL.review(0, life={0: "established"}).review
    assert back.brands[0].delisting_order == 8
    assert "brands_gone" not in codes(back)


def test_the_buyers_of_a_brand_that_is_said_to_be_gone_are_not_counted_on():
    outcome = SHOPS["steady"].review(0, life={0: "gone"})
    assert outcome.review.full_range_sales == pytest.approx(outcome.future[1:].sum(), rel=0.08)


def test_the_margin_grows_with_the_horizon():
    shop = SHOPS["prices fall 15% a year, 91 days ahead"]
    reviews = [today(replace(shop, horizon=days)).review for days in (91, 182, 364)]
    assert np.diff([each.floor_sales / each.expected_sales for each in reviews]).max() < -0.01


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("a month is missing", "gap_in_log"),
        ("the first four months are sparse", "pace_changed"),
        ("trips halved 60 days ago", "pace_changed"),
        ("two years, and January's sale is next", "season_ahead"),
    ],
)
def test_what_moved_the_forecast_is_named(name, code):
    assert code in codes(SHOPS[name].review(0).review)


def test_last_years_season_chooses_the_range():
    assert {6, 7} <= set(
        SHOPS["the same, with the sale on two small brands"].review(0).review.selected
    )


def test_a_log_that_ends_at_its_peak_is_not_promised_that_pace():
    outcome = today(AWKWARD_SHOPS["the log ends at its yearly peak"])
    assert 0.5 * outcome.sales < outcome.review.floor_sales < outcome.sales


def test_the_floor_allows_for_last_years_holiday():
    outcome = today(AWKWARD_SHOPS["shut for 18 days of the horizon, as last year"])
    assert outcome.review.floor_sales < outcome.sales < 0.85 * outcome.review.expected_sales


def test_last_years_horizon_missing_from_the_log_is_no_season():
    shop = Shop(lambda day, _: (day < -370) | (day >= -330), days=500, horizon=28)
    outcome = today(shop)
    assert outcome.review.selected == (0, 1, 2, 3)
    assert outcome.review.expected_sales == pytest.approx(outcome.sales, rel=0.15)
    assert outcome.review.floor_sales > 0.8 * outcome.review.expected_sales


def test_a_category_out_of_season_is_said_to_be():
    assert "out_of_season" in codes(
        Shop(lambda day, _: 1 + 30 * (abs(day + 90) < 30), trips=2).review(0).review
    )


@pytest.mark.parametrize("days", [365, 420])
def test_a_line_that_came_and_went_in_last_years_horizon_is_kept(days):
    shop = replace(AWKWARD_SHOPS["a line came and went in last year's horizon"], days=days)
    outcome = today(shop, constraints=None, max_loss_share=0.1)
    assert 7 in outcome.review.selected
    assert outcome.held[1]


def test_a_launch_of_two_days_ago_is_kept():
    review = today(AWKWARD_SHOPS["a launch 2 days ago is the best seller"]).review
    assert (review.brands[7].life, review.brands[7].selected) == ("new", True)


def test_the_floor_allows_for_a_collapse_too_recent_for_the_forecast_to_follow():
    shop = Shop(lambda day, _: np.where(day < -8, 1, 0.3))
    outcomes = [today(shop, seed) for seed in range(20)]
    assert sum(each.held[0] for each in outcomes) >= 18
    assert np.mean([each.sales / each.review.expected_sales for each in outcomes]) < 0.5


def test_a_floor_that_keeps_failing_is_not_given():
    def falling(day, _):  # on the first day of each period, and more steeply each time
        return np.array([1, 0.7, 0.25, 0.01])[np.clip(day // 28 + 4, 0, 3)]

    review = today(Shop(falling, horizon=28, days=300, trips=200)).review
    assert [past.held_in_total for past in review.track_record[-3:]] == [False] * 3
    assert (review.floor_sales, review.correction.floor_shift) == (0, None)
    assert "no_floor" in codes(review)


def test_a_weekend_shops_log_counts_whole_weeks():
    assert SHOPS["open at weekends, four weeks"].review(0).review.log_days == 28


def test_a_brand_that_one_steady_account_makes_the_top_seller_is_kept():
    histories, spend, _ = SHOPS["steady"].draw(0)
    orders = np.arange(0.0, 365, 7)
    joined = Trajectories(
        np.append(histories.states, np.full(len(orders), 7)),
        np.append(histories.starts, len(spend) + len(orders)),
        8,
        np.append(histories.times, orders),
    )
    spend = np.vstack([spend, np.tile(500 * np.eye(8)[7], (len(orders), 1))])
    review = review_range(joined, spend, constraints=Constraints(max_brands=4))
    assert review.brands[7].delisting_order == 8


def test_the_floor_holds_for_shoppers_who_substitute():
    assert simulated_coverage(10) >= 0.9
