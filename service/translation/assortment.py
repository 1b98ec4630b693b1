"""A brand-selection request as arrays: the first step of a selection, a backtest and a report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.schemas.backtest import BacktestRequest
from service.schemas.brand_selection import (
    Assortment,
    BrandSelectionRequest,
    Segment,
    SelectionRules,
)
from service.schemas.options import AmbiguityOptions
from service.translation.context import Context
from service.translation.inputs import (
    VALUED_AT_ONE_UNIT,
    check_brand_limit,
    check_limit,
    load_dataset,
)
from service.translation.labels import States
from service.translation.segments import listed_segments, upload_warnings, uploaded_segments
from solver_core.ambiguity.kinds import KINDS
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import Trajectories
from solver_core.decisions.limits import LinearLimit
from solver_core.notices import Notice
from solver_core.options import Settings
from solver_core.selection.rules import Budget, Constraints


@dataclass(frozen=True, eq=False)
class AssortmentArrays:
    """The arguments of `select_brands`, all on the same list of brands."""

    brands: States
    segments: tuple[Counts | Trajectories, ...]
    segment_names: tuple[str, ...]
    weights: FloatArray | None
    """None for the default: each segment's share."""
    prices: FloatArray | None
    """None for the money that the segments' trips paid."""
    ambiguity: AmbiguityOptions
    """The request's, with the defaults of a backtest on a dataset filled in."""
    constraints: Constraints
    """A dataset's pooled brand is among the excluded."""
    dataset: Dataset | None
    """The upload named by the request's own `dataset_id`."""
    warnings: tuple[Notice, ...]


def read_assortment(
    request: BrandSelectionRequest | BacktestRequest, context: Context
) -> AssortmentArrays:
    """Check the request's labels against each other, and number them."""
    brands = None if request.brands is None else States.declared(request.brands, ("brands",))
    dataset, weights = None, None
    warnings: tuple[Notice, ...] = ()
    if request.segments is None:
        dataset = load_dataset(request, context)
        check_brand_limit(dataset, context.limits.max_brands, ("dataset_id",))
        apart = len(dataset.customer_segments) > len(dataset.segment_names)
        apart |= len(dataset.trajectories.states) == 1  # a lone trip has no long run
        ambiguity, turnover = _reading(request, apart)
        segments, warnings = uploaded_segments(dataset, brands, context, turnover=turnover)
    else:
        ambiguity, turnover = _reading(request, apart=True)  # or the library refuses a silent one
        segments = listed_segments(
            request.segments,
            brands,
            context,
            turnover=turnover,
            lone=bool(request.ambiguity.turnover),
        )
        weights = _weights(request.segments)
    brands = next(iter(segments.values())).states
    check_limit(len(brands), context.limits.max_brands, "brands", ("brands",))
    uploads = [segment.dataset for segment in segments.values() if segment.dataset is not None]
    found = {brands.find(upload.pooled_brand) for upload in uploads if upload.pooled_brand}
    pooled = sorted(position for position in found if position is not None)
    paid = len(uploads) == len(segments) and all(each.spend is not None for each in uploads)
    prices = None if paid and request.prices is None else _prices(request, brands, uploads, pooled)
    if request.prices is None and any(each.spend is None for each in uploads):
        warnings += (VALUED_AT_ONE_UNIT,)
    return AssortmentArrays(
        brands=brands,
        segments=tuple(segment.data for segment in segments.values()),
        segment_names=tuple(segments),
        weights=weights,
        prices=prices,
        ambiguity=ambiguity,
        constraints=read_constraints(request.constraints, brands, pooled),
        dataset=dataset,
        warnings=(*upload_warnings(segments.values()), *warnings),
    )


def _reading(
    request: BrandSelectionRequest | BacktestRequest, apart: bool
) -> tuple[AmbiguityOptions, bool]:
    """The options, and whether they come to turnover. `apart`: some segment has several customers.

    A real log has brands that nobody is seen to leave, which empty the paper's worst case at any
    radius. So a backtest reads an upload as a selection with no options does.
    """
    asked = request.ambiguity
    if isinstance(request, BacktestRequest):
        if all(segment.data.dataset_id for segment in request.segments or ()):
            turnover = apart and all(KINDS[method].takes_hub for method in request.methods)
            defaults = {"turnover": turnover, "smoothing": "auto"}
            unset = {
                name: value for name, value in defaults.items() if getattr(asked, name) is None
            }
            asked = asked.model_copy(update=unset)
        return asked, bool(asked.turnover)
    guarantee = asked.guarantee if asked.radius is None else None
    own = Settings(
        method=asked.method, radius=asked.radius, turnover=asked.turnover, guarantee=guarantee
    )
    return asked, own.selects_with_turnover(apart)


def _weights(segments: Sequence[Segment]) -> FloatArray | None:
    weights = [segment.weight for segment in segments]
    if all(weight is None for weight in weights):
        return None
    if None in weights:
        raise Problem.at(
            ("segments", weights.index(None), "weight"),
            "Give a weight for every segment, or for none.",
        )
    if not any(weights):
        raise Problem.at(("segments", 0, "weight"), "At least one weight must be above 0.")
    return np.array(weights, dtype=np.float64)


def _prices(
    request: Assortment, brands: States, uploads: Sequence[Dataset], pooled: Sequence[int]
) -> FloatArray:
    if request.prices is not None:
        return brands.vector(request.prices, ("prices",), optional=pooled)
    price_lists = [
        dict(zip(upload.brands, upload.prices.tolist(), strict=True))
        for upload in uploads
        if upload.prices is not None
    ]
    if not price_lists:
        raise Problem.at(
            ("prices",),
            "Give `prices`, or upload the file again with `price_column` or `amount_column` set.",
        )
    if any(prices != price_lists[0] for prices in price_lists):
        raise Problem.at(("prices",), "The segments' datasets differ in price; give `prices`.")
    listed = {
        brand: price for brand, price in price_lists[0].items() if brands.find(brand) is not None
    }
    return brands.vector(listed, ("prices",), optional=pooled)


def read_constraints(rules: SelectionRules, brands: States, pooled: Sequence[int]) -> Constraints:
    """A request's `constraints`. The `pooled` brands cannot be offered."""

    def positions(labels: Sequence[str | int], *path: str | int) -> list[int]:
        return [
            brands.choice(label, ("constraints", *path, place))
            for place, label in enumerate(labels)
        ]

    required, excluded = (
        positions(rules.required, "required"),
        positions(rules.excluded, "excluded"),
    )
    for place, brand in enumerate(required):
        if brand in pooled:
            raise Problem.at(
                ("constraints", "required", place),
                f'"{brands.labels[brand]}" stands for the pooled small brands and cannot be '
                "offered. To offer one of them, upload the file with less pooling.",
            )
    budget = None
    if rules.budget is not None:
        path = ("constraints", "budget", "costs")
        budget = Budget(
            brands.vector(rules.budget.costs, path, optional=pooled), rules.budget.limit
        )
    linear = [
        LinearLimit(
            brands.vector(
                rule.coefficients,
                ("constraints", "linear", place, "coefficients"),
                optional=range(len(brands)),
            ),
            rule.limit,
        )
        for place, rule in enumerate(rules.linear)
    ]
    return Constraints(
        max_brands=rules.max_brands,
        min_brands=rules.min_brands,
        budget=budget,
        required=required,
        excluded=excluded + [brand for brand in pooled if brand not in excluded],
        at_most_one_of=[
            positions(group, "at_most_one_of", place)
            for place, group in enumerate(rules.at_most_one_of)
        ],
        linear=linear,
    )
