"""How far below its forecast a range may sell.

    floor = expected × exp(−fall − t × √(noise² + drift² + decay² + substitution²)) − overrating

The floor starts from the lowest view of the future that the log clearly supports. The *fall* to it
is that of the range's latest weeks or of its trend, whichever is steeper, with last year's season
at its lowest, and with what the track record adds. The forecast follows none of these, since they
often turn; a floor has to hold if they do not.

The four terms are standard errors on the log scale, and `t` is Student's quantile.

- *Noise* is chance. If one unit of exposure has the variance `c`, a horizon of `H` units has
  `c / H`. The level, a mean of weeks with weights `w` and exposures `e`, has `c Σ w² e / (Σ w e)²`.
- *Drift* is a change in the level itself, which does not average out: how far blocks of weeks lay
  from the level beyond chance, and an allowance for what the log has not shown.
- *Decay*: launches take sales from a range, by more than is forecast or by less.
- *Substitution* is the error in where shoppers go (`Shoppers.doubt`), as is the overrating.

Noise, drift and the fall are measured on what the range itself sold day by day. So in a store the
categories' chance cancels, and the traffic that they share does not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.review.forecast.chance import beyond_chance, mean_of
from solver_core.review.forecast.pace import NEXT_TO_NOTHING, Pace
from solver_core.review.log.calendar import QUARTER, WEEK, YEAR

_FREEDOM = 6
"""The degrees of freedom of the quantile. At 95% it asks for 1.94 standard errors, and at 99% for
3.14. Real errors have long tails: with a normal law both bounds hold less often."""
_BLOCKS = 6
"""Fewer blocks measure drift less surely, and more are so short that they show mostly chance."""
_BETTER_TIMES = 0.35
"""A block above the level says less about a fall than one below it, and counts by this much. At 1
the margin is wide after every fall, and at 0 a range that swings is trusted at its low."""
_UNSEEN = 0.07
"""The allowance for a quarter ahead. It grows with the root of the horizon, as a random walk does.
It is most of a steady shop's margin, and real floors hold less often without it."""
_LASTING_NOISE = 0.6
"""The part of the weeks' variance that adds up over many. A promotion borrows sales from the
weeks beside it, so their differences overstate a quarter's noise. At 1 real margins are wider."""
_THIN_LOG = 600
"""In trips. A thin log hides its drift in its noise, so the allowance is multiplied by `√(1 + (this
/ trips)²)`. It trades the floors of thin categories against their margins."""


@dataclass(frozen=True)
class Margin:
    """The distance from the expected sales down to their floor, and its parts, all in money.

    total = √(noise² + drift²) + decay + substitution

    Here the drift includes the fall.
    """

    total: float
    noise: float
    drift: float
    decay: float
    substitution: float


@dataclass(frozen=True, eq=False)
class Takings:
    """What a floor needs to know of a range. A store's are its categories' added up."""

    expected: float
    level: float
    """The same with no season, for one unit of exposure."""
    by_day: FloatArray
    """What it sold on each day of the log."""
    trips: float
    """Those behind it; infinite for totals, which are not thin for being few."""
    launched: float
    """The part of `expected` that new products bring."""
    overrating: float
    decay: float
    moved_error: float
    """The last two are standard errors, in the horizon's money."""

    @classmethod
    def together(cls, parts: Sequence["Takings"]) -> "Takings":
        """Those of several categories. Their standard errors are independent, so squares add."""
        return cls(
            expected=sum(part.expected for part in parts),
            level=sum(part.level for part in parts),
            by_day=np.sum([part.by_day for part in parts], axis=0),
            trips=sum(part.trips for part in parts),
            launched=sum(part.launched for part in parts),
            overrating=sum(part.overrating for part in parts),
            decay=math.hypot(*(part.decay for part in parts)),
            moved_error=math.hypot(*(part.moved_error for part in parts)),
        )


def quantile(confidence: float) -> float:
    """The standard errors to allow for, in a floor or a ceiling."""
    return float(special.stdtrit(_FREEDOM, confidence))


