"""How often each test of the assumptions rejects at 5%: when it should not, and when it should.

Also how often the 95% intervals of a chain analysis hold the true shares.
Run as `python -m benchmarks.assumption_tests [--draws N]`.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver_core import analyse_chain
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.diagnostics import markov_tests
from solver_core.diagnostics.analysis import evidence_of_segments
from solver_core.diagnostics.contingency import Evidence
from solver_core.diagnostics.differences import compare

LEVEL = 0.05


@dataclass(frozen=True)
class Market:
    """Brands of falling popularity, and customers with some loyalty to their last purchase."""

    name: str
    brands: int
    customers: int
    steps: int
    skew: float = 1.0
    loyalty: float = 0.4
    customers_differ: bool = False
    tastes_differ: bool = False

    @property
    def shares(self) -> FloatArray:
        weights = np.arange(1.0, self.brands + 1) ** -self.skew
        return weights / weights.sum()

    def draw(
        self,
        rng: np.random.Generator,
        *,
        loyalty: float | None = None,
        drift: float = 0.0,
        memory: float = 0.0,
    ) -> Trajectories:
        """`drift` raises loyalty over time; `memory` is the chance of the last brand but one."""
        shape = self.customers, self.steps + 1
        states = rng.choice(self.brands, shape, p=self.shares)
        if self.tastes_differ:
            favourites = rng.choice(self.brands, (self.customers, 1), p=self.shares)
            states = np.where(rng.random(shape) < 0.6, favourites, states)
        loyal = np.full(self.customers, self.loyalty if loyalty is None else loyalty)
        if self.customers_differ:
            loyal += rng.choice([-1, 1], self.customers) * 0.9 * self.loyalty
        stays = rng.random(shape) < loyal[:, None] + drift * np.linspace(0, 1, shape[1])
        returns = rng.random(shape) < memory
        # Each purchase copies an earlier one, or is its own. Follow the copies back, by doubling.
        copied = (np.arange(shape[1]) - np.where(stays, 1, 2 * returns)).clip(0)
        for _ in range(self.steps.bit_length()):
            copied = np.take_along_axis(copied, copied, axis=1)
        states = np.take_along_axis(states, copied, axis=1)
        return Trajectories(states.ravel(), np.arange(shape[0] + 1) * shape[1], self.brands)

    @property
    def matrix(self) -> FloatArray:
        """The pooled chain of all customers, if their tastes are alike."""
        return self.loyalty * np.eye(self.brands) + (1 - self.loyalty) * self.shares


MARKETS = (
    Market("5 brands, one history of 1,000", 5, 1, 1000),
    Market("3 brands, one history of 60", 3, 1, 60),
    Market("5 brands, 100 customers × 20", 5, 100, 20),
    Market("5 brands, 15 customers × 20", 5, 15, 20),
    Market("sparse: 30 brands, one history of 300", 30, 1, 300),
    Market("sparse: 50 skewed brands, 100 × 10", 50, 100, 10, skew=2),
    Market("sparse: 500 brands, 300 × 10", 500, 300, 10),
    Market("sticky: 20 brands, 50 × 40", 20, 50, 40, loyalty=0.75),
    Market("customers differ: 5 brands, 200 × 30", 5, 200, 30, customers_differ=True),
    Market("customers differ: 5 brands, 30 × 60", 5, 30, 60, customers_differ=True),
    Market("customers differ: 40 brands, 100 × 30", 40, 100, 30, skew=1.5, customers_differ=True),
)


def two_segments(parts: list[Trajectories]) -> Evidence | None:
    """As a chain analysis tests them."""
    return evidence_of_segments(parts, None, compare(parts, None, LEVEL), LEVEL)


Trial = Callable[[Market, np.random.Generator, float], Evidence | None]
TRIALS: dict[str, Trial] = {
    "independence": lambda market, rng, change: markov_tests.independent_purchases(
        market.draw(rng, loyalty=change).counts
    ),
    "first_order": lambda market, rng, change: markov_tests.first_order(
        market.draw(rng, memory=change)
    ),
    "stable_over_time": lambda market, rng, change: markov_tests.stable_over_time(
        market.draw(rng, drift=change)
    ),
    "alike_across_segments": lambda market, rng, change: two_segments(
        [market.draw(rng), market.draw(rng, loyalty=market.loyalty + change)]
    ),
    "fit_to_model": lambda market, rng, change: markov_tests.fit_to_chain(
        market.draw(rng, loyalty=market.loyalty - change), market.matrix
    ),
}
"""Each test on data whose hypothesis is true if `change` is 0."""


def rejection_rate(test: str, market: Market, change: float, draws: int, seed: int = 0) -> float:
    """The share of draws in which the test rejects."""
    rng = np.random.default_rng(seed)
    results = [TRIALS[test](market, rng, change) for _ in range(draws)]
    return sum(result is not None and result.p_value < LEVEL for result in results) / draws


def interval_coverage(market: Market, draws: int, seed: int = 0) -> tuple[float, float]:
    """The share of intervals that hold the truth: from trajectories, and from their counts."""
    rng = np.random.default_rng(seed)
    held: tuple[list[bool], list[bool]] = [], []
    for _ in range(draws):
        data = market.draw(rng)
        for record, form in zip(held, (data, data.counts), strict=True):
            intervals = analyse_chain(form).intervals
            record += [each.lower <= market.shares[each.state] <= each.upper for each in intervals]
    return float(np.mean(held[0])), float(np.mean(held[1]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    draws = parser.parse_args().draws
    print("False alarms / detections of a change of 0.2 in a probability, in percent\n")
    print(f"| data | {' | '.join(TRIALS)} |\n|{' --- |' * (len(TRIALS) + 1)}")
    for market in MARKETS:
        cells = [
            # Customers who differ do not pool into a first-order chain: no hypothesis is true.
            "n/a"
            if market.customers_differ and test in ("independence", "first_order")
            else f"{100 * rejection_rate(test, market, 0, draws):.1f} / "
            f"{100 * rejection_rate(test, market, 0.2, draws // 5):.0f}"
            for test in TRIALS
        ]
        print(f"| {market.name} | {' | '.join(cells)} |", flush=True)
    print("\n| data | intervals that hold, from trajectories | from counts |\n| --- | --- | --- |")
    for market in (
        *MARKETS[:3],
        Market("tastes differ: 5 brands, 100 × 30", 5, 100, 30, tastes_differ=True),
    ):
        corrected, plain = interval_coverage(market, draws // 5)
        print(f"| {market.name} | {corrected:.1%} | {plain:.1%} |", flush=True)


if __name__ == "__main__":
    main()
