"""The review's tuned numbers, and what each of its rules earns on the real logs.

    python -m benchmarks.review_rules DATA_FOLDER [--retail FILE] [--long-logs FOLDER] [--settling]

Each row of `rules` is the review with one rule switched off. The stores are those of
`store_review` at its two limits, with every fifth window of the shops. The categories are Complete
Journey's quarters, keeping a third, and its thin ones, cutting a fifth. The last column names
the simulated shops and stores in which a bound, or the right answer, then fails in 3 seeds of 10.
"""

import argparse
import math
from contextlib import ExitStack, suppress
from importlib import import_module
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks import complete_journey as journey
from benchmarks import range_review, small_shops, small_stores, store_review
from benchmarks.studies import run_studies
from solver_core import InputError
from solver_core.review.forecast.seasons import Season, Seasonal

TUNED = {
    "log.calendar": "_TRIPS_MISSED _TRIPS_ON_A_COARSE_DATE _PART_DONE",
    "forecast.chance": "CLEAR",
    "forecast.life": "_LAUNCH_EVIDENCE _GONE_EVIDENCE _TOO_NEW _LONG_SILENCE",
    "forecast.shares": "USUAL_WEIGHTS _HALF_LIVES _PULL _FEW_OUTCOMES _POWER _EVEN _CUSHION",
    "forecast.seasons": "_PEAK",
    "forecast.pace": "_HALF_LIFE _CLEAR_CHANGE _LASTING _WEEKS_OF_DAYS",
    "forecast.products": "_LESSONS _UNSEEN_BY_ONCE _CHURN_THAT_RECURS _DORMANT",
    "forecast.substitution": "PSEUDO_SWITCHES",
    "forecast.outlook": "FEWEST_TRIPS",
    "bounds.floor": "_FREEDOM _BLOCKS _BETTER_TIMES _UNSEEN _LASTING_NOISE _THIN_LOG",
    "bounds.ceiling": "_ALLOWANCE _BY_RESTLESSNESS",
    "bounds.track_record": "_MOST_DATES _WORST_MISS _FAILURES_IN_A_ROW",
}
"""The named constants that move a figure. The others set effort, limits, layout or rounding."""
RULES = {
    "nothing": {},
    "the too new stay": {"forecast.life._TOO_NEW": 0},
    "a launch has its own time": {"forecast.life._LAUNCH_EVIDENCE": math.inf},
    "the gone are set apart": {"forecast.life._GONE_EVIDENCE": math.inf},
    "the products' seasons": {
        "forecast.products.seasonal_shares": lambda plain, *_: Seasonal(plain, 0 * plain, 0 * plain)
    },
    "the total's season": {"forecast.pace.season_of_total": lambda *_: Season()},
    "learnt weights": {"forecast.shares._PULL": 1e9},
    "like products are flattened": {"forecast.shares._real_part": lambda _: 1.0},
    "sparse shares are evened": {"forecast.shares._EVEN": 0},
    "room for unseen products": {"forecast.products._UNSEEN_BY_ONCE": 0},
    "room for launches": {"forecast.products._churn": lambda *_: 0.0},
    "changes of pace": {"forecast.pace._CLEAR_CHANGE": math.inf},
    "dormant categories stay": {"forecast.products._DORMANT": 0},
    "the record corrects the loss": {"bounds.track_record.Record.add_loss": lambda *_: None},
    "restlessness": {"bounds.ceiling._BY_RESTLESSNESS": 0},
    "the ceiling's allowance": {"bounds.ceiling._ALLOWANCE": 0},
    "recent falls and trends": {"bounds.floor.beyond_chance": lambda change, _: 0 * change},
    "the level wanders": {"bounds.floor._wandering": lambda *_: 0.0},
    "the floor's allowance": {"bounds.floor._UNSEEN": 1e-9},
    "thin logs": {"bounds.floor._THIN_LOG": 0},
}
_SEEDS = 10


def print_numbers(_arguments: argparse.Namespace) -> None:
    count = 0
    for module, names in TUNED.items():
        for name in names.split():
            value = getattr(import_module(f"solver_core.review.{module}"), name)
            count += np.size(value)
            print(f"{module}.{name} = {value}")
    print(f"{count} tuned numbers.")


def print_rules(arguments: argparse.Namespace) -> None:
    groups = dict(store_review.groups(arguments))
    groups["shops"] = groups["shops"][::5]
    quarters = list(journey.windows(arguments.folder, "products"))
    quarters = [each for each in quarters if not (each.held_out and arguments.settling)]
    thin = list(journey.thin_windows(arguments.folder, 91))
    print(
        f"| without | ceiling held: {', '.join(groups)} | real over expected loss | floor held "
        "| margin | a third sells | thin floor held | simulations that fail |\n| --- |"
        + " --: |" * 6
        + " --- |"
    )
    for rule, changes in RULES.items():
        with ExitStack() as stack:
            for place, value in changes.items():
                stack.enter_context(patch(f"solver_core.review.{place}", value))
            tables = [store_review.scores(windows) for windows in groups.values()]
            third = np.mean([range_review.scored(each, each.size)["sales"] for each in quarters])
            floors = []
            for each in thin:
                with suppress(InputError):
                    floors.append(range_review.scored(each, range_review.four_fifths(each)))
            failing = "; ".join(failing_simulations())
        held = ", ".join(f"{table['ceiling_held'].mean():.0%}" for table in tables)
        mean = (every := pl.concat(tables)).mean().row(0, named=True)
        print(
            f"| {rule} | {held} | {mean['loss'] / mean['expected_loss']:.2f} "
            f"| {mean['floor_held']:.1%} | {every['margin'].median():.1%} | {third:.4f} "
            f"| {np.mean([each['floor_held'] for each in floors]):.1%} | {failing} |",
            flush=True,
        )


def failing_simulations() -> list[str]:
    failures = {
        name: sum(not all(shop.review(seed, time_limit=0).held) for seed in range(_SEEDS))
        for name, shop in (small_shops.SHOPS | small_shops.AWKWARD_SHOPS).items()
    } | {
        name: sum(not small_stores.is_sound(store, seed) for seed in range(_SEEDS))
        for name, store in small_stores.STORES.items()
    }
    return [name for name, count in failures.items() if count >= 3]


if __name__ == "__main__":
    run_studies(__doc__, {"numbers": print_numbers, "rules": print_rules}, **store_review.FLAGS)
