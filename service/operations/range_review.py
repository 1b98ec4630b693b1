"""What to delist, the most that it costs, and a floor in money for the period ahead."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from service.datasets import Dataset, DatasetKey
from service.errors import Problem
from service.operations.operation import Operation
from service.periods import Period
from service.report.brand_table import DOWNLOADS
from service.report.range_review import review_page
from service.sample import SAMPLE_ID
from service.schemas.brand_selection import SelectionRules
from service.schemas.options import AmbiguityOptions, SolverOptions
from service.schemas.range_review import RangeReviewAnswer, RangeReviewRequest
from service.stored.archive import Archive
from service.stored.calendar import calendar_of
from service.translation.assortment import read_constraints
from service.translation.context import Context
from service.translation.inputs import (
    VALUED_AT_ONE_UNIT,
    Observed,
    check_brand_limit,
    load_dataset,
    load_stored,
)
from service.translation.labels import States
from service.translation.solving import (
    answer_warnings,
    calibration_report,
    pointing_into,
    solver_options,
)
from solver_core.arrays import FloatArray
from solver_core.notices import Notice
from solver_core.options import Options
from solver_core.review.answer.results import BrandReview, PastWeek, RangeReview
from solver_core.review.answer.solve import review_range
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.track_record import PastBounds
from solver_core.review.log.calendar import WEEK

_DATASET = ("dataset_id",)
_NEARLY_ALL = 0.9
"""If more than this share of the customers start at the log's first time, its numbers count each
customer's purchases (1, 2, 3, ...) and are no days."""
_MOST_THAT_ARE_BRANDS = 80
"""A longer list is called products in the report, whatever its column was named."""


def run(request: RangeReviewRequest, context: Context) -> RangeReviewAnswer:
    """Review the whole dataset. Its segments count by their purchases, so they are pooled."""
    dataset = load_dataset(request, context, to_review=True)
    brands = States.of(dataset)
    check_brand_limit(dataset, context.limits.max_review_brands, _DATASET)
    notices = [
        *Observed(brands, dataset.trajectories, dataset).warnings,
        *check_reviewable(dataset),
    ]
    pooled = [len(brands) - 1] if dataset.pooled_brand else []
    constraints, offered = None, None
    if request.offered is None:
        constraints = read_constraints(request.constraints or SelectionRules(), brands, pooled)
    else:
        offered = [brands.choice(name, ("offered", at)) for at, name in enumerate(request.offered)]
    rates = _by_brand(request.substitution, "substitution", brands, range(len(brands)))
    margins = None if request.margins is None else _by_brand(request.margins, "margins", brands, ())
    life = {
        brands.choice(name, ("life", name)): each for name, each in (request.life or {}).items()
    }

    options = search_options(request.solver, context, brands)
    options["confidence"] = request.confidence
    with pointing_into(request, brands, histories=_DATASET, spend=_DATASET):
        calendar = None
        if request.category is not None:
            stored = load_stored(request.dataset_id, context, _DATASET)
            calendar = calendar_of(
                Archive(stored), Period.of(request), DatasetKey.of(request).stores
            )
        review = review_range(
            dataset.trajectories,
            dataset.paid,
            constraints=constraints,
            offered=offered,
            keep_share=request.keep_share,
            max_loss_share=request.max_loss_share,
            horizon_days=request.horizon_days,
            substitution=rates,
            margins=margins,
            life=life,
            subcategories=dataset.subcategories,
            suppliers=dataset.suppliers,
            keep_at_least=dict(request.keep_at_least or {}),
            totals=dataset.totals,
            calendar=calendar,
            correction=None
            if request.correction is None
            else Correction(**vars(request.correction)),
            **options,
        )
    return _answer(review, dataset, notices)


def search_options(solver: SolverOptions, context: Context, brands: States) -> Options:
    """The library's options, without those of the worst case, which a review sets itself."""
    options = solver_options(AmbiguityOptions(), solver, context, brands)
    del options["method"], options["customer_correction"]
    return options


def check_reviewable(dataset: Dataset) -> Iterator[Notice]:
    """Refuse a log with no dates or no money, and say what is assumed of one that has them."""
    times, starts = dataset.trajectories.times, dataset.trajectories.starts[:-1]
    numbered = times is not None and not dataset.times_are_dates
    if times is None or (numbered and np.mean(times[starts] == times.min()) > _NEARLY_ALL):
        raise Problem.at(
            _DATASET,
            "A range review needs the date of each purchase, and this log has only their order. "
            "Upload it with a column of dates, named by `time_column`; or use a brand selection.",
        )
    if dataset.prices is None and not dataset.in_units:
        raise Problem.at(
            _DATASET,
            "A range review needs money or units, and this log has no prices and no quantities. "
            "Upload it with `price_column` or `amount_column`, or add a table of products with "
            "prices; or use a brand selection, which takes `prices`.",
        )
    if numbered:
        yield Notice(
            "days_assumed",
            "The log's times are plain numbers, and were taken to count days. If they count weeks "
            "or anything else, the horizon is in that unit too.",
        )
    if dataset.in_units:
        yield Notice(
            "in_units",
            "The log has no money, so all sales and losses count units. A cheap product weighs as "
            "much as a dear one. Add a table of products with prices for figures in money.",
        )
    if dataset.spend is None:
        yield VALUED_AT_ONE_UNIT


