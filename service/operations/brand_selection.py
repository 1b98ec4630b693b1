"""The brands to offer, for the highest revenue in the worst case."""

from collections.abc import Iterator

import numpy as np

from service.operations.operation import Operation
from service.sample.requests import (
    BRANDS,
    FAMILY_COUNTS,
    HISTORIES,
    PRICES,
    STUDENT_COUNTS,
)
from service.schemas.brand_selection import (
    BrandSelectionAnswer,
    BrandSelectionRequest,
    NonRobustSelection,
    SegmentOutcome,
)
from service.translation.assortment import AssortmentArrays, read_assortment
from service.translation.context import Context
from service.translation.labels import States
from service.translation.reports import selection_report
from service.translation.solving import (
    answer_warnings,
    calibration_report,
    pointing_into,
    solver_options,
    time_limit,
)
from solver_core.chains.trajectories import visits
from solver_core.notices import Notice, name_states
from solver_core.selection.results import BrandSelection, SegmentResult
from solver_core.selection.solve import select_brands

_CLEARLY_LESS = 0.95
"""Of the best range's sales. Nearer than this, the next period may well reverse the two."""


def run(request: BrandSelectionRequest, context: Context) -> BrandSelectionAnswer:
    """Select brands, and label the result."""
    assortment = read_assortment(request, context)
    selection = select(request, assortment, context)
    brands, non_robust = assortment.brands, selection.non_robust
    return BrandSelectionAnswer(
        selected=brands.pick(selection.selected),
        worst_case_revenue=selection.worst_case_revenue,
        nominal_revenue=selection.nominal_revenue,
        observed_revenue=selection.observed_revenue,
        certified_revenue=selection.certified_revenue,
        revenue_ceiling=selection.revenue_ceiling,
        gap=selection.gap,
        promise=_promise(selection),
        brands=list(brands.labels),
        prices=assortment.prices.tolist(),
        segments=[_outcome(segment, brands) for segment in selection.segments],
        non_robust=NonRobustSelection(
            selected=brands.pick(non_robust.selected),
            nominal_revenue=non_robust.nominal_revenue,
            worst_case_revenue=non_robust.worst_case_revenue,
        ),
        iterations=selection.iterations,
        status=selection.status,
        warnings=answer_warnings(
            [
                *assortment.warnings,
                *selection.warnings,
                *_check_units(request, assortment, selection, context),
            ]
        ),
    )


def select(
    request: BrandSelectionRequest, assortment: AssortmentArrays, context: Context
) -> BrandSelection:
    """The library's result for a request, with the chains that the answer leaves out."""
    options = solver_options(request.ambiguity, request.solver, context, assortment.brands)
    segments = ("segments",) if assortment.dataset is None else ("dataset_id",)
    with pointing_into(request, assortment.brands, segments=segments, weights=segments):
        return select_brands(
            assortment.segments,
            assortment.prices,
            weights=assortment.weights,
            constraints=assortment.constraints,
            segment_names=assortment.segment_names,
            **options,
        )


def _check_units(
    request: BrandSelectionRequest,
    assortment: AssortmentArrays,
    selection: BrandSelection,
    context: Context,
) -> Iterator[Notice]:
    """A trip is valued at one unit, which undervalues a brand that is bought six at a time."""
    dataset, brands = assortment.dataset, assortment.brands
    if dataset is None or dataset.spend is None or request.prices is not None:
        return
    if any(brands.find(brand) is None for brand in dataset.brands):  # it stands for no trip
        return
    sales, trips = np.zeros((2, len(brands)))
    places = np.array([brands.find(brand) for brand in dataset.brands])
    sales[places], trips[places] = dataset.spend.sum(axis=0), visits(dataset.trajectories)
    ranges = selection.selected, selection.non_robust.selected
    enough = max(sales[list(each)].sum() for each in ranges) / _CLEARLY_LESS
    if not 0 < enough < np.sort(sales)[::-1][: request.constraints.max_brands].sum():
        return
    by_money = select_brands(
        assortment.segments,
        sales / trips.clip(1),
        constraints=assortment.constraints,
        radius=0,
        turnover=True,
        time_limit=max(time_limit(request.solver, context), 0.1),
    ).selected
    if (best := sales[list(by_money)].sum()) > enough:
        yield Notice(
            "valued_at_one_unit",
            "A selection values each trip at one unit, but some brands are bought several at a "
            f"time. In the log this range sold {sales[list(selection.selected)].sum() / best:.0%} "
            f"of what {name_states(by_money, brands.labels)} did. To choose by the money paid, "
            "take a range review.",
        )


def _promise(selection: BrandSelection) -> str:
    """One sentence, unless the segments' data rest on different assumptions."""
    names = [segment.name for segment in selection.segments]
    places: dict[str, list[int]] = {}
    for place, segment in enumerate(selection.segments):
        places.setdefault(segment.calibration.promise, []).append(place)
    if len(places) == 1:
        return next(iter(places))
    return " ".join(f"For {name_states(some, names)}: {text}" for text, some in places.items())


def _outcome(segment: SegmentResult, brands: States) -> SegmentOutcome:
    return SegmentOutcome(
        name=segment.name,
        weight=segment.weight,
        worst_case_weight=segment.worst_case_weight,
        transition_count=segment.counts.total,
        worst_case_revenue=segment.worst_case_revenue,
        nominal_revenue=segment.nominal_revenue,
        certified_revenue=segment.certified_revenue,
        radius=segment.calibration.radius,
        nominal_distribution=segment.nominal_distribution.tolist(),
        worst_case_distribution=segment.worst_case_distribution.tolist(),
        calibration=calibration_report(segment.calibration, brands),
    )


OPERATION = Operation(
    name="brand-selection",
    request=BrandSelectionRequest,
    response=BrandSelectionAnswer,
    run=run,
    report=selection_report,
    summary="Which brands should we offer?",
    description="Give prices, what each customer segment bought, and the rules of the shelf. The "
    "answer is the selection that earns most per purchase in its worst case. Customers are "
    "taken to choose as before, so a brand that is left out loses its sales; with no constraint "
    "it is best to offer everything.",
    examples={
        "The best two brands for two segments": {
            "brands": BRANDS,
            "prices": PRICES,
            "segments": [
                {"name": "families", "weight": 0.6, "data": {"counts": FAMILY_COUNTS}},
                {"name": "students", "weight": 0.4, "data": {"counts": STUDENT_COUNTS}},
            ],
            "constraints": {"max_brands": 2},
        },
        "A shelf budget, from purchase histories": {
            "prices": PRICES,
            "segments": [{"name": "everyone", "data": {"trajectories": HISTORIES}}],
            "constraints": {
                "budget": {
                    "costs": {"Alpine": 40, "Bonbon": 30, "Cocoa": 50, "Dulce": 25},
                    "limit": 110,
                },
                "required": ["Dulce"],
                "at_most_one_of": [["Alpine", "Cocoa"]],
            },
            "ambiguity": {"confidence": 0.8},
        },
    },
)
