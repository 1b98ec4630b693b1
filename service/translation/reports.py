"""The operations' reports: read the data again, and work out what a page draws beyond the answer.

The answer may be a job's stored result, so it is never replaced. A worst-case chain found here is
passed on only if it gives the answer's own shares.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from service.errors import Problem
from service.report.backtest import backtest_page
from service.report.evidence import CautionStep, Evidence
from service.report.selection import selection_page
from service.report.shares import selected_positions
from service.report.worst_case import worst_case_page
from service.schemas.backtest import BacktestAnswer, BacktestRequest
from service.schemas.brand_selection import BrandSelectionAnswer, BrandSelectionRequest
from service.schemas.expectation import WorstCaseAnswer, WorstCaseRequest
from service.translation.assortment import read_assortment
from service.translation.context import Context
from service.translation.inputs import load_dataset, read_data
from service.translation.labels import States
from service.translation.solving import solver_options
from solver_core.ambiguity.build import Ambiguity, build_ambiguity
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.weights import Weights
from solver_core.chains.chain import Chain
from solver_core.chains.steps import has_baskets, pooled_steps
from solver_core.chains.trajectories import Table
from solver_core.control import Control
from solver_core.decisions.adversary import Scenarios
from solver_core.decisions.sweep import Sweep
from solver_core.options import Options, Settings
from solver_core.selection.caution import revenue_against_caution
from solver_core.selection.problem import SelectionProblem

_SAME_SHARE = 5e-4
"""Half the last digit of a share on the page."""
_MOST_BRANDS_CHOSEN_ANEW, _FEW_CAUTIONS = 16, (0.25, 1.5)
"""With more brands, a search at each caution would cost more than the answer did."""
_CAUTIONS = (0.0, 0.0625, 0.25, 0.5, 1.0, 1.5, 2.0)
"""Further out, the smoothing chosen at 1 no longer keeps traps shut, and solves get dear."""


def selection_report(
    request: BrandSelectionRequest, answer: BrandSelectionAnswer, context: Context
) -> str:
    """The page of a brand selection."""
    evidence = _if_readable(lambda: _selection_evidence(request, answer, context))
    brands, spent = States(tuple(answer.brands)), None
    if budget := request.constraints.budget:
        costs = brands.vector(budget.costs, (), optional=range(len(brands)))
        spent = float(costs[[brands.position(name, ()) for name in answer.selected]].sum())
    return selection_page(request, answer, evidence, spent)


def worst_case_report(request: WorstCaseRequest, answer: WorstCaseAnswer, context: Context) -> str:
    """The page of a worst-case expectation."""
    evidence = _if_readable(lambda: _worst_case_evidence(request, answer, context))
    return worst_case_page(request, answer, evidence)


def backtest_report(request: BacktestRequest, answer: BacktestAnswer, context: Context) -> str:
    """The page of a backtest, which needs of the data only its statement of money."""

    def statement() -> Evidence:
        if request.dataset_id is None:
            return Evidence()
        return Evidence(money=load_dataset(request, context).money)

    return backtest_page(request, answer, _if_readable(statement).money)


def _if_readable(gather: Callable[[], Evidence]) -> Evidence:
    """Since a job ran, its dataset or the server's limits may have changed."""
    try:
        return gather()
    except Problem as problem:
        deleted = "Its dataset has been deleted, or files have been added to it."
        return Evidence(unreadable=deleted if problem.status == 404 else problem.detail)


def _options(
    request: BrandSelectionRequest | WorstCaseRequest, states: States, context: Context
) -> Options:
    """The request's options. A reader is waiting, so a job's long time limit is cut short."""
    longest = context.limits.default_time_limit
    seconds = min(request.solver.time_limit or longest, longest, context.limits.max_time_limit)
    solver = request.solver.model_copy(update={"time_limit": seconds})
    return solver_options(request.ambiguity, solver, context, states)


def _chains(
    parts: Sequence[Ambiguity], scenarios: Scenarios, answered: Sequence[Sequence[float]]
) -> list[tuple[Table, Table]]:
    """Each estimate and worst case without the hub, so that one customer makes both purchases of a
    pair. None of them, unless the scenarios give the shares that were `answered`."""
    found = []
    for part, scenario, shares in zip(parts, scenarios, answered, strict=True):
        estimate, size = Chain.estimate(part.sample.centre), part.sample.data.size
        if np.abs(part.shares_of(scenario) - shares).max() > _SAME_SHARE:
            return []
        if scenario.chain is None and part.chain_of(scenario) is None:
            return []
        pair = estimate.to_sparse(), (scenario.chain or estimate).to_sparse()
        found.append((pair[0][:size, :size], pair[1][:size, :size]))
    return found


