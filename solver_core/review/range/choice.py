"""The range that is worth most.

With no substitution each brand has a value of its own, and `Shelf.best` answers exactly. With it, a
brand's *gain* is what the range sells with it less what it sells without it, and depends on the
others. So the brands are ranked by their gains under the last range, again and again, and the best
range met is kept. A ranking cannot see that two brands stand in for each other, so each round also
tries exchanging one of the weakest inside for one of the strongest outside. That is a search and no
proof: on real logs, choosing for substitution at all gains about 0.1%.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control, Status
from solver_core.errors import OutOfTimeError
from solver_core.review.forecast.substitution import Shoppers
from solver_core.review.range.shelf import Shelf

_ROUNDS, _ROUNDS_BY_PROGRAMS = 10, 3
"""By rank, and where each needs a binary program. More rounds trade time against the last
fraction of a percent where many brands are tied."""
_EXCHANGED, _MANY = 5, 60
"""The brands on each side that are tried. None is among so many, where overlaps are small."""


@dataclass(frozen=True, eq=False)
class Choice:
    """If time ran out, no range that meets the rules sells more than `gap` above this one."""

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
    sales, blend = shoppers.sales(offered), shoppers.gains(offered)
    for _ in range(_ROUNDS if shelf.others is None else _ROUNDS_BY_PROGRAMS):
        if control.expired():
            return Choice(offered, "time_limit", max(float(shoppers.ahead.sum()) - sales, 0.0))
        ranked = shelf.best(blend, control, first=False).selection
        ranked = offered if ranked is None else ranked
        blend = (blend + shoppers.gains(ranked)) / 2  # all brands moving at once would overshoot
        tried = np.vstack([ranked, _exchanges(offered, shoppers.gains(offered), shelf)])
        theirs = shoppers.kept(tried) @ shoppers.ahead
        better = (at for at in np.argsort(-theirs, stable=True) if theirs[at] > sales * (1 + 1e-12))
        if (at := next((at for at in better if shelf.allows(tried[at])), None)) is not None:
            offered, sales = tried[at], float(theirs[at])
        elif np.array_equal(ranked, offered):
            break
    return Choice(offered)


def _exchanges(offered: FloatArray, gains: FloatArray, shelf: Shelf) -> FloatArray:
    """A row for each range that differs from the one `offered` by one such exchange."""
    rising = np.argsort(gains, stable=True)
    rising = rising[(shelf.allowed & ~shelf.required & (gains > 0))[rising] & (len(gains) < _MANY)]
    inside, outside = rising[offered[rising] > 0], rising[offered[rising] == 0]
    pairs = np.array(list(product(inside[:_EXCHANGED], outside[-_EXCHANGED:])), dtype=np.int64)
    ranges = np.tile(offered, (len(pairs), 1))
    np.put_along_axis(ranges, pairs.reshape(-1, 2), [0, 1], axis=1)
    return ranges
