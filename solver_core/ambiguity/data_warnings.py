"""Warnings about the data and the calibration, whatever the loss."""

from collections.abc import Iterator

import numpy as np

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.sample import Sample
from solver_core.arrays import IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.structure import classify
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Labels, Notice, name_states
from solver_core.options import Settings

SMOOTHING_REMEDY = 'Set smoothing to "auto", merge rare states, or add data.'
_MENDED = "Smoothing assumes a way out, and keeps the share."
_UNMENDED = f"The worst case may stay there for ever, however small the radius. {SMOOTHING_REMEDY}"
# These only decide when to warn. `benchmarks.coverage` shows where the promise begins to fail.
_ENOUGH_CUSTOMERS = 30
"""With fewer, the variance between customers is itself poorly known."""
_ENOUGH_CUSTOMERS_POINTWISE = 200
"""A bound for one loss has no slack, and a small sample may lack the heaviest buyers."""
_ENOUGH_EXITS = 5
"""With fewer, a row's error is far from normal."""
_BULK = 0.25
"""States that hold this share of the data between them are too large to be called rare."""
_MUCH_ASSUMED = 0.05
"""Pseudo-counts of this share of the data move the shares visibly."""
_MOST_GROUPS_NAMED = 5


def data_warnings(
    sample: Sample, calibration: Calibration, settings: Settings, aim: Aim
) -> Iterator[Notice]:
    """All that is known before the search."""
    if isinstance(sample.data, Trajectories):
        yield from trajectory_warnings(sample.data, sample.turnover)
    if KINDS[settings.method].holds_chains:
        outcome = _MENDED if sample.automatic or sample.assumptions else _UNMENDED
        if not sample.turnover:
            yield from structure_warnings(sample.counted, outcome, settings.labels)
        elif not sample.shares.all():
            names = name_states(np.flatnonzero(sample.shares == 0), settings.labels)
            yield Notice("state_never_seen", f"The data has no purchase of {names}. {outcome}")
    if calibration.assumptions:
        yield from _smoothing_warnings(sample, calibration, settings.labels)
    if calibration.guarantee is not None:
        yield from _calibration_warnings(sample, calibration, settings, aim)


def trajectory_warnings(histories: Trajectories, turnover: bool = False) -> Iterator[Notice]:
    """Count the trajectories that gave nothing."""
    given = np.diff(histories.purchases.indptr) if turnover else histories.transitions_by_customer
    if idle := int(np.count_nonzero(given == 0)):
        cause = "they are empty" if turnover else "each needs two states in a row"
        yield Notice(
            "trajectories_without_transitions",
            f"{idle:,} of {histories.customer_count:,} trajectories gave no transition: {cause}.",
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


def _calibration_warnings(
    sample: Sample, calibration: Calibration, settings: Settings, aim: Aim
) -> Iterator[Notice]:
    """Say where the promise is weaker than it looks."""
    observed, ordered = sample.counted, KINDS[calibration.method].holds_chains
    if looks_like_probabilities(observed):
        yield Notice(
            "counts_look_like_probabilities",
            f"The counts look like probabilities, which carry no sample size: they were read as "
            f"{observed.total:.3g} transitions in all. Send the number of times that each "
            "transition was seen, or give a radius.",
        )
    elif (
        ordered
        and calibration.confidence
        and settings.asymptotic
        and not _rests_on_customers(calibration)
    ):
        thin = np.flatnonzero(observed.exits[: sample.data.size] < _ENOUGH_EXITS)
        if _share(observed, thin) >= _BULK and observed.size > 1:
            yield Notice(
                "few_switches",
                f"The data leaves {name_states(thin, settings.labels)} fewer than {_ENOUGH_EXITS} "
                "times each. The guarantee needs more switches than that, so the bound may hold "
                'less often than stated. Add data, or use the guarantee "finite_sample".',
            )
    if aim.chosen and calibration.guarantee == "pointwise":
        yield Notice(
            "pointwise_for_optimised_decision",
            'The guarantee "pointwise" holds for a decision fixed in advance, and this one was '
            'chosen from the data, so its worst case may be too rosy. Use "selective".',
        )
    if not ordered:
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
        one_loss = calibration.guarantee == "selective" and aim.loss is not None and aim.parts == 1
        tight = calibration.guarantee == "pointwise" or one_loss
        enough = _ENOUGH_CUSTOMERS_POINTWISE if tight else _ENOUGH_CUSTOMERS
        if (calibration.customers or 0) < enough:
            yield Notice(
                "few_customers",
                f"The correction for differences between customers rests on "
                f"{calibration.customers} customers, so the bound may hold less often than "
                f"stated. It is steadier with {enough} or more.",
            )


def _rests_on_customers(calibration: Calibration) -> bool:
    """A plain average over independent customers needs no switches, and no row's own variance."""
    return calibration.turnover and calibration.design_effect is not None


def _smoothing_warnings(
    sample: Sample, calibration: Calibration, labels: Labels
) -> Iterator[Notice]:
    observed, assumptions = sample.counted, calibration.assumptions
    risk = "so the worst case rests on that assumption and may be too rosy."
    if not sample.automatic:
        added = assumptions[0].added_transitions
        if added >= _MUCH_ASSUMED * observed.total:
            yield Notice(
                "heavily_smoothed",
                f"With this smoothing, {added:,.1f} transitions were assumed beside the "
                f"{observed.total:,.10g} observed, {risk} Lower it.",
            )
        return
    if _rests_on_customers(calibration):
        return
    states = np.unique([state for assumption in assumptions for state in assumption.states])
    message = (
        f"The data seldom or never leaves {name_states(states, labels)}, so their buyers are "
        "taken to behave about as seen. No share is moved by that."
    )
    if _share(observed, states) < _BULK:
        yield Notice("smoothed", f"{message} Set smoothing to 0 to use the data alone.")
    else:
        yield Notice(
            "heavily_smoothed",
            f"{message} They are a large part of the data, {risk} Add data, merge states, "
            "set turnover to true, or set smoothing to 0.",
        )
    surplus, sinks = observed.column_totals - observed.row_totals, []
    for assumption in assumptions:
        members = np.array(assumption.states)
        if assumption.reason == "few_exits":
            least = np.maximum(_ENOUGH_EXITS, 2 * observed.exits[members])
            sinks += members[surplus[members] >= least].tolist()
        elif surplus[members].sum() >= _ENOUGH_EXITS:
            sinks += members.tolist()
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
