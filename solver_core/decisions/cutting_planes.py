"""The loop behind every decision: propose, find the worst case, remember it, and repeat.

Everything here minimises a loss. A master problem looks for the decision that does best against
the known scenarios. Its value is a floor under every decision's worst case, whether or not those
scenarios are global worst cases.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control, Status, worst_status
from solver_core.decisions.adversary import WIDEST_TIE, Adversary, Scenarios

NOMINAL_TIE = 1e-9
"""Nominal values that differ by less than this share of their size are equal."""


@dataclass(eq=False)
class Trial:
    """A decision whose worst case has been solved."""

    decision: FloatArray
    loss: FloatArray
    scenarios: Scenarios
    confirmed: bool = False

    @property
    def status(self) -> Status:
        """How the solves of its segments ended."""
        return worst_status(scenario.status for scenario in self.scenarios)


@dataclass(frozen=True, eq=False)
class Standing:
    """Where the search is. A decision with a value up to `tied` is as good as the best."""

    trials: Sequence[Trial]
    values: FloatArray
    leader: Trial
    value: float
    tied: float
    floor: float

    def has_tried(self, decision: FloatArray) -> bool:
        """Whether this decision's worst case has been solved."""
        return any(np.array_equal(decision, trial.decision) for trial in self.trials)


@dataclass(frozen=True, eq=False)
class Proposal:
    """The decision to try next, or None if none can displace the leader."""

    decision: FloatArray | None
    floor: float = -math.inf
    status: Status = "converged"


class Master(Protocol):
    """A kind of decision."""

    def loss(self, decision: FloatArray) -> FloatArray:
        """The loss in each state."""

    def propose(self, adversary: Adversary, standing: Standing, control: Control) -> Proposal:
        """Look for a decision that the known scenarios do not rule out."""

    def break_tie(self, tied: Sequence[Trial], adversary: Adversary) -> Trial:
        """Choose among decisions with equal worst cases."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best decision, with its worst case `value`. No decision's is below `floor`."""

    decision: FloatArray
    loss: FloatArray
    scenarios: Scenarios
    value: float
    bound: float | None
    """Proved: the decision's worst case is no higher."""
    floor: float
    trials: Sequence[Trial]
    rounds: int
    status: Status


def minimise_worst_case(
    master: Master,
    adversary: Adversary,
    starts: Sequence[FloatArray],
    control: Control,
    *,
    reported_sign: int | None = 1,
    certify: bool = True,
) -> Outcome:
    """Search from the feasible decisions `starts`; the first is tried even with no time left.

    Progress is reported as `reported_sign` times the loss; None leaves progress to the caller.
    """
    trials: list[Trial] = []

    def attempt(decision: FloatArray) -> None:
        loss = master.loss(decision)
        trials.append(Trial(decision, loss, adversary.respond(loss, control)))

    def report(stage: str, standing: Standing) -> None:
        if reported_sign is not None:
            control.report(stage, reported_sign * standing.value + 0.0)

    for start in starts:
        if not any(np.array_equal(start, trial.decision) for trial in trials):
            attempt(start)
        if control.expired():
            break

    floor, rounds = -math.inf, 0
    status: Status = "converged"
    while True:
        standing = _rank(master, adversary, trials, floor, control)
        report(f"searching, round {rounds + 1}", standing)
        if control.expired():
            status = "time_limit"
            break
        if rounds == control.settings.max_iterations:
            status = "iteration_limit"
        if status == "converged":
            rounds += 1
            proposal = master.propose(adversary, standing, control)
            floor, status = max(floor, proposal.floor), proposal.status
            if proposal.decision is not None:
                attempt(proposal.decision)
                continue
        if standing.leader.confirmed or status == "time_limit":
            break
        report("certifying", standing)
        if not _confirm(
            standing, adversary, control, certify and control.settings.certify is not False
        ):
            break

    leader = standing.leader
    scenarios = adversary.recall(leader.loss, leader.scenarios)
    value = adversary.value(scenarios)
    bounds = [scenario.bound for scenario in scenarios if scenario.bound is not None]
    return Outcome(
        decision=leader.decision,
        loss=leader.loss,
        scenarios=scenarios,
        value=value,
        bound=adversary.weights.value(np.array(bounds)) if len(bounds) == len(scenarios) else None,
        floor=min(floor, value),
        trials=trials,
        rounds=rounds,
        status=worst_status([status, leader.status]),
    )


def nominally_best(trials: Sequence[Trial], adversary: Adversary) -> list[Trial]:
    """The trials of least nominal loss."""
    nominal = np.array([adversary.nominal @ trial.loss for trial in trials])
    equal = nominal <= nominal.min() + NOMINAL_TIE * abs(nominal.min())
    return list(compress(trials, equal))


def _rank(
    master: Master, adversary: Adversary, trials: Sequence[Trial], floor: float, control: Control
) -> Standing:
    values = adversary.known_value(np.array([trial.loss for trial in trials]))
    # A solve that the clock cut short looks better than it is, so it leads only if all were.
    finished = [trial.confirmed or trial.status != "time_limit" for trial in trials]
    trusted = np.where(finished, values, np.inf) if any(finished) else values
    best = int(np.argmin(trusted))
    accuracy = min(control.settings.tolerance, WIDEST_TIE) * np.ptp(trials[best].loss)
    tied = float(values[best] + accuracy + 1e-14 * abs(values[best]))
    leader = master.break_tie(list(compress(trials, trusted <= tied)), adversary)
    return Standing(trials, values, leader, float(values[best]), tied, floor)


def _confirm(standing: Standing, adversary: Adversary, control: Control, certify: bool) -> bool:
    """Finish the leader's worst case and certify it. True if it proved worse than it seemed."""
    leader = standing.leader
    noise = standing.tied - standing.value
    seemed = float(adversary.known_value(leader.loss))
    if seemed > adversary.value(leader.scenarios) + noise:
        leader.scenarios = adversary.respond(leader.loss, control)
    leader.scenarios = adversary.recall(leader.loss, leader.scenarios)
    if certify:
        leader.scenarios = adversary.certify(leader.loss, leader.scenarios, control)
    leader.confirmed = True
    return adversary.value(leader.scenarios) > seemed + noise
