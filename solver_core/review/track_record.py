"""The same review, made at earlier dates of the log, and what followed."""

from collections.abc import Iterator
from dataclasses import replace

from solver_core.control import Control
from solver_core.errors import InputError, OutOfTimeError
from solver_core.review.brief import Brief
from solver_core.review.forecast import tune
from solver_core.review.outlook import Outlook, Promise
from solver_core.review.results import PastPromise
from solver_core.review.sales import Sales

_MOST_PROMISES = 6
_FEWEST_TRIPS, _LEAST_LEARNING = 30, 14
_ROUNDING = 1e-9


def earlier_days(length: int, horizon: float) -> tuple[list[int], int]:
    """The first day of each period to try, the latest first, and the days that each lasts.

    They do not overlap, and leave a quarter of the log, or two weeks, to learn on.
    """
    days = int(min(horizon, max(length // 4, 1)))
    learning = max(length / 4, min(_LEAST_LEARNING, length / 2))
    count = min(int((length - learning) // days), _MOST_PROMISES)
    return [length - (done + 1) * days for done in range(count)], days


def can_be_tried(sales: Sales, day: int, days: int) -> bool:
    """Whether there is enough before that day, and after it."""
    ledger, period = sales.ledger, slice(day, day + days)
    enough = min(ledger.trips[: max(day, 0)].sum(), ledger.trips[period].sum()) >= _FEWEST_TRIPS
    return bool(enough and sales.gaps[period].mean() <= 0.5 and ledger.sold(0, day).any())


def past_promises(sales: Sales, brief: Brief, control: Control) -> Iterator[PastPromise | None]:
    """The latest first. If time runs out, the last is None."""
    starts, days = earlier_days(sales.span.length, brief.horizon)
    for done, day in enumerate(starts):
        if not can_be_tried(sales, day, days):
            continue
        control.report("track record", fraction=done / len(starts))
        try:
            promise = None if control.expired() else _promise_on(day, days, sales, brief, control)
        except OutOfTimeError:
            promise = None
        except InputError:  # the rules conflict with the cut as it was then
            continue
        yield None if promise is None else judged(promise)
        if promise is None:
            return


def _promise_on(
    day: int, days: int, sales: Sales, brief: Brief, control: Control
) -> Promise | None:
    outlook = Outlook.on(day, sales, days, tune(sales.ledger.before(day), days), brief.rates, {})
    choice = replace(brief, horizon=days).choose(outlook, control)
    return (
        None
        if choice.status == "time_limit"
        else Promise(outlook, choice.offered, brief.confidence)
    )


def outcome_of(promise: Promise) -> tuple[float, float, float]:
    """What the range went on to sell; what all known brands sold; and the part of that lost."""
    outlook = promise.outlook
    day, known = outlook.ledger.length, outlook.ledger.counts > 0
    sold = outlook.sales.ledger.sold(day, day + int(outlook.horizon))
    sales = float(sold @ (known * promise.kept + ~known * promise.offered))
    return sales, float(sold @ known), float(sold @ (known * (1 - promise.kept)))


def judged(promise: Promise) -> PastPromise:
    """A promise of an earlier day, beside its outcome. The worst case is not taken again, so the
    floor for each trip is as high as it would have been, or higher."""
    outlook, (actual, full, lost) = promise.outlook, outcome_of(promise)
    day, days = outlook.ledger.length, int(outlook.horizon)
    a_trip = actual / float(outlook.sales.ledger.trips[day : day + days].sum())
    expected = promise.a_trip(promise.expected)
    floor = max(expected - promise.margin_a_trip().total, 0.0)
    return PastPromise(
        day=float(outlook.sales.span.start + day),
        horizon_days=float(days),
        range_size=int(promise.offered.sum()),
        expected_per_purchase=expected,
        floor_per_purchase=floor,
        actual_per_purchase=a_trip,
        held=floor_held(floor, a_trip),
        floor_sales=promise.floor,
        actual_sales=actual,
        held_in_total=floor_held(promise.floor, actual),
        expected_sales=promise.expected,
        expected_loss_share=promise.loss_share,
        loss_ceiling_share=promise.ceiling,
        actual_loss_share=lost / (full or 1.0),
        ceiling_held=ceiling_held(promise.ceiling, lost / (full or 1.0)),
    )


def floor_held(floor: float, actual: float) -> bool:
    """A floor of 0 promises nothing, and is no success."""
    return 0 < floor * (1 - _ROUNDING) <= actual


def ceiling_held(ceiling: float, actual: float) -> bool:
    """Nor is a ceiling of everything."""
    return actual <= ceiling + _ROUNDING < 1
