"""How often a 95% bound holds.

    python -m benchmarks.coverage [--draws 2000] [--chocolate chocolate_purchases.csv | --log FILE]

A bound holds when the true long-run value is no worse than the worst case. Certification is off,
and selections are solved to a loose tolerance; both can only make the bounds less safe.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.peers import stationary_law
from service.purchases import read_log
from solver_core import Constraints, Trajectories, select_brands, simulate, worst_case_expectation
from solver_core.arrays import FloatArray
from solver_core.chains.simulation import paper_chain

CHOCOLATE_REWARD = np.array([0, 1.78, 0, 2.16, 2.65])
"""The mean prices of brands 2, 4 and 5: the revenue of offering those three."""


def random_chain(size: int, loyalty: float, rng: np.random.Generator) -> FloatArray:
    """The paper's chain, made sticky: with probability `loyalty` the last purchase is repeated."""
    return loyalty * np.eye(size) + (1 - loyalty) * paper_chain(size, rng)


def simulated_draws(
    size: int, loyalty: float, steps: int, draws: int
) -> Iterator[tuple[Trajectories, FloatArray, FloatArray]]:
    """A new chain, prices and trajectory each time, with the true shares."""
    rng = np.random.default_rng([size, steps, int(100 * loyalty)])
    for _ in range(draws):
        chain = random_chain(size, loyalty, rng)
        prices = rng.uniform(1, 10, size)
        yield simulate(chain, steps, seed=rng), prices, stationary_law(chain)


def pointwise_coverage(size: int, loyalty: float, steps: int, draws: int) -> float:
    """For the revenue of every second brand, a selection fixed in advance."""
    held = 0
    for data, prices, truth in simulated_draws(size, loyalty, steps, draws):
        loss = -prices * (np.arange(size) % 2 == 0)
        held += worst_case_expectation(data, loss, certify=False).worst_case >= truth @ loss
    return held / draws


def selection_coverage(size: int, loyalty: float, steps: int, draws: int, guarantee: str) -> float:
    """For the best third of the brands, chosen from the same data."""
    held = 0
    quick = {"certify": False, "tolerance": 3e-3}
    limit = Constraints(max_brands=max(size // 3, 2))
    for data, prices, truth in simulated_draws(size, loyalty, steps, draws):
        found = select_brands([data], prices, constraints=limit, guarantee=guarantee, **quick)
        chosen = list(found.selected)
        held += found.worst_case_revenue <= truth[chosen] @ prices[chosen] + 1e-12
    return held / draws


def panel_coverage(
    panel: Trajectories, loss: FloatArray, customers: int, draws: int, **options: object
) -> float:
    """Draw whole customers with replacement; the pooled panel is the truth."""
    truth = worst_case_expectation(panel.counts, loss, radius=0).nominal
    if options.get("method") == "iid":
        truth = worst_case_expectation(panel.counts, loss, method="saa").nominal
    rng = np.random.default_rng(customers)
    held = 0
    for _ in range(draws):
        sample = panel.take(rng.integers(0, panel.customer_count, customers))
        held += worst_case_expectation(sample, loss, certify=False, **options).worst_case >= truth
    return held / draws


def read_chocolate(path: Path) -> Trajectories:
    visits = pl.read_csv(path).filter(pl.col("Brand") > 0).sort("ID", "Day")
    histories = visits.group_by("ID", maintain_order=True).agg(pl.col("Brand") - 1)
    return Trajectories.from_lists(histories["Brand"].to_list())


def print_simulated(draws: int) -> None:
    print("| states | loyalty | transitions | pointwise | simultaneous, optimised |")
    print("| --- | --- | --- | --- | --- |")
    for size in (5, 10, 20):
        for loyalty, per_state in ((0.0, 100), (0.7, 100), (0.9, 100), (0.97, 100)):
            case = size, loyalty, per_state * size
            one = pointwise_coverage(*case, draws)
            chosen = selection_coverage(*case, draws // 2, "simultaneous")
            print(f"| {size} | {loyalty} | {case[2]:,} | {one:.1%} | {chosen:.1%} |", flush=True)
    print("\n| states | loyalty | transitions | finite_sample, optimised |")
    print("| --- | --- | --- | --- |")
    for case in ((5, 0.0, 20), (5, 0.7, 20), (20, 0.7, 20), (5, 0.7, 500)):
        held = selection_coverage(*case, draws // 2, "finite_sample")
        print(f"| {case[0]} | {case[1]} | {case[2]} | {held:.1%} |", flush=True)


def print_panel(panel: Trajectories, draws: int) -> None:
    losses = {"revenue of brands 2, 4, 5": -CHOCOLATE_REWARD}
    losses |= {f"share of brand {brand + 1}": -np.eye(5)[brand] for brand in range(5)}
    losses |= {f"share of brand {brand + 1}, from above": np.eye(5)[brand] for brand in range(5)}
    print("\n| quantity | customers | pointwise | uncorrected | i.i.d. | simultaneous |")
    print("| --- | --- | --- | --- | --- | --- |")
    variants = [
        {},
        {"customer_correction": False},
        {"method": "iid"},
        {"guarantee": "simultaneous"},
    ]
    for name, loss in losses.items():
        for customers in (500, 100):
            held = [
                panel_coverage(panel, loss, customers, draws, **options) for options in variants
            ]
            print(
                f"| {name} | {customers} |", " | ".join(f"{h:.1%}" for h in held), "|", flush=True
            )


def print_leaders(path: Path) -> None:
    """The share of a purchase log's three leading brands, with and without smoothing."""
    data = read_log(path.read_bytes()).dataset.trajectories
    loss = np.zeros(data.size)
    loss[np.argsort(-data.counts.row_totals)[:3]] = -1
    print(f"{data.size} brands, {data.counts.total:,.0f} transitions")
    for smoothing in ("auto", 0):
        found = worst_case_expectation(data, loss, guarantee="simultaneous", smoothing=smoothing)
        print(
            f"smoothing {smoothing}: nominal {-found.nominal:.3f}, worst case "
            f"{-found.worst_case:.3f}, certified {-found.certified_bound:.3f}, design effect "
            f"{found.calibration.design_effect:.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="half as many for selections")
    parser.add_argument("--chocolate", type=Path, help="study this panel, not simulated chains")
    parser.add_argument("--log", type=Path, help="show what smoothing does to this purchase log")
    arguments = parser.parse_args()
    if arguments.log:
        print_leaders(arguments.log)
    elif arguments.chocolate:
        print_panel(read_chocolate(arguments.chocolate), arguments.draws)
    else:
        print_simulated(arguments.draws)


if __name__ == "__main__":
    main()
