"""Assumed transitions, added so that thin data does not leave the worst case empty."""

from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.groups import fewest_exits, tight_groups
from solver_core.chains.structure import classify, members_of
from solver_core.errors import InputError

Reason = Literal["few_exits", "closed_group", "pseudo_count"]

_RARE_SHARE = 0.1
_MOST_DENSE_STATES = 3000
_MOST_ADDED_CELLS = 250_000
_FEWEST_PARTNERS, _MOST_PARTNERS = 4, 300


@dataclass(frozen=True)
class Assumption:
    """Transitions that were not observed, added for the sake of these states."""

    states: tuple[int, ...]
    added_transitions: float
    reason: Reason


def add_pseudo_count(counts: Counts, pseudo_count: float) -> tuple[Counts, list[Assumption]]:
    """Add the same amount to every cell."""
    if counts.size > _MOST_DENSE_STATES:
        raise InputError(
            f"A pseudo-count for every cell works on up to {_MOST_DENSE_STATES:,} states; "
            'use smoothing "auto", which keeps the data sparse.',
            "smoothing",
        )
    assumed = Assumption(tuple(range(counts.size)), pseudo_count * counts.size**2, "pseudo_count")
    return Counts.from_matrix(counts.to_sparse().toarray() + pseudo_count), [assumed]


def add_missing_exits(counts: Counts, budget: float) -> tuple[Counts, list[Assumption]]:
    """Top up to `budget` the exits of states, then of groups, that are rare or are never left.

    With that many exits, the whole budget lengthens a stay about sixfold and no more. A large state
    with a few exits is left alone: the doubt about it is real, and assuming it away would make the
    bound too rosy.
    """
    wanted = max(budget, 1e-3 * float(counts.values.min()))
    if fewest_exits(counts) >= wanted:
        return counts, []
    shares = (counts.row_totals + counts.column_totals) / (2 * counts.total)
    needed = np.where(shares > 0.5, np.minimum(wanted, (1 - shares) * counts.total), wanted)
    short = np.flatnonzero(counts.exits < needed)
    short = short[_to_mend(shares[short], counts.exits[short], _RARE_SHARE)]
    assumptions: list[Assumption] = []
    if len(short) > 0:
        singles = list(short[:, None])
        counts, assumptions = _open_up(counts, singles, needed[short], shares, "few_exits")
    allowance = _RARE_SHARE
    while groups := _seldom_left(counts, shares, wanted, allowance):
        needed = np.full(len(groups), wanted)
        counts, more = _open_up(counts, groups, needed, shares, "closed_group")
        assumptions += more
        allowance -= float(shares[np.concatenate(groups)].sum())
    return counts, assumptions


def _to_mend(shares: FloatArray, exits: FloatArray, allowance: float) -> BoolArray:
    """Those never left, and the smallest others up to a total share. Equals stay together."""
    ordered = np.sort(shares[exits > 0])
    beyond = ordered[np.cumsum(ordered) > allowance]
    largest = float(beyond[0]) * (1 - 1e-9) if len(beyond) else np.inf
    return np.asarray((exits == 0) | (shares < largest))


def _seldom_left(
    counts: Counts, shares: FloatArray, wanted: float, allowance: float
) -> list[IntArray]:
    """Disjoint groups to mend, of at most half the data and with under half the wanted exits."""
    classes = classify(counts)
    candidates: list[tuple[float, IntArray]] = []
    if not classes.irreducible:
        exits = _crossings(counts, classes.component, classes.count)[0][classes.component]
        for states in members_of(np.where(exits < wanted / 2, classes.component, -1)):
            candidates.append((exits[states[0]], states))
    tight = tight_groups(counts, wanted / 2)
    candidates += [(tight.exits[index], tight.members(index)) for index in range(len(tight))]
    taken = np.zeros(counts.size, dtype=bool)
    groups, sizes, departures = [], [], []
    for leaving, states in sorted(candidates, key=lambda found: (found[0], len(found[1]))):
        share = float(shares[states].sum())
        if share <= (0.5 + 1e-9 if leaving == 0 else allowance) and not taken[states].any():
            taken[states] = True
            groups.append(np.sort(states))
            sizes.append(share)
            departures.append(leaving)
    return list(compress(groups, _to_mend(np.array(sizes), np.array(departures), allowance)))


def _open_up(
    counts: Counts, groups: list[IntArray], needed: FloatArray, shares: FloatArray, reason: Reason
) -> tuple[Counts, list[Assumption]]:
    """Top each group's exits up, spread over the other states by their overall shares.

    Each assumed exit ends a stay of the usual length, so it comes with repeats. The group also gets
    the entries that keep its long-run share where the data has it.
    """
    states = np.concatenate(groups)
    group = np.full(counts.size, -1)
    group[states] = np.repeat(np.arange(len(groups)), [len(members) for members in groups])
    own = group[states]
    weights = shares[states] + 1e-300
    weights /= np.bincount(own, weights)[own]
    sources, partners, parts = _partners(states, group, shares, len(counts.values))
    parts *= weights[sources]
    owner = own[sources]

    visits = np.bincount(own, counts.row_totals[states])
    added_exits = np.maximum(needed - _crossings(counts, group, len(groups))[0], 0)
    switches = float(counts.exits.sum())
    added_repeats = added_exits * max(counts.total - switches, 0) / (switches + added_exits.max())
    counts = counts.plus(
        np.r_[states[sources], states],
        np.r_[partners, states],
        np.r_[parts * added_exits[owner], weights * added_repeats[own]],
    )
    exits, entries = _crossings(counts, group, len(groups))
    balancing = exits * visits / np.maximum(visits + added_exits + added_repeats, 1e-300) - entries
    added_entries = np.clip(balancing, 0, added_exits)
    if (added_entries > 1e-9 * added_exits).any():
        counts = counts.plus(partners, states[sources], parts * added_entries[owner])
    added = (added_exits + added_repeats + added_entries).tolist()
    return counts, [
        Assumption(tuple(members.tolist()), amount, reason)
        for members, amount in zip(groups, added, strict=True)
    ]


def _partners(
    states: IntArray, group: IntArray, shares: FloatArray, stored: int
) -> tuple[IntArray, IntArray, FloatArray]:
    """For each place in `states`, the states outside its group and their parts, which sum to 1.

    Where that would be too many cells, each gets a few partners, evenly drawn by share.
    """
    seen = np.flatnonzero(shares)
    affordable = max(_MOST_ADDED_CELLS, stored) // len(states)
    width = min(max(affordable, _FEWEST_PARTNERS), _MOST_PARTNERS)
    if len(seen) <= width:
        partners = np.broadcast_to(seen, (len(states), len(seen)))
        parts = shares[partners]
    else:
        offsets = np.random.default_rng(0).random((len(states), 1))
        partners = seen[
            np.searchsorted(np.cumsum(shares[seen])[:-1], (np.arange(width) + offsets) / width)
        ]
        parts = np.ones(partners.shape)
    parts = np.where(group[partners] == group[states, None], 0.0, parts)
    parts /= np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    places, columns = np.nonzero(parts)
    return places, partners[places, columns], parts[places, columns]


def _crossings(counts: Counts, group: IntArray, size: int) -> tuple[FloatArray, FloatArray]:
    """The exits from, and the entries into, each numbered group; −1 is in no group."""
    source, target = group[counts.rows], group[counts.columns]
    crossing: BoolArray = source != target
    values = counts.values[crossing]
    exits, entries = (
        np.bincount(end[crossing] + 1, values, size + 1)[1:].astype(np.float64)
        for end in (source, target)
    )
    return exits, entries
