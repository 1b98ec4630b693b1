"""When the shop was open: the days that a log covers, its weekly rhythm, and its gaps.

A pace is sales divided by time, and calendar days are a poor measure of time: a Saturday may sell
twice what a Monday does, and a missing month sells nothing. So time is measured as *exposure*, in
average days. A closed weekday has none and a busy one more than 1, so that any whole week has 7.
A *gap* is a week or more without a trip where many were due, and has no exposure either.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.errors import InputError

WEEK, QUARTER = 7, 91
_MOST_DAYS = 200_000
"""Times that span more are no days, but seconds or the like."""
_TRIPS_TO_SHOW_A_CLOSED_DAY = 50
"""A weekday with no trip counts as closed only in a log of so many trips. With fewer, more than one
log in 300 would miss some weekday by chance: 7 × (6/7)^50 = 0.003."""
_TRIPS_OF_AN_EVEN_WEEKDAY = 10.0
"""Pseudo-trips added to each weekday, which keep a thin log's weekdays from differing by luck. Far
more would hide the rhythm, and widen the floor of the weekend shop in `benchmarks.small_shops`."""
_TRIPS_MISSED_IN_A_GAP, _DAYS_AROUND_A_GAP = 15, 28
"""A silence is a gap if it missed so many trips, at the pace of the slower of the 28 days before it
and the 28 after. Fewer takes a slow trade for a gap, and the thin floors of
`benchmarks.range_review` hold less often. Too many misses the missing month of
`benchmarks.small_shops`."""
_TRIPS_ON_A_COARSE_DATE = 3
"""Dates a week or more apart stand for whole weeks or months only if they typically have so many
trips. Otherwise they are the days of a slow trade."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2
"""Its multiples, less their whole part, spread evenly from 0 to 1 with no random draw."""


@dataclass(frozen=True)
class Span:
    """The days from `start` up to `end`."""

    start: int
    end: int
    step: int = 1
    """The days that one date stands for: more than 1 in a log dated by the week or month."""

    @classmethod
    def of(cls, times: FloatArray) -> "Span":
        """The last date lasts until the next one would have come, so closed days after it count."""
        dates, trips = np.unique_counts(np.floor(times))
        if dates[-1] - dates[0] > _MOST_DAYS or np.abs(dates).max() > 2**52:
            raise InputError(
                f"The times run from {dates[0]:g} to {dates[-1]:g}, which cannot be days. Give "
                "dates, or numbers that count days.",
                "histories",
            )
        start, last = int(dates[0]), int(dates[-1])
        step = int(np.median(np.diff(dates))) if len(dates) > 1 else 1
        if step >= WEEK and np.median(trips) >= _TRIPS_ON_A_COARSE_DATE:
            return cls(start, last + step, step)
        by_weekday = np.bincount((dates - start).astype(np.int64) % WEEK, trips, WEEK)
        closed, end = _closed(by_weekday, last + 1 - start), last + 1
        if not closed.any():
            return cls(start, last + step)
        while closed[(end - start) % WEEK]:
            end += 1
        return cls(start, end)

    @property
    def length(self) -> int:
        """How many days there are."""
        return self.end - self.start

    def days_of(self, times: FloatArray) -> IntArray:
        """Counted from `start`. The trips of a coarse date are dealt evenly over its days."""
        days = np.floor(times).astype(np.int64) - self.start
        if self.step > 1:
            turns = np.argsort(np.argsort(days, kind="stable"))
            days += (turns * _GOLDEN_RATIO % 1 * self.step).astype(np.int64)
        return days


def gaps_in(trips: FloatArray) -> BoolArray:
    """From the trips of each day, the days on which the shop was shut or the log is missing."""
    gaps, busy = np.zeros(len(trips), dtype=np.bool_), np.flatnonzero(trips)
    long = np.flatnonzero(np.diff(busy) > WEEK)
    if len(long):
        first, end, so_far = busy[long] + 1, busy[long + 1], np.append(0, np.cumsum(trips))
        since = np.maximum(first - _DAYS_AROUND_A_GAP, 0)
        until = np.minimum(end + _DAYS_AROUND_A_GAP, len(trips))
        before = (so_far[first] - so_far[since]) / np.maximum(first - since, WEEK)
        after = (so_far[until] - so_far[end]) / np.maximum(until - end, WEEK)
        # Lone trips far apart are a slow trade, however long the wait between them.
        pace = np.minimum(before, after)
        missed = (pace * (end - first) >= _TRIPS_MISSED_IN_A_GAP) & (pace * WEEK >= 2)
        for since_day, until_day in zip(first[missed], end[missed], strict=True):
            gaps[since_day:until_day] = True
    return gaps


def stretches(marked: BoolArray) -> list[tuple[int, int]]:
    """The first day of each run of marked days, and the day after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def weekday_exposures(trips: FloatArray, gaps: BoolArray) -> FloatArray:
    """The exposure of each weekday, starting with that of the log's first day. They add up to 7."""
    weekdays = np.arange(len(trips)) % WEEK
    seen, dates = np.bincount(weekdays, trips, WEEK), np.bincount(weekdays, ~gaps, WEEK)
    if dates.min() < 2:
        return np.ones(WEEK)
    even = dates * seen.sum() / dates.sum()
    rates = (seen + _TRIPS_OF_AN_EVEN_WEEKDAY) / (even + _TRIPS_OF_AN_EVEN_WEEKDAY)
    rates[_closed(seen, len(trips))] = 0
    return np.asarray(WEEK * rates / rates.sum())


def _closed(by_weekday: FloatArray | IntArray, days: int) -> BoolArray:
    """The weekdays with no trip, in a log that is long and busy enough for that to mean closed."""
    telling = days > WEEK and by_weekday.sum() >= _TRIPS_TO_SHOW_A_CLOSED_DAY
    return np.asarray((by_weekday == 0) & telling)
