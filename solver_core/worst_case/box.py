"""Limits on each state's long-run share, which make the relaxation tight.

Take a *centre* `(h, λ)` whose bound exceeds the incumbent by `gap`. Add to `h` a multiple of column
`k` of the fundamental matrix. All chords keep their slope but that of state `k`, which tilts, so a
chain whose `π_k` lies far on the low side of that chord is proved not to beat the incumbent. With
the loss and `h` at zero and `gap = λ · budget`, the same argument covers the whole ball.

Every shift gives a valid limit. Its size, and the part that levels the second-order terms, are
improved from one pass to the next, and cannot make a limit wrong.
"""

from typing import NamedTuple

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.worst_case.chords import rounding_allowance
from solver_core.worst_case.moments import Moments, share_moments
from solver_core.worst_case.relaxation import Dual, Relaxation, whole_box
from solver_core.worst_case.shifts import read_limits
from solver_core.worst_case.steering import (
    Steering,
    aim,
    guess_box,
    learn,
    revise_trial,
    shift_sizes,
)

_BLOCK = 64
"""Limits that are sought together. Their arrays should stay in the processor's cache."""
_TRIAL_PASSES = 6
"""A trial box not proved by then is given up. Too few show in `benchmarks.real_proofs`."""


class _Centre(NamedTuple):
    """The limits found around it hold for chains whose gain on `loss` is at least `floor`."""

    loss: FloatArray
    floor: float
    bias: FloatArray
    price: float
    moments: Moments


class ShareLimits:
    """Finds boxes. A limit is known by its place in a flattened box: lower ones, then upper."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._ball: _Centre | None = None
        self._learnt: tuple[FloatArray, FloatArray] | None = None
        """The stretch and the bends of `steering`."""

    def first_box(self, law: FloatArray) -> FloatArray | None:
        """A box that holds over the whole ball, for counts with one closed class and this `law`.

        It is guessed, and then proved. The limits found on a trial box hold for the chains whose
        laws lie in it. If they all lie strictly inside it, those chains are an open as well as a
        closed part of the ball. The ball is connected, and they include the estimate, so they
        are all of it. Where traps keep widening the trial, there is no answer.
        """
        relaxation, size = self._relaxation, len(law)
        counts, budget, zero = relaxation.counts, relaxation.budget, np.zeros(size)
        moments = share_moments(counts.arrays, law, relaxation.invert_estimate(law))
        ball = self._ball = _Centre(zero, 0.0, zero, 1 / counts.total, moments)
        trial = guess_box(counts.arrays, moments, budget)
        whole = whole_box(size)
        box, failures = whole.copy(), np.zeros(2 * size, np.int64)
        (batch,), left = (trial != whole).ravel().nonzero(), _TRIAL_PASSES * 2 * size + 200
        while left > 0 and not relaxation.expired():
            left -= max(len(batch), 8)
            found = self._seek(ball, trial, batch)
            box.flat[batch] = found[0]
            if revise_trial(trial, law, batch, found, failures):
                box = whole.copy()  # what was proved on a narrower trial no longer counts
            inside = np.concatenate([box[0] > trial[0], box[1] < trial[1]])
            unproved = ~inside & (trial != whole).ravel()
            if not unproved.any():
                return box.clip(0.0, 1.0)
            failing = unproved & (failures > 0)  # these are few, and may yet widen the trial
            (batch,) = (failing if failing.any() else unproved).nonzero()
        return None

    def tighten(
        self, loss: FloatArray, floor: float, box: FloatArray, dual: Dual, share: float = 1.0
    ) -> FloatArray:
        """Shrink the box, in one pass, to the chains whose gain is at least `floor`.

        Only as many states are taken as should remove this `share` of the chords' error.
        """
        relaxation, size = self._relaxation, len(loss)
        chord_errors = relaxation.chord_errors(loss, box, dual)
        reach = max(dual.bound - floor, 0.0) / dual.price
        if reach < relaxation.budget or self._ball is None:
            law = np.clip(dual.law, box[0], box[1])
            moments = share_moments(relaxation.counts.arrays, law, relaxation.invert(law))
            centre = _Centre(loss, floor, dual.bias, dual.price, moments)
        else:
            centre, reach = self._ball, relaxation.budget
        states = np.argsort(chord_errors, kind="stable")
        removable = 1 - reach / relaxation.budget
        if removable > max(share, 0.7):
            spared = (1 - share / removable) * chord_errors.sum()
            states = states[np.cumsum(chord_errors[states]) >= spared]
        states = states[box[1, states] - box[0, states] > 1e-9]
        batch = np.concatenate([states, states + size])
        found = box.copy()
        found.flat[batch] = self._seek(centre, box, batch)[0]
        lower = np.clip(found[0], box[0], box[1])
        return np.array([lower, np.clip(found[1], lower, box[1])])

    def _seek(self, centre: _Centre, box: FloatArray, batch: IntArray) -> FloatArray:
        """One pass: the proved and the likely value of each limit in `batch`."""
        relaxation, (loss, floor, bias, price, moments) = self._relaxation, centre
        size, worth = len(loss), price * relaxation.budget
        if self._learnt is None:
            bends = moments.noise.T * ((box[0] + box[1]) / 2)
            stretch = np.repeat([[1.0], [0.0]], 2 * size, axis=1)
            self._learnt = stretch, np.ascontiguousarray(np.vstack([bends, bends]))
        gap = max(relaxation.evaluate(loss, box, bias, price)[0] - floor, 1e-9 * worth)
        chords, constant = relaxation.chords, worth - floor + rounding_allowance(loss, bias, worth)
        sizes = shift_sizes(relaxation.counts.row_totals, chords, moments, gap)
        steering = Steering(gap, sizes, *self._learnt)
        found = np.empty((2, len(batch)))
        for first in range(0, len(batch), _BLOCK):
            if first > 0 and relaxation.expired():
                found[:, first:] = np.where(batch[first:] < size, -np.inf, np.inf)
                break
            block = batch[first : first + _BLOCK]
            slopes, laws = aim(block, steering, chords, moments)
            shifted = relaxation.shifted(moments.inverse, slopes, gap / 8)
            found[:, first : first + _BLOCK] = read_limits(chords, shifted, laws, block, constant)
            learn(block, steering, chords, shifted, laws, moments.stays)
        return found
