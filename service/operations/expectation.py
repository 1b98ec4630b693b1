"""The worst-case long-run average of one loss or reward."""

from service.operations.operation import Operation
from service.sample import SAMPLE_ID
from service.sample.requests import BRANDS, FAMILY_COUNTS, HISTORIES, PRICES, SAMPLE_BRANDS
from service.schemas.expectation import WorstCaseAnswer, WorstCaseRequest
from service.translation.context import Context
from service.translation.inputs import read_data
from service.translation.matrices import whole_or_listed
from service.translation.reports import worst_case_report
from service.translation.solving import (
    answer_warnings,
    calibration_report,
    negating_progress,
    pointing_into,
    solver_options,
)
from solver_core.ambiguity.answer_warnings import rosier_notice
from solver_core.chains.trajectories import transition_count
from solver_core.expectation.solve import worst_case_expectation
from solver_core.notices import Notice


def run(request: WorstCaseRequest, context: Context) -> WorstCaseAnswer:
    """Solve for a loss. A reward is a negated loss, and its results are negated back."""
    observed = read_data(request.data, context, turnover=bool(request.ambiguity.turnover))
    states = observed.states
    name, sign = ("loss", 1.0) if request.reward is None else ("reward", -1.0)
    values = states.vector(getattr(request, name), (name,))
    if sign < 0:
        context = negating_progress(context)
    options = solver_options(request.ambiguity, request.solver, context, states)
    with pointing_into(request, states, loss=(name,)):
        result = worst_case_expectation(observed.data, sign * values, **options)

    def signed(loss: float) -> float:
        return sign * loss + 0.0  # adding 0 turns -0.0 into 0.0

    rosier = rosier_notice(signed(result.worst_case), signed(result.observed))
    notices = [*observed.warnings]
    notices += [rosier if notice.code == rosier.code else notice for notice in result.warnings]
    matrix, transitions = None, None
    if request.include_matrix and result.worst_case_chain is not None:
        matrix, transitions = whole_or_listed(
            result.worst_case_chain.to_sparse(), states, sent_whole=request.data.counts is not None
        )
    elif request.include_matrix:
        message = (
            f'The method "{request.ambiguity.method}" ignores the order of purchases, so it has '
            "no worst-case matrix; see worst_case_distribution."
        )
        notices.append(Notice("no_matrix", message))
    return WorstCaseAnswer(
        worst_case=signed(result.worst_case),
        nominal=signed(result.nominal),
        certified_bound=None if result.certified_bound is None else signed(result.certified_bound),
        promise=result.calibration.promise,
        radius=result.radius,
        calibration=calibration_report(result.calibration, states),
        states=list(states.labels),
        transition_count=transition_count(observed.data),
        nominal_distribution=result.nominal_distribution.tolist(),
        worst_case_distribution=result.worst_case_distribution.tolist(),
        worst_case_matrix=matrix,
        worst_case_transitions=transitions,
        iterations=result.iterations,
        gap=result.gap,
        status=result.status,
        warnings=answer_warnings(notices),
    )


OPERATION = Operation(
    name="worst-case-expectation",
    request=WorstCaseRequest,
    response=WorstCaseAnswer,
    run=run,
    report=worst_case_report,
    summary="How bad could the long-run average be?",
    description="Give what customers bought and what a purchase of each brand earns or costs. "
    "The answer is the worst long-run average per purchase among all the patterns of brand "
    "switching that the data does not rule out, next to the estimated average.",
    examples={
        "One brand's share, from an uploaded file": {
            "data": {"dataset_id": SAMPLE_ID},
            "reward": dict.fromkeys(SAMPLE_BRANDS, 0) | {SAMPLE_BRANDS[0]: 1},
        },
        "Revenue per purchase, from counts": {
            "data": {"states": BRANDS, "counts": FAMILY_COUNTS},
            "reward": PRICES,
        },
        "One brand's share, from purchase histories": {
            "data": {"trajectories": HISTORIES},
            "reward": {"Alpine": 1, "Bonbon": 0, "Cocoa": 0, "Dulce": 0},
            "ambiguity": {"confidence": 0.9},
        },
        "A loss at a given radius, with the worst-case matrix": {
            "data": {
                "transitions": [
                    {"from": "ours", "to": "ours", "count": 50},
                    {"from": "ours", "to": "rival", "count": 10},
                    {"from": "rival", "to": "ours", "count": 10},
                    {"from": "rival", "to": "rival", "count": 30},
                ]
            },
            "loss": {"ours": 0, "rival": 1},
            "ambiguity": {"radius": 0.02},
            "include_matrix": True,
        },
    },
)
