"""The solver against interior point methods on the paper's chains, as in its Figure 5.

    python -m benchmarks.speed [--sizes 10 30 100 200] [--instances 3] [--radii default ...]
                               [--plot speed.png] [--beside CHECKOUT]

Every solver gets one thread. Ours is the default call, from the count matrix to the result, with
its proof. IPOPT proves nothing, and its time leaves out building its derivatives.
At the larger radii ours has no proof past 10 states. Each figure is a median over the instances.
Another checkout's default call is timed in turn with ours, each in a process of its own.
"""

import argparse
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.beside import HERE, Checkout
from benchmarks.instances import paper_instance
from benchmarks.peers import Ipopt, trust_constr
from benchmarks.timing import median_seconds
from solver_core import warm_up, worst_case_expectation

STEPS = 5000
RADII = {"default": 1.35 / STEPS, "0.01": 0.01, "1": 1.0}
PROVED, OURS, DUAL, IPOPT, TRUST = (
    "markov-dro",
    "without the proof",
    "dual_sgd",
    "IPOPT",
    "trust-constr",
)
OTHER = "the other checkout"
Runs = dict[str, list[tuple[float, float, float]]]
"""By solver, each instance's seconds, its value as a share of the loss range, and its gap."""


def default_calls(
    libraries: dict[str, Checkout], counts: np.ndarray, loss: np.ndarray, radius: float
) -> dict[str, tuple[float, float, float]]:
    """One entry of `Runs` for each library. They take turns, so other work slows all alike."""
    calls = defaultdict(list)
    for _ in range(60 if radius == RADII["default"] and len(loss) <= 30 else 5):
        for name, library in libraries.items():
            for _ in range(3):
                calls[name].append(
                    library.call("worst_case_expectation", counts, loss, radius=radius)
                )
    runs = {}
    for name, results in calls.items():
        found = results[0][1]
        value, margin = found["worst_case"], found["worst_case"] - found["nominal"]
        gap = (found["certified_bound"] - value) / margin
        runs[name] = median(seconds for seconds, _ in results), value / np.ptp(loss), gap
    return runs


def measure(size: int, radius: float, instances: int, libraries: dict[str, Checkout]) -> Runs:
    runs: Runs = defaultdict(list)
    for seed in range(instances):
        counts, loss = paper_instance(size, seed, STEPS)
        solve = partial(worst_case_expectation, counts, loss, radius=radius)
        ours = {OURS: ({"certify": False}, 25)}
        if radius == RADII["default"] or size <= 10:
            for name, run in default_calls(libraries, counts, loss, radius).items():
                runs[name].append(run)
        if size <= 100:
            ours[DUAL] = {"certify": False, "oracle": "dual_sgd", "time_limit": 20}, 1
        for name, (options, repeats) in ours.items():
            seconds, found = median_seconds(partial(solve, **options), repeats)
            runs[name].append((seconds, found.worst_case / np.ptp(loss), np.nan))
        ipopt = Ipopt(counts, loss, radius, seconds=30)
        answers = [ipopt.solve() for _ in range(5 if size <= 30 else 1)]
        seconds = median(answer.seconds for answer in answers)
        runs[IPOPT].append((seconds, answers[0].value / np.ptp(loss), np.nan))
        if size <= 10:
            answer = trust_constr(counts, loss, radius)
            runs[TRUST].append((answer.seconds, answer.value / np.ptp(loss), np.nan))
    return runs


def print_rows(label: str, size: int, runs: Runs) -> None:
    """The lead is the most by which the solver beat ours on any instance."""
    seconds = {name: median(run[0] for run in results) for name, results in runs.items()}
    for name, results in runs.items():
        lead = max(run[1] - ours[1] for run, ours in zip(results, runs[OURS], strict=True))
        gap = f"{max(run[2] for run in results):.2%}" if name in (PROVED, OTHER) else ""
        print(
            f"| {label} | {size} | {name} | {1e3 * seconds[name]:,.2f} "
            f"| {seconds[IPOPT] / seconds[name]:,.2f} | {lead:+.0e} | {gap} |",
            flush=True,
        )


def plot(by_size: dict[int, Runs], path: Path) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for colour, name in enumerate((PROVED, OURS, DUAL, IPOPT, TRUST)):
        sizes = [size for size, runs in by_size.items() if name in runs]
        if sizes:
            times = np.array([[run[0] for run in by_size[size][name]] for size in sizes])
            style = {"color": f"C{colour}", "linewidth": 3 if name == PROVED else 1.2}
            label = f"{name}, with its proof" if name == PROVED else name
            axes.loglog(sizes, np.median(times, axis=1), "o-", label=label, **style)
            axes.fill_between(sizes, times.min(1), times.max(1), color=f"C{colour}", alpha=0.2)
    axes.set(xlabel="states", ylabel="processor seconds")
    axes.set_xticks(list(by_size), labels=map(str, by_size))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100, 200])
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--radii", nargs="+", choices=RADII, default=list(RADII))
    parser.add_argument("--plot", type=Path, help="draws the first of the radii")
    parser.add_argument("--beside", type=Path, help="another checkout, to time in the same run")
    arguments = parser.parse_args()
    warm_up()
    Ipopt(*paper_instance(3, 0), 0.01).solve()  # loads its libraries, so the limit reaches them
    print("| radius | states | solver | ms | times faster than IPOPT | lead | largest gap |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    results: dict[str, dict[int, Runs]] = {label: {} for label in arguments.radii}
    with threadpool_limits(1), ExitStack() as stack:
        libraries = {PROVED: stack.enter_context(Checkout(HERE))}
        if arguments.beside:
            libraries[OTHER] = stack.enter_context(Checkout(arguments.beside))
        for label in arguments.radii:
            for size in arguments.sizes:
                results[label][size] = measure(size, RADII[label], arguments.instances, libraries)
                print_rows(label, size, results[label][size])
    if arguments.plot:
        plot(results[arguments.radii[0]], arguments.plot)


if __name__ == "__main__":
    main()
