"""The range review over all categories of a store. Each stage's categories run side by side.

    forecast each → pool the weights → [rank each → plan the store's cut] → review each → combine

A category that fails, or that no time is left for, keeps all its brands and says why.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from service.errors import Problem
from service.operations.operation import Operation
from service.operations.range_review import check_reviewable, dated_rows, with_dates
from service.operations.store_category import (
    NO_TIME,
    RANKING_ENDS,
    TUNING_ENDS,
    Late,
    Reviewed,
    rank,
    review,
    tune,
    unreviewed,
)
from service.purchases.categories import Totals, take_apart
from service.report.store_review import store_page
from service.report.store_workbook import DOWNLOADS
from service.sample import STORE_SAMPLE_ID
from service.schemas.store_review import StoreCategory, StoreReviewAnswer, StoreReviewRequest
from service.text.wording import listed, quoted
from service.translation.context import Context
from service.translation.inputs import load_stored
from service.translation.labels import States
from service.translation.solving import answer_warnings, pointing_into, time_limit
from service.translation.split import Part, Split
from service.translation.store import Asked, ask_each
from solver_core.notices import Notice
from solver_core.review import store

_DATASET = ("dataset_id",)
_WORTH_TELLING = 0.05
"""Of the store's sales. A doubt about the data of less than this stays with its categories."""


@dataclass(frozen=True, eq=False)
class _Store:
    """What every stage needs."""

    request: StoreReviewRequest
    brief: store.StoreBrief
    asked: list[Asked]
    """The largest first, so that no worker is left alone with one at the end."""
    totals: Totals | None
    order: list[int]
    """Where in `asked` each of the dataset's categories stands."""
    times_are_dates: bool

    def stage(
        self,
        title: str,
        span: tuple[float, float],
        step: Callable[..., Any],
        then: Callable[..., Any],
        *each: Sequence[Any],
    ) -> Split[StoreReviewAnswer]:
        # A request by brand may be megabytes, and each category has its own part of it.
        lean: dict[str, Any] = {
            "substitution": 0.0,
            "margins": None,
            "life": None,
            "required": [],
            "excluded": [],
        }
        request = self.request.model_copy(update=lean | {"categories": None})
        parts = [
            Part(asked.stored.name, step, (request, self.brief, asked, *own))
            for asked, *own in zip(self.asked, *each, strict=True)
        ]
        return Split(title, parts, then, span)


def run(request: StoreReviewRequest, context: Context) -> Split[StoreReviewAnswer]:
    """Take the dataset apart, and set the store's calendar."""
    time_limit(request.solver, context)
    categories, totals = take_apart(
        load_stored(request.dataset_id, context, _DATASET), request.categories
    )
    largest_first = sorted(range(len(categories)), key=lambda at: -len(categories[at].content))
    largest = categories[largest_first[0]].open(checked=False)
    list(check_reviewable(largest))
    asked = ask_each(request, categories)
    with pointing_into(request, States(()), histories=_DATASET):
        brief = store.store_brief(
            np.concatenate([times for each in categories if (times := each.times()) is not None]),
            horizon_days=request.horizon_days,
            keep_share=request.keep_share,
            max_loss_share=request.max_loss_share,
            confidence=request.confidence,
        )
    order = np.argsort(largest_first).tolist()
    asked = [asked[at] for at in largest_first]
    whole = _Store(request, brief, asked, totals, order, largest.times_are_dates)
    return whole.stage("Forecasting", (0, TUNING_ENDS), tune, partial(_after_tuning, whole))


def _usable(results: list[Any]) -> list[Any]:
    return [None if isinstance(result, Problem | Late) else result for result in results]


def _missed(results: list[Any]) -> list[bool]:
    return [isinstance(result, Problem | Late) for result in results]


def _after_tuning(whole: _Store, results: list[Any], _: Context) -> Split[StoreReviewAnswer]:
    tunings = store.pool_tunings(_usable(results))
    if whole.request.max_loss_share is None:
        return _review_all(whole, tunings, [None] * len(tunings), _missed(results), TUNING_ENDS)
    then = partial(_after_ranking, whole, tunings, _missed(results))
    return whole.stage("Ranking", (TUNING_ENDS, RANKING_ENDS), rank, then, tunings)


def _after_ranking(
    whole: _Store, tunings: list[Any], missed: list[bool], results: list[Any], _: Context
) -> Split[StoreReviewAnswer]:
    cuts = store.plan_cut(_usable(results), whole.brief)
    missed = [before or now for before, now in zip(missed, _missed(results), strict=True)]
    return _review_all(whole, tunings, cuts, missed, RANKING_ENDS)


