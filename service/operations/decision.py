"""The best of a table of candidates, or the best value of a continuous decision."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from service.errors import Problem
from service.operations.operation import Operation
from service.schemas.decision import (
    Candidate,
    DecisionAnswer,
    DecisionRequest,
    LinearPiece,
    LossFormula,
    Variable,
)
from service.translation.context import Context
from service.translation.inputs import Observed, check_limit, read_data
from service.translation.labels import Path, States
from service.translation.solving import (
    answer_warnings,
    calibration_report,
    pointing_into,
    solver_options,
)
from solver_core.arrays import FloatArray
from solver_core.decisions.limits import LinearLimit
from solver_core.prescription.losses import Piece, StateLoss
from solver_core.prescription.region import checked_bounds
from solver_core.prescription.solve import Decision, choose_candidate, optimise_decision


def run(request: DecisionRequest, context: Context) -> DecisionAnswer:
    """Solve whichever kind of decision the request holds."""
    observed = read_data(request.data, context, turnover=bool(request.ambiguity.turnover))
    states = observed.states
    decision: str | dict[str, float]
    result: Decision[Any]
    if request.candidates is not None:
        table = _table(request.candidates, states)
        options = solver_options(request.ambiguity, request.solver, context, states)
        with pointing_into(request, states):
            result = choose_candidate(observed.data, table, **options)
        decision = request.candidates[result.decision].name
    else:
        names = [variable.name for variable in request.variables or ()]
        result = _optimise(request, observed, States.declared(names, ("variables",)), context)
        decision = dict(zip(names, result.decision.tolist(), strict=True))
    return DecisionAnswer(
        decision=decision,
        worst_case=result.worst_case,
        nominal=result.nominal,
        certified_bound=result.certified_bound,
        loss_floor=result.loss_floor,
        promise=result.calibration.promise,
        radius=result.calibration.radius,
        calibration=calibration_report(result.calibration, states),
        states=list(states.labels),
        loss=result.loss.tolist(),
        nominal_distribution=result.nominal_distribution.tolist(),
        worst_case_distribution=result.worst_case_distribution.tolist(),
        search=result.search,
        iterations=result.iterations,
        status=result.status,
        warnings=answer_warnings([*observed.warnings, *result.warnings]),
    )


def _table(candidates: Sequence[Candidate], states: States) -> list[FloatArray]:
    States.declared([candidate.name for candidate in candidates], ("candidates",))
    return [
        states.vector(candidate.loss, ("candidates", place, "loss"))
        for place, candidate in enumerate(candidates)
    ]


def _optimise(
    request: DecisionRequest, observed: Observed, names: States, context: Context
) -> Decision[FloatArray]:
    variables = request.variables or []
    formulas = _in_state_order(request.loss or [], observed.states)
    slopes = len(names) * sum(max(1, len(formula.pieces)) for _, formula in formulas)
    check_limit(slopes, context.limits.max_dense_states**2, "slopes in the loss", ("loss",))
    loss = [_state_loss(formula, names, ("loss", key)) for key, formula in formulas]
    linear = [
        LinearLimit(
            _over(names, rule.coefficients, ("constraints", place, "coefficients")), rule.limit
        )
        for place, rule in enumerate(request.constraints)
    ]
    places: dict[str, Path] = {
        "bounds": ("variables",),
        "start": ("variables",),
        "linear": ("constraints",),
    }
    with pointing_into(request, observed.states, **places):
        return optimise_decision(
            observed.data,
            loss,
            checked_bounds([(variable.lower, variable.upper) for variable in variables]),
            variable_names=[variable.name for variable in variables],
            linear=linear,
            start=_start(variables),
            search=request.search,
            **solver_options(request.ambiguity, request.solver, context, observed.states),
        )


def _in_state_order(
    loss: Mapping[str, LossFormula] | Sequence[LossFormula], states: States
) -> list[tuple[str | int, LossFormula]]:
    """Each state's formula, with its key in the request."""
    entries: list[tuple[str | int, LossFormula]]
    if isinstance(loss, Mapping):
        entries = list(loss.items())
        order = states.vector({label: place for place, label in enumerate(loss)}, ("loss",))
    else:
        entries = list(enumerate(loss))
        order = states.vector(range(len(loss)), ("loss",))
    return [entries[int(place)] for place in order]


def _state_loss(formula: LossFormula, names: States, path: Path) -> StateLoss:
    common = _over(names, formula.slopes, (*path, "slopes"))
    pieces = [
        Piece(
            common + _over(names, piece.slopes, (*path, "pieces", place, "slopes")),
            formula.intercept + piece.intercept,
        )
        for place, piece in enumerate(formula.pieces or [LinearPiece()])
    ]
    return StateLoss(pieces, formula.quadratic, formula.take)


def _over(names: States, values: Mapping[str, float] | Sequence[float], path: Path) -> FloatArray:
    """A number for each variable."""
    for name in values if isinstance(values, Mapping) else ():
        if names.find(name) is None:
            known = names.listed()
            raise Problem.at(
                (*path, name), f'"{name}" is none of the variables {known}; correct it or add it.'
            )
    return names.vector(values, path, optional=range(len(names)))


def _start(variables: Sequence[Variable]) -> FloatArray | None:
    starts = [variable.start for variable in variables]
    if None not in starts:
        return np.array(starts)
    if any(start is not None for start in starts):
        raise Problem.at(
            ("variables", starts.index(None), "start"),
            "Give a start for every variable, or for none.",
        )
    return None


_DEMAND = {"quiet": 20, "normal": 50, "busy": 90}
_DAYS = {"states": list(_DEMAND), "counts": [[62, 30, 4], [28, 140, 27], [6, 25, 43]]}
_NEWSVENDOR = {
    "data": _DAYS,
    "variables": [{"name": "order", "lower": 0, "upper": 150}],
    "loss": {
        day: {
            "slopes": {"order": 2},
            "pieces": [{"slopes": {"order": -5}}, {"intercept": -5 * demand}],
        }
        for day, demand in _DEMAND.items()
    },
}

OPERATION = Operation(
    name="decision",
    request=DecisionRequest,
    response=DecisionAnswer,
    run=run,
    summary="Which decision costs least if things go badly?",
    description="Give the states observed and what each decision costs in each state: either a "
    "table of `candidates`, or `variables` with a piecewise linear or quadratic `loss`. The answer "
    "is the decision whose long-run average loss is least in its worst case.",
    examples={
        "Choose among candidates": {
            "data": _DAYS,
            "candidates": [
                {"name": "one till", "loss": {"quiet": 100, "normal": 160, "busy": 420}},
                {"name": "two tills", "loss": {"quiet": 200, "normal": 200, "busy": 260}},
                {"name": "three tills", "loss": {"quiet": 300, "normal": 300, "busy": 300}},
            ],
        },
        "A newsvendor who buys at 2 and sells at 5": _NEWSVENDOR,
        "The same, by direct search": _NEWSVENDOR | {"search": "direct_search"},
        "A quadratic loss, with a shared limit": {
            "data": _DAYS,
            "variables": [
                {"name": "bread", "lower": 0, "upper": 100},
                {"name": "cake", "lower": 0, "upper": 100},
            ],
            "loss": {
                day: {
                    "quadratic": [[1, 0], [0, 4]],
                    "slopes": {"bread": -2 * demand, "cake": -4 * demand},
                    "intercept": 2 * demand**2,
                }
                for day, demand in _DEMAND.items()
            },
            "constraints": [{"coefficients": {"bread": 1, "cake": 1}, "limit": 70}],
        },
    },
)
