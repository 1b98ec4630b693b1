"""The same promise, made at earlier dates of the log, and what followed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scipy import special

from solver_core.control import Control
from solver_core.notices import Notice
from solver_core.review.promise import Brief, make_promise
from solver_core.review.results import PastPromise
from solver_core.review.sales import Sales

_MOST_PROMISES = 6
_FEWEST_TRIPS = 30
_UNLIKELY = 0.05


def past_promises(sales: Sales, brief: Brief, control: Control) -> Iterator[PastPromise]:
    """Over periods that do not overlap, the latest first. A short log gets shorter ones."""
    days = min(brief.horizon, max(sales.length // 4, 1))
    count = min(int(0.75 * sales.length // days), _MOST_PROMISES)
    for done in range(count):
        control.report("track record", fraction=done / count)
        day = sales.end - (done + 1) * days
        past, next_ = sales.between(sales.start, day), sales.between(day, day + days)
        if min(past.trips, next_.trips) < _FEWEST_TRIPS or not past.totals.any():
            continue
        if control.expired():
            return
        promise = make_promise(past, replace(brief, horizon=days), control, rehearsal=True)
        if promise.status == "time_limit":
            return
        actual = float(next_.totals @ promise.shoppers.kept(promise.offered))
        yield PastPromise(
            day=day,
            horizon_days=days,
            range_size=int(promise.offered.sum()),
            expected_per_purchase=promise.expected,
            floor_per_purchase=promise.floor,
            actual_per_purchase=actual / next_.trips,
            held=actual / next_.trips >= promise.floor * (1 - 1e-9),
            floor_sales=promise.floor * past.trips * days / past.length,
            actual_sales=actual,
        )


def record_warnings(record: Sequence[PastPromise], confidence: float) -> Iterator[Notice]:
    """A record is poor if its misses are too many for chance, or one is by a whole margin more."""
    if not record:
        yield Notice(
            "no_track_record",
            "The floor could not be tried on this log's own past, which has too few trips. "
            "Send a longer log.",
        )
        return
    missed = [past for past in record if not past.held]
    by_chance = special.bdtrc(len(missed) - 1, len(record), 1 - confidence) if missed else 1.0
    far = any(
        past.actual_per_purchase < 2 * past.floor_per_purchase - past.expected_per_purchase
        for past in missed
    )
    if by_chance <= _UNLIKELY + 1e-9 or far:
        worst = max(1 - past.actual_per_purchase / past.floor_per_purchase for past in missed)
        yield Notice(
            "poor_track_record",
            f"Made at earlier dates of this log, the same promise failed {len(missed)} of "
            f"{len(record)} times, by up to {worst:.1%}. Habits here change faster than the floor "
            "allows for, so plan below it, or review again sooner.",
        )
    slower = [past for past in record if past.held and past.actual_sales < past.floor_sales]
    if (
        slower
        and special.bdtrc(len(slower) + len(missed) - 1, len(record), 1 - confidence) <= _UNLIKELY
    ):
        yield Notice(
            "pace_of_trips_fell",
            f"In {len(slower)} of {len(record)} earlier periods the floor held for each trip, but "
            "shoppers came less often and total sales fell below it. The total assumes today's "
            "pace: multiply the floor per trip by your own forecast of trips.",
        )
