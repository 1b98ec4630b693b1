"""A promise against the days that have passed since it was made.

The floor is for the whole horizon, `H` days. After `t` of them, the forecast so far is the part
that falls on those days: by their weekdays, or by last year's same days where that gives less, so
that a Christmas at the end does not put October off track. A short time is more a matter of chance
than a long one, so the margin `m` between the forecast `F` and the floor starts wider:

    floor so far = (t / H) × (F − √(m² + z² v H² (1/t − 1/H)))

Here `v` is the variance of one day, taken from the differences between the weeks before
the promise. On the last day this is the promised floor itself.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.log.calendar import WEEK, YEAR, Calendar, weekday_exposures

_ERRORS = 1.8
"""`z`. It is above a single test's 1.64, since a plan is looked at every week. It trades false
alarms against how soon a fall is found; `python -m benchmarks.follow_up` shows both."""


@dataclass(frozen=True, eq=False)
class SoFar:
    """Running sums, with an entry for each day that has passed."""

    actual: FloatArray
    expected: FloatArray
    floor: FloatArray


@dataclass(frozen=True, eq=False)
class Window:
    """A promise's horizon, on the calendar of a log that may reach into it."""

    calendar: Calendar
    first: int
    """Counted from the calendar's start."""
    weights: FloatArray
    """Each day's share of the horizon, by its weekday."""
    present: FloatArray
    """For each day of the calendar, 0 in a gap and otherwise 1."""

    @classmethod
    def of(cls, calendar: Calendar, trips: FloatArray, start: int, horizon: float) -> "Window":
        """`trips` are the whole store's, or its lines, on each day of the `calendar`."""
        first, days = max(start - calendar.start, 1), max(round(horizon), 1)
        weekdays = weekday_exposures(trips[:first], calendar.covered(trips)[:first])
        weights = weekdays[(first + np.arange(days)) % WEEK] + 1e-9
        return cls(
            calendar, first, weights / weights.sum(), np.where(calendar.gaps(trips), 0.0, 1.0)
        )

    @property
    def passed(self) -> slice:
        """The days of the horizon that the log reaches."""
        end = min(self.first + len(self.weights), self.calendar.length)
        return slice(self.first, max(end, self.first))

    def so_far(self, by_day: FloatArray, expected: float, floor: float) -> SoFar:
        """`by_day` is what the promised range sold on each day of the calendar."""
        sold, present = self.calendar.spread(by_day), self.present[self.passed]
        horizon, count = len(self.weights), len(present)
        part = np.cumsum(self.weights[:count] * present)
        last_year = slice(self.first - YEAR, self.first - YEAR + horizon)
        if last_year.start >= 0 and horizon <= YEAR and self.present[last_year].all():
            then = sold[last_year]
            part = (
                np.minimum(part, np.cumsum(then[:count] * present) / then.sum())
                if then.min() >= 0 < then.max()
                else part
            )
        early = np.maximum(1 / np.maximum(horizon * part, 1e-9) - 1 / horizon, 0)
        chance = _ERRORS**2 * self._variance(sold) * horizon**2 * early
        least = part * (expected - np.sqrt((expected - floor) ** 2 + chance))
        least = least if floor < 0 else np.maximum(least, 0)
        return SoFar(np.cumsum(sold[self.passed]), expected * part, least)

    def _variance(self, sold: FloatArray) -> float:
        """Of one day's money, in the last half year before the promise."""
        periods = self.calendar.periods
        block = periods[-1][1] - periods[-1][0] if periods else min(WEEK, max(self.first // 4, 1))
        count = min(self.first, max(YEAR // 2, 6 * block)) // block
        before = slice(self.first - count * block, self.first)
        if self.first > len(sold):
            return 0.0
        whole = self.present[before].reshape(count, block).all(axis=1)
        steps = np.diff(sold[before].reshape(count, block).sum(axis=1)[whole])
        return float(steps @ steps) / (2 * block * max(len(steps), 1))
