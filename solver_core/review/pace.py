"""The category's money and trips in the period ahead, from its sales day by day.

    forecast = level × season × the horizon's exposure

*Exposure* is time in average days (see `opening`). The log is cut into weeks that end on its last
day, so that every weekday counts equally.

The *level* is money for one unit of exposure: a mean of the weeks, whose weights halve with age.
No trend is extended, since real ones often turn; the floor allows for a falling one.

Weeks before a clear *change of pace* get no weight. To find one, the log is split at each week in
turn, and the means of the two sides are compared in standard errors (`change_scores`). This is done
on the square roots of the sales, whose chance is the same at any pace. If the best split is clear,
the search goes on in the weeks after it.

The *season* needs a log that reaches back a year, and repeats what the same days did then, as far
as that is clear. `_season` has the rule.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.opening import WEEK, weekday_exposures

YEAR = 52 * WEEK
"""Whole weeks, so that last year's horizon has the same weekdays."""
HALF_YEAR = YEAR // 2
NEXT_TO_NOTHING = 1e-9
"""A level under this share of the past's is too small to divide by."""

_HALF_LIFE, _SHORTEST_HALF_LIFE, _LONGEST_HALF_LIFE = 0.2, 42, 91
"""The half-life of a week's weight as a share of the log, and its limits in days. A shorter one
follows a change sooner, but is noisier: without the lower limit, the six-week margins of
`benchmarks.range_review` are two or three points wider. The upper limit keeps a log of many years
from being forecast by old ones; no benchmark's log is long enough to show it."""
_CLEAR_CHANGE = 5.0
"""In standard errors. It is high because the best of all weeks is tested. A lower value takes
promotions for a new pace, and a much higher one misses the halved trips of
`benchmarks.small_shops`."""
_DAYS_OF_A_FALL, _DAYS_OF_A_RISE = 12, 26
"""How long a new pace must have lasted. A rise must last longer, so that a rush is not taken for
it: see the trips that doubled for two weeks in `benchmarks.small_shops`."""
_SUDDEN, _SHARE_OF_A_DROP = 3.2, 0.75
"""The last week is named in a warning if it is so many standard errors below the level, and under
this share of it. Chance does that in about one log in a thousand. No figure depends on it."""
_CLEAR_SEASON = 2.0
"""In standard errors. A smaller difference from last year is taken for chance. At 0, the steady
shops of `benchmarks.small_shops` that have a year's log are forecast too low."""
_START_UP = 1 / 3
"""A log that began at under this share of a pace which has since lasted half a year was starting
up, and shows no season. Without this, the shop with four sparse months in `benchmarks.small_shops`
is forecast a third of its sales."""
_DOUBT_OF_A_RISE, _DOUBT_OF_A_FALL, _DOUBT_OF_A_LOW_SEASON = 0.4, 0.6, 0.25
"""One year is a sample of one, so a season adds to the floor's drift. These are its standard
errors, as parts of: a rise that is forecast, a fall that may come but is not forecast, and a fall
that is forecast. They set the margins of the shops with a yearly peak or sale in
`benchmarks.small_shops`."""
_LONGEST_HOLIDAY = 21
"""In days. A gap of up to this length in last year's horizon may be a holiday that comes again, so
the floor allows for it. Without this, the floor fails in the shop of `benchmarks.small_shops` that
shuts."""


@dataclass(frozen=True, eq=False)
class Weeks:
    """The log's days, in weeks that end on its last. A week that is all gap is left out."""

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


@dataclass(frozen=True)
class Season:
    """The factor on a level, and the standard error that it adds on the log scale."""

    factor: float = 1.0
    doubt: float = 0.0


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
    money_by_day: FloatArray
    trips_by_day: FloatArray


def pace_of(
    money: FloatArray, trips: FloatArray, gaps: BoolArray, horizon: float, launched: float = 0.0
) -> Pace:
    """From each day's money and trips. `gaps` may go on past the log, into the horizon.

    `launched` is the share of today's sales that new products have.
    """
    length = len(trips)
    weekdays = weekday_exposures(trips, gaps[:length])
    daily = np.resize(weekdays, length + math.ceil(horizon))
    daily[: len(gaps)][gaps[: len(daily)]] = 0
    daily[-1] *= 1 - (-horizon % 1)  # a horizon may end within a day
    weeks, ahead = Weeks.of(daily[:length]), float(daily[length:].sum())

    since = max(latest_change(series, weeks) for series in (money, trips))
    ages = weeks.exposure.sum() - np.cumsum(weeks.exposure)
    half_life = min(max(_HALF_LIFE * length, _SHORTEST_HALF_LIFE), _LONGEST_HALF_LIFE)
    weights = np.exp2(-ages / half_life)
    weights[:since] = 0
    weights /= weights @ weeks.exposure
    level, visits = (float(weights @ weeks.sums(series)) for series in (money, trips))
    earlier = weeks.sums(money)[:since].sum() / weeks.exposure[:since].sum() if since else 0.0
    season, busier = (
        _season(series, weeks, weights, horizon, launched) for series in (money, trips)
    )
    return Pace(
        weeks=weeks,
        weights=weights,
        since=since,
        change=level / float(earlier) if earlier else 1.0,
        horizon=ahead,
        money=level * season.factor * ahead,
        trips=visits * busier.factor * ahead,
        season=season,
        money_by_day=money,
        trips_by_day=trips,
    )


def chance_in(values: FloatArray, exposures: FloatArray) -> FloatArray:
    """From each period to the next, an estimate of the variance that one unit of exposure has.

    Differences between neighbours leave out a level that moves slowly (von Neumann, 1941).
    """
    values, exposures = values[exposures > 0], exposures[exposures > 0]
    rates = values / exposures
    return np.asarray((rates[1:] - rates[:-1]) ** 2 / (1 / exposures[1:] + 1 / exposures[:-1]))


