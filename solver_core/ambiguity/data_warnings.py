"""Warnings about the data and the calibration, whatever the loss."""

from collections.abc import Iterator

import numpy as np

from solver_core.ambiguity.calibration import Calibrated
from solver_core.ambiguity.smoothing import Assumption
from solver_core.arrays import IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.structure import classify
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Labels, Notice, name_states
from solver_core.options import Settings

SMOOTHING_REMEDY = 'Set smoothing to "auto", merge rare states, or add data.'
_ENOUGH_CUSTOMERS = 30
_ENOUGH_CUSTOMERS_POINTWISE = 200
"""The pointwise bound has no slack, and a small sample may lack the heaviest buyers."""
_ENOUGH_EXITS = 5
_BULK = 0.25
"""States that hold this share of the data between them are too large to be called rare."""
_MUCH_ASSUMED = 0.05
_MOST_GROUPS_NAMED = 5


def trajectory_warnings(histories: Trajectories) -> Iterator[Notice]:
    """Count the trajectories that gave nothing."""
    idle = int(np.count_nonzero(histories.transitions_by_customer == 0))
    if idle:
        yield Notice(
            "trajectories_without_transitions",
            f"{idle:,} of {histories.customer_count:,} trajectories gave no transition: each "
            "needs two states in a row.",
        )


def structure_warnings(observed: Counts, outcome: str, labels: Labels) -> Iterator[Notice]:
    """Name the states that the data never leaves. `outcome` says what follows from that."""
    classes = classify(observed)
    if classes.irreducible:
        return
    seen = observed.row_totals + observed.column_totals > 0
    if not seen.all():
        names = name_states(np.flatnonzero(~seen), labels)
        yield Notice(
            "state_never_seen", f"The data has no transition to or from {names}. {outcome}"
        )
    never_left = np.flatnonzero(seen & (observed.exits == 0))
    if len(never_left) > 0 and np.count_nonzero(seen) > 1:
        names = name_states(never_left, labels)
        yield Notice("state_never_left", f"The data never leaves {names}. {outcome}")
    groups = [states for states in classes.closed if observed.row_totals[states[0]] > 0]
    named = "; ".join(name_states(states, labels) for states in groups[:_MOST_GROUPS_NAMED])
    if len(groups) > 1:
        yield Notice(
            "disconnected_groups",
            f"The data has {len(groups):,} groups that never lead to each other: {named}"
            f"{'; and more' if len(groups) > _MOST_GROUPS_NAMED else ''}. The nominal value "
            f"weights them by their share of the data. {outcome}",
        )
    elif groups and len(groups[0]) > 1 and _share(observed, groups[0]) < 0.75:
        yield Notice(
            "closed_group",
            f"Much of the data lies outside {named}, but it never leaves them once there. "
            f"{outcome}",
        )


