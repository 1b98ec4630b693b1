"""What a purchase of each brand earns under a selection `x`.

    v_j(x) = prices_j x_j + Σ_k transfers_jk min(1 − x_j, x_k)

The sum is what the shoppers who miss brand j spend on the others. It is concave in `x`, so a
tangent at any point is a cut for every selection. Taking the minimum pair by pair, and not once
for each brand, gives the same value for whole selections and a far tighter one between them.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray

_NUDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Earnings:
    """`transfers` has no negative entry and a zero diagonal. None if nobody substitutes."""

    prices: FloatArray
    transfers: FloatArray | None = None

    def loss(self, point: FloatArray) -> FloatArray:
        """`−v`, where brands may be offered in part."""
        if self.transfers is None:
            return -self.prices * point
        partly = np.flatnonzero((point > 0) & (point < 1))
        taken = self.transfers[:, partly] * np.minimum(1 - point[:, None], point[partly])
        moved = (1 - point) * (self.transfers @ (point >= 1)) + taken.sum(axis=1)
        return np.asarray(-self.prices * point - moved)

    def losses(self, selections: FloatArray) -> FloatArray:
        """`−v` for each row of whole selections."""
        moved = (
            0.0 if self.transfers is None else (1 - selections) * (selections @ self.transfers.T)
        )
        return np.asarray(-self.prices * selections - moved)

    def gains(self, laws: FloatArray, selection: FloatArray) -> FloatArray:
        """What offering each brand adds, the others as in `selection`, for one law or for rows."""
        if self.transfers is None:
            return laws * self.prices
        own = laws * (self.prices - self.transfers @ selection)
        return np.asarray(own + (laws * (1 - selection)) @ self.transfers)

    def cut(self, law: FloatArray, point: FloatArray) -> FloatArray:
        """The slopes, and last the constant, of a floor under `law @ loss` that touches at `point`.

        A pair of one brand in and one out is at a kink, and one of the two has to be flattered.
        That falls to the one further from the margin, which a little flattery will not move.
        """
        if self.transfers is None:
            return np.concatenate([-self.prices * law, [0.0]])
        sizes = np.log(np.maximum(self.gains(law, point), 1e-300))
        ranked, out = np.sort(sizes), int(np.clip(len(point) - round(point.sum()), 1, len(point)))
        keys = point + _NUDGE * (sizes - ranked[out - 1 : out + 1].mean())
        by_own = self.transfers * (keys[:, None] > 1 - keys)
        leaving = law * by_own.sum(axis=1)
        slopes = law * self.prices - leaving + law @ self.transfers - law @ by_own
        return -np.append(slopes, leaving.sum())


def height(cut: FloatArray, point: FloatArray) -> float:
    """A cut's value at a point."""
    return float(cut[:-1] @ point + cut[-1])
