"""The same review, made at earlier dates of the log, and what followed.

At each date the ledger is cut off, and the forecast is tuned, the range chosen and the bounds set
by the very code that makes today's. So the record tests the figures that the review states. The one
thing that it knows of the period ahead is the days that are missing from the log, for which it
promises nothing. Where shoppers substitute, the "actual" sales include the moves that are assumed.

A category's record and a store's are judged alike: `bounds_of` takes an `Entry` for each category.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import BoolArray, FloatArray
from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.review.brief import Brief
from solver_core.review.ceiling import Risk, ceiling, loss_share
from solver_core.review.outlook import Promise, Takings
from solver_core.review.pace import Pace
from solver_core.review.results import PastBounds, PastPromise
from solver_core.review.sales import Sales

_MOST_PROMISES = 6
"""Each costs about as much as the review itself."""
_FEWEST_TRIPS, _LEAST_LEARNING = 30, 14
"""A date is tried only with so many trips before it and after it, and so many days to learn on.
Less would fill the record with verdicts that are mostly chance."""
ROUNDING = 1e-9
"""A figure that passes its bound by no more than this has only been rounded."""


def earlier_days(length: int, horizon: float) -> tuple[list[int], int]:
    """The first day of each period to try, the latest first, and the days that each lasts.

    They do not overlap, and leave a quarter of the log, or two weeks, to learn on.
    """
    days = int(min(horizon, max(length // 4, 1)))
    learning = max(length / 4, min(_LEAST_LEARNING, length / 2))
    count = min(int((length - learning) // days), _MOST_PROMISES)
    return [length - (done + 1) * days for done in range(count)], days


def enough_to_try(trips: FloatArray, gaps: BoolArray, period: slice, fewest: int) -> bool:
    """Whether there are `fewest` trips before the `period` and in it, and it is not mostly gap."""
    enough = min(trips[: period.start].sum(), trips[period].sum()) >= fewest
    return bool(enough and gaps[period].mean() <= 0.5)


def can_be_tried(sales: Sales, day: int, days: int) -> bool:
    """The same for one category, which must also have taken some money before that day."""
    enough = enough_to_try(sales.ledger.trips, sales.gaps, slice(day, day + days), _FEWEST_TRIPS)
    return enough and bool(sales.ledger.sold(0, day).any())


def past_promises(sales: Sales, brief: Brief, control: Control) -> Iterator[PastPromise | None]:
    """One category's record, the latest date first. If time runs out, the last item is None."""
    starts, days = earlier_days(sales.span.length, brief.horizon)
    then = brief.earlier(days)
    for done, day in enumerate(starts):
        if not can_be_tried(sales, day, days):
            continue
        control.report("track record", fraction=done / len(starts))
        try:
            late = control.expired()
            promise = None if late else then.promise_in_time(then.outlook(sales, day), control)
        except InputError:  # the rules conflict with the cut as it was then
            continue
        yield None if promise is None else judged(promise)
        if promise is None:
            return


@dataclass(frozen=True, eq=False)
class Entry:
    """One category's promise at one date, and its outcome, in terms that add up over a store."""

    size: int
    takings: Takings
    risk: Risk
    outcome: tuple[float, float, float]
    """What the range then sold, what all known brands sold, and how much of that was lost.
    All are 0 for today's promise, whose period the log does not reach."""

    @classmethod
    def of(cls, promise: Promise) -> "Entry":
        """A brand that had not yet sold counts only if the range names it, as a rule may."""
        outlook = promise.outlook
        day, known = outlook.ledger.length, outlook.ledger.counts > 0
        sold = outlook.sales.ledger.sold(day, day + int(outlook.horizon))
        sales = float(sold @ np.where(known, promise.kept, promise.offered))
        outcome = sales, float(sold @ known), float(sold @ (known * (1 - promise.kept)))
        return cls(int(promise.offered @ known), promise.takings, promise.risk, outcome)


def bounds_of(
    entries: Sequence[Entry], pace: Pace, confidence: float, *, day: int, days: float
) -> PastBounds:
    """The floor and the ceiling of these categories together, and whether each held."""
    takings = Takings.together([entry.takings for entry in entries])
    expected = takings.expected + takings.comeback
    floor = max(expected - takings.in_total(pace, confidence).total, 0.0)
    risk = Risk(*np.sum([entry.risk for entry in entries], axis=0).tolist())
    actual, full, lost = np.sum([entry.outcome for entry in entries], axis=0).tolist()
    most, share = ceiling(risk, confidence), lost / (full or 1.0)
    return PastBounds(
        day=float(day),
        horizon_days=float(days),
        range_size=sum(entry.size for entry in entries),
        expected_sales=expected,
        floor_sales=floor,
        actual_sales=actual,
        held_in_total=_floor_held(floor, actual),
        expected_loss_share=loss_share(risk),
        loss_ceiling_share=most,
        actual_loss_share=share,
        ceiling_held=share <= most + ROUNDING < 1,
    )


def judged(promise: Promise) -> PastPromise:
    """One category's promise of an earlier day, beside its outcome.

    The paper's worst case is not taken again. It can only lower the floor for each trip, so the
    floor that is tried here is at least as hard to keep as the one that would have been given.
    """
    outlook, sales = promise.outlook, promise.outlook.sales
    day, days = outlook.ledger.length, int(outlook.horizon)
    bounds = bounds_of(
        [Entry.of(promise)], outlook.pace, promise.confidence, day=sales.span.start + day, days=days
    )
    actual = bounds.actual_sales / float(sales.ledger.trips[day : day + days].sum())
    expected = promise.a_trip(promise.expected)
    floor = max(expected - promise.margin_a_trip().total, 0.0)
    return PastPromise(
        **vars(replace(bounds, range_size=int(promise.offered.sum()))),
        expected_per_purchase=expected,
        floor_per_purchase=floor,
        actual_per_purchase=actual,
        held=_floor_held(floor, actual),
    )


def _floor_held(floor: float, actual: float) -> bool:
    """A floor of 0 promises nothing, and is no success."""
    return 0 < floor * (1 - ROUNDING) <= actual
