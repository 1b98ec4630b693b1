"""Whether the lines are totals for a day, a week or a month, and not purchases.

Totals name no customer, order or clock time, and have each product once a period in each store.
Among single purchases a product comes up twice by chance: of `m` lines, about m(m − 1)/2 · Σ s²
pairs are of one product, where `s` is a product's share of all lines. Totals have next to none.
"""

import numpy as np
import polars as pl

from service.arrays import paired
from service.datasets import Totals
from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.lines.table import Lines

_FEWEST_PAIRS, _PAIRS_A_LINE = 10, 0.1
"""Chance must promise so many pairs, in all and for each line, before their absence shows
anything. With fewer, a shop that has one order a day would pass for totals."""
_DAYS: dict[Totals, int] = {"month": 28, "week": 7, "day": 0}
"""The least that usually lies between two dates."""


def period_of_totals(lines: Lines) -> Totals | None:
    """None for purchases, and where there are too few lines to tell."""
    table, sold = lines.trip_table, ~lines.is_refund
    dated = table.times is not None and (table.times_are_dates or table.times_count_days)
    if table.times is None or not (dated and sold.any() and table.is_crowd[lines.trips].all()):
        return None
    trips, products = lines.trips[sold], lines.products[sold]
    if lines.names.by_brand and lines.names.categories[1:]:  # a brand has a total in each
        products = paired(products, lines.categories[sold])

    def pairs(sizes: np.ndarray) -> float:
        return float(sizes @ (sizes - 1.0) / 2)

    by_chance = pairs(np.bincount(trips)) * np.sum((np.bincount(products) / len(products)) ** 2)
    if by_chance < max(_FEWEST_PAIRS, _PAIRS_A_LINE * len(trips)):
        return None
    cells = pl.Series(trips.astype(np.int64) * (products.max() + 1) + products)
    if pairs(cells.unique_counts().to_numpy()) > (1 - NEARLY_ALL) * by_chance:
        return None
    gaps = np.diff(np.unique(table.times[np.unique(trips)]))
    usual = np.median(gaps) if len(gaps) else 0
    return next(period for period, days in _DAYS.items() if usual >= days)
