"""Linear limits on a decision, each with the place that it came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import BoolArray, FloatArray
from solver_core.checks import number_at, vector_at
from solver_core.errors import InputError, Place

_ROUNDING = 1e-14
"""Lets 0.1 + 0.2 fit in a budget of 0.3."""


@dataclass(frozen=True, eq=False)
class LinearLimit:
    """`coefficients @ x <= limit`: one row of the paper's Cx ≤ b."""

    coefficients: ArrayLike
    limit: float


class ConflictError(InputError):
    """Constraints that cannot all be met. `conflicts` holds the place of each."""

    conflicts: tuple[Place, ...] = ()


@dataclass(frozen=True, eq=False)
class Rule:
    """One checked inequality, with where it came from and what to call it."""

    coefficients: FloatArray
    limit: float
    place: Place
    description: str


class Rules:
    """Inequalities `matrix @ x <= limits`."""

    def __init__(self, rows: Sequence[Rule], size: int) -> None:
        self.rows = tuple(rows)
        self.size = size
        self.matrix = np.array([row.coefficients for row in rows]).reshape(len(rows), size)
        self.limits = np.array([row.limit for row in rows], dtype=np.float64)

    @cached_property
    def room(self) -> FloatArray:
        """The limits, with the most that rounding can add for a selection."""
        return np.asarray(self.limits + _ROUNDING * np.abs(self.matrix).sum(axis=1))

    def broken_by(self, x: FloatArray, rounding: float = _ROUNDING) -> BoolArray:
        """Which rows `x` breaks, by more than `rounding` times the size of their terms."""
        terms = np.abs(self.matrix) @ np.abs(x)
        return np.asarray(self.matrix @ x > self.limits + rounding * terms)

    def selectable(self) -> BoolArray:
        """False for the brands that are ruled out by following the rows one at a time."""
        costs, gains = np.maximum(self.matrix, 0), np.maximum(-self.matrix, 0)
        allowed, forced = np.ones(self.size, dtype=bool), np.zeros(self.size, dtype=bool)
        while True:
            spare = np.maximum(self.room - costs @ forced + gains @ allowed, 0)[:, None]
            undecided = allowed & ~forced
            barred = undecided & (costs > spare).any(axis=0)
            needed = undecided & (gains > spare).any(axis=0)
            if not (barred.any() or needed.any()):
                return allowed
            allowed, forced = allowed & ~barred, forced | (needed & ~barred)


def linear_rules(linear: Sequence[LinearLimit], size: int, *place: str) -> Iterator[Rule]:
    """Check the general inequalities found at `place`."""
    for index, row in enumerate(linear):
        coefficients = vector_at(row.coefficients, size, *place, index, "coefficients")
        limit = number_at(row.limit, *place, index, "limit")
        yield Rule(coefficients, limit, (*place, index), f"linear[{index}] (limit {limit:.15g})")
