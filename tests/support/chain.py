"""A chain's sales as rows that are known line by line, to be cut into files."""

from collections import Counter
from datetime import date, timedelta

import numpy as np

from tests.support.purchase_files import as_text

NAMES = [
    f"{tree} {thing}"
    for tree in ("Ash", "Beech", "Cork", "Date")
    for thing in ("Tea", "Jam", "Oil")
]
PRODUCTS = [
    {
        "sku": f"{101 + at:05}",
        "product": name,
        "category": name.split()[1],
        "brand": name.split()[0],
        "supplier": "North" if at % 4 else "South",
        "price": round(1.25 + 0.65 * at, 2),
    }
    for at, name in enumerate(NAMES)
]
FIRST_DAY = date(2024, 1, 1)
PLAIN = "date receipt product qty price"


def chain(seed=0, stores="A", days=70, orders=5):
    """Receipts are numbered by store and day, and `order_id` through the whole chain."""
    rng, rows = np.random.default_rng(seed), []
    appeal = 0.8 ** np.arange(len(PRODUCTS))
    for day in range(days):
        for store in stores:
            for receipt in range(1, 2 + rng.poisson(orders - 1)):
                head = {
                    "date": FIRST_DAY + timedelta(day),
                    "time": f"{8 + receipt // 6:02}:{receipt % 6}{rng.integers(10)}",
                    "store": store,
                    "receipt": receipt,
                    "order_id": 1000 + len(rows),
                    "customer": f"C{rng.integers(30)}",
                    "status": "Completed",
                }
                basket = rng.choice(len(appeal), rng.integers(1, 4), False, appeal / appeal.sum())
                rows += [
                    head | PRODUCTS[at] | {"qty": int(rng.choice([1, 1, 2, 3]))} for at in basket
                ]
    return rows


def table(rows, columns=PLAIN):
    return [columns.split(), *([row[name] for name in columns.split()] for row in rows)]


def send(client, *tables, onto=None, **options):
    """Upload them, or add them to a dataset."""
    files = [("file", (f"{at}.csv", as_text(each))) for at, each in enumerate(tables)]
    return client.post(f"/v1/datasets{f'/{onto}/files' if onto else ''}", files=files, data=options)


def between(rows, first, end):
    """The rows from one day, counted from 0, up to another."""
    return [row for row in rows if first <= (row["date"] - FIRST_DAY).days < end]


def truth(rows, by="product"):
    sold = Counter()
    for row in rows:
        if row["status"] == "Completed":
            sold[row[by]] += row["qty"] * row["price"]
    return {name: money for name, money in sold.items() if abs(money) > 1e-9}


def trips(rows):
    return len({row["order_id"] for row in rows})
