"""What makes a trip in this file, and what gives the order of a customer's trips.

This matters because each pair of trips in a row counts as a customer's switch or stay. A basket
that is split into its lines would invent switches, and two orders that are merged would lose one.
test_orders.py holds the cases.
"""

import numpy as np

from service.arrays import Codes, starts_of_runs
from service.purchases.cells.orders import NO_ORDER, Orders
from service.purchases.lines.trips import Trips, group_into_trips
from service.text.wording import counted
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

_LONGEST_PAUSE = 0.5
"""Where receipt numbers are used again, a pause of this many days ends an order. It is longer than
any visit, and shorter than the time until the same number comes up the next day."""
_LONGEST_ORDER = 30
"""A line more than this many days from the rest of its order is mistyped, and must not take the
order to its date."""
_MOST_PAUSES = 0.25
"""With more long pauses than this for each order, the ids are being used again. Fewer may be late
deliveries or refunds."""
_FEWEST_FALLS = 10
"""Order numbers that fall so often, and never rise, do so by chance in 1 file of 1,000."""


def find_trips(
    customers: Codes,
    nobody: int,
    times: FloatArray | None,
    orders: Orders | None,
    places: Codes | None,
    notices: list[Notice],
) -> tuple[Trips, bool]:
    """The trips, and whether order ids made them. `nobody` is the code of no customer.

    An order id defines a trip. Without one a time does, and without that each row is one. No
    trip is in two `places`, which are files, stores and tills.
    """
    if orders is None:
        if times is None:
            message = (
                "The file has no time column, so each customer's rows were taken in the order of "
                "the file, each as a trip of its own. If that is not the order of purchase, add "
                "dates."
            )
            notices.append(Notice("no_time_column", message))
        return group_into_trips(customers, times, None, places), False
    if times is None:
        return _undated_trips(customers, orders, notices), True
    # A line with no order joins its customer's order of that time, but not a stranger's.
    strangers = (orders.codes == NO_ORDER) & (customers == nobody)
    codes = np.where(strangers, orders.codes.max() + 1, orders.codes)
    started = _start_times(customers, nobody, times, orders)
    return group_into_trips(customers, started, codes, places), True


def _start_times(customers: Codes, nobody: int, times: FloatArray, orders: Orders) -> FloatArray:
    """Each line at the time of its order's first, as a till stamps each line when it is scanned."""
    codes = orders.codes
    any_time = np.empty(int(codes.max()) + 2)
    any_time[codes] = times
    if np.all((any_time[codes] == times) | (codes == NO_ORDER)):
        return times
    by_time = group_into_trips(np.zeros_like(codes), times).order
    lines = by_time[group_into_trips(customers[by_time], None, codes[by_time]).order]
    codes, customers, times = codes[lines], customers[lines], times[lines]
    firsts = starts_of_runs(customers, codes) | (codes == NO_ORDER)
    waits = np.diff(times, prepend=times[0])
    pauses = ~firsts & (waits > _LONGEST_PAUSE)
    own = codes[firsts & (codes != NO_ORDER)]
    # Receipt numbers may start again each day or at each till, and then come up for others too.
    shared = len(own) > np.count_nonzero(np.bincount(own))
    if shared or pauses.sum() > _MOST_PAUSES * len(own):
        firsts |= pauses
    firsts |= pauses & ((customers == nobody) | (waits > _LONGEST_ORDER))
    started = np.empty(len(times))
    started[lines] = times[firsts][np.cumsum(firsts) - 1]
    return started


def _undated_trips(customers: Codes, orders: Orders, notices: list[Notice]) -> Trips:
    """Orders go as they stand in the file, unless the file is plainly not in the order of time."""
    places = np.arange(len(customers), dtype=np.int32)
    unknown = orders.codes == NO_ORDER
    by_id = group_into_trips(
        customers, None, np.where(unknown, orders.codes.max() + 1 + places, orders.codes)
    )
    first_lines = np.empty(len(customers), np.int32)
    first_lines[by_id.order] = by_id.order[starts_of_runs(by_id.numbers)][by_id.numbers]
    by_file = group_into_trips(customers, None, first_lines)

    in_file = by_file.order
    together = customers[in_file][1:] == customers[in_file][:-1]
    scattered = bool(np.any(together & (np.diff(in_file) < 0)))
    steps = np.diff(orders.codes[in_file])[together & ~unknown[in_file][1:]]
    falls, rises = int(np.sum(steps < 0)), int(np.sum(steps > 0))
    newest_first = falls >= _FEWEST_FALLS and rises == 0
    by_number = orders.numbered and not unknown.any() and (scattered or newest_first)
    message = (
        f"The file has no time column, so each customer's orders were taken in the "
        f"order of {'their numbers' if by_number else 'the file'}. If that is not the order of "
        "purchase, add dates."
    )
    if orders.numbered and not by_number:
        differ = f", which gives another order {counted(falls, 'time')}" * bool(falls)
        message += f" To go by their numbers{differ}, set `time_column` to the column of orders."
    notices.append(Notice("no_time_column", message))
    return by_id if by_number else by_file
