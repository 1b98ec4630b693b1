"""The feasible region of a continuous decision: bounds and linear inequalities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from solver_core.arrays import FloatArray
from solver_core.checks import number_at, vector_at
from solver_core.decisions.conflicts import conflict_in
from solver_core.decisions.limits import LinearLimit, Rule, Rules, linear_rules
from solver_core.errors import InputError

Bound = tuple[float | None, float | None]

_ROUNDING = 1e-9
"""A linear constraint holds to this share of the size of its terms, so two can make an equation."""

_NARROWEST = 1e-300
"""The search divides by the width of a variable's bounds."""


@dataclass(frozen=True, eq=False)
class Region:
    """`lower <= x <= upper` and `rules`. An open side has an infinite bound."""

    lower: FloatArray
    upper: FloatArray
    rules: Rules
    names: Sequence[str] | None = None

    @classmethod
    def check(
        cls,
        bounds: Sequence[Bound],
        linear: Sequence[LinearLimit],
        names: Sequence[str] | None = None,
    ) -> "Region":
        """Check the arguments of a public function."""
        if not isinstance(bounds, Sequence | np.ndarray) or len(bounds) == 0:
            raise InputError("bounds must hold a pair (lower, upper) for each variable.", "bounds")
        if names is not None and len(names) != len(bounds):
            raise InputError("Give one name for each pair of bounds.", "variable_names")
        lower, upper = np.array(checked_bounds(bounds)).T
        return cls(
            lower, upper, Rules(list(linear_rules(linear, len(lower), "linear")), len(lower)), names
        )

    def name(self, variable: int) -> str:
        """A variable for a message; one with no name is counted from 1."""
        if self.names is None:
            return f"variable {variable + 1}"
        return f'variable "{self.names[variable]}"'

    @property
    def is_boxed(self) -> bool:
        """Whether every bound is finite."""
        return bool(np.isfinite(self.upper - self.lower).all())

    def contains(self, x: FloatArray) -> bool:
        """Whether `x` is feasible."""
        within = (self.lower <= x).all() and (x <= self.upper).all()
        return bool(within and not self.rules.broken_by(x, _ROUNDING).any())

    def starting_point(self, given: ArrayLike | None) -> FloatArray:
        """The point given, if feasible; by default the middle of the box or the nearest to it."""
        if given is not None:
            start = vector_at(given, len(self.lower), "start")
            if not self.contains(start):
                raise InputError(
                    "start breaks a bound or a linear constraint; move it or leave it out.", "start"
                )
            return start
        middle = np.clip(0.0, self.lower, self.upper)
        closed = np.isfinite(self.upper - self.lower)
        middle[closed] = self.lower[closed] / 2 + self.upper[closed] / 2
        if self.contains(middle):
            return np.asarray(middle)
        point = _feasible_point(self._all_rules())
        if point is None:
            raise conflict_in(
                self._all_rules(), lambda some: _feasible_point(some) is None, "decision", "linear"
            )
        return np.clip(point, self.lower, self.upper)

    def closed(self, centre: FloatArray, reach: float) -> "Region":
        """The region with each open side closed at `reach` from `centre`."""
        return replace(
            self,
            lower=np.where(np.isfinite(self.lower), self.lower, centre - reach),
            upper=np.where(np.isfinite(self.upper), self.upper, centre + reach),
        )

    def walls(self, origin: FloatArray, units: FloatArray) -> tuple[FloatArray, FloatArray]:
        """All inequalities for `y` in `x = origin + units * y`, each with largest coefficient 1."""
        rules = self._all_rules()
        matrix = rules.matrix.toarray()
        return _normalised(matrix * units, rules.limits - matrix @ origin)

    def _all_rules(self) -> Rules:
        size = len(self.lower)
        sides = [
            Rule(
                np.array([variable]),
                np.array([sign]),
                sign * bound,
                ("bounds", variable, side),
                f"the {name} bound {bound:.15g} of {self.name(variable)}",
            )
            for side, (name, sign) in enumerate([("lower", -1.0), ("upper", 1.0)])
            for variable, bound in enumerate((self.lower, self.upper)[side])
            if math.isfinite(bound)
        ]
        return Rules([*sides, *self.rules.rows], size)


def _normalised(matrix: FloatArray, limits: FloatArray) -> tuple[FloatArray, FloatArray]:
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    sizes = np.where(sizes > 0, sizes, np.abs(limits) + (limits == 0))
    return matrix / sizes[:, None], limits / sizes


def _feasible_point(rules: Rules) -> FloatArray | None:
    matrix, limits = _normalised(rules.matrix.toarray(), rules.limits)
    # Only the rows that the origin breaks say how far away a feasible point is.
    unit = float(-limits.min(initial=0.0)) or 1.0
    result = linprog(
        np.zeros(rules.size),
        A_ub=matrix,
        b_ub=np.minimum(limits / unit, 1e19),
        bounds=(None, None),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    return None if result.x is None else result.x * unit


def checked_bounds(bounds: Sequence[Bound]) -> list[tuple[float, float]]:
    """Each variable's lower and upper bound, infinite where it has none."""
    return [_check_bound(pair, variable) for variable, pair in enumerate(bounds)]


def _check_bound(pair: Bound, variable: int) -> tuple[float, float]:
    place = ("bounds", variable)
    if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
        raise InputError(f"bounds[{variable}] must be a pair (lower, upper).", *place)
    lower, upper = (
        absent if value is None or value == absent else number_at(value, *place, side)
        for side, (value, absent) in enumerate(zip(pair, (-math.inf, math.inf), strict=True))
    )
    if lower > upper:
        raise InputError(
            f"The lower bound {lower:g} is above the upper bound {upper:g}; swap them.", *place
        )
    if 0 < upper - lower < _NARROWEST:
        raise InputError(
            f"The bounds are only {upper - lower:g} apart; make them equal, or use a smaller unit.",
            *place,
        )
    return lower, upper
