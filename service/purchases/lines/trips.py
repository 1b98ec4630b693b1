"""Grouping lines into trips."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Codes, stable_order, starts_of_runs
from solver_core.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Trips:
    """Lines grouped into trips, which are numbered by customer and then by time."""

    order: IntArray
    """The lines, trip after trip."""
    numbers: Codes
    """The trip of each entry of `order`."""
    customers: Codes
    times: FloatArray | None


def group_into_trips(
    customers: Codes,
    times: FloatArray | None,
    orders: Codes | None = None,
    places: Codes | None = None,
) -> Trips:
    """A trip is the lines of one customer, time, place and order, and trips stand in that order.

    With neither times nor orders, each line is a trip and the lines keep their order.
    """
    if times is None and orders is None:
        order = stable_order(customers)
        return Trips(order, np.arange(len(order), dtype=np.int32), customers[order], None)
    order = np.arange(len(customers)) if orders is None else stable_order(orders + 1)
    if places is not None:
        order = order[stable_order(places[order])]
    if times is not None:
        order = order[time_order(times[order])]
    order = order[stable_order(customers[order])]
    customers, times = customers[order], None if times is None else times[order]
    keys = customers, times, None if places is None else places[order]
    starts = starts_of_runs(*(key for key in keys if key is not None))
    if orders is not None:  # a line with no order, -1, joins the first order of its time
        orders = orders[order]
        starts[1:] |= (orders[1:] != orders[:-1]) & (orders[:-1] >= 0)
    numbers = np.cumsum(starts, dtype=np.int32) - 1
    return Trips(order, numbers, customers[starts], None if times is None else times[starts])


def time_order(times: FloatArray) -> IntArray:
    """The same as a stable `argsort`, and several times faster.

    It sorts the times rounded to whole numbers. A second pass puts right what rounding left tied.
    """
    span = float(np.ptp(times))
    room = 2.0 ** (62 - len(times).bit_length())
    keys = ((times - times.min()) / (span or 1) * room).astype(np.int64)
    order = stable_order(keys)
    ordered = times[order]
    if (ordered[1:] < ordered[:-1]).any():
        order = order[np.argsort(ordered, kind="stable")]
    return order