def mean_of(values: FloatArray) -> float:
    """The mean, or 0 if there are no values."""
    return float(values.sum()) / max(len(values), 1)


def latest_change(by_day: FloatArray, weeks: Weeks) -> int:
    """The first week since which `by_day` has been steady; found by splitting again and again."""
    since = 0
    while np.abs(scores := change_scores(by_day, weeks, since)).max(initial=0) >= _CLEAR_CHANGE:
        since += int(np.argmax(np.abs(scores))) + 1
    return since


def change_scores(by_day: FloatArray, weeks: Weeks, since: int) -> FloatArray:
    """For each week after `since`, the rise from the weeks before it to the rest of the log.

    It is in standard errors, and 0 where the new pace has not lasted long enough to tell.
    """
    exposure, total = weeks.exposure, by_day.sum()
    if len(exposure) - since < 4 or not total > 0:
        return np.zeros(0)
    by_day = by_day * (exposure.sum() / total)
    roots = np.sqrt(weeks.sums(by_day) * exposure)
    # The root of a count with mean 1 has a quarter of its variance, hence the 4.
    steps, least = chance_in(roots, exposure), mean_of(chance_in(by_day, weeks.daily)) / 4
    # The step at the split itself is the change, and no measure of chance.
    errors = np.sqrt(np.maximum((steps.sum() - steps) / (len(steps) - 1), max(least, 1e-6)))
    time, sums = np.cumsum(exposure[since:]), np.cumsum(roots[since:])
    before, after = time[:-1], time[-1] - time[:-1]
    rise = (sums[-1] - sums[:-1]) / after - sums[:-1] / before
    lasts = (after >= np.where(rise > 0, _DAYS_OF_A_RISE, _DAYS_OF_A_FALL)) & (before >= WEEK - 1)
    return np.asarray(lasts * rise / (errors[since:] * np.sqrt(1 / before + 1 / after)))


def last_week(pace: Pace) -> float | None:
    """The last week's money as a share of the level, if it is far too low for chance."""
    sums, exposure = pace.weeks.sums(pace.money_by_day), pace.weeks.exposure
    if len(sums) < 4 or not (level := float(pace.weights @ sums)) > NEXT_TO_NOTHING * sums.mean():
        return None
    roots, share = np.sqrt(sums * exposure / level), float(sums[-1] / exposure[-1] / level)
    chance = mean_of(chance_in(roots[:-2], exposure[:-2])) / exposure[-1]
    clear = (1 - math.sqrt(share)) ** 2 > _SUDDEN**2 * chance
    return share if share < _SHARE_OF_A_DROP and clear else None


def _season(
    by_day: FloatArray, weeks: Weeks, weights: FloatArray, horizon: float, launched: float
) -> Season:
    """The factor on the level that last year's same days suggest, and the doubt about it.

    There are two views of those days: as they were, and scaled by the growth of the year since. The
    factor is the middle one of these two and 1. So a season counts only as far as both views agree,
    and a change of pace that last year happened to have is not forecast a second time.

    A log of barely a year has no weeks that show the growth. There only a fall counts, and only
    beyond what `launched` products explain: half of it in the forecast, and all of it in the floor.

    `change` is the log of the factor, and `lowest` that of the lowest factor that is plausible.
    """
    start, daily = len(by_day) - YEAR, weeks.daily
    if start < 0 or horizon >= YEAR:
        return Season()
    window, sums = slice(start, start + math.ceil(horizon)), weeks.sums(by_day)
    level, exposure = float(weights @ sums), float(daily[window].sum())
    if not level > NEXT_TO_NOTHING * by_day.mean() or exposure < horizon / 2:
        return Season()
    last_year = max(float(by_day[window].sum()) / exposure / level, 0.01)

    # The weeks of the level that the log also has a year earlier, where neither is a gap.
    by_week = np.zeros(len(weeks.used))
    by_week[weeks.used] = weights
    both = by_week[weeks.of_day[YEAR:]] * (daily[YEAR:] * daily[:start] > 0)
    now, then = float(both @ by_day[YEAR:]), float(both @ by_day[:start])
    if np.count_nonzero(both) >= WEEK and now > 0 and then > 0:
        grown = last_year * now / then
        change, lowest = math.log(sorted([1, last_year, grown])[1]), math.log(min(grown, 1))
    elif last_year < _START_UP and weeks.exposure[weights > 0].sum() >= HALF_YEAR:
        return Season()
    else:
        lowest = math.log(min(last_year / max(1 - launched, 0.01), 1))
        change = lowest / 2

    chance = mean_of(chance_in(sums / level, weeks.exposure)) / exposure
    clear = _CLEAR_SEASON**2 * chance
    if change < 0:  # the middle one is then the higher of two that chance sets apart
        change = max(change - math.sqrt(chance), (change + lowest) / 2)
    # What is not clear of chance counts for nothing, and what is clear soon counts in full.
    change, lowest = (
        each * (1 - clear / max(each**2, clear, 1e-12)) ** 0.25 for each in (change, lowest)
    )
    doubt = _DOUBT_OF_A_RISE * max(change, 0) + _DOUBT_OF_A_FALL * max(min(change, 0) - lowest, 0)
    doubt += _DOUBT_OF_A_LOW_SEASON * max(-change, 0)
    shut = 1 - exposure / horizon if WEEK <= horizon - exposure <= _LONGEST_HOLIDAY else 0.0
    unsure = min(abs(change), math.sqrt(chance))
    return Season(math.exp(change), math.hypot(doubt, unsure, _DOUBT_OF_A_FALL * shut))
