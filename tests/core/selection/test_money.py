"""A selection that goes by the money paid on each trip."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from benchmarks import redraws
from solver_core import (
    Constraints,
    InputError,
    Trajectories,
    backtest,
    select_brands,
    worst_case_expectation,
)

TWO = Constraints(max_brands=2)


def shop(draw=0, customers=12, trips=4, brands=4):
    """Baskets of several brands. `draw` seeds only the brand that stands for each."""
    rng = np.random.default_rng(5)
    units = rng.poisson(0.7, (customers * trips, brands)).astype(float)
    units[np.arange(len(units)), rng.integers(brands, size=len(units))] += 1
    shares, money = units / units.sum(axis=1, keepdims=True), units * np.linspace(1, 2, brands)
    states = (np.random.default_rng(draw).random((len(units), 1)) > shares.cumsum(axis=1)).sum(1)
    tables = sparse.csr_array(shares), sparse.csr_array(money)
    starts, times = np.arange(customers + 1) * trips, np.tile(np.arange(float(trips)), customers)
    return Trajectories(states, starts, brands, times, *tables), money


def lowest_mean(values, radius):
    """Over all weights within the radius, by the problem's dual: a search over one number."""
    gaps = values - values.min()

    def dual(logarithm):
        return np.exp(np.log(gaps + np.exp(logarithm)).mean() - radius) - np.exp(logarithm)

    best = optimize.minimize_scalar(lambda x: -dual(x), bounds=(-30, 12), options={"xatol": 1e-9})
    return values.min() - best.fun


@pytest.mark.parametrize("method", ["markov", "iid"])
@pytest.mark.parametrize("radius", [1e-4, 0.03, 0.5])
def test_the_best_range_is_that_of_enumeration(method, radius):
    data, money = shop()
    options = {"method": method, "radius": radius}

    def worst(offered):
        paid = money[:, offered].sum(axis=1)
        reward = np.array([lowest_mean(paid[data.states == state], radius) for state in range(4)])
        return -worst_case_expectation(data, -reward, **options).worst_case

    values = {offered: worst(list(offered)) for offered in itertools.combinations(range(4), 2)}
    found = select_brands([data], constraints=TWO, certify=True, **options)
    assert found.selected == max(values, key=values.get)
    assert found.worst_case_revenue == pytest.approx(max(values.values()), rel=1e-5)
    assert 0 <= found.certified_revenue <= found.worst_case_revenue


@pytest.mark.parametrize("draw", range(3))
def test_what_is_observed_is_the_till_whichever_brands_were_drawn(draw):
    data, money = shop(draw, brands=30)
    assert len(np.unique(data.states)) < 30
    halves = [data.take(range(4)), data.take(range(4, 12))]
    found = select_brands(halves, constraints=Constraints(max_brands=10), radius=0, turnover=True)
    till = money[:, found.selected].sum() / len(money)
    assert [found.observed_revenue, found.nominal_revenue] == pytest.approx([till, till])
    shares = sum(each.weight * each.nominal_distribution for each in found.segments)
    assert shares == pytest.approx(data.baskets.mean(axis=0))
    assert [each.worst_case_distribution.sum() for each in found.segments] == pytest.approx([1, 1])


@pytest.mark.parametrize(("guarantee", "most"), [("selective", 0.99), ("simultaneous", 1)])
def test_the_bound_covers_the_money_where_the_shares_do_not_matter(guarantee, most):
    """Every brand is offered at one price, so only how much each customer takes is in doubt."""
    population = redraws.tied_brands(3, customers=150, spread=0).buying_several()
    assert 0.9 <= population.selection_coverage(Constraints(), 120, guarantee=guarantee) <= most


def test_a_backtest_earns_what_the_till_took_and_does_not_see_it_before():
    data, money = shop()
    plan = {"constraints": TWO, "radii": [0.01], "methods": ["markov"], "windows": 1}
    (found,) = backtest([data], turnover=True, **plan).rows[0].windows
    tested = data.times >= 2
    assert found.revenue == pytest.approx(money[tested][:, found.selected].sum() / tested.sum())
    dearer = sparse.csr_array(money * np.where(tested, 9, 1)[:, None] ** np.arange(4))
    (other,) = backtest([replace(data, spend=dearer)], turnover=True, **plan).rows[0].windows
    assert other.selected == found.selected
    assert other.promised_revenue == pytest.approx(found.promised_revenue)


def test_with_no_prices_the_money_must_be_there():
    data, money = shop()
    for spend in (None, sparse.csr_array(-money), sparse.csr_array(money[1:])):
        with pytest.raises(InputError, match="spend"):
            select_brands([replace(data, spend=spend)])
