"""Populations of customers whose true figures are known, and how often a bound holds on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solver_core import Constraints, Trajectories, select_brands, simulate, worst_case_expectation
from solver_core.arrays import FloatArray
from solver_core.chains.long_run import stationary_distribution
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.trajectories import visits

Draw = Callable[[np.random.Generator], list[Trajectories]]
"""Gives a new sample of each segment."""


@dataclass(frozen=True)
class Population:
    draw: Draw
    shares: FloatArray
    """The truth."""
    prices: FloatArray
    panel: Trajectories | None = None
    in_money: bool = False
    """Whether a selection goes by the money paid. `shares` are then each brand's money a trip."""

    @classmethod
    def of(cls, panel: Trajectories, prices: FloatArray) -> "Population":
        """As many customers as the panel has, drawn whole and with replacement."""
        count = panel.customer_count
        shares = visits(panel) / visits(panel).sum()
        return cls(lambda rng: [panel.take(rng.integers(count, size=count))], shares, prices, panel)

    @classmethod
    def paying(cls, panel: Trajectories) -> "Population":
        """The same, with the panel's own money as the truth."""
        money = panel.spend.sum(axis=0) / len(panel.states)
        return replace(cls.of(panel, np.ones(panel.size)), shares=money, in_money=True)

    def buying_several(self) -> "Population":
        """Each customer always takes the same number of units: 1, 2, 3, … with a mean of 2."""

        def draw(rng: np.random.Generator) -> list[Trajectories]:
            (data,) = self.draw(rng)
            paid = (
                rng.geometric(0.5, data.customer_count)[data.customers] * self.prices[data.states]
            )
            rows = paid, data.states, np.arange(len(paid) + 1)
            return [replace(data, spend=sparse.csr_array(rows, shape=(len(paid), data.size)))]

        return Population(draw, 2 * self.shares * self.prices, self.prices**0, in_money=True)

    def in_the_long_run(self) -> "Population":
        """The same panel, with the stationary law of its switches as the truth."""
        return replace(self, shares=nominal_distribution(self.panel.counts))

    def selection_coverage(self, constraints: Constraints, draws: int, **options: object) -> float:
        """How often the chosen range truly earns its worst case."""
        rng, held = np.random.default_rng(draws), 0
        for _ in range(draws):
            prices = None if self.in_money else self.prices
            found = select_brands(
                self.draw(rng), prices, constraints=constraints, certify=False, **options
            )
            chosen = list(found.selected)
            held += found.worst_case_revenue <= self.shares[chosen] @ self.prices[chosen]
        return held / draws

    def coverage(self, draws: int, **options: object) -> float:
        """The same for the prices as a reward fixed in advance."""
        rng, held = np.random.default_rng(draws), 0
        for _ in range(draws):
            (data,) = self.draw(rng)
            found = worst_case_expectation(data, -self.prices, certify=False, **options)
            held += -found.worst_case <= self.shares @ self.prices
        return held / draws


def shoppers(chain: FloatArray, lengths: np.ndarray, rng: np.random.Generator) -> Trajectories:
    """Customers who follow one chain from its stationary law, each for so many purchases."""
    longest = max(int(lengths.max()), 2)
    walks = simulate(chain, longest - 1, customers=len(lengths), seed=rng).states
    kept = (np.arange(longest) < lengths[:, None]).ravel()
    return Trajectories(walks[kept], np.append(0, np.cumsum(lengths)), len(chain))


def loyal_chain(shares: FloatArray, loyalty: float | FloatArray) -> FloatArray:
    """The last brand is kept with probability `loyalty`; otherwise one is drawn by `shares`."""
    kept = np.broadcast_to(loyalty, len(shares))
    return np.diag(kept) + np.outer(1 - kept, shares / shares.sum())


def tied_brands(size: int, customers: int = 1000, spread: float = 0.01) -> Population:
    """Brands whose revenues lie within `spread` of each other. Customers buy 3 times on average."""
    chain = loyal_chain(np.ones(size), 0.5)

    def draw(rng: np.random.Generator) -> list[Trajectories]:
        return [shoppers(chain, rng.geometric(1 / 3, customers), rng)]

    return Population(draw, np.full(size, 1 / size), np.linspace(1, 1 + spread, size))


def thirty_brands(seed: int, loyalty: float | FloatArray, tied: bool = True) -> Trajectories:
    """About 7,000 trips of 800 customers. The shares are equal, or else fall as 1, ½, ⅓, …"""
    rng, shares = np.random.default_rng(seed), 1 / np.arange(1, 31) ** (0.0 if tied else 1.0)
    chain = loyal_chain(shares * (1 - loyalty), loyalty)
    return shoppers(chain, rng.geometric(800 / 7000, 800), rng)


def walk_ins(size: int, regulars: int, strangers: int = 1000) -> Population:
    """Brands of a long tail. Strangers buy once; regulars are loyal, and buy 4 times on average."""
    shares = 1 / np.arange(3, size + 3)
    chain = loyal_chain(shares, 0.6)

    def draw(rng: np.random.Generator) -> list[Trajectories]:
        return [shoppers(chain, np.r_[rng.geometric(1 / 4, regulars), [1] * strangers], rng)]

    return Population(draw, shares / shares.sum(), np.linspace(1, 2, size))


def random_segments(customers: int = 1000, purchases: int = 50) -> Population:
    """Customers fall at random into two segments, which have different favourites."""
    tastes = np.array([[0.8, 0.2], [0.3, 0.7]])

    def draw(rng: np.random.Generator) -> list[Trajectories]:
        first = rng.binomial(customers, 0.5)
        return [
            shoppers(loyal_chain(taste, 0.3), np.full(count, purchases), rng)
            for taste, count in zip(tastes, (first, customers - first), strict=True)
        ]

    return Population(draw, tastes.mean(axis=0), np.ones(2))


def rare_beside_loyal(customers: int = 1000) -> Population:
    """The share of 20 rare brands with no loyalty, beside 3 loyal ones; 2 to 4 purchases each."""
    rare = np.arange(23) >= 3
    chain = loyal_chain(np.where(rare, 0.002, 0.32), np.where(rare, 0, 0.8))

    def draw(rng: np.random.Generator) -> list[Trajectories]:
        return [shoppers(chain, rng.integers(2, 5, customers), rng)]

    return Population(draw, stationary_distribution(chain), rare * 1.0)


def small_panels() -> dict[str, Population]:
    """Three panels whose switches mislead, each with one share as the reward."""
    loyal = [[0] * 10, [1] * 10] * 300 + [[0] * 5 + [1] * 5, [1] * 5 + [0] * 5] * 30
    panels = {
        "ten brands bought once": (loyal + [[0, k, 0] for k in range(2, 12)], np.arange(12) >= 2),
        "long and short histories": (
            [[0, 0, 0, 0, 1, 0, 0, 0, 0, 0]] * 200 + [[1, 1]] * 500 + [[0, 1], [1, 0]] * 100,
            np.array([1, 0]),
        ),
        "a shift under way": (
            [[1, 1, 0]] * 100 + [[1, 1, 1]] * 700 + [[0, 0, 0]] * 195 + [[0, 0, 1]] * 5,
            np.array([1, 0]),
        ),
    }
    return {
        name: Population.of(Trajectories.from_lists(histories), reward * 1.0)
        for name, (histories, reward) in panels.items()
    }
