"""Guesses that steer the search for limits on the shares. None of them can make a limit wrong.

Limit `k` is the lower one of state `k`, and limit `size + k` its upper one. Its shift of the bias
is `λ Z (± θ e_k + θ² b)`, with `Z` the fundamental matrix, `θ` its *size*, and `b` its row of
*bends*: the slopes of the second-order terms, which that part of the shift levels.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import CountArrays
from solver_core.compiled import kernel
from solver_core.worst_case.moments import Moments
from solver_core.worst_case.rows import Chords, Shifted

CLEARANCE = 1e-6
"""A trial limit keeps this far from the estimate's law, which is known far more exactly."""
_PATIENCE = 4
"""After this many failures on one trial limit, it is widened even if a better shift might do."""


class Steering(NamedTuple):
    """How to shift the bias for each limit. `learn` improves the last two from pass to pass."""

    gap: float
    """What the divergence of the chains in question may cost."""
    sizes: FloatArray
    """The usual `θ`, and the largest."""
    stretch: FloatArray
    """The `θ` to take over the usual one, and the last move in the logarithm of that."""
    bends: FloatArray


@kernel
def guess_box(counts: CountArrays, moments: Moments, budget: float) -> FloatArray:
    """A box that is likely to hold over the ball, with a little to spare.

    A share rises by its normal margin, by entries along transitions never observed, and more
    steeply where its own few exits can be cut.
    """
    (_, _, _, totals, exits, _), (law, _, _, errors, stays) = counts, moments
    box, entries = np.empty((2, len(law))), 0.0
    for k in range(len(law)):
        entries = max(entries, budget * law[k] / totals[k])
    for k in range(len(law)):
        margin = math.sqrt(2 * budget) * errors[k]
        relative, leaving = margin / max(law[k], 1e-300), exits[k] / totals[k]
        closing = 2 * budget * leaving * (1 - leaving) / totals[k] * stays[k] ** 2
        rise = margin * (1 + 0.6 * min(relative, 1.0)) + 1.8 * entries * stays[k]
        box[1, k] = min(law[k] + 1.2 * rise * (1 + 0.4 * closing) + CLEARANCE, 1.0)
        kept = math.exp(-1.2 * relative * (1 + 0.6 * relative)) if relative < 1 else 0.0
        box[0, k] = max(law[k] * kept - CLEARANCE, 0.0)
    return box


@kernel
def revise_trial(
    trial: FloatArray, law: FloatArray, limits: IntArray, found: FloatArray, failures: IntArray
) -> bool:
    """Draw in the trial limits that were beaten easily, and widen those that look too narrow.

    `found` holds the proved and the likely value of each of `limits`. A limit that is drawn in
    stays strictly outside its proved value. Return whether any was widened.
    """
    widened = False
    for k in range(len(limits)):
        limit = limits[k]
        end, state = divmod(limit, len(law))
        sign = 2 * end - 1
        allowed = sign * (trial[end, state] - law[state])
        proved, likely = sign * (found[0, k] - law[state]), sign * (found[1, k] - law[state])
        failures[limit] = 0 if proved < allowed else failures[limit] + 1
        wanted = likely if failures[limit] < _PATIENCE else proved
        settled = proved - likely < 0.1 * allowed or failures[limit] >= _PATIENCE
        if 1.12 * max(proved, 0.0) + CLEARANCE < allowed:
            trial[end, state] = law[state] + sign * (1.12 * max(proved, 0.0) + CLEARANCE)
        elif failures[limit] > 0 and settled and 1.05 * wanted > allowed:
            wider = law[state] + sign * 1.2 * min(wanted, 2 * allowed)
            trial[end, state], widened = min(max(wider, 0.0), 1.0), True
    return widened


