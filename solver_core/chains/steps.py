"""The pairs of consecutive purchases as they were observed, with no brand drawn.

Where a trip's basket holds several brands, the solver takes one of them at random. Over all draws,
a step from brand `i` to brand `j` then counts, on average, `i`'s share of the first basket times
`j`'s share of the second. Here each step counts just that, so a figure made from these steps has
the same mean as one made from a draw, and none of its noise (Rao and Blackwell).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import GAP, Table, Trajectories, visits

_MOST_PAIRS = 1e7
"""Bounds the memory. A basket so large that two of them at every step would make more pairs than
this counts for its drawn brand: one of over 31 brands among 10,000 trips, or 3 among a million."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Entry `k` is `weights[k]` of a step from `sources[k]` to `targets[k]`."""

    sources: IntArray
    targets: IntArray
    weights: FloatArray
    size: int
    customers: IntArray | None = None
    """Whose steps they are. None for counts."""
    places: IntArray | None = None
    """Where in the trajectories each begins."""

    @classmethod
    def of(cls, data: Counts | Trajectories) -> "Steps":
        """The weights add up to the number of transitions."""
        if isinstance(data, Counts):
            return cls(data.rows, data.columns, data.values, data.size)
        places = data.departures
        if data.baskets is None:
            ends = data.states[places], data.states[places + 1]
            return cls(*ends, np.ones(len(places)), data.size, data.customers[places], places)
        large = np.diff(data.baskets.indptr) > math.sqrt(_MOST_PAIRS / max(len(places), 1))
        shares = data.baskets
        if large.any():
            shares = _rows_where(~large, shares) + _rows_where(large, _drawn(data))
        sizes = np.diff(shares.indptr).astype(np.int64)
        pairs = sizes[places] * sizes[places + 1]
        places = np.repeat(places, pairs)
        within = np.arange(len(places)) - np.repeat(np.cumsum(pairs) - pairs, pairs)
        first, second = np.divmod(within, sizes[places + 1])
        first += shares.indptr[places]
        second += shares.indptr[places + 1]
        brands, weights = shares.indices.astype(np.int64), shares.data[first] * shares.data[second]
        return cls(
            brands[first], brands[second], weights, data.size, data.customers[places], places
        )

    @cached_property
    def table(self) -> Table:
        """All customers' steps, pooled: row is from, column is to. It may be empty."""
        shape = self.size, self.size
        return sparse.csr_array((self.weights, (self.sources, self.targets)), shape=shape)


def has_baskets(*parts: Counts | Trajectories) -> bool:
    """Whether the steps can differ from the transitions between the brands drawn."""
    return any(isinstance(part, Trajectories) and part.baskets is not None for part in parts)


def pooled_steps(parts: Sequence[Counts | Trajectories]) -> Table:
    """The tables of all the parts' steps, added up."""
    first, *others = (Steps.of(part).table for part in parts)
    return sum(others, first)


def basket_shares(data: Trajectories) -> Table:
    """Each entry's (row) share of each state."""
    return _drawn(data) if data.baskets is None else data.baskets


def bought(data: Counts | Trajectories) -> FloatArray:
    """As `visits`, but with a trip counting for each brand by its share of the basket."""
    if isinstance(data, Counts) or data.baskets is None:
        return visits(data)
    return np.asarray((data.states != GAP) @ data.baskets)


def _drawn(data: Trajectories) -> Table:
    places = np.flatnonzero(data.states != GAP)
    entries = np.ones(len(places)), (places, data.states[places])
    return sparse.csr_array(entries, shape=(len(data.states), data.size))


def _rows_where(kept: BoolArray, table: Table) -> Table:
    return sparse.csr_array(sparse.diags_array(kept.astype(np.float64)) @ table)
