"""Linear limits on a decision, each with the place that it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.checks import number_at, vector_at
from solver_core.errors import InputError, Place

SparseRows: TypeAlias = "sparse.csr_array[np.float64]"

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

    columns: IntArray
    """In rising order. The coefficients of all others are 0."""
    coefficients: FloatArray
    limit: float
    place: Place
    description: str | Callable[[], str]

    @classmethod
    def over_all(cls, row: FloatArray, limit: float, place: Place, description: str) -> Self:
        """From a coefficient for every column."""
        columns = np.flatnonzero(row)
        return cls(columns, row[columns], limit, place, description)


class Rules:
    """Inequalities `matrix @ x <= limits`. Most name few columns, so the matrix is sparse."""

    def __init__(self, rows: Sequence[Rule], size: int) -> None:
        self.rows = tuple(rows)
        self.size = size
        starts = np.cumsum([0, *(len(row.columns) for row in rows)])
        columns = np.concatenate([np.empty(0, np.int64), *(row.columns for row in rows)])
        values = np.concatenate([np.empty(0), *(row.coefficients for row in rows)])
        self.matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), size))
        self.limits = np.array([row.limit for row in rows], dtype=np.float64)
        self.entry_rows = np.repeat(np.arange(len(rows)), np.diff(starts))
        """The row of each of `matrix.data`."""

    def row_sums(self, entries: FloatArray) -> FloatArray:
        """Add up, for each row, numbers that go with `matrix.data`."""
        return np.bincount(self.entry_rows, entries, len(self.rows)).astype(np.float64)

    @cached_property
    def room(self) -> FloatArray:
        """The limits, with the most that rounding can add for a selection."""
        return self.limits + _ROUNDING * self.row_sums(np.abs(self.matrix.data))

    def broken_by(self, x: FloatArray, rounding: float = _ROUNDING) -> BoolArray:
        """Which rows `x` breaks, by more than `rounding` times the size of their terms."""
        terms = self.matrix.data * x[self.matrix.indices]
        return self.row_sums(terms) > self.limits + rounding * self.row_sums(np.abs(terms))

    def selectable(self) -> BoolArray:
        """False for the brands that are ruled out by following the rows one at a time."""
        brands = self.matrix.indices
        costs, gains = np.maximum(self.matrix.data, 0), np.maximum(-self.matrix.data, 0)
        allowed, forced = np.ones(self.size, dtype=bool), np.zeros(self.size, dtype=bool)
        while True:
            spent, won = (
                self.row_sums(costs * forced[brands]),
                self.row_sums(gains * allowed[brands]),
            )
            spare = np.maximum(self.room - spent + won, 0)[self.entry_rows]
            undecided = allowed & ~forced
            barred = undecided & (np.bincount(brands[costs > spare], minlength=self.size) > 0)
            needed = undecided & (np.bincount(brands[gains > spare], minlength=self.size) > 0)
            if not (barred.any() or needed.any()):
                return allowed
            allowed, forced = allowed & ~barred, forced | (needed & ~barred)


def linear_rules(linear: Sequence[LinearLimit], size: int, *place: str) -> Iterator[Rule]:
    """Check the general inequalities found at `place`."""
    for index, row in enumerate(linear):
        coefficients = vector_at(row.coefficients, size, *place, index, "coefficients")
        limit = number_at(row.limit, *place, index, "limit")
        description = f"linear[{index}] (limit {limit:.15g})"
        yield Rule.over_all(coefficients, limit, (*place, index), description)
