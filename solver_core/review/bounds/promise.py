"""What an outlook promises of one range.

A range keeps the part `kept_j` of each brand's money: all of it if j is offered, and otherwise what
moves to the brands that are. So it is expected to sell `Σ ahead_j kept_j`. The rest is its loss,
which the track record may correct; the full range's sales are the two together.

A promise works out its figures only when asked, so a search can value many ranges cheaply.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.bounds.ceiling import Correction, Risk, ceilings, risks_of
from solver_core.review.bounds.floor import Margin, Takings, margin_of
from solver_core.review.forecast.outlook import Outlook


def net_floor(floor: float, expected: float, below_cost: float) -> float:
    """Less what is lost below cost, which may be as far over its forecast as the rest is under."""
    return floor - below_cost * (2 - floor / (expected or 1.0))


@dataclass(frozen=True, eq=False)
class Promise:
    """One range's figures for the horizon."""

    outlook: Outlook
    offered: FloatArray
    confidence: float
    correction: Correction = field(default_factory=Correction)

    @cached_property
    def kept(self) -> FloatArray:
        """The part of each brand's money that stays."""
        return self.outlook.shoppers.kept(self.offered)

    @cached_property
    def expected(self) -> float:
        """The range's forecast."""
        return float(self.outlook.forecast.ahead @ self.kept)

    @cached_property
    def risk(self) -> Risk:
        """What the ceiling needs."""
        return Risk(*risks_of(self.outlook, self.offered).tolist())

    @property
    def loss(self) -> float:
        """What the delisting is expected to cost."""
        return self.risk.loss * self.correction.loss_factor

    @property
    def loss_share(self) -> float:
        """The same, as a share of the full range's sales."""
        return self.loss / (self.expected + self.loss or 1.0)

    @cached_property
    def ceiling(self) -> float:
        """No more than this share is lost."""
        return float(ceilings(np.array(self.risk), self.correction, self.confidence))

    @cached_property
    def takings(self) -> Takings:
        """What the floor needs."""
        outlook, ledger = self.outlook, self.outlook.ledger
        pace, counted = outlook.forecast.pace, self.kept * outlook.forecast.on_sale
        moved = float(outlook.shoppers.doubt(self.offered, ledger.usual_spend)[1])
        return Takings(
            expected=self.expected,
            level=self.expected / (pace.season.factor * pace.horizon or 1.0),
            by_day=ledger.by_day(ledger.money * counted[ledger.brands]),
            trips=math.inf if outlook.sales.calendar.totals else float(ledger.trips.sum()),
            launched=float(outlook.forecast.launched @ self.kept),
            overrating=self.risk.overrating,
            decay=self.expected * outlook.forecast.decay,
            moved_error=math.sqrt(moved),
        )

    @cached_property
    def margin(self) -> Margin:
        """The distance from `expected` down to `floor`."""
        pace, shift = self.outlook.forecast.pace, self.correction.floor_shift
        return margin_of(self.takings, pace, shift, self.confidence)

    @property
    def floor(self) -> float:
        """It sells at least this."""
        return self.expected - self.margin.total

    @property
    def below_cost(self) -> float:
        """What the range's brands that sell below cost should lose. An answer takes it off both the
        forecast and the floor."""
        forecast, lost = self.outlook.forecast, self.outlook.sales.below_cost
        return float(lost @ (self.offered * forecast.on_sale)) * forecast.horizon

    @cached_property
    def sold_by_day(self) -> FloatArray:
        """The range's money on each day of the log, with what would have moved to it."""
        ledger = self.outlook.ledger
        return ledger.by_day(ledger.money * self.kept[ledger.brands])
