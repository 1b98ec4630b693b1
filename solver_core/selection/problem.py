"""The checked inputs of a brand selection, shared by the selection, its curve and its backtest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.answer_warnings import rosier_than_observed
from solver_core.ambiguity.build import Ambiguity, build_ambiguity, sample_of
from solver_core.ambiguity.radii import Aim, normal_budget
from solver_core.ambiguity.selective import selective_aim
from solver_core.ambiguity.takings import Takings
from solver_core.ambiguity.weights import Weights
from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.steps import bought
from solver_core.chains.trajectories import GAP, Data, Trajectories, as_counts, visits
from solver_core.checks import as_vector, vector_at
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary, Scenarios
from solver_core.decisions.cutting_planes import Outcome
from solver_core.decisions.limits import Rules
from solver_core.errors import InputError
from solver_core.notices import Notice, name_states
from solver_core.options import DEFAULT_CONFIDENCE, Guarantee, Settings
from solver_core.selection.master import SelectionMaster
from solver_core.selection.quick_choice import QuickChoice
from solver_core.selection.rules import Constraints, selection_rules

_MOST_BRANDS_SEARCHED_EXACTLY, _SLACK = 16, 0.02
"""Up to 16 brands even a tree of ties is small. With more, gains under this share of the margin
need not be sought. `benchmarks.ties` shows the time and the revenue at stake."""


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """Segments over the same brands, with prices and rules."""

    segments: tuple[Counts | Trajectories, ...]
    names: tuple[str, ...]
    given_weights: FloatArray | None
    prices: FloatArray
    rules: Rules
    in_money: bool = False
    """Whether revenue is the segments' `spend`. A price is then the money paid a purchase."""

    @classmethod
    def check(
        cls,
        segments: Sequence[Data],
        prices: ArrayLike | None,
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
            prices_paid(checked) if prices is None else as_vector(prices, size, "prices"),
            selection_rules(constraints, size, settings.labels),
            in_money=prices is None,
        )

    @property
    def weights(self) -> FloatArray:
        """Normalised. By default shares of the purchases, or of transitions if some are counts."""
        weights = self._sizes if self.given_weights is None else self.given_weights
        return np.asarray(weights / weights.sum())

    @cached_property
    def _histories(self) -> list[Trajectories]:
        """Every segment's, or none."""
        found = [data for data in self.segments if isinstance(data, Trajectories)]
        return found if len(found) == len(self.segments) else []

    @cached_property
    def _sizes(self) -> FloatArray:
        sizes = []
        for index, data in enumerate(self.segments):
            with _in_segment(index):
                sizes.append(visits(data).sum() if self._histories else as_counts(data).total)
        return np.array(sizes)

    @cached_property
    def _takings(self) -> list[Takings]:
        return [Takings(data, self.prices) for data in self._histories]

    @cached_property
    def observed(self) -> FloatArray:
        """For each segment (row), what a loss is multiplied by to give its plain average."""
        shares = [each / each.sum() for each in map(visits, self.segments)]
        if self.in_money:
            shares = [own @ each.means for own, each in zip(shares, self._takings, strict=True)]
        return np.array(shares)

    def uncertainty(self, settings: Settings, control: Control) -> "Uncertainty":
        """Each segment's ambiguity set, sized so that the guarantee holds for all together."""
        apart = any(data.customer_count > 1 or len(data.states) == 1 for data in self._histories)
        settings = replace(settings, turnover=settings.selects_with_turnover(apart))
        samples = []
        for index, data in enumerate(control.all_in_time(self.segments, "segments")):
            with _in_segment(index):
                takings = self._takings[index] if self.in_money else None
                samples.append(sample_of(data, settings, takings))
        weights = Weights(self.weights, self._effective_customers(settings))
        in_doubt, aim = weights.customers is not None, None
        if settings.guarantee == "selective":
            choose = QuickChoice(self.prices, self.rules, control.seconds_left)
            aim = selective_aim(samples, weights, choose, control)
        aim = aim or Aim(chosen=True, parts=len(samples) + in_doubt)
        if self.in_money and settings.derives_radius:
            likely = aim.loss  # a selective aim has made this choice already
            if likely is None:
                law = weights.nominal @ [sample.valued(sample.law) for sample in samples]
                likely = QuickChoice(self.prices, self.rules, control.seconds_left)(law[None, :])[0]
            aim = replace(aim, likely=likely)
        if in_doubt:
            guarantee: Guarantee = (
                "pointwise" if settings.guarantee == "pointwise" else "simultaneous"
            )
            confidence = settings.confidence or DEFAULT_CONFIDENCE
            budget = normal_budget(len(samples), guarantee, confidence, aim)
            weights = replace(weights, budget=budget.value)
        in_time = control.all_in_time(samples, "segments")
        return Uncertainty([build_ambiguity(each, settings, aim) for each in in_time], weights)

    def _effective_customers(self, settings: Settings) -> FloatArray | None:
        """None unless the weights are the sample's own shares, given or not, and a confidence
        is to cover their error."""
        confident = settings.derives_radius and settings.guarantee != "consistent"
        if not (confident and settings.customer_correction and len(self._histories) > 1):
            return None
        shares = self._sizes / self._sizes.sum()
        alone = all(data.customer_count == 1 for data in self._histories)
        if alone or not np.allclose(self.weights, shares, rtol=1e-6, atol=0):
            return None
        squares = [(data.purchases.sum(axis=1) ** 2).sum() for data in self._histories]
        return np.asarray(self._sizes**2 / squares)

    def master(
        self, uncertainty: "Uncertainty", control: Control, slack: float = _SLACK
    ) -> SelectionMaster:
        """Exact, unless there are many brands, with turnover and a confidence or smoothing.

        Many of them may then be all but tied, and what separates the best selections is a tiny
        part of the margin. A tolerance below the default asks for the exact one even so.
        """
        sample = uncertainty.ambiguities[0].sample
        settings, many = sample.settings, self.rules.size > _MOST_BRANDS_SEARCHED_EXACTLY
        rough = many and sample.turnover and (settings.derives_radius or sample.automatic)
        rough = rough and settings.tolerance >= Settings.tolerance
        nominal = uncertainty.adversary().nominal
        return SelectionMaster(self.prices, self.rules, nominal, control, slack * rough)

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


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """All that a selection has to allow for."""

    ambiguities: Sequence[Ambiguity]
    weights: Weights

    def adversary(self, hints: Scenarios | None = None) -> Adversary:
        """One that knows no scenario yet."""
        return Adversary([part.set for part in self.ambiguities], self.weights, hints)

    def last_check(self, outcome: Outcome) -> tuple[Notice, ...]:
        """Warn if the worst-case revenue is above the plain average of the purchases."""
        samples = [part.sample for part in self.ambiguities]
        return rosier_than_observed(outcome.value, outcome.loss, samples, self.weights.nominal, -1)


def prices_paid(segments: Sequence[Counts | Trajectories]) -> FloatArray:
    """Each brand's money over its purchases, of which a trip makes one, shared among its basket."""
    money, purchases = np.zeros((2, segments[0].size))
    for index, data in enumerate(segments):
        if not isinstance(data, Trajectories) or data.spend is None:
            raise InputError("Give prices, or trajectories that hold their spend.", "prices")
        fits = data.spend.shape == (len(data.states), data.size)
        if not (fits and ((data.spend.data >= 0) & (data.spend.data <= LARGEST_MAGNITUDE)).all()):
            raise InputError(
                "spend needs a row for each purchase and a column for each brand, with money from "
                f"0 to {LARGEST_MAGNITUDE:g}.",
                "segments",
                index,
            )
        money += (data.states != GAP) @ data.spend
        purchases += bought(data)
    return np.asarray(money / np.where(purchases > 0, purchases, 1))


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
            counts = data if isinstance(data, Trajectories) else as_counts(data)
        if checked and counts.size != checked[0].size:
            raise InputError(
                f"segments[{index}] has {counts.size} brands and segments[0] has "
                f"{checked[0].size}; number the brands alike in every segment.",
                "segments",
                index,
            )
        checked.append(counts)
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
