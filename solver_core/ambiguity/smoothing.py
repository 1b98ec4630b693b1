"""Assumed transitions, added so that thin data does not leave the worst case empty."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.groups import fewest_exits, tight_groups
from solver_core.chains.structure import classify, members_of
from solver_core.errors import InputError

Reason = Literal["few_exits", "closed_group", "pseudo_count"]

_MOST_DENSE_STATES = 3000
_MOST_ADDED_CELLS = 250_000
_FEWEST_PARTNERS = 4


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
    """Give each state, then each group, that is left fewer than `budget` times the missing exits.

    With that many exits, the whole budget lengthens a stay about sixfold and no more.
    """
    wanted = max(budget, 1e-3 * float(counts.values.min()))
    if fewest_exits(counts) >= wanted:
        return counts, []
    shares = (counts.row_totals + counts.column_totals) / (2 * counts.total)
    needed = np.where(shares > 0.5, np.minimum(wanted, (1 - shares) * counts.total), wanted)
    short = np.flatnonzero(counts.exits < needed)
    assumptions: list[Assumption] = []
    if len(short) > 0:
        counts, assumptions = _open_up(
            counts, list(short[:, None]), needed[short], shares, "few_exits"
        )
    while groups := _seldom_left(counts, shares, wanted):
        needed = np.full(len(groups), wanted)
        counts, more = _open_up(counts, groups, needed, shares, "closed_group")
        assumptions += more
    return counts, assumptions


def _seldom_left(counts: Counts, shares: FloatArray, wanted: float) -> list[IntArray]:
    """Disjoint groups of at most half the data, with under half the wanted exits."""
    classes = classify(counts)
    candidates: list[tuple[float, IntArray]] = []
    if not classes.irreducible:
        exits = _crossings(counts, classes.component, classes.count)[0]
        for states in members_of(
            np.where(exits[classes.component] < wanted / 2, classes.component, -1)
        ):
            candidates.append((exits[classes.component[states[0]]], states))
    tight = tight_groups(counts, wanted / 2)
    candidates += [(tight.exits[index], tight.members(index)) for index in range(len(tight))]
    taken = np.zeros(counts.size, dtype=bool)
    groups = []
    for _, states in sorted(candidates, key=lambda candidate: (candidate[0], len(candidate[1]))):
        if shares[states].sum() <= 0.5 + 1e-9 and not taken[states].any():
            taken[states] = True
            groups.append(np.sort(states))
    return groups


def _open_up(
    counts: Counts, groups: list[IntArray], needed: FloatArray, shares: FloatArray, reason: Reason
) -> tuple[Counts, list[Assumption]]:
    """Top each group's exits up, spread over the other states by their overall shares.

    More exits alone would shorten the stays and so shrink the group's long-run share. It also gets
    the entries that keep the share where the data has it.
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
    counts = counts.plus(states[sources], partners, parts * added_exits[owner])
    exits, entries = _crossings(counts, group, len(groups))
    balancing = exits * visits / np.maximum(visits + added_exits, 1e-300) - entries
    added_entries = np.clip(balancing, 0, added_exits)
    if (added_entries > 1e-9 * added_exits).any():
        counts = counts.plus(partners, states[sources], parts * added_entries[owner])
    added = (added_exits + added_entries).tolist()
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
    width = max(max(_MOST_ADDED_CELLS, stored) // len(states), _FEWEST_PARTNERS)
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
