"""The range review against the next period's real sales.

    python -m benchmarks.range_review DATA_FOLDER [--only STUDY ...] [--settling]

The method was settled on every second category. The figures are for the others, unless
`--settling` is given.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import complete_journey as journey
from service.datasets import Dataset
from service.limits import Limits
from solver_core import Constraints, Trajectories, review_range, warm_up
from solver_core.chains.trajectories import visits
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.review.promise import Brief, Promise, make_promise
from solver_core.review.sales import Sales
from solver_core.review.substitution import PSEUDO_SWITCHES, destinations, switches
from solver_core.selection.rules import selection_rules


def promise_of(
    histories: Trajectories, spend: object, size: int, horizon: float, rate: float = 0.0
) -> Promise:
    """A review's range and floor, without the tables around them."""
    rules = selection_rules(Constraints(max_brands=size), histories.size, None)
    brief = Brief(rules, rules, np.full(histories.size, rate), horizon)
    control = Control(Settings(certify=False, time_limit=Limits().default_time_limit))
    return make_promise(Sales.check(histories, spend), brief, control)


def print_floors(arguments: argparse.Namespace, kind: str) -> None:
    held, in_total, margins, sales = [], [], [], []
    for window in journey.windows(arguments.folder, kind):
        if window.held_out == arguments.settling:
            continue
        dataset = window.dataset
        found = promise_of(dataset.trajectories, dataset.spend, window.size, window.horizon_days)
        chosen = [dataset.brands[brand] for brand in np.flatnonzero(found.offered)]
        past, actual = found.shoppers.sales, window.sales(chosen)
        held.append(actual / journey.trips(window.future) >= found.floor)
        in_total.append(actual >= found.floor * past.trips * window.horizon_days / past.length)
        margins.append(1 - found.floor / found.expected)
        sales.append(window.against_pivot_table(chosen))
    print("| windows | floor held, a trip | in total | median margin | against the pivot table |")
    figures = f"{np.mean(held):.1%} | {np.mean(in_total):.1%} | {np.median(margins):.1%}"
    print(f"| {len(held)} {kind} | {figures} | {np.mean(sales):.4f} |", flush=True)


def needs_market(
    rng: np.random.Generator, customers: int, needs: list[int], tastes: np.ndarray, days: int = 182
) -> Trajectories:
    """Each customer has one need, and buys among its brands by `tastes`, 3 times on average."""
    weights = np.bincount(needs, tastes)
    own = rng.choice(len(weights), customers, p=weights / weights.sum())
    lengths = rng.geometric(1 / 3, customers)
    buyer = np.repeat(np.arange(customers), lengths)
    chances = np.cumsum(tastes * (own[buyer, None] == needs), axis=1)
    states = (rng.random((len(buyer), 1)) * chances[:, -1:] > chances).sum(axis=1)
    times = rng.random(len(buyer)) * days
    times = times[np.lexsort((times, buyer))]
    return Trajectories(states, np.append(0, np.cumsum(lengths)), len(needs), times)


