"""Keeping thin data from emptying the worst case, while the shares stay as observed.

In the paper's problem it costs nothing to keep a state closed that the data never leaves, and
little to close one with a few exits (`worst_case.traps`). One rare brand then holds every customer
for ever, and the worst case says nothing. Two steps prevent that.

- `open_up` gives a state that is never left a way out, through a hub that passes customers on in
  proportion to the overall shares. It then keeps about its observed share, and not all of them.
- `firm_up` multiplies the whole row of a state that is seldom left, until closing it costs more
  than the budget. Frequencies are ratios within a row, so the estimate does not move. What is
  assumed is that its buyers behave about as seen.

Multiplying a row also shrinks its variance, which `calibration` gives back. Each step returns the
`Assumption`s that it made, and the answer lists them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.groups import tight_groups
from solver_core.chains.nominal import law_by_classes, with_restarts
from solver_core.chains.structure import classify
from solver_core.errors import InputError
from solver_core.worst_case.traps import EXITS_PER_BUDGET

Reason = Literal["few_exits", "closed_group", "pseudo_count"]

EXITS_WANTED = 1.25 * EXITS_PER_BUDGET
"""Times the budget. The quarter to spare lets the budget grow without bringing traps back."""
_RARE_ALONE, _RARE_TOGETHER = 0.02, 0.1
"""Shares of the data. Higher ones assume more, and `benchmarks.coverage` shows the bound failing on
loyal chains. With lower ones, rare brands empty the worst case on real logs."""
_MOST_DENSE_STATES = 3000
"""A full matrix of that size has 9 million counts."""
_ROUNDS_OF_GROUPS = 3
"""Firming one group can bare another. One that is left only widens the margin, as a single
round does on the blocks of `tests/core/ambiguity/test_smoothing.py`."""


@dataclass(frozen=True)
class Assumption:
    """Weight that was not observed, added to the transitions from these states."""

    states: tuple[int, ...]
    added_transitions: float
    reason: Reason


Smoothed = tuple[Counts, tuple[Assumption, ...]]


def add_pseudo_count(counts: Counts, pseudo_count: float, size: int) -> Smoothed:
    """Add the same amount to every cell among the first `size` states."""
    if size > _MOST_DENSE_STATES:
        raise InputError(
            f"A pseudo-count for every cell works on up to {_MOST_DENSE_STATES:,} states; "
            'use smoothing "auto", which keeps the data sparse.',
            "smoothing",
        )
    matrix = counts.to_sparse().toarray()
    matrix[:size, :size] += pseudo_count
    assumed = Assumption(tuple(range(size)), pseudo_count * size**2, "pseudo_count")
    return Counts.from_matrix(matrix), (assumed,)


def open_up(counts: Counts) -> Smoothed:
    """Counts with one closed class and no empty row, by way of a hub after their states.

    Where histories end in a dead end, they start again at the overall shares. Closed groups that
    hold most of the data, or are never entered, keep their weight, and are linked.
    """
    size, totals, closed = counts.size, counts.row_totals, classify(counts).closed
    unit, empty = min(1.0, float(counts.values.min())), np.flatnonzero(totals == 0)
    groups = [states for states in closed if totals[states[0]] > 0]
    settled = sum(totals[states].sum() for states in groups) >= counts.total / 2
    if settled and len(closed) == 1:
        return counts, ()
    surplus, endings, starts = counts.column_totals - totals, np.zeros(size), totals.copy()
    endings[empty] = np.maximum(surplus[empty], unit)
    for states in [] if settled else groups:
        entries, ending = surplus[states].sum(), np.maximum(surplus[states], 0)
        if entries > 1e-9 * unit:
            endings[states] = ending * entries / ending.sum()
        else:
            starts[states] = 0
    opened = with_restarts(counts, endings, starts * max(endings.sum(), unit) / starts.sum())
    if len(classify(opened).closed) > 1:
        opened = _linked(opened, totals, unit)
    opened = _with_repeats(opened, counts, unit)
    to_hub = opened.columns == size
    ways_out = np.bincount(opened.rows[to_hub], opened.values[to_hub], size).astype(np.float64)
    largest = max(groups, key=lambda states: totals[states].sum()) if settled else None
    minor = [states for states in closed if states is not largest]
    alone = [states for states in minor if len(states) == 1]
    return opened, (
        *(_assumed(np.concatenate(alone), ways_out, "few_exits") if alone else ()),
        *(
            assumed
            for states in minor
            if len(states) > 1
            for assumed in _assumed(states, ways_out, "closed_group")
        ),
    )


def open_unseen(counts: Counts, hub: int) -> Smoothed:
    """Counts that have a hub already, with one exit to it from each state never seen."""
    unseen = np.flatnonzero(counts.row_totals == 0)
    if len(unseen) == 0:
        return counts, ()
    opened = counts.plus(unseen, np.full(len(unseen), hub), np.ones(len(unseen)))
    assumed = Assumption(tuple(unseen.tolist()), len(unseen), "few_exits")
    return _with_repeats(opened, counts, 1.0), (assumed,)


def _with_repeats(opened: Counts, observed: Counts, unit: float) -> Counts:
    """A state never seen has no share to move, and is taken to hold buyers as long as others do.

    `unit` is the weight of the one exit that it has been given.
    """
    unseen = np.flatnonzero(observed.row_totals + observed.column_totals == 0)
    repeats = unit * (observed.total / max(observed.exits.sum(), unit) - 1)
    if len(unseen) == 0 or repeats <= 0:
        return opened
    return opened.plus(unseen, unseen, np.full(len(unseen), repeats))


def _linked(counts: Counts, totals: FloatArray, unit: float) -> Counts:
    """Send a little of each closed class's main transition through the hub.

    The hub passes on to each state just what was taken from it, so the law stays stationary.
    """
    hub, classes = counts.size - 1, classify(counts)
    law = law_by_classes(counts, totals).distribution
    real = np.flatnonzero((counts.rows < hub) & (counts.columns < hub))
    real = real[np.argsort(-counts.values[real], kind="stable")]
    numbers, first = np.unique(classes.component[counts.rows[real]], return_index=True)
    is_closed = np.isin(numbers, [classes.component[states[0]] for states in classes.closed])
    main = real[np.sort(first[is_closed])]
    moved = np.minimum(counts.values[main] / 2, unit * np.r_[len(main) - 1, np.ones(len(main) - 1)])
    sources = counts.rows[main]
    flows = law[sources] * moved / counts.row_totals[sources]

    values = np.where(
        counts.rows == hub, law[hub] * counts.frequencies * totals.sum(), counts.values
    )
    values[main] -= moved
    hubs = np.full(len(main), hub)
    return Counts.from_transitions(
        np.concatenate([counts.rows, sources, hubs]),
        np.concatenate([counts.columns, hubs, counts.columns[main]]),
        np.concatenate([values, moved, flows * totals.sum()]),
        counts.size,
    )


def rare_states(counts: Counts) -> BoolArray:
    """Those with a small share of the data, and the smallest up to a tenth. Equals stay together.

    The doubt about a large state with few exits is real, and assuming it away would be too rosy.
    """
    shares = counts.row_totals / counts.total
    ordered = np.sort(shares)
    beyond = ordered[np.cumsum(ordered) > _RARE_TOGETHER][0]
    return np.asarray((shares <= _RARE_ALONE) | (shares < beyond * (1 - 1e-9)))


def firm_up(counts: Counts, wanted: FloatArray, size: int) -> Smoothed:
    """Multiply rows until each state, and each tight group, has the exits `wanted` for it."""
    factors = np.maximum(wanted / np.where(counts.exits > 0, counts.exits, np.inf), 1)
    for _ in range(_ROUNDS_OF_GROUPS):
        groups = tight_groups(_times(counts, factors), wanted.max() / 2)
        needed = groups.reduce(np.minimum, wanted) if len(groups) else np.zeros(0)
        short = np.flatnonzero((groups.exits > 0) & (groups.exits < needed / 2))
        if len(short) == 0:
            break
        more = np.ones(counts.size)
        for index in short.tolist():
            members = groups.members(index)
            more[members] = np.maximum(more[members], needed[index] / groups.exits[index])
        factors *= more
    if factors.max() == 1:
        return counts, ()
    added = (factors - 1) * counts.row_totals
    return _times(counts, factors), _assumed(np.flatnonzero(added[:size]), added, "few_exits")


def _times(counts: Counts, factors: FloatArray) -> Counts:
    return Counts(counts.starts, counts.columns, counts.values * factors[counts.rows])


def _assumed(states: IntArray, added: FloatArray, reason: Reason) -> tuple[Assumption, ...]:
    assumed = Assumption(tuple(states.tolist()), float(added[states].sum()), reason)
    return (assumed,) if len(states) else ()
