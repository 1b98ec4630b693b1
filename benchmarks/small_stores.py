"""Simulated stores whose right answer is known, and how often a store review gives it.

    python -m benchmarks.small_stores [--seeds N]

Unless a store says otherwise: four categories of 40 products, 50 lines a day for a year, 91 days
ahead, and a limit of 3% on the loss.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benchmarks.small_shops import Change
from benchmarks.stores import QUARTER, Window
from solver_core import Category, StoreReview, Trajectories, review_store

_FIRST_OF_A_MONTH = 20_089
"""The day on which every log ends, 1 January 2025, unless it runs `into` a period."""


def _steady(_day: np.ndarray, _product: np.ndarray) -> float:
    return 1.0


@dataclass(frozen=True, eq=False)
class Store:
    demand: Change = _steady
    days: int = 364
    categories: int = 4
    size: int = 40
    lines: float = 50.0
    stays: Callable[[np.ndarray], np.ndarray] | None = None
    """Which products of each category must be selected."""
    dated_by: str | None = None
    """Either "week" or "month": a line has the first day of its period as its date."""
    totals: bool = False
    into: int = 0
    """The days of a last, unfinished period."""
    trade_until: int | None = None
    """The day until which a trade buyer's weekly order makes a quarter of the money."""
    substitution: float = 0.0
    limit: float = 0.03
    one_price: bool = False

    def draw(self, seed: int) -> Window:
        rng = np.random.default_rng(seed)
        drawn = [self._category(str(name), rng) for name in range(self.categories)]
        totals = self.dated_by if self.totals else None
        return Window("", *map(list, zip(*drawn, strict=True)), QUARTER, False, totals)

    def review(self, seed: int) -> tuple[Window, StoreReview]:
        window = self.draw(seed)
        asked = {"horizon_days": QUARTER, "max_loss_share": self.limit, "totals": window.totals}
        return window, review_store(window.categories, **asked)

    def is_right(self, found: StoreReview) -> bool:
        """Whether the products that must stay do, and the ceiling is within the limit."""
        due = np.flatnonzero(self.stays(np.arange(self.size))) if self.stays else []
        sold = [
            [part.brands[at] for at in due if part.brands[at].sales] for part in found.categories
        ]
        stay = all(brand.selected for brands in sold for brand in brands)
        return stay and found.loss_ceiling_share <= self.limit

    def _category(self, name: str, rng: np.random.Generator) -> tuple[Category, np.ndarray]:
        day, product = np.arange(-self.days, QUARTER)[:, None], np.arange(self.size)
        shares = 1 / (1 + product)
        rates = self.lines / self.categories * shares / shares.sum()
        prices = np.ones(self.size) if self.one_price else rng.uniform(2, 8, self.size)
        bought = rng.poisson(rates * self.demand(day, product) + 0 * day)
        days, states = np.divmod(np.repeat(np.arange(bought.size), bought.ravel()), self.size)
        days -= self.days
        paid = prices[states] * (1 if self.one_price else rng.geometric(0.8, len(days)))
        future = np.bincount(states[days >= 0], paid[days >= 0], self.size)
        customers = rng.integers(1, 2000, len(days))
        if self.trade_until is not None:
            orders = np.arange(self.trade_until, -self.days, -7)
            each = paid.sum() / len(day) * 7 / 3 * rng.uniform(0.8, 1.2, len(orders))
            added = orders, rng.integers(5, size=len(orders)), each, 0 * orders
            days, states, paid, customers = map(np.append, (days, states, paid, customers), added)
        lines = np.array([customers, self._dates(days), states, paid])[:, days < self.into]
        if self.totals:
            cells, cell = np.unique(lines[1:3], axis=1, return_inverse=True)
            lines = np.array([np.arange(cells.shape[1]), *cells, np.bincount(cell, lines[3])])
        customers, times, states, paid = lines[:, np.lexsort(lines[1::-1])]
        starts = np.append(0, np.unique_counts(customers).counts.cumsum())
        histories = Trajectories(states.astype(int), starts, self.size, times)
        rows = paid, histories.states, np.arange(len(paid) + 1)
        spend = sparse.csr_array(rows, shape=(len(paid), self.size))
        return Category(name, histories, spend, self.substitution), future

    def _dates(self, days: np.ndarray) -> np.ndarray:
        if self.dated_by == "month":
            months = (days + _FIRST_OF_A_MONTH).astype("datetime64[D]").astype("datetime64[M]")
            return months.astype("datetime64[D]").astype(int)
        return _FIRST_OF_A_MONTH + (days // 7 * 7 if self.dated_by == "week" else days)


def _launched(product: np.ndarray) -> np.ndarray:
    return product >= 37


def _seasonal(product: np.ndarray) -> np.ndarray:
    return product % 7 == 3


def _launches(day: np.ndarray, product: np.ndarray) -> np.ndarray:
    return np.where(_launched(product), 8 * (day >= 4 * (product - 39) - 2), 1)


def _christmas(day: np.ndarray, product: np.ndarray) -> np.ndarray:
    """The log ends on 5 October."""
    return np.where(_seasonal(product), 6 * (abs(day % 365 - 50) < 32), 1)


def _own_seasons(day: np.ndarray, product: np.ndarray) -> np.ndarray:
    return np.where(_seasonal(product), 4 * ((day + 61 * product) % 364 < QUARTER), 1)


STORES = {
    "steady": Store(),
    "12 products were launched 2 to 10 days ago": Store(_launches, stays=_launched),
    "Christmas lines, from 15 months to October": Store(_christmas, days=456, stays=_seasonal),
    "the same from two years": Store(_christmas, days=730, stays=_seasonal),
    "the same from two years to April": Store(
        lambda day, product: _christmas(day + 182, product), days=730, stays=_seasonal
    ),
    "the same from two years to the season's end": Store(
        lambda day, product: _christmas(day + 82, product), days=730, stays=_seasonal
    ),
    "a product with 60% of the sales stopped 3 weeks ago": Store(
        lambda day, product: np.where(product == 0, 5 * (day < -21), 1), categories=1, lines=30
    ),
    "totals of 12 months, with launches late in the eleventh": Store(
        lambda day, product: np.where(_launched(product), 3 * (day >= -37), 1),
        days=366,
        dated_by="month",
        totals=True,
        stays=_launched,
    ),
    "15% of lines each have their own season": Store(_own_seasons),
    "sales halve over the year": Store(lambda day, _: 0.5 ** (1 + day / 364)),
    "sales fall by 30% over the year": Store(lambda day, _: 0.7 - 0.3 * day / 364),
    "one of three branches closed 10 days ago": Store(lambda day, _: 1 - (day >= -10) / 3),
    "a trade buyer left 4 weeks ago": Store(trade_until=-29),
    "sales double over the year": Store(lambda day, _: 2 ** (1 + day / 364)),
    "dated by month, exported on the 5th": Store(days=366, dated_by="month", into=4),
    "dated by week, two days in": Store(dated_by="week", into=2),
    "totals of 24 months": Store(days=731, dated_by="month", totals=True),
    "totals of 6 months": Store(days=184, dated_by="month", totals=True),
    "1% at a substitution of 0.4": Store(substitution=0.4, limit=0.01),
    "1% at a substitution of 1": Store(substitution=1, limit=0.01),
    "sparse: 6 categories of 200, 30 lines a day": Store(
        categories=6, size=200, lines=30, one_price=True
    ),
}


def outcome(store: Store, seed: int) -> dict[str, float]:
    """Nobody substitutes in a draw, so where that is assumed the loss is not scored."""
    window, found = store.review(seed)
    scores = window.scored(found) | {"right": store.is_right(found)}
    return scores | {"ceiling_held": np.nan} if store.substitution else scores


def is_sound(store: Store, seed: int) -> bool:
    return all(map(outcome(store, seed).get, ("right", "ceiling_held", "floor_held")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    print("| store | right | ceiling held | floor held | actual over expected | margin |")
    print("| --- |" + " --: |" * 5)
    for name, store in STORES.items():
        scores = [outcome(store, seed) for seed in seeds]
        mean = {key: np.mean([each[key] for each in scores]) for key in scores[0]}
        held = " | ".join(f"{mean[key]:.0%}" for key in ("right", "ceiling_held", "floor_held"))
        print(
            f"| {name} | {held.replace('nan%', '')} | {mean['sales']:.2f} | {mean['margin']:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
