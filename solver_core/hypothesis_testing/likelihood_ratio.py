"""Which of two chains produced the data (the paper's section 5), and how sure that is.

The paper chooses the model `P` of smaller divergence `Σ_i α_i KL(Q_i ‖ P_i)` from the data. The
entropy of `Q` is the same for both, so the difference of the two divergences is the log-likelihood
ratio `Σ n_ij log(P¹_ij / P²_ij)` over `T`. The test is therefore the likelihood-ratio test, which
no other test beats on both errors at once (Neyman and Pearson). `chernoff` bounds those errors for
one unbroken run; independent runs multiply their bounds. `certainty` allows for customers who
differ, and says whether the data at hand settles the question.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.models import Model, check_is_model, checked_matrix
from solver_core.chains.steps import Steps, has_baskets
from solver_core.chains.trajectories import Data, Trajectories, as_counts
from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.hypothesis_testing.certainty import Margin, Ratios, verdict
from solver_core.hypothesis_testing.chernoff import MOST_STEPS, Blend, best_tilt
from solver_core.hypothesis_testing.warnings import (
    review_data,
    review_fit,
    review_forbidden,
    review_one_trajectory,
    review_separation,
)
from solver_core.notices import Labels, Notice
from solver_core.options import Progress, Settings

BoundBasis: TypeAlias = Literal["trajectories", "one_trajectory", "separate_transitions"]
_LEAST = sys.float_info.min


@dataclass(frozen=True)
class HypothesisTest:
    """The decision between two models. `error_bound` is about the test, and assumes that one of
    the two is true. `conclusive` is about this data, and does not."""

    decision: str
    """The name of the model of smaller divergence; the second if they tie."""
    divergences: tuple[float | None, float | None]
    """The conditional relative entropy from the data to each; None if it forbids the data."""
    log_likelihood_ratio: float | None
    """The first model over the second; None if either forbids the data."""
    error_exponent: float | None
    """Both errors decay like exp(−exponent × transitions); None if they vanish altogether."""
    error_bound: float
    """Whichever model is true, data of this size leads to the other with at most this chance.
    It is never less than the smallest positive normal float."""
    error_bound_basis: BoundBasis
    """What "data of this size" means. Counts do not show where trajectories began or ended, so
    they are taken as one trajectory if they could be one, and else as separate transitions."""
    transitions_needed: int | None
    """The length of one trajectory, from any start, that meets `target_error`; None if none. Where
    customers differ, the transitions that it takes of customers like these."""
    warnings: tuple[Notice, ...]
    conclusive: bool = False
    """Whether this data is clearly nearer to the chosen model, at `target_error`."""
    verdict: str = ""
    design_effect: float | None = None
    """How many times more the ratio varies than if customers were alike; None if there are not
    several. It is 1 unless they clearly differ."""


def hypothesis_test(
    data: Data,
    models: Sequence[Model],
    *,
    target_error: float = 0.05,
    labels: Labels = None,
    time_limit: float | None = None,
    monitor: Callable[[Progress], bool | None] | None = None,
) -> HypothesisTest:
    """Decide between two models on the data's states, by the likelihood-ratio test.

    The exponent and the sample size count only the states that the models can reach from those
    in the data. At the time limit all figures still hold, but may be more cautious than need be.
    """
    data = data if isinstance(data, Trajectories) else as_counts(data)
    steps = Steps.of(data)
    counts = Counts.from_matrix(steps.table) if has_baskets(data) else as_counts(data)
    if not isinstance(models, Sequence | np.ndarray) or len(models) != 2:
        raise InputError("Give a list of two models.", "models")
    for place, model in enumerate(models):
        check_is_model(model, "models", place)
    if models[0].name == models[1].name:
        raise InputError("Give two models, with different names.", "models")
    if not 1e-300 <= target_error < 1:
        raise InputError("target_error must lie between 0 and 1.", "target_error")
    control = Control(Settings(time_limit=time_limit, monitor=monitor))
    (first, notices), (second, more) = (
        checked_matrix(model, counts.size, labels, "models", place)
        for place, model in enumerate(models)
    )
    notices += [*more, *review_data(data, counts, labels)]
    names = [model.name for model in models]
    chances = [matrix[counts.rows, counts.columns] for matrix in (first, second)]
    notices += review_forbidden(counts, chances, names, labels)
    divergences = _divergence(counts, chances[0]), _divergence(counts, chances[1])
    ratio = None if None in divergences else _log_likelihood_ratio(counts, *chances)
    chosen = divergences.index(None) ^ 1 if ratio is None else int(ratio <= 0)

    ratios = Ratios(steps, counts, first, second)
    effect, margin = ratios.design_effect, ratios.margin(target_error) if ratio else Margin()

    states = _reachable(counts, first + second)
    pair = first[np.ix_(states, states)], second[np.ix_(states, states)]
    control.report("error exponent")
    tilt, log_radius = best_tilt(lambda tilt: -Blend.of(*pair, tilt).rate(), control)
    needed = Blend.of(*pair, tilt).steps_needed(target_error, control) if log_radius < 0 else None

    def log_bound(runs: _Runs) -> float:
        return best_tilt(lambda tilt: runs.log_bound(Blend.of(*pair, tilt)), control, tilt)[1]

    control.report("error bound")
    basis, runs = _runs(data, counts, states)
    logarithm = log_bound(runs) / (effect or 1)
    error_bound = math.exp(logarithm) if logarithm > math.log(_LEAST) else _LEAST
    if needed is not None and (effect or 1) > 1 and logarithm < 0:
        needed = math.ceil(min(counts.total * math.log(target_error) / logarithm, MOST_STEPS))
    if basis == "one_trajectory":
        notices += review_one_trajectory(error_bound, math.exp(log_bound(_Runs.separate(counts))))
    notices += review_separation(ratio, -log_radius, needed, names)
    notices += review_fit(data, counts, (first, second)[chosen], names[chosen])
    if control.expired():
        message = "The figures hold, but may be too cautious. Raise time_limit."
        notices.append(Notice("time_limit", f"Time ran out. {message}"))
    return HypothesisTest(
        decision=names[chosen],
        divergences=divergences,
        log_likelihood_ratio=ratio,
        error_exponent=abs(log_radius) if math.isfinite(log_radius) else None,
        error_bound=error_bound,
        error_bound_basis=basis,
        transitions_needed=needed,
        warnings=tuple(notices),
        conclusive=margin.passed_by(ratio),
        verdict=verdict((names[chosen], names[1 - chosen]), ratio, margin, target_error),
        design_effect=effect,
    )


@dataclass(frozen=True, eq=False)
class _Runs:
    """Unbroken stretches of data: how many there are of each length, from each start.

    The start −1 stands for whichever is worst.
    """

    starts: IntArray
    lengths: FloatArray
    numbers: FloatArray

    @classmethod
    def separate(cls, counts: Counts) -> "_Runs":
        """Holds however the transitions were strung together."""
        return cls(np.array([-1]), np.ones(1), np.array([_whole(counts.total)]))

    def log_bound(self, blend: Blend) -> float:
        lengths, columns = np.unique(self.lengths, return_inverse=True)
        table = blend.log_bounds(lengths)
        table = np.vstack([table, table.max(axis=0)])
        return float(table[self.starts, columns] @ self.numbers)


def _runs(data: Data, counts: Counts, states: IntArray) -> tuple[BoundBasis, _Runs]:
    if not isinstance(data, Trajectories):
        surplus = np.maximum(counts.row_totals - counts.column_totals, 0).sum()
        _, groups = csgraph.connected_components(counts.to_sparse(), connection="weak")
        if surplus > 1 + 1e-12 * counts.total or np.ptp(groups[counts.rows]):
            return "separate_transitions", _Runs.separate(counts)
        return "one_trajectory", _Runs(np.array([-1]), np.array([_whole(counts.total)]), np.ones(1))
    places = data.departures
    opening = np.flatnonzero(np.diff(places, prepend=-2) > 1)
    starts = np.searchsorted(states, data.states[places[opening]])
    # The state after a gap depends on the run before it, so it cannot be taken as fixed.
    starts[np.diff(data.customers[places[opening]], prepend=-1) == 0] = -1
    lengths = np.diff(opening, append=len(places)).astype(np.float64)
    return "trajectories", _Runs(starts, lengths, np.ones(len(starts)))


def _whole(total: float) -> float:
    return float(np.floor(total + 1e-9))


def _reachable(counts: Counts, possible: FloatArray) -> IntArray:
    graph = sparse.csr_array(possible > 0)
    distances = csgraph.dijkstra(graph, indices=np.flatnonzero(counts.row_totals), min_only=True)
    return np.flatnonzero(np.isfinite(distances))


def _divergence(counts: Counts, chances: FloatArray) -> float | None:
    if not chances.all():
        return None
    shares = counts.row_totals[counts.rows] / counts.total
    return max(0.0, float(shares @ special.rel_entr(counts.frequencies, chances)))


def _log_likelihood_ratio(counts: Counts, first: FloatArray, second: FloatArray) -> float:
    """Exactly 0 if only rounding separates the models, so that a tie is seen as one."""
    terms = counts.values * (special.rel_entr(first, second) / first)
    ratio = math.fsum(terms)
    return ratio if abs(ratio) > 1e-14 * np.abs(terms).sum() else 0.0
