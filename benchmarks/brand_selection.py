"""Brand selection against enumeration, and at 200 brands: `python -m benchmarks.brand_selection`.

Five segments follow the paper's random chains. The budget buys 30% of the brands' total cost.
Traps are searched throughout.
"""

import time
from dataclasses import dataclass
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from solver_core import Budget, Constraints, select_brands
from solver_core.ambiguity.build import build_ambiguity
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.simulation import paper_chain, simulate
from solver_core.control import Control
from solver_core.options import Settings

SEGMENTS = 5
DEFAULT_TIME_LIMIT = 30.0


@dataclass(frozen=True, eq=False)
class Instance:
    """A random selection problem."""

    segments: list[Counts]
    prices: FloatArray
    weights: FloatArray
    costs: FloatArray
    limit: float

    @classmethod
    def draw(cls, brands: int, steps: int, seed: int) -> "Instance":
        """`steps` transitions in each segment."""
        rng = np.random.default_rng(seed)
        chains = [paper_chain(brands, rng) for _ in range(SEGMENTS)]
        segments = [simulate(chain, steps, seed=rng).counts for chain in chains]
        prices, costs = rng.integers(1, 11, brands) * 1.0, rng.integers(5, 26, brands) * 1.0
        return cls(segments, prices, rng.dirichlet(np.ones(SEGMENTS)), costs, 0.3 * costs.sum())

    def select(self, **options):
        """The result of `select_brands`, and the seconds that it took."""
        began = time.perf_counter()
        rules = Constraints(budget=Budget(self.costs, self.limit))
        result = select_brands(
            self.segments, self.prices, weights=self.weights, constraints=rules, **options
        )
        return result, time.perf_counter() - began

    def enumerate(self) -> tuple[float, int, float, int, float]:
        """The best revenue; then count and seconds for all feasible selections, and for full ones.

        A selection is full if the budget has room for no further brand.
        """
        size, settings = len(self.prices), Settings(certify=False)
        aim = Aim(chosen=True, parts=SEGMENTS)
        sets = [build_ambiguity(data, settings, aim).set for data in self.segments]
        table = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
        table = table[table @ self.costs <= self.limit]
        cheapest_left = np.where(table, np.inf, self.costs).min(axis=1)
        full = table @ self.costs + cheapest_left > self.limit
        control, revenues, seconds = Control(settings), [], np.empty(len(table))
        for row, selection in enumerate(table):
            began = time.perf_counter()
            values = [member.worst_case(-self.prices * selection, control).value for member in sets]
            revenues.append(-self.weights @ values)
            seconds[row] = time.perf_counter() - began
        return max(revenues), len(table), seconds.sum(), int(full.sum()), seconds[full].sum()


def against_enumeration() -> None:
    """Print the comparison at 16 brands."""
    Instance.draw(16, 5_000, 99).select()
    print("16 brands, 5,000 transitions a segment, 95% simultaneous, no certificate\n")
    print("| seed | cutting planes | all feasible | ratio | full ones only | ratio | difference |")
    print("| --- " * 7 + "|")
    for seed in range(3):
        instance = Instance.draw(16, 5_000, seed)
        runs = [instance.select(certify=False) for _ in range(5)]
        result, ours = runs[0][0], median(seconds for _, seconds in runs)
        best, count, seconds, full, full_seconds = instance.enumerate()
        print(
            f"| {seed} | {ours * 1e3:.0f} ms | {count:,} in {seconds:.1f} s | {seconds / ours:.0f} "
            f"| {full:,} in {full_seconds:.1f} s | {full_seconds / ours:.0f} "
            f"| {abs(best - result.worst_case_revenue):.0e} |",
            flush=True,
        )


def two_hundred_brands() -> None:
    """Print how far the default time limit gets, from small radii to large."""
    print(f"\n200 brands, certified, a time limit of {DEFAULT_TIME_LIMIT:.0f} s\n")
    print("| transitions a segment | radius | seed | worst / nominal | seconds | gap |")
    print("| --- " * 6 + "|")
    for steps, budget in [
        (5_000, 1.35),
        (5_000, 13.5),
        (100_000, None),
        (20_000, None),
        (5_000, None),
    ]:
        radius, name = (budget / steps, f"rT = {budget}") if budget else (None, "95% simultaneous")
        for seed in range(3):
            instance = Instance.draw(200, steps, seed)
            result, seconds = instance.select(radius=radius, time_limit=DEFAULT_TIME_LIMIT)
            ratio = result.worst_case_revenue / result.nominal_revenue
            print(
                f"| {steps:,} | {name} | {seed} | {ratio:.2f} | {seconds:.1f} | {result.gap:.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        against_enumeration()
        two_hundred_brands()
