"""Which of two stated chains produced the data."""

from service.errors import Problem
from service.operations.operation import Operation
from service.sample import SAMPLE_ID
from service.sample.requests import BRANDS, HISTORIES, SAMPLE_BRANDS, loyal_customers
from service.schemas.hypothesis import HypothesisTestAnswer, HypothesisTestRequest
from service.translation.context import Context
from service.translation.inputs import read_data
from service.translation.models import read_models
from service.translation.solving import answer_warnings, pointing_into, time_limit
from solver_core.chains.trajectories import as_counts
from solver_core.hypothesis_testing.likelihood_ratio import hypothesis_test


def run(request: HypothesisTestRequest, context: Context) -> HypothesisTestAnswer:
    """Put the data on the models' states, and test."""
    observed = read_data(request.data, context)
    stated = [(("models", place), model) for place, model in enumerate(request.models)]
    states, models, notices = read_models(stated, observed.states, context)
    if models[0].name == models[1].name:
        raise Problem.at(("models", 1, "name"), "Give the two models different names.")
    data = observed.on(states, ("data",)).data
    with pointing_into(request, states):
        result = hypothesis_test(
            data,
            models,
            target_error=request.target_error,
            labels=states.labels,
            time_limit=time_limit(request.solver, context),
            monitor=context.monitor,
        )
    return HypothesisTestAnswer(
        decision=result.decision,
        conclusive=result.conclusive,
        verdict=result.verdict,
        design_effect=result.design_effect,
        divergences=list(result.divergences),
        log_likelihood_ratio=result.log_likelihood_ratio,
        error_exponent=result.error_exponent,
        error_bound=result.error_bound,
        error_bound_basis=result.error_bound_basis,
        transitions_needed=result.transitions_needed,
        target_error=request.target_error,
        transition_count=as_counts(data).total,
        states=list(states.labels),
        warnings=answer_warnings([*observed.warnings, *notices, *result.warnings]),
    )


OPERATION = Operation(
    name="hypothesis-test",
    request=HypothesisTestRequest,
    response=HypothesisTestAnswer,
    run=run,
    summary="Which of two switching patterns do customers follow?",
    description="Give what customers bought and two models of brand switching. The answer "
    "names the model nearer to the data, says whether this data settles it, and how much data a "
    "dependable decision takes. To see whether a promotion changed what people buy, you need no "
    "models: give a chain analysis the two periods.",
    examples={
        "Loyal or restless, from an uploaded file": {
            "data": {"dataset_id": SAMPLE_ID, "states": SAMPLE_BRANDS},
            "models": [
                {"name": "loyal", "transition_matrix": loyal_customers(0.6, 0.08, SAMPLE_BRANDS)},
                {
                    "name": "restless",
                    "transition_matrix": loyal_customers(0.2, 0.16, SAMPLE_BRANDS),
                },
            ],
        },
        "Loyal or restless, from purchase histories": {
            "data": {"states": BRANDS, "trajectories": HISTORIES},
            "models": [
                {"name": "loyal", "transition_matrix": loyal_customers(0.55, 0.15)},
                {"name": "restless", "transition_matrix": loyal_customers(0.25, 0.25)},
            ],
            "target_error": 0.01,
        },
        "Before or after a campaign, from counts": {
            "data": {"states": ["ours", "rival"], "counts": [[170, 42], [42, 146]]},
            "models": [
                {"name": "no effect", "doublet_distribution": [[0.3, 0.1], [0.1, 0.5]]},
                {"name": "it worked", "transition_matrix": [[0.8, 0.2], [0.25, 0.75]]},
            ],
        },
    },
)
