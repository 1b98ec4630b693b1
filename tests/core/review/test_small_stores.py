"""Stores whose future is known. `benchmarks.small_stores` runs a hundred seeds of each."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_stores import STORES, Store, is_sound, outcome
from solver_core import Constraints, review_range, review_store

LAUNCHES, SPARSE = (
    STORES["12 products were launched 2 to 10 days ago"],
    STORES["sparse: 6 categories of 200, 30 lines a day"],
)


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.mark.parametrize("name", STORES)
def test_the_right_products_stay_and_the_bounds_hold(name):
    assert sum(is_sound(STORES[name], seed) for seed in range(4)) >= 3


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, store in STORES.items()
        if name == "steady" or (store.dated_by and not store.stays)
    ],
)
def test_a_steady_store_has_a_close_forecast_and_a_narrow_margin_however_it_is_dated(name):
    scores = outcome(STORES[name], 0)
    assert scores["sales"] == pytest.approx(1, abs=0.06)
    assert scores["margin"] < 0.15
    assert codes(STORES[name].review(0)[1]) == ({"part_period"} if STORES[name].into else set())


def test_growth_is_not_taken_for_a_season():
    window, found = STORES["sales double over the year"].review(0)
    assert all("season_ahead" not in codes(each) for each in (found, *found.categories))
    assert window.scored(found)["sales"] < 1.25


@pytest.mark.parametrize(
    "name", ["Christmas lines, from 15 months to October", "the same from two years"]
)
def test_lines_whose_season_is_next_are_forecast(name):
    window, found = STORES[name].review(0)
    lines = [part.brands[3] for part in found.categories]
    assert {(line.seasonal, line.life) for line in lines} == {(True, "established")}
    share = sum(line.horizon_sales for line in lines) / sum(sold[3] for sold in window.sold)
    assert share == pytest.approx(1 if "two" in name else 0.55, abs=0.15)


@pytest.mark.parametrize("late", [3, 6, 20, 60])
def test_a_line_that_is_dated_ahead_changes_no_figure(late):
    first, *others = STORES["steady"].draw(0).categories
    times = first.histories.times.copy()
    times[first.histories.starts[np.argmax(np.diff(first.histories.starts)) + 1] - 1] = (
        times.max() + late
    )
    moved = replace(first, histories=replace(first.histories, times=times))
    plain, found = (review_store([own, *others], max_loss_share=0.03) for own in (first, moved))
    assert found.floor_sales == pytest.approx(plain.floor_sales, rel=0.005)
    assert codes(found) == {"part_period"}


def test_lines_that_are_due_are_not_gone_in_a_log_of_just_a_year():
    store = replace(STORES["the same from two years"], days=365)
    assert not any(part.brands[3].life == "gone" for part in store.review(0)[1].categories)


def test_a_category_in_its_low_season_is_not_where_the_store_cuts():
    summer = Store(lambda day, _: np.where(abs(day % 365 - 182) < 60, 4, 0.6), days=730).draw(0)
    store = [summer.categories[0], *Store(days=730).draw(1).categories[1:]]
    parts = review_store(store, max_loss_share=0.03).categories
    cut = [sum(part.brands[at].sales for at in part.delisted) for part in parts]
    assert cut[0] < sum(cut) / 3


def test_a_product_in_decline_is_no_seasonal_line():
    declining = Store(
        lambda day, product: np.where(product == 5, 0.02 ** (1 + day / 500), 1), days=500
    )
    assert not any(part.brands[5].seasonal for part in declining.review(0)[1].categories)


@pytest.mark.parametrize(
    "asked", [{"keep_share": 0.5}, {"constraints": Constraints(max_brands=30)}]
)
def test_launches_stay_under_a_count_too(asked):
    drawn = replace(LAUNCHES, categories=1).draw(0).categories[0]
    found = review_range(drawn.histories, drawn.spend, time_limit=0, **asked)
    assert [(brand.life, brand.selected) for brand in found.brands[37:]] == [("new", True)] * 3


def test_a_product_first_sold_in_an_unfinished_month_stays():
    store = Store(
        lambda day, product: (product < 39) + 20 * (product == 39) * (day >= 0),
        dated_by="month",
        into=4,
    )
    assert all(39 in part.selected for part in store.review(0)[1].categories)


@pytest.mark.parametrize("cut", [{"keep_share": 0.8}, {"max_loss_share": 0.03}])
def test_what_has_stopped_selling_is_apart_and_the_list_adds_up_to_the_headline(cut):
    stopped = Store(lambda day, product: (product != 1) | (day < -70))
    found = review_store(stopped.draw(0).categories, **cut)
    assert [part.gone for part in found.categories] == [(1,)] * 4
    assert {part.brands[1].lost_sales for part in found.categories} == {0}
    listed = sum(part.brands[at].lost_sales for part in found.categories for at in part.delisted)
    assert listed == pytest.approx(found.expected_loss_share * found.full_range_sales)
    if "keep_share" in cut:
        assert {len(part.selected) for part in found.categories} == {round(0.8 * 39)}


def test_cuts_that_cost_more_than_was_forecast_raise_the_expected_loss_and_shrink_the_cut():
    window, found = SPARSE.review(0)
    factor, parts = found.correction.loss_factor, found.categories
    assert 1.1 < factor < window.scored(found)["loss"] / (found.expected_loss_share / factor)
    listed = sum(part.brands[at].lost_sales for part in parts for at in part.delisted)
    assert listed == pytest.approx(found.expected_loss_share * found.full_range_sales)
    assert found.expected_loss_share / factor < 0.8 * found.track_record[0].expected_loss_share
