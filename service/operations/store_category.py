"""A store review's work on one category. Each function is a part, and may run in any worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from service.datasets import Dataset
from service.errors import Problem
from service.operations.range_review import brand_rows, check_reviewable, with_dates
from service.schemas.options import AmbiguityOptions
from service.schemas.store_review import StoreCategory, StoreReviewRequest
from service.translation.context import Context
from service.translation.labels import States
from service.translation.solving import answer_warnings, pointing_into, solver_options
from service.translation.store import Asked
from solver_core.notices import Notice
from solver_core.review import store

TUNING_ENDS, RANKING_ENDS = 0.3, 0.55
"""Shares of the time limit, in about the proportions of the stages' work. A category that is not
tuned by then is tuned in its last stage, and one that is not ranked is not cut."""
_LAST_START = 0.5
"""Seconds past the limit in which a category is still reviewed, with no track record."""
_TO_PASS_OVER = 5e-4
"""Seconds that even a category with no time left takes, which are set aside for each."""
NO_TIME = "Time ran out before its turn. Raise solver.time_limit."


class Late:
    """In place of a category's result, where no time was left for it."""


@dataclass(frozen=True, eq=False)
class Reviewed:
    """One category's result."""

    part: store.CategoryPart
    answer: StoreCategory
    doubts: tuple[Notice, ...] = ()
    """About its data."""
    unpriced: float = 0.0


def tune(
    request: StoreReviewRequest, brief: store.StoreBrief, asked: Asked, context: Context
) -> object:
    """The weights of its forecast."""
    if context.spent() > TUNING_ENDS * _limit(request, context):
        return Late()
    return store.tune_category(asked.category(_open(asked, context)), brief)


def rank(
    request: StoreReviewRequest,
    brief: store.StoreBrief,
    asked: Asked,
    tuning: Any,
    context: Context,
) -> object:
    """What each further delisting there would cost the store."""
    if context.spent() > RANKING_ENDS * _limit(request, context):
        return Late()
    return store.rank_category(asked.category(_open(asked, context)), brief, tuning)


def review(
    request: StoreReviewRequest,
    brief: store.StoreBrief,
    asked: Asked,
    tuning: Any,
    cut: Any,
    categories: int,
    context: Context,
) -> Reviewed:
    """Its range and its figures, with names, so that no later stage has to label a whole store."""
    limit = _limit(request, context)
    if context.spent() > limit + _LAST_START - min(_TO_PASS_OVER * categories, limit / 2):
        return unreviewed(request, brief, asked, NO_TIME)
    dataset = _open(asked, context, checked=True)
    brands = States(dataset.brands)
    options = solver_options(AmbiguityOptions(), request.solver, context, brands)
    del options["method"], options["customer_correction"]
    with pointing_into(request, brands):
        part = store.review_category(asked.category(dataset), brief, tuning, cut, **options)
    doubts = (*dataset.warnings, *check_reviewable(dataset))
    rows = part.review.brands
    answer = _labelled(request, brief, asked, part, dataset.brands)
    answer.new = [dataset.brands[row.brand] for row in rows if row.life == "new"]
    dated = with_dates(part.review.warnings, part.review.history, dataset.times_are_dates)
    answer.warnings = answer_warnings(dated)
    left_out = brand_rows([row for row in rows if not row.selected], dataset)
    answer = StoreCategory.model_validate(vars(answer) | {"left_out": left_out})
    return Reviewed(
        part.without_tables(), answer, doubts, dataset.money.unpriced if dataset.money else 0
    )


def unreviewed(
    request: StoreReviewRequest, brief: store.StoreBrief, asked: Asked, reason: str
) -> Reviewed:
    """It keeps all its brands but those excluded."""
    names = asked.stored.brands()
    barred = set(asked.excluded)
    excluded = [at for at, name in enumerate(names) if name in barred]
    part = store.unreviewed(asked.stored.name, len(names), reason, excluded)
    if reason == NO_TIME:
        part = replace(part, review=replace(part.review, status="time_limit"))
    return Reviewed(part, _labelled(request, brief, asked, part, names))


def _labelled(
    request: StoreReviewRequest,
    brief: store.StoreBrief,
    asked: Asked,
    part: store.CategoryPart,
    names: Sequence[str],
) -> StoreCategory:
    own = part.review
    lists = {
        key: [names[at] for at in getattr(own, key)] for key in ("selected", "delisted", "gone")
    }
    alone = asked.as_range_review(request, lists["selected"]) | {"horizon_days": brief.horizon_days}
    fields = {
        "new": [],
        "left_out": [],
        "range_review": None if own.unjudged or asked.stored.is_pooled_alone(len(names)) else alone,
        "warnings": answer_warnings(own.warnings),
    }
    return StoreCategory.model_validate(vars(own) | lists | fields)


def _open(asked: Asked, context: Context, *, checked: bool = False) -> Dataset:
    dataset = asked.stored.open(checked=checked)
    if len(dataset.brands) > (most := context.limits.max_review_brands):
        detail = f"It has {len(dataset.brands):,} brands, and a review takes at most {most:,}."
        raise Problem(422, f"{detail} Split it in the file, or raise MARKOV_DRO_MAX_REVIEW_BRANDS.")
    return dataset


def _limit(request: StoreReviewRequest, context: Context) -> float:
    return request.solver.time_limit or context.limits.default_time_limit
