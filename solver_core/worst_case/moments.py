"""How noisy each share is. This steers the search for limits, and can make none of them wrong.

Column `k` of the fundamental matrix `Z` is the bias of the loss `e_k`, so to first order the share
of `k` has the variance `Σ_i π_i² Var_{Q_i}(Z_·k) / n_i`.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import CountArrays
from solver_core.compiled import kernel


class Moments(NamedTuple):
    """Of the chain with this `law`, by state `k`."""

    law: FloatArray
    inverse: FloatArray
    """`Z`."""
    noise: FloatArray
    """`noise[i, k]` is the variance of `Z_·k` under row `i`, over `n_i`."""
    errors: FloatArray
    """The share's standard error, to first order."""
    stays: FloatArray
    """The range of `Z_·k`: the visits that one more entry brings."""


def share_moments(counts: CountArrays, law: FloatArray, inverse: FloatArray) -> Moments:
    """For a chain with this law and fundamental matrix."""
    return Moments(law, inverse, *_sum_up(counts, law, inverse))


@kernel
def _sum_up(
    counts: CountArrays, law: FloatArray, inverse: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    starts, columns, _, totals, _, frequencies = counts
    size = len(law)
    noise, errors, mean = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    top, bottom = np.empty(size), np.empty(size)
    for k in range(size):
        top[k], bottom[k] = -np.inf, np.inf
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
            mean[k] = 0.0
        for k in range(size):
            top[k] = inverse[i, k] if inverse[i, k] > top[k] else top[k]
            bottom[k] = inverse[i, k] if inverse[i, k] < bottom[k] else bottom[k]
    for k in range(size):
        errors[k], top[k] = math.sqrt(max(errors[k], 1e-300)), max(top[k] - bottom[k], 1e-9)
    return noise, errors, top
