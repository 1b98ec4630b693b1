"""Array types, and the checks that turn a caller's numbers into them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver_core.errors import InputError

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

LARGEST_MAGNITUDE = 1e150
"""Sums, differences and squares of numbers up to this size stay finite."""


def as_vector(values: ArrayLike, size: int, name: str) -> FloatArray:
    """Return `values` as `size` finite floats, or raise an error that names the bad entry."""
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a list of {size} numbers.", name) from None
    if vector.shape != (size,):
        raise InputError(
            f"{name} has shape {vector.shape}; give {size} numbers, one for each state.", name
        )
    usable = np.abs(vector) <= LARGEST_MAGNITUDE
    if not usable.all():
        index = int(np.argmin(usable))
        raise InputError(
            f"{name}[{index}] is {vector[index]}; give a finite number of size at most "
            f"{LARGEST_MAGNITUDE:g}.",
            name,
            index,
        )
    return vector
