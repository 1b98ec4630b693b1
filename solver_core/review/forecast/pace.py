"""The category's money in the period ahead, from its sales day by day.

    forecast = level × season × the horizon's exposure

*Exposure* is time in average days (see `calendar`). The log is cut into weeks that end on its last
day, so that every weekday counts equally. In a log dated by the month, a "week" is a month.

The *level* is money for one unit of exposure: a mean of the weeks, whose weights halve with age.
No trend is extended, since real ones often turn; the floor allows for a falling one.

Weeks before a clear *change of pace* get no weight. To find one, the log is split at each week in
turn, and the means of the two sides are compared in standard errors. This is
done on the square roots of the sales, whose chance is the same at any pace. If the best split is
clear and has lasted, the search goes on in the weeks after it.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.forecast.chance import chance_in, mean_of
from solver_core.review.forecast.seasons import Season, season_of_total
from solver_core.review.log.calendar import WEEK, weekday_exposures

NEXT_TO_NOTHING = 1e-9
"""A level under this share of the past's is too small to divide by."""

_HALF_LIFE = 56
"""Of a week's weight, in days. A shorter one follows a change sooner, but is noisier."""
_CLEAR_CHANGE = 5.0
"""In standard errors. It is high because the best of all weeks is tested. A lower value takes
promotions for a new pace, and a much higher one misses sales that have halved."""
_LASTING = 12
"""The days that a fall must have lasted to be the new pace. A rise must last twice as long, so that
a rush is not taken for one. Less follows holidays, and more is late for a real change."""
_WEEKS_OF_DAYS = 3
"""In the measure of chance, the days count as so many weeks. With fewer, a log of a month is
trusted by luck. With more, a weekly order passes for noise and hides a fall."""


@dataclass(frozen=True, eq=False)
class Weeks:
    """The log's days, in weeks that end on its last. A week with no exposure is left out."""

    daily: FloatArray
    """Each day's exposure."""
    of_day: IntArray
    """Each day's week."""
    used: BoolArray
    """For each week, whether it has any exposure."""
    exposure: FloatArray
    """That of each week that is used."""

    @classmethod
    def of(cls, daily: FloatArray) -> "Weeks":
        """From each day's exposure."""
        of_day = (np.arange(len(daily)) + -len(daily) % WEEK) // WEEK
        exposure = np.bincount(of_day, daily).astype(np.float64)
        return cls(daily, of_day, exposure > 0, exposure[exposure > 0])

    def sums(self, by_day: FloatArray) -> FloatArray:
        """Add up numbers by day, for each week that is used."""
        return np.asarray(np.bincount(self.of_day, by_day)[self.used], dtype=np.float64)

    def first_day(self, week: int) -> int:
        """The first day of a week, counting only the weeks that are used."""
        return int(np.searchsorted(self.of_day, np.flatnonzero(self.used)[week]))

    def chance(self, by_day: FloatArray, first: int = 0) -> float:
        """The variance that one unit of exposure has, from the week `first` on.

        Weeks show it best, since a weekly order is no chance and a promotion lasts for days. But a
        short log has few, so the days count as a few weeks more.
        """
        weekly = chance_in(self.sums(by_day)[first:], self.exposure[first:])
        days = slice(self.first_day(first), None)
        daily = mean_of(chance_in(by_day[days], self.daily[days]))
        return (float(weekly.sum()) + _WEEKS_OF_DAYS * daily) / (len(weekly) + _WEEKS_OF_DAYS)


@dataclass(frozen=True, eq=False)
class Pace:
    """The forecast, and the weeks behind it. `money` and `trips` are those of the whole horizon."""

    weeks: Weeks
    weights: FloatArray
    """The level is `weights @ weeks.sums(money_by_day)`. They are 0 before `since`."""
    since: int
    """The first week at today's pace."""
    change: float
    """The level over that of the weeks before `since`; 1 if there are none."""
    horizon: float
    """The exposure ahead."""
    money: float
    trips: float
    season: Season


def pace_of(
    money: FloatArray, trips: FloatArray, covered: FloatArray, horizon: float, launched: float
) -> Pace:
    """From each day's money and trips. `covered` may go on past the log, into the horizon.

    `launched` is the share of today's sales that new products have.
    """
    length = len(trips)
    daily = np.resize(weekday_exposures(trips, covered[:length]), length + math.ceil(horizon))
    daily[: len(covered)] *= covered[: len(daily)]
    daily[-1] *= 1 - (-horizon % 1)  # a horizon may end within a day
    weeks, ahead = Weeks.of(daily[:length]), float(daily[length:].sum())

    since = max(_latest_change(series, weeks) for series in (money, trips))
    weights = np.exp2((np.cumsum(weeks.exposure) - weeks.exposure.sum()) / _HALF_LIFE)
    weights[:since] = 0
    weights /= weights @ weeks.exposure
    sums = weeks.sums(money)
    level, visits = float(weights @ sums), float(weights @ weeks.sums(trips))
    earlier = float(sums[:since].sum() / weeks.exposure[:since].sum()) if since else 0.0
    season = Season()
    if level > NEXT_TO_NOTHING * money.mean():
        by_week = np.zeros(len(weeks.used))
        by_week[weeks.used] = weights
        scaled = money / level
        chance = mean_of(chance_in(sums / level, weeks.exposure))
        season = season_of_total(
            scaled, weeks.daily, by_week[weeks.of_day], horizon, chance, launched
        )
    return Pace(
        weeks=weeks,
        weights=weights,
        since=since,
        change=level / earlier if earlier else 1.0,
        horizon=ahead,
        money=level * season.factor * ahead,
        trips=visits * season.factor * ahead,
        season=season,
    )


def _latest_change(by_day: FloatArray, weeks: Weeks) -> int:
    """The first week since which `by_day` has been steady; found by splitting again and again."""
    exposure, total = weeks.exposure, by_day.sum()
    if len(exposure) < 4 or not total > 0:
        return 0
    by_day = by_day * (exposure.sum() / total)
    roots = np.sqrt(weeks.sums(by_day) * exposure)
    # The root of a count with mean 1 has a quarter of its variance, hence the 4.
    steps = chance_in(roots, exposure)
    least = mean_of(chance_in(by_day, weeks.daily)) / 4 if weeks.daily.max() < WEEK else 0.0
    # The step at the split itself is the change, and no measure of chance.
    errors = np.sqrt(np.maximum((steps.sum() - steps) / (len(steps) - 1), max(least, 1e-6)))
    since = 0
    while len(exposure) - since >= 4:
        time, sums = np.cumsum(exposure[since:]), np.cumsum(roots[since:])
        before, after = time[:-1], time[-1] - time[:-1]
        rise = (sums[-1] - sums[:-1]) / after - sums[:-1] / before
        scores = (
            np.abs(rise) * (before >= WEEK - 1) / np.sqrt(1 / before + 1 / after) / errors[since:]
        )
        best = int(np.argmax(scores))
        if scores[best] < _CLEAR_CHANGE or after[best] < _LASTING * (1 + (rise[best] > 0)):
            break
        since += best + 1
    return since
