from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from benchmarks.range_review import needs_market, promise_of, simulated_coverage
from solver_core import Constraints, InputError, Trajectories, review_range
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.review.sales import Sales
from solver_core.review.substitution import Substitution
from solver_core.selection.earnings import Earnings, height
from solver_core.selection.problem import SelectionProblem
from solver_core.selection.rules import selection_rules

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
    assert found.expected_per_purchase == pytest.approx(profit.mean())
    assert found.expected_sales == pytest.approx(profit.sum() * 30 / 182)
    error = np.linalg.norm(np.bincount(MARKET.customers, profit - profit.mean())) / len(profit)
    assert found.margin.sample == pytest.approx(1.645 * error, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_cuts_touch_at_their_point_and_lie_below_every_selection(seed):
    rng = np.random.default_rng(seed)
    earnings = Earnings(rng.uniform(1, 2, 6), rng.random((6, 6)) * (1 - np.eye(6)) / 6)
    law, every = rng.dirichlet(np.ones(6)), (np.arange(64)[:, None] >> np.arange(6) & 1) * 1.0
    for point in (every[rng.integers(64)], rng.random(6).round(1), every[0], every[-1]):
        cut = earnings.cut(law, point)
        assert height(cut, point) == pytest.approx(law @ earnings.loss(point), abs=1e-7)
        assert (every @ cut[:-1] + cut[-1] <= earnings.losses(every) @ law + 1e-12).all()


@pytest.mark.parametrize(("size", "kept", "seed"), [(6, 3, 0), (8, 3, 1), (12, 2, 2), (12, 10, 3)])
def test_with_substitution_the_selection_equals_enumeration(size, kept, seed):
    rng = np.random.default_rng(seed)
    market = needs_market(rng, 300, np.arange(size) % 3, rng.dirichlet(np.full(size, 8.0)))
    prices = rng.uniform(3, 4, size)
    found = promise_of(market, prices, kept, 91, 0.7)

    sales, settings = Sales.check(market, prices), Settings(turnover=True, guarantee="selective")
    rules = selection_rules(Constraints(max_brands=kept), size, None)
    earnings = Substitution(sales, np.full(size, 0.7)).earnings()
    problem = SelectionProblem((market,), ("all",), None, earnings, rules)
    (ambiguity,) = problem.around([sales.sample(settings)], settings, Control(settings)).ambiguities

    switches = market.counts.to_sparse().toarray() * (1 - np.eye(size))
    others = np.bincount(market.states) * (1 - np.eye(size))
    rho = switches + switches.T + 100 * others / others.sum(axis=1, keepdims=True)
    rho /= rho.sum(axis=1, keepdims=True)

    def worst(brands):
        x = np.isin(range(size), brands)
        value = np.minimum(prices, prices * x + 0.7 * (rho * np.minimum.outer(prices, prices)) @ x)
        return -ambiguity.set.worst_case(-value, Control(settings)).value

    best = max(combinations(range(size), kept), key=worst)
    assert tuple(np.flatnonzero(found.offered)) == best
    assert found.margin.worst_case == pytest.approx(worst(best), rel=1e-6)


def test_the_floor_holds_for_shoppers_who_follow_the_model():
    assert simulated_coverage(20) >= 0.9


def test_a_collapse_in_the_log_shows_in_the_drift_and_the_track_record():
    states = np.where((MARKET.times > 140) & (MARKET.states == 0), 3, MARKET.states)
    steady = review_range(MARKET, PRICES, constraints=TWO, horizon_days=30)
    shaken = review_range(replace(MARKET, states=states), PRICES, constraints=TWO, horizon_days=30)
    assert not steady.warnings
    assert [past.day for past in shaken.track_record] == [62, 92, 122, 152]
    assert [past.held for past in shaken.track_record] == [True, True, False, False]
    assert shaken.track_record[:2] == steady.track_record[:2]  # they knew nothing of what came
    assert "poor_track_record" in codes(shaken)
    assert shaken.margin.drift > 3 * steady.margin.total


def test_a_range_decays_where_products_are_replaced():
    states = np.where((MARKET.times > 60) & (MARKET.states == 0), 4, MARKET.states)
    found = promise_of(replace(MARKET, states=states, size=5), [*PRICES, 4], 2, 91)
    assert found.margin.decay == pytest.approx(0.6 * found.expected * 30 / 57, rel=0.1)


def test_fewer_trips_are_told_apart_from_a_floor_that_failed():
    thinning = replace(MARKET, times=MARKET.times**2 / 182)
    assert codes(review_range(thinning, PRICES, constraints=TWO)) == {"pace_of_trips_fell"}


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
        ({"radius": 0.1}, ("radius",)),
    ],
)
def test_what_cannot_be_reviewed_is_refused_at_its_place(changes, path):
    with pytest.raises(InputError) as refusal:
        review_range(**{"histories": MARKET, "spend": PRICES} | changes)
    assert refusal.value.path == path


def test_the_floor_covers_the_size_of_purchases_where_their_brand_does_not_matter():
    paid = np.random.default_rng(0).exponential(5, len(MARKET.states))
    found = review_range(replace(MARKET, states=0 * MARKET.states, size=1), paid[:, None])
    assert found.margin.sample == pytest.approx(1.645 * 5 / np.sqrt(len(paid)), rel=0.1)


def dated(days, states):
    """The trips, dealt out to 300 customers."""
    customers = np.random.default_rng(0).integers(300, size=len(days))
    order, starts = np.lexsort((days, customers)), np.append(0, np.bincount(customers).cumsum())
    return Trajectories(states[order], starts, 4, days[order].astype(float))


def test_a_log_dated_by_the_week_covers_its_last_week_too():
    trips = np.arange(56 * 20)
    weekly = dated(trips // 140 * 7, trips % 4)
    found = review_range(weekly, np.ones(4), offered=[0, 1], horizon_days=28)
    assert found.log_days == 56
    assert found.floor_sales < found.expected_sales == pytest.approx(28 * 10)


def test_a_given_range_whose_brand_has_just_vanished_has_a_poor_record():
    days = np.repeat(np.arange(120), 60)
    states = np.random.default_rng(0).choice(4, len(days), p=[0.4, 0.3, 0.2, 0.1])
    states[(states == 2) & (days >= 105)] = 0
    found = review_range(dated(days, states), np.ones(4), offered=[2, 3], horizon_days=30)
    assert found.floor_per_purchase > 0.1  # all that is left
    assert "poor_track_record" in codes(found)


def test_a_shopper_who_moves_spends_no_more_and_earns_the_other_brands_margin():
    pair = replace(MARKET, states=MARKET.states % 2, size=2)
    cheap = review_range(pair, [1, 10], offered=[1], substitution=1, margins=[0.5, 0.1]).brands[0]
    assert cheap.moved_sales == pytest.approx(cheap.horizon_sales * 0.1 / 0.5)
