"""Whether the certificate is ever beaten, and how tight it is.

python -m benchmarks.certificate [--instances 1000] [--chocolate chocolate_purchases.csv]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.coverage import CHOCOLATE_REWARD, read_chocolate
from benchmarks.instances import awkward_instance, paper_instance
from benchmarks.peers import Ipopt, feasible_value
from solver_core import WorstCase, worst_case_expectation
from solver_core.ambiguity.protocol import UnitLoss
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.worst_case.closed_classes import linked
from solver_core.worst_case.search import Search


def best_rival(counts: FloatArray, loss: FloatArray, radius: float, restarts: int = 40) -> float:
    """The best feasible value from IPOPT at three starts and Frank-Wolfe at random ones."""
    size, rng = len(counts), np.random.default_rng(0)
    ipopt = Ipopt(counts, loss, radius)
    starts = [None, *rng.dirichlet(np.ones(size), (2, size))]
    values = [ipopt.solve(start).value for start in starts]
    landscape = linked(Counts.from_matrix(counts), radius * counts.sum())
    unit = UnitLoss.of(loss).values
    for _ in range(restarts):
        search = Search(landscape, unit, Control(Settings()))
        law = rng.dirichlet(np.full(size, 0.3)) + 1e-9
        search.climb_towards(law, rng.normal(size=size) + unit + 5 * law)
        matrix = search.ascent.point.chain.to_sparse().toarray()
        values.append(feasible_value(counts, loss, radius, matrix))
    return max(values)


def gap_share(found: WorstCase) -> float:
    """The certificate's gap over the margin."""
    return (found.certified_bound - found.worst_case) / max(found.worst_case - found.nominal, 1e-9)


def print_validity(instances: int) -> None:
    beaten = missed = 0
    gaps = []
    for seed in range(instances):
        counts, loss, radius = awkward_instance(seed)
        rival, span = best_rival(counts, loss, radius), np.ptp(loss)
        found = worst_case_expectation(counts, loss, radius=radius)
        searched = worst_case_expectation(counts, loss, radius=radius, certify=False)
        beaten += rival > found.certified_bound + 1e-12 * span
        missed += rival > searched.worst_case + 1e-5 * span
        gaps.append(gap_share(found))
    print(f"{instances:,} instances: the certificate was beaten on {beaten},")
    print(f"and the search without it on {missed}.")
    print(
        "Gap at the median, 90% and 99%:", *(f"{g:.1%}" for g in np.percentile(gaps, [50, 90, 99]))
    )


def print_gaps(chocolate: Path | None) -> None:
    problems = {
        f"paper's chain, d = {size}": [paper_instance(size, seed) for seed in range(10)]
        for size in (10, 30)
    }
    if chocolate:
        counts = read_chocolate(chocolate).counts.to_sparse().toarray()
        problems["chocolate panel"] = [(counts, -CHOCOLATE_REWARD)]
    print("| data | rT | largest gap, auto | largest gap, true |\n| --- | --- | --- | --- |")
    for name, cases in problems.items():
        for budget in (1.35, 13.5):
            gaps = [
                max(
                    gap_share(worst_case_expectation(n, loss, radius=budget / n.sum(), certify=how))
                    for n, loss in cases
                )
                for how in ("auto", True)
            ]
            print(f"| {name} | {budget} | {gaps[0]:.1%} | {gaps[1]:.1%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1000)
    parser.add_argument("--chocolate", type=Path)
    arguments = parser.parse_args()
    print_gaps(arguments.chocolate)
    print_validity(arguments.instances)


if __name__ == "__main__":
    main()
