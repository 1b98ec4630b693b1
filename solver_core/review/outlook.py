"""What a log foretells on one day (`Outlook`), and what it then promises of any range (`Promise`).

The outlook joins the shares of `forecast` to the total of `pace`:

    ahead_j = share_j × the category's money × (1 − the share of products that the log lacks)

A range keeps the part `kept_j` of each brand's money: all of it if j is offered, and otherwise what
moves to the brands that are (`substitution`). So it is expected to sell `Σ ahead_j kept_j`.

A promise works out its figures only when asked, so a search can value many ranges cheaply. It
gathers what the two bounds need in values that add up over categories: a `Risk` for the ceiling,
and `Takings` for the floor. `floor` gives the formula, and measures noise and drift. The other two
errors are found here:

- *decay*: products come and go, so a range ages. It covers what launches took in the past, what new
  products are forecast to sell, and a range that has lately sold less than its forecast.
- *substitution*: the error in where shoppers go (`Shoppers.doubt`).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.ceiling import Risk, ceiling, loss_share
from solver_core.review.floor import Spread, quantile, recent_fall, spread_a_trip, spread_in_total
from solver_core.review.forecast import Forecast, Tuning, forecast
from solver_core.review.life import Life
from solver_core.review.pace import Pace, pace_of
from solver_core.review.results import Margin
from solver_core.review.sales import Ledger, Sales
from solver_core.review.substitution import Destinations, Shoppers

_DOUBT_OF_CHURN, _DOUBT_OF_A_LAUNCH, _DOUBT_OF_A_FALL = 0.7, 0.3, 0.7
"""The three standard errors of decay, each as a part of the amount in doubt. They trade how often
the floor holds against its margin: the first in `benchmarks.range_review`, the second for the
launches of `benchmarks.small_shops`, and the third for the brand that halved there."""
_DORMANT = 0.3
"""A category is out of season if its forecast is under this share of the log's own mean. A higher
value would leave more of a store unjudged, and a lower one would cut more that is only resting."""


@dataclass(frozen=True, eq=False)
class Takings:
    """What a floor needs to know of a range. A store's are its categories' added up."""

    expected: float
    """Its forecast, without `comeback`."""
    by_day: FloatArray
    """What it sold on each day of the log."""
    decay: float
    moved_error: float
    """The standard errors of decay and of substitution, in the horizon's money."""
    overrating: float
    comeback: float
    """Two amounts that the floor does not count on at all: the moves that only pseudo-switches
    suggest, and the forecast of the brands that are gone."""
    concentration: float = 1.0
    """The sum of the squares of the categories' shares of `expected`: 1 for a single category."""

    @classmethod
    def together(cls, parts: Sequence["Takings"]) -> "Takings":
        """Those of several categories. Their standard errors are independent, so squares add."""
        expected = np.array([part.expected for part in parts])
        return cls(
            expected=float(expected.sum()),
            by_day=np.sum([part.by_day for part in parts], axis=0),
            decay=math.hypot(*(part.decay for part in parts)),
            moved_error=math.hypot(*(part.moved_error for part in parts)),
            overrating=sum(part.overrating for part in parts),
            comeback=sum(part.comeback for part in parts),
            concentration=float(np.sum((expected / (expected.sum() or 1)) ** 2)),
        )

    def margin(self, spread: Spread, confidence: float, sample: float = 0.0) -> Margin:
        """The distance down to the floor, in money, and its parts.

        Noise and drift share their joint distance in the proportion of their standard errors.
        Decay, and then substitution, each get what they add to it.

        `sample` is the distance down to the paper's worst case, where that was taken. It measures
        the same chance as the noise, so it takes the place of as much of the noise, and lowers the
        floor only where it is the larger.
        """
        if not self.expected > 0:
            return Margin(self.comeback, 0.0, 0.0, 0.0, self.comeback, 0.0)

        def below(*errors: float) -> float:
            return -self.expected * math.expm1(-quantile(confidence) * math.hypot(*errors))

        # Few sales can fall to none, which the log scale never reaches. Chance is symmetric on the
        # scale of roots, so the noise is stretched to go as far down as it would there.
        reach = min(quantile(confidence) * spread.noise / 2, 0.99)
        stretch = -math.log1p(-reach) / reach if reach > 0 else 1.0
        errors = stretch * spread.noise, spread.drift, self.decay / self.expected
        plain, aged = below(*errors[:2]), below(*errors)
        moved = below(*errors, self.moved_error / self.expected) - aged + self.overrating
        noise, drift = (plain * each / (math.hypot(*errors[:2]) or 1) for each in errors[:2])
        noise = math.sqrt(max(noise**2 - sample**2, 0))
        decay = aged - plain + self.comeback
        total = math.hypot(sample, noise, drift) + decay + moved
        return Margin(total, sample, noise, drift, decay, moved)

    def in_total(self, pace: Pace, confidence: float) -> Margin:
        """From the expected sales down to their floor."""
        sold = self.by_day[: len(pace.trips_by_day)]
        return self.margin(spread_in_total(sold, pace, self.concentration), confidence)


