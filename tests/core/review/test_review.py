from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_shops import needs_market
from solver_core import (
    Constraints,
    Correction,
    InputError,
    Trajectories,
    review_range,
    worst_case_expectation,
)
from solver_core.review.bounds.ceiling import Risk
from solver_core.review.bounds.track_record import Record
from solver_core.review.forecast.products import forecasts
from solver_core.review.log.sales import Sales

PRICES = np.array([4.0, 4.0, 3.0, 3.0])
TWO = Constraints(max_brands=2)
MARKET = needs_market(np.random.default_rng(0), 3000, [0, 0, 1, 1], np.array([30, 27, 24, 19.0]))


@pytest.fixture(scope="module")
def review():
    return review_range(MARKET, PRICES, constraints=TWO, substitution=0.8)


def codes(found):
    return {warning.code for warning in found.warnings}


def test_with_two_needs_and_room_for_two_it_keeps_one_for_each(review):
    assert review.selected == (0, 2)
    assert [(each.substitution, each.selected) for each in review.sensitivity][::3] == [
        (0, (0, 1)),
        (0.8, (0, 2)),
    ]
    top = review.against_top_sellers
    assert (top.selected, top.added, top.dropped) == ((0, 1), (2,), (1,))
    assert top.gain > 0


def test_the_tables_add_up(review):
    dropped = [brand for brand in review.brands if not brand.selected]
    assert sum(brand.lost_sales for brand in dropped) == pytest.approx(
        review.full_range_sales - review.expected_sales
    )
    assert sum(brand.moved_sales for brand in dropped) == pytest.approx(
        sum(brand.gained_sales for brand in review.brands)
    )
    assert [brand.moves_to[0].brand for brand in dropped] == [0, 2]
    assert {brand.delisting_order for brand in dropped} == {1, 2}
    assert [point.expected_sales for point in review.range_curve][1::2] == pytest.approx(
        [review.expected_sales, review.full_range_sales]
    )
    margin = review.sales_margin
    parts = np.hypot(margin.noise, margin.drift) + margin.decay + margin.substitution
    assert review.expected_sales - review.floor_sales == pytest.approx(parts)
    histories = [set(row) for row in np.split(MARKET.states, MARKET.starts[1:-1])]
    assert review.brands[1].buyers == sum(1 in row for row in histories)
    assert review.brands[1].exclusive_buyers == histories.count({1})


def test_a_given_range_earns_its_real_money_even_for_a_brand_only_bought_beside_others():
    rng = np.random.default_rng(1)
    spend = np.zeros((len(MARKET.states), 5))
    spend[np.arange(len(spend)), MARKET.states] = rng.uniform(1, 9, len(spend))
    spend[::50, 4] = 7
    margins = np.array([0.5, 0.1, 0.2, 0.3, 1])
    found = review_range(
        replace(MARKET, size=5), spend, offered=[1, 4], margins=margins, horizon_days=30
    )
    profit = spend[:, [1, 4]] @ margins[[1, 4]]
    assert found.selected == (1, 4)
    assert found.expected_per_purchase == pytest.approx(profit.mean(), rel=0.1)
    assert found.expected_sales == pytest.approx(profit.sum() * 30 / 182, rel=0.1)
    assert found.brands[4].sales == pytest.approx(spend[:, 4].sum())


def test_a_kept_brand_would_lose_what_the_range_sells_less_without_it(review):
    without = review_range(MARKET, PRICES, offered=[0], substitution=0.8)
    kept = review.brands[2]
    assert kept.lost_sales == pytest.approx(review.expected_sales - without.expected_sales)
    assert kept.gained_sales > 0


def test_the_worst_case_is_the_papers_under_the_range():
    found = review_range(MARKET, PRICES, constraints=TWO)
    trips = np.bincount(MARKET.states)
    earned = np.array([brand.horizon_sales * brand.selected for brand in found.brands])
    worth = earned / found.horizon_purchases / (trips / trips.sum())
    direct = worst_case_expectation(MARKET, -worth, turnover=True)
    assert found.margin.worst_case == pytest.approx(-direct.worst_case, rel=1e-6)
    assert found.margin.certified == pytest.approx(-direct.certified_bound, rel=1e-4)
    assert found.margin.certified <= found.margin.worst_case


