"""The master problem of brand selection with fractions of brands allowed, kept warm.

For any multipliers `μ ≥ 0` on the cuts that sum to one, and `ν ≥ 0` on the rules `A x ≤ b`, every
selection has `θ ≥ (Σ μ_k cut_k + Aᵀν)·x − ν·b`, which is least at a corner of the box. The floor is
worked out that way from HiGHS's multipliers, so it does not rest on HiGHS's tolerances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.decisions.highs import Ending, add_rows, first_indices, new_program, run
from solver_core.selection.binary_program import BinaryProgram

_MOST_DENSE_RULES = 20
"""With so few, a product with the rules costs less than SciPy's set-up for a sparse one."""


@dataclass(frozen=True, eq=False)
class Fractional:
    """No selection in the box is below `floor`, plus each reduced cost that it goes against."""

    point: FloatArray
    floor: float
    reduced_costs: FloatArray
    binding: tuple[FloatArray, ...]
    """The cuts that the floor rests on."""


class FractionalProgram:
    """Minimises θ over a box, under the rules and the cuts `θ >= cut @ x`."""

    def __init__(self, program: BinaryProgram, unit: float) -> None:
        size = program.rules.size
        self._unit, self._seconds_left = unit, program.seconds_left
        self._limits, few = program.limits, len(program.limits) <= _MOST_DENSE_RULES
        self._by_brand = program.matrix.T.toarray() if few else program.matrix.T
        self._brands, self._variables = first_indices(size), first_indices(size + 1)
        theta = np.eye(1, size + 1, size)[0]
        self._highs = new_program(theta, np.full(size + 1, -np.inf), np.full(size + 1, np.inf))
        add_rows(self._highs, program.matrix, self._limits)
        self.cuts: list[FloatArray] = []

    def add(self, *cuts: FloatArray) -> None:
        """Add cuts to those in force."""
        for cut in cuts:
            row = np.concatenate([cut / self._unit, [-1.0]])
            self._highs.addRow(-np.inf, 0.0, len(row), self._variables, row)
        self.cuts += cuts

    def replace(self, cuts: Sequence[FloatArray]) -> None:
        """Put these cuts in force, and no others."""
        self._highs.deleteRows(len(self.cuts), first_indices(len(self.cuts)) + len(self._limits))
        self.cuts = []
        self.add(*cuts)

    def solve(self, lower: FloatArray, upper: FloatArray) -> Fractional | None:
        """None if the box breaks the rules.

        The floor is worked out from the multipliers, so it holds however inexact they are.
        """
        self._highs.changeColsBounds(len(lower), self._brands, lower, upper)
        ending = run(self._highs, self._seconds_left())
        if ending == Ending.kInfeasible:
            return None
        if ending == Ending.kOptimal:
            solution = self._highs.getSolution()
            point = np.minimum(np.maximum(solution.col_value[:-1], lower), upper)
            multipliers = np.maximum(np.negative(solution.row_dual), 0)
            multipliers /= multipliers[len(self._limits) :].sum()
        else:
            self._highs.clearSolver()
            point, multipliers = (lower + upper) / 2, np.zeros(len(self._limits) + len(self.cuts))
            multipliers[-1] = 1.0
        on_rules, on_cuts = multipliers[: len(self._limits)], multipliers[len(self._limits) :]
        binding = tuple(compress(self.cuts, on_cuts > 0))
        mean = on_cuts[on_cuts > 0] @ np.array(binding)
        slopes = self._unit * (self._by_brand @ on_rules) + mean
        corner = np.where(slopes > 0, lower, upper)
        floor = float(slopes @ corner - self._unit * (on_rules @ self._limits))
        return Fractional(point, floor, slopes, binding)