def _review_all(
    whole: _Store, tunings: list[Any], cuts: Sequence[Any], missed: list[bool], done: float
) -> Split[StoreReviewAnswer]:
    then, counts = partial(_combine, whole, missed), [len(cuts)] * len(cuts)
    return whole.stage("Reviewing", (done, 1), review, then, tunings, cuts, counts)


def _combine(
    whole: _Store, missed: list[bool], results: list[Reviewed | Problem], _: Context
) -> StoreReviewAnswer:
    request, done = whole.request, []
    for at in whole.order:
        result = results[at]
        if isinstance(result, Problem):
            reason = NO_TIME if result.status == 504 else result.detail
            result = unreviewed(request, whole.brief, whole.asked[at], reason)
        done.append(result)
    with pointing_into(request, States(()), categories=_DATASET):
        found = store.combine_categories([each.part for each in done], whole.brief)
    notices = [*_doubts(done), *with_dates(found.warnings, found.history, whole.times_are_dates)]
    late = [done[place].answer for place, at in enumerate(whole.order) if missed[at]]
    hurried = [each.name for each in late if each.full_range_sales]
    if hurried and all(notice.code != "review_unfinished" for notice in notices):
        message = (
            f"Time ran out, or a worker failed, while {listed(hurried, 3)} waited for a forecast, "
            "so less may have been cut there. The floor and the ceiling hold. Raise "
            "solver.time_limit."
        )
        notices.append(Notice("review_unfinished", message))
    answers = [each.answer for each in done]
    return StoreReviewAnswer.model_validate(
        vars(found)
        | {
            f"{key}_count": sum(len(getattr(each, key)) for each in answers)
            for key in ("selected", "delisted", "gone")
        }
        | {
            "is_profit": request.margins is not None,
            "categories": answers,
            "track_record": dated_rows(found.track_record, whole.times_are_dates),
            "history": dated_rows(found.history, whole.times_are_dates),
            "money": whole.totals and whole.totals.statement(sum(each.unpriced for each in done)),
            "status": "time_limit" if hurried else found.status,
            "warnings": answer_warnings(notices),
        }
    )


def _doubts(done: Sequence[Reviewed]) -> Iterator[Notice]:
    """What all categories say of their data is said once. The rest is added to each one's own
    warnings, and told for the store too where it bears on enough of the sales."""
    opened = [each for each in done if each.answer.full_range_sales]
    common = (
        [doubt for doubt in opened[0].doubts if all(doubt in each.doubts for each in opened)]
        if opened
        else []
    )
    yield from common
    by_code: dict[str, list[tuple[StoreCategory, Notice]]] = {}
    for each in opened:
        own = [doubt for doubt in each.doubts if doubt not in common]
        each.answer.warnings[:0] = answer_warnings(own)
        for doubt in own:
            by_code.setdefault(doubt.code, []).append((each.answer, doubt))
    total = sum(each.answer.full_range_sales for each in opened)
    for code, found in by_code.items():
        if sum(category.full_range_sales for category, _ in found) >= _WORTH_TELLING * total:
            category, doubt = max(found, key=lambda pair: pair[0].full_range_sales)
            more = f", and likewise in {len(found) - 1:,} more" if found[1:] else ""
            yield Notice(code, f"In {quoted(category.name)}{more}: {doubt.message}")


OPERATION = Operation(
    name="store-review",
    request=StoreReviewRequest,
    response=StoreReviewAnswer,
    run=run,
    report=lambda request, answer, _context: store_page(request, answer),
    downloads=DOWNLOADS,
    summary="What should the whole store delist?",
    description="Give an uploaded export of a whole store, and how much to cut: a share of each "
    "category, or as much as costs at most a share of the store's sales. Every category gets a "
    "range review, and the store gets one floor under its sales and one ceiling on the cost. For a "
    "large store, run it as a job with a longer `solver.time_limit`.",
    examples={
        "Cut the sample store, and lose no more than 2%": {
            "dataset_id": STORE_SAMPLE_ID,
            "max_loss_share": 0.02,
        },
        "Keep four fifths of two categories": {
            "dataset_id": STORE_SAMPLE_ID,
            "keep_share": 0.8,
            "categories": ["Biscuits", "Tea"],
            "substitution": 0.4,
        },
    },
)