def test_the_oldest_date_of_the_record_is_the_review_of_a_log_with_no_record():
    asked = {"constraints": TWO, "substitution": 0.8}
    past = review_range(MARKET, PRICES, **asked).track_record[0]
    sales = Sales.check(MARKET.only(MARKET.times < past.day), PRICES)
    (alone,) = forecasts(sales, [(int(past.day), past.horizon_days)], {})
    assert past.expected_sales / (1 - past.expected_loss_share) == pytest.approx(alone.ahead.sum())


def test_a_collapse_in_the_log_shows_in_the_track_record_and_moves_todays_bounds():
    states = np.where((MARKET.times > 140) & (MARKET.states == 0), 3, MARKET.states)
    steady = review_range(MARKET, PRICES, constraints=TWO, horizon_days=30)
    shaken = review_range(replace(MARKET, states=states), PRICES, constraints=TWO, horizon_days=30)
    assert not steady.warnings
    assert [past.day for past in shaken.track_record] == [62, 92, 122, 152]
    assert [past.held_in_total for past in shaken.track_record][:3] == [True, True, False]
    assert [past.ceiling_held for past in shaken.track_record][:3] == [True, True, False]
    assert shaken.track_record[:2] == steady.track_record[:2]  # they knew nothing of what came
    assert (steady.correction.loss_factor, steady.correction.floor_shift) == (1, 0)
    uncorrected = review_range(
        replace(MARKET, states=states),
        PRICES,
        constraints=TWO,
        horizon_days=30,
        correction=Correction(),
    )
    assert shaken.floor_sales < 0.99 * uncorrected.floor_sales
    assert shaken.loss_ceiling_share > 1.01 * uncorrected.loss_ceiling_share
    sold = PRICES[states] * (MARKET.times >= 122) * (MARKET.times < 152)
    assert shaken.track_record[2].actual_sales == pytest.approx(sold[states < 2].sum())
    assert shaken.track_record[2].actual_loss_share == pytest.approx(
        sold[states > 1].sum() / sold.sum()
    )


def after(*real_losses, variance=0.0):
    """The correction after cuts that were each forecast to cost 1%."""
    record = Record(0.95)
    for real in real_losses:
        record.add_loss(np.array(Risk(100, 1, variance, variance, variance, 0, 0, 0)), real)
    return record.correction


def test_the_record_moves_the_loss_by_its_formula_and_only_beyond_chance():
    assert after(0.02).loss_factor == pytest.approx(2 ** (1 / 2))
    assert after(0.9).loss_factor == pytest.approx(10 ** (1 / 2))
    assert after(0.008, 0.008, 0.008).loss_factor == pytest.approx(0.8 ** (3 / 4))
    assert after(0.02, variance=1.0).loss_factor == 1
    assert after(0.02, variance=1.0).ceiling_error == pytest.approx(np.log(2) / np.sqrt(2))


def test_a_ceiling_that_keeps_failing_is_not_given_and_nothing_is_cut():
    assert after(0.02, 0.1, 0.01).ceiling_error > 0
    failing = after(0.02, 0.1, 0.9)
    assert failing.ceiling_error is None
    found = review_range(MARKET, PRICES, max_loss_share=0.5, correction=failing)
    assert (found.selected, codes(found)) == ((0, 1, 2, 3), {"no_ceiling"})
    assert review_range(MARKET, PRICES, keep_share=0.5, correction=failing).loss_ceiling_share == 1


def test_a_floor_of_nothing_is_no_success():
    found = review_range(MARKET, PRICES, constraints=Constraints(max_brands=0))
    assert found.track_record
    assert not any(past.held_in_total or past.ceiling_held for past in found.track_record)


def test_a_share_to_keep_counts_only_what_is_on_sale():
    states = np.where((MARKET.times > 100) & (MARKET.states == 0), 1, MARKET.states)
    found = review_range(replace(MARKET, states=states), PRICES, keep_share=0.7)
    assert found.selected == (1, 2)
    assert review_range(MARKET, PRICES, keep_share=0.7).selected == (0, 1, 2)


