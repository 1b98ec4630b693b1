"""The days that a log covers, what each of its dates stands for, and when the shop was open.

A pace is sales divided by time, and calendar days are a poor measure of time: a Saturday may sell
twice what a Monday does, and a missing month sells nothing. So time is measured as *exposure*, in
average days. A closed weekday has none and a busy one more than 1, so that any whole week has 7.
A *gap* is a week or more without a trip where many were due, and has no exposure either.

A log that is dated by the week or month has *periods*. All of a period's sales and all of its
exposure are put on its middle day, so that nothing is invented about the days within it.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.errors import InputError

Totals: TypeAlias = Literal["day", "week", "month"]

WEEK, QUARTER, YEAR = 7, 91, 364
"""Whole weeks, so that last year's horizon has the same weekdays."""
MONTH = 4 * WEEK
LONGEST_HORIZON = 1.1
"""As a multiple of the log's length. It is a little over 1 because an export of six weeks may well
lack its first or last day."""
_MOST_DAYS = 30 * YEAR
"""Times that span more are no days of one shop, and every category would hold a row that long."""
_TRIPS_MISSED = 7
"""A shop was shut if a silence missed so many trips, which chance does once in a thousand times
(e^−7). A silence that could have begun on any day needs twice as many. Fewer takes a slow trade
for a closed one, and more counts a missing month as a bad one."""
_TRIPS_ON_A_COARSE_DATE = 3
"""Dates a week or more apart stand for whole weeks or months only if they typically have so many
trips. Otherwise they are the days of a slow trade."""
_PART_DONE = 2.5
"""The last period is taken as unfinished if it fell by this many times the usual step between two
periods. A lower value discards real bad months, and a higher one takes an export of the 20th for a
fall."""


