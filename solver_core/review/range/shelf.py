"""The rules of a range, and the best range where each brand has a value of its own.

If the rules are only counts and lists of brands, the best range is the top of the ranking by value.
Budgets and other linear rules `A x ≤ b` make it a binary program, which is too slow to solve whole
for thousands of brands. So most brands are fixed first, by their reduced costs.

The linear relaxation puts a price `λ ≥ 0` on each rule, and brand j's *surplus* is its value less
the price of the room that it takes: `s_j = value_j − (λᵀA)_j`. Any range that meets the rules has

    value·x ≤ λᵀb + s·x

The right side is largest for the range that holds just the brands with `s_j > 0`, and falls by
`|s_j|` for each brand that is treated otherwise. So once a range is known that is within `ε` of
that bound, no brand with `|s_j| > ε` can change in a better one. The program is therefore solved
for the brands of least `|s_j|`, and their number is raised until that test is met.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.control import Control
from solver_core.decisions.conflicts import conflict_in
from solver_core.decisions.highs import Ending, add_rows, new_program, run
from solver_core.decisions.limits import Rule, Rules
from solver_core.errors import InputError
from solver_core.selection.binary_program import BinaryProgram, Solution
from solver_core.selection.quick_choice import ranks_alone

_LARGEST_COEFFICIENT = 1e3
"""Objectives are scaled so that this is their largest entry. HiGHS stops at an absolute gap of
1e-6, which is then a billionth of the best brand."""
_COST_OF_A_PLACE = 1e-5
"""On that scale. It keeps a brand that is worth nothing from filling a spare place."""
_SECONDS_FOR_A_FIRST_ANSWER = 1.0
"""How far the first range may overrun the time limit; see `benchmarks.heavy_requests`."""
_FIRST_OPEN = 48
"""The brands in the first program. It changes the time and not the answer: under a budget, real
categories take about twice as long with all brands open."""


@dataclass(frozen=True, eq=False)
class Shelf:
    """A range has all `required` brands, only `allowed` ones, and from `least` to `most` in all.

    `others` is None where that says it all, and otherwise holds every rule that was given.
    """

    required: BoolArray
    allowed: BoolArray
    least: int
    most: int
    others: Rules | None = None

    @classmethod
    def of(cls, rules: Rules) -> "Shelf":
        """Refuses counts and lists of brands that contradict each other."""
        required, allowed = np.full(rules.size, False), np.full(rules.size, True)
        least, most = 0, rules.size
        for rule in rules.rows:
            if (kind := rule.place[1]) == "max_brands":
                most = min(int(rule.limit), most)
            elif kind == "min_brands":
                least = int(-rule.limit)
            elif kind == "required":
                required[rule.columns] = True
            elif kind == "excluded":
                allowed[rule.columns] = False
        least = max(least, int(required.sum()))
        if (required & ~allowed).any() or least > min(most, int(allowed.sum())):
            raise _conflict(rules, lambda: False)
        return cls(required, allowed, least, most, None if ranks_alone(rules) else rules)

    @classmethod
    def holding(cls, offered: Sequence[int], size: int) -> "Shelf":
        """A shelf that leaves no choice: it holds the `offered` of `size` brands, and no others."""
        held = np.isin(np.arange(size), list(offered))
        return cls(held, held, int(held.sum()), int(held.sum()))

    def freed(self) -> "Shelf":
        """A shelf with as much room, but with no other rule."""
        everything = np.ones(len(self.allowed), dtype=np.bool_)
        return Shelf(~everything, everything, 0, self.most)

    def whole(self, on_sale: BoolArray) -> FloatArray:
        """The range that cuts nothing: all that are on sale and allowed, and all required."""
        return np.asarray(1.0 * (self.allowed & on_sale | self.required))

    def keeping(self, brands: BoolArray) -> "Shelf":
        """The shelf that requires these too."""
        required = self.required | brands
        return replace(self, required=required, least=max(self.least, int(required.sum())))

    def at_most(self, count: int) -> "Shelf":
        """The shelf for at most `count` brands. `least` and `required` win."""
        return replace(self, most=max(min(count, self.most), self.least))

    def allows(self, offered: FloatArray) -> bool:
        """Whether a range meets every rule."""
        listed = offered[self.required].all() and not offered[~self.allowed].any()
        unbroken = self.others is None or not self.others.broken_by(offered).any()
        return bool(listed and unbroken and self.least <= offered.sum() <= self.most)

    def best(self, values: FloatArray, control: Control, *, first: bool = True) -> Solution:
        """The range of most value. Its `floor` is minus the most that any range can have.

        Among brands of equal value the earlier wins, unless `others` decide.
        """
        ranked = self._ranked(values)
        if self.others is None or self.allows(ranked):
            return Solution(ranked, -float(values @ ranked), finished=True)
        # Only the first range may take time past the limit, since without one there is no answer.
        end = time.monotonic() + first * _SECONDS_FOR_A_FIRST_ANSWER

        def seconds_left() -> float:
            return max(0.0 if control.expired() else control.seconds_left(), end - time.monotonic())

        found = self._by_programs(values, seconds_left)
        if found.finished:
            return found
        tried = [each for each in (found.selection, self._greedy(values)) if each is not None]
        best = max(filter(self.allows, tried), key=lambda each: float(values @ each), default=None)
        return Solution(best, max(found.floor, -float(values @ ranked)), finished=False)

    def _among(self, brands: IntArray, offered: FloatArray) -> Rules:
        """The rules on a few `brands`, in rising order, while all others stay as in `offered`."""
        rest = offered.copy()
        rest[brands] = 0
        ones, others = np.ones(len(brands)), float(rest.sum())
        counts = (ones, self.most - others), (-ones, others - self.least)
        rows = [Rule.over_all(row, limit, (), "") for row, limit in counts]
        if self.others is not None:
            part = self.others.matrix[:, brands]
            room = self.others.room - self.others.matrix @ rest
            for row in np.flatnonzero(np.diff(part.indptr)).tolist():
                own = slice(*part.indptr[row : row + 2])
                columns = part.indices[own].astype(np.int64)
                rows.append(Rule(columns, part.data[own], room[row], (), ""))
        return Rules(rows, len(brands))

    def conflict(self, control: Control) -> InputError:
        """Names the rules that no range meets together."""
        return _conflict(self.rules, control.expired)

    @cached_property
    def rules(self) -> Rules:
        """All rules as rows: `others`, and the count that a cut has added."""
        size, words = len(self.allowed), f"keeping {self.most:,} brands"
        count = Rule.over_all(np.ones(size), self.most, ("keep_share",), words)
        return Rules([count, *(self.others.rows if self.others else ())], size)

    @cached_property
    def _program(self) -> BinaryProgram:
        return BinaryProgram(self.rules)

    def _multipliers(self, values: FloatArray, seconds: float) -> FloatArray:
        """The price `λ` of each row of `_program`; all 0 if there is no time to find them."""
        program, unit = self._program, float(values.max()) / _LARGEST_COEFFICIENT or 1.0
        relaxed = new_program(
            -values / unit, self.required.astype(np.float64), 1 * program.selectable
        )
        add_rows(relaxed, program.matrix, program.limits)
        if run(relaxed, seconds) != Ending.kOptimal:
            return np.zeros(len(program.limits))
        return np.asarray(unit * np.maximum(-np.array(relaxed.getSolution().row_dual), 0))

    def _by_programs(self, values: FloatArray, seconds_left: Callable[[], float]) -> Solution:
        """Solve for the brands whose surplus is nearest 0, and fix the others, as derived above."""
        program, unit = self._program, float(values.max()) / _LARGEST_COEFFICIENT or 1.0
        multipliers = self._multipliers(values, seconds_left())
        surplus, allowed = values - multipliers @ program.matrix, program.selectable > 0
        fixed = ((surplus > 0) & allowed | self.required).astype(np.float64)
        most = float(surplus @ fixed + multipliers @ program.limits)
        free = np.flatnonzero(allowed & ~self.required)
        free = free[np.argsort(np.abs(surplus[free]), kind="stable")]
        costs = np.where(values > 0, -values / unit, _COST_OF_A_PLACE)
        count, best = _FIRST_OPEN, None
        while len(free) and seconds_left() > 0:
            brands, offered = np.sort(free[:count]), fixed.copy()
            part = BinaryProgram(self._among(brands, fixed), seconds_left)
            found = part.minimise(costs[brands], lambda: seconds_left() == 0)
            offered[brands] = 0 if found.selection is None else found.selection
            best, needed = offered if self.allows(offered) else best, len(free)
            if not found.finished:
                break
            if best is offered:
                needed = int(np.searchsorted(np.abs(surplus[free]), most - values @ best, "right"))
            if needed <= count:
                return Solution(best, -most, finished=True)
            count = min(needed, 2 * count + _FIRST_OPEN)
        if not len(free):
            return Solution(fixed if self.allows(fixed) else None, -most, finished=True)
        return Solution(best, -most, finished=False)

    def _ranked(self, values: FloatArray) -> FloatArray:
        """The brands of most value, within the counts and lists. One worth nothing is left out."""
        keys = np.where(self.required, np.inf, np.where(self.allowed, values, -np.inf))
        count = min(max(np.count_nonzero(keys > 0), self.least), self.most)
        offered = np.zeros(len(values))
        offered[np.argsort(-keys, kind="stable")[:count]] = 1
        return offered

    def _greedy(self, values: FloatArray) -> FloatArray:
        """By falling value, each brand that takes no rule over its limit. For when time is up."""
        columns, offered = self.rules.matrix.tocsc(), self.required.astype(np.float64)
        room = self.rules.room - columns @ offered
        for brand in np.argsort(-values, kind="stable")[: np.count_nonzero(values)].tolist():
            own = slice(*columns.indptr[brand : brand + 2])
            rows, takes = columns.indices[own], columns.data[own]
            if not offered[brand] and (takes <= np.maximum(room[rows], 0)).all():
                offered[brand] = 1
                room[rows] -= takes
        return offered


def _conflict(rules: Rules, stop: Callable[[], bool]) -> InputError:
    def impossible(some: Rules) -> bool:
        program = BinaryProgram(some, lambda: _SECONDS_FOR_A_FIRST_ANSWER)
        attempt = program.minimise(np.zeros(some.size), stop)
        return attempt.selection is None and attempt.finished

    return conflict_in(rules, impossible, "selection", "constraints", stop)
