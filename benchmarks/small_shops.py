"""Simulated shops whose right answer is known, and how often a review's bounds hold in them.

    python -m benchmarks.small_shops [--seeds N]

Unless a shop says otherwise: eight brands, 20 trips a day for a year, room for four, 91 days ahead.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from solver_core import Constraints, RangeReview, Trajectories, review_range

SHARES = np.array([0.27, 0.2, 0.15, 0.12, 0.1, 0.07, 0.05, 0.04])
PRICES = np.array([4.0, 4.5, 4.0, 5.0, 3.5, 4.0, 3.0, 4.5])
Change = Callable[[np.ndarray, np.ndarray], np.ndarray | float]
"""A factor, from a column of days counted from the log's end and a row of brands."""


def _none(_day: np.ndarray, _brand: np.ndarray) -> float:
    return 1.0


@dataclass(frozen=True, eq=False)
class Shop:
    demand: Change = _none
    price: Change = _none
    days: int = 365
    horizon: int = 91
    room: int = 4
    trips: float = 20.0
    shares: np.ndarray = field(default_factory=lambda: SHARES)
    judge_top_sellers: bool = False
    """Whether the log's top sellers are given as the range."""

    def draw(self, seed: int) -> tuple[Trajectories, np.ndarray, np.ndarray]:
        """The log and its money; then each brand's sales in the horizon."""
        rng, size = np.random.default_rng(seed), len(self.shares)
        day, brand = np.arange(-self.days, self.horizon)[:, None], np.arange(size)
        ones = np.ones((len(day), size))
        bought = rng.poisson(self.trips * self.shares * self.demand(day, brand) * ones)
        days, states = np.divmod(np.repeat(np.arange(bought.size), bought.ravel()), size)
        prices = np.resize(PRICES, size) if size <= len(PRICES) else 4.0
        paid = (prices * self.price(day, brand) * ones)[days, states] * rng.geometric(
            0.8, len(days)
        )
        past = days < self.days
        customers = rng.integers(400, size=past.sum())
        order = np.argsort(customers, kind="stable")
        starts = np.append(0, np.bincount(customers).cumsum())
        histories = Trajectories(states[order], starts, size, days[order].astype(float))
        spend = np.zeros((len(order), size))
        spend[np.arange(len(order)), histories.states] = paid[order]
        return histories, spend, np.bincount(states[~past], paid[~past], size)

    def review(self, seed: int, **changes: object) -> "Outcome":
        histories, spend, future = self.draw(seed)
        asked: dict = {"constraints": Constraints(max_brands=self.room)}
        if self.judge_top_sellers:
            asked = {"offered": np.argsort(-spend.sum(axis=0))[: self.room].tolist()}
        asked |= {"horizon_days": self.horizon, "certify": False} | changes
        return Outcome(review_range(histories, spend, **asked), future)


@dataclass(frozen=True, eq=False)
class Outcome:
    review: RangeReview
    future: np.ndarray

    @property
    def sales(self) -> float:
        return self.future[list(self.review.selected)].sum()

    @property
    def held(self) -> tuple[bool, bool]:
        """The floor and the ceiling."""
        on_sale = self.future[[brand.life != "gone" for brand in self.review.brands]].sum()
        return (
            0 < self.review.floor_sales <= self.sales,
            1 - self.sales / on_sale <= self.review.loss_ceiling_share < 1,
        )


def _january(day: np.ndarray) -> np.ndarray:
    return day % 365 < 28


