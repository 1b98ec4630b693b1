"""The category's money and trips in the period ahead, from its sales day by day.

The *level* is a mean of whole weeks, counted back from the log's end, in which later weeks weigh
more. Weeks before a clear change of pace do not count. Where the log reaches back a year, the
level is then moved by what the same days did last year.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.opening import WEEK, weekday_exposures

YEAR = 52 * WEEK
SEASON_LEAD = 4 * WEEK
"""The days that a log needs before last year's horizon, to show what a product sold until then."""
HALF_YEAR = YEAR // 2
NEXT_TO_NOTHING = 1e-9
"""A level under this share of the past's is no base for a ratio."""

_HALF_LIFE, _SHORTEST_HALF_LIFE, _LONGEST_HALF_LIFE = 0.2, 42, 91
"""As a share of the log, and in days. Shorter follows a season sooner, and widens the floor."""
_CLEAR_CHANGE = 5.0
"""In standard errors, taken at the best of all weeks. Lower takes promotions for a new pace."""
_DAYS_OF_A_FALL, _DAYS_OF_A_RISE = 12, 26
"""A rise has to last about four weeks, so that Christmas is not taken for the new pace."""
_SUDDEN = 3.2
"""Standard errors by which one week must fall short to be named. It is too soon to follow it."""
_CLEAR_SEASON = 2.0
"""In standard errors. A smaller difference from last year is taken for chance."""
_START_UP = 1 / 3
"""A log that began at under this share of a pace that has since lasted was starting up."""
_DOUBT_OF_A_RISE, _DOUBT_OF_A_FALL = 0.4, 0.6
"""Standard errors, as parts of a seasonal rise that is forecast, and of a fall that is not."""
_DOUBT_OF_A_LOW_SEASON = 0.25
"""The same of a fall that is forecast: what sells at the peak may fall further than the rest."""
_LONGEST_HOLIDAY = 21
"""Days. A gap of up to this in last year's horizon may come again, so the floor allows for it."""


@dataclass(frozen=True, eq=False)
class Weeks:
    """The log's days, in weeks that end on its last. A week that is all gap is left out."""

    daily: FloatArray
    """Each day's exposure."""
    of_day: IntArray
    used: BoolArray
    exposure: FloatArray

    @classmethod
    def of(cls, daily: FloatArray) -> "Weeks":
        """From each day's exposure."""
        of_day = (np.arange(len(daily)) + -len(daily) % WEEK) // WEEK
        exposure = np.bincount(of_day, daily).astype(np.float64)
        return cls(daily, of_day, exposure > 0, exposure[exposure > 0])

    def sums(self, by_day: FloatArray) -> FloatArray:
        """Week by week."""
        return np.asarray(np.bincount(self.of_day, by_day)[self.used], dtype=np.float64)

    def first_day(self, week: int) -> int:
        """Of one of the weeks that are used."""
        return int(np.searchsorted(self.of_day, np.flatnonzero(self.used)[week]))


@dataclass(frozen=True)
class Season:
    """The factor on a level, and the standard error that it adds on the log scale."""

    factor: float = 1.0
    doubt: float = 0.0


@dataclass(frozen=True, eq=False)
class Pace:
    """`money` and `trips` are those of the whole horizon."""

    weeks: Weeks
    weights: FloatArray
    """Of each week in the level; 0 before `since`."""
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
    daily[-1] *= 1 - (-horizon % 1)
    weeks, ahead = Weeks.of(daily[:length]), float(daily[length:].sum())

    since = max(latest_change(series, weeks) for series in (money, trips))
    ages = weeks.exposure.sum() - np.cumsum(weeks.exposure)
    weights = np.exp2(
        -ages / min(max(_HALF_LIFE * length, _SHORTEST_HALF_LIFE), _LONGEST_HALF_LIFE)
    )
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
    """0 if there are none."""
    return float(values.sum()) / max(len(values), 1)


def latest_change(by_day: FloatArray, weeks: Weeks) -> int:
    """The first week since which `by_day` has been steady; found by splitting again and again."""
    since = 0
    while np.abs(scores := change_scores(by_day, weeks, since)).max(initial=0) >= _CLEAR_CHANGE:
        since += int(np.argmax(np.abs(scores))) + 1
    return since


def change_scores(by_day: FloatArray, weeks: Weeks, since: int) -> FloatArray:
    """For each week after `since`, the rise from the weeks before it to the rest, in standard
    errors; 0 where it is too early to tell. It works on roots, whose chance is alike at any pace.
    """
    exposure, total = weeks.exposure, by_day.sum()
    if len(exposure) - since < 4 or not total > 0:
        return np.zeros(0)
    by_day = by_day * (exposure.sum() / total)
    roots = np.sqrt(weeks.sums(by_day) * exposure)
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
    return share if share < 0.75 and (1 - math.sqrt(share)) ** 2 > _SUDDEN**2 * chance else None


def _season(
    by_day: FloatArray, weeks: Weeks, weights: FloatArray, horizon: float, launched: float
) -> Season:
    """The middle one of the level, last year's same days, and those days times the year's growth.

    So a season counts only as far as both views of it agree, and a change of pace that last year
    happened to have is not forecast again. A log of barely a year cannot show growth. There only a
    fall counts, beyond what launches explain: half in the forecast, and all in the floor.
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
    change, lowest = (
        each * (1 - clear / max(each**2, clear, 1e-12)) ** 0.25 for each in (change, lowest)
    )
    doubt = _DOUBT_OF_A_RISE * max(change, 0) + _DOUBT_OF_A_FALL * max(min(change, 0) - lowest, 0)
    doubt += _DOUBT_OF_A_LOW_SEASON * max(-change, 0)
    shut = 1 - exposure / horizon if WEEK <= horizon - exposure <= _LONGEST_HOLIDAY else 0.0
    unsure = min(abs(change), math.sqrt(chance))
    return Season(math.exp(change), math.hypot(doubt, unsure, _DOUBT_OF_A_FALL * shut))
