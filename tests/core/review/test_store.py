import pickle
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.small_shops import Shop
from solver_core import Category, Constraints, InputError, Trajectories, review_range, review_store
from solver_core.review.answer.warnings import over_the_limit
from solver_core.review.log.calendar import Calendar
from solver_core.review.store.category import rank_category, review_category, store_brief
from solver_core.review.store.solve import combine_categories, cut_across

FIGURES = ("expected_sales", "floor_sales", "expected_loss_share", "loss_ceiling_share")


def category(name, seed, size=20, decline=0.8, **shop):
    shares = decline ** np.arange(size)
    histories, spend, future = Shop(shares=shares / shares.sum(), **shop).draw(seed)
    return Category(name, histories, spend), future


DRAWN = [category(f"c{seed}", seed, decline=0.6 + 0.06 * seed, trips=8) for seed in range(6)]
STORE, FUTURES = zip(*DRAWN, strict=True)


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.fixture(scope="module")
def even():
    return review_store(STORE, keep_share=0.8)


@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_part_that_borrowed_nothing_is_its_own_range_review(rate):
    store = [replace(each, substitution=rate, required=[19]) for each in STORE[:2]]
    part = review_store(store, keep_share=0.6).categories[1]
    own = review_range(
        store[1].histories,
        store[1].spend,
        keep_share=0.6,
        substitution=rate,
        constraints=Constraints(required=[19]),
    )
    assert part.borrowed == ()
    for field in ("selected", "brands", "track_record", "history", *FIGURES):
        assert getattr(part, field) == getattr(own, field)


@pytest.mark.parametrize("cut", [{"keep_share": 0.6}, {"max_loss_share": 0.05}])
def test_every_row_is_its_own_review_on_the_stores_calendar(cut):
    late = category("late", 0, demand=lambda day, _: day >= -200)[0]
    store = [STORE[0], category("thin", 0, trips=0.4)[0], late]
    found = review_store(store, **cut)
    for each, part in zip(store, found.categories, strict=True):
        asked = (
            cut
            if "keep_share" in cut
            else {"offered": part.selected, "correction": part.correction}
        )
        own = review_range(
            each.histories, each.spend, calendar=found.calendar, time_limit=0, **asked
        )
        for field in ("selected", "brands", "history", *FIGURES):
            assert getattr(part, field) == getattr(own, field)


def test_a_store_of_one_category_has_that_categorys_bounds():
    store = review_store(STORE[:1], keep_share=0.5)
    for figure in FIGURES:
        assert getattr(store, figure) == pytest.approx(getattr(store.categories[0], figure))


def test_the_stores_bounds_hold_and_are_tighter_than_the_sums(even):
    parts = even.categories
    sold = sum(
        future[list(part.selected)].sum() for future, part in zip(FUTURES, parts, strict=True)
    )
    assert even.expected_sales == pytest.approx(sum(part.expected_sales for part in parts))
    assert 1.02 * sum(part.floor_sales for part in parts) < even.floor_sales < sold
    ceilings = sum(part.loss_ceiling_share * part.full_range_sales for part in parts)
    assert 1 - sold / np.sum(FUTURES) < even.loss_ceiling_share < ceilings / even.full_range_sales
    assert [(past.held_in_total, past.ceiling_held) for past in even.track_record] == [
        (True, True)
    ] * 3
    assert even.track_record[-1].actual_sales == pytest.approx(
        sum(part.track_record[-1].actual_sales for part in parts)
    )


def test_traffic_that_all_categories_share_does_not_cancel():
    def margin(shift):
        waves = [lambda day, _, at=at: 1 + 0.3 * np.sin(day / 30 + shift * at) for at in range(4)]
        store = [category(str(at), at, demand=wave, days=300)[0] for at, wave in enumerate(waves)]
        found = review_store(store, keep_share=0.8)
        return 1 - found.floor_sales / found.expected_sales

    assert margin(0) > 1.5 * margin(np.pi / 2)


@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_cut_across_the_store_takes_the_cheapest_up_to_its_ceiling(even, rate):
    found = review_store([replace(each, substitution=rate) for each in STORE], max_loss_share=0.03)
    assert 0.027 < found.loss_ceiling_share <= 0.03
    assert all(past.loss_ceiling_share <= 0.03 for past in found.track_record)
    brands = [brand for part in found.categories for brand in part.brands if brand.life != "new"]
    kept, gone = (
        [each.horizon_sales for each in brands if each.selected == side] for side in (True, False)
    )
    assert max(gone) / found.correction.loss_factor <= min(kept) * (1 + rate / 5)
    assert len(gone) > sum(len(part.delisted) for part in even.categories)


def test_no_category_is_emptied_and_the_lists_are_obeyed():
    store = [replace(STORE[0], required=[5], excluded=[0]), *STORE[1:3]]
    found = review_store(store, max_loss_share=0.99)
    judged = [
        [at for at in part.selected if part.brands[at].life != "new"] for part in found.categories
    ]
    assert judged == [[5], [0], [0]]
    assert "loss_limit_exceeded" in codes(review_store(store, max_loss_share=0.01))