@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_limit_on_the_loss_delists_as_many_as_it_allows(rate):
    market = needs_market(np.random.default_rng(2), 2000, np.arange(24) % 3, 0.8 ** np.arange(24))
    asked = {"histories": market, "spend": np.ones(24), "substitution": rate, "certify": False}
    found = review_range(**asked, max_loss_share=0.05)
    smaller = review_range(**asked, constraints=Constraints(max_brands=len(found.selected) - 1))
    assert 0 < found.loss_ceiling_share <= 0.05 < smaller.loss_ceiling_share
    assert all(past.loss_ceiling_share <= 0.05 for past in found.track_record)
    barred = review_range(**asked, max_loss_share=0.05, constraints=Constraints(excluded=[0]))
    assert "loss_limit_exceeded" in codes(barred)


def test_customers_of_one_trip_move_by_share_and_still_have_a_worst_case():
    singles = replace(MARKET, starts=np.arange(len(MARKET.states) + 1))
    found = review_range(singles, np.ones(4), offered=[0, 1], substitution=1)
    ahead = np.array([brand.horizon_sales for brand in found.brands])
    assert found.brands[3].moved_sales == pytest.approx(
        ahead[3] * ahead[:2].sum() / ahead[:3].sum()
    )
    assert codes(found) == {"no_switches"}
    assert not any(brand.moves_to for brand in found.brands)  # that would only name the largest
    assert 0 < found.margin.certified <= found.margin.worst_case < found.expected_per_purchase


def test_with_no_time_it_still_answers_and_says_so():
    found = review_range(MARKET, PRICES, constraints=TWO, time_limit=0)
    unhurried = review_range(MARKET, PRICES, constraints=TWO)
    assert (found.status, codes(found)) == ("time_limit", {"review_unfinished"})
    for name in ("track_record", "floor_sales", "loss_ceiling_share"):
        assert getattr(found, name) == getattr(unhurried, name)


@pytest.mark.parametrize(
    ("changes", "path"),
    [
        ({"histories": Trajectories(MARKET.states, MARKET.starts, 4)}, ("histories",)),
        ({"histories": replace(MARKET, times=MARKET.times / 100)}, ("histories",)),
        ({"spend": np.ones((3, 4))}, ("spend",)),
        ({"spend": -PRICES}, ("spend",)),
        ({"horizon_days": 365}, ("horizon_days",)),
        ({"substitution": [0, 60, 0, 0]}, ("substitution", 1)),
        ({"margins": 25}, ("margins",)),
        ({"offered": [9]}, ("offered", 0)),
        ({"offered": [0], "constraints": TWO}, ("offered",)),
        ({"margins": 1e-320}, ("margins",)),
        ({"spend": PRICES * 1e-310}, ("spend",)),
        ({"keep_share": 80}, ("keep_share",)),
        ({"keep_share": 0.5, "max_loss_share": 0.1}, ("max_loss_share",)),
        ({"keep_share": 0.5, "offered": [0]}, ("offered",)),
        ({"life": {0: "dead"}}, ("life", 0)),
        ({"constraints": Constraints(required=[0, 1], max_brands=1)}, ("constraints",)),
        ({"totals": "year"}, ("totals",)),
        ({"subcategories": ["a"]}, ("subcategories",)),
        ({"correction": Correction(floor_shift=-1)}, ("correction", "floor_shift")),
        ({"histories": replace(MARKET, times=MARKET.times * 1000)}, ("histories",)),
        ({"radius": 0.1}, ("radius",)),
    ],
)
def test_what_cannot_be_reviewed_is_refused_at_its_place(changes, path):
    with pytest.raises(InputError) as refusal:
        review_range(**{"histories": MARKET, "spend": PRICES} | changes)
    assert refusal.value.path == path


def test_a_higher_confidence_widens_both_bounds():
    usual, surer = (
        review_range(MARKET, PRICES, constraints=TWO, confidence=c) for c in (0.9, 0.99)
    )
    assert surer.floor_sales < usual.floor_sales < usual.expected_sales == surer.expected_sales
    assert surer.loss_ceiling_share > usual.loss_ceiling_share > usual.expected_loss_share


