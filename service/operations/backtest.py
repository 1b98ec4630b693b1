"""A brand selection replayed on data that it has not seen, by radius and method."""

from typing import cast

from service.operations.operation import Operation
from service.sample.requests import HISTORIES, PRICES
from service.schemas.backtest import (
    BacktestAnswer,
    BacktestRequest,
    BacktestResult,
    WindowData,
    WindowOutcome,
)
from service.translation.assortment import read_assortment
from service.translation.context import Context
from service.translation.labels import States
from service.translation.reports import backtest_report
from service.translation.solving import answer_warnings, pointing_into, solver_options
from solver_core.backtesting.replay import backtest
from solver_core.backtesting.results import BacktestRow
from solver_core.chains.trajectories import Trajectories

_TOLERANCE = 1e-4
"""With smoothing, the largest radii take most of the time, in last digits. This saves up to four
fifths of it, and moves a promise in its fourth digit at most."""


def run(request: BacktestRequest, context: Context) -> BacktestAnswer:
    """Select in every window and test what was selected."""
    assortment = read_assortment(request, context)
    brands = assortment.brands
    options = solver_options(assortment.ambiguity, request.solver, context, brands)
    if options.get("smoothing") == "auto":
        options.setdefault("tolerance", _TOLERANCE)
    with pointing_into(request, brands):
        result = backtest(
            cast(list[Trajectories], assortment.segments),  # counts are refused there, by name
            assortment.prices,
            radii=request.radii,
            methods=request.methods,
            split=request.split,
            windows=request.windows,
            training_share=request.training_share,
            expanding=request.expanding,
            target_disappointment=request.target_disappointment,
            weights=assortment.weights,
            constraints=assortment.constraints,
            segment_names=assortment.segment_names,
            **options,
        )
    tested = assortment.ambiguity.model_dump(include={"turnover", "smoothing"}, exclude_none=True)
    recommended = {"method": request.methods[0], "radius": result.recommended_radius} | tested
    return BacktestAnswer(
        recommended_radius=result.recommended_radius,
        recommended_ambiguity=None if result.recommended_radius is None else recommended,
        money_paid=assortment.prices is None,
        recommended_radii=result.recommended_radii,
        target_disappointment=result.target_disappointment,
        split=request.split,
        results=[_result(row, brands) for row in result.rows],
        windows=[WindowData(**vars(size)) for size in result.windows],
        status=result.status,
        warnings=answer_warnings([*assortment.warnings, *result.warnings]),
    )


def _result(row: BacktestRow, brands: States) -> BacktestResult:
    windows = [
        WindowOutcome.model_validate(vars(window) | {"selected": brands.pick(window.selected)})
        for window in row.windows
    ]
    return BacktestResult.model_validate(vars(row) | {"windows": windows})


_SELECTION = {
    "prices": PRICES,
    "segments": [{"data": {"trajectories": HISTORIES}}],
    "constraints": {"max_brands": 2},
    "radii": [0, 0.01, 0.03, 0.1, 0.3],
    "windows": 4,
    "target_disappointment": 0.25,
}

OPERATION = Operation(
    name="backtest",
    request=BacktestRequest,
    response=BacktestAnswer,
    run=run,
    report=backtest_report,
    summary="How cautious should I be?",
    description="Replays a brand selection: it selects from one part of the purchases and sees "
    "what that selection earned on another, for each radius and method. The answer shows how often "
    "the promised revenue was missed, and recommends the smallest radius that meets your target.",
    examples={
        "Hold out customers": _SELECTION | {"split": "customers"},
        "Roll forward in time": _SELECTION | {"methods": ["markov", "saa"], "training_share": 0.6},
    },
)
