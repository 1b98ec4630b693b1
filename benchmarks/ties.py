"""Choosing 10 of 30 brands that sell equally, beside the same choice with a clear order.

    python -m benchmarks.ties [--instances 5] [--beside CHECKOUT]

Both are default calls on about 7,000 trips of 800 customers, at equal prices. Times are medians of
processor time, taken in turn. The gap is a share of the margin, and so is the lead of our
worst-case revenue over that of the other checkout.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.beside import HERE, Checkout
from benchmarks.redraws import thirty_brands
from solver_core import Constraints, Trajectories

LOYALTIES = {"0": 0.0, "0.5": 0.5, "0 to 0.8": np.linspace(0, 0.8, 30)}


def select(library: Checkout, data: Trajectories) -> tuple[float, float, float, float]:
    """The seconds, the worst-case revenue, the margin and the gap."""
    ten = Constraints(max_brands=10)
    seconds, found = library.call("select_brands", [data], np.ones(30), constraints=ten)
    revenue = found["worst_case_revenue"]
    margin = found["nominal_revenue"] - revenue
    return seconds, revenue, margin, (found["revenue_ceiling"] - revenue) / margin


def measure(library: Checkout, seed: int, loyalty: object, repeats: int) -> list[float]:
    """The seconds with a clear order, and then `select`'s figures for the ties."""
    clear, tied = (thirty_brands(seed, loyalty, tied) for tied in (False, True))
    runs = [(select(library, clear)[0], *select(library, tied)) for _ in range(repeats)]
    return np.median(runs, axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--beside", type=Path, help="another checkout, to time in the same run")
    arguments = parser.parse_args()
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