def margin_of(takings: Takings, pace: Pace, shift: float | None, confidence: float) -> Margin:
    """`shift` is the track record's. With none, or with nothing selling, the floor is 0.

    Noise and drift share their joint distance in the proportion of their own. Decay, and then
    substitution, each get what they add to it.
    """
    expected, weeks, t = takings.expected, pace.weeks, quantile(confidence)
    sold = takings.by_day[: len(weeks.daily)]
    level = float(pace.weights @ weeks.sums(sold))
    if shift is None or not (expected * pace.horizon > 0 and level > NEXT_TO_NOTHING * sold.mean()):
        return Margin(expected, 0.0, expected, 0.0, 0.0)
    usual = min(pace.season.factor, 1) * max(1 - takings.launched / expected, 0.01)
    noise, wandering, falling = _measured(sold / level, takings.level / level, usual, pace)
    lowest = takings.level * pace.horizon * pace.season.factor
    fall = max(math.log(expected / lowest) + pace.season.fall, 0) + falling + shift
    thin = math.hypot(1, _THIN_LOG / max(takings.trips, 1))
    wandering = max(wandering - falling / max(t, 1), 0)  # a fall is in the blocks too
    drift = math.hypot(wandering, _UNSEEN * thin * math.sqrt(pace.horizon / QUARTER))
    # Few sales can fall to none, which the log scale never reaches. Chance is symmetric on the
    # scale of roots, so the noise is stretched to go as far down as it would there.
    reach = min(t * noise / 2, 0.99)
    noise *= -math.log1p(-reach) / reach if reach > 0 else 1.0

    def below(*errors: float) -> float:
        return -expected * math.expm1(-fall - t * math.hypot(noise, drift, *errors))

    plain, aged = below(), below(takings.decay / expected)
    whole = below(takings.decay / expected, takings.moved_error / expected) + takings.overrating
    total, apart = min(whole, expected), (noise, drift + fall / max(t, 1))
    by_noise, by_drift = (plain * each / math.hypot(*apart) for each in apart)
    return Margin(total, by_noise, by_drift, aged - plain, total - aged)


def _measured(
    sold: FloatArray, forecast: float, usual: float, pace: Pace
) -> tuple[float, float, float]:
    """The noise, the wandering and the fall. `sold` and `forecast` are in units of the level."""
    weeks, weights = pace.weeks, pace.weights
    sums, exposure = weeks.sums(sold), weeks.exposure
    ages = exposure.sum() - np.cumsum(exposure) + exposure / 2
    half_year, year = (slice(int(np.sum(ages[:-2] > days)), None) for days in (YEAR / 2, YEAR))
    # Chance goes with the pace, so it is taken to today's.
    chance = weeks.chance(sold, year.start) / max(sums[year].sum() / exposure[year].sum(), 1)
    lasting = _LASTING_NOISE + (1 - _LASTING_NOISE) * WEEK / max(pace.horizon, WEEK)
    noise = math.sqrt(lasting * chance * (1 / pace.horizon + float(weights**2 @ exposure)))

    latest = slice(-1, max(pace.since, int(np.sum(ages[:-1] > QUARTER))) - len(sums) - 1, -1)
    times = np.cumsum(exposure[latest])
    lately = beyond_chance(forecast - np.cumsum(sums[latest]) / times, chance / times) / forecast
    distance = float((weights * exposure) @ ages) + pace.horizon / 2
    # A year's trend counts only as far as it has gone on lately, or last winter would make one.
    slope, variance = _slope(sums[year], exposure[year], ages[year], chance)
    still = _slope(sums[half_year], exposure[half_year], ages[half_year], chance)[0]
    trend = min(beyond_chance(slope, variance), still) * distance
    fall = max(-math.log(max(1 - lately.max(), 0.01)), trend, 0)
    if lately.max() > 0:  # the new pace is known only from those weeks
        noise = max(noise, math.sqrt(chance * math.exp(fall) / times[lately.argmax()]))
    return noise, _wandering(sums[half_year], exposure[half_year], chance, usual), fall


def _wandering(sums: FloatArray, exposure: FloatArray, chance: float, usual: float) -> float:
    """How far blocks of weeks lay from the level, beyond chance.

    One that is no lower than `usual` is explained by a low season ahead, or by launches.
    """
    blocks = np.arange(len(sums)) * _BLOCKS // len(sums)
    sizes = np.bincount(blocks, exposure)
    means = np.bincount(blocks, sums)[sizes > 0] / sizes[sizes > 0]
    above = _BETTER_TIMES * (1 - 1 / np.maximum(means, 1))
    apart = np.where(means > 1, above, np.minimum(means / usual - 1, 0))
    by_chance = chance * mean_of(1 / sizes[sizes > 0]) * (1 + _BETTER_TIMES**2) / 2
    return math.sqrt(max(float(apart @ apart) / max(len(apart) - 1, 1) - by_chance, 0.0))


def _slope(
    sums: FloatArray, exposure: FloatArray, ages: FloatArray, chance: float
) -> tuple[float, float]:
    """The fall a day along a straight line, as a share of the mean, and its variance."""
    centred = ages - exposure @ ages / exposure.sum()
    leverage, mean = float(exposure @ centred**2), float(sums.sum() / exposure.sum())
    if len(sums) < 3 or not mean > 0:
        return 0.0, 0.0
    slope = float(sums @ centred) / leverage
    scatter = float(exposure @ (sums / exposure - mean - slope * centred) ** 2) / (len(sums) - 2)
    return slope / mean, max(scatter, chance) / leverage / mean**2
