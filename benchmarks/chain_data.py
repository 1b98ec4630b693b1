"""A chain's data as it is held: two tables, a file a store, and a new week at a time.

    python -m benchmarks.chain_data DATA_FOLDER [--long-logs FOLDER] [--repeats 3]

DATA_FOLDER has Complete Journey's `transactions.parquet` and `products.parquet`. All goes over HTTP
to a server with two workers, and times are medians by the clock, so the machine should be quiet.
"""

import argparse
import io
import sqlite3
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import polars as pl

from tests.support.servers import Server

TIME, ADDITIONS = pl.col("transaction_timestamp"), 100


def send(server: Server, tables: list[pl.DataFrame], onto: str | None = None, kind: str = "csv"):
    """The seconds that it took, and the answer."""
    files = []
    for at, table in enumerate(tables):
        getattr(table, f"write_{kind}")(stream := io.BytesIO())
        files.append(("file", (f"{at}.{kind}", stream.getvalue())))
    began = time.perf_counter()
    response = server.client.post(f"/v1/datasets{f'/{onto}/files' if onto else ''}", files=files)
    seconds = time.perf_counter() - began
    assert response.is_success, response.text
    return seconds, response.json()


def review(server: Server, dataset: str):
    request = {"dataset_id": dataset, "max_loss_share": 0.01, "solver": {"time_limit": 600}}
    began = time.perf_counter()
    response = server.client.post("/v1/store-review", json=request).raise_for_status()
    return time.perf_counter() - began, response.json()


def size(server: Server, dataset: str) -> int:
    with closing(sqlite3.connect(server.data_dir / "markov-dro.sqlite3")) as database:
        query = "SELECT sum(length(content)) FROM dataset_parts WHERE dataset_id = ?"
        return database.execute(query, [dataset]).fetchone()[0]


def delisted(answer: dict) -> list[str]:
    return [name for category in answer["categories"] for name in category["delisted"]]


def two_tables(server: Server, lines: pl.DataFrame, products: pl.DataFrame) -> None:
    _, together = send(server, [lines, products], kind="parquet")
    _, first = send(server, [lines], kind="parquet")
    send(server, [products], first["id"], "parquet")
    later = server.client.get(f"/v1/datasets/{first['id']}").json()
    same = all(later[field] == together[field] for field in ("products", "categories", "money"))
    answer = review(server, together["id"])[1]
    print(
        f"Two tables: {len(together['questions'])} questions, {len(together['products']):,} "
        f"products, {len(together['not_in_table'])} not in the table, sales of "
        f"{together['money']['used']:,.2f}. With the table sent later, the same: {same}. "
        f"The review delists {len(delisted(answer)):,}, such as {delisted(answer)[0]}."
    )


def twenty_stores(server: Server, lines: pl.DataFrame) -> None:
    largest = lines.group_by("store_id").agg(pl.sum("sales_value")).top_k(20, by="sales_value")
    own = lines.join(largest.select("store_id"), "store_id").with_columns(date=TIME.dt.date())
    own = own.with_columns(receipt=pl.col("basket_id").rank("dense").over("store_id", "date"))
    trips = own.filter((pl.col("quantity") > 0) | (pl.col("sales_value") > 0))[
        "basket_id"
    ].n_unique()
    own = own.select("date", "store_id", "receipt", "product_id", "quantity", "sales_value")
    each = own.partition_by("store_id")
    bare = [store.drop("store_id") for store in each]
    print(f"The 20 largest stores sold {own['sales_value'].sum():,.2f} on {trips:,} trips.")
    for name, files in {"joined": [own], "20 files": each, "with no store column": bare}.items():
        seconds, answer = send(server, files)
        used = answer["money"]["used"]
        print(f"  {name}: {used:,.2f} on {answer['customers']:,} trips, in {seconds:.1f} s")


def weeks(server: Server, lines: pl.DataFrame, products: pl.DataFrame, repeats: int) -> None:
    day, uploads, additions = TIME.dt.date().rank("dense"), [], []
    last = lines.select(day.max()).item()
    for _ in range(repeats):
        seconds, whole = send(server, [lines, products])
        _, start = send(server, [lines.filter(day <= last - 7), products])
        uploads.append(seconds)
        additions.append(send(server, [lines.filter(day > last - 9)], start["id"])[0])
    upload, addition = statistics.median(uploads), statistics.median(additions)
    print(f"An upload takes {upload:.2f} s, and a week {addition:.2f} s: {addition / upload:.2f}.")
    first = last - 3 * ADDITIONS
    _, grown = send(server, [lines.filter(day <= first), products])
    for end in range(first + 3, last + 1, 3):
        _, grown = send(server, [lines.filter(day.is_between(end - 3, end))], grown["id"])
    reviews = [[review(server, each["id"]) for each in (whole, grown)] for _ in range(repeats)]
    one, many = (statistics.median(pair[at][0] for pair in reviews) for at in (0, 1))
    print(
        f"After {ADDITIONS} additions that overlap by a day: {size(server, grown['id']):,} bytes, "
        f"{size(server, grown['id']) / size(server, whole['id']):.2f} times one upload; a review "
        f"of {many:.1f} s, {many / one:.2f} times. The same sales: "
        f"{grown['money']['used'] == whole['money']['used']}. The same list: "
        f"{delisted(reviews[0][0][1]) == delisted(reviews[0][1][1])}."
    )


def long_logs(server: Server, folder: Path) -> None:
    for path in sorted(folder.glob("*.parquet")):
        seconds, answer = send(server, [log := pl.read_parquet(path)], kind="parquet")
        print(
            f"{path.stem}: {answer['money']['used']:,.2f} of {log['sales'].sum():,.2f}, totals by "
            f"{answer['totals']}, {len(answer['stores'])} stores, {seconds:.1f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--long-logs", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    lines, products = (
        pl.read_parquet(arguments.folder / f"{name}.parquet")
        for name in ("transactions", "products")
    )
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        if arguments.long_logs:
            long_logs(server, arguments.long_logs)
        two_tables(server, lines, products)
        twenty_stores(server, lines)
        weeks(server, lines, products, arguments.repeats)


if __name__ == "__main__":
    main()
