"""Groups of customers with similar attributes: k-means++ on standardised columns.

It minimises the squared distances of the customers from their segments' means. Each of Lloyd's
rounds gives every customer to the nearest mean and takes the means anew, and neither step can raise
that sum, so it settles in a local minimum. Starts that are spread out (Arthur and Vassilvitskii's
k-means++) make a poor one unlikely, and the best of several is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.cluster.vq import vq
from scipy.spatial.distance import cdist

from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray
from solver_core.checks import as_vector
from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import Progress, Settings

_RESTARTS, _MOST_ROUNDS = 10, 300
"""Both trade time against tighter segments. No bound depends on them."""
_MOST_FITTED = 20_000
"""The starts are compared on a sample of this many customers; the best is finished on all."""
_SETTLED = 1e-6
"""A round that lowers the sum by less than this share of it is the last."""
_CUT_SHORT = Notice(
    "time_limit",
    "The time limit came before the search had finished, so tighter segments may exist. Raise "
    "time_limit, or use fewer attributes or segments.",
)


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Segments numbered from 0, the largest first. None is empty."""

    assignments: IntArray
    """Each customer's segment."""
    weights: FloatArray
    """Each segment's share of the customers."""
    means: FloatArray
    """Segments × attributes, in the attributes' own units."""
    standardised_means: FloatArray
    """The same, in standard deviations from the mean of all customers."""
    explained_variance: float
    """The share of the standardised attributes' variance that lies between segments."""
    warnings: tuple[Notice, ...]


def segment_customers(
    attributes: ArrayLike,
    segments: int,
    *,
    importance: ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    monitor: Callable[[Progress], bool | None] | None = None,
) -> Segmentation:
    """Cluster the rows of a customers × attributes table, keeping the best of several starts.

    Each column is scaled to unit variance, or to its `importance`, so its units do not matter; nor
    does the order of the rows. The optimum is local. With fewer distinct rows than `segments`,
    each is one segment. At `time_limit` the best so far is returned, with a warning.
    """
    control = Control(Settings(time_limit=time_limit, monitor=monitor))
    table = _checked(attributes)
    if segments < 1:
        raise InputError("Ask for at least one segment.", "segments")
    order = np.lexsort(table.T[::-1])
    table = table[order]
    distinct = 1 + int(np.any(table[1:] != table[:-1], axis=1).sum())
    points = standardised = _standardised(table)
    if importance is not None:
        variances = as_vector(importance, table.shape[1], "importance")
        if variances.min() < 0:
            raise InputError("importance must be 0 or more for each column.", "importance")
        points = standardised * np.sqrt(variances)
    found = _cluster(points, min(segments, distinct), np.random.default_rng(seed), control)
    cut_short = control.expired()

    # Ties in size go to the segment that holds the lowest row, so that numbers are repeatable.
    used, first, sizes = np.unique(found, return_index=True, return_counts=True)
    numbers = np.empty(used[-1] + 1, np.int64)
    numbers[used[np.lexsort((first, -sizes))]] = np.arange(len(used))
    found = numbers[found]
    assignments = np.empty_like(found)
    assignments[order] = found
    centres = _means(points, found, len(used))
    total = float(np.vdot(points, points))
    between = float(np.bincount(found) @ np.einsum("ij,ij->i", centres, centres))
    fewer = Notice(
        "fewer_segments",
        f"The attributes tell only {len(used):,} kinds of customer apart, so there are that many "
        f"segments and not {segments:,}. Add attributes, or ask for fewer segments.",
    )
    return Segmentation(
        assignments=assignments,
        weights=np.bincount(found) / len(found),
        means=_means(table, found, len(used)),
        standardised_means=_means(standardised, found, len(used)),
        explained_variance=min(1.0, between / total) if total else 0.0,
        warnings=(_CUT_SHORT,) if cut_short else (fewer,) if len(used) < segments else (),
    )


def _checked(attributes: ArrayLike) -> FloatArray:
    try:
        table = np.asarray(attributes, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        table = np.empty(0)
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            "attributes must be a table of numbers: a row for each customer and a column for each "
            "attribute.",
            "attributes",
        )
    for row, column in np.argwhere(~(np.abs(table) <= LARGEST_MAGNITUDE))[:1].tolist():
        raise InputError(
            f"attributes[{row}][{column}] is {table[row, column]}; give a finite number.",
            "attributes",
            row,
            column,
        )
    return table


def _standardised(table: FloatArray) -> FloatArray:
    """Columns of mean 0 and variance 1. A constant column becomes exactly 0."""
    spread = np.ptp(table, axis=0)
    unit: FloatArray = table - table.min(axis=0)
    unit /= np.where(spread > 0, spread, 1)
    unit -= unit.mean(axis=0)
    unit /= np.where(spread > 0, np.sqrt(np.einsum("ij,ij->j", unit, unit) / len(unit)), 1)
    return unit


def _cluster(
    points: FloatArray, count: int, rng: np.random.Generator, control: Control
) -> IntArray:
    """SciPy's `kmeans2` has neither restarts nor a stopping rule, and may empty a cluster."""
    sample = points
    if len(points) > _MOST_FITTED:
        sample = points[rng.choice(len(points), _MOST_FITTED, replace=False)]
    best = None
    for start in range(_RESTARTS):
        control.report("clustering", fraction=start / _RESTARTS)
        run = _settle(sample, _spread_centres(sample, count, rng, control), control)
        best = run if best is None or run[0] < best[0] else best
        if control.expired():
            break
    assert best is not None
    return best[2] if sample is points else _settle(points, best[1], control)[2]


def _spread_centres(
    points: FloatArray, count: int, rng: np.random.Generator, control: Control
) -> FloatArray:
    """k-means++: each new centre is drawn by its squared distance from the nearest so far.

    When time is up, the distances are no longer renewed.
    """
    centres = np.empty((count, points.shape[1]))
    distances = np.ones(len(points))
    for place in range(count):
        total = distances.sum()
        drawn = rng.choice(len(points), p=distances / total if total else None)
        centres[place], distances[drawn] = points[drawn], 0
        if not control.expired():
            to_new = cdist(points[drawn, None], points, "sqeuclidean")[0]
            distances = np.minimum(distances, to_new) if place else to_new
    return centres


def _settle(
    points: FloatArray, centres: FloatArray, control: Control
) -> tuple[float, FloatArray, IntArray]:
    """Lloyd's rounds. An emptied cluster starts again at a point far from its centre."""
    previous = np.inf
    for _ in range(_MOST_ROUNDS):
        nearest, distances = vq(points, centres, check_finite=False)
        found = nearest.astype(np.int64)
        scatter = float(distances @ distances)
        centres = _means(points, found, len(centres))
        empty = np.flatnonzero(np.bincount(found, minlength=len(centres)) == 0)
        if len(empty):
            centres[empty[0]] = points[np.argmax(distances)]
        if scatter >= previous * (1 - _SETTLED) or control.expired():
            break
        previous = scatter
    return scatter, centres, found


def _means(table: FloatArray, assignments: IntArray, count: int) -> FloatArray:
    rows = len(assignments)
    members = sparse.csc_array((np.ones(rows), assignments, np.arange(rows + 1)), (count, rows))
    sizes = np.maximum(np.bincount(assignments, minlength=count), 1)
    return np.asarray(members @ table / sizes[:, None])