def _by_brand(
    given: float | Mapping[str, float] | Sequence[float],
    name: str,
    brands: States,
    optional: Sequence[int],
) -> float | FloatArray:
    if isinstance(given, float | int):
        return given
    return brands.vector(given, (name,), optional=optional)


def _answer(review: RangeReview, dataset: Dataset, notices: list[Notice]) -> RangeReviewAnswer:
    names = dataset.brands

    def named(part: Any, *fields: str) -> dict[str, Any]:
        return dict(vars(part)) | {key: [names[at] for at in getattr(part, key)] for key in fields}

    return RangeReviewAnswer.model_validate(
        named(review, "selected")
        | {
            "margin": review.margin and vars(review.margin),
            "correction": vars(review.correction),
            "track_record": dated_rows(review.track_record, dataset.times_are_dates),
            "history": dated_rows(review.history, dataset.times_are_dates),
            "sales_margin": vars(review.sales_margin),
            "money": dataset.money,
            "unit": unit_of(dataset),
            "against_top_sellers": named(
                review.against_top_sellers, "selected", "added", "dropped"
            ),
            "sensitivity": [named(each, "selected") for each in review.sensitivity],
            "brands": brand_rows(review.brands, dataset),
            "range_curve": list(map(vars, review.range_curve)),
            "calibration": review.calibration
            and calibration_report(review.calibration, States(names)),
            "warnings": answer_warnings(
                [*notices, *with_dates(review.warnings, review.history, dataset.times_are_dates)]
            ),
        }
    )


def unit_of(dataset: Dataset) -> Literal["brand", "product"]:
    """What to call the things reviewed."""
    many = len(dataset.brands) > _MOST_THAT_ARE_BRANDS
    return "product" if dataset.brands_are_products or many else "brand"


def brand_rows(brands: Sequence[BrandReview], dataset: Dataset) -> list[dict[str, Any]]:
    """An answer's `brands`, in the order of delisting."""
    names, date = dataset.brands, cache(partial(as_day, as_dates=dataset.times_are_dates))
    return [
        vars(each)
        | {
            "brand": names[each.brand],
            **dict(
                zip(("code", "name"), dataset.identities.get(names[each.brand], ()), strict=False)
            ),
            "moves_to": [{"brand": names[to.brand], "sales": to.sales} for to in each.moves_to],
            "first_sold": date(each.first_sold),
            "last_sold": date(each.last_sold),
        }
        for each in sorted(brands, key=lambda brand: brand.delisting_order)
    ]


def dated_rows(parts: Sequence[PastBounds | PastWeek], as_dates: bool) -> list[dict[str, Any]]:
    """An answer's `track_record` or `history`."""
    return [vars(each) | {"date": as_day(each.day, as_dates)} for each in parts]


def with_dates(
    notices: Sequence[Notice], history: Sequence[PastWeek], as_dates: bool
) -> list[Notice]:
    """The library counts days back from the log's end, not knowing that they are dates."""

    def date(days: re.Match[str]) -> str:
        return str(as_day(history[-1].day + WEEK - int(days[1]), as_dates))

    return [
        replace(each, message=re.sub(r"(\d+) days before its end", date, each.message))
        if history and as_dates and each.code in ("gap_in_log", "pace_changed")
        else each
        for each in notices
    ]


def as_day(day: float | None, as_dates: bool) -> Any:
    """A day as an answer writes it."""
    return str(np.datetime64(int(day), "D")) if as_dates and day is not None else day


OPERATION = Operation(
    name="range-review",
    request=RangeReviewRequest,
    response=RangeReviewAnswer,
    run=run,
    report=lambda request, answer, _context: review_page(request, answer),
    downloads=DOWNLOADS,
    summary="What should we delist, and what can we promise?",
    description="Give an uploaded purchase log with dates and prices, and how much to cut, the "
    "rules of the shelf or a range to judge. The answer is the range with the best forecast, a "
    "ceiling on what the delisting costs, a floor in money under the sales of the period ahead, "
    "which products are new or gone, and how the same promises did in the past.",
    examples={
        "Keep four brands of the sample log": {
            "dataset_id": SAMPLE_ID,
            "constraints": {"max_brands": 4},
            "substitution": 0.4,
        },
        "Cut as much as costs at most 15%": {"dataset_id": SAMPLE_ID, "max_loss_share": 0.15},
        "Judge a range, for the next 30 days": {
            "dataset_id": SAMPLE_ID,
            "offered": ["Dawnmill", "Fernhollow", "Pennycup"],
            "horizon_days": 30,
        },
    },
)
