"""Which of many changes are more than chance, when whole customers are what varies.

A figure is `hits / tries` in each of two parts, and each bundle of customers has its own of both.
If the parts are alike, with the common rate `p`, the change is the sum of the bundles' scores

    (w₁ · (hits₂ − p · tries₂) − w₂ · (hits₁ − p · tries₁)) · (1 / Σ tries₁ + 1 / Σ tries₂),

where `w₁` and `w₂` are the parts' shares of the tries of all figures.

A score is about as likely to have either sign: exactly so if the parts could be swapped. So
the signs are drawn anew many times, for all figures together. That shows how far chance takes the
largest of them, however they are related and however few customers are behind one (Westfall and
Young). The shares get a test of their own, since they are the main question and are few. So do the
other figures, and so does the sum of all squares, for a change that is spread thin. The least of
the three p-values is judged by the same draws.

Where one part is much the smaller, scores are lopsided: it often lacks a figure's few heavy buyers,
and then shows both a fall and too little variance. So the variance is raised towards the one that
all the customers together lead one to expect, in the measure that the parts differ in size.

`benchmarks.real_customers --only changes` measures false alarms and power.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from solver_core.arrays import BoolArray, FloatArray
from solver_core.diagnostics.contingency import Evidence

_DRAWS = 2000
"""Time against noise in a p-value, which is half a point at 5%."""
_LEAST_EXPECTED = 8.0
"""A figure is tested if the smaller part should hold this many customers of either outcome. With
fewer, a chance lack of them too often looks like a change. With more, a small launch is missed."""


@dataclass(frozen=True)
class Change:
    """A figure in two parts, and an interval for the second less the first."""

    first: float
    second: float
    change: float
    lower: float
    upper: float
    clear: bool
    """Whether it is beyond chance, allowing for all the figures that were looked at."""


@dataclass(frozen=True, eq=False)
class Sums:
    """One part, with a row for each bundle and a column for each figure."""

    hits: FloatArray
    tries: FloatArray
    squares: FloatArray
    """Of each figure's single hits, which are fractions where baskets are shared."""

    @cached_property
    def total(self) -> FloatArray:
        """Each figure's tries."""
        return np.asarray(self.tries.sum(axis=0))

    @cached_property
    def rate(self) -> FloatArray:
        """The figures; 0 where there was no try."""
        return _over(self.hits.sum(axis=0), self.total)


