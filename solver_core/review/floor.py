"""How far below its forecast a range may sell, in total or for each trip.

    floor = expected × exp(−t × √(noise² + drift² + decay² + substitution²)) − overrating

All four are standard errors on the log scale, and `t` is Student's quantile at the confidence.
Noise and drift are measured on what the range itself sold, day by day:

- *noise* is chance, in the horizon and in the weeks behind the level. It is seen in the differences
  from one week to the next, and is never less than what those from day to day imply.
- *drift* is how far six blocks of whole weeks lay from the level, beyond chance. It does not
  average out over a horizon. To it are added a falling trend, doubt about the season, and an
  allowance for what the log has not shown, which grows with the horizon.

The constants set the coverage and the margin that `benchmarks.range_review` prints.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.review.opening import QUARTER
from solver_core.review.pace import (
    HALF_YEAR,
    NEXT_TO_NOTHING,
    Pace,
    chance_in,
    change_scores,
    mean_of,
)

_FREEDOM = 6
"""Real errors have long tails. At 95% this asks for 1.94 standard errors, and at 99% for 3.14."""
_BLOCKS = 6
_FEW_DAYS = 3
"""Chance that is measured on `n` days may be higher than it looks, by this over `n`."""
_WEEKLY_NOISE_THAT_STAYS, _DAILY_NOISE_THAT_STAYS = 0.5, 0.8
"""A promotion borrows from the weeks beside it, so their differences overstate a quarter's noise.
That of days is mostly plain chance, which needs less than the long tails' quantile."""
_WEIGHT_OF_BETTER_TIMES, _DEEPEST_BLOCK = 0.8, 0.4
"""A block above the level says less about a fall than one below it. None counts as under 40%."""
_UNSEEN, _UNSEEN_A_TRIP, _GROWTH_OF_THE_UNSEEN = 0.064, 0.052, 0.45
"""For a quarter ahead, and as a power of the horizon. It is most of a steady shop's margin."""
_THIN_LOG = 400
"""Trips. A log with fewer hides its drift in its noise, so the allowance grows in proportion."""
_COMMON_TO_A_STORE = 0.4
"""The part of that variance which a store's categories share, as they share its traffic."""
_TREND_THAT_GOES_ON, _HALF_BELIEVED = 0.6, 3
"""Times the quantile, the first covers a whole trend. A slope of the second's standard errors
counts half."""
_LIKELY_FALL, _SURE_FALL, _LASTING_FALL = 2.7, 3.7, 42
"""Two in standard errors, and one in days. A steady shop seldom passes the first."""
_FALL_THAT_IS_OVER = 0.6
"""The part of a clear fall of pace that is not taken as a sign of more to come."""


@dataclass(frozen=True)
class Spread:
    """Standard errors on the log scale."""

    noise: float
    drift: float


def quantile(confidence: float) -> float:
    """The standard errors to allow for, in a floor or a ceiling."""
    return float(special.stdtrit(_FREEDOM, confidence))


def spread_in_total(sold: FloatArray, pace: Pace, concentration: float = 1.0) -> Spread:
    """Of the money that is `sold` each day.

    For a store, `concentration` is the sum of the squares of its categories' shares.
    """
    shared = math.sqrt(_COMMON_TO_A_STORE + (1 - _COMMON_TO_A_STORE) * concentration)
    return _spread(sold, pace.weeks.daily, pace.horizon, pace, _UNSEEN * shared)


def spread_a_trip(sold: FloatArray, pace: Pace) -> Spread:
    """The same, against the trips of each day."""
    return _spread(sold, pace.trips_by_day, pace.trips, pace, _UNSEEN_A_TRIP)


def recent_fall(sold: FloatArray, pace: Pace) -> float:
    """On the log scale, how far the money `sold` has lately dropped below its level.

    It counts in part from where it is likely to be real, well before it would be called a change.
    """
    scores = change_scores(sold, pace.weeks, pace.since)
    likely = min((-scores.min(initial=0) - _LIKELY_FALL) / (_SURE_FALL - _LIKELY_FALL), 1)
    if likely <= 0:
        return 0.0
    sums, late = pace.weeks.sums(sold), slice(pace.since + int(np.argmin(scores)) + 1, None)
    lately = sums[late].sum() / pace.weeks.exposure[late].sum() / (pace.weights @ sums)
    likely *= min(pace.weeks.exposure[late].sum() / _LASTING_FALL, 1)
    return float(-likely * math.log(min(max(lately, 0.01), 1)))


