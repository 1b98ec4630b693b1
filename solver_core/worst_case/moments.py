"""How noisy each share is, and the limits that follow in closed form where none is very noisy.

Column `k` of the fundamental matrix `Z` is the bias of the loss `e_k`. Nothing here needs it exact.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.compiled import kernel

CLEARANCE = 1e-6
"""A trial limit keeps this far from the estimate's law, which is known far more exactly."""
_WIDEST = 1.6
"""Once upper limits are this many times the shares, the closed form is too loose to be of use."""


class Moments(NamedTuple):
    """By state `k`. `noise[i, k]` is the variance of `Z_·k` under row `i`, over `n_i`."""

    noise: FloatArray
    errors: FloatArray
    """The share's standard error, to first order."""
    stays: FloatArray
    """The range of `Z_·k`: the visits that one more entry brings."""
    shares: FloatArray
    """The least and the greatest over `i` of `1{i = k} + Q_i·Z_·k − Z_ik`."""


@kernel
def share_moments(
    starts: IntArray,
    columns: IntArray,
    frequencies: FloatArray,
    totals: FloatArray,
    law: FloatArray,
    inverse: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The fields of `Moments`."""
    size = len(law)
    noise, errors, mean = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    top, bottom, shares = np.empty(size), np.empty(size), np.empty((2, size))
    for k in range(size):
        top[k], bottom[k], shares[0, k], shares[1, k] = -np.inf, np.inf, np.inf, -np.inf
    for i in range(size):
        for entry in range(starts[i], starts[i + 1]):
            q, j = frequencies[entry], columns[entry]
            for k in range(size):
                rise = inverse[j, k] - inverse[i, k]
                mean[k] += q * rise
                noise[i, k] += q * rise * rise
        scale, square = 1 / max(totals[i], 1e-300), law[i] ** 2
        for k in range(size):
            noise[i, k] = (noise[i, k] * (1 + 1e-12) - mean[k] * mean[k]) * scale
            errors[k] += square * noise[i, k]
        mean[i] += 1
        for k in range(size):
            shares[0, k] = mean[k] if mean[k] < shares[0, k] else shares[0, k]
            shares[1, k] = mean[k] if mean[k] > shares[1, k] else shares[1, k]
            mean[k] = 0.0
        for k in range(size):
            top[k] = inverse[i, k] if inverse[i, k] > top[k] else top[k]
            bottom[k] = inverse[i, k] if inverse[i, k] < bottom[k] else bottom[k]
    for k in range(size):
        errors[k], top[k] = math.sqrt(max(errors[k], 1e-300)), max(top[k] - bottom[k], 1e-9)
    return noise, errors, top, shares


@kernel
def closed_form_box(
    noise: FloatArray,
    stays: FloatArray,
    shares: FloatArray,
    totals: FloatArray,
    law: FloatArray,
    budget: float,
) -> tuple[FloatArray, bool]:
    """A box, and whether it is proved. For a chain of the ball whose law is at most `u`,

        |π_k − share_k| ≤ √(2 budget Σ_i u_i² noise_ik) + budget · stay_k · max_i u_i / n_i,

    by `−log(1 − x) − x ≤ x² / 2(1 − x)`. The trial `u` rises until it is above these limits.
    """
    size, usual = len(law), 0.0
    box, trial, variance = np.empty((2, size)), np.empty(size), np.empty(size)
    for i in range(size):
        trial[i], usual = law[i] + CLEARANCE, max(usual, law[i] / totals[i])
    for _ in range(12):
        busiest, proved = 0.0, True
        for k in range(size):
            variance[k], busiest = 0.0, max(busiest, trial[k] / totals[k])
        if not busiest < _WIDEST * usual:
            break
        for i in range(size):
            for k in range(size):
                variance[k] += trial[i] * trial[i] * noise[i, k]
        for k in range(size):
            margin = math.sqrt(2 * budget * variance[k]) + budget * stays[k] * busiest
            margin += 1e-14 * (size + 10) * (1 + stays[k])
            upper = shares[1, k] + margin
            proved = proved and upper < trial[k]
            box[0, k], box[1, k] = max(shares[0, k] - margin, 0.0), min(upper, 1.0)
            trial[k] = max(trial[k], upper + 0.05 * margin + CLEARANCE)
        if proved:
            return box, True
    return box, False
