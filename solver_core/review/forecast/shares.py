"""Each product's share of the category's sales in the period ahead.

    share_j ∝ Σ_i weight_i × figure_ij

The six *figures* are a product's past pace as seen through longer and shorter memories
(`figures`). Two of them are square roots, which rise more slowly than sales do, and so pull a
lucky product down and an unlucky one up.

No one memory suits every log, so the weights are learnt from the log itself. At each earlier date
of the track record the figures were worked out as they were then, and a `Lesson` holds them beside
the shares that followed. The weights, none negative, are those that best foretell these. The fit is
by quasi-likelihood with a variance of `share^1.5`. That lies between the chance in a rare product,
which has power 1, and the promotions of a large one, which have power 2. Fixed weights sell less
from a log of six weeks, and in a calm, sparse one they take chance for news, so the ceiling fails.

The products that get cut are those that look weakest, and some look so by bad luck. So `blended`
evens the shares out in the two cases where the log is mostly luck: products that differ by little
more than chance, and a log so sparse that much of its money went to products seen once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solver_core.arrays import BoolArray, FloatArray
from solver_core.review.forecast.life import Lives
from solver_core.review.log.sales import Ledger

USUAL_WEIGHTS = (0.05, 0.12, 0.6, 0.18, 0.05, 0.2)
"""In the order of `figures`. They are near the best for the settling logs taken together."""
_HALF_LIVES = (1 / 40, 1 / 16, 1 / 2, 1 / 6)
"""The memories, as shares of the log's purchases. The last is for money."""
_PULL, _FEW_OUTCOMES = 12.0, 30
"""The strength of the pull towards the usual weights, and the number of outcomes at which it has
doubled, since six weights can fit a handful by luck. Less pull follows a log's noise, and more
ignores how fast its products turn over."""
_POWER = 1.5
"""Of the variance in the fit. At 1 the largest products decide it, and at 2 the smallest."""
_EVEN = 1.7
"""Times the square of the share seen once, the part of the money that is spread evenly. That is
nothing in a dense log. With less, a cut across a sparse shop costs more than is expected."""
_CUSHION = 0.02
"""Of the mean share. It is added to each in the variance, so that one surprise from a product
forecast at next to nothing does not decide a fit."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """The figures at an earlier date, and the shares that followed, of the products on sale."""

    table: FloatArray
    came: FloatArray
    launches: float
    """The rate a day at which products that were not yet known took the money, beyond the rare."""

    @classmethod
    def of(
        cls, table: FloatArray, ledger: Ledger, sold: FloatArray, days: float
    ) -> "Lesson | None":
        """`sold` came in the `days` after the ledger's. None if it shows nothing."""
        known = table.any(axis=1)
        if not sold[known].any():
            return None
        new = np.clip(sold[ledger.counts == 0].sum() / sold.sum() - ledger.seen_once, 0, 0.99)
        scaled = table[known] / (table @ USUAL_WEIGHTS).sum()
        return cls(scaled, normalised(sold[known]), -float(np.log1p(-new)) / days)


def figures(ledger: Ledger, lives: Lives) -> FloatArray:
    """The six figures, in a row for each brand. Those of a brand that is gone are 0.

    Each figure is a share of the log's money. The columns are:

        0, 1, 2   the pace of purchases with half-lives 1/40, 1/16 and none, times the usual spend
        3         the pace of money with the half-life 1/6
        4, 5      √(the first kind of figure × the category's usual spend), with 1/16 and 1/2

    A pace is a weighted sum, divided by the time that has `elapsed` under the same weights.
    """
    total, clock, by_day = float(ledger.totals.sum()), ledger.clock, np.diff(ledger.clock)
    ages = 1 - (clock[1:] + clock[:-1]) / (2 * clock[-1])
    memories = np.exp2(-ages / np.array([np.inf, *_HALF_LIVES])[:, None])
    entries = [ledger.purchases] * (len(memories) - 1) + [ledger.money / total]
    sums = [
        ledger.by_brand(each * row[ledger.days])
        for each, row in zip(entries, memories, strict=True)
    ]
    elapsed = np.zeros((len(memories), len(clock)))
    np.cumsum(memories * by_day / clock[-1], axis=1, out=elapsed[:, 1:])
    paces = np.array(sums) / elapsed[:, -1:]
    if (apart := (lives.launched | lives.paused) & (ledger.counts > 0)).any():
        _on_own_time(paces, elapsed, lives, apart)
    spend = ledger.usual_spend / total
    ever, latest, recent, middle = paces[:-1] * spend
    usual = spend.sum() / np.count_nonzero(ledger.counts)
    columns = latest, recent, ever, paces[-1], np.sqrt(recent * usual), np.sqrt(middle * usual)
    return np.asarray((np.array(columns) * ~lives.gone).T)


