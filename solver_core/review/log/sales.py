"""A dated log of shopping trips (`Sales`), and the same log added up by day and brand (`Ledger`).

The forecast and the bounds read only the ledger. `Ledger.before` cuts it off at an earlier day,
which is how the track record is kept from seeing what came later. The trips themselves are needed
only for the switches between brands and for the paper's worst case.

A log of totals has no trips: a row is there whether one was sold or a thousand. So its purchases
are estimated from its money (`_one_purchase`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.trajectories import GAP, Trajectories
from solver_core.checks import as_vector
from solver_core.errors import InputError
from solver_core.review.log.calendar import QUARTER, Calendar, Totals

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
    covered: FloatArray
    """The days that each of them stands for; see `Calendar.covered`."""

    @property
    def length(self) -> int:
        """The days covered."""
        return len(self.trips)

    def before(self, day: int) -> "Ledger":
        """What was known on the morning of that day."""
        known = slice(int(np.searchsorted(self.days, day)))
        entries = self.days[known], self.brands[known], self.purchases[known], self.money[known]
        return Ledger(*entries, self.size, self.trips[:day], self.covered[:day])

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
    def clock(self) -> FloatArray:
        """The purchases before each day, and last of all those of the whole log."""
        return np.append(0, np.cumsum(self.by_day(self.purchases)))

    @cached_property
    def seen_once(self) -> float:
        """The share of the money that went to brands with a single purchase."""
        return float(self.totals[self.counts == 1].sum() / self.totals.sum())

    @cached_property
    def spend_by_money(self) -> FloatArray:
        """The mean purchase, weighted by its money. Chance gives sales this variance for a unit."""
        squares = self.by_brand(self.money**2 / self.purchases)
        return np.asarray(np.divide(squares, self.totals, out=0 * squares, where=self.totals > 0))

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
    calendar: Calendar
    groups: IntArray
    """Each brand's subcategory, by number; 0 if it has none."""
    margins: FloatArray | None
    """Where `money` is profit, its share of each brand's sales. A brand that sells below cost
    counts as earning next to nothing, so no bound leans on a gain from dropping it."""
    below_cost: FloatArray
    """What each brand has lost on a day of the last quarter, by selling below cost."""
    paid: BoolArray
    """Whether anyone ever paid for each brand. One that nobody did takes no place in a share."""

    @classmethod
    def check(
        cls,
        histories: Trajectories,
        spend: Any,
        dated: Calendar | Totals | None = None,
        subcategories: Sequence[str | None] | None = None,
        margins: FloatArray | None = None,
    ) -> "Sales":
        """Check the arguments of a public function. `dated` is the calendar of the log's store, or
        else what the log's entries are totals of."""
        trips, times, money = dated_money(histories, spend)
        states, size = histories.states[trips], histories.size
        lengths = np.bincount(histories.customers[trips])
        starts = np.append(0, np.cumsum(lengths[lengths > 0]))
        if not isinstance(dated, Calendar):
            calendar = Calendar.of(times, money.sum(axis=1), dated)
        elif times.min() < dated.start or (times.max() >= dated.end and not dated.part_done):
            raise InputError("Some of its purchases lie outside the store's days.", "histories")
        else:
            calendar = dated.since(times.min(), len(times))
        groups = numbered(subcategories, size, "subcategories")
        below_cost, totals = np.zeros(size), np.asarray(money.sum(axis=0), np.float64)
        if margins is not None:
            days = min(QUARTER, calendar.length)
            lately = (times >= calendar.end - days) & (times < calendar.end)
            below_cost = np.maximum(-margins, 0) * (1.0 * lately @ money) / days
            money, margins = money.copy(), _without_losses(margins, totals)
            money.data *= margins[money.indices]
            if money.data.max() < _SMALLEST_MONEY:
                message = (
                    "No brand that sold has a margin clearly above 0. Give shares such as 0.25."
                )
                raise InputError(message, "margins")
        own = Trajectories(states, starts, size, times)
        return cls(own, times, money, calendar, groups, margins, below_cost, totals > 0)

    @cached_property
    def days(self) -> IntArray:
        """Each trip's day, from 0."""
        return self.calendar.days_of(self.times)

    @cached_property
    def gaps(self) -> BoolArray:
        """The days that are missing from the log."""
        return self.calendar.gaps(self.ledger.trips)

    @cached_property
    def trip_of_entry(self) -> IntArray:
        """For each number in `money.data`, the trip that it belongs to."""
        return np.repeat(np.arange(len(self.times)), np.diff(self.money.indptr))

    @cached_property
    def ledger(self) -> Ledger:
        """The whole log, added up by day and brand."""
        return self.with_part_period.before(self.calendar.length)

    @cached_property
    def with_part_period(self) -> Ledger:
        """The same, with the entries of an unfinished period after its last day."""
        size, length = self.histories.size, self.calendar.length
        keys = self.days[self.trip_of_entry] * size + self.money.indices
        cells, cell = np.unique(keys, return_inverse=True)
        purchases = np.bincount(cell).astype(np.float64)
        money = np.bincount(cell, self.money.data).astype(np.float64)
        money[money < _NEGLIGIBLE * money.max()] = 0
        days, brands = np.divmod(cells, size)
        trips = self.calendar.by_day(self.times)
        if self.calendar.totals:
            purchases = np.maximum(money / _one_purchase(brands, money), 1)
            trips = np.bincount(days, purchases, length)[:length].astype(np.float64)
        return Ledger(days, brands, purchases, money, size, trips, self.calendar.covered(trips))


def _without_losses(margins: FloatArray, totals: FloatArray) -> FloatArray:
    """A brand that sells below cost gets a trace of a margin, at which it earns less the more it
    really loses. So it is forecast as any other, and the one that loses most goes first."""
    losing, found = (margins < 0) & (totals > 0), np.maximum(margins, 0)
    if losing.any():
        trace = 1 / (np.maximum(-margins[losing], 1e-4) * (totals[losing] / totals.max()) ** 2)
        found[losing] = 1e-9 * trace / trace.max()
    return found


def numbered(names: Sequence[str | None] | None, size: int, field: str) -> IntArray:
    """Each brand's group, by number; 0 if it has none."""
    names = [None] * size if names is None else names
    if len(names) != size:
        raise InputError(f"Give {size} {field}, one a brand.", field)
    numbers = {name: number for number, name in enumerate(dict.fromkeys([None, *names]))}
    return np.array([numbers[name] for name in names])


def _one_purchase(brands: IntArray, money: FloatArray) -> float:
    """The size of a purchase that would explain how totals, by rising day, differ by chance.

    Two counts differ with the variance of their sum, and the median of a squared normal is 0.455.
    Real changes make this too large, so it is no more than the smaller totals themselves.
    """
    order, paid = np.argsort(brands, kind="stable"), money[money > 0]
    first, second = money[order[:-1]], money[order[1:]]
    pairs = (np.diff(brands[order]) == 0) & (first + second > 0)
    steps = (first - second)[pairs] ** 2 / (first + second)[pairs]
    small = float(np.quantile(paid, 0.05))
    size = min(float(np.median(steps)) / 0.455, small) if len(steps) else small
    return max(size, 1e-4 * float(paid.mean()))


def dated_money(histories: Trajectories, spend: Any) -> tuple[IntArray, FloatArray, Sparse]:
    """The places in `histories` that are no gap, their times, and their money by brand."""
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
    return trips, times, money
