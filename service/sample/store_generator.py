"""Invents a year of a small store's sales: `python -m service.sample.store_generator FILE`.

No product, customer or price here is real. In each category a few products sell most, and a long
tail sells little. One tea was launched five weeks before the end and now leads its category, and
one biscuit, once the best seller, was withdrawn ten weeks before the end. As in a real export,
some trips have no customer, some lines are delivery fees, and a few purchases are refunded.
"""

import csv
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np

Line: TypeAlias = tuple[int, date, str, str, str, int, str]

HEADER = ("order_id", "date", "customer_id", "category", "product", "quantity", "unit_price")
LAUNCHED, WITHDRAWN = "Mistvale Matcha", "Crumbleby Butter"
_CATEGORIES = {
    # The chance that a trip has it, its usual price, its makers and their kinds.
    "Biscuits": (0.45, 1.9, "Crumbleby Oatwick Nibbleton", "Butter Ginger Cocoa Almond Lemon"),
    "Coffee": (0.40, 5.8, "Dawnmill Fernhollow Tavolino", "Espresso Filter Decaf Beans"),
    "Jam": (0.20, 3.1, "Hedgerook Plumstow", "Strawberry Apricot Cherry Quince Fig"),
    "Pasta": (0.35, 1.6, "Granvello Solspiga", "Spaghetti Penne Fusilli Orzo Lasagne"),
    "Tea": (0.35, 3.4, "Leafwyn Mistvale Brewholm", "Breakfast Green Mint Chai"),
    "Candles": (0.004, 7.5, "Wickfern", "Plain Scented"),
}
_FIRST_DAY, _DAYS, _TRIPS_A_DAY, _CUSTOMERS = date(2024, 1, 1), 364, 15, 320
_BY_WEEKDAY = (0.8, 0.85, 0.9, 1.0, 1.25, 1.5, 0.7)
_LOYALTY, _NO_CARD, _DELIVERED, _REFUNDED = 0.45, 0.03, 0.04, 0.004


def generate(seed: int = 0) -> Iterator[Line]:
    """The lines in the order of a till's export."""
    rng = np.random.default_rng(seed)
    shelves = {}
    for category, (_, price, makers, kinds) in _CATEGORIES.items():
        names = [f"{maker} {kind}" for kind in kinds.split() for maker in makers.split()]
        names += [LAUNCHED] * (category == "Tea")
        prices = np.round(price * rng.uniform(0.8, 1.3, len(names)), 1) - 0.01
        shelves[category] = names, prices, 0.74 ** np.arange(len(names))
    habits, order = rng.gamma(3, size=_CUSTOMERS), 10_000
    last: dict[tuple[int, str], int] = {}
    for day in range(_DAYS):
        when, trips = (
            _FIRST_DAY + timedelta(days=day),
            rng.poisson(_TRIPS_A_DAY * _BY_WEEKDAY[day % 7]),
        )
        for customer in rng.choice(_CUSTOMERS, trips, p=habits / habits.sum()).tolist():
            order += 1
            head = order, when, "" if rng.random() < _NO_CARD else f"SYN{customer + 1:03}"
            for category, (names, prices, appeal) in shelves.items():
                if rng.random() >= _CATEGORIES[category][0]:
                    continue
                weights = np.array(
                    [_appeal(*each, day) for each in zip(names, appeal, strict=True)]
                )
                choice = last.get((customer, category))
                if choice is None or weights[choice] == 0 or rng.random() > _LOYALTY:
                    choice = int(rng.choice(len(names), p=weights / weights.sum()))
                last[customer, category], units = choice, int(rng.choice([1, 1, 1, 2]))
                yield *head, category, names[choice], units, f"{prices[choice]:.2f}"
                if rng.random() < _REFUNDED:
                    yield *head, category, names[choice], -units, f"{prices[choice]:.2f}"
                if category == "Coffee" and rng.random() < _DELIVERED:
                    yield *head, "", "Delivery", 1, "3.50"


def _appeal(name: str, usual: float, day: int) -> float:
    if name == LAUNCHED:
        return 2.0 * (day >= _DAYS - 35)
    return usual * (name != WITHDRAWN or day < _DAYS - 70)


def write(path: Path) -> None:
    """Write the log as CSV."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, lineterminator="\n").writerows([HEADER, *generate()])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
