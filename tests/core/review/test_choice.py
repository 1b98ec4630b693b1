"""The range against enumeration, with the model written out as a dense table."""

from itertools import combinations

import numpy as np
import pytest

from benchmarks.small_shops import needs_market
from solver_core import Budget, ConflictError, Constraints, Trajectories, review_range


def reviewed(size, seed, customers=300, evenness=8.0, **asked):
    rng = np.random.default_rng(seed)
    market = needs_market(
        rng, customers, np.arange(size) % 3, rng.dirichlet(np.full(size, evenness))
    )
    prices, rates = rng.uniform(3, 4, size), rng.uniform(0.5, 1, size)
    found = review_range(market, prices, substitution=rates, certify=False, **asked)

    margins = np.asarray(asked.get("margins", np.ones(size)))
    ahead, profit = np.array([brand.horizon_sales for brand in found.brands]), prices * margins
    switches = market.counts.to_sparse().toarray() * (1 - np.eye(size))
    others = ahead / profit * (1 - np.eye(size))
    rho = switches + switches.T + 100 * others / others.sum(axis=1, keepdims=True)
    earned = np.minimum(np.minimum.outer(prices, prices) * margins, profit[:, None])
    flows = (ahead * rates / profit)[:, None] * rho / rho.sum(axis=1, keepdims=True) * earned
    return (
        found,
        flows,
        lambda ranges: ranges @ ahead + ((1 - ranges) @ flows * ranges).sum(axis=-1),
    )


def every_range(size, kept):
    members = np.array(list(combinations(range(size), kept)))
    return (members[:, :, None] == np.arange(size)).any(axis=1).astype(float)


@pytest.mark.parametrize(
    ("size", "kept", "evenness"), [(6, 3, 2), (12, 2, 8), (12, 10, 8), (18, 6, 500)]
)
@pytest.mark.parametrize("seed", range(2))
def test_the_range_is_within_a_hair_of_enumeration(size, kept, evenness, seed):
    found, _, sales = reviewed(
        size, seed, evenness=evenness, constraints=Constraints(max_brands=kept)
    )
    assert found.expected_sales == pytest.approx(sales(1.0 * np.isin(range(size), found.selected)))
    assert found.expected_sales == pytest.approx(sales(every_range(size, kept)).max(), rel=0.005)
    assert found.status == "converged"


@pytest.mark.parametrize("seed", range(3))
def test_it_does_under_a_budget_rivals_and_margins_too(seed):
    costs, margins = np.random.default_rng(seed).uniform([[1], [0.2]], [[3], [0.4]], (2, 11))
    rules = Constraints(
        budget=Budget(costs, 9), at_most_one_of=[[0, 1, 2]], required=[3], excluded=[4]
    )
    found, flows, sales = reviewed(11, seed, constraints=rules, margins=margins)
    ranges = (np.arange(2**11)[:, None] >> np.arange(11) & 1).astype(float)
    allowed = (
        (ranges @ costs <= 9) & (ranges[:, :3].sum(axis=1) <= 1) & (ranges[:, 3] > ranges[:, 4])
    )
    assert found.expected_sales == pytest.approx(sales(ranges[allowed]).max(), rel=0.005)
    assert found.brands[4].moves_to
    for to in found.brands[4].moves_to:
        assert to.sales == pytest.approx(flows[4, to.brand])
        assert to.brand % 3 == 4 % 3  # it meets the same need


def test_the_curve_is_what_each_range_along_the_order_sells():
    found, _, sales = reviewed(120, 0, customers=4000, keep_share=0.5)
    order = np.array([brand.delisting_order for brand in found.brands])
    ranges = order > 120 - np.arange(1, 121)[:, None]
    assert [point.expected_sales for point in found.range_curve] == pytest.approx(
        sales(1.0 * ranges), rel=1e-3
    )


def test_rules_that_no_range_meets_are_named():
    with pytest.raises(ConflictError, match="at most one of"):
        reviewed(6, 0, constraints=Constraints(required=[0, 1], at_most_one_of=[[0, 1]]))


def test_thousands_of_rules_with_no_time_get_a_range_that_meets_them(monkeypatch):
    monkeypatch.setattr("solver_core.review.range.shelf._SECONDS_FOR_A_FIRST_ANSWER", 0.05)
    rng = np.random.default_rng(0)
    market = Trajectories(
        rng.integers(400, size=4000),
        np.arange(0, 4001, 2),
        400,
        np.tile([0, 50], 2000) + rng.random(4000) * 50,
    )
    groups = [rng.choice(400, 8, replace=False).tolist() for _ in range(2400)]
    found = review_range(
        market, np.ones(400), constraints=Constraints(at_most_one_of=groups), time_limit=0
    )
    assert found.status == "time_limit"
    assert {"search_unfinished", "review_unfinished"} <= {each.code for each in found.warnings}
    assert np.isin(groups, found.selected).sum(axis=1).max() == 1
    assert 0 < found.floor_sales < found.expected_sales


def test_a_budget_over_many_brands_equals_dynamic_programming():
    costs = np.random.default_rng(0).integers(5, 30, 120)
    market = needs_market(np.random.default_rng(0), 3000, np.arange(120) % 3, 1.0 * costs)
    found = review_range(
        market,
        np.ones(120),
        constraints=Constraints(budget=Budget(costs, 700)),
        max_iterations=100,
        horizon_days=130,
    )
    best = np.zeros(701)
    for cost, brand in zip(costs, found.brands, strict=True):
        best[cost:] = np.maximum(best[cost:], best[:-cost] + brand.horizon_sales)
    assert found.expected_sales == pytest.approx(best[-1], rel=1e-7)