SHOPS = {
    "steady": Shop(),
    "a launch 28 days ago is the best seller": Shop(
        lambda day, brand: np.where(brand == 7, 9.0 * (day >= -28), 1)
    ),
    "the top brand went 56 days ago": Shop(lambda day, brand: (brand > 0) | (day < -56)),
    "the top brand halved 45 days ago": Shop(
        lambda day, brand: 1 - (brand == 0) * (day >= -45) / 2
    ),
    "a small brand doubled 45 days ago": Shop(lambda day, brand: 1 + (brand == 6) * (day >= -45)),
    "trips halved 60 days ago": Shop(lambda day, _: np.where(day < -60, 1, 0.5)),
    **{
        f"prices fall 15% a year, {days} days ahead": Shop(
            price=lambda day, _: 0.85 ** (day / 365), horizon=days
        )
        for days in (91, 182, 364)
    },
    "two years, and January's sale is next": Shop(
        price=lambda day, _: 1 - 0.3 * _january(day), days=730, horizon=28
    ),
    "the same, with the sale on two small brands": Shop(
        lambda day, brand: np.where(_january(day), np.where(brand > 5, 5, 0.6), 1),
        days=730,
        horizon=28,
    ),
    "open at weekends, four weeks": Shop(lambda day, _: day % 7 < 2, days=28, horizon=14, trips=70),
    "a month is missing": Shop(lambda day, _: (day < -120) | (day >= -90)),
    "the first four months are sparse": Shop(lambda day, _: np.where(day < -243, 0.13, 1)),
    "140 of 200 products in a long, thin tail": Shop(
        shares=1 / np.arange(1, 201) / 5.9, room=140, trips=5
    ),
    "last year's top 10 of 30 equal products": Shop(
        shares=np.full(30, 1 / 30), room=10, trips=5, judge_top_sellers=True
    ),
}
AWKWARD_SHOPS = {
    "a launch 2 days ago is the best seller": Shop(
        lambda day, brand: np.where(brand == 7, 12 * (day >= -2), 1)
    ),
    "the top brand is out of stock for 13 days": Shop(
        lambda day, brand: (brand > 0) | (day < -13) | (day >= 0), trips=60
    ),
    "the top brand went 300 days ago": Shop(lambda day, brand: (brand > 0) | (day < -300)),
    "a line came and went in last year's horizon": Shop(
        lambda day, brand: np.where(brand == 7, 10 * (abs(day % 364 - 60) < 25), 1)
    ),
    "trips doubled for the last two weeks only": Shop(
        lambda day, _: 1 + (abs(day + 7.5) < 7), days=300
    ),
    "trips dipped by 30% for the last two weeks only": Shop(
        lambda day, _: 1 - 0.3 * (abs(day + 7.5) < 7), days=300
    ),
    "trips rose fivefold 90 days ago": Shop(lambda day, _: np.where(day < -90, 0.2, 1), days=300),
    "the log ends at its yearly peak": Shop(lambda day, _: 1 + (day % 365 > 295), days=375),
    "two years, and the yearly peak is next": Shop(
        lambda day, _: 1 + (day % 365 < 45), days=730, horizon=45
    ),
    "shut for 18 days of the horizon, as last year": Shop(
        lambda day, _: (day % 365 < 20) | (day % 365 >= 38), days=380
    ),
}
"""Shops whose log cannot say what comes next. The bounds should hold, but need not be close."""


def needs_market(
    rng: np.random.Generator, customers: int, needs: list[int], tastes: np.ndarray, days: int = 182
) -> Trajectories:
    """Each customer has one need, and buys among its brands by `tastes`, 3 times on average."""
    weights = np.bincount(needs, tastes)
    own = rng.choice(len(weights), customers, p=weights / weights.sum())
    lengths = rng.geometric(1 / 3, customers)
    buyer = np.repeat(np.arange(customers), lengths)
    chances = np.cumsum(tastes * (own[buyer, None] == needs), axis=1)
    states = (rng.random((len(buyer), 1)) * chances[:, -1:] > chances).sum(axis=1)
    times = rng.random(len(buyer)) * days
    times = times[np.lexsort((times, buyer))]
    return Trajectories(states, np.append(0, np.cumsum(lengths)), len(needs), times)


def simulated_coverage(draws: int, customers: int = 600, rate: float = 0.6) -> float:
    """Nine brands in three needs, of which three are kept. Who misses a brand tries, at this
    rate, another of their need, and spends no more than they would have."""
    rng, held, needs = np.random.default_rng(0), 0, np.arange(9) % 3
    for _ in range(draws):
        tastes, prices = rng.dirichlet(np.full(9, 2.0)), rng.uniform(2, 6, 9)
        market, three = needs_market(rng, customers, needs, tastes), Constraints(max_brands=3)
        found = review_range(market, prices, constraints=three, substitution=rate, certify=False)
        offered = np.isin(np.arange(9), found.selected)
        wanted = needs_market(rng, customers // 2, needs, tastes).states
        others = tastes * (needs[wanted, None] == needs) * (wanted[:, None] != np.arange(9))
        chances = np.cumsum(others, axis=1)
        tried = (rng.random((len(wanted), 1)) * chances[:, -1:] > chances).sum(axis=1)
        instead = (rng.random(len(wanted)) < rate) * offered[tried]
        spent = instead * np.minimum(prices[wanted], prices[tried])
        held += np.where(offered[wanted], prices[wanted], spent).sum() >= found.floor_sales
    return held / draws


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    print("| shop | floor held | ceiling held | actual over expected | median margin |")
    print("| --- | --: | --: | --: | --: |")
    for name, shop in (SHOPS | AWKWARD_SHOPS).items():
        outcomes = [shop.review(seed, time_limit=0) for seed in seeds]
        held = " | ".join(
            f"{each:.0%}" for each in np.mean([each.held for each in outcomes], axis=0)
        )
        bias = np.mean([each.sales / each.review.expected_sales for each in outcomes])
        margin = np.median(
            [1 - each.review.floor_sales / each.review.expected_sales for each in outcomes]
        )
        print(f"| {name} | {held} | {bias:.2f} | {margin:.1%} |", flush=True)
    held = simulated_coverage(5 * len(seeds))
    print(f"Where shoppers substitute, the floor held in {held:.1%} of {5 * len(seeds)} markets.")


if __name__ == "__main__":
    main()
