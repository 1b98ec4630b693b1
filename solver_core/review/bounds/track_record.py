"""The same review at earlier dates of the log, what followed, and how that corrects the figures.

The dates are taken from the oldest. At each, the ledger is cut off, the range is chosen, and the
bounds are set by the code that makes today's, under the correction that the dates before it give.
So the record tests figures as the review states them. Where shoppers substitute, the "actual" sales
include the moves that are assumed. After `k` dates, the `Correction` is as follows.

- If their cuts together cost `q` times the forecast, clearly beyond chance, the expected loss is
  multiplied by `q^(k / (k + 1))`. The forecast counts as one more date, at which it was right.
  Later dates count for more, since their logs are more like today's.
- What single dates cost above even that, as a mean square on the log scale, widens the ceiling.
- What floors were missed by, as a mean on the log scale, lowers the floor.

Calm dates take nothing off the errors, since a few do not rule out a bad one. Only `q` may be under
1, down to a half, and the ceiling then falls with the expected loss. A bound that failed at each
of the last three dates, although it was corrected each time, is not given at all.

A category's record and a store's are kept alike: `Record.add` takes an `Entry` for each category.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.review.bounds.ceiling import Correction, Risk, ceilings, forecast_of_loss
from solver_core.review.bounds.floor import Takings, margin_of
from solver_core.review.bounds.promise import Promise
from solver_core.review.forecast.chance import beyond_chance
from solver_core.review.forecast.outlook import FEWEST_TRIPS
from solver_core.review.forecast.pace import Pace
from solver_core.review.log.calendar import WEEK, Calendar

_MOST_DATES = 6
"""Each costs as much as today's forecast, and the oldest say least about today."""
_WORST_MISS = 10.0
"""No date counts as more than so many times its forecast. With no limit, one cut that was forecast
at next to nothing would decide every later one."""
_FAILURES_IN_A_ROW = 3
"""A sound bound does that once in 8,000 reviews. With fewer it would often be withheld."""
ROUNDING = 1e-9
"""A figure that passes its bound by no more than this has only been rounded."""