def blended(blend: FloatArray, ledger: Ledger) -> FloatArray:
    """The shares, evened out."""
    even = min(_EVEN * ledger.seen_once**2, 0.5)
    shares = normalised(blend ** _real_part(ledger))
    return np.asarray((1 - even) * shares + even * normalised(np.sign(shares)))


def normalised(values: FloatArray) -> FloatArray:
    """As shares of their sum, if they have one."""
    return values / (values.sum() or 1.0)


def _on_own_time(paces: FloatArray, elapsed: FloatArray, lives: Lives, apart: BoolArray) -> None:
    """Average the launched and the paused brands, which are `apart`, over their own time on sale.

    `paces` is changed in place. A launch takes its sales from the others, so they share what is
    left of the category's pace, but keep at least half of their own.
    """
    whole = paces.sum(axis=1)
    until = elapsed[:, np.where(lives.paused, lives.last + 1, -1)[apart]]
    own = until - elapsed[:, lives.first[apart]] * lives.launched[apart]
    paces[:, apart] *= elapsed[:, -1:] / own
    left, others = whole - paces[:, apart].sum(axis=1), paces[:, ~apart].sum(axis=1)
    paces[:, ~apart] *= np.clip(left / np.maximum(others, 1e-100), 0.5, 1)[:, None]


def fitted_weights(lessons: Sequence[Lesson]) -> FloatArray:
    """The weights that best foretell the lessons.

    Each round is a least-squares fit with no negative weight, in which an outcome counts by the
    inverse of its variance under the last round's weights. The pull is on each figure's part of the
    whole forecast. With few outcomes it is on the weights themselves too: in a dense log the roots
    are small figures, and would otherwise take any weight.
    """
    if not lessons:
        return np.array(USUAL_WEIGHTS)
    table = np.vstack([lesson.table for lesson in lessons])
    outcomes = np.concatenate([lesson.came for lesson in lessons])
    usual = weights = np.array(USUAL_WEIGHTS)
    few = _FEW_OUTCOMES / len(table)
    pull = _PULL * (1 + few) * (table.sum(axis=0) / len(lessons)) ** 2 + few**2 / _PULL
    for _ in range(2):
        means = table @ weights
        precisions = (means + _CUSHION * means.mean()) ** -_POWER
        precisions /= max(np.mean((outcomes - means) ** 2 * precisions), 1e-9)
        weighted = table.T * precisions
        root = np.linalg.cholesky(weighted @ table + np.diag(pull))
        target = np.linalg.solve(root, weighted @ outcomes + pull * usual)
        weights = (weights + optimize.nnls(root.T, target, maxiter=200)[0]) / 2
    return weights


def _real_part(ledger: Ledger) -> float:
    """The power that flattens the shares (James and Stein): 1 until chance explains half of the
    variance among the products, since the roots deal with less, and then falling to nothing.

    It is not for products seen only a few times, whose totals differ by their prices.
    """
    totals, counts = (each[ledger.totals > 0] for each in (ledger.totals, ledger.counts))
    if len(totals) < 4 or np.median(counts) < 5:
        return 1.0
    chance = float((ledger.money**2 / ledger.purchases).sum())
    luck = chance / max(float(totals.var()) * len(totals), chance)
    return min(max(2 * (1 - luck), 0.05), 1.0)
