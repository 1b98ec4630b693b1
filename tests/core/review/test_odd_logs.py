"""Whatever the log, a review refuses it or gives figures that agree with each other."""

import numpy as np
import pytest

from solver_core import Category, InputError, Trajectories, review_range, review_store


def odd_category(rng, name, days, step):
    size, trips = rng.choice([1, 2, 5, 40]), rng.choice([1, 8, 80, 1500])
    first, end = np.sort(rng.choice([0, 0, 1, 1, rng.random(), rng.random()], 2)) * days
    times = (
        19_000
        + (first + (end - first) * rng.random(trips) ** rng.choice([0.2, 1, 5])) // step * step
    )
    states = np.minimum(rng.geometric(0.2, trips) + (times % 364 < 60) * 3, size) - 1
    customers = rng.integers(rng.choice([2, 300]), size=trips)
    order, starts = np.lexsort((times, customers)), np.unique_counts(customers).counts.cumsum()
    histories = Trajectories(states[order], np.append(0, starts), size, times[order])
    spend = np.eye(size)[histories.states] * rng.lognormal(0, rng.choice([0, 4]), (trips, 1))
    spend *= rng.choice([1e-60, 1, 1e60]) * (rng.random(size) < 0.9)
    life = {0: rng.choice(["new", "gone", "established"])} if rng.random() < 0.2 else None
    groups = rng.choice(["a", "b", None], size).tolist()
    return Category(name, histories, spend, rng.choice([0, 1]), life=life, subcategories=groups)


def check(found):
    assert 0 <= found.floor_sales <= found.expected_sales <= found.full_range_sales * (1 + 1e-9)
    assert -1e-9 <= found.expected_loss_share <= found.loss_ceiling_share + 1e-9 <= 1 + 1e-9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_an_odd_store_is_refused_or_gets_sound_figures(seed):
    rng = np.random.default_rng(seed)
    days, step = rng.choice([8, 40, 200, 366, 800]), rng.choice([1, 1, 7, 30])
    store = [odd_category(rng, str(name), days, step) for name in range(3)]
    cut = {"keep_share": 0.5} if seed % 2 else {"max_loss_share": 0.1}
    totals = {1: "day", 7: "week", 30: "month"}[step] if rng.random() < 0.3 else None
    try:
        found = review_store(store, totals=totals, **cut)
    except InputError:
        return
    check(found)
    assert found.loss_ceiling_share <= cut.get("max_loss_share", 1)
    for each, part in zip(store, found.categories, strict=True):
        check(part)
        assert sorted(part.selected + part.delisted + part.gone) == list(range(each.histories.size))
        if not part.unjudged:
            asked = {key: getattr(each, key) for key in ("substitution", "life", "subcategories")}
            asked |= {"calendar": found.calendar, "certify": False}
            asked |= cut if seed % 2 else {"offered": part.selected, "correction": part.correction}
            assert review_range(each.histories, each.spend, **asked).brands == part.brands
