"""The store review against the next period's real sales.

    python -m benchmarks.store_review DATA_FOLDER [--retail FILE] [--long-logs FOLDER]
                                      [--only STUDY ...] [--settling]

`stores` describes the logs. `--settling` leaves out the part of each that is held out.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from benchmarks import complete_journey as journey
from benchmarks import stores
from benchmarks.stores import Window
from benchmarks.studies import run_studies
from solver_core import review_range, review_store

LIMITS = ({"max_loss_share": 0.01}, {"max_loss_share": 0.03})
FLAGS = {
    "retail": {"type": Path, "help": "Online Retail, as Parquet"},
    "long-logs": {"type": Path},
    "settling": {"action": "store_true"},
}
_FIGURES = ("expected_sales", "floor_sales", "expected_loss_share", "loss_ceiling_share")


def groups(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Window]]]:
    every = {
        "Online Retail": arguments.retail and stores.of_online_retail(arguments.retail),
        "departments": stores.of_journey(arguments.folder, "department"),
        "shops": stores.of_journey(arguments.folder, "store_id"),
        "long logs": arguments.long_logs and stores.of_long_logs(arguments.long_logs),
    }
    for name, windows in every.items():
        if windows:
            yield name, [each for each in windows if not (each.held_out and arguments.settling)]


def scores(windows: Iterable[Window], cuts: Iterable[dict] = LIMITS) -> pl.DataFrame:
    return pl.DataFrame(
        [
            each.scored(
                review_store(
                    each.categories, horizon_days=each.horizon_days, totals=each.totals, **cut
                )
            )
            for each in windows
            for cut in cuts
        ]
    )


def print_table(arguments: argparse.Namespace, cuts: Iterable[dict]) -> None:
    """Heights and margins are medians. Losses are a ratio of means, since a loss can be 0."""
    print(
        "| reviews | ceiling held | over real loss | real over expected loss | floor held | margin "
        "| what the gone sold |\n| --- |" + " --: |" * 6
    )

    def row(name: str, table: pl.DataFrame) -> None:
        mean, median = (each.row(0, named=True) for each in (table.mean(), table.median()))
        print(
            f"| {len(table)} {name} | {mean['ceiling_held']:.1%} | {median['height']:.2f} "
            f"| {mean['loss'] / mean['expected_loss']:.2f} | {mean['floor_held']:.1%} "
            f"| {median['margin']:.1%} | {mean['comeback']:.2%} |",
            flush=True,
        )

    tables = []
    for name, windows in groups(arguments):
        tables.append(scores(windows, cuts))
        row(name, tables[-1])
    row("in all", pl.concat(tables))


def print_parts(arguments: argparse.Namespace) -> None:
    categories = stores.as_categories(stores.journey_lines(journey.all_lines(arguments.folder)))
    for cut in ({"keep_share": 0.8}, LIMITS[0]):
        began = time.process_time()
        store = review_store(categories, **cut)
        each, equal = (time.process_time() - began) / len(categories), []
        for category, part in zip(categories, store.categories, strict=True):
            if not part.unjudged:
                asked = {"offered": part.selected, "correction": part.correction}
                asked = (cut if "keep_share" in cut else asked) | {"calendar": store.calendar}
                own = review_range(category.histories, category.spend, time_limit=0, **asked)
                names = ("selected", *_FIGURES)
                equal.append(all(getattr(own, name) == getattr(part, name) for name in names))
        print(
            f"{cut}: {1000 * each:.0f} processor ms a category. Of the {len(equal)} that are "
            f"judged, {sum(equal)} equal their own review exactly."
        )


STUDIES = {
    "limits": lambda arguments: print_table(arguments, LIMITS),
    "fifth": lambda arguments: print_table(arguments, [{"keep_share": 0.8}]),
    "parts": print_parts,
}


if __name__ == "__main__":
    run_studies(__doc__, STUDIES, **FLAGS)
