"""A store review's work on one category, in two steps: `rank`, if the cut is across the store, and
`review`.

Each step is a `Part` of one stage in `store_review`, and may run in any worker. So it opens the
category's data anew, and all that it takes and returns can be pickled.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from service.datasets import Dataset
from service.errors import Problem
from service.operations.range_review import as_day, check_reviewable, search_options, with_dates
from service.operations.store_list import Listing
from service.schemas.store_review import StoreCategory, StoreReviewRequest
from service.translation.context import Context
from service.translation.labels import States
from service.translation.solving import answer_warnings, pointing_into
from service.translation.store import Asked
from solver_core.notices import Notice
from solver_core.options import Progress
from solver_core.review.answer.decision import Forecasts
from solver_core.review.range.order import Cut
from solver_core.review.store.category import (
    CategoryPart,
    Ranking,
    StoreBrief,
    rank_category,
    review_category,
    unreviewed,
)

RANKING_ENDS = 0.5
"""The share of the time limit, about that of the stage's work. A category that is not ranked by
then is not cut."""
_LAST_START = 0.5
"""Seconds past the limit in which a category is still reviewed."""
_TO_PASS_OVER = 5e-4
"""Seconds that even a category with no time left takes, which are set aside for each."""
NO_TIME = "Time ran out before its turn. Raise solver.time_limit."


@dataclass(frozen=True, eq=False)
class Reviewed:
    """One category's result."""

    part: CategoryPart
    answer: StoreCategory
    doubts: tuple[Notice, ...] = ()
    """The warnings about its data."""
    unpriced: float = 0.0
    """Its part of that line in the store's statement of money."""
    idle: int = 0
    """How many of those to delist have not sold for a quarter."""


@dataclass(frozen=True, eq=False)
class Task:
    """One category, with what every step needs to know of the store."""

    request: StoreReviewRequest
    brief: StoreBrief
    asked: Asked
    categories: int
    """How many the store has."""
    stores: Mapping[str, int]
    """The number of each in a chain; empty for one store."""
    is_largest: bool

    def rank(self, context: Context) -> Ranking | Problem | None:
        """What each further delisting there would cost the store."""
        if context.spent() > RANKING_ENDS * self._limit(context) or _told_to_stop(context):
            return Problem(504, NO_TIME)
        return rank_category(self.asked.category(self._open(context), self.stores), self.brief)

    def review(self, made: Forecasts | None, cut: Cut | None, context: Context) -> Reviewed:
        """Its range and its figures, with names, so that no later stage labels a whole store."""
        limit = self._limit(context)
        late = context.spent() > limit + _LAST_START - min(
            _TO_PASS_OVER * self.categories, limit / 2
        )
        if late or (_told_to_stop(context) and not self.is_largest):  # an answer needs one
            return self.passed_over(NO_TIME)
        dataset = self._open(context, checked=True)
        brands = States.of(dataset)
        options = search_options(self.request.solver, context, brands)
        with pointing_into(self.request, brands):
            category = self.asked.category(dataset, self.stores)
            part = review_category(category, self.brief, made, cut, **options)
        own, listing = part.review, Listing(self.asked, dataset, self.brief.calendar)
        notes = listing.notes if own.brands else set()
        rows = [row for row in own.brands if row.brand not in notes]
        left_out = [row for row in rows if not row.selected]
        answer = self._labelled(
            part,
            dataset.brands,
            notes,
            new=[dataset.brands[row.brand] for row in rows if row.life == "new"],
            left_out=listing.rows(left_out) if left_out else [],
            warnings=answer_warnings(
                with_dates(own.warnings, own.history, dataset.times_are_dates)
            ),
        )
        calendar = self.brief.calendar
        if answer.range_review and dataset.times_are_dates and not calendar.part_done:
            answer.range_review.setdefault(
                "until", as_day(calendar.end - 1, True)
            )  # files may follow
        doubts = (*dataset.warnings, *check_reviewable(dataset))
        unpriced = dataset.money.unpriced if dataset.money else 0
        idle = sum(listing.is_idle(row) for row in left_out if row.life != "gone")
        return Reviewed(part.without_tables(), answer, doubts, unpriced, idle)

    def passed_over(self, reason: str) -> Reviewed:
        """In place of a review: the category keeps all its brands but those excluded."""
        names, barred = self.asked.stored.brands(), set(self.asked.excluded)
        excluded = [at for at, name in enumerate(names) if name in barred]
        part = unreviewed(self.asked.stored.name, len(names), reason, excluded)
        if reason == NO_TIME:
            part = replace(part, review=replace(part.review, status="time_limit"))
        warnings = answer_warnings(part.review.warnings)
        return Reviewed(
            part, self._labelled(part, names, (), new=[], left_out=[], warnings=warnings)
        )

    def _labelled(
        self, part: CategoryPart, names: Sequence[str], notes: Collection[int], **rest: object
    ) -> StoreCategory:
        """The part with names for its brands, and with the request for its own range review."""
        own, keys = part.review, ("selected", "delisted", "gone")
        lists = {key: [names[at] for at in getattr(own, key) if at not in notes] for key in keys}
        alone = None
        if not own.unjudged:
            offered = [names[at] for at in own.selected]
            alone = self.asked.as_range_review(self.request, offered, own.correction)
            alone["horizon_days"] = self.brief.horizon_days
        return StoreCategory.model_validate(vars(own) | lists | rest | {"range_review": alone})

    def _open(self, context: Context, *, checked: bool = False) -> Dataset:
        dataset = self.asked.stored.open(checked=checked)
        if len(dataset.brands) > (most := context.limits.max_review_brands):
            detail = f"It has {len(dataset.brands):,} brands, and a review takes at most {most:,}."
            remedy = "Split it in the file, or raise MARKOV_DRO_MAX_REVIEW_BRANDS."
            raise Problem(422, f"{detail} {remedy}")
        return dataset

    def _limit(self, context: Context) -> float:
        return self.request.solver.time_limit or context.limits.default_time_limit


def _told_to_stop(context: Context) -> bool:
    """As a server that is shutting down tells its direct calls."""
    return bool(context.monitor and context.monitor(Progress("starting")))
