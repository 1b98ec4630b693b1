"""Where a chain's products sell, so that a forecast for the chain can be shared among its stores.

No store gets a forecast of its own: most sell too little of a product for one. Each product's
forecast is shared out as its money has been, with a sale's weight falling by e in a quarter. A
store that has closed gets only what no other sells.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.trajectories import GAP, Trajectories
from solver_core.errors import InputError
from solver_core.review.log.calendar import QUARTER
from solver_core.review.log.sales import Ledger, Sales

FEWEST_PURCHASES = 200
"""In about a quarter, for a store to be judged. A loss of 2% is then four purchases. With fewer,
one customer's habit would shelter products for the whole chain; with more, a small branch
would go unguarded."""
_CLOSED_AFTER = 42
"""Days with no sale in any category. Fewer would close a store whose month has yet to be sent."""


@dataclass(frozen=True, eq=False)
class Spread:
    """An entry for each brand and store that sells it."""

    brands: IntArray
    stores: IntArray
    shares: FloatArray
    """Of the brand's money."""
    purchases: FloatArray
    """Each store's recent ones."""

    def by_store(self, by_brand: FloatArray) -> FloatArray:
        """Share out a sum for each brand."""
        parts = by_brand[self.brands] * self.shares
        return np.bincount(self.stores, parts, len(self.purchases)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Stores:
    """One category's sales, with the store of each."""

    sales: Sales
    last_sales: FloatArray
    """The time of each store's last sale in any category."""
    pairs: IntArray
    """`brand × the number of stores + store`, of those that occur."""
    pair_of_entry: IntArray

    @classmethod
    def of(
        cls, sales: Sales, histories: Trajectories, numbers: Any, last_sales: FloatArray
    ) -> "Stores":
        """`numbers` has the store of each entry in the `histories` that gave these `sales`."""
        own = store_numbers(histories, numbers)[histories.states != GAP]
        keys = sales.money.indices.astype(np.int64) * len(last_sales) + own[sales.trip_of_entry]
        return cls(sales, last_sales, *np.unique(keys, return_inverse=True))

    def spread(self, known: Ledger) -> Spread:
        """As it was on the morning after the `known` days."""
        ages, count = known.length - self.sales.days, len(self.last_sales)
        weights = np.exp(-np.where(ages > 0, ages, np.inf) / QUARTER)
        closed = self.last_sales < self.sales.calendar.start + known.length - _CLOSED_AFTER
        paid = self.sales.money.data * weights[self.sales.trip_of_entry]
        money = (
            np.bincount(self.pair_of_entry, paid, len(self.pairs))
            * np.where(closed, 1e-9, 1)[self.pairs % count]
        )
        brands, stores = np.divmod(self.pairs[money > 0], count)
        money, spend = money[money > 0], known.usual_spend[brands]
        purchases = np.divide(money, spend, out=0 * money, where=spend > 0)
        shares = money / np.bincount(brands, money)[brands]
        seen = np.bincount(stores, purchases, count).astype(np.float64)
        return Spread(brands, stores, shares, seen)


def store_numbers(histories: Trajectories, numbers: Any) -> IntArray:
    """Refuse anything but a number from 0 for each entry of the histories."""
    own = np.asarray(numbers)
    if own.shape != histories.states.shape or own.dtype.kind not in "iu" or (own < 0).any():
        raise InputError("Give stores as one whole number from 0 for each trip.", "stores")
    return own.astype(np.int64)
