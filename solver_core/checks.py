"""Turning a caller's numbers into floats and arrays, with errors that name the bad entry."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray
from solver_core.errors import InputError, Place

_LARGEST_RADIUS = 1e100
"""Times any number of transitions, it is still finite."""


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


def vector_at(values: ArrayLike, size: int, *place: str | int) -> FloatArray:
    """`as_vector` for an argument inside another."""
    try:
        return as_vector(values, size, dotted(place))
    except InputError as error:
        message = error.message.replace(", one for each state", "")
        raise InputError(message, *place, *error.path[1:]) from None


def number_at(value: float, *place: str | int) -> float:
    """Check that the value at `place` is a finite number."""
    if not (isinstance(value, float | Real) and abs(value) <= LARGEST_MAGNITUDE):
        raise InputError(
            f"{dotted(place)} is {value!r}; give a finite number of size at most "
            f"{LARGEST_MAGNITUDE:g}.",
            *place,
        )
    return float(value)


def ascending(values: ArrayLike, name: str) -> list[float]:
    """Check a list of radii or multiples of one, and sort it without repeats."""
    count = len(values) if isinstance(values, Sequence | np.ndarray) else 0
    if count == 0:
        raise InputError(f"{name} must be a list of at least one number.", name)
    checked = vector_at(values, count, name)
    for index in np.flatnonzero((checked < 0) | (checked > _LARGEST_RADIUS)).tolist():
        raise InputError(
            f"{name}[{index}] is {checked[index]:g}; give a number from 0 to {_LARGEST_RADIUS:g}.",
            name,
            index,
        )
    return sorted(set(checked.tolist()))


def dotted(place: Place) -> str:
    """A place as it is written in code."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).lstrip(".")
