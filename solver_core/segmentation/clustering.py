"""Groups of customers with similar attributes: k-means++ on standardised columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.vq import vq

from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray
from solver_core.checks import as_vector
from solver_core.errors import InputError
from solver_core.notices import Notice

_RESTARTS = 10
_MOST_ROUNDS = 300
_MOST_FITTED = 20_000
"""The starts are compared on a sample of this many customers; the best is finished on all."""
_SETTLED = 1e-6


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
    attributes: ArrayLike, segments: int, *, importance: ArrayLike | None = None, seed: int = 0
) -> Segmentation:
    """Cluster the rows of a customers × attributes table, keeping the best of several starts.

    Each column is scaled to unit variance, or to its `importance`, so its units do not matter; nor
    does the order of the rows. The optimum is local. With fewer distinct rows than `segments`,
    each is one segment.
    """
    table = _checked(attributes)
    if segments < 1:
        raise InputError("Ask for at least one segment.", "segments")
    order = np.lexsort(table.T[::-1])
    points = standardised = _standardised(table[order])
    if importance is not None:
        variances = as_vector(importance, table.shape[1], "importance")
        if variances.min() < 0:
            raise InputError("importance must be 0 or more for each column.", "importance")
        points = standardised * np.sqrt(variances)
    distinct = 1 + int(np.any(np.diff(table[order], axis=0), axis=1).sum())
    found = _cluster(points, min(segments, distinct), np.random.default_rng(seed))

    # Ties in size go to the segment that holds the lowest row, so that numbers are repeatable.
    used, first, sizes = np.unique(found, return_index=True, return_counts=True)
    numbers = np.empty(used[-1] + 1, np.int64)
    numbers[used[np.lexsort((first, -sizes))]] = np.arange(len(used))
    found = numbers[found]
    assignments = np.empty_like(found)
    assignments[order] = found
    centres = _means(points, found, len(used))
    total = float(np.sum(points**2))
    within = float(np.sum((points - centres[found]) ** 2))
    fewer = Notice(
        "fewer_segments",
        f"The attributes tell only {len(used):,} kinds of customer apart, so there are that many "
        f"segments and not {segments:,}. Add attributes, or ask for fewer segments.",
    )
    return Segmentation(
        assignments=assignments,
        weights=np.bincount(found) / len(found),
        means=_means(table[order], found, len(used)),
        standardised_means=_means(standardised, found, len(used)),
        explained_variance=max(0.0, 1 - within / total) if total else 0.0,
        warnings=(fewer,) if len(used) < segments else (),
    )


def _checked(attributes: ArrayLike) -> FloatArray:
    try:
        table = np.array(attributes, dtype=np.float64)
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
    unit = (table - table.min(axis=0)) / np.where(spread > 0, spread, 1)
    standardised: FloatArray = (unit - unit.mean(axis=0)) / np.where(
        spread > 0, unit.std(axis=0), 1
    )
    return standardised


def _cluster(points: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """SciPy's `kmeans2` has neither restarts nor a stopping rule, and may empty a cluster."""
    sample = points
    if len(points) > _MOST_FITTED:
        sample = points[rng.choice(len(points), _MOST_FITTED, replace=False)]
    runs = [_settle(sample, _spread_centres(sample, count, rng)) for _ in range(_RESTARTS)]
    _, centres, found = min(runs, key=lambda run: run[0])
    return found if sample is points else _settle(points, centres)[2]


def _spread_centres(points: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """k-means++: each new centre is drawn by its squared distance from the nearest so far."""
    centres = np.empty((count, points.shape[1]))
    distances = np.ones(len(points))
    for place in range(count):
        total = distances.sum()
        centres[place] = points[rng.choice(len(points), p=distances / total if total else None)]
        to_new = np.sum((points - centres[place]) ** 2, axis=1)
        distances = np.minimum(distances, to_new) if place else to_new
    return centres


def _settle(points: FloatArray, centres: FloatArray) -> tuple[float, FloatArray, IntArray]:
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
        if scatter >= previous * (1 - _SETTLED):
            break
        previous = scatter
    return scatter, centres, found


def _means(table: FloatArray, assignments: IntArray, count: int) -> FloatArray:
    sizes = np.maximum(np.bincount(assignments, minlength=count), 1)
    sums = [np.bincount(assignments, column, minlength=count) for column in table.T]
    return np.transpose(sums) / sizes[:, None]
