"""The long-run distribution that the data suggests at face value, for any data."""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import law_of
from solver_core.chains.structure import classify


class NominalLaw(NamedTuple):
    """`accurate` is false for a large chain that mixes too slowly to be solved."""

    distribution: FloatArray
    accurate: bool


def nominal_distribution(counts: Counts) -> FloatArray:
    """The distribution of `nominal_law`."""
    return nominal_law(counts).distribution


def nominal_law(counts: Counts) -> NominalLaw:
    """The stationary law of the observed frequencies.

    A state with no observed successor is taken to be followed by the overall shares. Where the
    data has several closed groups, each is weighted by its share of the transitions.
    """
    size = counts.size
    complete = _with_restarts(counts)
    closed = classify(complete).closed
    if len(closed) == 1 and len(closed[0]) == complete.size == size:
        run = law_of(Chain.estimate(counts))
        return NominalLaw(run.distribution, run.accurate)
    law, accurate = np.zeros(size), True
    for states in closed:
        real, within = states[states < size], np.ones(1)
        if len(states) > 1:
            run = law_of(Chain.estimate(complete.restricted(states)))
            within, accurate = run.distribution[: len(real)], accurate and run.accurate
        law[real] = within / within.sum() * counts.row_totals[real].sum()
    return NominalLaw(law / law.sum(), accurate)


def _with_restarts(counts: Counts) -> Counts:
    """Send empty rows to the overall shares through one extra state, which keeps them sparse."""
    empty = np.flatnonzero(counts.row_totals == 0)
    if len(empty) == 0:
        return counts
    hub = counts.size
    return Counts.from_transitions(
        np.concatenate([counts.rows, empty, np.full(hub, hub)]),
        np.concatenate([counts.columns, np.full(len(empty), hub), np.arange(hub)]),
        np.concatenate([counts.values, np.ones(len(empty)), counts.row_totals]),
        hub + 1,
    )
