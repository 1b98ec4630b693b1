"""Which states lead to which: communicating classes, and those that are never left."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csgraph

from solver_core.arrays import IntArray
from solver_core.chains.counts import Counts
from solver_core.compiled import kernel


@dataclass(frozen=True, eq=False)
class Classes:
    """`component[i]` numbers the communicating class of state `i`.

    `closed` lists the states of each class with no way out, ordered by first state. A state with
    an empty row is a closed class of its own.
    """

    component: IntArray
    count: int
    closed: list[IntArray]

    @property
    def irreducible(self) -> bool:
        """Whether every state leads to every other."""
        return self.count == 1


_KNOWN: WeakKeyDictionary[Counts, Classes] = WeakKeyDictionary()


def classify(counts: Counts) -> Classes:
    """The communicating classes of the observed transitions, found once for each `Counts`."""
    if counts not in _KNOWN:
        _KNOWN[counts] = _find_classes(counts)
    return _KNOWN[counts]


def _find_classes(counts: Counts) -> Classes:
    if _plainly_irreducible(counts.starts, counts.columns):
        return Classes(np.zeros(counts.size, np.int64), 1, [np.arange(counts.size)])
    count, labels = csgraph.connected_components(counts.to_sparse(), connection="strong")
    component = labels.astype(np.int64)
    sources = component[counts.rows]
    is_closed = np.ones(count, dtype=bool)
    is_closed[sources[sources != component[counts.columns]]] = False
    closed = members_of(np.where(is_closed[component], component, -1))
    return Classes(component, int(count), closed)


def members_of(group: IntArray) -> list[IntArray]:
    """The states of each numbered group, ordered by first state; −1 is in no group."""
    states = np.flatnonzero(group >= 0)
    if len(states) == 0:
        return []
    states = states[np.argsort(group[states], kind="stable")]
    edges = np.r_[0, np.flatnonzero(np.diff(group[states])) + 1, len(states)]
    order = np.argsort(states[edges[:-1]])
    spans = zip(edges[order].tolist(), edges[order + 1].tolist(), strict=True)
    return [states[first:end] for first, end in spans]


@kernel
def _plainly_irreducible(starts: IntArray, columns: IntArray) -> bool:
    """A few sweeps settle the usual case for far less than SciPy's set-up; false is "unsure"."""
    size = len(starts) - 1
    reached, returns = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    queue = np.zeros(size, np.int64)
    reached[0] = returns[0] = True
    head, found = 0, 1
    while head < found < size:
        for entry in range(starts[queue[head]], starts[queue[head] + 1]):
            if not reached[columns[entry]]:
                reached[columns[entry]] = True
                queue[found] = columns[entry]
                found += 1
        head += 1
    returning = 1
    for _ in range(6):
        for row in range(size):
            entry = starts[row]
            while not returns[row] and entry < starts[row + 1]:
                if returns[columns[entry]]:
                    returns[row] = True
                    returning += 1
                entry += 1
    return found == size and returning == size
