"""Tests of what the worst cases assume: one first-order chain, at all times, for all customers.

Each returns None where the data is too thin to test.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import GAP, Trajectories, as_counts, transition_count
from solver_core.diagnostics.contingency import (
    FEWEST_BUNDLES,
    Evidence,
    Tables,
    goodness_of_fit,
    independence,
)

_PERIODS = 3
"""More periods would show a brief change, but thin every table: `benchmarks.assumption_tests`."""
_LEAST_EXPECTED = 5.0
"""When groups are compared. One run of repeat purchases can fill a smaller cell by itself."""


def independent_purchases(counts: Counts) -> Evidence | None:
    """Against the hypothesis that a state does not depend on the one before."""
    one_table = np.zeros_like(counts.rows)
    return independence(Tables(one_table, counts.rows, counts.columns, counts.values))


def first_order(data: Trajectories) -> Evidence | None:
    """Against the hypothesis that, given the last state, the one before it does not matter.

    Customers who differ make a pooled chain remember more, so this does not allow for them.
    """
    places = data.departures[1:][np.diff(data.departures) == 1]
    states = data.states
    return independence(Tables.tally(states[places], states[places - 1], states[places + 1]))


def stable_over_time(data: Trajectories) -> Evidence | None:
    """Against the hypothesis that the early, middle and late transitions follow one chain.

    The thirds are those of the calendar where times are known, else of each customer's history.
    """
    places = data.departures
    if data.times is None:
        customers = data.customers[places]
        lengths = data.transitions_by_customer
        ranks = np.arange(len(places)) - (np.cumsum(lengths) - lengths)[customers]
        periods = _PERIODS * (2 * ranks + 1) // (2 * lengths[customers])
    else:
        times = data.times[places]
        periods = np.searchsorted(np.quantile(times, np.arange(1, _PERIODS) / _PERIODS), times)
    return _compare(*_transitions(data), periods)


def alike_across_segments(
    segments: Sequence[Counts | Trajectories], customers: Sequence[IntArray] | None = None
) -> Evidence | None:
    """Against the hypothesis that all segments follow one chain. `customers` is as in `pooled`."""
    everyone = pooled(segments)
    if isinstance(everyone, Trajectories):
        sizes = [int(transition_count(segment)) for segment in segments]
        sources, targets, whose = _transitions(everyone)
        if customers is not None:
            numbers = np.concatenate(customers)[everyone.customers[everyone.departures]]
            whose = np.unique(numbers, return_inverse=True)[1]
        return _compare(sources, targets, whose, np.repeat(np.arange(len(segments)), sizes))
    parts = [as_counts(segment) for segment in segments]
    return independence(
        Tables(
            np.concatenate([part.rows for part in parts]),
            np.repeat(np.arange(len(parts)), [len(part.values) for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
        ),
        _LEAST_EXPECTED,
    )


def fit_to_chain(data: Counts | Trajectories, matrix: FloatArray) -> Evidence | None:
    """Against the hypothesis that the data follows `matrix`, which must allow every transition."""
    if isinstance(data, Trajectories):
        sources, targets, customers = _transitions(data)
        tables = Tables.tally(sources, np.zeros_like(sources), targets, customers)
    else:
        tables = Tables(data.rows, np.zeros_like(data.rows), data.columns, data.values)
    return goodness_of_fit(tables, matrix)


def pooled(
    segments: Sequence[Counts | Trajectories], customers: Sequence[IntArray] | None = None
) -> Counts | Trajectories:
    """All segments as one, still telling customers apart if every segment does.

    `customers` numbers each segment's trajectories. Those of one number are joined, across a gap.
    """
    if len(segments) == 1:
        return segments[0]
    histories = [segment for segment in segments if isinstance(segment, Trajectories)]
    if len(histories) < len(segments):
        matrices = [as_counts(segment).to_sparse() for segment in segments]
        return Counts.from_matrix(sum(matrices[1:], matrices[0]))
    times = [part.times for part in histories if part.times is not None]
    states = np.concatenate([part.states for part in histories])
    starts = np.cumsum(np.concatenate([[0], *(np.diff(part.starts) for part in histories)]))
    clock = np.concatenate(times) if len(times) == len(histories) else None
    if customers is None:
        return Trajectories(states, starts, histories[0].size, clock)
    states = np.insert(states, starts[1:], GAP)
    clock = None if clock is None else np.insert(clock, starts[1:], 0)
    numbers, starts = np.concatenate(customers), starts + np.arange(len(starts))
    order = np.argsort(numbers, kind="stable")
    in_turn = Trajectories(states, starts, histories[0].size, clock).take(order)
    firsts = np.flatnonzero(np.diff(numbers[order], prepend=-1, append=-1))
    return replace(in_turn, starts=in_turn.starts[firsts])


def _compare(
    sources: IntArray, targets: IntArray, customers: IntArray, groups: IntArray
) -> Evidence | None:
    """Test that all groups of transitions follow one chain."""
    if customers.max(initial=0) + 1 >= FEWEST_BUNDLES:
        return independence(Tables.tally(sources, groups, targets, customers), _LEAST_EXPECTED)
    # Too few customers to compare them; but a run in one state still falls in one group.
    runs = np.cumsum(np.diff(sources, prepend=-1) != 0)
    evidence = independence(Tables.tally(sources, groups, targets, runs), _LEAST_EXPECTED)
    return evidence and replace(evidence, allows_for_customers=False)


def _transitions(data: Trajectories) -> tuple[IntArray, IntArray, IntArray]:
    """Each transition's two states, and its customer, numbered among those who have one."""
    places = data.departures
    numbers = np.cumsum(data.transitions_by_customer > 0) - 1
    return data.states[places], data.states[places + 1], numbers[data.customers[places]]
