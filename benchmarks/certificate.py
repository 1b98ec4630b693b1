"""Whether the certificate is ever beaten, and how tight it is.

python -m benchmarks.certificate [--instances 1000] [--chocolate chocolate_purchases.csv]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.coverage import CHOCOLATE_REWARD, read_chocolate
from benchmarks.instances import awkward_instance, panel_instance, paper_instance
from benchmarks.peers import Ipopt, feasible_law, feasible_value
from solver_core import Trajectories, WorstCase, worst_case_expectation
from solver_core.ambiguity.build import sample_of
from solver_core.ambiguity.calibration import calibrate
from solver_core.ambiguity.protocol import UnitLoss
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun, long_run
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.structure import classify
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.worst_case.closed_classes import linked
from solver_core.worst_case.search import Search
from solver_core.worst_case.sole_peak import prove_sole_peak


def rivals(
    counts: FloatArray, loss: FloatArray, radius: float, restarts: int
) -> Iterator[FloatArray]:
    """The matrices that IPOPT reaches from three starts, and Frank-Wolfe from random ones."""
    size, rng = len(counts), np.random.default_rng(0)
    ipopt = Ipopt(counts, loss, radius)
    for start in [None, *rng.dirichlet(np.ones(size), (2, size))]:
        yield ipopt.solve(start).matrix
    landscape = linked(Counts.from_matrix(counts), radius * counts.sum())
    unit = UnitLoss.of(loss).values
    for _ in range(restarts):
        search = Search(landscape, unit, Control(Settings()))
        law = rng.dirichlet(np.full(size, 0.3)) + 1e-9
        search.climb_towards(law, rng.normal(size=size) + unit + 5 * law)
        yield search.ascent.point.chain.to_sparse().toarray()


def best_rival(counts: FloatArray, loss: FloatArray, radius: float, restarts: int = 40) -> float:
    """Their best feasible value."""
    matrices = rivals(counts, loss, radius, restarts)
    return max(feasible_value(counts, loss, radius, matrix) for matrix in matrices)


def best_rival_per_purchase(
    data: Trajectories, loss: FloatArray, options: dict, level: float, restarts: int = 40
) -> float:
    """The same under turnover, on the counts as smoothed. The hub's loss is `level`."""
    settings = Settings.from_options(options)
    sample = sample_of(data, settings)
    calibration, smoothed = calibrate(sample, Aim(loss))
    counts = smoothed.to_sparse().toarray()
    radius = calibration.radius * sample.counted.total / counts.sum()
    matrices = rivals(counts, np.append(loss, level), radius, restarts)
    laws = [feasible_law(counts, radius, matrix)[:-1] for matrix in matrices]
    return max(law @ loss / law.sum() for law in laws)


def gap_share(found: WorstCase) -> float:
    """The certificate's gap over the margin."""
    return (found.certified_bound - found.worst_case) / max(found.worst_case - found.nominal, 1e-9)


def sole_peak_trial(seed: int) -> Iterator[float]:
    """Mislead that proof, near the largest budget at which it works: give it the peak of another
    loss and budget, and a wrong bias. Yield each closest bound's lead over the true worst case.
    """
    matrix, loss, _ = awkward_instance(seed)
    counts, rng = Counts.from_matrix(matrix), np.random.default_rng(seed)
    if not classify(counts).irreducible or np.ptp(loss) == 0:
        return
    loss, nominal = UnitLoss.of(loss).values, nominal_distribution(counts)

    def peak_of(aim: FloatArray, budget: float) -> LongRun:
        options = {"radius": budget / counts.total, "certify": False, "tolerance": 1e-14}
        return long_run(worst_case_expectation(counts, aim, **options).worst_case_chain, loss)

    def closest(budget: float, peak: LongRun) -> float | None:
        found, low, high = None, peak.gain, peak.gain + 3 * (peak.gain - nominal @ loss)
        for _ in range(22):
            proved = prove_sole_peak(counts, budget, loss, nominal, peak, goal := (low + high) / 2)
            found, low, high = (proved[0], low, goal) if proved else (found, goal, high)
        return found

    budgets = counts.exits.min() / 2 / 1.6 ** np.arange(14)
    largest = next((budget for budget in budgets if closest(budget, peak_of(loss, budget))), 0)
    for budget, blur in zip(largest / np.array([1, 1, 3, 10]), (0, 0.03, 0, 0.03), strict=True):
        aim = loss + rng.normal(size=len(loss)) * rng.choice([0.003, 0.03, 0.3])
        peak, truth = peak_of(aim, budget * rng.uniform(0.7, 1)), peak_of(loss, budget).gain
        peak = replace(peak, bias=peak.bias * (1 + blur * rng.normal(size=len(loss))))
        if budget > 0 and (bound := closest(budget, peak)) is not None:
            yield (bound - truth) / (truth - nominal @ loss)


def print_sole_peaks(instances: int) -> None:
    leads = np.array([lead for seed in range(instances) for lead in sole_peak_trial(seed)])
    print(f"Sole peak, misled: {len(leads):,} bounds, {(leads < 0).sum()} below the worst case.")
    print(f"The closest is above it by {leads.min():.0e} of the margin.\n", flush=True)


def print_validity(instances: int) -> None:
    """Half are counts as they stand, and half are histories with turnover."""
    about_gaps = "gap within 0.1% | median gap | 90% | 99%"
    print(f"| instances | certificate beaten | search beaten | {about_gaps} |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for kind in ("histories", "counts"):
        beaten, missed, gaps = 0, 0, []
        for seed in range(instances // 2):
            if kind == "counts":
                data, loss, radius = awkward_instance(seed)
                found = worst_case_expectation(data, loss, **(options := {"radius": radius}))
                rival = best_rival(data, loss, radius)
            else:
                data, loss, options = panel_instance(seed)
                found = worst_case_expectation(data, loss, **options)
                rival = best_rival_per_purchase(data, loss, options, found.worst_case)
            searched = worst_case_expectation(data, loss, certify=False, **options)
            beaten += rival > found.certified_bound + 1e-12 * np.ptp(loss)
            missed += rival > searched.worst_case + 1e-5 * np.ptp(loss)
            gaps.append(gap_share(found))
        spread = " | ".join(f"{gap:.1%}" for gap in np.percentile(gaps, [50, 90, 99]))
        close = np.mean(np.array(gaps) <= 1.001e-3)
        print(f"| {len(gaps)} {kind} | {beaten} | {missed} | {close:.0%} | {spread} |", flush=True)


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
            print(f"| {name} | {budget} | {gaps[0]:.2%} | {gaps[1]:.2%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1000)
    parser.add_argument("--chocolate", type=Path)
    arguments = parser.parse_args()
    print_gaps(arguments.chocolate)
    print_sole_peaks(arguments.instances)
    print_validity(arguments.instances)


if __name__ == "__main__":
    main()
