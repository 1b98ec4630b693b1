"""Warnings about data that cannot show what it is taken for, whatever is then solved."""

from collections.abc import Iterator

import numpy as np

from solver_core.arrays import IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.structure import classify
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Labels, Notice, name_states

_MOST_GROUPS_NAMED = 5
"""Keeps the message short."""


def trajectory_warnings(histories: Trajectories) -> Iterator[Notice]:
    """Count the trajectories that gave no transition."""
    active = int(np.count_nonzero(histories.transitions_by_customer))
    return idle_trajectories(histories, active, "each needs two states in a row")


def idle_trajectories(histories: Trajectories, active: int, cause: str) -> Iterator[Notice]:
    """The warning for all but the `active` ones, if there are any."""
    if idle := histories.customer_count - active:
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
    elif groups and len(groups[0]) > 1 and share_of(observed, groups[0]) < 0.75:
        yield Notice(
            "closed_group",
            f"Much of the data lies outside {named}, but it never leaves them once there. "
            f"{outcome}",
        )


def share_of(counts: Counts, states: IntArray) -> float:
    """The part of all transitions that start in these states."""
    return float(counts.row_totals[states].sum()) / counts.total


def looks_like_probabilities(counts: Counts) -> bool:
    """Whether each row, or the whole matrix, sums to one."""
    if counts.total > 1.02 * counts.size or counts.values.min() >= 1:
        return False
    totals = counts.row_totals[counts.row_totals > 0]
    return bool(np.abs(totals - 1).max() <= 0.02 or abs(counts.total - 1) <= 0.02)
