"""Revenue against caution: the best selection as the ambiguity sets grow.

*Caution* multiplies every segment's radius. The sets are nested, so the cuts of one caution hold at
every higher one (`decisions.sweep`), and a whole curve costs little more than its last point. Where
two neighbouring points select differently, bisection narrows down the change. A selection that wins
only between two points that agree is missed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Unpack

from numpy.typing import ArrayLike

from solver_core.chains.trajectories import Data
from solver_core.checks import ascending
from solver_core.control import Control, Status, worst_status
from solver_core.decisions.cutting_planes import Outcome, minimise_worst_case
from solver_core.decisions.sweep import Sweep
from solver_core.decisions.warnings import unfinished
from solver_core.notices import Notice
from solver_core.options import Options, Settings
from solver_core.selection.problem import SelectionProblem, brand_indices, revenue_of
from solver_core.selection.rules import Constraints

_DEFAULT_CAUTIONS = tuple((step / 4) ** 2 for step in range(9))
"""From 0 to 4, evenly in the square root, in which revenue falls about evenly."""
_HALVINGS = 5
"""Each costs one selection for every change, and halves the doubt about where that lies."""


@dataclass(frozen=True)
class CautionPoint:
    """The best selection when every segment's radius is `caution` times its own."""

    caution: float
    radii: tuple[float, ...]
    selected: tuple[int, ...]
    worst_case_revenue: float
    nominal_revenue: float
    non_robust_revenue: float
    """The worst-case revenue, at this caution, of the selection that is best with none."""


@dataclass(frozen=True)
class SelectionChange:
    """The best selection changes between two neighbouring points."""

    before: CautionPoint
    after: CautionPoint

    @property
    def caution(self) -> float:
        """Halfway between the two."""
        return (self.before.caution + self.after.caution) / 2


@dataclass(frozen=True)
class CautionCurve:
    """Points by rising caution, closer together around each change."""

    points: tuple[CautionPoint, ...]
    changes: tuple[SelectionChange, ...]
    status: Status
    warnings: tuple[Notice, ...]


def revenue_against_caution(
    segments: Sequence[Data],
    prices: ArrayLike | None = None,
    *,
    cautions: ArrayLike = _DEFAULT_CAUTIONS,
    weights: ArrayLike | None = None,
    constraints: Constraints | None = None,
    segment_names: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> CautionCurve:
    """Solve `select_brands` at several multiples of its radii, and find where its answer changes.

    Caution 1 is the answer of `select_brands` for the same arguments, and 0 takes the data at face
    value. With `radius=1` the cautions are the radii themselves. Smoothing stays as it is at
    caution 1, and only that point is certified. Each change is narrowed to a 32nd of the step
    between two cautions. At a time limit the points finished by then are returned.
    """
    settings = Settings.from_options(options)
    control = Control(settings)
    problem = SelectionProblem.check(
        segments, prices, weights, constraints, segment_names, settings
    )
    grid = ascending(cautions, "cautions")
    curve = _Curve(problem, control)
    for done, caution in enumerate(grid):
        control.report("tracing revenue against caution", fraction=done / (2 * len(grid)))
        curve.solve(caution)
    for done in range(_HALVINGS):
        control.report("locating changes of selection", fraction=(1 + done / _HALVINGS) / 2)
        for change in curve.changes():
            curve.solve(change.caution)
    return CautionCurve(
        points=curve.points(),
        changes=curve.changes(),
        status=curve.status,
        warnings=problem.gather(curve.warnings)
        + unfinished(curve.status, "The curve may lack points."),
    )


class _Curve:
    """Solves at any caution from the cuts and the selection of the nearest lower one."""

    def __init__(self, problem: SelectionProblem, control: Control) -> None:
        self._uncertainty = problem.uncertainty(control.settings, control)
        self._ambiguities = self._uncertainty.ambiguities
        self._sweep = Sweep(self._ambiguities, self._uncertainty.weights)
        self._master = problem.master(self._uncertainty, control)
        self._control = control
        self._solved: dict[float, tuple[CautionPoint, Outcome]] = {}
        self.status = self._master.status
        self.warnings = [list(part.warnings) for part in self._ambiguities]
        """By segment: those about the data, about caution 1, and about any point's accuracy."""

    def solve(self, caution: float) -> None:
        if self._control.expired():
            self.status = "time_limit"
            return
        adversary, starts = self._sweep.at_caution(caution), [self._master.non_robust]
        if lower := [other for other in self._solved if other <= caution]:
            starts.append(self._solved[max(lower)][1].decision)
        outcome = minimise_worst_case(
            self._master, adversary, starts, self._control, reported_sign=None, certify=caution == 1
        )
        self.status = worst_status([self.status, outcome.status])
        for own, part, found in zip(
            self.warnings, self._ambiguities, outcome.scenarios, strict=True
        ):
            own += part.warnings_for(outcome.loss, found) if caution == 1 else ()
            own += found.warnings
            own += self._uncertainty.last_check(outcome) if caution == 1 else ()
        if outcome.status == "time_limit":
            return
        plain = outcome.trials[0]
        point = CautionPoint(
            caution=caution,
            radii=self._sweep.radii(caution),
            selected=brand_indices(outcome.decision),
            worst_case_revenue=revenue_of(outcome.value),
            nominal_revenue=revenue_of(adversary.nominal @ outcome.loss),
            non_robust_revenue=revenue_of(adversary.value_of(plain.loss, plain.scenarios)),
        )
        self._solved[caution] = point, outcome

    def points(self) -> tuple[CautionPoint, ...]:
        return tuple(self._solved[caution][0] for caution in sorted(self._solved))

    def changes(self) -> tuple[SelectionChange, ...]:
        return tuple(
            SelectionChange(before, after)
            for before, after in pairwise(self.points())
            if before.selected != after.selected
        )
