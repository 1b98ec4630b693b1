"""Real stores as the library takes them, each at several dates with what it went on to sell.

A long log is a Parquet file with the columns date, product, category and sales, and perhaps order.
Without orders its rows are totals. Every group has a part that is held out, to settle constants
without it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse

from benchmarks import complete_journey as journey
from benchmarks import online_retail
from solver_core import Category, StoreReview, Trajectories

QUARTER = 91
_HELD_OUT_LONG_LOGS = ("french_bakery", "poland")


@dataclass(frozen=True, eq=False)
class Window:
    name: str
    categories: list[Category]
    sold: list[np.ndarray]
    """What each category's products sold in the horizon."""
    horizon_days: int
    held_out: bool
    totals: str | None = None

    def scored(self, found: StoreReview) -> dict[str, float]:
        """A loss is what the delisted products sold, as a share of what all those on sale did."""
        pairs = [pair for pair in zip(self.sold, found.categories, strict=True) if pair[1].brands]
        kept, lost, gone = (
            sum(sold[list(getattr(part, name))].sum() for sold, part in pairs)
            for name in ("selected", "delisted", "gone")
        )
        loss = lost / (kept + lost)
        return {
            "ceiling_held": loss <= found.loss_ceiling_share < 1,
            "height": found.loss_ceiling_share / max(loss, 1e-12),
            "loss": loss,
            "expected_loss": found.expected_loss_share,
            "comeback": gone / (kept + lost),
            "floor_held": 0 < found.floor_sales <= kept,
            "margin": 1 - found.floor_sales / found.expected_sales,
            "sales": kept / found.expected_sales,
        }


def as_lines(log: pl.DataFrame, **columns: str | pl.Expr) -> pl.DataFrame:
    """`columns` say where the customer, the time, the product, its category and the money are."""
    lines = log.select(**columns).filter(pl.col("money") > 0)
    return lines.with_columns(time=pl.col("time").dt.epoch("s") / 86_400)


def as_categories(lines: pl.DataFrame) -> list[Category]:
    """Each trip stands for the product of its first line."""
    found = []
    ordered = lines.sort("customer", "time", maintain_order=True)
    for (name,), own in sorted(ordered.partition_by("category", as_dict=True).items()):
        labels, brands = np.unique(own["product"].to_numpy(), return_inverse=True)
        trip = own.select(pl.struct("customer", "time").rle_id()).to_series().to_numpy()
        firsts = np.unique(trip, return_index=True)[1]
        starts = np.append(0, np.bincount(own["customer"].rle_id().to_numpy()[firsts]).cumsum())
        histories = Trajectories(
            brands[firsts], starts, len(labels), own["time"].to_numpy()[firsts]
        )
        spend = sparse.csr_array((own["money"].to_numpy(), (trip, brands)))
        found.append(Category(name, histories, spend, labels=labels.tolist()))
    return found


def window(
    name: str, lines: pl.DataFrame, day: float, days: int, held_out: bool, totals: str | None = None
) -> Window:
    categories = as_categories(lines.filter(pl.col("time") < day))
    future = lines.filter(pl.col("time").is_between(day, day + days, closed="left"))
    sums = future.group_by("category", "product").agg(pl.col("money").sum())
    money = {(category, product): sold for category, product, sold in sums.iter_rows()}
    sold = [
        np.array([money.get((each.name, label), 0.0) for label in each.labels])
        for each in categories
    ]
    return Window(name, categories, sold, days, held_out, totals)


def journey_lines(lines: pl.DataFrame) -> pl.DataFrame:
    return as_lines(
        lines,
        customer="household_id",
        time="transaction_timestamp",
        product="product_id",
        category="product_category",
        money="sales_value",
    )


def of_journey(folder: Path, column: str) -> Iterator[Window]:
    """The 20 largest departments or shops, in the two quarter windows. One counts if it has two
    categories and 500 lines to learn on. Every second one is held out."""
    log = journey.all_lines(folder)
    largest = log[column].value_counts().sort("count", column, descending=True)[column].head(20)
    for place, name in enumerate(largest):
        own = journey_lines(log.filter(pl.col(column) == name))
        for period in journey.QUARTERS:
            start, day, end = ((datetime(2017, *at) - datetime(1970, 1, 1)).days for at in period)
            lines = own.filter(pl.col("time") >= start)
            past = lines.filter(pl.col("time") < day)
            if past.height >= 500 and past["category"].n_unique() >= 2:
                yield window(str(name), lines, day, end - day, place % 2 == 1)


def of_online_retail(file: Path) -> Iterator[Window]:
    """Three stores, each of every third word, every 30 days from day 130 to day 280. A product
    goes by the first word that it has. The second store is held out."""
    words = online_retail.WORDS.split()
    lines = as_lines(
        online_retail.net_lines(file),
        customer="household_id",
        time="transaction_timestamp",
        product="brand",
        category=pl.col("description").str.extract(rf"\b({'|'.join(words)})\b"),
        money="sales_value",
    )
    first = int(lines["time"].min())
    for part in range(3):
        own = lines.filter(pl.col("category").is_in(words[part::3]))
        for day in range(130, 281, 30):
            yield window(f"part {part}", own, first + day, min(QUARTER, day // 2), part == 1)


def of_long_logs(folder: Path, every: int = QUARTER) -> Iterator[Window]:
    """Each log at every quarter from its second half year on."""
    for name, lines, day, days, totals in long_log_dates(folder, every):
        yield window(name, lines, day, days, name.startswith(_HELD_OUT_LONG_LOGS), totals)


def long_log_dates(folder: Path, every: int = QUARTER) -> Iterator[tuple]:
    """A log's name and lines, a review's day and horizon, and what the lines are totals of."""
    for file in sorted(folder.glob("*.parquet")):
        log = pl.read_parquet(file)
        buyer = "order" if "order" in log.columns else pl.int_range(pl.len())
        lines = as_lines(
            log, customer=buyer, time="date", product="product", category="category", money="sales"
        )
        dates = np.unique(np.floor(lines["time"].to_numpy()))
        step = np.median(np.diff(dates))
        totals = None if "order" in log.columns else {1: "day", 7: "week"}.get(step, "month")
        edges = np.append(dates, dates[-1] + step)
        for day in np.arange(dates[0] + 2 * QUARTER, edges[-1] - QUARTER + 3, every):
            start = edges[np.abs(edges - day).argmin()] if step > 1 else day
            end = edges[np.abs(edges - start - QUARTER).argmin()] if step > 1 else day + QUARTER
            yield file.stem, lines, start, int(end - start), totals
