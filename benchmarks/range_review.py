"""The range review against the next period's real sales.

    python -m benchmarks.range_review DATA_FOLDER [--retail FILE] [--only STUDY ...] [--settling]

FILE is Online Retail as Parquet. The method was settled on every second category. The figures are
for the others, unless `--settling` is given. `rivals` needs the package statsforecast.
"""

import argparse
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from scipy import linalg

from benchmarks import complete_journey as journey
from benchmarks import online_retail
from benchmarks.complete_journey import Window
from benchmarks.studies import run_studies
from service.datasets import Dataset
from service.errors import Problem
from solver_core import Constraints, InputError, RangeReview, review_range
from solver_core.chains.trajectories import visits
from solver_core.review.forecast.substitution import PSEUDO_SWITCHES


def logs(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Window]]]:
    kinds = {
        "Complete Journey, quarters": "products",
        "Complete Journey, six weeks": "products, six weeks",
        "manufacturers, quarters": "quarter",
        "manufacturers, six weeks": "six weeks",
    }
    every = {name: journey.windows(arguments.folder, kind) for name, kind in kinds.items()}
    if arguments.retail:
        every["Online Retail"] = online_retail.windows(arguments.retail)
    for name, windows in every.items():
        yield name, [each for each in windows if each.held_out != arguments.settling]


def cuts(name: str, window: Window) -> dict[str, int]:
    """How many to keep."""
    if name.startswith("manufacturers"):
        return {"keep 3": window.size}
    return {"keep a third": window.size, "cut a fifth": four_fifths(window)}


def four_fifths(window: Window) -> int:
    brands = window.past["brand"].n_unique()
    return brands - brands // 5


def review(window: Window, size: int, **options: object) -> RangeReview:
    dataset, limit = window.dataset, Constraints(max_brands=size)
    asked = {"constraints": limit, "horizon_days": window.horizon_days} | options
    return review_range(dataset.trajectories, dataset.spend, **asked)


def scored(window: Window, size: int) -> dict[str, float]:
    """Against the pivot table, all that is not selected is lost, the gone too. The review's own
    bounds are held against what it promises: the loss among the products on sale."""
    found, names = review(window, size, time_limit=0), window.dataset.brands
    chosen, top = [names[brand] for brand in found.selected], window.top_sellers(size)
    on_sale = window.sales([names[each.brand] for each in found.brands if each.life != "gone"])
    sales = window.sales(chosen)
    loss = 1 - sales / on_sale if on_sale else 0.0
    return {
        "sales": sales / (window.sales(top) or 1),
        "left_out": window.loss(chosen),
        "their_loss": window.loss(top),
        "loss": loss,
        "expected_loss": found.expected_loss_share,
        "ceiling_held": loss <= found.loss_ceiling_share + 1e-12,
        "ceiling": found.loss_ceiling_share / max(found.expected_loss_share, 1e-12),
        "floor_held": 0 < found.floor_sales <= sales,
        "margin": 1 - found.floor_sales / found.expected_sales,
        "ceiling_share": found.loss_ceiling_share,
    }


def print_windows(arguments: argparse.Namespace) -> None:
    """Sales are a mean of ratios. Losses are ratios of means, since a loss can be 0."""
    print(
        "| windows | cut | sales | loss | real over expected loss | ceiling held | over expected "
        "| floor held | margin |\n| --- | --- |" + " --: |" * 7
    )
    for name, windows in logs(arguments):
        for cut in cuts(name, windows[0]):
            scores = pl.DataFrame([scored(each, cuts(name, each)[cut]) for each in windows])
            mean, median = (each.row(0, named=True) for each in (scores.mean(), scores.median()))
            print(
                f"| {len(windows)} {name} | {cut} | {mean['sales']:.4f} "
                f"| {mean['left_out'] / mean['their_loss']:.2f} "
                f"| {mean['loss'] / mean['expected_loss']:.2f} "
                f"| {mean['ceiling_held']:.1%} | {median['ceiling']:.2f} "
                f"| {mean['floor_held']:.1%} | {median['margin']:.1%} |",
                flush=True,
            )