@dataclass(frozen=True)
class Calendar:
    """The days from `start` up to `end`. The categories of a store share one."""

    start: int
    end: int
    dates: int
    """How many of them have a sale."""
    periods: tuple[tuple[int, int], ...] = ()
    """If the log is dated by the week or month, the first day of each and the day after it."""
    totals: bool = False
    """Whether the log's entries are totals, and not trips."""
    part_done: bool = False
    """Whether an unfinished period or a few late trips follow `end`, and are left out."""

    @classmethod
    def of(
        cls, times: FloatArray, money: FloatArray | None, totals: Totals | None = None
    ) -> "Calendar":
        """From the time of each trip or line, in any order, and its money if that is known.

        The last date lasts until the next one would have come, so closed days after it count.
        """
        if totals not in (None, *get_args(Totals)):
            raise InputError(f"totals is one of {get_args(Totals)}, not {totals!r}.", "totals")
        if len(times) == 0:
            raise InputError("Give at least one purchase, with its time and money.", "histories")
        dates, trips = np.unique_counts(np.floor(times))
        if dates[-1] - dates[0] > _MOST_DAYS or np.abs(dates).max() > 2**40:
            raise InputError(
                f"The times run from {dates[0]:g} to {dates[-1]:g}, and a review takes up to "
                f"{_MOST_DAYS // YEAR} years. Give dates, or numbers that count days.",
                "histories",
            )
        days = dates.astype(np.int64)
        start = int(days[0])
        step = int(np.median(np.diff(days))) if len(days) > 1 else 1
        coarse = step >= WEEK and np.median(trips) >= _TRIPS_ON_A_COARSE_DATE
        if totals in ("week", "month") or (coarse and not totals):
            periods = _periods(days, WEEK if totals == "week" else step, totals == "month")
            whole = cls(periods[0][0], periods[-1][1], len(days), periods, bool(totals))
            return whole._finished(whole.by_day(times, money))
        count = _without_late_trips(days, trips)
        closed, last = (
            _closed(np.bincount(days[:count] - start, trips[:count])),
            int(days[count - 1]),
        )
        end = last + 1
        while closed[(end - start) % WEEK]:
            end += 1
        end = min([end if closed.any() else last + step, *days[count:].tolist()])
        return cls(start, end, count, (), bool(totals), part_done=count < len(days))

    @property
    def length(self) -> int:
        """How many days there are."""
        return self.end - self.start

    def days_of(self, times: FloatArray) -> IntArray:
        """Counted from `start`. The trips of an unfinished period come after the last day."""
        days = np.floor(times).astype(np.int64)
        if self.periods:
            firsts, ends = np.array(self.periods).T
            middles = ((firsts + ends) // 2)[np.searchsorted(firsts, days, side="right") - 1]
            days = np.where(days < self.end, middles, days)
        return days - self.start

    def by_day(self, times: FloatArray, money: FloatArray | None = None) -> FloatArray:
        """The trips on each day, or their `money`."""
        sums = np.bincount(self.days_of(times), money, self.length)
        return sums[: self.length].astype(np.float64)

    def covered(self, trips: FloatArray) -> FloatArray:
        """The days that each day stands for: 1, or 0 in a gap, or the length of its period."""
        if not self.periods:
            return np.where(_gaps(trips), 0.0, 1.0)
        firsts, ends = np.array(self.periods).T - self.start
        return np.bincount((firsts + ends) // 2, ends - firsts, self.length).astype(np.float64)

    def spread(self, by_day: FloatArray) -> FloatArray:
        """With each period's sum shared evenly among its days."""
        even = by_day.copy()
        for first, end in self.periods:
            own = even[first - self.start : end - self.start]
            own[:] = own.mean()
        return even

    def gaps(self, trips: FloatArray) -> BoolArray:
        """The days on which the shop was shut, or that the log lacks."""
        return np.asarray(self.spread(self.covered(trips)) == 0)

    def since(self, first_trip: float, trips: int) -> "Calendar":
        """That of a category with so many `trips`, if it clearly began later than its store."""
        periods = tuple(each for each in self.periods if each[1] > first_trip)
        start = periods[0][0] if periods else int(first_trip // 1)
        missed = (start - self.start) * trips / max(self.end - start, 1)
        late = missed > _TRIPS_MISSED and start < self.end
        return replace(self, start=start, periods=periods) if late else self

    def _finished(self, by_day: FloatArray) -> "Calendar":
        """Without the last period, if that sold too little to have been a whole one."""
        covered = self.covered(by_day)
        paces = np.log(np.maximum(by_day[covered > 0] / covered[covered > 0], 1e-200))
        steps = np.diff(paces)
        if len(steps) < 2:
            return self
        # After a peak, a return to the pace before it is a steep fall too.
        fall = min(paces[-2], np.median(paces[-5:-1])) - paces[-1]
        usual = np.median(np.abs(steps[:-1])) / 0.6745  # as a normal law's standard deviation
        if fall < np.clip(_PART_DONE * usual, np.log(WEEK / (WEEK - 1)), np.log(2)):
            return self
        return replace(self, end=self.periods[-2][1], periods=self.periods[:-1], part_done=True)


def stretches(marked: BoolArray) -> list[tuple[int, int]]:
    """The first day of each run of marked days, and the day after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def weekday_exposures(trips: FloatArray, covered: FloatArray) -> FloatArray:
    """The exposure of each weekday, starting with that of the log's first day. They add up to 7.

    Each weekday gets as many pseudo-trips as it takes to show that a shop is shut, which keeps
    those of a thin log from differing by luck.
    """
    weekdays = np.arange(len(trips)) % WEEK
    seen, dates = np.bincount(weekdays, trips, WEEK), np.bincount(weekdays, covered, WEEK)
    if dates.min() < 2 or covered.max() > 1:
        return np.ones(WEEK)
    rates = (seen + _TRIPS_MISSED) / (dates * seen.sum() / dates.sum() + _TRIPS_MISSED)
    rates[_closed(trips)] = 0
    return np.asarray(WEEK * rates / rates.sum())


def _periods(dates: IntArray, step: int, months: bool) -> tuple[tuple[int, int], ...]:
    """A date begins a period that lasts until the next date, unless some are missing between.

    Declared months are those of the calendar, so their dates may be any of their days.
    """
    if months:
        each = np.unique(dates.astype("datetime64[D]").astype("datetime64[M]"))
        firsts, ends = ((each + more).astype("datetime64[D]").astype(np.int64) for more in (0, 1))
    else:
        lengths = np.append(np.diff(dates), step)
        firsts, ends = dates, dates + np.where(lengths < 1.5 * step, lengths, step)
    return tuple(zip(firsts.tolist(), ends.tolist(), strict=True))


def _without_late_trips(days: IntArray, trips: IntArray) -> int:
    """How many of the dates count. A handful of trips after a silence that missed many are dated
    ahead, as a delivery may be. Counted, they would make that silence the shop's latest pace."""
    later, so_far = np.cumsum(trips[::-1])[::-1], np.append(0, np.cumsum(trips))
    for at in np.flatnonzero(later[1:] <= _TRIPS_MISSED).tolist():
        month = so_far[at + 1] - so_far[np.searchsorted(days, days[at] - MONTH, side="right")]
        usual = np.diff(days[max(at - MONTH, 0) : at + 1]).max(initial=1)  # such as a weekend
        if month / MONTH * (days[at + 1] - days[at] - usual) > 2 * _TRIPS_MISSED:
            return int(at + 1)
    return len(days)


def _gaps(trips: FloatArray) -> BoolArray:
    """A silence is judged by the pace of the slower of the month before it and the month after."""
    gaps, busy = np.zeros(len(trips), dtype=np.bool_), np.flatnonzero(trips)
    long = np.flatnonzero(np.diff(busy) > WEEK)
    if len(long):
        first, end, so_far = busy[long] + 1, busy[long + 1], np.append(0, np.cumsum(trips))
        since, until = np.maximum(first - MONTH, 0), np.minimum(end + MONTH, len(trips))
        before = (so_far[first] - so_far[since]) / np.maximum(first - since, WEEK)
        after = (so_far[until] - so_far[end]) / np.maximum(until - end, WEEK)
        # Lone trips far apart are a slow trade, however long the wait between them.
        pace = np.minimum(before, after)
        missed = (pace * (end - first) > 2 * _TRIPS_MISSED) & (pace * MONTH > _TRIPS_MISSED)
        for since_day, until_day in zip(first[missed], end[missed], strict=True):
            gaps[since_day:until_day] = True
    return gaps


def _closed(trips: FloatArray | IntArray) -> BoolArray:
    """The weekdays with no trip, in a log that is long and busy enough for that to mean closed."""
    by_weekday = np.bincount(np.arange(len(trips)) % WEEK, trips, WEEK)
    return np.asarray(
        (by_weekday == 0) & (len(trips) > WEEK and trips.sum() > WEEK * _TRIPS_MISSED)
    )
