"""Populations of customers whose true figures are known, and how often a bound holds on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core import Constraints, Trajectories, select_brands, simulate, worst_case_expectation
from solver_core.arrays import FloatArray
from solver_core.chains.long_run import stationary_distribution
from solver_core.chains.trajectories import visits

Draw = Callable[[np.random.Generator], list[Trajectories]]
"""Gives a new sample of each segment."""


@dataclass(frozen=True)
class Population:
    draw: Draw
    shares: FloatArray
    """The truth."""
    prices: FloatArray

    @classmethod
    def of(cls, panel: Trajectories, prices: FloatArray) -> "Population":
        """As many customers as the panel has, drawn whole and with replacement."""
        count = panel.customer_count
        shares = visits(panel) / visits(panel).sum()
        return cls(lambda rng: [panel.take(rng.integers(count, size=count))], shares, prices)

    def selection_coverage(self, constraints: Constraints, draws: int, **options: object) -> float:
        """How often the chosen range truly earns its worst case."""
        rng, held = np.random.default_rng(draws), 0
        for _ in range(draws):
            found = select_brands(
                self.draw(rng), self.prices, constraints=constraints, certify=False, **options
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
    longest = int(lengths.max())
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