def _observed(parts: Sequence[Ambiguity]) -> Evidence:
    data = [part.sample.data for part in parts]
    drawn = has_baskets(*data) and parts[0].sample.takings is None
    return Evidence(observed=pooled_steps(data), drawn=drawn)


def _selection_evidence(
    request: BrandSelectionRequest, answer: BrandSelectionAnswer, context: Context
) -> Evidence:
    assortment = read_assortment(request, context)
    if not answer.money_paid:  # a stored result may be at the dataset's own prices
        assortment = replace(assortment, prices=np.array(answer.prices))
    options = _options(request, assortment.brands, context)
    control = Control(Settings.from_options(options))
    data, selected = (assortment.segments, assortment.prices), selected_positions(answer)
    problem = SelectionProblem.check(
        *data, assortment.weights, assortment.constraints, None, control.settings
    )
    uncertainty = problem.uncertainty(control.settings, control)
    parts, adversary = uncertainty.ambiguities, uncertainty.adversary()
    loss = -problem.prices * np.isin(np.arange(len(answer.brands)), selected)

    answered = [segment.worst_case_distribution for segment in answer.segments]

    # This is nearly always the answer's worst case; if not, the proof may have found that.
    scenarios = adversary.respond(loss, control)
    worst = _chains(parts, scenarios, answered)
    large = len(answer.brands) > _MOST_BRANDS_CHOSEN_ANEW
    if not (worst or large) and request.solver.certify is not False:
        cheap = Control(
            replace(control.settings, time_limit=control.seconds_left(), certify="auto")
        )
        worst = _chains(parts, adversary.certify(loss, scenarios, cheap), answered)
    money = assortment.dataset.money if assortment.dataset else None
    evidence = replace(_observed(parts), chains=worst, money=money)
    if answer.status == "time_limit":
        return replace(evidence, curve_complete=False)
    if not any(segment.radius for segment in answer.segments):
        return evidence
    if large:
        rough = Control(
            replace(control.settings, time_limit=control.seconds_left(), tolerance=1e-4)
        )
        traced = Sweep(parts, uncertainty.weights).trace(loss, _FEW_CAUTIONS, rough)
        figures = {caution: -value for caution, value in zip(_FEW_CAUTIONS, traced, strict=False)}
        figures |= {0.0: answer.nominal_revenue, 1.0: answer.worst_case_revenue}
        curve = [
            CautionStep(caution, figures[caution], answer.nominal_revenue, selected)
            for caution in sorted(figures)
        ]
        complete = figures.keys() > set(_FEW_CAUTIONS)
        return replace(evidence, curve=curve, curve_complete=complete, fixed_selection=True)
    anew = revenue_against_caution(
        *data,
        cautions=_CAUTIONS,
        weights=assortment.weights,
        constraints=assortment.constraints,
        **options | Options(time_limit=control.seconds_left(), certify=False),
    )
    steps = [
        CautionStep(
            point.caution,
            point.worst_case_revenue,
            point.nominal_revenue,
            point.selected,
            point.non_robust_revenue,
        )
        for point in anew.points
    ]
    return replace(evidence, curve=steps, curve_complete=anew.status == "converged")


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
    answered = [answer.worst_case_distribution]
    if not (chains := _chains([ambiguity], (scenario,), answered)):
        scenario = ambiguity.set.certify(loss, scenario, control)
        chains = _chains([ambiguity], (scenario,), answered)
    steps = []
    if answer.radius and answer.status != "time_limit":
        traced = Sweep([ambiguity], Weights(np.ones(1))).trace(loss, _CAUTIONS, control)
        for caution, value in zip(_CAUTIONS, traced, strict=False):
            if caution >= 1:  # the proof may have found a worse chain than the search does
                value = max(value, scenario.value)
            steps.append(CautionStep(caution, sign * value, answer.nominal))
    return replace(
        _observed([ambiguity]),
        chains=chains,
        curve=steps,
        curve_complete=len(steps) == len(_CAUTIONS),
        values=values.tolist(),
    )
