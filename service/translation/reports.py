"""The operations' reports: read the data again, and work out what a page draws beyond the answer.

The answer may be a job's stored result, so it is never replaced. A worst-case chain found here is
passed on only if it gives the answer's own shares.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from service.errors import Problem
from service.report.backtest import backtest_page
from service.report.evidence import CautionStep, Evidence
from service.report.selection import selected_positions, selection_page
from service.report.worst_case import worst_case_page
from service.schemas.backtest import BacktestAnswer, BacktestRequest
from service.schemas.brand_selection import BrandSelectionAnswer, BrandSelectionRequest
from service.schemas.expectation import WorstCaseAnswer, WorstCaseRequest
from service.translation.assortment import read_assortment
from service.translation.context import Context
from service.translation.inputs import read_data
from service.translation.labels import States
from service.translation.solving import solver_options
from solver_core.ambiguity.build import Ambiguity, build_ambiguity
from solver_core.ambiguity.protocol import Scenario
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.options import Options, Settings
from solver_core.selection.caution import revenue_against_caution
from solver_core.selection.rules import Constraints
from solver_core.selection.solve import select_brands

_SAME_SHARE = 5e-4
"""Half the last digit of a share on the page."""
_CAUTIONS = (0.0, 0.0625, 0.25, 0.5, 1.0, 1.5, 2.0)
"""Further out, the smoothing chosen at 1 no longer keeps traps shut, and solves get dear."""


def selection_report(
    request: BrandSelectionRequest, answer: BrandSelectionAnswer, context: Context
) -> str:
    """The page of a brand selection."""
    evidence = _if_readable(lambda: _selection_evidence(request, answer, context))
    return selection_page(request, answer, evidence)


def worst_case_report(request: WorstCaseRequest, answer: WorstCaseAnswer, context: Context) -> str:
    """The page of a worst-case expectation."""
    evidence = _if_readable(lambda: _worst_case_evidence(request, answer, context))
    return worst_case_page(request, answer, evidence)


def backtest_report(request: BacktestRequest, answer: BacktestAnswer, _context: Context) -> str:
    """The page of a backtest, which needs no data."""
    return backtest_page(request, answer)


def _if_readable(gather: Callable[[], Evidence]) -> Evidence:
    """Since a job ran, its dataset may have been deleted or the server's limits lowered."""
    try:
        return gather()
    except Problem as problem:
        deleted = "Its dataset has been deleted."
        return Evidence(unreadable=deleted if problem.status == 404 else problem.detail)


def _options(
    request: BrandSelectionRequest | WorstCaseRequest, states: States, context: Context
) -> Options:
    """The request's options. A reader is waiting, so a job's long time limit is cut short."""
    longest = context.limits.default_time_limit
    seconds = min(request.solver.time_limit or longest, longest, context.limits.max_time_limit)
    solver = request.solver.model_copy(update={"time_limit": seconds})
    return solver_options(request.ambiguity, solver, context, states)


def _same_shares(found: FloatArray, answered: Sequence[float]) -> bool:
    return bool(np.abs(found - answered).max() <= _SAME_SHARE)


def _selection_evidence(
    request: BrandSelectionRequest, answer: BrandSelectionAnswer, context: Context
) -> Evidence:
    assortment = read_assortment(request, context)
    options = _options(request, assortment.brands, context)
    deadline = time.monotonic() + (options["time_limit"] or 0)

    def remaining(*, certify: bool) -> Options:
        """A full proof may take all the time there is, so only a cheap one is made."""
        proof = certify and request.solver.certify is not False
        seconds = max(deadline - time.monotonic(), 0)
        return options | Options(time_limit=seconds, certify="auto" if proof else False)

    def chains(constraints: Constraints, options: Options) -> Evidence:
        found = select_brands(
            assortment.segments,
            assortment.prices,
            weights=assortment.weights,
            constraints=constraints,
            **options,
        ).segments
        matching = [
            segment.worst_case_chain
            for segment, answered in zip(found, answer.segments, strict=True)
            if segment.worst_case_chain is not None
            and _same_shares(segment.worst_case_distribution, answered.worst_case_distribution)
        ]
        return Evidence(
            nominal_chains=[segment.nominal_chain for segment in found],
            worst_case_chains=matching if len(matching) == len(found) else (),
        )

    # With the selection fixed this is one solve a segment, and nearly always the same worst case.
    selected = selected_positions(answer)
    evidence = chains(
        Constraints(required=selected, max_brands=len(selected)), remaining(certify=False)
    )
    if answer.status == "time_limit":
        return replace(evidence, curve_complete=False)
    if not evidence.worst_case_chains and request.ambiguity.method not in ("iid", "saa"):
        evidence = chains(assortment.constraints, remaining(certify=True))
    if not any(segment.radius for segment in answer.segments):
        return evidence
    curve = revenue_against_caution(
        assortment.segments,
        assortment.prices,
        cautions=_CAUTIONS,
        weights=assortment.weights,
        constraints=assortment.constraints,
        **remaining(certify=True),
    )
    steps = [
        CautionStep(
            point.caution,
            point.worst_case_revenue,
            point.nominal_revenue,
            point.selected,
            point.non_robust_revenue,
        )
        for point in curve.points
    ]
    return replace(evidence, curve=steps, curve_complete=curve.status == "converged")


def _worst_case_evidence(
    request: WorstCaseRequest, answer: WorstCaseAnswer, context: Context
) -> Evidence:
    observed = read_data(request.data, context, turnover=bool(request.ambiguity.turnover))
    name, sign = ("loss", 1.0) if request.reward is None else ("reward", -1.0)
    values = observed.states.vector(getattr(request, name), (name,))
    loss = sign * values
    settings = Settings.from_options(_options(request, observed.states, context))
    control = Control(settings)
    ambiguity = build_ambiguity(observed.data, settings, Aim(loss))
    scenario = ambiguity.set.worst_case(loss, control)
    if not _same_shares(scenario.distribution, answer.worst_case_distribution):
        scenario = ambiguity.set.certify(loss, scenario, control)
    chain = None
    if _same_shares(scenario.distribution, answer.worst_case_distribution):
        chain = ambiguity.chain_of(scenario)
    steps = []
    if answer.radius and answer.status != "time_limit":
        steps = [
            CautionStep(caution, sign * value, answer.nominal)
            for caution, value in _worst_losses(ambiguity, loss, scenario, control)
        ]
    return Evidence(
        nominal_chains=[ambiguity.nominal_chain],
        worst_case_chains=[] if chain is None else [chain],
        curve=steps,
        curve_complete=len(steps) == len(_CAUTIONS),
        values=values.tolist(),
    )


def _worst_losses(
    ambiguity: Ambiguity, loss: FloatArray, answered: Scenario, control: Control
) -> Iterator[tuple[float, float]]:
    """The worst case at each caution, until time runs out. A set holds all the smaller ones."""
    worst: Scenario | None = None
    for caution in _CAUTIONS:
        found = answered
        if caution != 1:
            resized = ambiguity.set.resized(caution * ambiguity.calibration.radius)
            found = resized.worst_case(loss, control, worst)
        if found.status == "time_limit":
            return
        if worst is None or found.value > worst.value:
            worst = found
        yield caution, worst.value
