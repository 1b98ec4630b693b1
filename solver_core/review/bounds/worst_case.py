"""The paper's worst case, taken once, under the range that was chosen.

The log is a sample of customers who come and go. Each trip stands for one brand, its state in a
Markov chain, and is worth what the range earns on such trips, with each brand's money scaled to its
forecast. So the chain's own average is the expected figure for a trip, and its worst case shows how
far other choices of brand, as plausible as those seen, would lower it.

The radius is that for one fixed loss. The luck behind the choice of the range needs no wider one,
because the forecast has already taken it out.

It is a figure of its own, and no part of the floor. It sees that a customer's trips hang together,
but not the size of a basket, the chance in the period ahead, or any change in habits.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver_core.ambiguity.build import build_ambiguity
from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.trajectories import Trajectories, visits
from solver_core.control import Control, Status
from solver_core.notices import Notice
from solver_core.review.bounds.promise import Promise

_MOST_OWN_STATES, _BANDS = 200, 20
"""Rarer brands share states, in bands of like worth. The proof's cost grows as the cube of the
states, while such brands add next to nothing to the distance that is being bounded."""
_ABOUT_THE_CHAIN_ALONE = ("trap", "empty_bound", "time_limit", "iteration_limit")
"""Warnings that a review leaves out. Where they matter, the worst case is low already, or the
review's status says so."""


@dataclass(frozen=True)
class SampleMargin:
    """How much lower the money on one trip may be, because the log's customers are a sample."""

    sample: float
    """The distance from the expected figure down to `worst_case`."""
    worst_case: float
    certified: float | None
    """Proved: no chain within the radius gives less."""


@dataclass(frozen=True, eq=False)
class Sampling:
    """The worst case, and how it was come by."""

    margin: SampleMargin
    calibration: Calibration
    status: Status
    warnings: tuple[Notice, ...]


def worst_case_under(promise: Promise, expected: float, control: Control) -> Sampling:
    """`expected` is the money for a trip. The proof is left out if time is up."""
    sales = promise.outlook.sales
    histories, totals = sales.histories, sales.ledger.totals
    ahead = promise.outlook.shoppers.ahead * promise.kept
    by_trip = sales.money @ np.divide(ahead, totals, out=0 * totals, where=totals > 0)
    by_trip /= by_trip.mean() or 1.0

    state_of = _states(histories, by_trip)
    members = [np.flatnonzero(state_of == state).tolist() for state in range(state_of.max() + 1)]
    chain = Trajectories(state_of[histories.states], histories.starts, len(members))
    loss = -np.bincount(chain.states, by_trip) / visits(chain)
    names = control.settings.labels
    labels = [
        f"{len(own):,} rare brands" if len(own) > 1 else own[0] if names is None else names[own[0]]
        for own in members
    ]
    settings = replace(control.settings, turnover=True, guarantee="pointwise", labels=labels)
    ambiguity = build_ambiguity(chain, settings, Aim(loss))
    scenario = ambiguity.set.worst_case(loss, control)
    scenario = ambiguity.set.certify(loss, scenario, control)

    nominal = float(ambiguity.set.nominal_distribution @ loss)

    def below(value: float) -> float:
        """The losses average −1, so a rise in them is the share by which a trip falls."""
        return expected * min(max(value - nominal, 0.0), 1.0)

    assumptions = tuple(
        replace(each, states=tuple(np.flatnonzero(np.isin(state_of, each.states)).tolist()))
        for each in ambiguity.calibration.assumptions
    )
    warnings = ambiguity.warnings_for(loss, scenario)
    sample = below(scenario.value)
    proved = None if scenario.bound is None else expected - below(scenario.bound)
    return Sampling(
        SampleMargin(sample, expected - sample, proved),
        replace(ambiguity.calibration, assumptions=assumptions),
        scenario.status,
        tuple(each for each in warnings if each.code not in _ABOUT_THE_CHAIN_ALONE),
    )


def _states(histories: Trajectories, by_trip: FloatArray) -> IntArray:
    """Each brand's state in the chain; −1 if no trip stands for it."""
    trips = visits(histories)
    seen = np.argsort(-trips, kind="stable")[: np.count_nonzero(trips)]
    count = _MOST_OWN_STATES if len(seen) > _MOST_OWN_STATES + _BANDS else len(seen)
    own, rare = np.sort(seen[:count]), seen[count:]
    state_of = np.full(histories.size, -1)
    state_of[own] = np.arange(count)
    worth = np.bincount(histories.states, by_trip, histories.size)[rare] / trips[rare]
    rising = rare[np.argsort(worth, kind="stable")]
    state_of[rising] = count + np.arange(len(rare)) * _BANDS // max(len(rare), 1)
    return state_of