@dataclass(frozen=True, eq=False)
class Outlook:
    """From the trips that the `ledger` covers, for the `horizon` days after them."""

    sales: Sales
    ledger: Ledger
    horizon: float
    forecast: Forecast
    pace: Pace
    shoppers: Shoppers

    @classmethod
    def on(
        cls,
        day: int,
        sales: Sales,
        tuning: Tuning,
        *,
        horizon: float,
        rates: FloatArray,
        stated: Mapping[int, Life],
    ) -> "Outlook":
        """The outlook on that morning. Of later days it knows only which ones the log lacks."""
        ledger = sales.ledger.before(day)
        found = forecast(ledger, tuning, horizon, stated)
        # What products that are gone once sold is left out: their buyers may have left with them.
        present = found.lives.presence[ledger.brands]
        money = ledger.by_day(ledger.money * present)
        purchases = ledger.by_day(ledger.purchases * present)
        trips = ledger.trips * purchases / np.maximum(ledger.by_day(ledger.purchases), 1)
        pace = pace_of(money, trips, sales.gaps, horizon, float(found.shares @ found.lives.new))
        ahead, spend = found.shares * pace.money * (1 - found.unknown), ledger.usual_spend
        # A brand that earns nothing has no forecast, but still draws shoppers.
        unpaid = ledger.counts * pace.trips / max(float(ledger.trips.sum()), 1)
        appeal = np.divide(ahead, spend, out=unpaid, where=spend > 0) * ~found.lives.gone
        shoppers = Shoppers(ahead, rates, Destinations(sales, ledger, appeal))
        return cls(sales, ledger, horizon, found, pace, shoppers)

    def at_rate(self, rate: float) -> "Outlook":
        """The same, with another rate of substitution for all brands."""
        rates = np.full(self.ledger.size, rate)
        return replace(self, shoppers=replace(self.shoppers, rates=rates))

    @cached_property
    def variances(self) -> FloatArray:
        """Of each brand's money ahead, for a given total. Never less than chance alone makes it."""
        ahead = self.shoppers.ahead
        fitted = self.forecast.variances * ahead.sum() ** 2
        return np.asarray(np.maximum(fitted, ahead * self.ledger.usual_spend))

    @cached_property
    def luck(self) -> FloatArray:
        """How much too low each brand's money ahead may be."""
        return self.forecast.luck * float(self.shoppers.ahead.sum())

    @property
    def dormant(self) -> bool:
        """Whether the category is out of season or has all but stopped, so that losing any product
        would seem to cost nothing."""
        exposure = float(self.pace.weeks.exposure.sum())
        usual = float(self.pace.money_by_day.sum()) / exposure * self.pace.horizon
        return not self.pace.money > _DORMANT * usual

    @cached_property
    def on_sale(self) -> int:
        """How many brands the log knows that are not gone."""
        return int(np.count_nonzero((self.ledger.counts > 0) & ~self.forecast.lives.gone))


