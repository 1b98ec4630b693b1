"""The store review against the next quarter's real sales, on Complete Journey by product.

    python -m benchmarks.store_review DATA_FOLDER [--only STUDY ...] [--settling]

Its departments, and its 20 largest shops, each stand for a store. One counts in a window if it has
two categories and 500 lines to learn on. The method was settled on every second one, which
`--settling` gives; the figures are for all.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import repeat

import numpy as np
import polars as pl
from scipy import sparse

from benchmarks import complete_journey as journey
from benchmarks.studies import run_studies
from solver_core import Category, StoreReview, Trajectories, review_range, review_store
from solver_core.review.category import StoreBrief, pool_tunings, store_brief, tune_category
from solver_core.review.store import combine_categories
from solver_core.review.store_cut import plan_cut, rank_category
from solver_core.review.store_part import review_category

_TIME = pl.col("transaction_timestamp")
_FIGURES = ("expected_sales", "floor_sales", "expected_loss_share", "loss_ceiling_share")


def as_categories(lines: pl.DataFrame) -> list[Category]:
    """Each trip stands for the product of its first line."""
    found = []
    ordered = lines.sort("household_id", _TIME, maintain_order=True)
    for (name,), own in sorted(ordered.partition_by("product_category", as_dict=True).items()):
        labels, brands = np.unique(own["product_id"].to_numpy(), return_inverse=True)
        trip = own.select(pl.struct("household_id", _TIME).rle_id()).to_series().to_numpy()
        firsts = np.unique(trip, return_index=True)[1]
        buyers = own["household_id"].rle_id().to_numpy()[firsts]
        starts = np.append(0, np.bincount(buyers).cumsum())
        days = own["transaction_timestamp"].dt.epoch("s").to_numpy()[firsts] / 86_400
        spend = sparse.csr_array((own["sales_value"].to_numpy(), (trip, brands)))
        histories = Trajectories(brands[firsts], starts, len(labels), days)
        found.append(Category(name, histories, spend, labels=labels.tolist()))
    return found


class Today(StoreBrief):
    """Without the track record, which would take three times as long and is not scored."""

    @property
    def dates(self) -> list[tuple[int, float]]:
        return super().dates[:1]


class Window:
    def __init__(self, past: pl.DataFrame, future: pl.DataFrame, horizon_days: int) -> None:
        self.categories = as_categories(past)
        times = np.concatenate([each.histories.times for each in self.categories])
        self.brief = Today(**vars(store_brief(times, horizon_days=horizon_days)))
        self.tunings = pool_tunings([tune_category(each, self.brief) for each in self.categories])
        sold = dict(future.group_by("product_id").agg(pl.col("sales_value").sum()).iter_rows())
        self.sold = [
            np.array([sold.get(label, 0.0) for label in each.labels]) for each in self.categories
        ]

    def review(self, cuts: list | None = None, **asked: float) -> StoreReview:
        brief, cuts = replace(self.brief, **asked), cuts or repeat(None)
        parts = map(review_category, self.categories, repeat(brief), self.tunings, cuts)
        return combine_categories(list(parts), brief)

    def scored(self, found: StoreReview) -> dict[str, float]:
        pairs = [pair for pair in zip(self.sold, found.categories, strict=True) if pair[1].brands]
        kept = sum(sold[list(part.selected)].sum() for sold, part in pairs)
        loss = 1 - kept / sum(sold.sum() for sold, _ in pairs)
        summed_floors = sum(part.floor_sales for part in found.categories)
        return {
            "floor_held": 0 < found.floor_sales <= kept,
            "margin": 1 - found.floor_sales / found.expected_sales,
            "summed_margin": 1 - summed_floors / found.expected_sales,
            "ceiling_held": loss <= found.loss_ceiling_share + 1e-12,
            "ceiling": found.loss_ceiling_share / max(found.expected_loss_share, 1e-12),
            "loss": loss,
            "expected_loss": found.expected_loss_share,
        }

    def cutting_as_many(self, other: StoreReview) -> StoreReview:
        """The store-wide cut with the least ceiling that leaves out at least as many products."""
        rankings = list(map(rank_category, self.categories, repeat(self.brief), self.tunings))

        def cuts(limit: float) -> list:
            return plan_cut(rankings, replace(self.brief, max_loss_share=limit))

        low, high = 0.0, 0.9
        while high - low > 1e-4 * high > 1e-12:
            middle = (low + high) / 2
            enough = sum(len(cut[0]) for cut in cuts(middle) if cut) >= left_out(other)
            low, high = (low, middle) if enough else (middle, high)
        return self.review(cuts(high), max_loss_share=high)


def left_out(found: StoreReview) -> int:
    return sum(len(part.delisted) + len(part.gone) for part in found.categories)


def windows(arguments: argparse.Namespace, column: str) -> Iterator[Window]:
    lines = journey.all_lines(arguments.folder)
    largest = lines[column].value_counts().sort("count", column, descending=True)[column].head(20)
    for name in largest[:: 1 + arguments.settling]:
        own = lines.filter(pl.col(column) == name)
        for period in journey.QUARTERS:
            start, middle, end = (datetime(2017, *day) for day in period)
            past, future = journey.periods(own, start, middle, end)
            if past.height >= 500 and past["product_category"].n_unique() >= 2:
                yield Window(past, future, (end - middle).days)


def print_windows(arguments: argparse.Namespace) -> None:
    print(
        "| windows | cut | floor held | margin | of summed floors | ceiling held | over expected "
        "| real over expected loss | real loss |\n| --- | --- |" + " --: |" * 7
    )
    for column, title in (("department", "departments"), ("store_id", "shops")):
        scores = {"a fifth of each": [], "as many, store-wide": []}
        for window in windows(arguments, column):
            even = window.review(keep_share=0.8)
            scores["a fifth of each"].append(window.scored(even))
            scores["as many, store-wide"].append(window.scored(window.cutting_as_many(even)))
        for cut, rows in scores.items():
            table = pl.DataFrame(rows)
            mean, median = (each.row(0, named=True) for each in (table.mean(), table.median()))
            print(
                f"| {len(rows)} {title} | {cut} | {mean['floor_held']:.1%} "
                f"| {median['margin']:.1%} | {median['summed_margin']:.1%} "
                f"| {mean['ceiling_held']:.1%} "
                f"| {median['ceiling']:.2f} | {mean['loss'] / mean['expected_loss']:.2f} "
                f"| {mean['loss']:.2%} |",
                flush=True,
            )


def print_parts(arguments: argparse.Namespace) -> None:
    categories = as_categories(journey.all_lines(arguments.folder))
    began = time.process_time()
    store = review_store(categories, keep_share=0.8)
    each = (time.process_time() - began) / len(categories)
    equal = []
    for category, part in zip(categories, store.categories, strict=True):
        if not (part.borrowed or part.unjudged):
            own = review_range(category.histories, category.spend, keep_share=0.8, certify=False)
            same = [getattr(own, name) == getattr(part, name) for name in ("selected", *_FIGURES)]
            equal.append(all(same))
    print(f"The whole year: {len(categories)} categories, {1000 * each:.0f} processor ms each.")
    print(
        f"Of the {len(equal)} that borrowed nothing, {sum(equal)} equal their own review exactly."
    )


STUDIES = {"windows": print_windows, "parts": print_parts}


if __name__ == "__main__":
    run_studies(__doc__, STUDIES, settling={"action": "store_true"})
