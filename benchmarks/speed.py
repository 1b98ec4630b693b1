"""The solver against interior point methods on the paper's chains, as in its Figure 5.

    python -m benchmarks.speed [--sizes 10 30 100 200] [--instances 3] [--plot speed.png]

Every solver gets one thread. Ours is timed from the count matrix to the result, traps searched;
IPOPT's time leaves out building its derivatives. Each figure is a median over the instances.
"""

import argparse
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.instances import paper_instance
from benchmarks.peers import Ipopt, trust_constr
from benchmarks.timing import median_seconds
from solver_core import warm_up, worst_case_expectation

STEPS = 5000
RADII = {"rT = 1.35": 1.35 / STEPS, "r = 0.01": 0.01, "r = 1": 1.0}
OURS, CERTIFIED, DUAL, IPOPT, TRUST = (
    "markov-dro",
    "with certificate",
    "dual_sgd",
    "IPOPT",
    "trust-constr",
)
Runs = dict[str, list[tuple[float, float]]]
"""By solver, each instance's seconds and its value as a share of the loss range."""


def measure(size: int, radius: float, instances: int) -> Runs:
    runs: Runs = defaultdict(list)
    for seed in range(instances):
        counts, loss = paper_instance(size, seed, STEPS)
        solve = partial(worst_case_expectation, counts, loss, radius=radius)
        ours = {OURS: ({"certify": False}, 25)}
        if radius == RADII["rT = 1.35"]:
            ours[CERTIFIED] = {"certify": True}, 5
        if size <= 100:
            ours[DUAL] = {"certify": False, "oracle": "dual_sgd", "time_limit": 20}, 1
        for name, (options, repeats) in ours.items():
            seconds, found = median_seconds(partial(solve, **options), repeats)
            runs[name].append((seconds, found.worst_case / np.ptp(loss)))
        ipopt = Ipopt(counts, loss, radius, seconds=30)
        answers = [ipopt.solve() for _ in range(5 if size <= 30 else 1)]
        runs[IPOPT].append((median(a.seconds for a in answers), answers[0].value / np.ptp(loss)))
        if size <= 10:
            answer = trust_constr(counts, loss, radius)
            runs[TRUST].append((answer.seconds, answer.value / np.ptp(loss)))
    return runs


def print_rows(label: str, size: int, runs: Runs) -> None:
    """The last column is the most by which the solver beat ours on any instance."""
    seconds = {name: median(run[0] for run in results) for name, results in runs.items()}
    for name, results in runs.items():
        lead = max(run[1] - ours[1] for run, ours in zip(results, runs[OURS], strict=True))
        print(
            f"| {label} | {size} | {name} | {1e3 * seconds[name]:,.2f} "
            f"| {seconds[IPOPT] / seconds[name]:,.2f} | {results[0][1]:.7f} | {lead:+.0e} |",
            flush=True,
        )


def plot(results: dict[str, dict[int, Runs]], path: Path) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True)
    for axes, (label, by_size) in zip(panels, results.items(), strict=True):
        for colour, name in enumerate((OURS, CERTIFIED, DUAL, IPOPT, TRUST)):
            sizes = [size for size, runs in by_size.items() if name in runs]
            if sizes:
                times = np.array([[run[0] for run in by_size[size][name]] for size in sizes])
                axes.loglog(sizes, np.median(times, axis=1), "o-", color=f"C{colour}", label=name)
                axes.fill_between(sizes, times.min(1), times.max(1), color=f"C{colour}", alpha=0.2)
        axes.set(title=label, xlabel="states")
        axes.set_xticks(list(by_size), labels=map(str, by_size))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100, 200])
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    warm_up()
    Ipopt(*paper_instance(3, 0), 0.01).solve()  # loads its libraries, so the limit reaches them
    print("| radius | states | solver | ms | times faster than IPOPT | first value | lead |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    results: dict[str, dict[int, Runs]] = {label: {} for label in RADII}
    with threadpool_limits(1):
        for label, radius in RADII.items():
            for size in arguments.sizes:
                results[label][size] = measure(size, radius, arguments.instances)
                print_rows(label, size, results[label][size])
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