def test_thin_and_bad_categories_do_not_fail_the_rest(even):
    thin, tiny = category("thin", 0, trips=0.4)[0], category("tiny", 0, trips=0.05)[0]
    unpaid = replace(STORE[0], name="unpaid", spend=np.zeros(20))
    undated = replace(STORE[0], name="undated", histories=replace(STORE[0].histories, times=None))
    one = Category("one", Trajectories(np.array([0]), np.array([0, 1]), 1, np.array([9.0])), [2.0])
    found = review_store([*STORE, thin, tiny, unpaid, undated, one], keep_share=0.8)
    assert [part.floor_sales for part in found.categories[:6]] == [
        part.floor_sales for part in even.categories
    ]
    assert found.categories[6].delisted
    for part, word in zip(
        found.categories[7:], ("50 trips", "Nothing was paid", "date", "50 trips"), strict=True
    ):
        assert word in part.unjudged
        assert part.selected
        assert not part.delisted
    assert codes(found) == {"categories_left_out", "categories_not_judged"}


def test_a_category_that_stopped_selling_is_not_forecast_from_its_own_last_day():
    summer = category("summer", 0, demand=lambda day, _: day < -70)[0]
    part = review_store([*STORE, summer], keep_share=0.8).categories[-1]
    assert (part.borrowed, part.expected_sales) == (("calendar",), 0)
    assert not part.delisted
    assert "out of season" in part.unjudged


@pytest.mark.parametrize("days", [3, 28])
def test_a_new_category_keeps_all_and_is_forecast_from_its_own_first_day(days):
    new, future = category("new", 0, demand=lambda day, _: day >= -days, trips=30)
    found = review_store([*STORE[:2], new], max_loss_share=0.05)
    assert not found.categories[2].delisted
    assert f"only {days} days" in found.categories[2].unjudged
    assert found.categories[2].expected_sales == pytest.approx(future.sum(), rel=0.25)


def test_what_is_excluded_goes_even_from_a_category_that_cannot_be_reviewed():
    unpaid = replace(STORE[1], spend=np.zeros(20), excluded=[3])
    assert review_store([STORE[0], unpaid], keep_share=0.8).categories[1].delisted == (3,)


def test_the_steps_give_the_same_through_pickles():
    def sent(step, *arguments):
        return pickle.loads(pickle.dumps(step(*pickle.loads(pickle.dumps(arguments)))))

    store = STORE[:3]
    times = np.concatenate([each.histories.times for each in store])
    brief = store_brief(Calendar.of(times, np.ones(len(times))), times, max_loss_share=0.02)
    rankings = [sent(rank_category, each, brief) for each in store]
    cuts = cut_across([*rankings, None], brief)
    parts = [
        sent(review_category, each, brief, ranking.forecasts, cut)
        for each, ranking, cut in zip(store, rankings, cuts, strict=False)
    ]
    found = combine_categories([part.without_tables() for part in parts], brief)
    whole = review_store(store, max_loss_share=0.02)
    for field in ("track_record", "history", "warnings", *FIGURES):
        assert getattr(found, field) == getattr(whole, field)


def test_with_no_time_it_gives_the_same_bounds(even):
    found = review_store(STORE, keep_share=0.8, time_limit=0)
    for field in ("track_record", *FIGURES):
        assert getattr(found, field) == getattr(even, field)


@pytest.mark.parametrize(
    ("store", "asked", "path"),
    [
        ([], {}, ("histories",)),
        (STORE, {"horizon_days": 900}, ("horizon_days",)),
        (STORE, {"keep_share": 0.5, "max_loss_share": 0.1}, ("max_loss_share",)),
        ([replace(STORE[0], required=[20])], {}, ("categories", "c0", "required", 0)),
        ([replace(STORE[0], spend=np.zeros(20))], {}, ("categories",)),
    ],
)
def test_what_cannot_be_asked_is_refused_at_its_place(store, asked, path):
    with pytest.raises(InputError) as refusal:
        review_store(store, **asked)
    assert refusal.value.path == path


def test_the_record_does_not_count_a_product_that_was_launched_after_its_date():
    def demand(day, brand):
        return np.where(brand == 3, 500 * (day >= -60), 1)

    thin = category("thin", 0, size=4, trips=0.1, demand=demand)[0]
    found = review_store([STORE[0], thin], keep_share=0.8)
    past, times = found.track_record[-1], thin.histories.times
    known = thin.spend[times < past.day].any(axis=0)
    assert known.tolist() == [True, True, True, False]
    own = found.categories[0].track_record[-1].actual_sales
    assert past.actual_sales == pytest.approx(own + thin.spend[times >= past.day][:, known].sum())


def test_rounding_does_not_break_a_limit_of_nothing():
    assert not list(over_the_limit(5e-12, 0.0))
    assert "the rules" in next(over_the_limit(0.01, 0.0)).message
