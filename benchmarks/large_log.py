"""Loading a large purchase log, against Polars' own read and sort of the same file.

    python -m benchmarks.large_log [--rows 10000000] [--repeats 3]

The log is a shuffled CSV with timestamps to the second, baskets, quantities, prices and segments.
Its customer ids are numbers or text; a third kind also has order ids and statuses.
Ours runs from the file on disk to the summary and the stored form, as a worker does for an
upload. Each run has a fresh process, whose peak memory is taken; times are medians.
"""

import argparse
import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from service.operations.upload import read_upload
from service.schemas.reading_options import ReadingOptions
from service.translation.context import Context

LINES_A_CUSTOMER, LINES_A_TRIP, BRANDS = 20, 1.5, 50
MOST_AGAINST_POLARS, MOST_GIGABYTES, MOST_GROWTH = 3, 3, 12
KINDS = ("numbers", "text", "text, orders")


def write_log(path: Path, rows: int, kind: str) -> None:
    rng = np.random.default_rng(0)
    trips = rng.integers(int(rows / LINES_A_TRIP), size=rows)
    customers = rng.integers(rows // LINES_A_CUSTOMER, size=rows)[trips]
    seconds = 1_704_067_200 + rng.integers(366 * 86_400, size=rows)[trips]
    brands = rng.zipf(1.3, size=rows) % BRANDS
    orders = {
        "order_id": "#" + pl.Series(trips).cast(pl.String),
        "order_status": pl.Series(["cancelled", "paid"]).gather(np.minimum(trips % 20, 1)),
    }
    pl.DataFrame(
        {
            "customer_id": customers,
            "timestamp": seconds,
            "brand": brands,
            "quantity": rng.integers(1, 4, size=rows),
            "price": (100 + 10 * brands + rng.integers(50, size=rows)) / 100,
            "segment": customers % 5,
        }
        | (orders if "orders" in kind else {})
    ).with_columns(
        pl.format("C{}", "customer_id").alias("customer_id") if "text" in kind else "customer_id",
        timestamp=pl.from_epoch("timestamp"),
        brand=pl.format("Brand {}", "brand"),
        segment=pl.format("Region {}", "segment"),
    ).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")


def with_polars(path: Path) -> None:
    pl.read_csv(path, try_parse_dates=True).sort("customer_id", "timestamp")


def with_ours(path: Path) -> None:
    read_upload([(path.name, path)], ReadingOptions(), Context())


def measure(load, path: Path) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of this process."""
    start = time.perf_counter()
    load(path)
    seconds = time.perf_counter() - start
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| ids | rows | file, MB | Polars, s | ours, s | ratio | peak, GB | growth |")
    print("| --- | --: | --: | --: | --: | --: | --: | --: |")
    met = True
    for kind in KINDS:
        smaller = None
        for rows in (arguments.rows // 10, arguments.rows):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "log.csv"
                in_fresh_process(write_log, path, rows, kind)
                megabytes = path.stat().st_size / 1e6
                runs = [
                    [in_fresh_process(measure, load, path) for load in (with_polars, with_ours)]
                    for _ in range(arguments.repeats)
                ]
            polars, ours = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
            peak = max(run[1][1] for run in runs)
            growth = f"{ours / smaller:.1f}" if smaller else ""
            print(
                f"| {kind} | {rows:,} | {megabytes:.0f} "
                f"| {polars:.2f} | {ours:.2f} | {ours / polars:.1f} | {peak:.2f} | {growth} |",
                flush=True,
            )
            if smaller:
                met &= ours <= min(MOST_AGAINST_POLARS * polars, MOST_GROWTH * smaller)
                met &= peak < MOST_GIGABYTES
            smaller = ours
    print(
        f"\nTargets (ratio {MOST_AGAINST_POLARS}, {MOST_GIGABYTES} GB, growth {MOST_GROWTH}): "
        f"{'met' if met else 'MISSED'}"
    )


if __name__ == "__main__":
    main()
