"""HiGHS over selections, made safe against its own tolerances.

HiGHS accepts a row broken by a millionth and ignores tiny coefficients. So rows are scaled, every
answer is checked in full precision, and one that fails is cut off and the program solved again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from solver_core.arrays import FloatArray
from solver_core.decisions.constraints import Rules

_OPTIMAL, _LIMIT, _INFEASIBLE = 0, 1, 2
_ROW_SIZE = 64.0


@dataclass(frozen=True, eq=False)
class Solution:
    """The best selection found, if any, and a `floor` under the objective."""

    selection: FloatArray | None
    floor: float
    finished: bool


@dataclass(frozen=True, eq=False)
class Requirement:
    """`matrix @ variables <= limits`; `holds` checks a selection against it in full precision."""

    matrix: FloatArray
    limits: FloatArray
    holds: Callable[[FloatArray], bool | np.bool_] = lambda selection: True


class BinaryProgram:
    """Minimises over the selections that meet `rules`, and over any further free variables."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.selectable = rules.selectable().astype(np.float64)
        matrix = rules.matrix * self.selectable
        largest = np.abs(matrix).max(axis=1, initial=0.0)
        unit = np.where(largest > 0, largest, np.abs(rules.limits) + (rules.limits == 0))
        unit = np.exp2(np.ceil(np.log2(unit))) / _ROW_SIZE
        reach = unit * _ROW_SIZE * (rules.size + 1)
        self._matrix = matrix / unit[:, None]
        self._limits = np.clip(rules.limits, -reach, reach) / unit

    def minimise(
        self,
        objective: FloatArray,
        seconds_left: Callable[[], float],
        *,
        model: Requirement | None = None,
        also: Requirement | None = None,
        other_than: Sequence[FloatArray] = (),
        prefix: FloatArray | None = None,
        gap: float = 0.0,
    ) -> Solution:
        """Solve with the further requirements given, the first brands fixed to `prefix`."""
        further = [part for part in (model, also) if part is not None]
        size, free = self.rules.size, len(objective) - self.rules.size
        lower = np.concatenate([np.zeros(size), np.full(free, -np.inf)])
        upper = np.concatenate([self.selectable, np.full(free, np.inf)])
        if prefix is not None:
            lower[: len(prefix)] = upper[: len(prefix)] = prefix
        # A pattern of +1 and −1 forbids selecting all of the first and none of the second.
        forbidden = [2 * selection - 1 for selection in other_than]
        presolve = False
        while True:
            matrix = np.pad(np.vstack([self._matrix, *forbidden]), [(0, 0), (0, free)])
            limits = np.append(self._limits, [(pattern > 0).sum() - 1 for pattern in forbidden])
            for part in further:
                matrix, limits = np.vstack([matrix, part.matrix]), np.append(limits, part.limits)
            result = milp(
                objective,
                integrality=np.arange(len(objective)) < size,
                bounds=Bounds(lower, upper),
                constraints=LinearConstraint(matrix, ub=limits),
                options={"time_limit": seconds_left(), "mip_rel_gap": gap, "presolve": presolve},
            )
            if result.status == _INFEASIBLE:
                return Solution(None, math.inf, finished=True)
            if result.status not in (_OPTIMAL, _LIMIT) and not presolve:
                presolve = True
                continue
            if result.x is None:
                return Solution(None, -math.inf, finished=False)
            selection = (result.x[:size] > 0.5).astype(np.float64)
            broken = self.rules.matrix[self.rules.broken_by(selection)]
            if len(broken):
                forbidden += [np.sign(row) * ((row > 0) == (selection > 0)) for row in broken]
            elif not all(part.holds(selection) for part in further):
                forbidden.append(2 * selection - 1)
            else:
                floor = -math.inf if result.mip_dual_bound is None else result.mip_dual_bound
                return Solution(selection, floor, finished=result.status == _OPTIMAL)
