"""Each product's money in the period ahead, as forecast today and at each earlier date.

    ahead_j = share_j × the category's money × (1 − the share of products that the log lacks)

The dates are taken from the oldest, and each learns from what followed the ones before it. Nothing
here depends on the cut, the rules or the substitution, so one set of forecasts serves for any.

A product's error is chance, in the log and in the horizon, and a real change in its share. The
second is read from how *restless* the range is. Of a product's money in the last two horizons, let
the part `x` fall in the later one, against `p` for the category. Restlessness is the variance of
`x` beyond chance, over `p (1 − p)`, which is the most that it could be. Near `p = ½` a share then
changes from one horizon to the next with a relative variance of four times that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import BoolArray, FloatArray
from solver_core.review.forecast.chance import beyond_chance
from solver_core.review.forecast.life import Life, Lives, lives_in
from solver_core.review.forecast.pace import NEXT_TO_NOTHING, Pace, pace_of
from solver_core.review.forecast.seasons import seasonal_shares
from solver_core.review.forecast.shares import Lesson, blended, figures, fitted_weights, normalised
from solver_core.review.log.calendar import QUARTER
from solver_core.review.log.sales import Ledger, Sales

_LESSONS = 2
"""The latest earlier dates that are learnt from. One is noisy, and more are out of date."""
_UNSEEN_BY_ONCE = 1.2
"""The share left for products too rare to have been seen, as a multiple of that of the products
seen once (Good, 1953). A rare product's one buyer often comes back, hence more than 1. It trades
the floor of a sparse shop against its forecast."""
_CHURN_THAT_RECURS = 0.4
"""The part of what launches took in the past that they are expected to take again, since they come
in waves. At 0 thin categories sell less than is forecast, and at 1 nearly all sell more."""
_DORMANT = 0.3
"""A category is out of season if its forecast is under this share of the log's own mean. A higher
value leaves more of a store unjudged, and a lower one cuts more that is only resting."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Made on the morning of `day`, for the `horizon` days from then. Arrays are by brand."""

    day: int
    horizon: float
    ahead: FloatArray
    variances: FloatArray
    """Of each brand's money ahead, for a given total."""
    worth: FloatArray
    """What a range is chosen by: the money ahead, or more where the horizon would mislead."""
    launched: FloatArray
    """The money ahead of the last quarter's launches."""
    on_sale: BoolArray
    seasonal: BoolArray
    lives: Lives
    pace: Pace
    decay: float
    """The share that launches have taken before, but are not forecast to take again."""
    restless: tuple[float, float]
    """The restlessness as two sums, whose ratio it is. A store adds up each."""
    dormant: bool
    """Whether the category is out of season or has all but stopped."""


def forecasts(
    sales: Sales, dates: Sequence[tuple[int, float]], stated: Mapping[int, Life]
) -> tuple[Forecast | None, ...]:
    """One for each first day and horizon, of which the last is today's. None before the first sale.

    Of the days after its own, a forecast knows only which ones the log lacks. The lives that are
    `stated` were not known at earlier dates.
    """
    lessons: list[Lesson] = []
    found: list[Forecast | None] = []
    for place, (day, horizon) in enumerate(dates, start=1):
        if not (ledger := sales.ledger.before(day)).money.any():
            found.append(None)
            continue
        today = place == len(dates)
        lives = lives_in(ledger, stated if today else {})
        if today and sales.calendar.part_done:
            lives = lives_in(ledger, {**_seen_since(sales, lives), **stated})
        table = figures(ledger, lives)
        kept_out = [brand for brand, life in stated.items() if life == "gone" and today]
        found.append(_forecast(sales, ledger, horizon, lives, table, lessons[-_LESSONS:], kept_out))
        if lesson := Lesson.of(table, ledger, sales.ledger.sold(day, day + int(horizon)), horizon):
            lessons.append(lesson)
    return tuple(found)


