"""What the data says about its chain, and whether it is one chain at all.

A share's interval runs between its worst cases from below and from above, for the loss that is 1
in that state. That is a likelihood-ratio interval, so it stays within 0 and 1 and allows for
loyalty and for differences between customers. The tests of the assumptions are in `verdicts`,
and two segments are set side by side in `differences`.

The chain that is described counts a basket by its shares (`chains.steps`). The intervals, and the
tests of one chain, work on the brands drawn, and allow for that draw as for any chance.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.build import Ambiguity, build_ambiguity, sample_of
from solver_core.ambiguity.data_warnings import MENDED
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.models import Model, checked_matrix
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.steps import bought, has_baskets, pooled_steps
from solver_core.chains.structure import classify, members_of
from solver_core.chains.trajectories import Data, Trajectories, as_counts, transition_count
from solver_core.chains.warnings import structure_warnings
from solver_core.control import Control
from solver_core.diagnostics import markov_tests
from solver_core.diagnostics.contingency import Evidence
from solver_core.diagnostics.differences import Differences, compare
from solver_core.diagnostics.mixing import Mixing, mixing_time, period_with_restarts, periods
from solver_core.diagnostics.verdicts import Verdicts, judge
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice
from solver_core.options import Progress, Settings

_MOST_CLASSES, _MOST_INTERVALS, _FEWEST_INTERVALS = 50, 200, 3
"""Keep the answer short enough to read, and never bare."""
_INTERVAL_WORK = 1e7
"""Each interval is two worst cases. This much work, in observed transitions, is a few seconds."""
_ACCURACY, _GAPS_ADDED = 5e-4, 8
"""A climb stops once its gap is this share of the radius, since the last digits of a rare share can
take a thousand steps. What it could still gain was up to five gaps on real categories, and the
interval is widened by more. Both trade time against under a hundredth of its width."""
_OF_STRUCTURE = ("state_never_seen", "state_never_left", "disconnected_groups", "closed_group")
"""These must speak of the baskets as they were bought, and not of the brands drawn from them."""


@dataclass(frozen=True, eq=False)
class StateClass:
    """States that all lead to each other."""

    states: IntArray
    closed: bool
    """Whether the data never leaves them."""
    period: int | None
    """Returns take a multiple of this many steps; None if none was seen."""
    transitions: float


@dataclass(frozen=True)
class ShareInterval:
    """Where one state's true long-run share lies, at the confidence asked for."""

    state: int
    lower: float
    upper: float
    design_effect: float | None
    """How much differences between customers multiply its variance, where they can be seen."""


@dataclass(frozen=True, eq=False)
class ChainAnalysis:
    """The estimated chain is `counts.frequencies`."""

    counts: Counts
    stationary_distribution: FloatArray
    intervals: tuple[ShareInterval, ...]
    """In the order of the states. A large chain has them for its leading states alone."""
    class_count: int
    classes: tuple[StateClass, ...]
    """The 50 with most transitions at most, largest first."""
    period: int | None
    """None if several classes are closed. As in the shares and `mixing`, a state with no observed
    successor is followed by the overall shares; `classes` has the periods of the bare data."""
    mixing: Mixing | None
    """None if the chain never forgets its start: it is periodic, or has several closed classes."""
    tests: Verdicts
    warnings: tuple[Notice, ...]
    observed_distribution: FloatArray | None = None
    """Each state's plain share of the purchases, to set beside the long-run one."""
    differences: Differences | None = None
    """From the first segment to the second, if there are just two."""