def dated(days, states):
    """The trips, dealt out to 300 customers."""
    customers = np.random.default_rng(0).integers(300, size=len(days))
    order, starts = np.lexsort((days, customers)), np.append(0, np.bincount(customers).cumsum())
    return Trajectories(states[order], starts, 4, days[order].astype(float))


@pytest.mark.parametrize("step", [7, 30])
def test_a_log_dated_by_the_week_or_month_covers_its_last_one_too(step):
    trips = np.arange(8 * step * 20)
    coarse = dated(trips // (20 * step) * step, trips % 4)
    found = review_range(coarse, np.ones(4), offered=[0, 1], horizon_days=10)
    assert found.log_days == 8 * step
    assert 80 < found.floor_sales < found.expected_sales == pytest.approx(100, rel=0.02)
    assert not found.warnings


def test_a_given_range_whose_brand_has_just_vanished_is_not_promised_its_sales():
    days = np.repeat(np.arange(120), 60)
    states = np.random.default_rng(0).choice(4, len(days), p=[0.4, 0.3, 0.2, 0.1])
    states[(states == 2) & (days >= 105)] = 0
    found = review_range(dated(days, states), np.ones(4), offered=[2, 3], horizon_days=30)
    assert 0.05 < found.floor_sales / (30 * 60) < 0.1  # all that is left


def test_a_shopper_who_moves_spends_no_more_and_earns_the_other_brands_margin():
    pair = replace(MARKET, states=MARKET.states % 2, size=2)
    cheap = review_range(pair, [1, 10], offered=[1], substitution=1, margins=[0.5, 0.1]).brands[0]
    assert cheap.moved_sales == pytest.approx(cheap.horizon_sales * 0.1 / 0.5)


def test_shoppers_stay_within_a_subcategory_which_names_where_they_go():
    singles = replace(MARKET, starts=np.arange(len(MARKET.states) + 1))
    asked = {"offered": [0, 2], "substitution": 0.5, "subcategories": ["a", "b", "b", "b"]}
    brands = review_range(singles, np.ones(4), **asked).brands
    ahead = [brand.horizon_sales for brand in brands]
    (move,) = brands[1].moves_to
    assert move.brand == 2
    assert move.sales == pytest.approx(0.5 * ahead[1] * ahead[2] / (ahead[2] + ahead[3]))
    assert (brands[1].moved_sales, brands[0].gained_sales) == pytest.approx((move.sales, 0))


def test_switches_that_only_follow_market_shares_name_no_destination():
    market = needs_market(np.random.default_rng(0), 3000, np.zeros(30, int), 0.8 ** np.arange(30))
    found = review_range(market, np.ones(30), keep_share=0.5, substitution=0.5, certify=False)
    assert not any(brand.moves_to for brand in found.brands if not brand.selected)


@pytest.mark.parametrize("dated_on", [0, 14, 27])
def test_monthly_totals_are_not_trips_whichever_day_dates_them(dated_on):
    edges = (
        np.arange("2023-09", "2024-04", dtype="datetime64[M]").astype("datetime64[D]").astype(int)
    )
    a_day = np.array([40.0, 30, 20, 10])
    totals = Trajectories(
        np.tile(np.arange(4), 6), np.arange(25), 4, np.repeat(edges[:-1] + dated_on, 4) * 1.0
    )
    spend = np.kron(np.diff(edges)[:, None], np.diag(a_day))
    found = review_range(totals, spend, keep_share=0.75, totals="month")
    assert (found.selected, found.log_days) == ((0, 1, 2), 182)
    assert found.expected_sales == pytest.approx(91 * 90, rel=0.01)
    assert found.expected_loss_share == pytest.approx(0.1, rel=0.02)
    assert 0.8 * found.expected_sales < found.floor_sales
    assert (found.margin, found.calibration, codes(found)) == (None, None, {"no_worst_case"})
    assert [week.full_range_sales for week in found.history] == pytest.approx([700] * 26)
