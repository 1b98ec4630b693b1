"""How often a plan's follow-up raises a false alarm, and how soon it finds a fall.

    python -m benchmarks.follow_up [--seeds N] [--long-logs FOLDER]

A simulated shop of 30 products is reviewed after a year, and looked at after each of the next 13
weeks. A fall is of a quarter of its sales, from the first day.
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import stores
from benchmarks.small_shops import Shop
from solver_core import Category, StoreReview, review_store
from solver_core.review.log.calendar import WEEK, Calendar
from solver_core.review.store.follow_up import Window

LOG, HORIZON = 364, 91
SHARES = 0.85 ** np.arange(30) / (0.85 ** np.arange(30)).sum()
SHOPS = {
    "20 trips a day": (20, 0.0),
    "100 trips a day": (100, 0.0),
    "100, and weeks that differ by 5%": (100, 0.05),
    "100, and weeks that differ by 10%": (100, 0.1),
}


def off_track(found: StoreReview, times: np.ndarray, kept: np.ndarray, totals=None) -> np.ndarray:
    """At the end of each week. `kept` is the money of the products that stay, at those `times`."""
    calendar = Calendar.of(times, None, totals)
    window = Window.of(calendar, calendar.by_day(times), found.calendar.end, found.horizon_days)
    so_far = window.so_far(calendar.by_day(times, kept), found.expected_sales, found.floor_sales)
    return (so_far.actual < so_far.floor)[WEEK - 1 :: WEEK]


def simulated(seed: int, trips: float, unrest: float = 0.0) -> tuple[bool, bool]:
    """Whether the steady shop is ever off track, and whether its fall is found in four weeks."""
    weeks = np.random.default_rng([1, seed]).lognormal(0, unrest, (LOG + HORIZON) // WEEK)
    alarms = []
    for after in (1.0, 0.75):

        def demand(day: np.ndarray, _: np.ndarray, after: float = after) -> np.ndarray:
            return weeks[day // WEEK] * np.where(day >= -HORIZON, after, 1.0)

        shop = Shop(demand, days=LOG + HORIZON, horizon=0, trips=trips, shares=SHARES)
        histories, spend, _ = shop.draw(seed)
        past = np.flatnonzero(histories.times < LOG)
        starts = np.append(0, np.bincount(histories.customers[past]).cumsum())
        category = Category("all", histories.at(past, starts), spend[past])
        found = review_store([category], max_loss_share=0.03)
        kept = spend[:, list(found.categories[0].selected)].sum(axis=1)
        alarms.append(off_track(found, histories.times, kept))
    return bool(alarms[0].any()), bool(alarms[1][:4].any())


def real(folder: Path) -> None:
    """No real shop is known to be steady, so these are alarms, and not all are false."""
    rows = []
    for name, lines, day, days, totals in stores.long_log_dates(folder):
        past = stores.window(name, lines, day, days, False, totals)
        found = review_store(past.categories, max_loss_share=0.03, horizon_days=days, totals=totals)
        pairs = zip(past.categories, found.categories, strict=True)
        kept = [each.labels[at] for each, part in pairs for at in part.selected]
        own = lines.filter(pl.col("time") < day + days)
        times, money = (
            own["time"].to_numpy(),
            (own["money"] * own["product"].is_in(kept)).to_numpy(),
        )
        fallen = money * np.where(times >= found.calendar.end, 0.75, 1)
        alarm, fall = (off_track(found, times, each, totals) for each in (money, fallen))
        rows.append({"log": name, "alarm": alarm.any(), "fall_found": fall[:4].any()})
    print(pl.DataFrame(rows).group_by("log").agg(pl.len(), pl.all().mean()).sort("log"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--long-logs", type=Path)
    options = parser.parse_args()
    for name, shop in SHOPS.items():
        alarms, found = np.mean([simulated(seed, *shop) for seed in range(options.seeds)], axis=0)
        print(f"{name:36} steady, but off track {alarms:6.1%}   fall found {found:6.1%}")
    if options.long_logs:
        real(options.long_logs)


if __name__ == "__main__":
    main()
