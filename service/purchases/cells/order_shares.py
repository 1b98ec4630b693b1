"""Sharing out among an order's lines what the file gives only for the whole order."""

import numpy as np

from service.arrays import Codes
from solver_core.arrays import FloatArray

_FEWEST_ORDERS = 10
"""A product that is never sold without a discount, on this many lines, is taken to be its cause. On
fewer, a rare product would often be blamed by chance."""


def spread_over_order(
    sums: FloatArray, orders: Codes, worth: FloatArray, products: Codes
) -> FloatArray:
    """Each line's part of its order's sum, in proportion to its `worth` and at most that.

    An offer on certain products shows: those are never sold without a reduction, one of them is in
    every reduced order, and the others mostly sell in orders with none. They alone then bear it.
    """
    reduced, size = (sums > 0)[orders] & (worth > 0), len(sums)
    with_it, without = (np.bincount(products, rows & (worth > 0)) for rows in (reduced, ~reduced))
    on_offer = ((with_it >= _FEWEST_ORDERS) & (without == 0))[products]
    offered = np.bincount(orders, worth * on_offer, size)
    if without.any() and np.all(offered >= sums - 0.005):
        worth = worth * on_offer
    totals = np.bincount(orders, worth, size)
    shares = np.divide(sums, totals, out=np.zeros(size), where=totals > 0).clip(0, 1)
    return np.asarray(worth * shares[orders])
