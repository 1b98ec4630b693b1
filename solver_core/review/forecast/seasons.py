"""What last year says of the period ahead: of the category's total, and of each product's share.

Both follow one rule. There are three views of the horizon: no season at all, last year's same days
as they were, and those days scaled by what has changed since. The forecast is the middle one, as
far as it is clear of chance. So a season counts only where two views agree, and a launch or a
decline that last year happened to have is not forecast a second time.

A delisting lasts longer than the horizon. So whichever season is next, a *seasonal line* is worth
its share of the whole year, or that of its best quarter up to a typical product's: a line that
earns its place in its season is not among the weakest. Such a line's best quarter of the last year
stands far above both its present share and that of a year ago. A product in decline fails the last.
A line whose season is just ending counts too: it stands far above its forecast, now as a year ago.
"""

import math
from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.forecast.chance import beyond_chance
from solver_core.review.forecast.life import Lives
from solver_core.review.forecast.shares import normalised
from solver_core.review.log.calendar import MONTH, QUARTER, WEEK, YEAR
from solver_core.review.log.sales import Ledger

_PEAK = 3.0
"""A seasonal line's best quarter is at least this many times its share at this time of year. A
lower value shelters products that were only promoted once, and a higher one cuts mild seasons."""


@dataclass(frozen=True)
class Season:
    """The factor on a level, and on the log scale how far below that the lowest view lies."""

    factor: float = 1.0
    fall: float = 0.0


def season_of_total(
    by_day: FloatArray,
    daily: FloatArray,
    weights: FloatArray,
    horizon: float,
    chance: float,
    launched: float,
) -> Season:
    """`by_day` is money in units of the level, `daily` each day's exposure and `weights` its weight
    in the level. `chance` is the variance that one unit of exposure has, and `launched` the
    share of today's sales that new products have brought.

    In a log of barely a year, the growth is that of the trend of its first three quarters. That is
    weak evidence, so only a fall counts, and only half of it. Half of a rise stays in doubt, and so
    does a gap of up to three weeks, which may be a holiday that comes again.
    """
    start = len(by_day) - YEAR
    window = slice(start, start + math.ceil(horizon))
    if start < 0 or horizon >= YEAR or (exposure := float(daily[window].sum())) < horizon / 2:
        return Season()
    last_year = math.log(max(float(by_day[window].sum()) / exposure, 0.01))
    dated = np.flatnonzero(daily)  # a month's middle lies a day or two off that of a year before
    both = np.interp(np.arange(YEAR, len(daily)), dated, weights[dated])
    then, time = float(both @ by_day[:start]), float(both @ daily[:start])
    if then > 0 and daily[:start] @ (both > 0) >= WEEK - 1:
        same = weights * (np.arange(len(daily)) >= YEAR)
        now = float(same @ by_day) / (float(same @ daily) or np.inf)
        grown = last_year + math.log(max(now, 0.01) * time / then)
        change, lowest = sorted([0, last_year, grown])[1], min(grown, 0)
    else:
        first, third = (slice(day, day + QUARTER) for day in (start, start + 2 * QUARTER))
        early, late = (by_day[each].sum() / (daily[each].sum() or 1) for each in (first, third))
        growth = max((late / (early or np.inf)) ** 2, 1 / max(1 - launched, 0.01))
        lowest = min(last_year + math.log(growth), 0)
        change = lowest / 2
    change, lowest = (beyond_chance(each, chance / exposure) for each in (change, lowest))
    holiday = max(WEEK, daily.max()) <= horizon - exposure <= MONTH - WEEK
    shut = math.log(horizon / exposure) if holiday else 0.0
    unsure = min(abs(change), math.sqrt(chance / exposure))
    return Season(math.exp(change), max(change / 2, min(change, 0) - lowest, unsure) + shut)


@dataclass(frozen=True, eq=False)
class Seasonal:
    """The shares with last year's season in them."""

    shares: FloatArray
    doubt: FloatArray
    """The standard error that the season adds to each."""
    worth: FloatArray
    """The share that a seasonal line is ranked by; 0 for any other product."""


def seasonal_shares(
    plain: FloatArray, ledger: Ledger, lives: Lives, horizon: float, kept_out: list[int]
) -> Seasonal:
    """`plain` are the shares with no season. The brands `kept_out` are said not to come back.

    A silent line is taken to come back if it has sold in two years. One season alone may have been
    a product's whole life, so it counts only when it is due, and then by half.
    """
    day, none = ledger.length - YEAR, 0 * plain
    if day < 0:
        return Seasonal(plain, none, none)
    ago = max(day - MONTH, 0)
    then = normalised(ledger.sold(ago, max(day, WEEK)))
    came = normalised(ledger.sold(day, day + min(round(horizon), YEAR)))
    starts = range(day, ledger.length - QUARTER + 1, QUARTER // 3)
    quarters = np.array([ledger.sold(first, first + QUARTER) for first in starts])
    peak = np.max([normalised(quarter) for quarter in quarters], axis=0)
    chance = ledger.spend_by_money / (quarters.sum(axis=1).mean() or 1)  # for a quarter's share

    now, again = normalised(ledger.sold(ledger.length - MONTH, ledger.length)), lives.first < ago
    seasonal = peak > _PEAK * np.maximum(now, then)
    usual = np.maximum(plain, then)
    seasonal &= beyond_chance(peak - usual, chance * (peak + usual) / 2) > 0
    seasonal &= ~lives.gone | again | (_PEAK * came > peak)
    seasonal[kept_out] = False

    change = np.median([plain, plain + came - then, came], axis=0) - plain
    change *= (seasonal | again & ~lives.gone) * (horizon < YEAR and came.any())
    noise = chance * np.maximum(plain, came) * (QUARTER / horizon + QUARTER / MONTH)
    believed = np.where(seasonal, change / (2 - again), beyond_chance(change, noise))
    # The others make room for the lines, though each one's own fall may be too small to be clear.
    lines = seasonal * (plain + believed)
    shares = normalised(
        lines + max(1 - lines.sum(), 0) * normalised(~seasonal * (plain + believed))
    )
    doubt = np.maximum(plain + np.maximum(change, 0) - shares, 0) / 2
    typical = np.median(shares[shares > 0]) if shares.any() else 0.0
    worth = np.maximum(normalised(ledger.sold(day, ledger.length)), np.minimum(peak, typical))
    ending = again & ~lives.gone & (_PEAK * shares < np.minimum(now, then))
    return Seasonal(shares, doubt, (seasonal | ending) * worth)
