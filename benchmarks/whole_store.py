"""A whole store over HTTP, from CSV to answer, against Polars' read and pivot of the same file.

    python -m benchmarks.whole_store DATA_FOLDER [--repeats 3] [--report FILE]

The store is all of Complete Journey by product. Servers of one and of two workers are started in
turn, and times are medians by the clock, so the machine should be quiet. The growth is that of a
review of ten copies of every tenth category, each under a name of its own, against one copy.
"""

import argparse
import statistics
import tempfile
import threading
import time
from pathlib import Path

import polars as pl

from tests.support.servers import Server

MOST_AGAINST_POLARS, MOST_GIGABYTES, LEAST_SPEED_UP, MOST_GROWTH = 50, 2, 1.6, 12
CUTS = {"a fifth of each": {"keep_share": 0.8}, "at most 1%": {"max_loss_share": 0.01}}
COLUMNS = (
    "household_id basket_id transaction_timestamp product_id product_category quantity sales_value"
)


def whole_log(folder: Path) -> pl.DataFrame:
    products = pl.read_parquet(folder / "products.parquet")
    lines = pl.read_parquet(folder / "transactions.parquet").join(products, on="product_id")
    goods = ~pl.col("product_category").is_in(["COUPON/MISC ITEMS", "FUEL"])
    return lines.filter(goods).select(COLUMNS.split())


def copies(log: pl.DataFrame, count: int) -> pl.DataFrame:
    names = log["product_category"].unique().sort().gather_every(10)
    some = log.filter(pl.col("product_category").is_in(names.to_list()))
    renamed = ("product_id", "product_category")
    return pl.concat(
        some.with_columns(pl.format("{} {}", name, pl.lit(copy)).alias(name) for name in renamed)
        for copy in range(count)
    )


def pivot(path: Path) -> None:
    """Dates are left as text, which makes Polars several times quicker."""
    log = pl.read_csv(path)
    log.group_by("product_category", "product_id").agg(pl.col("sales_value").sum())


def timed(run, repeats: int):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def upload(server: Server, path: Path) -> str:
    with path.open("rb") as file:
        return (
            server.client.post("/v1/datasets", files={"file": file}).raise_for_status().json()["id"]
        )


def review(server: Server, dataset: str, cut: dict, accept: str = "application/json") -> bytes:
    request = {"dataset_id": dataset, "solver": {"time_limit": 600}} | cut
    response = server.client.post("/v1/store-review", json=request, headers={"Accept": accept})
    return response.raise_for_status().content


class Peak(threading.Thread):
    """The most gigabytes that the server or any of its workers held."""

    def __init__(self, server: Server) -> None:
        super().__init__(daemon=True)
        self.gigabytes, self.over = 0.0, threading.Event()
        self._processes = [*server.workers(), server.workers()[0].parent()]

    def run(self) -> None:
        while not self.over.wait(0.05):
            sizes = (process.memory_info().rss / 1e9 for process in self._processes)
            self.gigabytes = max(self.gigabytes, *sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--report", type=Path, help="Also write the report of the cut of 1%%.")
    arguments = parser.parse_args()
    log, repeats = whole_log(arguments.folder), arguments.repeats
    with tempfile.TemporaryDirectory() as scratch:
        whole, small, large = (Path(scratch) / f"{name}.csv" for name in ("whole", "1", "10"))
        for path, table in ((whole, log), (small, copies(log, 1)), (large, copies(log, 10))):
            table.write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
        polars = timed(lambda: pivot(whole), 2 * repeats + 1)[0]
        with Server(Path(scratch) / "one", workers=1) as server:
            dataset = upload(server, whole)
            alone = {
                name: timed(lambda cut=cut: review(server, dataset, cut), repeats)[0]
                for name, cut in CUTS.items()
            }
        with Server(Path(scratch) / "two", workers=2) as server:
            (peak := Peak(server)).start()
            loading, dataset = timed(lambda: upload(server, whole), repeats)
            both = {
                name: timed(lambda cut=cut: review(server, dataset, cut), repeats)[0]
                for name, cut in CUTS.items()
            }
            peak.over.set()
            if arguments.report:
                arguments.report.write_bytes(
                    review(server, dataset, CUTS["at most 1%"], "text/html")
                )
            tenth, tenfold = (
                timed(lambda own=own: review(server, own, CUTS["at most 1%"]), repeats)[0]
                for own in (upload(server, small), upload(server, large))
            )
    print(f"{log.height:,} lines. Polars {polars:.2f} s, the upload {loading:.1f} s.\n")
    print("| cut | one worker, s | two, s | speed-up | with the upload, against Polars |")
    print("| --- | --: | --: | --: | --: |")
    met = peak.gigabytes < MOST_GIGABYTES and tenfold <= MOST_GROWTH * tenth
    for name in CUTS:
        speed_up, ratio = alone[name] / both[name], (loading + both[name]) / polars
        print(f"| {name} | {alone[name]:.1f} | {both[name]:.1f} | {speed_up:.2f} | {ratio:.0f} |")
        met &= speed_up >= LEAST_SPEED_UP and ratio <= MOST_AGAINST_POLARS
    print(f"\nPeak {peak.gigabytes:.2f} GB a process. Tenfold growth: {tenfold / tenth:.1f}.")
    print(f"Targets: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()
