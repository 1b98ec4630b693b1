"""One order for the lines, whatever the file's."""

import numpy as np

from service.arrays import in_longer_runs, only_rows, starts_of_runs
from service.purchases.cleaning.step import Step
from service.purchases.lines.table import Lines


def put_in_order(lines: Lines) -> Step:
    """Each trip's lines by category, brand and amount, so that the file's order leaves no trace."""
    rows = in_longer_runs(starts_of_runs(lines.trips))
    if len(rows) == 0:
        return Step(lines)
    keys = lines.trips[rows].astype(np.int64) * len(lines.names.categories) + lines.categories[rows]
    keys = keys * len(lines.names.brands) + lines.brands[rows]
    by_key = np.argsort(keys, kind="stable")
    keys, sorted_rows = keys[by_key], rows[by_key]
    tied = in_longer_runs(starts_of_runs(keys))
    amounts = [
        a[sorted_rows[tied]] for a in (lines.products, lines.units, lines.money) if a is not None
    ]
    sorted_rows[tied] = sorted_rows[tied][np.lexsort((*amounts, keys[tied]))]
    if np.array_equal(sorted_rows, rows):
        return Step(lines)
    order = np.arange(len(lines))
    order[rows] = sorted_rows
    return Step(only_rows(lines, order))
