"""The baselines that ignore order: the relative entropy ball `KL(α ‖ π) ≤ r`, and SAA.

`α` holds the observed shares. A linear loss over that ball is the row problem of `worst_case.rows`,
so one call of the oracle gives the global worst case.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solver_core.ambiguity.protocol import AmbiguitySet, Scenario, UnitLoss
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.control import Control
from solver_core.worst_case.newton_oracle import NewtonOracle


class RelativeEntropyBall(AmbiguitySet):
    """Treats every transition's first state as an independent draw. The problem is convex."""

    def __init__(self, counts: Counts, radius: float, sample_size: float) -> None:
        self._counts = counts
        self._sample_size = sample_size
        self._budget = radius * sample_size

    @cached_property
    def nominal_distribution(self) -> FloatArray:
        return self._counts.row_totals / self._counts.total

    def resized(self, radius: float) -> "RelativeEntropyBall":
        return type(self)(self._counts, radius, self._sample_size)

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        """This is direction finding for a chain with a single observed row, `α`."""
        unit, size = UnitLoss.of(loss), len(loss)
        seen = np.flatnonzero(self._counts.row_totals)
        starts = np.r_[0, np.full(size, len(seen))]
        oracle = NewtonOracle(Counts(starts, seen, self._counts.row_totals[seen]), control.threads)
        first_row = oracle(np.eye(1, size)[0], unit.values, self._budget)
        law = np.zeros(size)
        law[seen] = first_row.values
        law[first_row.target] += first_row.spill[0]
        return Scenario(unit.restore(float(law @ unit.values)), law)

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        """The value is concave in the budget, of which under 1e-8 goes unspent."""
        if control.settings.certify is False:
            return scenario
        exact = self.worst_case(loss, control)
        margin = max(exact.value - float(self.nominal_distribution @ loss), 0.0)
        return replace(exact, bound=min(exact.value + 1e-8 * margin, float(loss.max())))


class SampleAverage(RelativeEntropyBall):
    """The observed shares and nothing else, whatever the radius."""

    radius_means = None

    def __init__(self, counts: Counts, radius: float, sample_size: float) -> None:
        super().__init__(counts, 0.0, sample_size)
