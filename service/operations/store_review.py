"""The range review over all categories of a store, in stages whose categories run side by side.

    [rank each → plan the store's cut] → review each → combine

These are the steps of `solver_core.review.store.solve`. The two in brackets are only for a cut
across the store. The work on each category is in `store_category`, and what lies between two stages
is here. A category that fails, or that no time is left for, keeps all its brands and says why.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from service.datasets import DatasetKey
from service.errors import Problem
from service.operations import store_warnings
from service.operations.operation import Operation
from service.operations.range_review import check_reviewable, dated_rows, with_dates
from service.operations.store_category import NO_TIME, RANKING_ENDS, Reviewed, Task
from service.periods import Period, narrowed
from service.report.store_review import store_page
from service.report.store_workbook import DOWNLOADS
from service.sample import STORE_SAMPLE_ID
from service.schemas.store_review import StoreLoss, StoreReviewAnswer, StoreReviewRequest
from service.stored.calendar import calendar_of
from service.stored.categories import Takings, take_apart
from service.text.ordering import natural_order
from service.text.wording import listed
from service.translation.context import Context
from service.translation.inputs import load_stored
from service.translation.labels import States
from service.translation.solving import answer_warnings, pointing_into, time_limit
from service.translation.split import Part, Split
from service.translation.store import ask_each
from solver_core.notices import Notice
from solver_core.review.range.checks import check_groups
from solver_core.review.store.category import StoreBrief, store_brief
from solver_core.review.store.solve import combine_categories, cut_across

_DATASET = ("dataset_id",)
_BY_BRAND = {"substitution", "margins", "life", "keep_share", "required", "excluded", "categories"}
"""These fields may be megabytes, and each category has its own part of them in its `Asked`. So
they are left out of the request that is sent to a worker with every category."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Store:
    """What is carried from one stage to the next."""

    request: StoreReviewRequest
    brief: StoreBrief
    tasks: list[Task]
    """The largest category first, so that no worker is left alone with it at the end."""
    order: list[int]
    """Where in `tasks` each of the dataset's categories stands."""
    takings: Takings | None
    times_are_dates: bool
    hurried: frozenset[int] = frozenset()
    """The tasks that were not ranked, for lack of time or because their worker failed."""

    def parts(self, step: Callable[..., Any], *each: Sequence[Any]) -> list[Part]:
        """The `step` for every task, with that task's item from `each` list."""
        rows = zip(self.tasks, *each, strict=True)
        return [Part(task.asked.stored.name, step, (task, *own)) for task, *own in rows]


def run(request: StoreReviewRequest, context: Context) -> Split[StoreReviewAnswer]:
    """Take the dataset apart, and set the store's calendar."""
    time_limit(request.solver, context)
    stored = load_stored(request.dataset_id, context, _DATASET)
    key = DatasetKey.of(request)
    period = Period.of(request)
    store = take_apart(stored, request.categories, period, key.by or "product", key.stores)
    categories = store.categories
    largest_first = sorted(range(len(categories)), key=lambda at: -categories[at].size)
    largest = categories[largest_first[0]].open(checked=False)
    list(check_reviewable(largest))  # to refuse at once a file that lacks dates or money
    asked, located = ask_each(request, store), [each.stores() for each in categories]
    names = sorted({name for _, own in located for name in own}, key=natural_order)
    chain = {name: number for number, name in enumerate(names) if names[1:]}
    numbers = [np.array([chain[name] for name in own])[places] for places, own in located if chain]
    least = dict(request.keep_at_least or {})
    with pointing_into(request, States(()), histories=_DATASET):
        check_groups(least, len(largest.brands), largest.subcategories, largest.suppliers)
        brief = store_brief(
            calendar_of(store.archive, period, key.stores),
            np.concatenate([times for each in categories if (times := each.times()) is not None]),
            horizon_days=request.horizon_days,
            keep_share=1.0 if request.keep_share else None,  # each category is told its own
            max_loss_share=request.max_loss_share,
            confidence=request.confidence,
            keep_at_least=least,
            stores=np.concatenate(numbers) if chain else None,
        )
    lean = StoreReviewRequest.model_construct(
        **{name: value for name, value in request if name not in _BY_BRAND}
    )
    whole = _Store(
        request=request,
        brief=brief,
        tasks=[
            Task(lean, brief, asked[at], len(asked), chain, at == largest_first[0])
            for at in largest_first
        ],
        order=np.argsort(largest_first).tolist(),
        takings=store.takings,
        times_are_dates=largest.times_are_dates,
    )
    if request.max_loss_share is not None:
        return Split("Ranking", whole.parts(Task.rank), partial(_cut, whole), (0, RANKING_ENDS))
    nothing = [None] * len(asked)
    parts = whole.parts(Task.review, nothing, nothing)
    return Split("Reviewing", parts, partial(_combine, whole), (0, 1))


