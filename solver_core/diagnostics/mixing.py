"""How a chain forgets where it started: periods, and the mixing time.

With each state's depth from one root of its class, every cycle's length is the sum of
`depth_i + 1 − depth_j` over its transitions, so the period is the greatest common divisor of those.
The mixing time is the least `t` at which every row of `P^t` is near the long-run shares. It is
exact by repeated squaring on a small chain. On a large one a few starts are followed, and that
gives a lower bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.structure import Classes
from solver_core.control import Control

_MIXED = 0.25
"""The total variation distance from the long-run shares at which a chain counts as mixed."""
_MOST_STATES_SQUARED = 500
"""Trades an exact answer against time and memory, since every dense square is kept."""
_MOST_DOUBLINGS = 50
"""A chain that has not mixed in 10¹⁵ steps is reported as needing at least that many."""
_PROBED_STARTS, _PROBING_WORK = 4, 1e9
"""Transitions followed over all starts: a second or so. More could only raise the lower bound."""


@dataclass(frozen=True)
class Mixing:
    """The steps after which every start is within 0.25 of the long-run shares."""

    steps: int
    exact: bool
    """If false, the chain needs at least this many."""


def periods(counts: Counts, classes: Classes) -> IntArray:
    """For each class, the greatest common divisor of its cycles' lengths; 0 if it has none."""
    component = classes.component
    inside = component[counts.rows] == component[counts.columns]
    sources, targets = counts.rows[inside], counts.columns[inside]
    graph = sparse.csr_array((np.ones(len(sources)), (sources, targets)), (counts.size,) * 2)
    roots = np.unique(component, return_index=True)[1]
    depth = csgraph.dijkstra(graph, indices=roots, min_only=True).astype(np.int64)
    found = np.zeros(classes.count, np.int64)
    np.gcd.at(found, component[sources], depth[sources] + 1 - depth[targets])
    return found


def period_with_restarts(counts: Counts) -> int:
    """The period when every state leads to one with no observed successor, as in `mixing_time`.

    A restart can land on either end of a transition between two states that have successors,
    which makes two cycles one step apart. With no such transition, every cycle is even.
    """
    return 1 if counts.row_totals[counts.columns].any() else 2


def mixing_time(counts: Counts, law: FloatArray, control: Control) -> Mixing:
    """For the estimated chain, whose stationary `law` must be unique and attract every start.

    As in that law, a state with no observed successor is followed by the overall shares.
    """
    rows = sparse.csr_array(
        (counts.frequencies, counts.columns, counts.starts), shape=(counts.size,) * 2
    )
    stuck, shares = counts.row_totals == 0, counts.row_totals / counts.total
    if counts.size <= _MOST_STATES_SQUARED:
        return _by_squaring(rows.toarray() + np.outer(stuck, shares), law)

    # Follow a few starts alone, spread from the rarest state to the commonest.
    ranks = np.linspace(0, counts.size - 1, _PROBED_STARTS).astype(np.int64)
    laws = np.zeros((counts.size, _PROBED_STARTS))
    laws[np.argsort(law, kind="stable")[ranks], np.arange(_PROBED_STARTS)] = 1
    forward = rows.T.tocsr()
    most_steps = _PROBING_WORK / (_PROBED_STARTS * (rows.nnz + 10 * counts.size))
    steps = 0
    while not _mixed(laws.T, law) and steps < most_steps and not control.expired():
        laws = forward @ laws + np.outer(shares, laws[stuck].sum(axis=0))
        steps += 1
    return Mixing(steps, exact=False)


def _by_squaring(matrix: FloatArray, law: FloatArray) -> Mixing:
    """The distance never grows with the steps, so the answer's binary digits come one by one."""
    laws = np.eye(len(law))
    if _mixed(laws, law):
        return Mixing(0, exact=True)
    powers = [matrix]
    while not _mixed(powers[-1], law):
        if len(powers) > _MOST_DOUBLINGS:
            return Mixing(2**_MOST_DOUBLINGS, exact=False)
        square = powers[-1] @ powers[-1]
        powers.append(square / square.sum(axis=1, keepdims=True))
    too_few = 0
    for digit in reversed(range(len(powers) - 1)):
        further = laws @ powers[digit]
        if not _mixed(further, law):
            laws, too_few = further, too_few + 2**digit
    return Mixing(too_few + 1, exact=True)


def _mixed(laws: FloatArray, law: FloatArray) -> bool:
    return bool(np.abs(laws - law).sum(axis=1).max() / 2 <= _MIXED + 1e-12)
