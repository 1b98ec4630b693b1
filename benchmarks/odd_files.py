"""Purchase logs and workbooks of odd shapes, for `benchmarks.heavy_requests`.

`draw` is a `heavy_requests.Drawer`. A log has at most 60,000 lines, and a workbook 100 KB.
"""

import gzip
from datetime import date, timedelta

from tests.support.workbooks import raw_workbook

LAST_ROW, LAST_COLUMN = 1_048_575, 16_383
_LAST_DAY = date(2024, 12, 31)


def odd_log(draw, *, store):
    """Its description, its gzipped CSV, and its products."""
    shape = {
        "lines": draw.size(60_000, 20),
        "categories": draw.size(2000) if store else 1,
        "products": draw.size(20_000, 2),
        "customers": draw.size(20_000),
        "days": draw.size(draw.choice([400, 4000, 110_000]), draw.choice([1, 60, 60])),
        "buying": draw.choice(["in turn", "at random", "mostly a few", "short lives"]),
        "dates": draw.choice(["even", "even", "one far back", "two ends"]),
        "prices": draw.choice(["plain", "plain", "equal", "of any size"]),
    }
    if draw.random() < 0.2:
        shape |= {"lines": shape["products"], "buying": "in turn"}  # each is bought once
    lines, products, days = shape["lines"], shape["products"], shape["days"]

    def product(line):
        return {
            "in turn": lambda: line % products,
            "at random": lambda: draw.randrange(products),
            "mostly a few": lambda: int(products ** draw.random()) - 1,
            "short lives": lambda: line * products // lines,
        }[shape["buying"]]()

    def days_ago(line):
        if shape["dates"] == "even" or (shape["dates"] == "two ends" and line < lines / 2):
            return days - line * (days if shape["dates"] == "even" else min(days, 60)) // lines
        return days if line == 0 else (lines - line) * min(days, 200) // lines

    def price(number):
        if shape["prices"] == "of any size":
            return f"{10.0 ** (number % 15 - 5):.5f}"
        return 2 if shape["prices"] == "equal" else 1.5 + number % 9

    rows, bought = ["customer,date,product,price" + ",category" * store], set()
    for line in range(lines):
        number, day = product(line), _LAST_DAY - timedelta(days_ago(line))
        row = f"c{draw.randrange(shape['customers'])},{day},p{number},{price(number)}"
        rows.append(row + f",k{number % shape['categories']}" * store)
        bought.add(number)
    return shape, gzip.compress("\n".join(rows).encode(), 1), [f"p{n}" for n in sorted(bought)]


def odd_workbook(draw):
    """Its description and its bytes: a few purchases, and cells that span much."""
    count, last_row = draw.size(12_000), draw.size(LAST_ROW, 50)
    last_column = draw.size(draw.choice([30, 500, LAST_COLUMN]), 3)
    shape = {
        "cells": count,
        "to": (last_row, last_column),
        "laid": draw.choice(["diagonal", "scattered", "edges", "column"]),
        "text": draw.size(32_000),
        "placed": draw.random() < 0.6,
        "sheets": draw.choice([1, 1, draw.size(60)]),
    }

    def place(step):
        row, column = 1 + step * (last_row - 1) // count, step * last_column // count
        return {
            "diagonal": (row, column),
            "scattered": (draw.randint(1, last_row), draw.randint(0, last_column)),
            "edges": (row, 3) if step % 2 else (last_row, column),
            "column": (row, 3),
        }[shape["laid"]]

    cells = dict.fromkeys(map(place, range(count)), "x" * shape["text"])
    for row in range(1, 41):
        cells |= {(row, 0): f"c{row % 4}", (row, 1): str(row), (row, 2): "ABC"[row % 3]}
    listed = [(*at, text) for at, text in cells.items()]
    return shape, raw_workbook(listed, placed=shape["placed"], sheets=shape["sheets"])
