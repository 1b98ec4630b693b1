"""The decision whose worst-case expected loss is least (the paper's prescriptor, 4b)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeAlias, TypeVar, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.answer_warnings import rosier_than_observed
from solver_core.ambiguity.build import Ambiguity, build_ambiguity, sample_of
from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.selective import selective_aim
from solver_core.ambiguity.weights import Weights
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Data
from solver_core.checks import as_vector, vector_at
from solver_core.control import Control, Status
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Outcome, minimise_worst_case
from solver_core.decisions.limits import LinearLimit
from solver_core.decisions.warnings import unfinished
from solver_core.errors import InputError
from solver_core.notices import Notice, name_states
from solver_core.options import Options, Settings
from solver_core.prescription.candidates import TableMaster
from solver_core.prescription.continuous import ConvexMaster, DirectSearchMaster
from solver_core.prescription.losses import Formula, StateLoss
from solver_core.prescription.region import Bound, Region

Search: TypeAlias = Literal["auto", "cutting_planes", "direct_search"]
LossFunction: TypeAlias = Callable[[FloatArray], ArrayLike]
Choice = TypeVar("Choice")

_WIDENING, _WIDENINGS = 32.0, 7
"""An open side moves out by this factor, this often: 10¹⁰-fold, the most that HiGHS resolves."""
_ALONE = Weights(np.ones(1))


@dataclass(frozen=True, eq=False)
class Decision(Generic[Choice]):
    """The best decision: `loss_floor <= worst_case <= certified_bound`."""

    decision: Choice
    worst_case: float
    """Attained by `worst_case_distribution`."""
    nominal: float
    certified_bound: float | None
    """Proved: this decision's worst case is no higher. None if not certified."""
    loss_floor: float | None
    """No decision's worst case is lower. None after a direct search or with an open bound."""
    loss: FloatArray
    """The decision's loss in each state."""
    nominal_distribution: FloatArray
    worst_case_distribution: FloatArray
    calibration: Calibration
    search: Literal["cutting_planes", "direct_search"]
    iterations: int
    """Cutting-plane rounds, or polls of the direct search."""
    status: Status
    warnings: tuple[Notice, ...]


def choose_candidate(
    data: Data, losses: Sequence[ArrayLike] | FloatArray, **options: Unpack[Options]
) -> Decision[int]:
    """Choose the row of `losses` (one candidate a row, one state a column) with least worst case.

    The choice is exact. Among equal worst cases the least nominal loss wins, then the first row.
    """
    control = Control(Settings.from_options(options))
    sample = sample_of(data, control.settings)
    if not isinstance(losses, Sequence | np.ndarray) or len(losses) == 0:
        raise InputError("losses must hold a row for each candidate, at least one.", "losses")
    size = sample.data.size
    table = np.array([vector_at(row, size, "losses", index) for index, row in enumerate(losses)])
    master, aim = TableMaster(table), None
    if control.settings.guarantee == "selective":
        aim = selective_aim([sample], _ALONE, master.best_losses, control)
    ambiguity = build_ambiguity(sample, control.settings, aim or Aim(chosen=True))
    adversary = Adversary([ambiguity.set], _ALONE)
    outcome = minimise_worst_case(master, adversary, [master.non_robust(adversary)], control)
    return _decision(int(outcome.decision[0]), outcome, ambiguity)