def review_dates(calendar: Calendar, horizon: float) -> list[tuple[int, float]]:
    """The first day and the length of each earlier period, oldest first, and then today's.

    They do not overlap, and leave a quarter of the log, or two weeks, to learn on. Where the log is
    dated by the week or month, they are made of whole ones.
    """
    length = calendar.length
    days = int(min(horizon, max(length // 4, 1)))
    learning = max(length / 4, min(2 * WEEK, length / 2))
    edges = length - days * np.arange(min(int((length - learning) // days), _MOST_DATES), -1, -1)
    if calendar.periods:
        ends = np.array([end for _, end in calendar.periods]) - calendar.start
        edges = np.unique(ends[np.abs(ends[:, None] - edges).argmin(axis=0)])
    lengths = [*np.diff(edges).astype(np.float64).tolist(), horizon]
    return list(zip((calendar.start + edges).tolist(), lengths, strict=True))


def can_be_tried(calendar: Calendar, trips: FloatArray, day: int, days: float) -> bool:
    """Whether a period has so many trips, and so few gaps, that its verdict is not mostly luck."""
    period, fewest = slice(day, day + int(days)), 1 if calendar.totals else FEWEST_TRIPS / 2
    enough = min(trips[:day].sum(), trips[period].sum()) >= fewest
    return bool(enough and calendar.covered(trips)[period].sum() >= days / 2)


@dataclass(frozen=True)
class PastBounds:
    """The floor and the ceiling that a review of the log up to `day` gave, and what followed."""

    day: float
    horizon_days: float
    range_size: int
    expected_sales: float
    floor_sales: float
    actual_sales: float
    held_in_total: bool
    """Whether the floor held. One of 0 promises nothing, and never counts as held."""
    expected_loss_share: float
    loss_ceiling_share: float
    actual_loss_share: float
    """What the delisted brands went on to sell, as a share of all that were on sale on `day`."""
    ceiling_held: bool
    """A ceiling of 100% never counts as held."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One category's promise at one date, and its outcome, in terms that add up over a store."""

    size: int
    takings: Takings
    risk: Risk
    loss: float
    """As expected, with its correction."""
    sold: float
    lost: float
    """What the range then sold, and what it lost. Both are 0 today."""

    @classmethod
    def of(cls, promise: Promise) -> "Entry":
        """Brands that were gone, or not yet known, are in neither the range nor the loss."""
        came, kept = promise.outlook.came, promise.kept
        size = int(promise.offered @ promise.outlook.forecast.on_sale)
        outcome = float(came @ kept), float(came @ (1 - kept))
        return cls(size, promise.takings, promise.risk, promise.loss, *outcome)


@dataclass(eq=False)
class Record:
    """The dates that have been tried so far."""

    confidence: float
    past: list[PastBounds] = field(default_factory=list)
    correction: Correction = field(default_factory=Correction)
    """For the next date."""
    _losses: list[tuple[float, float, float, bool]] = field(default_factory=list)
    """The forecast of each loss, its variance, the real loss, and whether the ceiling failed."""
    _floors: list[tuple[float, bool]] = field(default_factory=list)
    """By how much each floor would have failed with no correction, and whether it did with it."""

    def bounds(self, entries: Sequence[Entry], pace: Pace, day: int, days: float) -> PastBounds:
        """The floor and the ceiling of these categories together, and whether each held."""
        takings = Takings.together([entry.takings for entry in entries])
        margin = margin_of(takings, pace, self.correction.floor_shift, self.confidence)
        floor, risk = takings.expected - margin.total, _added(entries)
        loss, sold, lost = np.sum([(each.loss, each.sold, each.lost) for each in entries], axis=0)
        expected, actual = loss / (takings.expected + loss or 1.0), lost / (sold + lost or 1.0)
        most = max(float(ceilings(risk, self.correction, self.confidence)), expected)
        return PastBounds(
            day=float(day),
            horizon_days=float(days),
            range_size=sum(entry.size for entry in entries),
            expected_sales=takings.expected,
            floor_sales=floor,
            actual_sales=float(sold),
            held_in_total=bool(0 < floor * (1 - ROUNDING) <= sold),
            expected_loss_share=float(expected),
            loss_ceiling_share=float(most),
            actual_loss_share=float(actual),
            ceiling_held=bool(actual <= most + ROUNDING < 1),
        )

    def add(self, entries: Sequence[Entry], pace: Pace, day: int, days: float) -> None:
        """Judge one more date, and learn from it."""
        self.past.append(past := self.bounds(entries, pace, day, days))
        self.add_loss(_added(entries), past.actual_loss_share)
        shift, floor = self.correction.floor_shift or 0.0, past.floor_sales
        miss = math.log(floor / max(past.actual_sales, floor / 2)) if floor > 0 else -math.inf
        self._floors.append((max(miss + shift, 0), miss > ROUNDING))
        misses, failed = np.array(self._floors).T
        lower = None if _in_a_row(failed) else float(misses.sum() / (len(misses) + 1))
        self.correction = replace(self.correction, floor_shift=lower)

    def add_loss(self, risk: FloatArray, actual: float) -> None:
        """Learn only from what a cut cost. `risk` has the fields of a `Risk`."""
        share, variance = map(float, forecast_of_loss(risk))
        if not ROUNDING < share < 1:
            return
        most = float(ceilings(risk, self.correction, self.confidence))
        self._losses.append(
            (share, variance, min(actual, _WORST_MISS * share), actual > most + ROUNDING)
        )
        shares, variances, actuals, failed = np.array(self._losses).T
        count, say = len(shares), np.arange(1.0, len(shares) + 1)
        excess = beyond_chance(float(say @ (actuals - shares)), float(say**2 @ variances))
        factor = max(1 + float(excess) / float(say @ shares), 0.5) ** (count / (count + 1))
        above = np.log(np.maximum(actuals / (factor * shares), 1))
        error = None if _in_a_row(failed) else math.sqrt(above @ above / (count + 1))
        self.correction = replace(self.correction, loss_factor=factor, ceiling_error=error)


def _added(entries: Sequence[Entry]) -> FloatArray:
    return np.asarray(np.sum([entry.risk for entry in entries], axis=0))


def _in_a_row(failed: FloatArray) -> bool:
    return bool(failed[-_FAILURES_IN_A_ROW:].sum() == _FAILURES_IN_A_ROW)
