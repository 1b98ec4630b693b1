"""The best range among a few brands that are all but tied, where shoppers substitute.

Around the range `start`, a change `δ` adds `gains·δ − ½ δᵀ Q δ` to the sales; `choice` explains the
terms. Very few brands are simply tried in every way. With more, a search by swaps finds a good
range, and binary programs prove how much better any other could be.

The proof needs a concave objective, and `Q` is not positive semidefinite. But `x_k² = x_k` for a
range, so adding a diagonal `d` to `Q` and `d / 2` to the linear term changes no range's sales. With
`d` large enough the objective is concave, and then each of its tangents lies above every range. The
program maximises the lowest of the tangents so far, and a tangent is added at each answer, until
none promises more than the best range found.

The tied markets at the end of `benchmarks.small_shops` show each part: without swaps the range is
worse, and without tangents, or without the variables for pairs, the gap is wider.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.limits import Rules
from solver_core.review.shelf import LARGEST_COEFFICIENT
from solver_core.selection.binary_program import BinaryProgram, Requirement

MOST_ENUMERATED = 14
"""Up to so many brands, trying all 2^n ranges is quicker than a program, and as exact."""
_PAIRS_A_BRAND, _MOST_ENTANGLED = 2, 24
"""Switches are *few* if there are at most 2 pairs with switches for each brand. If they are not,
and more than 24 brands are open, further tangents cost much and close little, so a tenth are tried.
"""
_ITERATIONS_A_TANGENT = 100
"""A tangent counts as so many of `max_iterations`, which gives 10 by default. Where these do not
close the gap, a thousand seldom do."""
_SWAPS_WITHOUT_A_GAIN, _SWAPS_AT_REST = 60, 5
"""The search by swaps ends after 60 with no new best, and a brand just moved rests for up to 5."""
_ACCURACY_OF_HIGHS = 1e-4
"""On the scale of `LARGEST_COEFFICIENT`. A smaller gap counts as none."""


@dataclass(frozen=True, eq=False)
class NearTies:
    """The problem on the brands that are not settled, around the range `start`."""

    start: FloatArray
    gains: FloatArray
    by_switches: FloatArray
    by_share: FloatArray
    """Together they are `Q`."""

    def rise(self, ranges: FloatArray) -> FloatArray:
        """How much more than `start` a range sells; or each of several, given as rows."""
        changes = ranges - self.start
        shared = (changes @ (self.by_switches + self.by_share) * changes).sum(axis=-1)
        return np.asarray(changes @ self.gains - shared / 2)

    def by_enumeration(self, rules: Rules) -> FloatArray:
        """The best of all ranges that meet the rules. `start` is known to meet them."""
        flips = np.arange(2**rules.size)[:, None] >> np.arange(rules.size) & 1
        ranges = np.abs(self.start - flips)
        allowed = np.asarray((rules.matrix @ ranges.T <= rules.room[:, None]).all(axis=0))
        allowed[0] = True
        return np.asarray(ranges[allowed][np.argmax(self.rise(ranges[allowed]))])

    def by_swaps(self) -> FloatArray:
        """Tabu search: make the best swap again and again, even at a loss.

        The brands just moved rest for a while, so that the search does not step straight back.
        """
        whole, best = self.by_switches + self.by_share, self.start
        point, gains, resting = best.copy(), self.gains.copy(), np.zeros(len(best))
        step, found, ahead = 0, 0, 0.0
        while (step := step + 1) - found <= _SWAPS_WITHOUT_A_GAIN:
            inside = np.flatnonzero((point == 1) & (resting < step))
            outside = np.flatnonzero((point == 0) & (resting < step))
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
        smooth = self.by_share if few else whole
        pairs = np.argwhere(np.triu(self.by_switches * few))
        raised, linear = _semidefinite_diagonal(smooth) / 2, self.gains + whole @ self.start
        offset = float(self.rise(0 * linear))
        unit = float(self.gains.max()) / LARGEST_COEFFICIENT or 1.0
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
