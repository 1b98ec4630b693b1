"""A store review: the range review over every category, with one floor and one ceiling for all.

    [rank_category → plan_cut] → review_category → combine_categories

The two steps in brackets are only for a cut across the store. Each step is a pure function of
values that can be pickled, so those for one category may run in any process. `review_store` runs
them in turn, and the service runs them side by side.

The sum of the categories' floors would be far too low, since they do not all have their bad luck at
once. So the store's bounds are those of a range review, taken of the categories' sums. Its floor is
measured on the whole range's money day by day, where the categories' chance cancels and the traffic
that they share does not. Its ceiling adds up their variances.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, Unpack

import numpy as np

from solver_core.control import Control, worst_status
from solver_core.errors import InputError
from solver_core.notices import Notice, in_words
from solver_core.options import Options
from solver_core.review.answer import warnings
from solver_core.review.answer.results import StoreLoss, StoreReview
from solver_core.review.answer.tables import past_weeks
from solver_core.review.bounds.floor import Takings
from solver_core.review.bounds.promise import net_floor
from solver_core.review.bounds.track_record import PastBounds, Record
from solver_core.review.forecast.pace import pace_of
from solver_core.review.log.calendar import Calendar, Totals
from solver_core.review.log.sales import dated_money
from solver_core.review.log.stores import FEWEST_PURCHASES, store_numbers
from solver_core.review.range.checks import review_settings
from solver_core.review.range.order import Cut, plan_cut
from solver_core.review.store.category import (
    Category,
    CategoryPart,
    Ranking,
    StoreBrief,
    rank_category,
    review_category,
    store_brief,
)

Result = TypeVar("Result")


def review_store(
    categories: Sequence[Category],
    *,
    horizon_days: float | None = None,
    keep_share: float | None = None,
    max_loss_share: float | None = None,
    keep_at_least: Mapping[str, int] | None = None,
    totals: Totals | None = None,
    **options: Unpack[Options],
) -> StoreReview:
    """Cut the range of every category, and bound the store's sales and its loss.

    Args:
        categories: Each with its own brands, and times on a scale that all share.
        horizon_days: 91 by default, or half the store's log if that is less.
        keep_share: Keep this share of each category's brands that are still on sale.
        max_loss_share: Or delist the cheapest from anywhere, as many as leave the ceiling on the
            store's loss at most this. No category is emptied, and no store of a chain that is large
            enough to judge is expected to lose more than twice this.
        keep_at_least: As in `review_range`, for each category.
        totals: Likewise.
        **options: `confidence`, and those that govern a search.

    A category that is too thin to judge, or whose data cannot be used, keeps all and says why.

    Raises:
        InputError: if what is asked cannot be used, or no category has usable data.
    """
    control = Control(settings := review_settings(options))
    chain = any(category.stores is not None for category in categories)
    trips, stores, reasons = [np.zeros((2, 0))], [], []
    for category in categories:
        try:
            places, times, money = dated_money(category.histories, category.spend)
        except InputError as error:
            reasons.append((category.name, error.message))
            continue
        trips.append(np.array([times, money.sum(axis=1)]))
        stores += [store_numbers(category.histories, category.stores)[places]] if chain else []
    if reasons and len(reasons) == len(categories):
        raise _none_usable(*reasons[0])
    times, paid = np.hstack(trips)
    brief = store_brief(
        Calendar.of(times, paid, totals),
        times,
        horizon_days=horizon_days,
        keep_share=keep_share,
        max_loss_share=max_loss_share,
        confidence=settings.confidence,
        keep_at_least=keep_at_least,
        stores=np.concatenate(stores) if chain else None,
    )

    def each(stage: str, step: Callable[..., Result], *lists: Sequence[Any]) -> Iterator[Result]:
        for done, (category, *own) in enumerate(zip(categories, *lists, strict=True)):
            control.report(stage, fraction=done / len(categories))
            control.expired()
            yield step(category, brief, *own)

    rankings: Sequence[Ranking | None] = [None] * len(categories)
    cuts: Sequence[Cut | None] = [None] * len(categories)
    if max_loss_share is not None:
        rankings = list(each("ranking", rank_category))
        cuts = cut_across(rankings, brief)
    made = [ranking and ranking.forecasts for ranking in rankings]
    # The store's clock stands in for each category's own.
    search: Options = {**options, "time_limit": None, "monitor": lambda _: control.expired()}
    parts = each("reviewing", partial(review_category, **search), made, cuts)
    return combine_categories(list(parts), brief)


def cut_across(rankings: Sequence[Ranking | None], brief: StoreBrief) -> list[Cut]:
    """Each category's part in the cut that meets the store's `max_loss_share`."""
    orders = [ranking.orders if ranking else None for ranking in rankings]
    return plan_cut(orders, brief.tried, brief.max_loss_share or 0.0, brief.confidence)


def combine_categories(parts: Sequence[CategoryPart], brief: StoreBrief) -> StoreReview:
    """The store's own figures. Raises `InputError` if no category had usable data."""
    counted = [part for part in parts if part.by_day is not None]
    if not counted:
        raise _none_usable(parts[0].review.name, parts[0].review.unjudged)
    trips, money, sold = np.sum([part.by_day for part in parts if part.by_day is not None], axis=0)
    calendar, record = brief.calendar, Record(brief.confidence)
    covered, gaps, planned = calendar.covered(trips), calendar.gaps(trips), counted[0].planned
    for date, (day, days) in enumerate(brief.dates):
        entries = [entry for part in counted if (entry := part.entries[date])]
        if planned:  # the loss is corrected as it was when the cut was chosen
            record.correction = replace(planned[date], floor_shift=record.correction.floor_shift)
        if entries and (brief.tried[date] or day == calendar.end):
            known = slice(day - calendar.start)
            takings = Takings.together([entry.takings for entry in entries])
            launched = takings.launched / (takings.expected or 1.0)
            pace = pace_of(money[known], trips[known], covered, days, launched)
            if brief.tried[date]:
                record.add(entries, pace, day, days)
    today = record.bounds(entries, pace, calendar.end, brief.horizon_days)
    assumed = any(part.substitutes for part in counted)
    promise = warnings.promise_in_words(
        brief.horizon_days, brief.confidence, assumed, "the store's range"
    )
    below_cost = sum(part.review.below_cost for part in counted)
    return StoreReview(
        expected_sales=today.expected_sales - below_cost,
        floor_sales=net_floor(today.floor_sales, today.expected_sales, below_cost),
        below_cost=below_cost,
        stores=_store_losses(parts),
        full_range_sales=sum(part.review.full_range_sales for part in counted),
        expected_loss_share=today.expected_loss_share,
        loss_ceiling_share=today.loss_ceiling_share,
        confidence=brief.confidence,
        promise=promise,
        horizon_days=brief.horizon_days,
        log_days=float(calendar.length),
        categories=tuple(part.review for part in parts),
        track_record=tuple(record.past),
        history=past_weeks(calendar, sold, money, gaps),
        status=worst_status(part.review.status for part in parts),
        warnings=(
            *_warnings(parts, today, record, brief),
            *warnings.pace_warnings(pace, calendar, gaps),
        ),
        correction=record.correction,
        calendar=calendar,
    )