def _spread(sold: FloatArray, daily: FloatArray, ahead: float, pace: Pace, unseen: float) -> Spread:
    """`daily` is each day's exposure, of which the horizon has so much `ahead`."""
    weeks = pace.weeks
    sums, exposure = weeks.sums(sold), weeks.sums(daily)
    level = float(pace.weights @ sums) / (float(pace.weights @ exposure) or 1.0)
    if not (ahead > 0 and level * exposure.sum() > NEXT_TO_NOTHING * sums.sum()):
        return Spread(1.0, 1.0)

    # Look back to the change of pace, but half a year at least. Sales are in units of the level.
    time = np.cumsum(weeks.exposure)
    first = min(pace.since, int(np.searchsorted(time, time[-1] - HALF_YEAR, side="right")))
    days, weights = slice(weeks.first_day(first), None), pace.weights[first:]
    sums, exposure = sums[first:] / level, exposure[first:]
    time, old = time[first:] - weeks.exposure[first:] / 2, slice(pace.since - first)

    chance, lasting = _chance(sums, exposure, chance_in(sold[days] / level, daily[days]))
    noise = lasting * (1 / ahead + float(weights**2 @ exposure) / float(weights @ exposure) ** 2)

    sums[old] /= max(sums[old].sum() / (exposure[old].sum() or 1), 1) ** _FALL_THAT_IS_OVER
    middle = float(weeks.exposure.sum()) + pace.horizon / 2
    distance = middle - float((weights * exposure) @ time / (weights @ exposure))
    unseen *= (pace.horizon / QUARTER) ** _GROWTH_OF_THE_UNSEEN
    drift = math.hypot(
        _wandering(sums, exposure, chance, pace.season.factor),
        _falling(sums, exposure, time, chance) * distance,
        pace.season.doubt,
        unseen * math.hypot(1, _THIN_LOG / max(float(pace.trips_by_day.sum()), 1)),
    )
    return Spread(math.sqrt(noise), drift)


def _chance(sums: FloatArray, exposure: FloatArray, daily_steps: FloatArray) -> tuple[float, float]:
    """The variance in one unit of exposure: as weeks show it, and as it adds up over a horizon."""
    faster = max(sums.sum() / exposure.sum(), 1)  # chance goes with the pace, so take it to today's
    weekly = mean_of(chance_in(sums, exposure)) / faster
    daily = mean_of(daily_steps) * (1 + _FEW_DAYS / max(len(daily_steps), 1)) / faster
    lasting = max(_WEEKLY_NOISE_THAT_STAYS * weekly, _DAILY_NOISE_THAT_STAYS * daily)
    return max(weekly, daily), lasting


def _wandering(sums: FloatArray, exposure: FloatArray, chance: float, season: float) -> float:
    """How far blocks of weeks lay from the level, beyond chance and the fall that is forecast."""
    blocks = np.arange(len(sums)) * _BLOCKS // len(sums)
    sizes = np.bincount(blocks, exposure)
    means = np.bincount(blocks, sums)[sizes > 0] / sizes[sizes > 0]
    apart = np.log(np.maximum(means, _DEEPEST_BLOCK))
    below = np.minimum(apart - math.log(min(season, 1)), 0)
    apart = np.where(apart > 0, _WEIGHT_OF_BETTER_TIMES * apart, below)
    by_chance = chance * mean_of(1 / sizes[sizes > 0]) * (1 + _WEIGHT_OF_BETTER_TIMES**2) / 2
    return math.sqrt(max(float(apart @ apart) / max(len(apart) - 1, 1) - by_chance, 0.0))


def _falling(sums: FloatArray, exposure: FloatArray, time: FloatArray, chance: float) -> float:
    """The fall a day along a straight line, as a share of the mean; less where it may be chance."""
    centred = time - exposure @ time / exposure.sum()
    leverage, mean = float(exposure @ centred**2), sums.sum() / exposure.sum()
    slope = float(sums @ centred) / leverage if leverage > 0 else 0.0
    if not slope < 0:
        return 0.0
    clear = slope**2 * leverage / (slope**2 * leverage + _HALF_BELIEVED**2 * chance)
    return float(-_TREND_THAT_GOES_ON * clear * slope / mean)
