"""The estimated chain of the data, and tests of the assumptions behind it."""

import numpy as np

from service.errors import Problem
from service.operations.operation import Operation
from service.report.chain_analysis import analysis_page
from service.sample import SAMPLE_ID
from service.sample.requests import (
    BRANDS,
    FAMILY_COUNTS,
    HISTORIES,
    STUDENT_COUNTS,
    loyal_customers,
)
from service.schemas.brand_selection import Segment
from service.schemas.chain_analysis import (
    AssumptionTest,
    AssumptionTests,
    BrandGroup,
    ChainAnalysisAnswer,
    ChainAnalysisRequest,
    FrequentTransition,
    ShareRange,
)
from service.schemas.data import MOST_STATES_IN_A_MATRIX
from service.translation.context import Context
from service.translation.differences import labelled, number_customers
from service.translation.earlier import earlier_periods
from service.translation.inputs import Observed, read_data
from service.translation.labels import Path, States
from service.translation.models import read_models
from service.translation.segments import listed_segments, upload_warnings, uploaded_segments
from service.translation.solving import answer_warnings, pointing_into, time_limit
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import transition_count
from solver_core.diagnostics.analysis import ChainAnalysis, analyse_chain
from solver_core.diagnostics.verdicts import Verdict
from solver_core.notices import Notice

_MOST_TRANSITIONS_LISTED = 1000


def run(request: ChainAnalysisRequest, context: Context) -> ChainAnalysisAnswer:
    """Analyse the data, or the segments pooled, and compare them if they are two."""
    segments = _read_segments(request, context)
    parts = list(segments.values())
    states, model = parts[0].states, None
    notices: list[Notice] = []
    if request.model is not None:
        states, (model,), notices = read_models([(("model",), request.model)], states, context)
    path: Path = ("segments",) if request.data is None else ("data",)
    with pointing_into(request, states):
        analysis = analyse_chain(
            *(part.on(states, path).data for part in parts),
            customers=number_customers(parts) if len(parts) > 1 else None,
            model=model,
            confidence=request.confidence,
            labels=states.labels,
            time_limit=time_limit(request.solver, context),
            monitor=context.monitor,
        )
    answer = _answer(analysis, states, request, [*upload_warnings(parts), *notices])
    answer.transition_count = sum(transition_count(part.data) for part in parts)
    if analysis.differences is not None:
        asked = [segment.data for segment in request.segments or ()]
        earlier = earlier_periods(asked, parts, context) if asked else None
        outcome = analysis.tests.alike_across_segments.outcome
        answer.differences = labelled(analysis.differences, outcome, segments, states, earlier)
    return answer


def _read_segments(request: ChainAnalysisRequest, context: Context) -> dict[str, Observed]:
    """Two uploads need hold no transition, since their shares can still be compared."""
    brands = None if request.brands is None else States.declared(request.brands, ("brands",))
    if request.data is None:
        listed = request.segments or []
        two_uploads = [bool(each.data.dataset_id) for each in listed] == [True, True]
        segments = listed_segments(listed, brands, context, turnover=two_uploads)
        _check_one_pool(listed, list(segments.values()))
        return segments
    observed = read_data(request.data, context, states=brands)
    if observed.dataset is None or request.data.segment is not None:
        return {"data": observed}
    return uploaded_segments(observed.dataset, observed.states, context, ("data", "dataset_id"))[0]


def _check_one_pool(listed: list[Segment], parts: list[Observed]) -> None:
    """A brand that one upload names and another pools would seem to have lost all its buyers."""
    uploads = [part.dataset for part in parts if part.dataset is not None]
    sources = {(each.data.dataset_id, each.data.category) for each in listed}
    pooled = any(upload.pooled_brand for upload in uploads)
    if pooled and len(sources) > 1 and len({upload.brands for upload in uploads}) > 1:
        raise Problem.at(
            ("segments",),
            "These uploads pool different small brands, so their shares cannot be compared. Upload "
            "the files as one dataset and cut it by `since` and `until`, or pool no brands.",
        )


