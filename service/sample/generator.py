"""Invents a year of one shop's coffee sales: `python -m service.sample.generator FILE`.

No brand, customer or price here is real. Each segment has its own tastes, and within it some
customers are loyal and the others fickle. Goldmoth, the dearest brand, has few buyers who stay
with it for long, so that its revenue looks good but rests on little evidence.
"""

import csv
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import TypeAlias

import numpy as np

Line: TypeAlias = tuple[date, str, str, str, int, str]

HEADER = ("date", "customer_id", "segment", "brand", "quantity", "unit_price")
SEED = 14
"""Picked so that the cautious choice of three brands is not the one made at face value."""


@dataclass(frozen=True)
class Brand:
    name: str
    price: float
    hold: float = 0.0
    """The chance of buying it again out of attachment, whoever the customer is."""


@dataclass(frozen=True)
class Segment:
    name: str
    customers: int
    trips: int
    """A customer's average for the year."""
    loyal_share: float
    tastes: tuple[float, ...]
    """How much each brand is liked when a customer chooses afresh."""


BRANDS = (
    Brand("Dawnmill", 4.49),
    Brand("Fernhollow", 6.29),
    Brand("Goldmoth", 12.90, hold=0.88),
    Brand("Larkbrew", 5.49),
    Brand("Pennycup", 2.99),
    Brand("Tavolino", 7.49),
)
SEGMENTS = (
    Segment("Families", 180, 24, 0.4, (30, 17, 1.0, 12, 20, 8)),
    Segment("Professionals", 120, 22, 0.4, (14, 28, 1.9, 12, 6, 18)),
    Segment("Students", 80, 18, 0.25, (26, 10, 1.6, 16, 36, 6)),
)
_FIRST_DAY, _DAYS = date(2024, 1, 1), 366
_REPEAT_IF_LOYAL, _REPEAT_IF_FICKLE = 0.55, 0.15
_SECOND_BRAND, _RETURN, _NO_CARD, _PROMOTION = 0.08, 0.005, 0.01, 0.15
_DISCOUNT = 0.2


def generate(seed: int = SEED) -> list[Line]:
    """The lines in the order of a till's export: by day, then by customer."""
    rng = np.random.default_rng(seed)
    promoted = rng.random((_DAYS // 7 + 1, len(BRANDS))) < _PROMOTION
    members = [segment for segment in SEGMENTS for _ in range(segment.customers)]
    lines: list[Line] = []
    for number, member in enumerate(rng.permutation(len(members)), start=1):
        segment = members[member]
        for day, brand, quantity in _purchases(segment, rng):
            price = BRANDS[brand].price * (1 - _DISCOUNT * promoted[day // 7, brand])
            card, group = ("", "") if rng.random() < _NO_CARD else (f"SYN{number:03}", segment.name)
            when = _FIRST_DAY + timedelta(days=day)
            lines.append((when, card, group, BRANDS[brand].name, quantity, f"{price:.2f}"))
    return sorted(lines, key=lambda line: line[:2])


def _purchases(segment: Segment, rng: np.random.Generator) -> Iterator[tuple[int, int, int]]:
    """One customer's lines: the day, the brand and the quantity."""
    tastes = np.array(segment.tastes) / sum(segment.tastes)
    repeat = _REPEAT_IF_LOYAL if rng.random() < segment.loyal_share else _REPEAT_IF_FICKLE
    trips = 2 + rng.poisson(rng.gamma(4, (segment.trips - 2) / 4))
    leaving = np.array([1 - max(repeat, brand.hold) for brand in BRANDS])
    brand = int(rng.choice(len(BRANDS), p=tastes / leaving / (tastes / leaving).sum()))
    for day in sorted(rng.choice(_DAYS, trips, replace=False).tolist()):
        if rng.random() < leaving[brand]:
            brand = int(rng.choice(len(BRANDS), p=tastes))
        yield day, brand, int(rng.choice([1, 2, 3], p=[0.7, 0.22, 0.08]))
        if rng.random() < _SECOND_BRAND:
            yield day, int(rng.choice(len(BRANDS), p=tastes)), 1
        if rng.random() < _RETURN:
            yield min(day + 2, _DAYS - 1), brand, -1


def write(path: Path, seed: int = SEED) -> None:
    """Write the log as CSV."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, lineterminator="\n").writerows([HEADER, *generate(seed)])


if __name__ == "__main__":
    write(Path(sys.argv[1]))