@kernel
def shift_sizes(totals: FloatArray, chords: Chords, moments: Moments, gap: float) -> FloatArray:
    """The usual and the largest size of each shift, for chains whose divergence costs `gap`.

    Once a shift lifts some bias by a row's *room*, that row spills, at a cost that climbs
    steeply. So the lift is held to what a third of the gap buys.
    """
    (box, bias, price), (law, inverse, _, errors, stays) = chords[:3], moments
    size, reach = len(law), gap / price
    top, mean, busiest = -np.inf, 0.0, 1e-300
    for i in range(size):
        top, mean = max(top, bias[i] / price), mean + law[i] * bias[i] / price
        if totals[i] > 0:
            busiest = max(busiest, law[i] / totals[i])
    lift = np.inf
    for _ in range(12):  # Newton, from above, on a convex and piecewise linear cost
        spent, weight = reach / 3, 1e-300
        for i in range(size):
            room = totals[i] / max(box[1, i], 1e-300)
            if room <= lift:
                place = (law[i] - box[0, i]) / max(box[1, i] - box[0, i], 1e-300)
                share = min(max(place, 0.02), 1.0) * box[1, i]
                spent, weight = spent + share * room, weight + share
        lift, before = spent / weight, lift
        if lift > 0.99 * before:
            break
    sizes = np.empty((2, 2 * size))
    for k in range(size):
        normal = math.sqrt(2 * reach) / errors[k]
        depth = max(stays[k] - inverse[k, k] + law[k], 1e-9)
        sizes[1, k] = min(3 / (stays[k] * busiest), lift / depth)
        sizes[1, size + k] = (max(mean + lift, top + 0.3 * lift) - bias[k] / price) / stays[k]
        sizes[0, k] = min(normal, sizes[1, k])
        sizes[0, size + k] = 1 / (1 / normal + 0.5 / sizes[1, size + k])
    return sizes


@kernel
def aim(
    limits: IntArray, steering: Steering, chords: Chords, moments: Moments
) -> tuple[FloatArray, FloatArray]:
    """What `Z` is applied to, a column for each limit, and the law at which each should peak.

    In that law the share is pushed to its limit by more entries, which the states after it feel.
    """
    _, sizes, stretch, bends = steering
    box, price, law, inverse = chords.box, chords.price, moments.law, moments.inverse
    size, count = len(law), len(limits)
    slopes, laws = np.empty((count, size)), np.empty((size, count))
    for k in range(count):
        limit = limits[k]
        end, state = divmod(limit, size)
        theta = min(sizes[0, limit] * stretch[0, limit], sizes[1, limit])
        for i in range(size):
            slopes[k, i] = price * theta * theta * bends[limit, i]
        slopes[k, state] = (2 * end - 1) * price * theta
        entries = (box[end, state] - law[state]) / max(inverse[state, state] - law[state], 1e-9)
        for i in range(size):
            share = law[i] + entries * (inverse[state, i] - law[i])
            laws[i, k] = min(max(share, box[0, i]), box[1, i])
    return slopes, laws


@kernel
def learn(
    limits: IntArray,
    steering: Steering,
    chords: Chords,
    shifted: Shifted,
    laws: FloatArray,
    stays: FloatArray,
) -> None:
    """Improve the `bends` and the `stretch` of these limits.

    A shift is of the best size when its rows' divergence costs `gap`. A row that it diverts is
    left sooner than `Z` knows, so that row's step is damped by its stay.
    """
    gap, sizes, stretch, bends = steering
    box, price, changes, peaks = chords.box, chords.price, shifted.changes, shifted.peaks
    size, count = laws.shape
    bend, cost, per_height = np.zeros(count), np.zeros(count), np.empty(count)
    slopes, steps = np.empty((size, count)), np.empty((size, count))
    for k in range(count):
        per_height[k] = 1 / max(peaks[2, k], 1e-300)
    for i in range(size):
        scale, lower, stay = 1 / max(box[1, i] - box[0, i], 1e-300), box[0, i], stays[i]
        for k in range(count):
            slopes[i, k] = (changes[1, 1, i, k] - changes[1, 0, i, k]) * scale
            bend[k] += changes[1, 0, i, k] + (laws[i, k] - lower) * slopes[i, k]
        for k in range(count):
            steep = (changes[2, 1, i, k] - changes[2, 0, i, k]) * scale
            cost[k] += changes[2, 0, i, k] + (laws[i, k] - lower) * steep
            steps[i, k] = steep
        for k in range(count):
            steps[i, k] = 1 / (1 + stay * abs(slopes[i, k] + steps[i, k]) * per_height[k])
    for k in range(count):
        limit = limits[k]
        theta = min(sizes[0, limit] * stretch[0, limit], sizes[1, limit])
        scale, move, last = 1 / (price * theta * theta), 0.7, stretch[1, limit]
        for i in range(size):
            moved = bends[limit, i] + steps[i, k] * (scale * slopes[i, k] - bends[limit, i])
            bends[limit, i] = moved if abs(moved) < np.inf else 0.0
        if cost[k] > 0 and bend[k] > 0:
            move = min(max(math.log(gap / cost[k]) / (1 + cost[k] / bend[k]), -2.0), 0.7)
        if last != 0 and move > 0:
            move = min(move, abs(last) / 3 if last < 0 else last + 0.15)
        elif last > 0:
            move = max(move, -last - 0.05)
        stretch[0, limit] = min(max(math.exp(move) * theta / sizes[0, limit], 1e-3), 1e3)
        stretch[1, limit] = move