def _answer(
    analysis: ChainAnalysis, states: States, request: ChainAnalysisRequest, notices: list[Notice]
) -> ChainAnalysisAnswer:
    counts, mixing = analysis.counts, analysis.mixing
    law = analysis.stationary_distribution.tolist()
    shares = np.asarray(analysis.observed_distribution).tolist()
    sent_whole = request.data is not None and request.data.counts is not None
    whole = sent_whole or len(states) <= MOST_STATES_IN_A_MATRIX
    return ChainAnalysisAnswer(
        states=list(states.labels),
        transition_count=counts.total,
        counts=counts.to_sparse().toarray().tolist() if whole else None,
        transition_matrix=Chain.estimate(counts).to_sparse().toarray().tolist() if whole else None,
        frequent_transitions=None if whole else _most_frequent(counts, states),
        stationary_distribution=law,
        observed_distribution=shares,
        stationary_intervals=[
            ShareRange(
                state=states.labels[interval.state],
                share=law[interval.state],
                observed_share=shares[interval.state],
                lower=interval.lower,
                upper=interval.upper,
                design_effect=interval.design_effect,
            )
            for interval in analysis.intervals
        ],
        confidence=request.confidence,
        irreducible=analysis.class_count == 1,
        class_count=analysis.class_count,
        classes=[
            BrandGroup(
                states=states.pick(group.states[:MOST_STATES_IN_A_MATRIX]),
                size=len(group.states),
                closed=group.closed,
                period=group.period,
                transition_count=group.transitions,
            )
            for group in analysis.classes
        ],
        period=analysis.period,
        mixing_time=None if mixing is None else mixing.steps,
        mixing_time_exact=mixing is None or mixing.exact,
        tests=AssumptionTests(**{name: _test(test) for name, test in vars(analysis.tests).items()}),
        warnings=answer_warnings([*notices, *analysis.warnings]),
    )


def _most_frequent(counts: Counts, states: States) -> list[FrequentTransition]:
    return [
        FrequentTransition(
            source=states.labels[counts.rows[entry]],
            to=states.labels[counts.columns[entry]],
            count=counts.values[entry],
            probability=counts.frequencies[entry],
        )
        for entry in np.argsort(-counts.values, kind="stable")[:_MOST_TRANSITIONS_LISTED]
    ]


def _test(test: Verdict) -> AssumptionTest:
    evidence = test.evidence
    settled = 0.0 if test.outcome == "rejected" else None
    return AssumptionTest(
        verdict=test.verdict,
        outcome=test.outcome,
        p_value=evidence.p_value if evidence else settled,
        statistic=evidence.statistic if evidence else None,
        degrees_of_freedom=evidence.degrees_of_freedom if evidence else None,
        effect_size=evidence.effect_size if evidence else None,
        allows_for_customers=evidence is not None and evidence.allows_for_customers,
    )


OPERATION = Operation(
    name="chain-analysis",
    request=ChainAnalysisRequest,
    response=ChainAnalysisAnswer,
    run=run,
    report=lambda request, answer, _context: analysis_page(request, answer),
    summary="How do customers switch, and did a promotion change what they buy?",
    description="Give what customers bought. The answer has the switching probabilities, each "
    "brand's long-run share with an interval, how soon a first choice is forgotten, and five "
    "tests of the assumptions behind the worst cases, each with a verdict in plain words. Give two "
    "`segments`, such as one upload before and after a date, and `differences` says what changed "
    "and who gained from whom.",
    examples={
        "Did anything change in the sample log's second half?": {
            "segments": [
                {"name": "before", "data": {"dataset_id": SAMPLE_ID, "until": "2024-06-30"}},
                {"name": "after", "data": {"dataset_id": SAMPLE_ID, "since": "2024-07-01"}},
            ],
        },
        "Purchase histories, against a model": {
            "data": {"states": BRANDS, "trajectories": HISTORIES},
            "model": {"name": "loyal", "transition_matrix": loyal_customers(0.55, 0.15)},
        },
        "Do two segments differ?": {
            "brands": BRANDS,
            "segments": [
                {"name": "families", "data": {"counts": FAMILY_COUNTS}},
                {"name": "students", "data": {"counts": STUDENT_COUNTS}},
            ],
        },
    },
)
