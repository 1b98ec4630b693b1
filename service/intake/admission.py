"""What a request asks for and what that implies, judged before any work starts.

Fields that are each within their limit can multiply into more memory than a worker has: 1,000
brands in 200 segments are a few kilobytes, and 200 million cells once they are smoothed. So memory
is estimated as a sum of `_Cost`s, each a count of cells times the bytes of one, and a refusal
points at the largest. The estimate only has to be near: a request that passes and then needs more
is stopped at the limit, but learns less of why.

A job that fails here is never stored. Operations check their sizes again when they run, with what
only a dataset can tell.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

from pydantic import BaseModel

from service.datasets import Dataset, DatasetKey
from service.errors import Problem
from service.limits import IDLE_WORKER_BYTES, MIB
from service.schemas.brand_selection import Assortment
from service.schemas.data import MOST_STATES_IN_A_MATRIX, PurchaseData
from service.schemas.segmentation import SegmentationRequest
from service.schemas.store_review import StoreReviewRequest
from service.text.wording import counted
from service.translation.attributes import column_count
from service.translation.context import Context
from service.translation.inputs import check_limit, fetch
from service.translation.labels import Path, identity
from service.translation.solving import time_limit

# Bytes for each cell at a worker's peak, rounded from measurements. Too high a figure refuses what
# would fit. Too low a one shows in `python -m benchmarks.heavy_requests --search`, as a peak near
# the limit.
_SMOOTHED_CELL = 48
_WASSERSTEIN_CELL = 24
_LISTED_CELL, _COPIES_OF_AN_ANSWER = 55, 3
_LINEAR_CELL = 10
_STATE_OF_A_SEGMENT, _STATE_OF_A_WINDOW = 300, 12
_PURCHASE_OF_A_SEGMENT = 24
_ATTRIBUTE_CELL, _PROFILE_CELL = 32, 120


@dataclass(frozen=True)
class _Cost:
    """A part of the memory that a request implies."""

    size: float
    path: Path
    cause: str
    remedy: str


class _Shape:
    """The dimensions of a request, whichever operation it is for."""

    def __init__(self, request: BaseModel, context: Context) -> None:
        self._request, self._context = request, context
        own, listed = self.field("data"), self.field("segments") or ()
        self.parts: list[tuple[Path, PurchaseData]] = [(("data",), own)] if own else []
        self.parts += [(("segments", at, "data"), each.data) for at, each in enumerate(listed)]

    def field(self, *names: str) -> Any:
        """The value at this place, if the request has one."""
        value: Any = self._request
        for name in names:
            value = getattr(value, name, None)
        return value

    def dataset(self, holder: object) -> Dataset | None:
        """The upload that a request or its `data` names, if it can be had here.

        An unknown id is left to the operation, which knows where in the request it stood.
        """
        with contextlib.suppress(Problem):
            if getattr(holder, "dataset_id", None) is not None:
                return fetch(DatasetKey.of(holder), self._context)
        return None

    @cached_property
    def segments(self) -> int:
        upload = self.dataset(self._request)
        return len(self.parts) or (1 if upload is None else len(upload.segment_names))

    @cached_property
    def labels(self) -> Sequence[object]:
        """The states: those that the request lists, or else all that occur in its data."""
        if declared := self.field("brands") or self.field("data", "states"):
            return list(declared)
        found: set[object] = set()
        for _, data in self.parts:
            found.update(_labels(data))
        holders = self._request, *(data for _, data in self.parts)
        for upload in dict.fromkeys(filter(None, map(self.dataset, holders))):
            found.update(upload.brands)
        rows = max((len(data.counts or ()) for _, data in self.parts), default=0)
        return list(found) if len(found) >= rows else range(rows)

    @property
    def methods(self) -> Sequence[str]:
        return self.field("methods") or [self.field("ambiguity", "method")]

    @property
    def has_pseudo_count(self) -> bool:
        return self.field("ambiguity", "smoothing") not in (None, "auto", 0)


def check_sizes(request: BaseModel, context: Context) -> None:
    """Refuse too long a time limit, or too many states, brands or segments."""
    limits, shape = context.limits, _Shape(request, context)
    if (solver := shape.field("solver")) is not None:
        time_limit(solver, context)
    if isinstance(request, StoreReviewRequest):  # each category is held to the limits by itself
        return
    check_limit(len(shape.parts), limits.max_segments, "segments", ("segments",))
    if isinstance(request, SegmentationRequest):
        check_limit(request.segment_count, limits.max_segments, "segments", ("segment_count",))
        bought = chain.from_iterable(each.trajectory or () for each in request.customers)
        brands = request.states or _distinct(set(bought))
        check_limit(len(brands), limits.max_brands, "brands", ("customers",))
    elif isinstance(request, Assortment):
        check_limit(len(shape.labels), limits.max_brands, "brands", ("brands",))
    place = ("segments",) if shape.field("data") is None else ("data",)
    check_limit(len(shape.labels), limits.max_states, "states", place)


def check_cost(request: BaseModel, context: Context) -> None:
    """Refuse a full matrix of too many states, and whatever would not fit in a worker."""
    if isinstance(request, StoreReviewRequest):
        return
    limits, shape = context.limits, _Shape(request, context)
    for states, path in _full_matrices(shape):
        if states > limits.max_dense_states:
            raise Problem.at(
                path,
                f"This needs a full matrix of {states:,} states, and this server takes at most "
                f"{limits.max_dense_states:,} (MARKOV_DRO_MAX_DENSE_STATES). Transitions, "
                'trajectories, the method "markov" and smoothing "auto" need none.',
            )
    if isinstance(request, SegmentationRequest):
        costs = list(_segmentation_costs(request, limits.max_segments))
    else:
        costs = list(_chain_costs(shape)) if shape.segments <= limits.max_segments else []
    needed = IDLE_WORKER_BYTES + sum(cost.size for cost in costs)
    if needed > limits.max_worker_memory_bytes:
        most = max(costs, key=lambda cost: cost.size)
        raise Problem.at(
            most.path,
            f"This would take about {needed / MIB:,.0f} MiB, mostly for {most.cause}, and "
            + limits.memory_remedy(most.remedy),
        )


def _full_matrices(shape: _Shape) -> Iterator[tuple[int, Path]]:
    """The number of rows of each square matrix that is sent or implied, and the field to blame."""
    for path, data in shape.parts:
        yield len(data.counts or ()), (*path, "counts")
    models = {("models", at): model for at, model in enumerate(shape.field("models") or ())}
    for path, model in (models | {("model",): shape.field("model")}).items():
        for form in ("transition_matrix", "doublet_distribution"):
            yield len(getattr(model, form, None) or ()), (*path, form)
    if shape.has_pseudo_count:
        yield len(shape.labels), ("ambiguity", "smoothing")
    if "wasserstein" in shape.methods:
        yield len(shape.labels), _method_place(shape)


def _chain_costs(shape: _Shape) -> Iterator[_Cost]:
    linear = len(shape.field("constraints", "linear") or ())
    windows = shape.field("windows") or 0
    if not (
        shape.segments > 1
        or windows
        or linear
        or shape.has_pseudo_count
        or "wasserstein" in shape.methods
    ):
        return  # one sparse chain takes memory in proportion to its data
    states, segments = len(shape.labels), shape.segments
    chains = f"{counted(states, 'state')} in {counted(segments, 'segment')}"
    fewer = "Use fewer brands or segments"
    yield _Cost(_STATE_OF_A_SEGMENT * states * segments, ("segments",), chains, fewer)
    size, cause = (
        _STATE_OF_A_WINDOW * states * segments * windows,
        f"{windows:,} windows of {chains}",
    )
    yield _Cost(size, ("windows",), cause, "Use fewer windows")
    whole = [shape.dataset(data) for _, data in shape.parts if data.segment is None]
    purchases = sum(len(upload.trajectories.states) for upload in filter(None, whole))
    copies = "the purchases of each segment's dataset"
    yield _Cost(_PURCHASE_OF_A_SEGMENT * purchases, ("segments",), copies, fewer)
    yield _Cost(
        _LINEAR_CELL * linear * states,
        ("constraints", "linear"),
        f"{counted(linear, 'linear limit')} on {counted(states, 'brand')}",
        "Use fewer, or `at_most_one_of`",
    )
    if "wasserstein" in shape.methods:
        size = _WASSERSTEIN_CELL * states**2 * segments
        cause = f'the method "wasserstein" on {chains}'
        yield _Cost(size, _method_place(shape), cause, 'Use "markov"')
    if shape.has_pseudo_count:
        size, cause = _SMOOTHED_CELL * states**2 * segments, f"a count for every pair of {chains}"
        yield _Cost(size, ("ambiguity", "smoothing"), cause, 'Use smoothing "auto"')
        listed = states > MOST_STATES_IN_A_MATRIX and shape.field("data", "counts") is None
        if listed and shape.field("include_matrix"):
            text = _LISTED_CELL * states + 2 * sum(len(str(label)) for label in shape.labels)
            cause = f"a list of {states**2:,} transitions"
            size = _COPIES_OF_AN_ANSWER * text * states
            yield _Cost(size, ("include_matrix",), cause, "Leave the matrix out")


def _segmentation_costs(request: SegmentationRequest, most_segments: int) -> Iterator[_Cost]:
    customers, columns = len(request.customers), column_count(request.customers)
    segments = min(request.segment_count, customers, most_segments)
    yield _Cost(
        columns * (_ATTRIBUTE_CELL * customers + _PROFILE_CELL * segments),
        ("customers",),
        f"{counted(customers, 'customer')} with {columns:,} numbers and categories",
        "Use fewer attributes or customers",
    )


def _method_place(shape: _Shape) -> Path:
    return ("methods",) if shape.field("methods") else ("ambiguity", "method")


def _labels(data: PurchaseData) -> set[str]:
    if data.states:
        return _distinct(set(data.states))
    labels = set(chain.from_iterable(data.trajectories or ()))
    return _distinct(labels.union(() if data.transitions is None else data.transitions.labels))


def _distinct(labels: set[Any]) -> set[str]:
    return {identity(label) for label in labels if label is not None}
