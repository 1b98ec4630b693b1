"""The rules that a selection of brands must meet. Brands go by their index."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import LARGEST_MAGNITUDE, BoolArray, FloatArray, as_vector
from solver_core.errors import InputError
from solver_core.notices import Labels, name_states

Place: TypeAlias = tuple[str | int, ...]

_ROUNDING = 1e-14
"""Lets 0.1 + 0.2 fit in a budget of 0.3."""


@dataclass(frozen=True, eq=False)
class Budget:
    """The `costs` of the selected brands may add up to `limit` at most."""

    costs: ArrayLike
    limit: float


@dataclass(frozen=True, eq=False)
class LinearLimit:
    """`coefficients @ x <= limit`: one row of the paper's Cx ≤ b."""

    coefficients: ArrayLike
    limit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """All the rules for one selection. With none, the best selection is every brand."""

    max_brands: int | None = None
    min_brands: int | None = None
    budget: Budget | None = None
    required: Sequence[int] = ()
    excluded: Sequence[int] = ()
    at_most_one_of: Sequence[Sequence[int]] = ()
    linear: Sequence[LinearLimit] = ()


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


def selection_rules(constraints: Constraints | None, size: int, labels: Labels) -> Rules:
    """Check the constraints on a selection of `size` brands and write them as inequalities."""
    return Rules(list(_selection_rows(constraints or Constraints(), size, labels)), size)


def linear_rules(linear: Sequence[LinearLimit], size: int, *place: str) -> Iterator[Rule]:
    """Check the general inequalities found at `place`."""
    for index, row in enumerate(linear):
        coefficients = vector_at(row.coefficients, size, *place, index, "coefficients")
        limit = number_at(row.limit, *place, index, "limit")
        yield Rule(coefficients, limit, (*place, index), f"linear[{index}] (limit {limit:.15g})")


def vector_at(values: ArrayLike, size: int, *place: str | int) -> FloatArray:
    """`as_vector` for an argument inside another."""
    try:
        return as_vector(values, size, _dotted(place))
    except InputError as error:
        message = error.message.replace(", one for each state", "")
        raise InputError(message, *place, *error.path[1:]) from None


def number_at(value: float, *place: str | int) -> float:
    """Check that the value at `place` is a finite number."""
    if not (isinstance(value, float | Real) and abs(value) <= LARGEST_MAGNITUDE):
        raise InputError(
            f"{_dotted(place)} is {value!r}; give a finite number of size at most "
            f"{LARGEST_MAGNITUDE:g}.",
            *place,
        )
    return float(value)


def _selection_rows(constraints: Constraints, size: int, labels: Labels) -> Iterator[Rule]:
    for name, sign in (("max_brands", 1.0), ("min_brands", -1.0)):
        count, place = getattr(constraints, name), ("constraints", name)
        if count is None:
            continue
        if not isinstance(count, int | Integral) or int(count) < 0:
            raise InputError(f"{name} is {count!r}; give a whole number, 0 or more.", *place)
        count = int(count)
        description = f"{name} = {count}" + (f" (there are {size} brands)" if count > size else "")
        yield Rule(np.full(size, sign), sign * min(count, size + 1), place, description)

    if constraints.budget is not None:
        place = ("constraints", "budget")
        costs = vector_at(constraints.budget.costs, size, *place, "costs")
        limit = number_at(constraints.budget.limit, *place, "limit")
        yield Rule(costs, limit, place, f"the budget of {limit:.15g}")

    for name, sign, limit in (("required", -1.0, -1.0), ("excluded", 1.0, 0.0)):
        brands = getattr(constraints, name)
        _check_brands(brands, size, "constraints", name)
        for index, brand in enumerate(brands):
            description = f"{name} {name_states([brand], labels)}"
            row = sign * _indicator([brand], size)
            yield Rule(row, limit, ("constraints", name, index), description)

    for index, group in enumerate(constraints.at_most_one_of):
        where = ("constraints", "at_most_one_of", index)
        _check_brands(group, size, *where)
        description = f"at most one of {name_states(group, labels)}"
        yield Rule(_indicator(group, size), 1.0, where, description)

    yield from linear_rules(constraints.linear, size, "constraints", "linear")


def _indicator(brands: Sequence[int], size: int) -> FloatArray:
    row = np.zeros(size)
    row[[int(brand) for brand in brands]] = 1.0
    return row


def _check_brands(brands: Sequence[int], size: int, *place: str | int) -> None:
    if not np.iterable(brands):
        raise InputError(f"{_dotted(place)} is {brands!r}; give a list of brands.", *place)
    for index, brand in enumerate(brands):
        if not (isinstance(brand, int | Integral) and 0 <= brand < size):
            raise InputError(
                f"{_dotted((*place, index))} is {brand!r}; give a brand's index, from 0 to "
                f"{size - 1}.",
                *place,
                index,
            )


def _dotted(place: Place) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    return "".join(parts).lstrip(".")
