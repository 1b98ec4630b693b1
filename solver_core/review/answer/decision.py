"""One category's review from its forecasts to its range and bounds. A store's rows are made here
too, so a category has the same figures alone and in its store.

The earlier dates come first, since today's range is chosen under the ceiling that they correct.
They are chosen by rank alone, so the record is complete however little time there is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.options import Settings
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.promise import Promise
from solver_core.review.bounds.track_record import Entry, PastBounds, Record, can_be_tried
from solver_core.review.forecast.outlook import Outlook
from solver_core.review.forecast.products import Forecast, forecasts
from solver_core.review.log.sales import Sales
from solver_core.review.range.brief import Brief
from solver_core.review.range.choice import Choice
from solver_core.review.range.order import Cut

Forecasts = tuple[Forecast | None, ...]


@dataclass(frozen=True, eq=False)
class Decision:
    """Today's promise, and what stands behind it."""

    promise: Promise
    choice: Choice
    earlier: tuple[Entry | None, ...]
    """For each earlier date; None where nothing had been sold."""
    record: tuple[PastBounds, ...]


def outlooks_of(
    sales: Sales, brief: Brief, dates: Sequence[tuple[int, float]], made: Forecasts | None = None
) -> list[Outlook | None]:
    """One for each of the store's `dates`, forecast here unless that is already `made`.

    It is None before the category's first sale. The last, which is today's, never is.
    """
    own = [(max(day - sales.calendar.start, 0), days) for day, days in dates]
    if (made := made or forecasts(sales, own, brief.stated))[-1] is None:
        raise InputError("It sold only in the last period, which is not finished.", "histories")
    return [Outlook.of(sales, each, brief.rates) if each else None for each in made]


def decide(
    outlooks: Sequence[Outlook | None], brief: Brief, control: Control, cut: Cut | None = None
) -> Decision:
    """The range that the `brief` asks for, or the one that is left by a store's `cut`."""
    *before, today = outlooks
    assert today is not None
    sales, by_rank = today.sales, Control(Settings(time_limit=0))
    ruled = None if cut else brief.under_the_rules(today, control)
    then = brief.earlier(ruled.offered) if ruled else brief
    record, entries = Record(brief.confidence), list[Entry | None]()

    def corrected(date: int) -> Correction:
        own = record.correction
        return replace(cut.corrections[date], floor_shift=own.floor_shift) if cut else own

    def left_by_the_store(outlook: Outlook, date: int) -> Choice:
        offered = then.shelf.whole(outlook.forecast.on_sale)
        offered[cut.brands[date] if cut else []] = 0
        return Choice(offered)

    for date, outlook in enumerate(before):
        if outlook is None:
            entries.append(None)
            continue
        record.correction = corrected(date)
        if cut or outlook.unjudged:
            choice = left_by_the_store(outlook, date)
        else:
            choice = then.choose(outlook, record.correction, by_rank)
        promise = Promise(outlook, choice.offered, brief.confidence, record.correction)
        entries.append(entry := Entry.of(promise))
        day, days = outlook.forecast.day, outlook.forecast.horizon
        if not outlook.unjudged and can_be_tried(sales.calendar, sales.ledger.trips, day, days):
            record.add([entry], outlook.forecast.pace, sales.calendar.start + day, days)

    correction = brief.correction or corrected(-1)
    choice = (
        brief.choose(today, correction, control, ruled) if ruled else left_by_the_store(today, -1)
    )
    promise = Promise(today, choice.offered, brief.confidence, correction)
    if brief.given and not brief.correction and record.past:
        # The record is of the weakest products. A given range may drop strong ones, whose
        # forecasts are sound, so its loss is corrected by no more than theirs was.
        theirs = max(past.expected_loss_share for past in record.past)
        part = min(theirs / (promise.loss_share or 1.0), 1.0)
        factor = 1 + (correction.loss_factor - 1) * part
        promise = replace(promise, correction=replace(correction, loss_factor=factor))
    return Decision(promise, choice, tuple(entries), tuple(record.past))
