"""Warnings about the data and the calibration, whatever the loss."""

from collections.abc import Iterator

import numpy as np

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.sample import Sample
from solver_core.chains.warnings import looks_like_probabilities, share_of
from solver_core.notices import Notice, name_states

SMOOTHING_REMEDY = 'Set smoothing to "auto", merge rare states, or add data.'
MENDED = "Smoothing assumes a way out, and keeps the share."
_UNMENDED = f"The worst case may stay there for ever, however small the radius. {SMOOTHING_REMEDY}"
# These only decide when to warn. `benchmarks.coverage` shows where the promise begins to fail.
_ENOUGH_CUSTOMERS = 30
"""With fewer, the variance between customers is itself poorly known."""
_ENOUGH_CUSTOMERS_POINTWISE = 200
"""A bound for one loss has no slack, and a small sample may lack the heaviest buyers."""
_ENOUGH_EXITS = 5
"""With fewer, a row's error is far from normal."""
_EXITS_MISSED = 20
"""A state never left is suspect where the data's usual rate would have given this many exits. It
takes two customers, since one loyal buyer of a rare brand is ordinary."""
_BULK = 0.25
"""States that hold this share of the data between them are too large to be called rare."""
_MUCH_ASSUMED = 0.05
"""Pseudo-counts of this share of the data move the shares visibly."""


def data_warnings(sample: Sample, calibration: Calibration, aim: Aim) -> Iterator[Notice]:
    """All that is known before the search."""
    outcome = MENDED if sample.automatic or sample.assumptions else _UNMENDED
    yield from sample.warnings(outcome, sample.settings.labels)
    if calibration.assumptions:
        yield from _smoothing_warnings(sample, calibration)
    if calibration.guarantee is not None:
        yield from _calibration_warnings(sample, calibration, aim)


def _calibration_warnings(sample: Sample, calibration: Calibration, aim: Aim) -> Iterator[Notice]:
    """Say where the promise is weaker than it looks."""
    observed, ordered, settings = sample.counted, sample.kind.holds_chains, sample.settings
    asymptotic = calibration.confidence and settings.asymptotic
    if looks_like_probabilities(observed):
        yield Notice(
            "counts_look_like_probabilities",
            f"The counts look like probabilities, which carry no sample size: they were read as "
            f"{observed.total:.3g} transitions in all. Send the number of times that each "
            "transition was seen, or give a radius.",
        )
    elif ordered and asymptotic and not sample.rests_on_customers:
        thin = np.flatnonzero(observed.exits[: sample.data.size] < _ENOUGH_EXITS)
        if share_of(observed, thin) >= _BULK and observed.size > 1:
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


def _smoothing_warnings(sample: Sample, calibration: Calibration) -> Iterator[Notice]:
    observed, assumptions, labels = sample.counted, calibration.assumptions, sample.settings.labels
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
    if sample.rests_on_customers:
        return
    states = np.unique([state for assumption in assumptions for state in assumption.states])
    surplus = observed.column_totals - observed.row_totals
    dead_ends = (observed.exits == 0) & (surplus > 0)
    effect = (
        "They keep about their observed shares."
        if dead_ends.any()
        else "No share is moved by that."
    )
    message = (
        f"The data seldom or never leaves {name_states(states, labels)}, so their buyers are "
        f"taken to behave about as seen. {effect}"
    )
    if share_of(observed, states) < _BULK:
        yield Notice("smoothed", f"{message} Set smoothing to 0 to use the data alone.")
    else:
        yield Notice(
            "heavily_smoothed",
            f"{message} They are a large part of the data, {risk} Add data, merge states, "
            "set turnover to true, or set smoothing to 0.",
        )
    missed = observed.row_totals * observed.exits.sum() / observed.total
    clinging, sinks = dead_ends & (surplus >= 2) & (missed >= _EXITS_MISSED), []
    for assumption in assumptions:
        members = np.array(assumption.states)
        if assumption.reason == "few_exits":
            least = np.maximum(_ENOUGH_EXITS, 2 * observed.exits[members])
            sinks += members[(surplus[members] >= least) | clinging[members]].tolist()
        elif surplus[members].sum() >= _ENOUGH_EXITS:
            sinks += members.tolist()
    if sinks:
        yield Notice(
            "possibly_absorbing",
            f"The data enters {name_states(sinks, labels)} far more often than it leaves, as it "
            "would a state of lost customers. Smoothing assumed that they come back; if they do "
            "not, everyone ends there in the long run, and the worst case may be far too rosy or "
            "too gloomy. For that long run, set smoothing to 0. For an average over histories "
            "like these, send them and set turnover to true.",
        )
