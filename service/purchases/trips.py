"""From lines to trips: each customer's purchases in order, with one brand for each basket.

A basket of two brands is not a switch from one to the other. Keeping its largest brand would
flatter the large brands, so one of its units is drawn at random: each brand then keeps, on
average, its true share of every trip.
"""

from dataclasses import dataclass

import numpy as np

from service.purchases.columns import Codes, stable_order, starts_of_runs
from service.schemas.datasets import Baskets
from solver_core.arrays import FloatArray, IntArray

_RULE = (
    "A trip with several brands counts once, for a brand drawn in proportion to its units. The "
    "draw is fixed by the seed, whatever the order of the rows or the names of the brands."
)
_FINEST_QUANTITY, _MOST_UNITS = 1e-3, 1e6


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
    customers: Codes, times: FloatArray | None, orders: Codes | None = None
) -> Trips:
    """A trip is the lines of one customer, time and order. Trips at one time go by `orders`.

    With neither times nor orders, each line is a trip and the lines keep their order.
    """
    order = None if orders is None else stable_order(orders + 1)
    if times is not None:
        order = _time_order(times) if order is None else order[_time_order(times[order])]
    if order is None:
        order = stable_order(customers)
        return Trips(order, np.arange(len(order), dtype=np.int32), customers[order], None)
    order = order[stable_order(customers[order])]
    customers, times = customers[order], None if times is None else times[order]
    starts = starts_of_runs(customers) if times is None else starts_of_runs(customers, times)
    if orders is not None:  # a line with no order, -1, joins the first order of its time
        orders = orders[order]
        starts[1:] |= (orders[1:] != orders[:-1]) & (orders[:-1] >= 0)
    numbers = np.cumsum(starts, dtype=np.int32) - 1
    return Trips(order, numbers, customers[starts], None if times is None else times[starts])


def rank_brands(trips: Trips, brands: Codes, count: int) -> Codes:
    """Each brand's place, from the one on the most lines down.

    Ties are settled by which trips the brands are in, so that their names play no part.
    """
    marks = np.random.default_rng(0).integers(2**24, size=len(trips.customers), dtype=np.int32)
    footprints = np.bincount(brands[trips.order], marks[trips.numbers], count)
    ranks = np.empty(count, np.int32)
    ranks[np.lexsort((footprints, -np.bincount(brands, minlength=count)))] = np.arange(count)
    return ranks


def choose_brands(
    trips: Trips, brands: Codes, ranks: Codes, quantities: FloatArray | None, seed: int
) -> tuple[Codes, Baskets]:
    """The brand that stands for each trip."""
    brands = brands[trips.order]
    starts = starts_of_runs(trips.numbers)
    chosen = brands[starts]
    several_lines = np.count_nonzero(starts[:-1] & ~starts[1:])
    mixed = np.zeros(len(chosen), np.bool_)
    mixed[trips.numbers[brands != chosen[trips.numbers]]] = True

    if mixed.any():
        places = np.flatnonzero(mixed[trips.numbers])
        keys = trips.numbers[places].astype(np.int64) * len(ranks) + ranks[brands[places]]
        places = places[np.argsort(keys, kind="stable")]
        units = np.ones(len(places), np.int64)
        if quantities is not None:
            bought = np.nan_to_num(quantities[trips.order[places]], nan=1.0)
            units = np.rint(bought.clip(_FINEST_QUANTITY, _MOST_UNITS) / _FINEST_QUANTITY).astype(
                np.int64
            )
        firsts = np.flatnonzero(starts_of_runs(trips.numbers[places]))
        totals = np.add.reduceat(units, firsts)
        draws = (np.random.default_rng(seed).random(len(firsts)) * totals).astype(np.int64)
        drawn = np.searchsorted(np.cumsum(units), np.cumsum(totals) - totals + draws, "right")
        chosen[mixed] = brands[places[drawn]]
    return chosen, Baskets(
        trips_with_several_lines=int(several_lines),
        trips_with_several_brands=int(mixed.sum()),
        rule=_RULE,
    )


def _time_order(times: FloatArray) -> IntArray:
    """`argsort`, by way of rounded times; a second pass puts right what rounding left tied."""
    span = float(np.ptp(times))
    room = 2.0 ** (62 - len(times).bit_length())
    keys = ((times - times.min()) / (span or 1) * room).astype(np.int64)
    order = stable_order(keys)
    ordered = times[order]
    if (ordered[1:] < ordered[:-1]).any():
        order = order[np.argsort(ordered, kind="stable")]
    return order
