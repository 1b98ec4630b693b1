"""A forecast beside the log that it was made from, and the shoppers who would substitute."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.forecast.products import Forecast
from solver_core.review.forecast.substitution import Destinations, Shoppers
from solver_core.review.log.calendar import LONGEST_HORIZON
from solver_core.review.log.sales import Ledger, Sales

FEWEST_TRIPS = 50
"""With fewer, products would be ranked by luck. More leaves more of a small store unjudged."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """All that is known on the forecast's day."""

    sales: Sales
    ledger: Ledger
    forecast: Forecast
    shoppers: Shoppers

    @classmethod
    def of(cls, sales: Sales, forecast: Forecast, rates: FloatArray) -> "Outlook":
        """`rates` are each brand's rate of substitution."""
        ledger = sales.ledger.before(forecast.day)
        # A brand that earns nothing has no forecast, but still draws shoppers.
        unpaid = ledger.counts * forecast.pace.trips / max(float(ledger.trips.sum()), 1)
        spend = ledger.usual_spend
        appeal = np.divide(forecast.ahead, spend, out=unpaid, where=spend > 0) * forecast.on_sale
        shoppers = Shoppers(forecast.ahead, rates, Destinations(sales, ledger, appeal))
        return cls(sales, ledger, forecast, shoppers)

    def at_rate(self, rate: float) -> "Outlook":
        """The same, with another rate of substitution for all brands."""
        rates = np.full(self.ledger.size, rate)
        return replace(self, shoppers=replace(self.shoppers, rates=rates))

    @cached_property
    def by_worth(self) -> Shoppers:
        """The shoppers as the choice of a range sees them."""
        return replace(self.shoppers, ahead=self.forecast.worth)

    @cached_property
    def came(self) -> FloatArray:
        """What each brand on sale went on to sell. All 0 today, since the log ends there."""
        day, days = self.forecast.day, int(self.forecast.horizon)
        return self.sales.ledger.sold(day, day + days) * self.forecast.on_sale

    @cached_property
    def unjudged(self) -> str | None:
        """Why a cut that nobody has looked at should leave the category alone, if it should."""
        trips, days = int(self.ledger.trips.sum()), self.ledger.length
        if trips < FEWEST_TRIPS and not self.sales.calendar.totals:
            return f"A review needs {FEWEST_TRIPS} trips, and it has {trips}."
        if self.sales.histories.customer_count == 1:
            return "It has one customer, and a review needs many."
        if LONGEST_HORIZON * days < self.forecast.horizon:
            return f"It has been on sale for only {days:,} days, too few to speak for the horizon."
        if self.forecast.dormant or not self.forecast.ahead.any():
            return "It is out of season or has all but stopped, so any cut would seem to be free."
        return None
