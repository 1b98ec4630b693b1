"""Tuning the radius: select on one part of the data, and see what it earns on another.

The data is cut into windows (`splits`). In each, a selection is made from the training part at
every radius, and *disappoints* if the test purchases earn less than its worst case promised. A
larger radius promises less and so disappoints less often. The smallest radius that meets the
target is recommended, since it gives away the least. This rests on no model of the error, but `n`
windows cannot show a rate of disappointment below `1 / n`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from statistics import fmean
from typing import Literal, TypeAlias, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.kinds import KINDS
from solver_core.backtesting.results import (
    DEFAULT_METHODS,
    DEFAULT_RADII,
    Backtest,
    BacktestRow,
    WindowResult,
)
from solver_core.backtesting.splits import has_times, held_out_customers, rolling_windows
from solver_core.backtesting.warnings import review_backtest
from solver_core.backtesting.window import (
    Cell,
    WindowRun,
    WindowTask,
    plan_window,
    run_window,
)
from solver_core.chains.trajectories import Trajectories, as_counts
from solver_core.checks import ascending, number_at
from solver_core.control import Control, worst_status
from solver_core.errors import InputError
from solver_core.notices import name_states
from solver_core.options import Method, Options, Settings
from solver_core.selection.problem import SelectionProblem
from solver_core.selection.rules import Constraints

Split: TypeAlias = Literal["time", "customers"]


def backtest(
    segments: Sequence[Trajectories],
    prices: ArrayLike | None = None,
    *,
    radii: ArrayLike = DEFAULT_RADII,
    methods: Sequence[Method] = DEFAULT_METHODS,
    split: Split = "time",
    windows: int = 10,
    training_share: float = 0.5,
    expanding: bool = False,
    target_disappointment: float = 0.1,
    weights: ArrayLike | None = None,
    constraints: Constraints | None = None,
    segment_names: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Backtest:
    """Run `select_brands` for each method and radius in each window, and test what it chose.

    Split by "time", a window trains on `training_share` of the purchases (on all earlier ones, if
    `expanding`) and tests on the period that follows. Split by "customers", it tests on one of
    `windows` random groups and trains on the rest. Chains, smoothing and default weights come
    from the training part alone. A window disappoints if it earns less than its worst case.

    Worst cases are certified only with `certify=True`. At a time limit the finished windows count.
    """
    settings = Settings.from_options(options)
    control = Control(settings)
    problem = SelectionProblem.check(
        segments, prices, weights, constraints, segment_names, settings
    )
    histories = _histories(problem)
    cells = _cells(methods, radii, settings)
    _check_plan(split, windows, training_share, target_disappointment)
    if split == "time":
        parts = rolling_windows(histories, windows, training_share, expanding)
    else:
        parts = held_out_customers(histories, windows, settings.seed)
    control.report("preparing the windows", fraction=0.0)
    parts = control.all_in_time(parts, "windows")
    tasks = [task for part in parts if (task := plan_window(problem, part, cells, control))]
    if not tasks:
        raise InputError(
            "No window has both a transition to train on and a purchase to test on. "
            "Give longer histories, a larger training_share or the other split.",
            "windows",
        )

    done = [run for run in _run(tasks, control, chronological=split == "time") if run.results]
    rows = tuple(_row(cell, [run.results[cell] for run in done]) for cell in cells if done)
    met = [row for row in rows if row.disappointment <= target_disappointment]
    recommended = {
        method: next((row.radius for row in met if row.method == method), None)
        for method in methods
    }
    result = Backtest(
        rows=rows,
        recommended_radius=recommended[methods[0]],
        recommended_radii=recommended,
        target_disappointment=target_disappointment,
        windows=tuple(run.size for run in done),
        status=worst_status(run.status for run in done)
        if len(done) == len(tasks)
        else "time_limit",
        warnings=(),
    )
    warnings = review_backtest(
        result,
        unusable=windows - len(tasks),
        never_left=_never_left(tasks[: len(done) + 1], methods, settings),
        left_out=sorted(
            set(problem.names) - set.intersection(*(set(t.problem.names) for t in tasks))
        ),
        without_times=split == "time"
        and not has_times(histories)
        and _several_customers(histories),
    )
    return replace(result, warnings=warnings)


def _run(tasks: Sequence[WindowTask], control: Control, chronological: bool) -> Iterator[WindowRun]:
    """Run the windows. In time, the first one's worst cases start those of the others.

    They come from data earlier than every test period. Held-out groups have no such window.
    """
    control.report(f"window 1 of {len(tasks)}", fraction=0.0)
    waiting: Iterable[WindowTask] = tasks
    if chronological:
        first = run_window(tasks[0])
        yield first
        names = tasks[0].problem.names
        waiting = [
            replace(task, hints=first.hints if task.problem.names == names else {})
            for task in tasks[1:]
        ]
    runs = (control.settings.parallel_map or map)(run_window, waiting)
    for done, run in enumerate(runs, start=1 + chronological):
        control.report(f"window {done} of {len(tasks)}", fraction=done / len(tasks))
        yield run
        if control.expired() and control.settings.parallel_map is None:
            return


def _row(cell: Cell, results: Sequence[WindowResult]) -> BacktestRow:
    return BacktestRow(
        *cell,
        promised_revenue=fmean(result.promised_revenue for result in results),
        out_of_sample_revenue=fmean(result.revenue for result in results),
        disappointment=fmean(result.disappointed for result in results),
        windows=tuple(results),
    )


def _never_left(tasks: Sequence[WindowTask], methods: Sequence[Method], settings: Settings) -> str:
    """The brands that some window sees bought and never left, where that matters."""
    ordered = any(KINDS[method].holds_chains for method in methods)
    if settings.smoothing or settings.turnover or not ordered:
        return ""
    samples = [as_counts(data) for task in tasks for data in task.problem.segments]
    stuck = np.any([(part.exits == 0) & (part.column_totals > 0) for part in samples], axis=0)
    return name_states(np.flatnonzero(stuck), settings.labels)


def _several_customers(histories: Sequence[Trajectories]) -> bool:
    return sum(data.customer_count for data in histories) > 1


def _histories(problem: SelectionProblem) -> list[Trajectories]:
    histories = []
    for index, data in enumerate(problem.segments):
        if not isinstance(data, Trajectories):
            raise InputError(
                "Counts cannot be split by time or by customer. A backtest needs trajectories.",
                "segments",
                index,
            )
        histories.append(data)
    return histories


def check_settings(settings: Settings) -> None:
    """Refuse the options that a backtest varies itself."""
    for name in ("radius", "confidence", "guarantee"):
        if getattr(settings, name) is not None:
            raise InputError(f"A backtest tries each of radii, so it takes no {name}.", name)
    if settings.method != "markov":
        raise InputError("A backtest tries each of methods; name the method there.", "method")


def _cells(methods: Sequence[Method], radii: ArrayLike, settings: Settings) -> list[Cell]:
    check_settings(settings)
    if isinstance(methods, str) or not methods or not set(methods) <= set(get_args(Method)):
        raise InputError(f"methods must list some of {list(get_args(Method))}.", "methods")
    grid = ascending(radii, "radii")
    return [
        (method, radius)
        for method in dict.fromkeys(methods)
        for radius in (grid if KINDS[method].radius_means else [0.0])
    ]


def _check_plan(split: Split, windows: int, training_share: float, target: float) -> None:
    if split not in get_args(Split):
        raise InputError(f'split is {split!r}; choose "time" or "customers".', "split")
    least = 1 if split == "time" else 2
    if not isinstance(windows, int | Integral) or windows < least:
        raise InputError(f"windows must be a whole number, {least} or more.", "windows")
    if not 0 < number_at(training_share, "training_share") < 1:
        raise InputError("training_share must be above 0 and below 1.", "training_share")
    if not 0 <= number_at(target, "target_disappointment") <= 1:
        raise InputError("target_disappointment must be from 0 to 1.", "target_disappointment")
