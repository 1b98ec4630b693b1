"""Brand selection at a rising series of given radii, each starting from the last."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from solver_core.control import Control
from solver_core.decisions.adversary import Scenarios
from solver_core.decisions.cutting_planes import Outcome, minimise_worst_case
from solver_core.decisions.sweep import Sweep
from solver_core.errors import OutOfTimeError
from solver_core.options import Method
from solver_core.selection.problem import SelectionProblem

_SLACK = 0.25
"""Among many brands that are all but tied, gains under this share of the margin are not sought.
With a selection's own slack, COFFEE by product takes ten times as long, and promises 0.1% more at
the radius that is recommended."""


def sweep_radii(
    problem: SelectionProblem,
    method: Method,
    radii: Sequence[float],
    control: Control,
    hints: Scenarios | None = None,
) -> Iterator[Outcome]:
    """The selection at each rising radius, until time runs out. Certified only on request."""
    settings = control.settings
    # Automatic smoothing depends on the radius, so its sets are not nested and share no cuts.
    nested = settings.smoothing != "auto"
    previous: Outcome | None = None
    for radius in radii:
        if control.expired():
            return
        if previous is None or not nested:
            at_radius = replace(settings, method=method, radius=radius)
            try:
                uncertainty = problem.uncertainty(at_radius, control)
            except OutOfTimeError:
                return
            starts = previous.scenarios if previous else hints
            sweep = Sweep(uncertainty.ambiguities, uncertainty.weights, starts)
            master = problem.master(uncertainty, control, _SLACK)
        start = master.non_robust if previous is None else previous.decision
        previous = minimise_worst_case(
            master,
            sweep.at_radius(radius),
            [start],
            control,
            reported_sign=None,
            certify=settings.certify is True,
        )
        if "time_limit" in (previous.status, master.status):
            return
        yield previous