@dataclass(frozen=True, eq=False)
class Promise:
    """One range's figures for the horizon."""

    outlook: Outlook
    offered: FloatArray
    confidence: float

    @cached_property
    def kept(self) -> FloatArray:
        """The part of each brand's money that stays."""
        return self.outlook.shoppers.kept(self.offered)

    @cached_property
    def expected(self) -> float:
        """The range's forecast."""
        return float(self.outlook.shoppers.ahead @ self.kept)

    @cached_property
    def risk(self) -> Risk:
        """What the ceiling needs."""
        ahead, variances, lost = self.outlook.shoppers.ahead, self.outlook.variances, 1 - self.kept
        loss, (overrating, moved) = float(ahead @ lost), self._doubt
        return Risk(
            full=float(ahead.sum()),
            loss=loss,
            squared_loss=loss**2,
            variance=float(variances.sum()),
            variance_lost=float(variances @ lost),
            variance_of_loss=float(variances @ lost**2) + moved,
            overrating=overrating + float(self.outlook.luck @ lost),
        )

    @property
    def loss_share(self) -> float:
        """What is expected to be lost of the full range's sales."""
        return loss_share(self.risk)

    @cached_property
    def ceiling(self) -> float:
        """No more than this share is lost."""
        return ceiling(self.risk, self.confidence)

    @cached_property
    def takings(self) -> Takings:
        """What the floor needs.

        If a launch added to the category's sales, the days before it would look like a fall of the
        level. So its sales are filled in there, as far as a regression finds them to be lacking.
        """
        (overrating, moved), found, pace = self._doubt, self.outlook.forecast, self.outlook.pace
        shares, new, daily = found.shares * self.kept, found.lives.new, pace.weeks.daily
        launched = np.bincount(found.lives.first[new], shares[new], len(daily))
        level = pace.money / pace.season.factor / (pace.horizon or 1)
        missing = level * daily * (launched.sum() - np.cumsum(launched))
        lacking = float((level * daily - pace.money_by_day) @ missing)
        sold = self._sold + missing * min(max(lacking / (float(missing @ missing) or 1), 0), 1)
        comeback = float(self.outlook.shoppers.ahead @ (self.kept * found.lives.gone))
        expected = max(self.expected - comeback, 0.0)
        own = float(pace.weights @ pace.weeks.sums(sold)) * pace.horizon * pace.season.factor
        # The part of the forecast that lies beyond what the range's own pace would bring.
        beyond = 1 - own / expected if own < expected else 0.0
        decay = expected * math.hypot(
            _DOUBT_OF_CHURN * found.churn,
            _DOUBT_OF_A_LAUNCH * float(np.linalg.norm(shares[new]) / (shares.sum() or 1)),
            _DOUBT_OF_A_FALL * (recent_fall(self._sold, pace) + beyond),
        )
        return Takings(expected, sold, decay, math.sqrt(moved), overrating, comeback)

    @cached_property
    def margin(self) -> Margin:
        """The distance from `expected` down to `floor`."""
        return self.takings.in_total(self.outlook.pace, self.confidence)

    @property
    def floor(self) -> float:
        """It sells at least this in total."""
        return max(self.expected - self.margin.total, 0.0)

    def a_trip(self, money: float) -> float:
        """The horizon's money for each of its trips."""
        return money / self.outlook.pace.trips if self.outlook.pace.trips else 0.0

    def margin_a_trip(self, sample: float = 0.0) -> Margin:
        """The margin for one trip. `sample` is the distance down to the paper's worst case."""
        pace = self.outlook.pace
        spread = spread_a_trip(self._sold, pace)
        whole = self.takings.margin(spread, self.confidence, sample * pace.trips)
        parts = whole.total, whole.sample, whole.noise, whole.drift, whole.decay, whole.substitution
        return Margin(*map(self.a_trip, parts))

    @cached_property
    def sold_by_day(self) -> FloatArray:
        """The range's money on each day of the log, with what would have moved to it."""
        ledger = self.outlook.ledger
        return ledger.by_day(ledger.money * self.kept[ledger.brands])

    @cached_property
    def _sold(self) -> FloatArray:
        """The range's money on each day of the log, without what is gone."""
        ledger, counted = self.outlook.ledger, self.kept * ~self.outlook.forecast.lives.gone
        return ledger.by_day(ledger.money * counted[ledger.brands])

    @cached_property
    def _doubt(self) -> tuple[float, float]:
        """By how much the money that moves may be overrated, and its variance."""
        return self.outlook.shoppers.doubt(self.offered, self.outlook.ledger.usual_spend)
