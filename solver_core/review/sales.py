"""A dated log of shopping trips, with the money spent on each brand."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias, cast

import numpy as np
from scipy import sparse

from solver_core.ambiguity.sample import Sample
from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray
from solver_core.chains.trajectories import GAP, Trajectories, visits
from solver_core.checks import as_vector
from solver_core.errors import InputError
from solver_core.options import Settings

Sparse: TypeAlias = "sparse.csr_array[np.float64]"


@dataclass(frozen=True, eq=False)
class Sales:
    """Trip `t` was made by `customers[t]` on `days[t]`, and stands for the brand `states[t]`.

    Trips are in order within each customer. The log covers the days from `start` up to `end`.
    """

    customers: IntArray
    states: IntArray
    days: FloatArray
    money: Sparse
    """Trips × brands. A brand in the basket has an entry, even if it is 0."""
    start: float
    end: float
    margins: FloatArray | None = None
    """Where `money` is profit, its share of each brand's sales."""

    @classmethod
    def check(cls, histories: Trajectories, spend: Any) -> "Sales":
        """Check the arguments of a public function."""
        if not isinstance(histories, Trajectories) or histories.times is None:
            raise InputError(
                "A range review needs each purchase's date, to measure how sales drift. Give "
                "Trajectories whose times count days.",
                "histories",
            )
        trips = np.flatnonzero(histories.states != GAP)
        states, days = histories.states[trips], np.asarray(histories.times, dtype=float)[trips]
        if len(trips) == 0 or not np.isfinite(days).all():
            raise InputError("Give at least one purchase, and a finite time for each.", "histories")
        if np.ptp(histories.customers[trips]) == 0:
            raise InputError("The log has one customer; a review needs many.", "histories")
        if sparse.issparse(spend) or np.ndim(spend) == 2:
            money = sparse.csr_array(spend, dtype=np.float64)
            if money.shape != (len(histories.states), histories.size):
                raise InputError(
                    f"spend has shape {money.shape}; give a row for each of the "
                    f"{len(histories.states):,} purchases and a column for each of the "
                    f"{histories.size:,} brands, or one price a brand.",
                    "spend",
                )
            money = money[trips]
        else:
            paid = as_vector(spend, histories.size, "spend")[states]
            rows = paid, states, np.arange(len(trips) + 1)
            money = sparse.csr_array(rows, shape=(len(trips), histories.size))
        if not ((money.data >= 0) & (money.data <= LARGEST_MAGNITUDE)).all():
            raise InputError("spend must be finite, and 0 or more. Leave returns out.", "spend")
        if not money.data.any():
            raise InputError("Nothing was paid on any trip, so there is nothing to keep.", "spend")
        return cls(histories.customers[trips], states, days, money, *_span(days))

    @property
    def trips(self) -> int:
        """How many trips there are."""
        return len(self.states)

    @property
    def length(self) -> float:
        """The days covered."""
        return self.end - self.start

    def between(self, start: float, end: float) -> "Sales":
        """The trips from one day up to another."""
        kept = np.flatnonzero((self.days >= start) & (self.days < end))
        parts = self.customers[kept], self.states[kept], self.days[kept], self.money[kept]
        return Sales(*parts, start, end, self.margins)

    def scaled(self, factors: FloatArray) -> "Sales":
        """The same trips, with each brand's money multiplied."""
        money = self.money.copy()
        money.data *= factors[money.indices]
        return replace(self, money=money)

    @cached_property
    def totals(self) -> FloatArray:
        """The money of each brand."""
        return np.asarray(self.money.sum(axis=0))

    @cached_property
    def baskets(self) -> Sparse:
        """1 for each brand on each trip."""
        money = self.money
        return sparse.csr_array((np.ones(money.nnz), money.indices, money.indptr), money.shape)

    @cached_property
    def histories(self) -> Trajectories:
        """The trips as a chain sees them, each standing for one brand.

        A brand that is mostly bought beside others may stand for few trips or none, which would
        each be worth a fortune. It takes trips from others, up to half of its fair share.
        """
        size, states = self.money.shape[1], self.states.copy()
        fair = np.asarray((1 / np.maximum(np.diff(self.money.indptr), 1)) @ self.baskets)
        spare = np.bincount(states, minlength=size) - np.maximum(fair // 2, 1)
        by_brand = self.baskets.tocsc()
        for brand in np.flatnonzero((spare < 0) & (self.totals > 0)).tolist():
            trips = by_brand.indices[by_brand.indptr[brand] : by_brand.indptr[brand + 1]]
            for trip in trips[np.argsort(-spare[states[trips]], kind="stable")].tolist():
                if spare[brand] < 0 < spare[states[trip]]:
                    spare[[states[trip], brand]] += [-1, 1]
                    states[trip] = brand
        lengths = np.unique_counts(self.customers).counts
        return Trajectories(states, np.append(0, np.cumsum(lengths)), size, self.days)

    @cached_property
    def values(self) -> FloatArray:
        """What a trip that stands for each brand is worth: its money over those trips."""
        trips = visits(self.histories)
        return np.divide(self.totals, trips, out=np.zeros(len(trips)), where=trips > 0)

    def by_customer(self, by_trip: Sparse) -> Sparse:
        """Add up rows by customer, in the order of `histories`."""
        ones = np.ones(self.trips), np.arange(self.trips), self.histories.starts
        return cast(Sparse, sparse.csr_array(ones) @ by_trip)

    def sample(self, settings: Settings) -> Sample:
        """The data of a selection, which knows that purchases differ in size."""
        per_value = np.divide(1, self.values, out=0 * self.values, where=self.values > 0)
        spent = self.by_customer(self.scaled(per_value).money)
        overspend = (spent - self.histories.purchases).astype(np.float64)
        return replace(Sample.of(self.histories, settings), overspend=overspend)


def _span(days: FloatArray) -> tuple[int, int]:
    """The last date lasts as long as the others do: a week, in a log that is dated by the week."""
    dates = np.unique(np.floor(days))
    step = np.median(np.diff(dates)) if len(dates) > 1 else 1
    return int(dates[0]), int(dates[-1]) + int(step)
