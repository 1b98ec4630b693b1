"""A dated log of shopping trips (`Sales`), and the same log added up by day and brand (`Ledger`).

The forecast and the bounds read only the ledger. `Ledger.before` cuts it off at an earlier day,
which is how the tuning and the track record are kept from seeing what came later. The trips
themselves are needed only for the switches between brands and for the paper's worst case.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.trajectories import GAP, Trajectories
from solver_core.checks import as_vector
from solver_core.errors import InputError
from solver_core.review.opening import Span, gaps_in

Sparse: TypeAlias = "sparse.csr_array[np.float64]"

_SMALLEST_MONEY, _LARGEST_MONEY = 1e-100, 1e100
"""Beyond these, the squares behind a margin would vanish or overflow."""
_NEGLIGIBLE = 1e-30
"""A day's money under this share of the largest counts as 0, for the same reason."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """An entry for each brand and day with a purchase, by rising day. The first day is 0."""

    days: IntArray
    brands: IntArray
    purchases: FloatArray
    money: FloatArray
    size: int
    trips: FloatArray
    """The number of trips on every day of the log, also on the days that have no entry."""

    @property
    def length(self) -> int:
        """The days covered."""
        return len(self.trips)

    def before(self, day: int) -> "Ledger":
        """What was known on the morning of that day."""
        known = slice(int(np.searchsorted(self.days, day)))
        entries = self.days[known], self.brands[known], self.purchases[known], self.money[known]
        return Ledger(*entries, self.size, self.trips[:day])

    def by_brand(self, entries: FloatArray) -> FloatArray:
        """Add up, for each brand, an array that has a number for each entry."""
        return np.bincount(self.brands, entries, self.size).astype(np.float64, copy=False)

    def by_day(self, entries: FloatArray) -> FloatArray:
        """Add up, for each day, an array that has a number for each entry."""
        return np.bincount(self.days, entries, self.length).astype(np.float64, copy=False)

    def sold(self, first: int, end: int) -> FloatArray:
        """Each brand's money from one day up to another."""
        within = slice(*np.searchsorted(self.days, [first, end]))
        return np.bincount(self.brands[within], self.money[within], self.size).astype(np.float64)

    @cached_property
    def totals(self) -> FloatArray:
        """Each brand's money."""
        return self.by_brand(self.money)

    @cached_property
    def counts(self) -> FloatArray:
        """Each brand's purchases."""
        return self.by_brand(self.purchases)

    @cached_property
    def usual_spend(self) -> FloatArray:
        """Each brand's mean money on a trip that has it."""
        return self.totals / np.maximum(self.counts, 1)


@dataclass(frozen=True, eq=False)
class Sales:
    """The trips of `histories`, without its `GAP` markers, and the money paid on each."""

    histories: Trajectories
    times: FloatArray
    money: Sparse
    """Trips × brands. A brand in the basket has an entry, even if it is 0."""
    span: Span
    margins: FloatArray | None = None
    """Where `money` is profit, its share of each brand's sales."""

    @classmethod
    def check(cls, histories: Trajectories, spend: Any) -> "Sales":
        """Check the arguments of a public function."""
        trips, times = dated_trips(histories)
        states, size = histories.states[trips], histories.size
        if sparse.issparse(spend) or np.ndim(spend) == 2:
            money = sparse.csr_array(spend, dtype=np.float64)
            if money.shape != (len(histories.states), size):
                raise InputError(
                    f"spend has shape {money.shape}; give a row for each of the "
                    f"{len(histories.states):,} purchases and a column for each of the "
                    f"{size:,} brands, or one price a brand.",
                    "spend",
                )
            money = money if len(trips) == len(histories.states) else money[trips]
        else:
            rows = as_vector(spend, size, "spend")[states], states, np.arange(len(trips) + 1)
            money = sparse.csr_array(rows, shape=(len(trips), size))
        if not ((money.data >= 0) & (money.data <= _LARGEST_MONEY)).all():
            raise InputError("spend must be from 0 to 1e100. Leave returns out.", "spend")
        if not money.data.any():
            raise InputError("Nothing was paid on any trip, so there is nothing to keep.", "spend")
        if money.data.max() < _SMALLEST_MONEY:
            raise InputError(
                f"No purchase is worth even {_SMALLEST_MONEY:g}. Give the money in a smaller unit.",
                "spend",
            )
        lengths = np.bincount(histories.customers[trips])
        starts = np.append(0, np.cumsum(lengths[lengths > 0]))
        return cls(Trajectories(states, starts, size, times), times, money, Span.of(times))

    def as_profit(self, margins: FloatArray) -> "Sales":
        """The same trips, with each brand's money multiplied by its margin."""
        money = self.money.copy()
        money.data *= margins[money.indices]
        if money.data.max() < _SMALLEST_MONEY:
            raise InputError(
                "No brand that sold has a margin clearly above 0. Give shares such as 0.25.",
                "margins",
            )
        return replace(self, money=money, margins=margins)

    @cached_property
    def days(self) -> IntArray:
        """Each trip's day, from 0."""
        return self.span.days_of(self.times)

    @cached_property
    def gaps(self) -> BoolArray:
        """The days that are missing from the log."""
        return gaps_in(self.ledger.trips)

    @cached_property
    def trip_of_entry(self) -> IntArray:
        """For each number in `money.data`, the trip that it belongs to."""
        return np.repeat(np.arange(len(self.times)), np.diff(self.money.indptr))

    @cached_property
    def ledger(self) -> Ledger:
        """The whole log, added up by day and brand."""
        size = self.histories.size
        keys = self.days[self.trip_of_entry] * size + self.money.indices
        cells, cell = np.unique(keys, return_inverse=True)
        purchases = np.bincount(cell).astype(np.float64)
        money = np.bincount(cell, self.money.data).astype(np.float64)
        money[money < _NEGLIGIBLE * money.max()] = 0
        trips = np.bincount(self.days, minlength=self.span.length).astype(np.float64)
        return Ledger(cells // size, cells % size, purchases, money, size, trips)


def dated_trips(histories: Trajectories) -> tuple[IntArray, FloatArray]:
    """The places in `histories` that are no gap, and their times."""
    if not isinstance(histories, Trajectories) or histories.times is None:
        raise InputError(
            "A range review needs each purchase's date, to measure how sales drift. Give "
            "Trajectories whose times count days.",
            "histories",
        )
    trips = np.flatnonzero(histories.states != GAP)
    times = np.asarray(histories.times, dtype=np.float64)[trips]
    if len(trips) == 0 or not np.isfinite(times).all():
        raise InputError("Give at least one purchase, and a finite time for each.", "histories")
    return trips, times
