"""A store review: the range review over every category, with one floor and one ceiling for all.

    tune_category → pool_tunings → [rank_category → plan_cut] → review_category → combine_categories

The two steps in brackets are only for a cut across the store. Each step is a pure function of
values that can be pickled, so those for one category may run in any process. `review_store` runs
them in turn, and the service runs them side by side.

The sum of the categories' floors would be far too low, since they do not all have their bad luck at
once. So the store's bounds are those of a range review, taken of the categories' sums. Its floor is
measured on the whole range's money day by day, where the categories' chance cancels and the traffic
that they share does not. Its ceiling adds up their variances.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, Unpack

import numpy as np

from solver_core.control import Control, worst_status
from solver_core.errors import InputError
from solver_core.notices import Notice, in_words
from solver_core.options import Options
from solver_core.review.brief import promise_in_words, review_settings
from solver_core.review.category import (
    FEWEST_TRIPS,
    Category,
    StoreBrief,
    pool_tunings,
    store_brief,
    tune_category,
)
from solver_core.review.delisting import past_weeks
from solver_core.review.opening import gaps_in
from solver_core.review.pace import pace_of
from solver_core.review.results import PastBounds
from solver_core.review.sales import dated_trips
from solver_core.review.store_cut import Cut, plan_cut, rank_category
from solver_core.review.store_part import CategoryPart, review_category
from solver_core.review.store_results import StoreReview
from solver_core.review.track_record import Entry, bounds_of, enough_to_try
from solver_core.review.warnings import (
    NO_RECORD,
    loss_underrated,
    over_the_limit,
    pace_warnings,
    poor_record,
    wide_margin,
)

Result = TypeVar("Result")


def review_store(
    categories: Sequence[Category],
    *,
    horizon_days: float | None = None,
    keep_share: float | None = None,
    max_loss_share: float | None = None,
    **options: Unpack[Options],
) -> StoreReview:
    """Cut the range of every category, and bound the store's sales and its loss.

    Args:
        categories: Each with its own brands, and times on a scale that all share.
        horizon_days: 91 by default, or half the store's log if that is less.
        keep_share: Keep this share of each category's brands that are still on sale.
        max_loss_share: Or delist the cheapest from anywhere, as many as leave the ceiling on the
            store's loss at most this. No category is emptied.
        **options: `confidence`, and those that govern a search.

    A category that is too thin to judge, or whose data cannot be used, keeps all and says why.

    Raises:
        InputError: if what is asked cannot be used, or no category has usable data.
    """
    control = Control(settings := review_settings(options))
    times = [np.zeros(0)]
    for category in categories:
        with suppress(InputError):
            times.append(dated_trips(category.histories)[1])
    brief = store_brief(
        np.concatenate(times),
        horizon_days=horizon_days,
        keep_share=keep_share,
        max_loss_share=max_loss_share,
        confidence=settings.confidence,
    )

    def each(stage: str, step: Callable[..., Result], *lists: Sequence[Any]) -> Iterator[Result]:
        for done, (category, *own) in enumerate(zip(categories, *lists, strict=True)):
            control.report(stage, fraction=done / len(categories))
            control.expired()
            yield step(category, brief, *own)

    tunings = pool_tunings(list(each("forecasting", tune_category)))
    cuts: Sequence[Cut | None] = [None] * len(categories)
    if max_loss_share is not None:
        cuts = plan_cut(list(each("ranking", rank_category, tunings)), brief)
    # The store's clock stands in for each category's own.
    search: Options = {**options, "time_limit": None, "monitor": lambda _: control.expired()}
    parts = each("reviewing", partial(review_category, **search), tunings, cuts)
    return combine_categories(list(parts), brief)


def combine_categories(parts: Sequence[CategoryPart], brief: StoreBrief) -> StoreReview:
    """The store's own figures. Raises `InputError` if no category had usable data."""
    counted = [part for part in parts if part.by_day is not None]
    if not counted:
        reason = f' For "{parts[0].review.name}": {parts[0].review.unjudged}' if parts else ""
        raise InputError(f"No category can be reviewed.{reason}", "categories")
    trips, money, sold = np.sum([part.by_day for part in parts if part.by_day is not None], axis=0)
    gaps, dates = gaps_in(trips), min(len(part.entries) for part in counted)
    promises, paces = [], []
    for date, (day, days) in enumerate(brief.dates[:dates]):
        known = day - brief.span.start
        entries = [entry for part in counted if (entry := part.entries[date])]
        period = slice(known, known + int(days))
        if date == 0 or (entries and enough_to_try(trips, gaps, period, FEWEST_TRIPS)):
            pace = pace_of(money[:known], trips[:known], gaps, days, _launched(entries, known))
            promises.append(bounds_of(entries, pace, brief.confidence, day=day, days=days))
            paces.append(pace)
    today, record = promises[0], tuple(promises[:0:-1])
    assumed = any(part.substitutes for part in counted)
    promise = promise_in_words(brief.horizon_days, brief.confidence, assumed, "the store's range")
    return StoreReview(
        expected_sales=today.expected_sales,
        floor_sales=today.floor_sales,
        full_range_sales=sum(part.review.full_range_sales for part in counted),
        expected_loss_share=today.expected_loss_share,
        loss_ceiling_share=today.loss_ceiling_share,
        confidence=brief.confidence,
        promise=promise,
        horizon_days=brief.horizon_days,
        log_days=float(brief.span.length),
        categories=tuple(part.review for part in parts),
        track_record=record,
        history=past_weeks(brief.span.start, sold, money, gaps),
        status=worst_status(part.review.status for part in parts),
        warnings=(*_warnings(parts, today, record, brief), *pace_warnings(paces[0], gaps)),
    )


def _launched(entries: Sequence[Entry], days: int) -> float:
    """The share of the forecast in categories that sold nothing in the log's first half.

    They are to a store what new products are to a category; see `pace_of`.
    """
    late = sum(each.risk.full for each in entries if not each.takings.by_day[: days // 2].any())
    return late / (sum(each.risk.full for each in entries) or 1.0)


def _warnings(
    parts: Sequence[CategoryPart],
    today: PastBounds,
    record: Sequence[PastBounds],
    brief: StoreBrief,
) -> Iterator[Notice]:
    def named(chosen: Sequence[CategoryPart]) -> str:
        return in_words([f'"{part.review.name}"' for part in chosen], most=3)

    if late := [part for part in parts if part.review.status == "time_limit"]:
        yield Notice(
            "review_unfinished",
            f"Time ran out in {named(late)}, so a range there or the store's track record is not "
            "complete. The floor and the ceiling are. Raise time_limit, or run it as a job.",
        )
    elif not record:
        yield NO_RECORD
    if stopped := [part for part in parts if part.review.status == "iteration_limit"]:
        yield Notice("search_unfinished", f"In {named(stopped)} the range is not proved the best.")
    if brief.keep_share is None and brief.max_loss_share is None:
        yield Notice(
            "no_constraints",
            "No cut was asked for, so every brand that sells is kept. Set keep_share or "
            "max_loss_share.",
        )
    lost = [part for part in parts if part.by_day is None]
    yield from over_the_limit(today.loss_ceiling_share, brief.max_loss_share, partial=bool(lost))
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
    yield from wide_margin(today.floor_sales, today.expected_sales)
    if brief.max_loss_share is not None:  # such a cut also picks categories by their luck
        yield from loss_underrated(record)
    yield from poor_record(record, brief.confidence)