def print_thin(arguments: argparse.Namespace) -> None:
    """Cutting a fifth in the categories that are too thin for the other studies."""
    print("| horizon | windows | floor held | margin | ceiling held | mean ceiling |")
    print("| --- |" + " --: |" * 5)
    for days in (91, 7):
        scores = []
        for window in journey.thin_windows(arguments.folder, days):
            with suppress(InputError):  # it has been on sale for too short a time
                scores.append(scored(window, four_fifths(window)))
        table = pl.DataFrame(scores)
        mean = table.mean().row(0, named=True)
        print(
            f"| {days} days | {len(table)} | {mean['floor_held']:.1%} "
            f"| {table['margin'].median():.1%} | {mean['ceiling_held']:.1%} "
            f"| {mean['ceiling_share']:.1%} |"
        )


def print_rivals(arguments: argparse.Namespace) -> None:
    """On each product's weekly money. Which start suits them differs by log, so both are tried."""
    from statsforecast.models import IMAPA, TSB

    models = {"IMAPA": IMAPA(), "TSB": TSB(alpha_d=0.1, alpha_p=0.1)}
    print("| windows | method | a third: sales | a fifth: loss |\n| --- | --- | --: | --: |")
    for name, windows in logs(arguments):
        if name.startswith("manufacturers"):
            continue
        for (method, model), padded in product(models.items(), (True, False)):
            sales, losses = [], []
            for window in windows:
                series = window.weekly(padded)
                ahead = {
                    brand: model.forecast(weeks, 1)["mean"][0] for brand, weeks in series.items()
                }
                ranked = sorted(ahead, key=ahead.get, reverse=True)
                third, most = cuts(name, window).values()
                sales.append(window.against_pivot_table(ranked[:third]))
                losses.append([window.loss(ranked[:most]), window.loss(window.top_sellers(most))])
            ours, theirs = np.mean(losses, axis=0)
            start = "whole log" if padded else "from first sale"
            print(f"| {name} | {method}, {start} | {np.mean(sales):.4f} | {ours / theirs:.2f} |")


def print_substitution(arguments: argparse.Namespace) -> None:
    more, gains = [], []
    for window in list(journey.windows(arguments.folder, "quarter"))[::2]:
        without, _, found = review(window, window.size, certify=False).sensitivity
        more.append(found.reviewed_range_sales / without.expected_sales - 1)
        gains.append(found.expected_sales / found.reviewed_range_sales - 1)
    print(
        f"At a rate of 0.6, in {len(more)} quarter windows, the range keeps {np.mean(more):.1%} "
        f"more, and choosing for that rate gains {np.mean(gains):.2%}; the range changes in "
        f"{np.mean(np.abs(gains) > 1e-9):.0%}."
    )


def print_vanished(arguments: argparse.Namespace) -> None:
    """A brand vanished if it had 30 trips in the first half year, and none in the last quarter.
    Each of its buyers' first purchase in that quarter shows where they went."""
    print(
        "| vanished | brands | buyers | switches alone | with pseudo-switches | destinations named "
        "| their buyers | by their shares |"
    )
    month = pl.col("transaction_timestamp").dt.month()
    for unit in ("manufacturer", "product"):
        brands, gains, named = 0, [], []
        for lines in journey.categories(arguments.folder).values():
            log = journey.as_log(lines, unit)
            halves = [log.filter(part) for part in (month <= 6, month > 9)]
            if min(map(journey.trips, halves)) < 200:
                continue
            before, after = map(journey.upload, halves)
            kinds = dict(lines.select(pl.col("product_id").cast(pl.String), "product_type").rows())
            groups = [kinds[name] for name in before.brands] if unit == "product" else None
            found, hits = _destinations(before, after, groups)
            named += hits
            brands, gains = brands + len(found), gains + found
        nats = np.concatenate(gains, axis=1)
        figures = " | ".join(f"{np.mean(row - nats[0]):+.2f}" for row in nats[1:])
        count, went, by_share = np.sum(named, axis=0)
        figures += f" | {count:.0f} | {went:.0f} | {by_share:.0f}"
        print(f"| {unit}s | {brands:,} | {nats.shape[1]:,} | {figures} |", flush=True)


