"""The brands whose long-run revenue is highest in the worst case (the paper's problem 10).

Offering the brands `x` loses `−prices_j x_j` in state `j`, which is linear in `x`. So the worst
case is a maximum of linear functions of `x`, one for each member of the sets, and the cutting
planes of `decisions` solve it exactly after meeting only a few of those members.
"""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.build import Ambiguity
from solver_core.ambiguity.protocol import Scenario
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Data
from solver_core.control import Control, worst_status
from solver_core.decisions.adversary import WIDEST_TIE
from solver_core.decisions.cutting_planes import minimise_worst_case
from solver_core.decisions.warnings import traps_avoided, unfinished
from solver_core.notices import Notice
from solver_core.options import Options, Settings
from solver_core.selection.problem import SelectionProblem, brand_indices, revenue_of
from solver_core.selection.results import BrandSelection, NonRobustChoice, SegmentResult
from solver_core.selection.rules import Constraints


def select_brands(
    segments: Sequence[Data],
    prices: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    constraints: Constraints | None = None,
    segment_names: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> BrandSelection:
    """Choose the brands to offer.

        maximise  Σ_k weights_k · min over segment k's ambiguity set of Σ_j prices_j x_j π_j

    over the selections `x` that meet `constraints`. `segments` holds each segment's count matrix
    or trajectories, all over the same brands. Demand is exogenous: a brand left out loses its
    sales. `weights` are normalised; they default to the segments' shares of purchases, or of
    transitions where there are only counts. With trajectories and a derived radius, `turnover` is
    on by default: every purchase counts, and `π` is the share of purchases, not a long-run one.

    With no `prices`, revenue is the money that the trajectories' `spend` holds for the brands
    offered, a trip, and the worst case also allows for the chance in that money.

    The search is exact over selections. Of two with equal worst cases, the one with the higher
    nominal revenue wins, and then the one that includes the earlier brand. At a limit the best
    so far is returned, with `status` saying so.

    Raises `InputError` for unusable input, and its subclass `ConflictError` for constraints that
    no selection meets.
    """
    settings = Settings.from_options(options)
    control = Control(settings)
    problem = SelectionProblem.check(
        segments, prices, weights, constraints, segment_names, settings
    )
    control.report("estimating the chains")
    uncertainty = problem.uncertainty(settings, control)
    ambiguities, adversary = uncertainty.ambiguities, uncertainty.adversary()
    master = problem.master(uncertainty, control)
    outcome = minimise_worst_case(master, adversary, [master.non_robust], control, reported_sign=-1)

    status = worst_status([outcome.status, master.status])
    revenue = revenue_of(outcome.value)
    ceiling = max(revenue, revenue_of(max(outcome.floor, master.floor)))
    closed = ceiling - revenue <= 2 * WIDEST_TIE * float(np.ptp(outcome.loss))
    gap = 0.0 if closed else (ceiling - revenue) / max(abs(ceiling), abs(revenue))
    parts = list(zip(ambiguities, outcome.scenarios, strict=True))
    warnings = problem.gather([part.warnings_for(outcome.loss, found) for part, found in parts])
    warnings += uncertainty.last_check(outcome)
    warnings += unfinished(status, f"No selection's worst-case revenue is above {ceiling:.6g}.")
    if not outcome.decision.any():
        warnings += (_NOTHING_SELECTED,)
    elif not problem.rules.rows:
        warnings += (_UNCONSTRAINED,)

    plain = outcome.trials[0]
    if (plain.decision != outcome.decision).any():
        theirs = zip(ambiguities, adversary.recall(plain.loss, plain.scenarios), strict=True)
        warnings += problem.gather([traps_avoided(*part, plain.loss) for part in theirs])
    values = np.array([scenario.value for scenario in outcome.scenarios])
    both = zip(adversary.weights.nominal, adversary.weights.worst(values), strict=True)
    return BrandSelection(
        selected=brand_indices(outcome.decision),
        worst_case_revenue=revenue,
        nominal_revenue=revenue_of(adversary.nominal @ outcome.loss),
        certified_revenue=None if outcome.bound is None else revenue_of(outcome.bound),
        revenue_ceiling=ceiling,
        gap=gap,
        segments=tuple(
            _segment_result(name, float(weight), float(worst), *part, outcome.loss)
            for name, (weight, worst), part in zip(problem.names, both, parts, strict=True)
        ),
        non_robust=NonRobustChoice(
            selected=brand_indices(plain.decision),
            nominal_revenue=revenue_of(adversary.nominal @ plain.loss),
            worst_case_revenue=revenue_of(adversary.value_of(plain.loss, plain.scenarios)),
        ),
        iterations=outcome.rounds,
        status=status,
        warnings=warnings,
        observed_revenue=revenue_of(problem.weights @ problem.observed @ outcome.loss),
    )


_NOTHING_SELECTED = Notice(
    "nothing_selected",
    "No brand is selected: the constraints allow none that earns anything. Check the budget, "
    "the limits and the prices.",
)
_UNCONSTRAINED = Notice(
    "no_constraints",
    "Nothing limits the selection, and a brand left out only loses its sales, so every brand "
    "that earns anything is offered. Set max_brands or a budget to make it a choice.",
)


def _segment_result(
    name: str,
    weight: float,
    worst_case_weight: float,
    ambiguity: Ambiguity,
    scenario: Scenario,
    loss: FloatArray,
) -> SegmentResult:
    return SegmentResult(
        name=name,
        weight=weight,
        nominal_revenue=revenue_of(ambiguity.set.nominal_distribution @ loss),
        worst_case_revenue=revenue_of(scenario.value),
        certified_revenue=None if scenario.bound is None else revenue_of(scenario.bound),
        nominal_distribution=ambiguity.shares_of(None),
        worst_case_distribution=ambiguity.shares_of(scenario),
        counts=ambiguity.sample.pairs,
        nominal_chain=ambiguity.sample.nominal_chain,
        worst_case_chain=ambiguity.chain_of(scenario),
        calibration=ambiguity.calibration,
        worst_case_weight=worst_case_weight,
    )
