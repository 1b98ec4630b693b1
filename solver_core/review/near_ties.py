"""The best range among a few brands that are all but tied, where shoppers substitute.

Around a range `x`, changing it by `δ` adds `gains·δ − ½ δᵀ Q δ`. Very few brands are tried in every
way. With more, swaps find a good range and integer programs bound the rest: `Q + diag(d)` is made
positive semidefinite, so that a tangent, raised by `d / 2` for each brand that changes, lies above
every range. Tangents are added until none promises more.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.limits import Rules
from solver_core.review.shelf import LARGEST_COEFFICIENT
from solver_core.selection.binary_program import BinaryProgram, Requirement

MOST_ENUMERATED = 14
_PAIRS_A_BRAND, _MOST_ENTANGLED = 2, 24
"""With more pairs that have switches, and more brands, more tangents cost much for little."""
_ITERATIONS_A_TANGENT = 100
"""So 10 tangents by default. Where they do not close the gap, a thousand seldom do."""
_SWAPS_WITHOUT_A_GAIN, _SWAPS_AT_REST = 60, 5
_ACCURACY_OF_HIGHS = 1e-4


@dataclass(frozen=True, eq=False)
class NearTies:
    """The problem on the brands that are not settled, around the range `start`."""

    start: FloatArray
    gains: FloatArray
    by_switches: FloatArray
    by_share: FloatArray
    """Together they are `Q`."""

    def rise(self, ranges: FloatArray) -> FloatArray:
        changes = ranges - self.start
        shared = (changes @ (self.by_switches + self.by_share) * changes).sum(axis=-1)
        return np.asarray(changes @ self.gains - shared / 2)

    def by_enumeration(self, rules: Rules) -> FloatArray:
        flips = np.arange(2**rules.size)[:, None] >> np.arange(rules.size) & 1
        ranges = np.abs(self.start - flips)
        allowed = np.asarray((rules.matrix @ ranges.T <= rules.room[:, None]).all(axis=0))
        allowed[0] = True
        return np.asarray(ranges[allowed][np.argmax(self.rise(ranges[allowed]))])

    def by_swaps(self) -> FloatArray:
        """Make the best swap again and again, even at a loss, but rest the brands just moved."""
        whole, best = self.by_switches + self.by_share, self.start
        point, gains, resting = best.copy(), self.gains.copy(), np.zeros(len(best))
        step, found, ahead = 0, 0, 0.0
        while (step := step + 1) - found <= _SWAPS_WITHOUT_A_GAIN:
            inside, outside = (
                np.flatnonzero((point == side) & (resting < step)) for side in (1, 0)
            )
            if not (len(inside) and len(outside)):
                continue
            rises = gains[outside] - gains[inside, None] + whole[np.ix_(inside, outside)]
            row, column = np.unravel_index(np.argmax(rises), rises.shape)
            swapped = [inside[row], outside[column]]
            point[swapped], resting[swapped] = [0, 1], step + 1 + step % _SWAPS_AT_REST
            gains += whole[swapped[0]] - whole[swapped[1]]
            if (ahead := ahead + rises[row, column]) > 1e-12 * self.gains.max():
                best, found, ahead = point.copy(), step, 0.0
        return best

    def by_tangents(
        self, rules: Rules, best: FloatArray, enough: float, control: Control
    ) -> tuple[FloatArray, float]:
        """A range at least as good as `best`, and how much more any can sell; 0 if under `enough`.

        The variables are the brands, the smooth part's value, and one for each pair with switches.
        Overlaps by share are nearly semidefinite as they are. A few pairs with switches would spoil
        that, so each gets a variable of its own, which is 1 where both brands are in the range.
        """
        size, whole = rules.size, self.by_switches + self.by_share
        few = np.count_nonzero(self.by_switches) <= 2 * _PAIRS_A_BRAND * size
        smooth, pairs = (
            (self.by_share, np.argwhere(np.triu(self.by_switches)))
            if few
            else (whole, np.zeros((0, 2), int))
        )
        raised, linear = _semidefinite_diagonal(smooth) / 2, self.gains + whole @ self.start
        offset, unit = (
            float(self.rise(0 * linear)),
            float(self.gains.max()) / LARGEST_COEFFICIENT or 1.0,
        )
        objective = np.concatenate([-linear / unit, [1], whole[tuple(pairs.T)] / unit])
        own = -np.eye(len(pairs), len(objective), size + 1)
        both = own.copy()
        np.put_along_axis(both, pairs, 1.0, axis=1)
        rows, limits = [*own, *both], [0.0] * len(pairs) + [1.0] * len(pairs)

        program = BinaryProgram(rules, control.seconds_left)
        point, gap = best, np.inf
        tangents = control.settings.max_iterations // _ITERATIONS_A_TANGENT
        for _ in range(1 + tangents // (1 if few or size <= _MOST_ENTANGLED else 10)):
            slopes = smooth @ point - raised * (1 - 2 * point)
            rows.append(np.concatenate([slopes / unit, [-1], np.zeros(len(pairs))]))
            limits.append(float(slopes @ point - point @ smooth @ point / 2) / unit)
            model = Requirement(np.array(rows), np.array(limits))
            found = program.minimise(objective, control.expired, model=model)
            if found.selection is not None:
                point = found.selection
                best = point if self.rise(point) > self.rise(best) else best
            gap = min(gap, offset - found.floor * unit - float(self.rise(best)))
            if gap <= max(enough, _ACCURACY_OF_HIGHS * unit):
                return best, 0.0
            if control.expired() or not found.finished:
                break
        return best, gap


def _semidefinite_diagonal(table: FloatArray) -> FloatArray:
    """A small `d` that makes `table + diag(d)` positive semidefinite."""
    scales = np.sqrt(table.max(axis=1)) + 1e-9 * np.sqrt(table.max()) + 1e-100
    return np.asarray(-np.linalg.eigvalsh(table / np.outer(scales, scales))[0] * scales**2)
