"""The brands to offer, for the highest revenue in the worst case."""

from service.operations.operation import Operation
from service.sample import SAMPLE_ID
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
)
from solver_core.notices import name_states
from solver_core.selection.problem import prices_paid
from solver_core.selection.results import BrandSelection, SegmentResult
from solver_core.selection.solve import select_brands


def run(request: BrandSelectionRequest, context: Context) -> BrandSelectionAnswer:
    """Select brands, and label the result."""
    assortment = read_assortment(request, context)
    selection = select(request, assortment, context)
    brands, prices, non_robust = assortment.brands, assortment.prices, selection.non_robust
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
        prices=(prices_paid(assortment.segments) if prices is None else prices).tolist(),
        money_paid=prices is None,
        segments=[_outcome(segment, brands) for segment in selection.segments],
        non_robust=NonRobustSelection(
            selected=brands.pick(non_robust.selected),
            nominal_revenue=non_robust.nominal_revenue,
            worst_case_revenue=non_robust.worst_case_revenue,
        ),
        iterations=selection.iterations,
        status=selection.status,
        warnings=answer_warnings([*assortment.warnings, *selection.warnings]),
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
    description="Give an uploaded log, or prices and what each customer segment bought, and the "
    "rules of the shelf. The answer is the selection that earns most per purchase in its worst "
    "case. Customers are taken to choose as before, so a brand that is left out loses its sales; "
    "with no constraint it is best to offer everything.",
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
        "The best three of an uploaded log, by the money paid": {
            "dataset_id": SAMPLE_ID,
            "constraints": {"max_brands": 3},
            "ambiguity": {"guarantee": "selective"},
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
