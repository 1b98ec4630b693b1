"""The worst case over weighted ambiguity sets, with a memory of every scenario it has met.

A scenario found for one loss is a member of its set whatever the loss. So it bounds the worst
case of every other decision from below (a cut), and it is a good start for the next solve.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.weights import Weights
from solver_core.arrays import FloatArray
from solver_core.control import Control

Scenarios: TypeAlias = tuple[Scenario, ...]
"""One scenario for each segment."""

WIDEST_TIE = 1e-7
"""Worst cases that differ by less than this share of the loss range are equal."""
_ROUNDING = 1e-13
"""A scenario that is worse by less than this share adds no cut."""


class Adversary:
    """Maximises `Σ_k w_k · (distribution in sets[k]) @ loss`, over the `weights` too if in doubt.

    `cuts[k]` holds one known distribution of segment `k` a row, the nominal one first.
    `hints` start the first solve; they need not belong to the sets, and never become cuts.
    """

    def __init__(
        self, sets: Sequence[AmbiguitySet], weights: Weights, hints: Scenarios | None = None
    ) -> None:
        self.sets = tuple(sets)
        self.weights = weights
        self.cuts = [member.nominal_distribution[None, :] for member in sets]
        self.nominal: FloatArray = weights.nominal @ np.vstack(self.cuts)
        self._scenarios = [[Scenario(0.0, cuts[0])] for cuts in self.cuts]
        self._hints = hints
        self._stepped = [False] * len(sets)

    def widened(self, sets: Sequence[AmbiguitySet], weights: Weights) -> "Adversary":
        """An adversary for sets that contain the present ones, so that every cut stays valid."""
        wider = Adversary(sets, weights)
        wider.cuts = list(self.cuts)
        wider._scenarios = [list(scenarios) for scenarios in self._scenarios]
        return wider

    def known_value(self, losses: FloatArray) -> FloatArray:
        """The worst that the known scenarios do to a loss, or to each row of a table of losses."""
        worst = self.known_values(losses)
        if self.weights.budget == 0:
            return np.asarray(worst @ self.weights.nominal)
        return np.apply_along_axis(self.weights.value, -1, worst)

    def known_values(self, losses: FloatArray) -> FloatArray:
        """The same in each segment, along the last axis."""
        return np.stack([(losses @ cuts.T).max(axis=-1) for cuts in self.cuts], axis=-1)

    def value(self, scenarios: Scenarios) -> float:
        """The weighted expected loss."""
        return self.weights.value(np.array([scenario.value for scenario in scenarios]))

    def value_of(self, loss: FloatArray, scenarios: Scenarios) -> float:
        """The value of an earlier solve, in the light of every scenario met since."""
        return self.value(self.recall(loss, scenarios))

    def respond(self, loss: FloatArray, control: Control) -> Scenarios:
        """Solve each segment's worst case, starting from its worst known scenario."""
        tasks = [
            partial(member.worst_case, loss, control, self._start(segment, loss))
            for segment, member in enumerate(self.sets)
        ]
        return self._solve(tasks, loss, control, self._unsearched(loss))

    def step(self, segment: int, loss: FloatArray, control: Control) -> FloatArray:
        """A cheap cut for one segment: a bad distribution for `loss`, if not the worst.

        Thousands may be made, so only the latest keeps its chain.
        """
        known = self._scenarios[segment]
        scenario = self.sets[segment].step(loss, control, known[-1])
        if self._stepped[segment]:
            known[-1] = replace(known[-1], chain=None)
        self._remember(segment, scenario)
        self._stepped[segment] = True
        return scenario.distribution

    def glance(self, loss: FloatArray, control: Control) -> None:
        """Make cuts for `loss` without a search: one step from each worst known scenario."""
        for segment, member in enumerate(self.sets):
            if (start := self._start(segment, loss)) is not None:
                self._learn(segment, loss, member.step(loss, control, start))

    def certify(self, loss: FloatArray, scenarios: Scenarios, control: Control) -> Scenarios:
        """Add proved bounds as the settings ask. A worse chain met on the way becomes a cut."""
        tasks = [
            partial(_certify, member, loss, scenario, control, len(scenarios) - segment)
            for segment, (member, scenario) in enumerate(zip(self.sets, scenarios, strict=True))
        ]
        return self._solve(tasks, loss, control, scenarios)

    def recall(self, loss: FloatArray, scenarios: Scenarios) -> Scenarios:
        """Replace each scenario by a known one that is worse for this loss, if there is one."""
        recalled = []
        for cuts, known, scenario in zip(self.cuts, self._scenarios, scenarios, strict=True):
            values = cuts @ loss
            worst = int(np.argmax(values))
            rounding = _ROUNDING * np.abs(loss) @ cuts[worst]
            if worst > 0 and known[worst].chain is None and scenario.chain is not None:
                rounding += WIDEST_TIE * np.ptp(loss)  # not worth losing the chain for
            if values[worst] > scenario.value + rounding:
                value = float(values[worst])
                scenario = replace(
                    scenario,
                    value=value,
                    distribution=known[worst].distribution,
                    chain=known[worst].chain,
                    law=known[worst].law,
                    bound=None if scenario.bound is None else max(scenario.bound, value),
                )
            recalled.append(scenario)
        return tuple(recalled)

    def _start(self, segment: int, loss: FloatArray) -> Scenario | None:
        worst = int(np.argmax(self.cuts[segment] @ loss))
        if worst > 0:
            return self._scenarios[segment][worst]
        return None if self._hints is None else self._hints[segment]

    def _unsearched(self, loss: FloatArray) -> Iterator[Scenario]:
        return (Scenario(float(cuts[0] @ loss), cuts[0]) for cuts in self.cuts)

    def _solve(
        self,
        tasks: Sequence[Callable[[], Scenario]],
        loss: FloatArray,
        control: Control,
        known: Iterable[Scenario],
    ) -> Scenarios:
        """Segments for which no time is left keep what is `known` of them."""
        spread = control.settings.parallel_map if len(tasks) > 1 else None
        if spread is not None:
            scenarios = tuple(spread(operator.call, tasks))
        else:
            scenarios = tuple(
                task() if in_time else replace(so_far, status="time_limit")
                for (task, in_time), so_far in zip(control.in_time(tasks), known, strict=True)
            )
        for segment, scenario in enumerate(scenarios):
            self._learn(segment, loss, scenario)
        return self.recall(loss, scenarios)

    def _learn(self, segment: int, loss: FloatArray, scenario: Scenario) -> None:
        self._stepped[segment] = False
        if scenario.value > (self.cuts[segment] @ loss).max() + _ROUNDING * np.ptp(loss):
            self._remember(segment, scenario)

    def _remember(self, segment: int, scenario: Scenario) -> None:
        self.cuts[segment] = np.concatenate([self.cuts[segment], scenario.distribution[None, :]])
        self._scenarios[segment].append(scenario)


def _certify(
    member: AmbiguitySet, loss: FloatArray, scenario: Scenario, control: Control, waiting: int
) -> Scenario:
    """A requested proof tightens for as long as it may, so the `waiting` ones share the time."""
    settings, seconds = control.settings, control.seconds_left()
    if settings.certify is True and waiting > 1 and math.isfinite(seconds):
        share = replace(settings, time_limit=seconds / waiting, monitor=lambda _: control.expired())
        return member.certify(loss, scenario, Control(share))
    return member.certify(loss, scenario, control)
