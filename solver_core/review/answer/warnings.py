"""What a review says beside its figures.

A store uses the smaller functions for its own bounds. None of them changes a figure.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.ambiguity.radii import percent
from solver_core.arrays import BoolArray
from solver_core.decisions.warnings import unfinished
from solver_core.notices import Labels, Notice, in_words, name_states
from solver_core.review.answer.decision import Decision
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.track_record import ROUNDING, PastBounds
from solver_core.review.forecast.pace import Pace
from solver_core.review.log.calendar import YEAR, Calendar, stretches
from solver_core.review.range.brief import Brief

_CHANGE_WORTH_A_WORD = 1.15
"""A change of pace or a season is named if it moves the forecast by this factor, up or down."""


def promise_in_words(
    horizon: float, confidence: float, substitute: bool, subject: str = "the range"
) -> str:
    """What holds, and on what terms."""
    assumed = ", and that shoppers substitute as assumed" if substitute else ""
    return (
        f"Over the next {horizon:,.0f} days {subject} earns at least its floor, and delisting "
        f"loses no more than its ceiling, each with about {percent(confidence)} confidence, "
        f"provided that traffic, habits and prices change little faster than in this "
        f"log{assumed}."
    )


def warnings_of(decision: Decision, brief: Brief, labels: Labels) -> Iterator[Notice]:
    """About one category's range, its bounds, and the log behind them."""
    promise, choice, outlook = decision.promise, decision.choice, decision.promise.outlook
    gap = f"No range is expected to sell over {choice.gap:,.2f} more."
    yield from unfinished(choice.status, gap)
    if not promise.offered.any():
        yield Notice("nothing_selected", "The range has no brand. Check the rules.")
    if promise.correction.ceiling_error is not None:
        yield from over_the_limit(promise.ceiling, brief.max_loss_share)
    yield from bound_warnings(decision.record, promise.correction, promise.floor, promise.expected)
    yield from pace_warnings(outlook.forecast.pace, outlook.sales.calendar, outlook.sales.gaps)
    if outlook.forecast.dormant:
        yield Notice(
            "out_of_season",
            "Sales are far below their usual pace, so the cost of delisting is next to nothing for "
            "this period only. If they come back in season, review a log that ends in that season.",
        )
    gone = np.setdiff1d(
        np.flatnonzero(outlook.forecast.lives.gone * outlook.ledger.counts), list(brief.stated)
    )
    if largest := gone[np.argsort(-outlook.ledger.totals[gone], stable=True)].tolist():
        names = in_words(largest, lambda brand: name_states([brand], labels), most=3)
        yield Notice(
            "brands_gone",
            f"Stopped selling, and in no figure: {names}. If one is only out of stock or out of "
            'season, set its life to "established".',
        )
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


def bound_warnings(
    record: Sequence[PastBounds], correction: Correction, floor: float, expected: float
) -> Iterator[Notice]:
    """Where a bound is untried, withheld, or too low to plan on."""
    if not record:
        yield Notice(
            "no_track_record",
            "The floor and the ceiling could not be tried on this log's own past, which has too "
            "few sales. Send a longer log.",
        )
    failed = "It failed at each of the last three dates tried, although it was corrected each time"
    if correction.ceiling_error is None:
        yield Notice(
            "no_ceiling",
            f"No ceiling is given, so a limit on the loss allows no cut. {failed}: weak products "
            "here wake up faster than the log can show. Try a shorter horizon.",
        )
    if correction.floor_shift is None:
        yield Notice(
            "no_floor",
            f"No floor is given. {failed}: sales here fall faster than the log can show. Try a "
            "shorter horizon.",
        )
    elif floor < expected / 2:
        yield Notice(
            "wide_margin",
            f"The floor is only {floor / expected:.0%} of what is expected: these sales are too "
            "few or too changeable for a close promise. A longer log or a shorter horizon helps.",
        )


def pace_warnings(pace: Pace, calendar: Calendar, gaps: BoolArray) -> Iterator[Notice]:
    """What the forecast made of the log's calendar. Times count back from its end."""
    if calendar.part_done:
        yield Notice(
            "part_period",
            "The log's last week or month sold too little to be a whole one, and is left out. If "
            "it is whole, sales have fallen, and the floor is too high."
            if calendar.periods
            else "The log's last few purchases come after a silence, and are left out as dated "
            "ahead. If sales have really all but stopped, the floor is too high.",
        )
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
    if max(pace.season.factor, 1 / pace.season.factor) >= _CHANGE_WORTH_A_WORD:
        yield Notice(
            "season_ahead",
            f"Going by the same days of last year, sales are forecast at {pace.season.factor:.0%} "
            "of today's pace.",
        )