def analyse_chain(
    *segments: Data,
    customers: Sequence[ArrayLike] | None = None,
    model: Model | None = None,
    confidence: float = 0.95,
    labels: Labels = None,
    time_limit: float | None = None,
    monitor: Callable[[Progress], bool | None] | None = None,
) -> ChainAnalysis:
    """Describe the chain of the data, pooled over its segments if several are given.

    An interval's ends are the pointwise worst cases of the state's share, from below and above:
    a profile-likelihood interval, with automatic smoothing and the correction for customers.
    The tests reject at the level 1 − `confidence`; the fit is tested against `model`.

    If a customer can stand in several segments, as in periods of one log, give `customers`: for
    each segment a whole number for each trajectory, the same for the same customer. Two segments
    can be compared by their shares even if nobody bought twice.
    """
    parts = [part if isinstance(part, Trajectories) else as_counts(part) for part in segments]
    if len({part.size for part in parts}) != 1:
        raise InputError("Give data, with the same states in every segment.", "segments")
    settings = Settings(
        confidence=confidence, labels=labels, time_limit=time_limit, monitor=monitor
    )
    control = Control(settings)
    numbers = None if customers is None else _numbered(customers, parts)
    data = markov_tests.pooled(parts, numbers)
    matrix, notices = None, list[Notice]()
    if model is not None:
        matrix, notices = checked_matrix(model, data.size, labels, "model")
    differences = compare(parts, numbers, 1 - confidence) if len(parts) == 2 else None
    across = None
    if len(parts) > 1:
        across = evidence_of_segments(parts, numbers, differences, 1 - confidence)
    tests = judge(data, len(parts), across, matrix, 1 - confidence, labels)
    purchases = bought(data) if isinstance(data, Counts) else np.sum([*map(bought, parts)], axis=0)
    if differences and not transition_count(data):
        shares, none = purchases / purchases.sum(), Counts.empty(data.size)
        return ChainAnalysis(none, shares, (), 0, (), None, None, tests, (), shares, differences)
    counts = Counts.from_matrix(pooled_steps(parts))
    law = nominal_distribution(counts)

    class_count, classes = _classes(counts)
    closed = [group for group in classes if group.closed and group.transitions > 0]
    period = None
    if len(closed) <= 1:
        period = closed[0].period if closed else period_with_restarts(counts)
    control.report("mixing time")
    mixing = mixing_time(counts, law, control) if period == 1 else None
    if period is not None and period > 1:
        message = (
            f"The data goes round in cycles of {period} steps, so it never settles and has no "
            "mixing time. The long-run shares are averages over a cycle."
        )
        if not closed:
            message += (
                " The cycles are assumed: no state is seen to be both entered and left, so a "
                "history that ends is taken to start again. Add longer histories."
            )
        notices.append(Notice("periodic", message))

    one_sided = replace(settings, confidence=(1 + confidence) / 2)
    intervals, interval_notices = _intervals(data, law, one_sided, control)
    if has_baskets(*parts):
        interval_notices = [each for each in interval_notices if each.code not in _OF_STRUCTURE]
        notices += structure_warnings(counts, MENDED, labels)
    return ChainAnalysis(
        counts=counts,
        stationary_distribution=law,
        intervals=intervals,
        class_count=class_count,
        classes=tuple(classes[:_MOST_CLASSES]),
        period=period,
        mixing=mixing,
        tests=tests,
        warnings=(*notices, *interval_notices),
        observed_distribution=purchases / purchases.sum(),
        differences=differences,
    )


def evidence_of_segments(
    parts: Sequence[Counts | Trajectories],
    customers: Sequence[IntArray] | None,
    differences: Differences | None,
    level: float,
) -> Evidence | None:
    """The comparison's test, if it rests on customers; else Pearson's, which is then the stronger.

    But Pearson's sees only the rows that the parts share, so a clear change outweighs it.
    """
    found = differences.evidence if differences else None
    if found and found.allows_for_customers:
        return found
    pearson = markov_tests.alike_across_segments(parts, customers)
    missed = found and found.p_value < level and not (pearson and pearson.p_value < level)
    return found if missed else pearson