def _cut(whole: _Store, results: list[Any], _: Context) -> Split[StoreReviewAnswer]:
    """After the rankings: plan the cut across the store, and review each category under it."""
    missed = frozenset(at for at, result in enumerate(results) if isinstance(result, Problem))
    rankings = [None if at in missed else result for at, result in enumerate(results)]
    made = [ranking and ranking.forecasts for ranking in rankings]
    parts = whole.parts(Task.review, made, cut_across(rankings, whole.brief))
    combine = partial(_combine, replace(whole, hurried=missed))
    return Split("Reviewing", parts, combine, (RANKING_ENDS, 1))


def _combine(whole: _Store, results: list[Reviewed | Problem], _: Context) -> StoreReviewAnswer:
    """After the reviews: the store's own figures, and the categories in the dataset's order."""
    request, done, hurried = whole.request, [], []
    for at in whole.order:
        if isinstance(result := results[at], Problem):
            result = whole.tasks[at].passed_over(NO_TIME if result.status == 504 else result.detail)
        if at in whole.hurried and result.answer.full_range_sales:
            hurried.append(result.answer.name)
        done.append(result)
    with pointing_into(request, States(()), categories=_DATASET):
        found = combine_categories([each.part for each in done], whole.brief)
    notices = [
        *store_warnings.of_data(done),
        *with_dates(found.warnings, found.history, whole.times_are_dates),
    ]
    if hurried and all(notice.code != "review_unfinished" for notice in notices):
        message = (
            f"Time ran out, or a worker failed, while {listed(hurried, 3)} waited for a forecast, "
            "so less may have been cut there. The floor and the ceiling are complete. Raise "
            "solver.time_limit."
        )
        notices.append(Notice("review_unfinished", message))
    answers, names = [each.answer for each in done], list(whole.tasks[0].stores)
    stores = [
        StoreLoss.model_validate(vars(own) | {"name": names[own.store]}) for own in found.stores
    ]
    notices += store_warnings.of_costs([task.asked for task in whole.tasks])
    notices += store_warnings.of_stores(stores, request.max_loss_share, found.expected_loss_share)
    money = whole.takings and whole.takings.statement(sum(each.unpriced for each in done))
    if money and Period.of(request):
        opened = (task.asked.stored.open(checked=False).money for task in whole.tasks)
        money = narrowed(money, sum(own.used for own in opened if own))
    return StoreReviewAnswer.model_validate(
        vars(found)
        | {
            f"{key}_count": sum(len(getattr(each, key)) for each in answers)
            for key in ("selected", "delisted", "gone")
        }
        | {
            "idle_count": sum(each.idle for each in done),
            "stores": stores,
            "is_profit": request.is_profit,
            "categories": answers,
            "correction": vars(found.correction),
            "track_record": dated_rows(found.track_record, whole.times_are_dates),
            "history": dated_rows(found.history, whole.times_are_dates),
            "money": money,
            "status": "time_limit" if hurried else found.status,
            "warnings": answer_warnings(notices),
        }
    )


OPERATION = Operation(
    name="store-review",
    request=StoreReviewRequest,
    response=StoreReviewAnswer,
    run=run,
    report=lambda request, answer, _context: store_page(request, answer),
    downloads=DOWNLOADS,
    uses_kernels=False,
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
