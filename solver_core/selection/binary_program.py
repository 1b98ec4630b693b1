"""HiGHS over selections, made safe against its own tolerances.

HiGHS accepts a row broken by a millionth and ignores tiny coefficients. So rows are scaled, every
answer is checked in full precision, and one that fails is cut off and the program solved again.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from highspy import Highs

from solver_core.arrays import FloatArray
from solver_core.decisions.highs import Ending, add_rows, first_indices, new_program, run
from solver_core.decisions.limits import Rules

_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
"""Switched off: on these programs they cost several times what the proof does."""
_ROW_SIZE = 64.0
"""A row's largest entry, roughly. A power of two, so that scaling rounds nothing."""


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
    holds: Callable[[FloatArray], bool] = lambda selection: True


class BinaryProgram:
    """Minimises over the selections that meet `rules`, and over any further free variables."""

    def __init__(self, rules: Rules, seconds_left: Callable[[], float] = lambda: math.inf) -> None:
        self.rules = rules
        self.seconds_left = seconds_left
        """Bounds each solve. HiGHS asks whether to stop only between its linear programs."""
        self.selectable = rules.selectable().astype(np.float64)
        entries = rules.matrix.data * self.selectable[rules.matrix.indices]
        largest = np.zeros(len(rules.rows))
        np.maximum.at(largest, rules.entry_rows, np.abs(entries))
        unit = np.where(largest > 0, largest, np.abs(rules.limits) + (rules.limits == 0))
        unit = np.exp2(np.ceil(np.log2(unit))) / _ROW_SIZE
        reach = unit * _ROW_SIZE * (rules.size + 1)
        self.matrix = rules.matrix.copy()
        self.matrix.data = entries / unit[rules.entry_rows]
        self.matrix.eliminate_zeros()
        # A sum of whole numbers is whole, which a relaxation would not know.
        whole = rules.row_sums(np.abs(entries - entries.round())) == 0
        limits = np.where(whole, np.floor(rules.room), rules.limits)
        self.limits = np.clip(limits, -reach, reach) / unit

    def minimise(
        self,
        objective: FloatArray,
        stop: Callable[[], bool],
        *,
        model: Requirement | None = None,
        also: Requirement | None = None,
        other_than: Sequence[FloatArray] = (),
        prefix: FloatArray | None = None,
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
        while True:
            program = new_program(objective, lower, upper)
            add_rows(program, self.matrix, self.limits)
            for part in further:
                add_rows(program, part.matrix, part.limits)
            if forbidden:
                patterns = np.array(forbidden)
                add_rows(program, patterns, (patterns > 0).sum(axis=1) - 1.0)
            found = _solve(program, size, stop, self.seconds_left)
            if (selection := found.selection) is None:
                return found
            if len(broken := np.flatnonzero(self.rules.broken_by(selection))):
                rows = self.rules.matrix[broken].toarray()
                forbidden += [np.sign(row) * ((row > 0) == (selection > 0)) for row in rows]
            elif not all(part.holds(selection) for part in further):
                forbidden.append(2 * selection - 1)
            else:
                return found
            if stop():
                return Solution(None, found.floor, finished=False)


def _solve(
    program: Highs, size: int, stop: Callable[[], bool], seconds_left: Callable[[], float]
) -> Solution:
    program.changeColsIntegrality(size, first_indices(size), np.ones(size, dtype=np.uint8))
    program.setOptionValue("mip_rel_gap", 0.0)
    for heuristic in _HEURISTICS:
        program.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    program.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
    ending = run(program, seconds_left())
    if ending not in (Ending.kOptimal, Ending.kInfeasible, Ending.kInterrupt, Ending.kTimeLimit):
        program.clearSolver()
        program.setOptionValue("presolve", "on")
        ending = run(program, seconds_left())
    if ending in (Ending.kNotset, Ending.kLoadError, Ending.kModelError):
        raise RuntimeError(f"HiGHS did not take the program: {ending.name}.")
    facts = program.getInfo()
    if ending == Ending.kInfeasible:
        return Solution(None, math.inf, finished=True)
    if not math.isfinite(facts.objective_function_value) or not program.getSolution().value_valid:
        return Solution(None, -math.inf, finished=False)
    selection = (np.array(program.getSolution().col_value[:size]) > 0.5).astype(np.float64)
    return Solution(selection, facts.mip_dual_bound, finished=ending == Ending.kOptimal)