def optimise_decision(
    data: Data,
    loss: Sequence[StateLoss] | LossFunction,
    bounds: Sequence[Bound],
    *,
    linear: Sequence[LinearLimit] = (),
    start: ArrayLike | None = None,
    search: Search = "auto",
    variable_names: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Decision[FloatArray]:
    """Choose the continuous decision `x` with the least worst-case expected loss.

    `bounds` holds `(lower, upper)` for each variable, with None for an open side. `loss` is a
    `StateLoss` for each state, or any function from `x` to the loss in each state.
    `variable_names` are used in messages alone.

    Convex formulas are solved globally, by cutting planes. Anything else goes to the paper's
    direct search, which finds a local optimum near `start`. It calls the function only at points
    within the bounds and `linear`; the function rules out others by returning infinity.

    Raises `InputError` if the constraints conflict, or the worst case falls without end.
    """
    control = Control(Settings.from_options(options))
    settings = control.settings
    ambiguity = build_ambiguity(data, settings)
    region = Region.check(bounds, linear, variable_names)
    function = _checked_loss(loss, ambiguity.sample.data.size, len(region.lower))
    formula, caveat = _plan(function, search, settings)
    point = region.starting_point(start)
    if np.isinf(function(point)).any():
        raise InputError(
            f"The loss is infinite at {point.tolist()}; give a start where it is finite.", "start"
        )
    adversary = Adversary([ambiguity.set], _ALONE)

    def solve(box: Region, first: FloatArray) -> Outcome:
        if formula is not None:
            return minimise_worst_case(ConvexMaster(formula, box), adversary, [first], control)
        master = DirectSearchMaster(function, box)
        return replace(
            minimise_worst_case(master, adversary, [first], control), rounds=master.polls
        )

    outcome = solve(region, point) if region.is_boxed else _widen(solve, region, point, function)
    result = _decision(outcome.decision + 0.0, outcome, ambiguity)
    if formula is None:
        result = replace(result, search="direct_search", warnings=(*result.warnings, *caveat))
    return result


def _checked_loss(
    loss: Sequence[StateLoss] | LossFunction, states: int, variables: int
) -> Callable[[FloatArray], FloatArray]:
    if not callable(loss):
        if not isinstance(loss, Sequence) or len(loss) != states:
            raise InputError(f"loss must be a function or {states} formulas, one a state.", "loss")
        return Formula(loss, variables)

    def checked(x: FloatArray) -> FloatArray:
        values: Any = loss(x.copy())
        if np.any(np.asarray(values, dtype=object) == math.inf):
            return np.full(states, math.inf)
        try:
            return as_vector(values, states, "loss")
        except InputError as error:
            raise InputError(f"At {x.tolist()}, {error.message}", *error.path) from None

    return checked


def _plan(
    function: Callable[[FloatArray], FloatArray], search: Search, settings: Settings
) -> tuple[Formula | None, tuple[Notice, ...]]:
    """The formula, if cutting planes are to solve it; otherwise the direct search's warning."""
    if search not in get_args(Search):
        raise InputError(f"search is {search!r}; choose one of {list(get_args(Search))}.", "search")
    if not isinstance(function, Formula):
        reason = "The loss is a function of unknown shape"
    elif len(bent := function.non_convex_states()):
        reason = f"The loss is not convex in {name_states(bent, settings.labels)}"
    elif search == "direct_search":
        reason = "Cutting planes would prove the optimum of this convex loss"
    else:
        return function, ()
    if search == "cutting_planes":
        raise InputError(
            f'{reason}, and cutting planes need a convex formula. Use "direct_search".', "search"
        )
    message = (
        f"{reason}. Direct search proves nothing about other decisions: a better one may exist, "
        "and another start may find it."
    )
    return None, (Notice("local_optimum", message),)


def _widen(
    solve: Callable[[Region, FloatArray], Outcome],
    region: Region,
    centre: FloatArray,
    function: Callable[[FloatArray], FloatArray],
) -> Outcome:
    """Close the open sides ever further out, until moving them gains nothing."""
    lengths = [1.0, *np.abs(centre), *np.abs(region.lower), *np.abs(region.upper)]
    if isinstance(function, Formula):
        lengths.append(function.natural_length())
    reach = max(length for length in lengths if math.isfinite(length))
    outcome = solve(region.closed(centre, reach), centre)
    rounds = outcome.rounds
    for _ in range(_WIDENINGS):
        reach *= _WIDENING
        if outcome.status != "time_limit":
            wider = solve(region.closed(centre, reach), outcome.decision)
            rounds += wider.rounds
            noise = 1e-7 * np.ptp(outcome.loss) + 1e-12 * abs(outcome.value)
            gained, outcome = outcome.value - wider.value > noise, wider
            if gained:
                continue
        return replace(outcome, floor=-math.inf, rounds=rounds)
    variable = int(np.argmax(np.abs(outcome.decision - centre)))
    side = int(outcome.decision[variable] > centre[variable])
    raise InputError(
        f"The worst-case loss is still falling at {outcome.decision[variable]:.3g} in "
        f"{region.name(variable)}, so no decision is best. Give it "
        f"{('a lower', 'an upper')[side]} bound, or check the signs of the loss.",
        "bounds",
        variable,
        side,
    )


def _decision(choice: Choice, outcome: Outcome, ambiguity: Ambiguity) -> Decision[Choice]:
    (scenario,) = outcome.scenarios
    floor = outcome.floor if math.isfinite(outcome.floor) else None
    known = "A better decision may exist." if floor is None else f"None can be below {floor:.6g}."
    return Decision(
        decision=choice,
        worst_case=outcome.value,
        nominal=float(ambiguity.set.nominal_distribution @ outcome.loss),
        certified_bound=outcome.bound,
        loss_floor=floor,
        loss=outcome.loss,
        nominal_distribution=ambiguity.set.nominal_distribution,
        worst_case_distribution=scenario.distribution,
        calibration=ambiguity.calibration,
        search="cutting_planes",
        iterations=outcome.rounds,
        status=outcome.status,
        warnings=ambiguity.warnings_for(outcome.loss, scenario)
        + rosier_than_observed(outcome.value, outcome.loss, [ambiguity.sample], _ALONE.nominal, 1)
        + unfinished(outcome.status, known),
    )
