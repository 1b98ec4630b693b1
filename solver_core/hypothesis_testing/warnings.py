"""What to know before trusting the decision between two models."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.models import name_transition
from solver_core.chains.trajectories import Data, Trajectories
from solver_core.chains.warnings import (
    looks_like_probabilities,
    structure_warnings,
    trajectory_warnings,
)
from solver_core.diagnostics.markov_tests import fit_to_chain
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice

_POOR_FIT = 1e-3
"""A p-value. It is low so that a true model is seldom said not to fit."""


def review_forbidden(
    counts: Counts, chances: Sequence[FloatArray], names: Sequence[str], labels: Labels
) -> Iterator[Notice]:
    """Refuse data that both models forbid. `chances` are each model's, for the stored counts."""
    forbidden = [np.flatnonzero(chance == 0) for chance in chances]
    faults = [
        f'"{name}" forbids {name_transition(counts, entries[0], labels)}'
        for name, entries in zip(names, forbidden, strict=True)
        if len(entries)
    ]
    if len(faults) == 2:
        fault = ", and ".join(faults)
        if len(both := np.intersect1d(forbidden[0], forbidden[1])):
            fault = f"both forbid {name_transition(counts, both[0], labels)}"
        raise InputError(
            f"Neither model can have produced the data: {fault}. Check the data, or give what it "
            "holds a small probability.",
            "models",
        )
    for fault in faults:
        yield Notice(
            "model_ruled_out",
            f"{fault}, which the data holds. Its divergence and the log-likelihood ratio are "
            "infinite and given as null. One wrong record is enough to cause this.",
        )


def review_one_trajectory(bound: float, separate_bound: float) -> Iterator[Notice]:
    """Say how much the bound owes to taking counts as one trajectory."""
    if separate_bound > 1.1 * bound and separate_bound > 1e-6:
        yield Notice(
            "counts_taken_as_one_trajectory",
            "The error bound takes the counts as one unbroken history. If they pool many short "
            f"ones it could be up to {separate_bound:.3g}. Send trajectories to settle it.",
        )


def review_separation(
    ratio: float | None, exponent: float, needed: int | None, names: Sequence[str]
) -> Iterator[Notice]:
    """Explain a tie, and an exponent or a sample size that is missing."""
    if ratio == 0:
        yield Notice(
            "tie",
            f'The data fits both models equally well. The rule then picks the second, "{names[1]}"'
            ", but nothing speaks for it.",
        )
    if needed is None:
        cause = (
            "The models are the same, or agree on a group of states that is never left"
            if exponent == 0
            else "The models are almost the same"
        )
        yield Notice(
            "models_indistinguishable",
            f"{cause}, so no history of any practical length is sure to meet the target error and "
            "transitions_needed is null.",
        )
    if math.isinf(exponent):
        yield Notice(
            "models_disjoint",
            "No long history is possible under both models, so the error falls to 0 after a few "
            "transitions. The exponent is infinite and given as null.",
        )


def review_data(data: Data, counts: Counts, labels: Labels) -> Iterator[Notice]:
    """Say what the data lacks, leaving aside the states that it does not hold at all."""
    if isinstance(data, Trajectories):
        yield from trajectory_warnings(data)
    states = np.flatnonzero(counts.row_totals + counts.column_totals)
    names = [state if labels is None else labels[state] for state in states.tolist()]
    outcome = "The test needs no more, as it weighs only the transitions that were seen."
    yield from structure_warnings(counts.restricted(states), outcome, names)
    if looks_like_probabilities(counts):
        yield Notice(
            "counts_look_like_probabilities",
            "The counts look like probabilities, which carry no sample size, so the error bound "
            "means nothing. Send the numbers of transitions.",
        )


def review_fit(data: Data, counts: Counts, matrix: FloatArray, name: str) -> Iterator[Notice]:
    """Say if the chosen model is only the less wrong of the two."""
    fit = fit_to_chain(data if isinstance(data, Trajectories) else counts, matrix)
    if fit is not None and fit.p_value < _POOR_FIT:
        yield Notice(
            "neither_model_fits",
            f'"{name}" is the nearer model, but the data departs from it by more than chance '
            f"explains (p = {fit.p_value:.2g}). The error bound assumes that one of the two is "
            "true, so do not read it as proof of this one.",
        )
