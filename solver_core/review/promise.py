"""One range and its floor, from one stretch of a log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from solver_core.ambiguity.calibration import Calibration
from solver_core.arrays import FloatArray
from solver_core.control import Control, Status, worst_status
from solver_core.decisions.cutting_planes import minimise_worst_case
from solver_core.decisions.limits import Rules
from solver_core.decisions.warnings import review, unfinished
from solver_core.notices import Notice
from solver_core.options import DEFAULT_CONFIDENCE
from solver_core.review.margin import margin_of
from solver_core.review.results import Margin
from solver_core.review.sales import Sales
from solver_core.review.substitution import Substitution
from solver_core.selection.problem import SelectionProblem, revenue_of

_SLACK_OF_A_REHEARSAL = 0.2


@dataclass(frozen=True, eq=False)
class Brief:
    """What is asked. `renewal` are the rules by which the range would be chosen anew."""

    rules: Rules
    renewal: Rules
    rates: FloatArray
    horizon: float


@dataclass(frozen=True, eq=False)
class Promise:
    """Figures are money per trip."""

    shoppers: Substitution
    offered: FloatArray
    expected: float
    margin: Margin
    calibration: Calibration
    status: Status
    warnings: tuple[Notice, ...]

    @property
    def floor(self) -> float:
        """The horizon's figure is above this with the stated confidence."""
        return max(self.expected - self.margin.total, 0.0)


def make_promise(
    sales: Sales,
    brief: Brief,
    control: Control,
    *,
    rehearsal: bool = False,
    starts: Sequence[FloatArray] = (),
) -> Promise:
    """Select by turnover and the selective guarantee. A `rehearsal` is quicker, with no proof."""
    settings = replace(control.settings, turnover=True, guarantee="selective")
    shoppers = Substitution(sales, brief.rates)
    problem = SelectionProblem((sales.histories,), ("all",), None, shoppers.earnings(), brief.rules)
    uncertainty = problem.around([sales.sample(settings)], settings, control)
    adversary, (ambiguity,) = uncertainty.adversary(), uncertainty.ambiguities
    master = problem.master(uncertainty, control, _SLACK_OF_A_REHEARSAL if rehearsal else None)
    outcome = minimise_worst_case(
        master,
        adversary,
        [*starts, master.non_robust],
        control,
        reported_sign=None if rehearsal else -1,
        certify=not rehearsal,
    )
    offered, status = outcome.decision, worst_status([outcome.status, master.status])

    # The chain lacks the rare brand that has no trip of its own, so its figures are differences.
    expected = float(sales.totals @ shoppers.kept(offered)) / sales.trips
    nominal = float(adversary.nominal @ outcome.loss)
    sample, confidence = (
        max(outcome.value - nominal, 0.0),
        settings.confidence or DEFAULT_CONFIDENCE,
    )
    budget = (ambiguity.calibration.uncorrected_radius or 0) * ambiguity.sample.counted.total
    chain = sample, math.sqrt(2 * budget)
    margin = margin_of(shoppers, offered, brief.renewal, chain, brief.horizon, confidence)
    proved = None if outcome.bound is None else max(expected - (outcome.bound - nominal), 0.0)
    margin = replace(margin, worst_case=max(expected - sample, 0.0), certified=proved)
    ceiling = revenue_of(max(outcome.floor, master.floor))
    warnings = review(ambiguity, outcome.scenarios[0], outcome.loss, settings)
    warnings += unfinished(status, f"No range's worst case is above {ceiling:.6g} a trip.")
    return Promise(shoppers, offered, expected, margin, ambiguity.calibration, status, warnings)
