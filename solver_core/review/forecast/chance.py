"""How much of a difference is chance. Seasons, trends and falls are all judged by this one rule."""

from typing import TypeVar

import numpy as np

from solver_core.arrays import FloatArray

Numbers = TypeVar("Numbers", float, FloatArray)

CLEAR = 2.0
"""In standard errors. A lower value follows noise, which misleads the forecast and widens the
floor of a steady shop. A higher one misses real falls and seasons."""


def beyond_chance(change: Numbers, variance: Numbers) -> Numbers:
    """Nothing of a change that chance explains, and soon all of one that it does not."""
    unexplained = 1 - CLEAR**2 * variance / np.maximum(np.square(change), 1e-200)
    believed: Numbers = change * np.maximum(unexplained, 0) ** 0.25
    return believed


def chance_in(values: FloatArray, exposures: FloatArray) -> FloatArray:
    """From each period to the next, an estimate of the variance that one unit of exposure has.

    Differences between neighbours leave out a level that moves slowly (von Neumann, 1941).
    """
    values, exposures = values[exposures > 0], exposures[exposures > 0]
    rates = values / exposures
    return np.asarray((rates[1:] - rates[:-1]) ** 2 / (1 / exposures[1:] + 1 / exposures[:-1]))


def mean_of(values: FloatArray) -> float:
    """The mean, or 0 if there are no values."""
    return float(values.sum()) / max(len(values), 1)
