"""Sums by group that do not depend on the order of the rows, to the last bit.

Floating-point addition rounds, so a shuffled file would give slightly different sales, and a tie
between two brands could fall the other way. Whole numbers below 2⁵³ add up with no rounding. So
each value is cut into three slices of 24 bits, on a scale that all values share, and each slice is
added up alone. Together they hold 72 bits, which is more than a value has.
"""

import numpy as np

from service.arrays import Codes
from solver_core.arrays import FloatArray

_BITS = 24
"""Whole numbers of this size can be added up over 500 million rows with no rounding."""


def exact_sums(groups: Codes, values: FloatArray, count: int) -> FloatArray:
    """The sum of the values in each of `count` groups."""
    sums = np.zeros(count)
    step = 2.0 ** int(np.frexp(max(np.abs(values).max(initial=0), 1e-100))[1])
    rest = values.copy()
    for _ in range(3):
        step /= 2**_BITS
        whole = np.rint(rest / step)
        sums += np.bincount(groups, whole, count) * step
        whole *= step
        rest -= whole
        if not rest.any():
            break
    return sums


def total(values: FloatArray) -> float:
    """The sum of those that are not NaN."""
    return float(exact_sums(np.zeros(len(values), np.int32), np.nan_to_num(values), 1)[0])


def unit_prices(brands: Codes, money: FloatArray, units: FloatArray, count: int) -> FloatArray:
    """Each brand's money over its units, on the lines with a price. It is NaN with no such line."""
    if (unpriced := np.isnan(money)).any():
        money, units = np.where(unpriced, 0, money), np.where(unpriced, 0, units)
    paid, sold = (exact_sums(brands, part, count) for part in (money, units))
    return paid / np.where(sold > 0, sold, np.nan)
