"""What a review says beside its figures.

`promise_warnings` are about today's range and the log behind it, and `record_warnings` about the
track record. A store uses the smaller functions for its own bounds. None of them changes a figure.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np
from scipy import special

from solver_core.arrays import BoolArray
from solver_core.decisions.warnings import unfinished
from solver_core.notices import Labels, Notice, in_words, name_states
from solver_core.review.brief import Brief
from solver_core.review.choice import Choice
from solver_core.review.opening import stretches
from solver_core.review.outlook import Promise
from solver_core.review.pace import YEAR, Pace, last_week
from solver_core.review.results import PastBounds, PastPromise
from solver_core.review.track_record import ROUNDING

_UNLIKELY = 0.05
"""A record is poor if a bound that holds as often as promised misses so often with no more than
this chance. It is also about how often a sound bound is warned of."""
_THIN_FLOOR = 0.5
"""A floor under this share of the expected sales is too low to plan on."""
_CHANGE_WORTH_A_WORD = 1.15
"""A change of pace or a season is named if it moves the forecast by this factor, up or down."""
_UNDERRATED = 1.25
"""Real loss over expected loss, at earlier dates. With a higher value the very sparse store of
tests/core/review/test_store.py, whose ceiling is too low, would go unwarned."""

_FLOOR, _CEILING, _FLOOR_A_TRIP = "the floor", "the ceiling", "the floor for each trip"
_FIGURES = {
    _FLOOR: "expected_sales floor_sales actual_sales held_in_total",
    _CEILING: "expected_loss_share loss_ceiling_share actual_loss_share ceiling_held",
    _FLOOR_A_TRIP: "expected_per_purchase floor_per_purchase actual_per_purchase held",
}
"""For each bound, the fields of a past promise that hold what was expected, the bound, what came,
and whether the bound held."""

UNFINISHED = Notice(
    "review_unfinished",
    "Time ran out, so the track record, the other rates of substitution or the worst case for a "
    "trip are not complete. The floor and the ceiling are. Raise time_limit, or run it as a job.",
)
NO_RECORD = Notice(
    "no_track_record",
    "The floor and the ceiling could not be tried on this log's own past, which has too few "
    "trips. Send a longer log.",
)


def promise_warnings(
    promise: Promise, choice: Choice, brief: Brief, labels: Labels
) -> Iterator[Notice]:
    """About the range, and the log behind its forecast."""
    outlook = promise.outlook
    gap = f"No range is expected to sell over {choice.gap:,.2f} more."
    yield from unfinished(choice.status, gap)
    if choice.gap and choice.status == "converged":
        yield Notice(
            "near_tie",
            "Many brands are all but tied. No better range was found, and it is proved that none "
            f"is expected to sell over {max(choice.gap / promise.expected, 1e-4):.2%} more.",
        )
    if not promise.offered.any():
        yield Notice("nothing_selected", "The range has no brand. Check the rules.")
    yield from over_the_limit(promise.ceiling, brief.max_loss_share)
    yield from wide_margin(promise.floor, promise.expected)
    yield from pace_warnings(outlook.pace, outlook.sales.gaps)
    if outlook.dormant:
        yield Notice(
            "out_of_season",
            "Sales are far below their usual pace, so the cost of delisting is next to nothing for "
            "this period only. If they come back in season, review a log that ends in that season.",
        )
    gone = outlook.forecast.lives.gone.copy()
    gone[list(brief.stated)] = False
    if gone.any():

        def named(brands: BoolArray) -> str:
            largest = np.flatnonzero(brands)[
                np.argsort(-outlook.ledger.totals[brands], stable=True)
            ]
            return in_words(largest.tolist(), lambda brand: name_states([brand], labels), most=3)

        message = (
            f"Taken as gone, after too long without a sale: {named(gone)}. "
            'If one is only out of stock, set its life to "established".'
        )
        if (waiting := gone & (promise.offered > 0) & ~brief.shelf.required).any():
            message += (
                f" A place is still kept for {named(waiting)}, for the chance of a comeback. Set "
                'the life to "gone" to free it.'
            )
        yield Notice("brands_gone", message)
    if outlook.shoppers.substitute and not outlook.shoppers.destinations.switches.nnz:
        yield Notice(
            "no_switches",
            "No customer in the log went from one brand to another, so the shoppers who try "
            "another are taken to go by each brand's share of purchases.",
        )


def over_the_limit(ceiling: float, limit: float | None, partial: bool = False) -> Iterator[Notice]:
    """Where the ceiling is higher than `max_loss_share` allows.

    A store's figures are `partial` if they lack some categories. The cut may then have been
    planned against the sales of those too, so the rules need not be to blame.
    """
    if limit is not None and ceiling > limit + ROUNDING:
        cause = (
            "some categories are missing from the figures. Review the store again with them"
            if partial
            else "the rules leave out that much. Exclude less"
        )
        yield Notice(
            "loss_limit_exceeded",
            f"The ceiling on the loss is {ceiling:.2%}, above the {limit:.2%} asked for: {cause}, "
            "or raise max_loss_share.",
        )


def loss_underrated(record: Sequence[PastBounds]) -> Iterator[Notice]:
    """Where the cuts of earlier dates together cost clearly more than was expected.

    A few dates cannot show that a ceiling holds only three times in four, but they do show that
    the forecast under it is too low.
    """
    expected = sum(past.expected_loss_share for past in record)
    actual = sum(past.actual_loss_share for past in record)
    if actual > _UNDERRATED * expected > 0:
        yield Notice(
            "loss_underrated",
            f"At earlier dates of this log such a cut cost {actual / expected:.1f} times "
            "what was expected, as where many products sell so seldom that the weakest are mostly "
            "unlucky. The ceiling may be too low: leave more room, or cut a share of each "
            "category.",
        )


def wide_margin(floor: float, expected: float) -> Iterator[Notice]:
    """Where a floor is too low to plan on."""
    if floor < _THIN_FLOOR * expected:
        yield Notice(
            "wide_margin",
            f"The floor is only {floor / expected:.0%} of what is expected: these sales are too "
            "few or too changeable for a close promise. A longer log or a shorter horizon helps.",
        )


def pace_warnings(pace: Pace, gaps: BoolArray) -> Iterator[Notice]:
    """What the forecast made of the log's calendar. Times count back from its end."""
    if missing := [
        f"{end - first:,} days, starting {len(gaps) - first} days before its end"
        for first, end in stretches(gaps)[::-1]
    ]:
        yield Notice(
            "gap_in_log",
            f"The log has a gap with no purchase: {in_words(missing, most=3)}. Such days "
            "were left out of the pace. If the shop is shut again, it will sell less.",
        )
    days = len(gaps) - pace.weeks.first_day(pace.since)
    if days < YEAR and not 1 / _CHANGE_WORTH_A_WORD < pace.change < _CHANGE_WORTH_A_WORD:
        risk = " The floor may not cover a full return to the old one."
        risk *= pace.change * pace.season.factor > _CHANGE_WORTH_A_WORD
        yield Notice(
            "pace_changed",
            f"The pace of sales changed in the log: starting {days} days before its end, it was "
            f"{pace.change:.0%} of what it had been. The forecast starts from the new pace."
            f"{risk}",
        )
    if (share := last_week(pace)) is not None:
        yield Notice(
            "sudden_drop",
            f"The log's last week sold {share:.0%} of the usual pace. That was taken for a holiday "
            "or an export cut short. If it lasts, the floor will not hold.",
        )
    if max(pace.season.factor, 1 / pace.season.factor) >= _CHANGE_WORTH_A_WORD:
        yield Notice(
            "season_ahead",
            f"Going by the same days of last year, sales are forecast at {pace.season.factor:.0%} "
            "of today's pace.",
        )