def _forecast(
    sales: Sales,
    ledger: Ledger,
    horizon: float,
    lives: Lives,
    table: FloatArray,
    lessons: Sequence[Lesson],
    kept_out: list[int],
) -> Forecast:
    plain = blended(table @ fitted_weights(lessons), ledger)
    season = seasonal_shares(plain, ledger, lives, horizon, kept_out)
    lives = replace(lives, gone=lives.gone & (season.worth == 0))
    on_sale = ~lives.gone

    # What products that are gone once sold is left out: their buyers may have left with them.
    money, purchases = (
        ledger.by_day(each * on_sale[ledger.brands]) for each in (ledger.money, ledger.purchases)
    )
    trips = ledger.trips * purchases / np.maximum(np.diff(ledger.clock), 1)
    launches = season.shares * (lives.launched & (lives.first >= ledger.length - QUARTER))
    pace = pace_of(money, trips, sales.ledger.covered, horizon, float(launches.sum()))
    churn = _churn(lessons, horizon)
    known = max(1 - _UNSEEN_BY_ONCE * ledger.seen_once, 1 / ledger.clock[-1])
    total = pace.money * known * (1 - _CHURN_THAT_RECURS * churn)

    ahead, restless = season.shares * total, _restlessness(ledger, on_sale, horizon)
    worth = np.maximum(ahead, season.worth * total)
    if pace.change < 1 and (ahead * ~lives.missing).any():
        # The lower pace is that of the products that are still there. Those that are missing keep
        # their worth, and so their place, but a share of it would halve the others' forecasts.
        ahead = total * normalised(ahead * ~lives.missing)
    chance = ahead * ledger.spend_by_money * (1 + horizon / ledger.length)
    change = 4 * np.clip(restless[0] / max(restless[1], 1), 0, 1) * ahead**2
    worth = np.maximum(ahead, worth)
    return Forecast(
        day=ledger.length,
        horizon=horizon,
        ahead=ahead,
        variances=chance + change + (season.doubt * total) ** 2,
        worth=np.maximum(worth, lives.too_new * _worth_of_the_new(ahead, ledger, lives)),
        launched=launches * total,
        on_sale=on_sale,
        seasonal=season.worth > 0,
        lives=lives,
        pace=pace,
        decay=churn * (1 - _CHURN_THAT_RECURS),
        restless=restless,
        dormant=not pace.money > _DORMANT * pace.horizon * money.sum() / pace.weeks.exposure.sum(),
    )


def _churn(lessons: Sequence[Lesson], horizon: float) -> float:
    """The share of a horizon's money that launches have taken."""
    return -float(np.expm1(-horizon * np.mean([each.launches for each in lessons] or 0)))


def _seen_since(sales: Sales, lives: Lives) -> dict[int, Life]:
    """An unfinished period is in no figure, but it does show what is on sale."""
    lately = sales.with_part_period.counts > sales.ledger.counts
    back, new = lately & lives.gone, lately & (sales.ledger.counts == 0)
    return {at: "new" if new[at] else "established" for at in np.flatnonzero(back | new).tolist()}


def _worth_of_the_new(ahead: FloatArray, ledger: Ledger, lives: Lives) -> float:
    """Where a rule limits the places, a product that is too new must compete for one.

    It does so as a typical product if clearly more are too new than the rare products of the
    earlier days would make, so that most are launches. Otherwise it has only its own forecast.
    """
    typical = float(np.median(ahead[ahead > 0])) if ahead.any() else 0.0
    rare = np.count_nonzero((ledger.counts == 1) & ~lives.too_new)
    by_chance = rare * lives.new_days / (ledger.length - lives.new_days)
    launches = beyond_chance(lives.too_new.sum() - 2 * by_chance, by_chance) > 0
    return typical * (1.0 if launches else NEXT_TO_NOTHING)


def _restlessness(ledger: Ledger, on_sale: BoolArray, horizon: float) -> tuple[float, float]:
    """Each product counts by its purchases but one, since a single one shows nothing."""
    end, days = ledger.length, max(min(int(horizon), ledger.length // 2), int(ledger.covered.max()))
    later, both = (ledger.sold(end - back, end) * on_sale for back in (days, 2 * days))
    purchases = np.divide(both, ledger.spend_by_money, out=0 * both, where=both > 0)
    usual, telling = later.sum() / (both.sum() or 1), purchases > 1
    if not 0 < usual < 1:
        return 0.0, 0.0
    apart = (later[telling] / both[telling] - usual) ** 2 / (usual * (1 - usual))
    weights, chance = purchases[telling] - 1, 1 / purchases[telling]
    return float(weights @ (apart - chance)), float(weights @ (1 - chance))
