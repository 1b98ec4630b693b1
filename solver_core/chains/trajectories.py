"""Each customer's states in order, and the transitions within them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.errors import InputError

GAP = -1
"""A place in a trajectory that no transition crosses."""
Table: TypeAlias = "sparse.csr_array[np.float64]"


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Customer `c` visited `states[starts[c]:starts[c + 1]]`, in that order.

    States are numbered from 0 to `size` − 1, and −1 is a gap. `times`, where known, holds one
    number for each entry of `states`, on a scale that all customers share.

    An entry may stand for a shopping trip. `baskets` and `spend` then have a row for each entry
    and a column for each state: that brand's share of the trip's units, and the money paid for
    it. The entry's own state is one brand drawn by those shares.
    """

    states: IntArray
    starts: IntArray
    size: int
    times: FloatArray | None = None
    baskets: "Table | None" = None
    """None where every entry is a purchase of its own state alone."""
    spend: "Table | None" = None

    @classmethod
    def from_lists(
        cls, trajectories: Iterable[Iterable[int | None]], size: int | None = None
    ) -> "Trajectories":
        """Take one sequence of state numbers a customer, with `None` for a gap."""
        states: list[int] = []
        starts = [0]
        for customer, trajectory in enumerate(trajectories):
            for step, state in enumerate(trajectory):
                if state is not None and not (
                    isinstance(state, int | np.integer) and 0 <= state < (size or np.inf)
                ):
                    raise InputError(
                        f"trajectories[{customer}][{step}] is {state!r}; number the states from 0"
                        f"{f' to {size - 1}' if size else ''}, and write None for a gap.",
                        "trajectories",
                        customer,
                        step,
                    )
                states.append(GAP if state is None else state)
            starts.append(len(states))
        size = size or int(max(states, default=0)) + 1
        return cls(np.array(states, dtype=np.int64), np.array(starts, dtype=np.int64), size)

    @property
    def customer_count(self) -> int:
        """The number of trajectories, with or without a transition."""
        return len(self.starts) - 1

    @cached_property
    def customers(self) -> IntArray:
        """The customer of each entry of `states`."""
        return np.repeat(np.arange(self.customer_count), np.diff(self.starts))

    @cached_property
    def departures(self) -> IntArray:
        """The places `p` at which `states[p]` to `states[p + 1]` is a transition."""
        present = self.states != GAP
        same_customer = self.customers[:-1] == self.customers[1:]
        return np.flatnonzero(present[:-1] & present[1:] & same_customer)

    @cached_property
    def transitions_by_customer(self) -> IntArray:
        """How many transitions each customer gave."""
        return np.bincount(self.customers[self.departures], minlength=self.customer_count)

    @cached_property
    def purchases(self) -> Table:
        """How often each customer (row) was in each state (column)."""
        present = self.states != GAP
        places = self.customers[present], self.states[present]
        shape = self.customer_count, self.size
        return sparse.csr_array((np.ones(len(places[0])), places), shape=shape)

    @property
    def buyer_count(self) -> int:
        """The number of trajectories that hold a purchase."""
        return int(np.count_nonzero(np.diff(self.purchases.indptr)))

    @cached_property
    def counts(self) -> Counts:
        """All customers' transitions, pooled."""
        places = self.departures
        return Counts.from_transitions(
            self.states[places], self.states[places + 1], np.ones(len(places)), self.size
        )

    def take(self, customers: ArrayLike) -> "Trajectories":
        """The trajectories of the customers with these numbers, repeats included."""
        chosen = np.asarray(customers, dtype=np.int64)
        lengths = np.diff(self.starts)[chosen]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        places = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)
        return self.at(places, starts)

    def at(self, places: IntArray, starts: IntArray) -> "Trajectories":
        """The entries at these places, divided among customers by new `starts`."""
        times = None if self.times is None else self.times[places]
        tables = (None if table is None else table[places] for table in (self.baskets, self.spend))
        return Trajectories(self.states[places], starts, self.size, times, *tables)

    def only(self, kept: BoolArray) -> "Trajectories":
        """The entries that are marked, with no gap for the others. Every customer stays."""
        return self.at(np.flatnonzero(kept), np.append(0, np.cumsum(kept))[self.starts])

    def occurring(self) -> BoolArray:
        """Which states are in some entry, or in its basket."""
        found = visits(self) > 0
        for table in (self.baskets, self.spend):
            if table is not None:
                found[table.indices] = True
        return found

    def renumbered(self, moves: IntArray, size: int) -> "Trajectories":
        """With each `occurring` state `i` as state `moves[i]` of `size`."""

        def moved(table: Table) -> Table:
            parts = table.data, moves[table.indices], table.indptr
            return sparse.csr_array(parts, (len(self.states), size), copy=True)

        tables = (None if table is None else moved(table) for table in (self.baskets, self.spend))
        states = np.append(moves, GAP)[self.states]
        return Trajectories(states, self.starts, size, self.times, *tables)


Data: TypeAlias = (
    "Counts | Trajectories | ArrayLike | Sequence[Sequence[float]] | sparse.sparray[Any, Any]"
    " | sparse.spmatrix[Any]"
)
"""What the solving functions take as data: a dense or sparse count matrix, or trajectories."""


def as_counts(data: Data) -> Counts:
    """The checked counts in any form of data."""
    if isinstance(data, Trajectories):
        return data.counts
    return data if isinstance(data, Counts) else Counts.from_matrix(data)


def visits(data: Counts | Trajectories) -> FloatArray:
    """The purchases of each state. Counts show only those that another one followed."""
    if isinstance(data, Counts):
        return data.row_totals
    return np.bincount(data.states + 1, minlength=data.size + 1)[1:].astype(np.float64)


def transition_count(data: Counts | Trajectories) -> float:
    """The pairs of consecutive purchases, of which trajectories may have none."""
    return data.total if isinstance(data, Counts) else float(len(data.departures))