def _store_losses(parts: Sequence[CategoryPart]) -> tuple[StoreLoss, ...]:
    if not (known := [part.by_store for part in parts if part.by_store is not None]):
        return ()
    return tuple(
        StoreLoss(store, kept + lost, lost, lost / (kept + lost or 1.0), seen >= FEWEST_PURCHASES)
        for store, (kept, lost, seen) in enumerate(np.sum(known, axis=0).T.tolist())
    )


def _none_usable(name: str, reason: str | None) -> InputError:
    return InputError(f'No category can be reviewed. For "{name}": {reason}', "categories")


def _warnings(
    parts: Sequence[CategoryPart], today: PastBounds, record: Record, brief: StoreBrief
) -> Iterator[Notice]:
    def named(chosen: Sequence[CategoryPart]) -> str:
        return in_words([f'"{part.review.name}"' for part in chosen], most=3)

    if late := [part for part in parts if part.review.status == "time_limit"]:
        yield Notice(
            "review_unfinished",
            f"Time ran out in {named(late)}, so the range there may not be the best. The floor "
            "and the ceiling are complete. Raise time_limit, or run it as a job.",
        )
    if brief.keep_share is None and brief.max_loss_share is None:
        yield Notice(
            "no_constraints",
            "No cut was asked for, so every brand that sells is kept. Set keep_share or "
            "max_loss_share.",
        )
    lost = [part for part in parts if part.by_day is None]
    if record.correction.ceiling_error is not None:
        yield from warnings.over_the_limit(
            today.loss_ceiling_share, brief.max_loss_share, partial=bool(lost)
        )
    if lost:
        yield Notice(
            "categories_left_out",
            f"The store's figures leave out {named(lost)}, which could not be reviewed. Each keeps "
            "all that you did not exclude, and says why.",
        )
    if thin := [part for part in parts if part.by_day is not None and part.review.unjudged]:
        yield Notice(
            "categories_not_judged",
            f"Too little is being sold to judge {named(thin)}. Each keeps all its products.",
        )
    yield from warnings.bound_warnings(
        record.past, record.correction, today.floor_sales, today.expected_sales
    )
