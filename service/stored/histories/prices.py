"""What was paid: for one unit of each brand on average, and for each brand on each trip."""

import numpy as np
from scipy.sparse import csr_array

from service.arrays import Codes, Labelled, in_longer_runs, starts_of_runs
from service.sums import exact_sums, unit_prices
from service.text.wording import counted, listed
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

_DIGITS = 8
"""An average is rounded to this many digits, so that a price of 2.49 comes back as just that."""


def average_prices(
    brands: Labelled, money: FloatArray, units: FloatArray, notices: list[Notice]
) -> FloatArray:
    """The money paid for each brand over its units, on the lines that have a price."""
    averages = unit_prices(brands.codes, money, units, len(brands.names))
    if (unpriced := np.isnan(money)).any():
        message = (
            f"No price stands on {counted(int(unpriced.sum()), 'row')}. Such rows count as "
            "purchases, but not towards the average price."
        )
        if never := [brands.names[brand] for brand in np.flatnonzero(np.isnan(averages))]:
            message += f" With no price at all, {listed(never, 8)} got 0; give `prices` instead."
        notices.append(Notice("prices_missing", message))
    return np.array([float(f"{price:.{_DIGITS}g}") for price in np.nan_to_num(averages).tolist()])


def sums_by_trip(trips: Codes, brands: Codes, paid: FloatArray, brand_count: int) -> csr_array:
    """Trips by brands, with an entry even where it is 0. The lines are in the order of `trips`."""
    keys = trips.astype(np.int64) * brand_count + brands
    if np.any(keys[1:] < keys[:-1]):  # by category first, or pooled
        order = np.argsort(keys, kind="stable")
        keys, brands, paid = keys[order], brands[order], paid[order]
    entries = starts_of_runs(keys)
    del keys
    shared = in_longer_runs(entries)
    groups = np.cumsum(entries[shared], dtype=np.int32) - 1
    sums = paid.copy()
    sums[shared[entries[shared]]] = exact_sums(groups, paid[shared], int(entries[shared].sum()))
    starts = np.flatnonzero(np.append(starts_of_runs(trips)[entries], True)).astype(np.int32)
    return csr_array((sums[entries], brands[entries], starts), shape=(len(starts) - 1, brand_count))
