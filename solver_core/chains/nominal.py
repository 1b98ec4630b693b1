"""The long-run distribution that the data suggests at face value, for any data."""

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import long_run
from solver_core.chains.structure import classify


def nominal_distribution(counts: Counts) -> FloatArray:
    """The stationary law of the observed frequencies.

    A state with no observed successor is taken to be followed by the overall shares. Where the
    data has several closed groups, each is weighted by its share of the transitions.
    """
    size = counts.size
    complete = _with_restarts(counts)
    closed = classify(complete).closed
    if len(closed) == 1 and len(closed[0]) == complete.size == size:
        return _law(counts)
    law = np.zeros(size)
    for states in closed:
        real = states[states < size]
        within = _law(complete.restricted(states))[: len(real)] if len(states) > 1 else np.ones(1)
        law[real] = within / within.sum() * counts.row_totals[real].sum()
    law /= law.sum()
    return law


def _law(counts: Counts) -> FloatArray:
    return long_run(Chain.estimate(counts), np.zeros(counts.size)).distribution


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