def _numbered(
    customers: Sequence[ArrayLike], parts: Sequence[Counts | Trajectories]
) -> list[IntArray]:
    """The same customers, numbered from 0."""
    given = [np.asarray(own) for own in customers]
    shapes = [(part.customer_count,) for part in parts if isinstance(part, Trajectories)]
    if len(shapes) < len(parts) or [own.shape for own in given] != shapes:
        raise InputError(
            "Give customers a number for each trajectory of each segment.", "customers"
        )
    numbers = np.unique(np.concatenate(given), return_inverse=True)[1]
    return np.split(numbers, np.cumsum([len(own) for own in given])[:-1])


def _classes(counts: Counts) -> tuple[int, list[StateClass]]:
    found = classify(counts)
    lengths = periods(counts, found).tolist()
    totals = np.bincount(found.component, counts.row_totals).tolist()
    closed = {int(found.component[states[0]]) for states in found.closed}
    classes = []
    for states in members_of(found.component):
        number = int(found.component[states[0]])
        classes.append(
            StateClass(states, number in closed, lengths[number] or None, totals[number])
        )
    return found.count, sorted(classes, key=lambda group: -group.transitions)


def _intervals(
    data: Counts | Trajectories, law: FloatArray, settings: Settings, control: Control
) -> tuple[tuple[ShareInterval, ...], list[Notice]]:
    counts = as_counts(data)
    work = len(counts.values) + 20 * counts.size
    work += len(data.states) // 4 if isinstance(data, Trajectories) else 0
    wanted = int(np.clip(_INTERVAL_WORK // work, _FEWEST_INTERVALS, _MOST_INTERVALS))
    sample = sample_of(data, settings)
    # A closed group, however small, leaves all other states with no long-run share.
    leading = np.lexsort((-sample.shares, -law))[:wanted].tolist()
    intervals: list[ShareInterval] = []
    notices: list[Notice] = []
    for place, state in enumerate(leading):
        control.report("intervals", fraction=place / len(leading))
        indicator = (np.arange(counts.size) == state).astype(np.float64)
        ambiguity = build_ambiguity(sample, settings, Aim(indicator))
        if place == 0:
            notices += _reworded(ambiguity)
        loose = control.loosened(_ACCURACY * min(ambiguity.calibration.radius, 1.0))
        low, high = (ambiguity.set.worst_case(sign * indicator, loose) for sign in (-1, 1))
        if control.expired():
            break
        if low.status == high.status == "converged":
            notices += low.warnings + high.warnings
            share = float(law[state])  # with a dead end, it is not the smoothed chain's
            below, above = (end.value + _GAPS_ADDED * end.gap for end in (low, high))
            ends = max(0.0, min(-below, share)), min(1.0, max(above, share))
            intervals.append(ShareInterval(state, *ends, ambiguity.calibration.design_effect))
    if len(intervals) < counts.size:
        cause = "Time ran out" if control.expired() else "The chain is large or slow to solve"
        message = (
            f"{cause}, so there is an interval for only {len(intervals):,} of the states, leading "
            "ones first. For another, ask for the worst-case expectation of a reward that is 1 "
            "there and 0 elsewhere."
        )
        notices.append(Notice("some_intervals_left_out", message))
    return tuple(sorted(intervals, key=lambda found: found.state)), list(dict.fromkeys(notices))


def _reworded(ambiguity: Ambiguity) -> Iterator[Notice]:
    """The warnings about the data, in terms of intervals where they spoke of a worst case."""
    smoothed = "Some states are seldom left, so the intervals take their buyers to behave as seen."
    messages = {
        "smoothed": smoothed,
        "heavily_smoothed": f"{smoothed} They hold much of the data, so the intervals may be too "
        "narrow. Add data, or merge states.",
        "no_customer_correction": "The data does not tell customers apart. If it pools many, the "
        "intervals may be too narrow and the tests too quick to reject: send one trajectory a "
        "customer.",
    }
    for notice in ambiguity.warnings:
        yield Notice(notice.code, messages.get(notice.code, notice.message))
