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
    empty = (counts.row_totals == 0).astype(np.float64)
    complete = with_restarts(counts, empty, counts.row_totals) if empty.any() else counts
    law, accurate = law_by_classes(complete, counts.row_totals)
    return NominalLaw(law[: counts.size], accurate)


def law_by_classes(complete: Counts, totals: FloatArray) -> NominalLaw:
    """A stationary law of counts with no empty row, each closed class weighted by its `totals`.

    A last state beyond `totals` is a hub: the other shares add up to one without it.
    """
    size, closed = len(totals), classify(complete).closed
    if len(closed) == 1 and len(closed[0]) == complete.size == size:
        run = law_of(Chain.estimate(complete))
        return NominalLaw(run.distribution, run.accurate)
    law, accurate = np.zeros(complete.size), True
    for states in closed:
        real, within = states[states < size], np.ones(1)
        if len(states) > 1:
            run = law_of(Chain.estimate(complete.restricted(states)))
            within, accurate = run.distribution, accurate and run.accurate
        law[states] = within / within[: len(real)].sum() * totals[real].sum()
    return NominalLaw(law / law[:size].sum(), accurate)


def with_restarts(counts: Counts, endings: FloatArray, starts: FloatArray) -> Counts:
    """Add a hub, entered `endings` times from each state and left `starts` times for each."""
    states, hub = np.arange(counts.size), np.full(counts.size, counts.size)
    return Counts.from_transitions(
        np.concatenate([counts.rows, states, hub]),
        np.concatenate([counts.columns, hub, states]),
        np.concatenate([counts.values, endings, starts]),
        counts.size + 1,
    )