@dataclass(frozen=True, eq=False)
class Figures:
    """With one bundle, tries are independent but for the factor `inflation` on the variance."""

    first: Sums
    second: Sums
    inflation: FloatArray | float = 1.0

    @cached_property
    def _common(self) -> FloatArray:
        hits = self.first.hits.sum(axis=0) + self.second.hits.sum(axis=0)
        return _over(hits, self.first.total + self.second.total)

    def scores(self) -> FloatArray:
        """Each bundle's part in the change, if the two parts are alike.

        Any weights on the two parts that add up to one give the same sum. They are the parts' sizes
        over all figures, since one figure's own tries may lie in one part by chance.
        """
        first, second = (
            part.hits - self._common * part.tries for part in (self.first, self.second)
        )
        sizes = self.first.total, self.second.total
        weight = sizes[0].sum() / ((sizes[0] + sizes[1]).sum() or 1)
        scores = weight * second - (1 - weight) * first
        return np.asarray(scores * _over(sizes[0] + sizes[1], sizes[0] * sizes[1]))

    @cached_property
    def _uneven(self) -> FloatArray:
        """How differently the bundles weigh in the two parts: 0 if each weighs alike in both."""
        first, second = (_over(part.tries, part.total) for part in (self.first, self.second))
        return np.asarray(((second - first) ** 2).sum(axis=0))

    @cached_property
    def _scatter(self) -> FloatArray:
        """The bundles' squared distances from the common rate, in hits."""
        hits, tries = self.first.hits + self.second.hits, self.first.tries + self.second.tries
        return np.asarray(((hits - self._common * tries) ** 2).sum(axis=0))

    def variance(self, scores: FloatArray) -> FloatArray:
        """Of the sum of these `scores`. Fitting the common rate hid a part, which is put back."""
        hidden = self._uneven * _over(self._scatter, (self.first.total + self.second.total) ** 2)
        return self._raised((scores**2).sum(axis=0) + hidden)

    def _raised(self, variance: FloatArray) -> FloatArray:
        """A measured variance of the change, raised for parts of unequal size.

        The variance of one try is divided into that between bundles, which cancels as far as a
        bundle weighs alike in both parts, and that within them.
        """
        first, second, rate = self.first, self.second, self._common
        tries, total = first.tries + second.tries, first.total + second.total
        whole = (1 - rate) * _over(first.squares + second.squares, total)
        pairs = (tries * (tries - 1).clip(0)).sum(axis=0)
        between = _over(self._scatter - whole * total, pairs).clip(0, whole.clip(0))
        expected = between * self._uneven + (whole - between) * _over(
            total, first.total * second.total
        )
        lopsided = np.sqrt(_over(np.abs(second.total - first.total), total))
        return np.asarray(variance + lopsided * (expected - variance).clip(0))

    def testable(self) -> BoolArray:
        """A customer's hits come in lumps, and it is the lumps that must be many enough."""
        hits = np.vstack([self.first.hits, self.second.hits])
        misses = np.vstack([self.first.tries, self.second.tries]) - hits
        enough = [
            _over(rate * part.total, np.minimum(_lump(found), _lump(part.tries))) >= _LEAST_EXPECTED
            for rate, found in ((self._common, hits), (1 - self._common, misses))
            for part in (self.first, self.second)
        ]
        return np.asarray(np.all(enough, axis=0))

    @cached_property
    def error(self) -> tuple[FloatArray, FloatArray]:
        """The standard error of each change, and its degrees of freedom (Satterthwaite's).

        It is the jackknife's over bundles. One made-up hit and one miss in each part keep it from
        vanishing where a few tries all went one way (after Agresti and Caffo).
        """
        parts = self.first, self.second
        made_up = sum(_over(1 - 2 * p.rate * (1 - p.rate), (p.total + 1) ** 2) for p in parts)
        if len(self.first.hits) == 1:
            own = sum(_over(part.rate * (1 - part.rate), part.total) for part in parts)
            return np.sqrt(own * self.inflation + made_up), np.full(len(self._common), np.inf)
        first, second = (
            _over(part.hits - part.rate * part.tries, np.maximum(part.total - part.tries, 1))
            for part in parts
        )
        squares = (second - first) ** 2
        variance = squares.sum(axis=0) + made_up
        freedom = 3 * _over(variance**2, (squares**2).sum(axis=0) + made_up**2)
        bundles = np.count_nonzero(self.first.tries + self.second.tries, axis=0)
        return np.sqrt(self._raised(variance)), np.maximum(np.minimum(freedom, bundles - 1), 1)

    def effect_size(self, tested: BoolArray) -> float:
        """Cohen's w of the table of these figures by part, less what chance gives."""
        sizes = self.first.total, self.second.total
        excess = (self.second.rate - self.first.rate) ** 2 - self.error[0] ** 2
        terms = _over(sizes[0] * sizes[1] * excess, (sizes[0] + sizes[1]) * self._common)
        tries = (self.first.hits + self.second.hits).sum()
        return math.sqrt(max(float(terms[tested].sum() / (tries or 1)), 0.0))

    def changes(self, chances: FloatArray, level: float) -> list[Change | None]:
        """Each figure, with its own interval at 1 − `level`; None if a part lacks it."""
        (error, freedom), first, second = self.error, self.first.rate, self.second.rate
        reach = special.stdtrit(freedom, 1 - level / 2) * error
        change = np.where(np.abs(second - first) > 1e-12, second - first, 0)
        ends = (change - reach).clip(-1, 1), (change + reach).clip(-1, 1)
        clear = (chances < level) & (np.abs(change) > reach)
        rows = zip(*(each.tolist() for each in (first, second, change, *ends, clear)), strict=True)
        return [
            Change(*row) if known else None for row, known in zip(rows, self.known, strict=True)
        ]

    @property
    def known(self) -> BoolArray:
        """The figures that both parts have."""
        return np.asarray(self.first.total * self.second.total > 0)


