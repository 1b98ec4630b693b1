"""Sums by group that do not depend on the order of the rows, to the last bit."""

import numpy as np

from service.purchases.cells.column import Codes
from solver_core.arrays import FloatArray

_BITS = 24
"""Whole numbers of this size can be added up over 500 million rows with no rounding."""


def exact_sums(groups: Codes, values: FloatArray, count: int) -> FloatArray:
    """Cut the values into slices of a few bits, from the top, and add up each slice alone."""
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
