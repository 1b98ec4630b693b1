"""Choosing 10 of 30 brands that sell equally, beside the same choice with a clear order.

    python -m benchmarks.ties [--instances 5] [--beside CHECKOUT] [--exact]

Both are default calls on about 7,000 trips of 800 customers, at equal prices. Times are medians of
processor time, taken in turn. The gap is a share of the margin, and so is the lead of our
worst-case revenue over that of the other checkout.
"""

import argparse
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.beside import HERE, Checkout
from benchmarks.redraws import thirty_brands
from benchmarks.timing import median_seconds
from solver_core import Constraints, Trajectories, select_brands

LOYALTIES = {"0": 0.0, "0.5": 0.5, "0 to 0.8": np.linspace(0, 0.8, 30)}
TEN = Constraints(max_brands=10)


def select(library: Checkout, data: Trajectories) -> tuple[float, float, float, float]:
    """The seconds, the worst-case revenue, the margin and the gap."""
    seconds, found = library.call("select_brands", [data], np.ones(30), constraints=TEN)
    revenue = found["worst_case_revenue"]
    margin = found["nominal_revenue"] - revenue
    return seconds, revenue, margin, (found["revenue_ceiling"] - revenue) / margin


def measure(library: Checkout, seed: int, loyalty: object, repeats: int) -> list[float]:
    """The seconds with a clear order, and then `select`'s figures for the ties."""
    clear, tied = (thirty_brands(seed, loyalty, tied) for tied in (False, True))
    runs = [(select(library, clear)[0], *select(library, tied)) for _ in range(repeats)]
    return np.median(runs, axis=0).tolist()


def print_exact(instances: int) -> None:
    """How much of the gap is real, by the search that a lower tolerance asks for."""
    print("| loyalty | gap | the exact search gains | its gap | its seconds |")
    print("| --- | --: | --: | --: | --: |")
    for (label, loyalty), seed in product(LOYALTIES.items(), range(instances)):
        arguments = [thirty_brands(seed, loyalty)], np.ones(30)
        choose = partial(select_brands, *arguments, constraints=TEN, certify=False)
        quick = choose()
        seconds, exact = median_seconds(partial(choose, tolerance=9e-8, time_limit=60), 1)
        revenue = quick.worst_case_revenue
        rises = np.array(
            [
                quick.revenue_ceiling - revenue,
                exact.worst_case_revenue - revenue,
                exact.revenue_ceiling - exact.worst_case_revenue,
            ]
        )
        shares = " | ".join(f"{share:.1%}" for share in rises / (quick.nominal_revenue - revenue))
        print(f"| {label} | {shares} | {seconds:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--beside", type=Path, help="another checkout, to time in the same run")
    parser.add_argument("--exact", action="store_true", help="compare with the exact search")
    arguments = parser.parse_args()
    if arguments.exact:
        print_exact(arguments.instances)
        return
    print("| loyalty | code | clear, ms | tied, ms | ratio | largest ratio | gap | our lead |")
    print("| --- | --- | --: | --: | --: | --: | --: | --: |")
    with ExitStack() as stack:
        libraries = {"this": (stack.enter_context(Checkout(HERE)), 5)}
        if arguments.beside:
            libraries["other"] = stack.enter_context(Checkout(arguments.beside)), 1
        for label, loyalty in LOYALTIES.items():
            runs = np.array(
                [
                    [measure(each, seed, loyalty, times) for each, times in libraries.values()]
                    for seed in range(arguments.instances)
                ]
            )
            for name, figures in zip(libraries, runs.transpose(1, 2, 0), strict=True):
                clear, tied, revenue, margin, gap = figures
                lead = (runs[:, 0, 2] - revenue) / margin
                print(
                    f"| {label} | {name} | {1e3 * np.median(clear):.0f} "
                    f"| {1e3 * np.median(tied):,.0f} | {np.median(tied / clear):.1f} "
                    f"| {max(tied / clear):.1f} | {gap.min():.0%} to {gap.max():.0%} "
                    f"| {lead.min():.1%} to {lead.max():.1%} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