def _destinations(before: Dataset, after: Dataset, groups: list | None) -> tuple[list, list]:
    """For each vanished brand, the log chance of each buyer's move by shares, switches and both.
    Then the brands named for it, the buyers who went there, and how many shares would send."""
    data, places = before.trajectories, {name: place for place, name in enumerate(before.brands)}
    firsts = after.trajectories.states[after.trajectories.starts[:-1]]
    went = dict(zip(after.customer_ids, (after.brands[state] for state in firsts), strict=True))
    moves = np.array([places.get(went.get(customer), -1) for customer in before.customer_ids])
    trips, remaining = visits(data), np.isin(before.brands, after.brands)
    pairs = data.counts.to_sparse().toarray()
    found, hits, vanished = [], [], np.flatnonzero((trips >= 30) & ~remaining)
    if len(vanished):
        asked = {"offered": np.flatnonzero(remaining).tolist(), "subcategories": groups}
        life = dict.fromkeys(vanished.tolist(), "established")
        rows = review_range(
            data, before.spend, substitution=1, life=life, time_limit=0, **asked
        ).brands
    for brand in vanished:
        targets = moves[np.unique(data.customers[data.states == brand])]
        targets = targets[(targets >= 0) & (trips[targets] > 0)]
        by_share = np.outer([1e12, 1, PSEUDO_SWITCHES], trips / (trips.sum() - trips[brand]))
        chances = (pairs[brand] + pairs[:, brand] + by_share) * remaining
        found.append(np.log(chances[:, targets] / chances.sum(axis=1, keepdims=True)))
        named = [to.brand for to in rows[brand].moves_to]
        by_share = len(targets) * trips[named].sum() / (trips @ remaining)
        hits.append((len(named), np.isin(targets, named).sum(), by_share))
    return found, hits


def print_cost(arguments: argparse.Namespace) -> None:
    """A year of every category by product, keeping four fifths at a substitution of 0.4."""
    matrix, costs, units, unfinished = np.random.default_rng(0).random((1100, 1100)), {}, [], 0
    for name, lines in journey.every_category(arguments.folder).items():
        began = time.process_time()
        linalg.lu_factor(matrix)
        units.append(time.process_time() - began)
        try:
            dataset = journey.upload(journey.as_log(lines, "product"))
            began = time.process_time()
            found = review_range(
                dataset.trajectories, dataset.spend, keep_share=0.8, substitution=0.4
            )
        except (InputError, Problem):
            continue
        costs[name] = time.process_time() - began
        unfinished += found.status != "converged" or found.margin.certified is None
    unit = np.median(units)
    print(f"{len(costs)} reviews, of which {unfinished} did not converge or have no proof.")
    print(f"An LU factorisation takes {unit * 1000:.0f} ms. In those, the median review takes")
    print(f"{np.median(list(costs.values())) / unit:.1f}, and these take most:")
    for name in [*sorted(costs, key=costs.get, reverse=True)[:3], "J-HOOKS"]:
        print(f"  {name}: {costs[name] / unit:.1f}")


STUDIES = {
    "windows": print_windows,
    "thin": print_thin,
    "rivals": print_rivals,
    "substitution": print_substitution,
    "vanished": print_vanished,
    "cost": print_cost,
}


if __name__ == "__main__":
    run_studies(__doc__, STUDIES, retail={"type": Path}, settling={"action": "store_true"})