def calibration_warnings(
    observed: Counts, calibrated: Calibrated, settings: Settings, optimised: bool
) -> Iterator[Notice]:
    """Say where the promise is weaker than it looks."""
    calibration = calibrated.calibration
    if calibration.assumptions:
        yield from _smoothing_warnings(observed, calibration.assumptions, settings.labels)
    if calibration.guarantee is None:
        return
    if looks_like_probabilities(observed):
        yield Notice(
            "counts_look_like_probabilities",
            f"The counts look like probabilities, which carry no sample size: they were read as "
            f"{observed.total:.3g} transitions in all. Send the number of times that each "
            "transition was seen, or give a radius.",
        )
    elif calibration.method == "markov" and calibration.guarantee in ("pointwise", "simultaneous"):
        thin = np.flatnonzero(observed.exits < _ENOUGH_EXITS)
        if _share(observed, thin) >= _BULK and observed.size > 1:
            yield Notice(
                "few_switches",
                f"The data leaves {name_states(thin, settings.labels)} fewer than {_ENOUGH_EXITS} "
                "times each. The guarantee needs more switches than that, so the bound may hold "
                'less often than stated. Add data, or use the guarantee "finite_sample".',
            )
    if optimised and calibration.guarantee == "pointwise":
        yield Notice(
            "pointwise_for_optimised_decision",
            'The guarantee "pointwise" holds for a decision fixed in advance, and this one was '
            'chosen from the data, so its worst case may be too rosy. Use "simultaneous".',
        )
    if calibration.method == "iid":
        yield Notice(
            "independence_assumed",
            'The method "iid" takes each purchase as independent of the last. Where customers are '
            'loyal, its worst case is too rosy; use "markov".',
        )
    elif not settings.customer_correction and (calibration.customers or 0) > 1:
        yield Notice(
            "no_customer_correction",
            "The correction for differences between customers is off, so the worst case may be "
            "too rosy. Set customer_correction to true.",
        )
    elif settings.customer_correction and calibration.design_effect is None:
        cause = "Counts do not tell customers apart"
        if calibration.customers is not None:
            cause = "There is only one trajectory"
        yield Notice(
            "no_customer_correction",
            f"{cause}, so the radius could not be widened for differences between customers. If "
            "the data pools many, the worst case may be too rosy: send one trajectory a customer.",
        )
    elif calibration.design_effect is not None:
        pointwise = calibration.guarantee == "pointwise"
        enough = _ENOUGH_CUSTOMERS_POINTWISE if pointwise else _ENOUGH_CUSTOMERS
        if (calibration.customers or 0) < enough:
            yield Notice(
                "few_customers",
                f"The correction for differences between customers rests on "
                f"{calibration.customers} customers, so the bound may hold less often than "
                f"stated. It is steadier with {enough} or more.",
            )


def _smoothing_warnings(
    observed: Counts, assumptions: tuple[Assumption, ...], labels: Labels
) -> Iterator[Notice]:
    added = sum(assumption.added_transitions for assumption in assumptions)
    amounts = f"{added:,.1f} transitions were assumed beside the {observed.total:,.10g} observed"
    risk = "so the worst case rests on that assumption and may be too rosy."
    if assumptions[0].reason == "pseudo_count":
        if added >= _MUCH_ASSUMED * observed.total:
            yield Notice("heavily_smoothed", f"With this smoothing, {amounts}, {risk} Lower it.")
        return
    states = np.unique([state for assumption in assumptions for state in assumption.states])
    message = f"The data seldom or never leaves {name_states(states, labels)}, so {amounts}."
    share = _share(observed, states)
    if max(share, added / observed.total) < _BULK:
        yield Notice("smoothed", f"{message} Set smoothing to 0 to use the data alone.")
    else:
        yield Notice(
            "heavily_smoothed",
            f"{message} That is a large part of the data, {risk} Add data, merge states, "
            "or set smoothing to 0.",
        )
    surplus, sinks = observed.column_totals - observed.row_totals, []
    for assumption in assumptions:
        members = list(assumption.states)
        exits = observed.exits[members].sum() if len(members) == 1 else 0.0
        if surplus[members].sum() >= max(_ENOUGH_EXITS, 2 * exits):
            sinks += members
    if sinks:
        yield Notice(
            "possibly_absorbing",
            f"The data enters {name_states(sinks, labels)} far more often than it leaves, as it "
            "would a state of lost customers. Smoothing assumed that they come back; if they do "
            "not, the worst case is far too rosy. Set smoothing to 0 for such a state.",
        )


def _share(counts: Counts, states: IntArray) -> float:
    return float(counts.row_totals[states].sum()) / counts.total


def looks_like_probabilities(counts: Counts) -> bool:
    """Whether each row, or the whole matrix, sums to one."""
    if counts.total > 1.02 * counts.size or counts.values.min() >= 1:
        return False
    totals = counts.row_totals[counts.row_totals > 0]
    return bool(np.abs(totals - 1).max() <= 0.02 or abs(counts.total - 1) <= 0.02)
