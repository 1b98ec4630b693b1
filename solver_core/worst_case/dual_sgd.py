"""The paper's own direction finding (Algorithm 2): projected gradient steps on the dual.

With `C_ij = π_i h_j`, it minimises `Σ_i η_i − λ(η)` over a box, where

    λ(η) = exp(Σ_ij α_i Q_ij log((η_i − C_ij) / α_i) − r),    S_ij = λ α_i Q_ij / (η_i − C_ij).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.compiled import kernel
from solver_core.errors import InputError

_MOST_STATES = 2000
"""Every step passes over a full matrix."""
_PERTURBATION = 1e-7
"""The share of each row spread over all states: as small as the default tolerance."""
_ENTRIES_BETWEEN_CHECKS = 5_000_000
"""Of the clock: some hundredths of a second."""


class _Problem(NamedTuple):
    """`C`, `Q`, `α` and `r`, and the box on `η`."""

    gradient: FloatArray
    estimate: FloatArray
    shares: FloatArray
    radius: float
    lower: FloatArray
    upper: FloatArray


class DualGradientOracle:
    """Approximate, and always feasible. It comes closer to the exact answer as `steps` grows."""

    def __init__(self, counts: Counts, expired: Callable[[], bool], steps: int = 1000) -> None:
        if counts.size > _MOST_STATES:
            raise InputError(
                f'The oracle "dual_sgd" works on dense matrices of up to {_MOST_STATES:,} states; '
                'use "newton".',
                "oracle",
            )
        self._counts = counts
        self._expired = expired
        self._steps = steps
        estimate = Chain.estimate(counts).to_sparse().toarray()
        # The algorithm needs positive counts, so the paper perturbs the zeros.
        self._estimate = (1 - _PERTURBATION) * estimate + _PERTURBATION / counts.size
        self._shares = np.maximum(counts.row_totals / counts.total, 1e-100)

    def __call__(self, weights: FloatArray, bias: FloatArray, budget: float) -> Chain:
        estimate, shares, radius = self._estimate, self._shares, budget / self._counts.total
        gradient = np.outer(weights, bias - bias.max())
        mean = (estimate * gradient).sum(axis=1)
        variance = (estimate * (gradient - mean[:, None]) ** 2).sum(axis=1)
        if radius < 1e-100 or not variance.any():
            return Chain.estimate(self._counts)

        lower = gradient.max(axis=1)
        reach = len(bias) * gradient.max() - math.exp(-radius) * mean.sum()
        upper = reach / -math.expm1(-radius) - (lower.sum() - lower)
        price = math.sqrt((variance / shares).sum() / (2 * radius))  # exact as r → 0
        lower += 1e-3 * _PERTURBATION * price * shares / len(bias)  # off the singularity
        upper = np.maximum(upper, lower)
        dual = np.clip(mean + price * shares, lower + 1e-3 * price * shares, upper)
        step = price * float(np.median(shares)) / math.sqrt(self._steps)  # K / √N

        problem = _Problem(gradient, estimate, shares, radius, lower, upper)
        batch = max(1, _ENTRIES_BETWEEN_CHECKS // estimate.size)
        for done in range(0, self._steps, batch):
            _descend(dual, problem, step, min(batch, self._steps - done))
            if self._expired():
                break
        return self._repair(_primal(dual, problem), bias, budget)

    def _repair(self, primal: FloatArray, bias: FloatArray, budget: float) -> Chain:
        """Make the rows sum to one, then move towards the estimate until the budget holds."""
        counts = self._counts
        target = int(np.argmax(bias))
        values = np.maximum(primal[counts.rows, counts.columns], 1e-100 * counts.frequencies)
        observed = np.bincount(counts.rows, values, counts.size)
        values /= np.maximum(observed, 1)[counts.rows]
        spill = np.maximum(1 - observed, 0)

        def blend(share: float) -> FloatArray:
            return share * values + (1 - share) * counts.frequencies

        def affordable(share: float) -> bool:
            terms = rel_entr(counts.frequencies, blend(share))
            return bool(terms @ counts.row_totals[counts.rows] <= budget)

        low, high = (1.0, 1.0) if affordable(1.0) else (0.0, 1.0)
        while high - low > 1e-9:
            middle = (low + high) / 2
            low, high = (middle, high) if affordable(middle) else (low, middle)
        return Chain(counts.starts, counts.columns, blend(low), low * spill, target)


@kernel
def _primal(dual: FloatArray, problem: _Problem) -> FloatArray:
    gradient, estimate, shares, radius, _, _ = problem
    size = len(dual)
    primal = np.empty((size, size))
    log_price = -radius
    for i in range(size):
        for j in range(size):
            room = max((dual[i] - gradient[i, j]) / shares[i], 1e-150)
            log_price += shares[i] * estimate[i, j] * math.log(room)
            primal[i, j] = estimate[i, j] / room
    price = math.exp(log_price)
    for i in range(size):
        for j in range(size):
            primal[i, j] *= price
    return primal


@kernel
def _descend(dual: FloatArray, problem: _Problem, step: float, steps: int) -> None:
    """`∂/∂η_i = 1 − Σ_j S_ij`, which is unbounded at the box's lower face and is cut at −1."""
    for _ in range(steps):
        primal = _primal(dual, problem)
        for i in range(len(dual)):
            slope = 1.0
            for j in range(len(dual)):
                slope -= primal[i, j]
            dual[i] = min(
                max(dual[i] - step * max(slope, -1.0), problem.lower[i]), problem.upper[i]
            )