def judge(families: Sequence[Figures]) -> tuple[list[FloatArray], Evidence | None]:
    """Each figure's p-value among all, and the test of all. The first family is the shares."""
    return _by_bonferroni(families) if len(families[0].first.hits) == 1 else _by_signs(families)


def _by_bonferroni(families: Sequence[Figures]) -> tuple[list[FloatArray], Evidence]:
    """With no bundles to draw signs for."""
    known = [family.known for family in families]
    sizes = [
        np.abs(each.second.rate - each.first.rate) * each.known / each.error[0] for each in families
    ]
    count, squares = int(np.concatenate(known).sum()), float(np.sum(np.concatenate(sizes) ** 2))
    chances = [np.minimum(2 * count * special.ndtr(-own), 1) for own in sizes]
    least, effect = (
        float(np.concatenate(chances).min()),
        max(map(Figures.effect_size, families, known)),
    )
    return chances, Evidence(squares, count, least, effect, allows_for_customers=False)


def _by_signs(families: Sequence[Figures]) -> tuple[list[FloatArray], Evidence | None]:
    tested = [family.testable() for family in families]
    chosen, chances = np.concatenate(tested), np.ones(sum(map(len, tested)))
    ends = np.cumsum([len(own) for own in tested])[:-1]
    if not chosen.any():
        return np.split(chances, ends), None
    all_scores = [family.scores() for family in families]
    variance = np.concatenate([*map(Figures.variance, families, all_scores)])
    scores = np.hstack(all_scores)[:, chosen]
    units = _over(scores, np.linalg.norm(scores, axis=0).round(12)).astype(np.float32)
    sizes = np.abs(_signs(len(scores)) @ units).astype(np.float64)
    sizes[0] = np.abs(_over(scores.sum(axis=0), np.sqrt(variance[chosen]).round(12)))
    sizes = sizes.round(4)  # or rounding would settle ties
    groups = [*np.split(sizes, [tested[0].sum()], axis=1), (sizes**2).sum(axis=1, keepdims=True)]
    largest = [group.max(axis=1, initial=0) for group in groups]
    least = np.min([_share_reaching(own, own) for own in largest], axis=0)
    alone = [_share_reaching(own, group[0]) for own, group in zip(largest, groups, strict=True)]
    together = _share_reaching(-least, -np.concatenate(alone))
    # The draws cannot show a chance below one in their number. Hoeffding's bound can.
    chances[chosen] = np.minimum(together[:-1], 2 * chosen.sum() * np.exp(-(sizes[0] ** 2) / 2))
    return np.split(chances, ends), Evidence(
        statistic=float(groups[2][0, 0]),
        degrees_of_freedom=int(chosen.sum()),
        p_value=float(min(chances.min(), together[-1])),
        effect_size=max(map(Figures.effect_size, families, tested)),
        allows_for_customers=True,
    )


@lru_cache(maxsize=1)
def _signs(bundles: int) -> NDArray[np.float32]:
    drawn = np.random.default_rng(0).integers(2, size=(_DRAWS, bundles), dtype=np.int8)
    return (2 * drawn - 1).astype(np.float32)


def _share_reaching(drawn: FloatArray, values: FloatArray) -> FloatArray:
    return np.asarray(1 - np.searchsorted(np.sort(drawn), values) / len(drawn))


def _lump(amounts: FloatArray) -> FloatArray:
    """The size of the bundle that a typical unit of each column is in."""
    return _over((amounts**2).sum(axis=0), amounts.sum(axis=0))


def _over(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))