def simulated_coverage(draws: int, customers: int = 600, rate: float = 0.6) -> float:
    """Nine brands in three needs, of which three are kept. Who misses a brand tries, at this
    rate, another of their need, and spends no more than they would have."""
    rng, held, needs = np.random.default_rng(0), 0, np.arange(9) % 3
    for _ in range(draws):
        tastes, prices = rng.dirichlet(np.full(9, 2.0)), rng.uniform(2, 6, 9)
        found = promise_of(needs_market(rng, customers, needs, tastes), prices, 3, 91, rate)
        wanted = needs_market(rng, customers // 2, needs, tastes).states
        others = tastes * (needs[wanted, None] == needs) * (wanted[:, None] != np.arange(9))
        chances = np.cumsum(others, axis=1)
        tried = (rng.random((len(wanted), 1)) * chances[:, -1:] > chances).sum(axis=1)
        instead = (rng.random(len(wanted)) < rate) * found.offered[tried]
        spent = instead * np.minimum(prices[wanted], prices[tried])
        held += np.where(found.offered[wanted], prices[wanted], spent).mean() >= found.floor
    return held / draws


def print_substitution(arguments: argparse.Namespace) -> None:
    print(f"The floor held in {simulated_coverage(500):.1%} of 500 simulated markets.")
    more, gains = [], []
    for window in list(journey.windows(arguments.folder, "quarter"))[::2]:
        data = window.dataset.trajectories, window.dataset.spend, window.size, window.horizon_days
        without, found = promise_of(*data), promise_of(*data, 0.6)
        sales = found.shoppers.sales
        kept = sales.totals @ found.shoppers.kept(without.offered) / sales.trips
        more.append(kept / without.expected - 1)
        gains.append(found.expected / kept - 1)
    print(
        f"At a rate of 0.6, in {len(more)} quarter windows, the range keeps {np.mean(more):.1%} "
        f"more, and choosing for that rate gains {np.mean(gains):.2%}; the range changes in "
        f"{np.mean(np.abs(gains) > 1e-9):.0%}."
    )


def print_vanished(arguments: argparse.Namespace) -> None:
    """A brand vanished if it had 30 trips in the first half year, and none in the last quarter.
    Each of its buyers' first purchase in that quarter shows where they went."""
    print("| vanished | brands | buyers | switches alone | with pseudo-switches |")
    month = pl.col("transaction_timestamp").dt.month()
    for unit in ("manufacturer", "product"):
        brands, gains = 0, []
        for lines in journey.categories(arguments.folder).values():
            log = journey.as_log(lines, unit)
            if (
                min(journey.trips(log.filter(month <= 6)), journey.trips(log.filter(month > 9)))
                < 200
            ):
                continue
            found = _log_chances(*(journey.upload(log.filter(m)) for m in (month <= 6, month > 9)))
            brands, gains = brands + len(found), gains + found
        nats = np.concatenate(gains, axis=1)
        figures = " | ".join(f"{np.mean(row - nats[0]):+.2f}" for row in nats[1:])
        print(f"| {unit}s | {brands:,} | {nats.shape[1]:,} | {figures} |", flush=True)


def _log_chances(before: Dataset, after: Dataset) -> list[np.ndarray]:
    """For each vanished brand, the log chance of each buyer's move by shares, switches and both."""
    data, places = before.trajectories, {name: place for place, name in enumerate(before.brands)}
    firsts = after.trajectories.states[after.trajectories.starts[:-1]]
    went = dict(zip(after.customer_ids, (after.brands[state] for state in firsts), strict=True))
    moves = np.array([places.get(went.get(customer), -1) for customer in before.customer_ids])
    trips, remaining = visits(data), np.isin(before.brands, after.brands)
    rules = [destinations(switches(data), trips, pseudo) for pseudo in (1e12, 1, PSEUDO_SWITCHES)]
    found = []
    for brand in np.flatnonzero((trips >= 30) & ~remaining):
        targets = moves[np.unique(data.customers[data.states == brand])]
        targets = targets[(targets >= 0) & (trips[targets] > 0)]
        chances = np.array([rule[brand] * remaining for rule in rules])
        found.append(np.log(chances[:, targets] / chances.sum(axis=1, keepdims=True)))
    return found


def print_large(arguments: argparse.Namespace) -> None:
    print("| category | products | status | processor seconds |")
    for name in journey.LARGE:
        dataset = journey.by_product(arguments.folder, name)
        limit, began = Constraints(max_brands=len(dataset.brands) // 3), time.process_time()
        found = review_range(
            dataset.trajectories,
            dataset.spend,
            constraints=limit,
            substitution=0.6,
            time_limit=arguments.time_limit,
        )
        seconds = time.process_time() - began
        print(f"| {name} | {len(dataset.brands):,} | {found.status} | {seconds:.1f} |", flush=True)


STUDIES = {
    "quarter": lambda arguments: print_floors(arguments, "quarter"),
    "six-weeks": lambda arguments: print_floors(arguments, "six weeks"),
    "products": lambda arguments: print_floors(arguments, "products"),
    "substitution": print_substitution,
    "vanished": print_vanished,
    "large": print_large,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--settling", action="store_true")
    parser.add_argument("--time-limit", type=float, default=Limits().default_time_limit)
    arguments = parser.parse_args()
    warm_up()
    for study in arguments.only:
        STUDIES[study](arguments)
        print()


if __name__ == "__main__":
    main()