def record_warnings(record: Sequence[PastPromise], confidence: float) -> Iterator[Notice]:
    """Warn of bounds that failed at earlier dates.

    If the floor in total failed only where the floor for each trip held, it was the traffic that
    fell and not the range that failed. That gets a warning of its own, with another remedy.
    """
    if not record:
        yield NO_RECORD
        return
    range_failed = any(not (past.held or past.held_in_total) for past in record)
    if (in_total := _failures(record, _FLOOR, confidence)) and not range_failed:
        yield Notice(
            "pace_of_trips_fell",
            f"At earlier dates of this log {in_total}, since shoppers came less often; for "
            "each trip it held. The forecast now starts from the later pace. If trips may "
            "fall again, multiply the floor for each trip by your own forecast of them.",
        )
    yield from poor_record(
        record, confidence, _FLOOR if in_total and range_failed else _FLOOR_A_TRIP
    )


def poor_record(
    record: Sequence[PastBounds], confidence: float, floor: str = _FLOOR
) -> Iterator[Notice]:
    """One warning if the ceiling, or that one of the two floors, has failed at earlier dates."""
    failures = (_failures(record, bound, confidence) for bound in (floor, _CEILING))
    if failed := list(filter(None, failures)):
        yield Notice(
            "poor_track_record",
            f"Made at earlier dates of this log, {in_words(failed)}. Sales here change faster "
            "than is allowed for, so leave more room, or review again sooner.",
        )


def _failures(record: Sequence[PastBounds], bound: str, confidence: float) -> str | None:
    """In words, if a bound's misses are too many for chance, or one is by a whole margin more."""
    figures = map(attrgetter(*_FIGURES[bound].split()), record)
    missed = [each for *each, held in figures if not held]
    by_chance = special.bdtrc(len(missed) - 1, len(record), 1 - confidence) if missed else 1.0
    far = any(abs(came - limit) > abs(limit - expected) for expected, limit, came in missed)
    poor = by_chance <= _UNLIKELY + ROUNDING or far
    return f"{bound} failed {len(missed)} of {len(record)} times" if poor else None
