"""A set of chains, and beside it the doubt about what each state's trips pay (`takings`).

A member is a chain of the inner set with a weighting of each state's trips. No state's weights
limit another's, and shares are never negative, so the worst weighting of each state is the worst
under every chain. The inner set then sees an ordinary loss by state. Its worst case is that of the
whole, and its certificate proves the whole.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.takings import Takings
from solver_core.arrays import FloatArray
from solver_core.control import Control


class InMoney(AmbiguitySet):
    """A scenario's distribution is what a trip pays for each brand, as a multiple of its price."""

    def __init__(self, inner: AmbiguitySet, takings: Takings, radius: float, ratio: float) -> None:
        """The radius for the money is `ratio` times that of the `inner` set."""
        self.inner, self._takings, self._radius, self._ratio = inner, takings, radius, ratio

    @cached_property
    def nominal_distribution(self) -> FloatArray:
        return np.asarray(self.inner.nominal_distribution @ self._takings.means)

    def resized(self, radius: float) -> "InMoney":
        return InMoney(self.inner.resized(radius), self._takings, radius, self._ratio)

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        if start is None:
            return self._solved(loss, lambda by_state: self.inner.worst_case(by_state, control))
        return self._solved(
            loss,
            lambda by_state: self.inner.worst_case(by_state, control, self._of(start, by_state)),
        )

    def step(self, loss: FloatArray, control: Control, start: Scenario) -> Scenario:
        return self._solved(
            loss, lambda by_state: self.inner.step(by_state, control, self._of(start, by_state))
        )

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        return self._solved(
            loss,
            lambda by_state: self.inner.certify(by_state, self._of(scenario, by_state), control),
        )

    def on_states(self, loss: FloatArray, scenario: Scenario) -> tuple[FloatArray, Scenario]:
        """The loss and the scenario as the inner set has them."""
        by_state, _ = self._takings.worst(loss, self._ratio * self._radius)
        return by_state, self._of(scenario, by_state)

    def _of(self, scenario: Scenario, by_state: FloatArray) -> Scenario:
        law = self.inner.nominal_distribution if scenario.law is None else scenario.law
        return replace(scenario, value=float(law @ by_state), distribution=law, law=None)

    def _solved(self, loss: FloatArray, solve: Callable[[FloatArray], Scenario]) -> Scenario:
        by_state, weights = self._takings.worst(loss, self._ratio * self._radius)
        found = solve(by_state)
        paid = self._takings.total(found.distribution, weights)
        return replace(found, distribution=paid, law=found.distribution)
