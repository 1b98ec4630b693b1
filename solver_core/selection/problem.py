"""The checked inputs of a brand selection, shared by the selection, its curve and its backtest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.build import Ambiguity, build_ambiguity
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import Data, Trajectories, as_counts
from solver_core.checks import as_vector, vector_at
from solver_core.decisions.limits import Rules
from solver_core.errors import InputError
from solver_core.notices import Notice, name_states
from solver_core.options import Settings
from solver_core.selection.rules import Constraints, selection_rules


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """Segments over the same brands, with prices and rules."""

    segments: tuple[Counts | Trajectories, ...]
    names: tuple[str, ...]
    given_weights: FloatArray | None
    prices: FloatArray
    rules: Rules

    @classmethod
    def check(
        cls,
        segments: Sequence[Data],
        prices: ArrayLike,
        weights: ArrayLike | None,
        constraints: Constraints | None,
        names: Sequence[str] | None,
        settings: Settings,
    ) -> "SelectionProblem":
        """Check the arguments of a public function."""
        checked = _check_segments(segments)
        size = checked[0].size
        if names is not None and len(names) != len(checked):
            raise InputError(f"Give {len(checked)} names, one a segment.", "segment_names")
        if settings.labels is not None and len(settings.labels) != size:
            raise InputError(f"Give {size} labels, one a brand.", "labels")
        return cls(
            checked,
            tuple(names or (f"segment {number + 1}" for number in range(len(checked)))),
            None if weights is None else _check_weights(weights, len(checked)),
            as_vector(prices, size, "prices"),
            selection_rules(constraints, size, settings.labels),
        )

    @property
    def weights(self) -> FloatArray:
        """Normalised. By default shares of customers, or of transitions if some are not known."""
        weights = self.given_weights
        if weights is None:
            sizes: list[float] = [
                data.customer_count for data in self.segments if isinstance(data, Trajectories)
            ]
            if len(sizes) < len(self.segments):
                sizes = [as_counts(data).total for data in self.segments]
            weights = np.array(sizes, dtype=np.float64)
        return np.asarray(weights / weights.sum())

    def ambiguities(self, settings: Settings) -> list[Ambiguity]:
        """Each segment's ambiguity set, sized so that the guarantee holds for all together."""
        built = []
        for index, data in enumerate(self.segments):
            with _in_segment(index):
                built.append(build_ambiguity(data, settings, segments=len(self.segments)))
        return built

    def gather(self, notices: Sequence[Sequence[Notice]]) -> tuple[Notice, ...]:
        """Each warning once, led by the names of the segments that gave it unless all did."""
        givers: dict[Notice, list[int]] = {}
        for index, own in enumerate(notices):
            for notice in dict.fromkeys(own):
                givers.setdefault(notice, []).append(index)
        return tuple(
            notice
            if len(segments) == len(self.names)
            else Notice(notice.code, f"In {name_states(segments, self.names)}: {notice.message}")
            for notice, segments in givers.items()
        )


def brand_indices(selection: FloatArray) -> tuple[int, ...]:
    """The brands that a vector of zeros and ones selects."""
    return tuple(np.flatnonzero(selection).tolist())


def revenue_of(loss: float | FloatArray) -> float:
    """A loss as a revenue; never the negative zero."""
    return 0.0 - float(loss)


@contextmanager
def _in_segment(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.path[:1] not in (("counts",), ("trajectories",)):
            raise
        raise InputError(
            f"segments[{index}]: {error.message}", "segments", index, *error.path
        ) from None


def _check_segments(segments: Sequence[Data]) -> tuple[Counts | Trajectories, ...]:
    if not isinstance(segments, Sequence | np.ndarray) or len(segments) == 0:
        raise InputError(
            "segments must be a list with the data of each segment; for one, write [data].",
            "segments",
        )
    checked: list[Counts | Trajectories] = []
    for index, data in enumerate(segments):
        with _in_segment(index):
            counts = as_counts(data)
        if checked and counts.size != checked[0].size:
            raise InputError(
                f"segments[{index}] has {counts.size} brands and segments[0] has "
                f"{checked[0].size}; number the brands alike in every segment.",
                "segments",
                index,
            )
        checked.append(data if isinstance(data, Trajectories) else counts)
    return tuple(checked)


def _check_weights(weights: ArrayLike, count: int) -> FloatArray:
    checked = vector_at(weights, count, "weights")
    if checked.min() < 0:
        index = int(np.argmin(checked))
        raise InputError(
            f"weights[{index}] is {checked[index]:g}; a weight is 0 or more.", "weights", index
        )
    if checked.max() == 0:
        raise InputError("Every weight is 0; give at least one segment more.", "weights")
    return checked
