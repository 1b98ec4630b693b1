"""The range with the best expected sales, exactly.

With no substitution each brand has a value of its own, and `Shelf.best` answers. With it, sales are
quadratic in the range `x`, a vector of 0s and 1s. Changing `x` by `δ`, whose entries are −1, 0 or
1, changes its sales by

    gains·δ − ½ δᵀ Q δ

`gains_k` is what the range sells with brand k less what it sells without it. `Q_jk ≥ 0` is the
*overlap* of two brands: the sales that each would take over from the other. Maximising this is
hard in general, but overlaps are small, so nearly every brand can be *settled*: proved to be in
the best range, or out of it.

1. Start from a range that is best for its own gains, and put a price on the room that each brand
   takes under the rules (`Shelf.prices`). Changing brand k then has a *cost*: the distance of its
   gain from that price.
2. The quadratic term is positive only for a pair of which one joins and the other leaves. So k can
   win back at most its overlap with the brands that change the other way. Where that is less than
   its cost, k is settled. That lowers what the others can win, so the step is repeated.
3. The few brands that stay open are searched by `near_ties`.

Where dozens of brands are tied, the proof can stay open by a little, and `Choice.gap` says so.
The tied markets at the end of `benchmarks.small_shops` show that gap; in the largest it grows
severalfold without `_by_curvature`. `benchmarks.range_review --only cost` shows the time on real
categories.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from solver_core.arrays import BoolArray, FloatArray
from solver_core.control import Control, Status
from solver_core.errors import OutOfTimeError
from solver_core.review.near_ties import MOST_ENUMERATED, NearTies
from solver_core.review.shelf import Shelf
from solver_core.review.substitution import Shoppers

_Bound: TypeAlias = tuple[FloatArray, Callable[[BoolArray], FloatArray]]
"""What changing each brand can win back: by itself, and with any of some others changing too."""

_IMPROVEMENTS, _IMPROVEMENTS_BY_PROGRAMS = 10, 2
"""The rounds of step 1: by rank, and where each needs a binary program. A better start leaves fewer
brands open, so more rounds trade time against the gap in tied markets."""
_MOST_SEARCHED = 300
"""If more brands stay open, those of least cost are searched, since the search holds a table of
each against each. `benchmarks.heavy_requests` shows the time."""
_NEAR_TIE = 0.02
"""A proof that is open by less than this share of sales still counts as converged, with a remark,
since the forecasts themselves are no closer than that."""


@dataclass(frozen=True, eq=False)
class Choice:
    """No range that meets the rules sells more than `gap` above this one."""

    offered: FloatArray
    status: Status = "converged"
    gap: float = 0.0


def best_range(shoppers: Shoppers, shelf: Shelf, control: Control) -> Choice | None:
    """None if no range meets the rules. At a limit it is the best so far."""
    found = shelf.best(shoppers.ahead, control)
    if (offered := found.selection) is None:
        if found.finished:
            return None
        raise OutOfTimeError(
            "No range that meets the constraints was found within the time limit. Raise it, or "
            "give fewer constraints.",
            "time_limit",
        )
    if not found.finished:
        most = shoppers.ahead.sum() if shoppers.substitute else -found.floor
        return Choice(offered, "time_limit", max(float(most) - shoppers.sales(offered), 0.0))
    if not shoppers.substitute or np.array_equal(shelf.required, shelf.allowed):
        return Choice(offered)
    sales, gains = shoppers.sales(offered), shoppers.gains(offered)
    blend = gains
    for _ in range(_IMPROVEMENTS if shelf.others is None else _IMPROVEMENTS_BY_PROGRAMS):
        other = None if control.expired() else shelf.best(blend, control, first=False).selection
        if other is None or np.array_equal(other, offered):
            break
        theirs, their_gains = shoppers.sales(other), shoppers.gains(other)
        blend = (blend + their_gains) / 2  # all brands moving at once would overshoot
        if theirs > sales:
            offered, sales, gains = other, theirs, their_gains
    return _proved(shoppers, shelf, offered, gains, control)


def _proved(
    shoppers: Shoppers, shelf: Shelf, offered: FloatArray, gains: FloatArray, control: Control
) -> Choice:
    """Steps 2 and 3: settle what can be settled around the range `offered`, and search the rest."""
    sales = shoppers.sales(offered)
    enough = control.settings.tolerance * sales
    prices, spare = shelf.prices(gains, offered, control)
    costs, free, gap = (gains - prices) * (2 * offered - 1), shelf.allowed & ~shelf.required, np.inf
    for bound in (_by_overlaps, _by_curvature):
        if (found := bound(shoppers, offered, free)) is None:
            break
        # First the most that any range can gain with the rules priced, then who can be part of it.
        own, winnings = found
        unsettled, most = _unsettled(winnings, costs - own, free)
        reach = spare + float(np.maximum(most / 2 + own - costs, 0) @ unsettled)
        if reach <= enough:
            return Choice(offered)
        free, gap = _unsettled(winnings, costs - own - reach, free)[0], min(gap, reach)
        if free.sum() <= MOST_ENUMERATED:
            break

    brands = np.flatnonzero(free)
    searched = np.sort(brands[np.argsort(costs[brands], kind="stable")[:_MOST_SEARCHED]])
    ties = NearTies(offered[searched], gains[searched], *shoppers.overlaps(searched))
    rules, better, left = shelf.among(searched, offered), offered.copy(), 0.0
    if len(searched) <= MOST_ENUMERATED:
        better[searched] = ties.by_enumeration(rules)
    else:
        start = ties.by_swaps() if shelf.others is None else ties.start
        better[searched], left = ties.by_tangents(rules, start, enough, control)
    better = better if shelf.allows(better) else offered
    gap = max(gap - (shoppers.sales(better) - sales), 0.0)
    gap = min(gap, left) if len(searched) == len(brands) else gap
    if gap <= _NEAR_TIE * sales:
        return Choice(better, "converged", gap * (gap > enough))
    return Choice(better, "time_limit" if control.expired() else "iteration_limit", gap)


def _by_overlaps(shoppers: Shoppers, offered: FloatArray, _free: BoolArray) -> _Bound:
    """A brand wins back at most its overlap with those that change the other way."""

    def winnings(brands: BoolArray) -> FloatArray:
        leaving, joining = brands * offered, brands * (1 - offered)
        return np.where(offered > 0, shoppers.overlap(joining), shoppers.overlap(leaving))

    return 0 * offered, winnings


def _by_curvature(shoppers: Shoppers, offered: FloatArray, free: BoolArray) -> _Bound | None:
    """Tighter where many brands are alike, since those that change the same way lose as much.

    By share, `Q_jk = (u_j v_k + u_k v_j) M_jk` with `M_jk = min(a_j, a_k)`. That is half of
    `(p_j p_k − e_j e_k) M_jk` for `p = u + v` and `e = u − v`. `M` is semidefinite, so the first
    term wins back no more than its diagonal; and `e` is small, since brands give as they take.
    """
    places = shoppers.destinations
    if (factors := places.by_share(shoppers.stakes)) is None:
        return None
    gives, takes, spend = factors
    balance = np.sqrt((gives @ free + 1e-100) / (takes @ free + 1e-100))
    gives, takes = gives / balance, takes * balance
    uneven = np.abs(gives - takes)

    def winnings(brands: BoolArray) -> FloatArray:
        leaving, joining = brands * offered, brands * (1 - offered)
        switches = (places.switched(shoppers.stakes, each) for each in (joining, leaving))
        return np.where(offered > 0, *switches) + uneven * places.lesser_spend(uneven * brands) / 2

    return (gives + takes) ** 2 * spend / 4, winnings


def _unsettled(
    winnings: Callable[[BoolArray], FloatArray], costs: FloatArray, brands: BoolArray
) -> tuple[BoolArray, FloatArray]:
    """Those of the `brands` that may win back their cost, and the most that each can win."""
    while True:
        most = winnings(brands)
        if np.array_equal(still := brands & (most > costs), brands):
            return brands, most
        brands = still
