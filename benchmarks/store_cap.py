"""What the cap on each store's loss earns in a real chain.

    python -m benchmarks.store_cap FILE

The file has weekly totals, in the columns date, store, product, category and sales. It is reviewed
at every quarter from its second half year on: as a chain, and with its stores added up. A store's
real loss is what the delisted products sold there in the next 13 weeks, as a share of its sales.
"""

import sys
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks import stores
from solver_core import review_store


def main() -> None:
    log = pl.read_parquet(sys.argv[1]).with_columns(number=pl.col("store").rank("dense") - 1)
    columns = {name: name for name in ("product", "category", "number")}
    lines = stores.as_lines(
        log, customer=pl.int_range(pl.len()), time="date", money="sales", **columns
    )
    weeks, rows = np.unique(lines["time"].to_numpy()), []
    for day in weeks[26:-12:13]:
        past = lines.filter(pl.col("time") < day)
        ahead = lines.filter(pl.col("time").is_between(day, day + stores.QUARTER, closed="left"))
        pooled = stores.as_categories(past)
        chain = [
            replace(each, stores=past.filter(category=each.name)["number"].to_numpy())
            for each in pooled
        ]
        for limit in (0.01, 0.03, 0.1):
            for capped, categories in ((False, pooled), (True, chain)):
                found = review_store(categories, max_loss_share=limit, totals="week")
                pairs = zip(categories, found.categories, strict=True)
                out = [each.labels[at] for each, part in pairs for at in part.delisted]
                share = (pl.col("money") * pl.col("product").is_in(out)).sum() / pl.sum("money")
                losses = ahead.group_by("number").agg(loss=share)["loss"]
                rows.append((limit, capped, len(out), losses.max(), (losses > 2 * limit).mean()))
    table = pl.DataFrame(rows, ["limit", "capped", "delisted", "worst", "over"], orient="row")
    print(
        table.group_by("limit", "capped", maintain_order=True).agg(
            pl.len().alias("reviews"),
            pl.mean("delisted"),
            mean_worst_store=pl.mean("worst"),
            worst_of_all=pl.max("worst"),
            stores_over_twice=pl.mean("over"),
        )
    )


if __name__ == "__main__":
    main()
