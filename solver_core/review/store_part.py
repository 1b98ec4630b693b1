"""One category's range review within a store, with what the store's own figures need of it.

It leaves out the paper's worst case and the other rates of substitution, on which no figure of the
store depends. Beside the review it returns an `Entry` for each of the store's dates, which
`store.combine_categories` adds up.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.notices import Notice
from solver_core.options import Options
from solver_core.review.brief import review_settings
from solver_core.review.category import Category, CategoryTuning, Placed, StoreBrief
from solver_core.review.choice import Choice
from solver_core.review.delisting import brand_table, delisting_order, history, top_sellers
from solver_core.review.outlook import Outlook, Promise
from solver_core.review.store_cut import Cut
from solver_core.review.store_results import Borrowed, CategoryReview
from solver_core.review.track_record import Entry, can_be_tried, judged
from solver_core.review.warnings import UNFINISHED, promise_warnings, record_warnings
from solver_core.selection.problem import brand_indices


@dataclass(frozen=True, eq=False)
class CategoryPart:
    """`review` is for the reader, and the rest for `combine_categories`."""

    review: CategoryReview
    entries: tuple[Entry | None, ...] = ()
    """For each of the store's dates until time ran out; None where nothing had been sold."""
    by_day: FloatArray | None = None
    """Rows for the category's trips, its money, and the range's. None if it has no usable data."""
    substitutes: bool = False

    def without_tables(self) -> "CategoryPart":
        """Far smaller to send, and as good for the store's figures."""
        return replace(self, review=replace(self.review, brands=(), history=()))


def unreviewed(name: str, size: int, reason: str, excluded: Sequence[int] = ()) -> CategoryPart:
    """For a category of `size` brands that keeps all but the `excluded`, and is in no figure."""
    out = tuple(sorted(set(excluded)))
    kept = tuple(sorted(set(range(size)).difference(out)))
    review = CategoryReview(name, kept, out, unjudged=reason, warnings=(_not_judged(reason),))
    return CategoryPart(review)


def review_category(
    category: Category,
    brief: StoreBrief,
    tuning: CategoryTuning | None,
    cut: Cut | None = None,
    **options: Unpack[Options],
) -> CategoryPart:
    """The last step for each category. Past the time limit it leaves out the track record."""
    control = Control(review_settings(options))
    if isinstance(placed := Placed.check(category, brief), str):
        return unreviewed(category.name, category.histories.size, placed, category.excluded)
    tuning = tuning or placed.tuning()
    outlooks = placed.outlooks(tuning)
    today = next(outlooks)
    assert today is not None, "a checked category has taken some money"
    choice = _choice(placed, today, cut, 0, control)
    promises: list[Promise | None] = [promise := Promise(today, choice.offered, brief.confidence)]
    while len(promises) < len(brief.dates) and not control.expired():
        if (outlook := next(outlooks)) is None:
            promises.append(None)
        elif (then := _choice(placed, outlook, cut, len(promises), control)).status != "time_limit":
            promises.append(Promise(outlook, then.offered, brief.confidence))
    review = _review(category, placed, promise, choice, earlier=promises[:0:-1])
    loans: dict[Borrowed, bool] = {"weights": tuning.borrowed, "calendar": placed.borrows_calendar}
    ledger = placed.sales.ledger
    by_day = ledger.trips, ledger.by_day(ledger.money), promise.sold_by_day
    return CategoryPart(
        replace(review, borrowed=tuple(name for name, taken in loans.items() if taken)),
        tuple(_entry(placed, each) if each else None for each in promises),
        np.array([_by_store_day(placed, row) for row in by_day]),
        today.shoppers.substitute,
    )


def _choice(
    placed: Placed, outlook: Outlook, cut: Cut | None, date: int, control: Control
) -> Choice:
    """The range at one of the store's dates, of which 0 is today."""
    shelf, can_judge = placed.brief.shelf, not placed.unjudged(outlook)
    if can_judge and placed.store.max_loss_share is None:
        return placed.brief.choose(outlook, control)
    offered = shelf.allowed.astype(np.float64)
    if date:  # "all its brands" cannot include those that the log came to know only later
        offered *= (outlook.ledger.counts > 0) | shelf.required
    if can_judge and cut is not None:
        offered[cut[date]] = 0
    return Choice(offered)


def _review(
    category: Category,
    placed: Placed,
    promise: Promise,
    choice: Choice,
    *,
    earlier: Sequence[Promise | None],
) -> CategoryReview:
    """What the reader gets. `earlier` has the promises that there was time for, oldest first."""
    shelf, gone = placed.brief.shelf, promise.outlook.forecast.lives.gone
    order = delisting_order(promise, shelf)[0]
    out = order[promise.offered[order] == 0]
    record = tuple(
        judged(past)
        for past in filter(None, earlier)
        if can_be_tried(placed.sales, past.outlook.ledger.length, int(past.outlook.horizon))
    )
    cut_short = len(earlier) < len(placed.dates) - 1
    if unjudged := placed.unjudged(promise.outlook):
        warnings = [_not_judged(unjudged)]
    else:
        warnings = [*promise_warnings(promise, choice, placed.brief, category.labels)]
        warnings += record_warnings(record, promise.confidence) if record or not cut_short else ()
    return CategoryReview(
        name=category.name,
        selected=brand_indices(promise.offered),
        delisted=tuple(out[~gone[out]].tolist()),
        gone=tuple(out[gone[out]].tolist()),
        expected_sales=promise.expected,
        floor_sales=promise.floor,
        full_range_sales=promise.risk.full,
        expected_loss_share=promise.loss_share,
        loss_ceiling_share=promise.ceiling,
        gain_over_top_sellers=top_sellers(promise, shelf).gain,
        brands=brand_table(promise, order, placed.brief.stated),
        track_record=record,
        history=history(promise),
        unjudged=unjudged,
        status="time_limit" if cut_short else choice.status,
        warnings=(*warnings, *[UNFINISHED] * cut_short),
    )


def _entry(placed: Placed, promise: Promise) -> Entry:
    """With the range's past sales on the store's days, so that they can be added to the others'."""
    takings = replace(promise.takings, by_day=_by_store_day(placed, promise.takings.by_day))
    return replace(Entry.of(promise), takings=takings)


def _by_store_day(placed: Placed, by_day: FloatArray) -> FloatArray:
    """Move numbers from the category's days to the store's."""
    span = placed.store.span
    whole, first = np.zeros(span.length), placed.sales.span.start - span.start
    whole[first : first + len(by_day)] = by_day[: span.length - first]
    return whole


def _not_judged(reason: str) -> Notice:
    return Notice(
        "category_not_judged", f"This category keeps all that you did not exclude. {reason}"
    )
