from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_shops import needs_market
from solver_core import Constraints, InputError, Trajectories, review_range, worst_case_expectation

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
    margin = review.margin
    parts = (
        np.linalg.norm([margin.sample, margin.noise, margin.drift])
        + margin.decay
        + margin.substitution
    )
    assert review.expected_per_purchase - review.floor_per_purchase == pytest.approx(parts)
    assert margin.certified <= margin.worst_case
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


def test_the_sample_part_is_the_papers_worst_case_under_the_range():
    found = review_range(MARKET, PRICES, constraints=TWO)
    trips = np.bincount(MARKET.states)
    earned = np.array([brand.horizon_sales * brand.selected for brand in found.brands])
    worth = earned / found.horizon_purchases / (trips / trips.sum())
    direct = worst_case_expectation(MARKET, -worth, turnover=True)
    assert found.margin.worst_case == pytest.approx(-direct.worst_case, rel=1e-6)
    assert found.margin.certified == pytest.approx(-direct.certified_bound, rel=1e-4)
    assert found.floor_per_purchase < found.margin.certified


def test_the_track_record_is_the_review_of_the_log_as_it_was(review):
    past = review.track_record[-1]
    known = MARKET.times < past.day
    starts = np.append(0, np.bincount(MARKET.customers[known]).cumsum())
    then = review_range(
        Trajectories(MARKET.states[known], starts, 4, MARKET.times[known]),
        PRICES,
        constraints=TWO,
        substitution=0.8,
        horizon_days=past.horizon_days,
    )
    for figure in ("expected_sales", "floor_sales", "expected_loss_share", "loss_ceiling_share"):
        assert getattr(past, figure) == pytest.approx(getattr(then, figure))
    assert past.floor_per_purchase >= then.floor_per_purchase - 1e-9


def test_a_collapse_in_the_log_shows_in_the_track_record():
    states = np.where((MARKET.times > 140) & (MARKET.states == 0), 3, MARKET.states)
    steady = review_range(MARKET, PRICES, constraints=TWO, horizon_days=30)
    shaken = review_range(replace(MARKET, states=states), PRICES, constraints=TWO, horizon_days=30)
    assert not steady.warnings
    assert [past.day for past in shaken.track_record] == [62, 92, 122, 152]
    assert [past.held_in_total for past in shaken.track_record][:3] == [True, True, False]
    assert [past.ceiling_held for past in shaken.track_record][:3] == [True, True, False]
    assert shaken.track_record[:2] == steady.track_record[:2]  # they knew nothing of what came
    assert "poor_track_record" in codes(shaken)
    sold = PRICES[states] * (MARKET.times >= 122) * (MARKET.times < 152)
    assert shaken.track_record[2].actual_sales == pytest.approx(sold[states < 2].sum())
    assert shaken.track_record[2].actual_loss_share == pytest.approx(
        sold[states > 1].sum() / sold.sum()
    )


def test_a_floor_of_nothing_is_no_success():
    found = review_range(MARKET, PRICES, constraints=Constraints(max_brands=0))
    assert found.track_record
    assert not any(
        past.held or past.held_in_total or past.ceiling_held for past in found.track_record
    )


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
    assert 0 < found.margin.certified <= found.margin.worst_case < found.expected_per_purchase


def test_with_no_time_it_still_answers_and_says_so():
    found = review_range(MARKET, PRICES, constraints=TWO, time_limit=0)
    assert (found.status, found.track_record) == ("time_limit", ())
    assert "review_unfinished" in codes(found)
    assert 0 < found.floor_sales < found.expected_sales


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
    assert 0.05 < found.floor_per_purchase < 0.1  # all that is left
    assert {"poor_track_record", "brands_gone"} <= codes(found)


def test_a_shopper_who_moves_spends_no_more_and_earns_the_other_brands_margin():
    pair = replace(MARKET, states=MARKET.states % 2, size=2)
    cheap = review_range(pair, [1, 10], offered=[1], substitution=1, margins=[0.5, 0.1]).brands[0]
    assert cheap.moved_sales == pytest.approx(cheap.horizon_sales * 0.1 / 0.5)
