"""The study's windows on Online Retail (Chen, Sain and Guo, 2012), a giftware seller's year.

It has no categories, so one is made of the products with a word in their description. A window
learns on 182 days, from the first day or the 91st, and tests on the next 91. The lines are cleaned
here, so that what really sold does not depend on the reader that is being judged.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks.complete_journey import Window, split

WORDS = """
    APRON BAG BOTTLE BOWL BOX BUNTING CAKE CANDLE CARD CASES CHRISTMAS CLOCK CUP CUSHION CUTLERY
    DECORATION DOILY DOORMAT DRAWER FRAME GARDEN GARLAND GLASS HEART HOLDER HOOK JAR KIT KNOB LIGHT
    MIRROR MUG NAPKINS NOTEBOOK PAPER PEN PENCILS PLATE POT RIBBON SIGN STAND TEA TIN TISSUES WRAP
"""
"""Kinds of goods with 2,500 lines or more."""
_FIRST_DAY = datetime(2010, 12, 1)


def net_lines(file: Path) -> pl.DataFrame:
    """Products only. A cancellation comes off that customer's latest purchases of the product."""
    goods = pl.col("StockCode").str.contains(r"^\d{5}") & (pl.col("UnitPrice") > 0)
    lines = (
        pl.read_parquet(file)
        .filter(goods)
        .sort("InvoiceDate", maintain_order=True)
        .select(
            household_id=pl.coalesce(pl.col("CustomerID").cast(pl.String), "InvoiceNo"),
            transaction_timestamp="InvoiceDate",
            brand=pl.col("StockCode").str.to_uppercase(),
            sales_value=pl.col("Quantity") * pl.col("UnitPrice"),
            description="Description",
        )
    )
    money, bought = lines["sales_value"].to_list(), defaultdict(list)
    for line, key in enumerate(lines.select("household_id", "brand").iter_rows()):
        if money[line] > 0:
            bought[key].append(line)
            continue
        for earlier in reversed(bought[key]):
            refund = min(money[earlier], -money[line])
            money[earlier], money[line] = money[earlier] - refund, money[line] + refund
    net = lines.with_columns(sales_value=pl.Series(money)).filter(pl.col("sales_value") > 1e-9)
    return net.with_columns(pl.col("description").last().over("brand"))


def windows(file: Path) -> Iterator[Window]:
    lines = net_lines(file)
    for place, word in enumerate(WORDS.split()):
        log = lines.filter(pl.col("description").str.contains(rf"\b{word}\b")).drop("description")
        for first in (0, 91):
            if parts := split(log, *(_FIRST_DAY + timedelta(first + day) for day in (0, 182, 273))):
                yield Window(word, *parts, parts[0]["brand"].n_unique() // 3, 91, place % 2 == 1)
