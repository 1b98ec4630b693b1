"""How far below its forecast a range may sell, in total or for each trip.

    floor = expected × exp(−t × √(noise² + drift² + decay² + substitution²)) − doubtful sales

The four terms are standard errors on the log scale, and `t` is Student's quantile at the
confidence. `outlook` has the last two and puts the floor together. This module measures the first
two, on what the range itself sold day by day. Sales are in units of today's level, and time is
exposure (see `opening`).

*Noise* is chance. If one unit of exposure has the variance `c`, a horizon of `H` units has `c / H`.
The level, a mean of weeks with weights `w` and exposures `e`, has `c Σ w² e / (Σ w e)²`. The two
are independent, and add. `c` is seen in the differences between neighbouring weeks and between
neighbouring days, and the larger counts.

*Drift* is a change in the level itself, which does not average out over a horizon. It is the root
of the sum of four squares:

- how far six blocks of whole weeks lay from the level, beyond what chance explains;
- a falling trend, carried on to the middle of the horizon;
- doubt about the season, from `pace`;
- an allowance for what the log has not shown, which grows with the horizon.

Each constant trades how often the floor holds against its margin.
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
"""The degrees of freedom of the quantile. At 95% it asks for 1.94 standard errors, and at 99% for
3.14. Real errors have long tails: with a normal law both bounds hold less often in
`benchmarks.range_review`."""
_BLOCKS = 6
"""Fewer blocks measure drift less surely, and floors hold less often in `benchmarks.small_shops`.
More are so short that they show mostly chance."""
_FEW_DAYS = 3
"""Chance that is measured on `n` days may be higher than it looks, so it is raised by this over
`n`. It matters to the weekend shop of `benchmarks.small_shops`."""
_WEEKLY_NOISE_THAT_STAYS, _DAILY_NOISE_THAT_STAYS = 0.5, 0.8
"""The parts of the two measures of chance that count. A promotion borrows sales from the weeks
beside it, so their differences overstate a quarter's noise. The daily measure is mostly plain
chance, for which the long-tailed quantile is too high. At 1, either widens the margins of
`benchmarks.range_review` by about a point."""
_WEIGHT_OF_BETTER_TIMES = 0.8
"""A block above the level says less about a fall than one below it, and counts by this much. At 1,
the margin is wider where trips have halved in `benchmarks.small_shops`."""
_DEEPEST_BLOCK = 0.4
"""No block counts as lower than this share of the level. Otherwise a slow start would leave next to
no floor, as where trips rose fivefold in `benchmarks.small_shops`."""
_UNSEEN, _UNSEEN_A_TRIP, _GROWTH_OF_THE_UNSEEN = 0.064, 0.052, 0.45
"""The allowance for a quarter ahead, in total and for a trip, and the power of the horizon by which
it grows. It is half of a steady shop's margin, and floors in `benchmarks.range_review` hold some
points less often without it. The falling prices of `benchmarks.small_shops` show the power."""
_THIN_LOG = 400
"""In trips. A thin log hides its drift in its noise, so the allowance is multiplied by `√(1 + (400
/ trips)²)`. The thin categories of `benchmarks.range_review` show it."""
_COMMON_TO_A_STORE = 0.4
"""The part of the allowance's variance that a store's categories share, as they share its traffic.
The rest averages out over them. It sets the margins of `benchmarks.store_review`."""
_TREND_THAT_GOES_ON, _HALF_BELIEVED = 0.6, 3
"""The first is the part of a trend that counts as a standard error; times the quantile, it covers a
whole trend. A slope of three standard errors counts half. Believing every slope widens the margins
of `benchmarks.range_review` by up to three points."""
_LIKELY_FALL, _SURE_FALL = 2.7, 3.7
"""In standard errors: a recent fall begins to count at the first, and counts in full from the
second. A steady shop seldom passes the first. See the brand that halved in
`benchmarks.small_shops`."""
_LASTING_FALL = 42
"""In days. A fall that has lasted less counts in proportion, since it may be a holiday. Without
this the floor is lower after the two weeks' dip in `benchmarks.small_shops`."""
_FALL_THAT_IS_OVER = 0.6
"""On the log scale, the part of a clear fall of pace that is not taken as a sign of more to come.
At 0, the margin nearly doubles where trips have halved in `benchmarks.small_shops`."""


@dataclass(frozen=True)
class Spread:
    """Standard errors on the log scale."""

    noise: float
    drift: float


def quantile(confidence: float) -> float:
    """The standard errors to allow for, in a floor or a ceiling."""
    return float(special.stdtrit(_FREEDOM, confidence))


def spread_in_total(sold: FloatArray, pace: Pace, concentration: float = 1.0) -> Spread:
    """The noise and drift of the horizon's total, from the money `sold` on each day of the log.

    For a store, `concentration` is the sum of the squares of its categories' shares.
    """
    shared = math.sqrt(_COMMON_TO_A_STORE + (1 - _COMMON_TO_A_STORE) * concentration)
    return _spread(sold, pace.weeks.daily, pace.horizon, pace, _UNSEEN * shared)


def spread_a_trip(sold: FloatArray, pace: Pace) -> Spread:
    """The same for the money on one trip. Each day's trips then take the place of its exposure."""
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
    """`daily` is each day's exposure, `ahead` that of the horizon, and `unseen` the allowance."""
    weeks = pace.weeks
    sums, exposure = weeks.sums(sold), weeks.sums(daily)
    level = float(pace.weights @ sums) / (float(pace.weights @ exposure) or 1.0)
    if not (ahead > 0 and level * exposure.sum() > NEXT_TO_NOTHING * sums.sum()):
        return Spread(1.0, 1.0)  # nothing is selling, so there is nothing to measure against

    # Look back to the change of pace, but half a year at least. Sales are in units of the level.
    time = np.cumsum(weeks.exposure)
    first = min(pace.since, int(np.searchsorted(time, time[-1] - HALF_YEAR, side="right")))
    days, weights = slice(weeks.first_day(first), None), pace.weights[first:]
    sums, exposure = sums[first:] / level, exposure[first:]
    time, old = time[first:] - weeks.exposure[first:] / 2, slice(pace.since - first)

    chance, lasting = _chance(sums, exposure, chance_in(sold[days] / level, daily[days]))
    noise = lasting * (1 / ahead + float(weights**2 @ exposure) / float(weights @ exposure) ** 2)

    # The weeks before a fall of pace are brought most of the way down to today's level.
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
