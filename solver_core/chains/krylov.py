"""The stationary law and the Poisson equation of a large chain, with no d × d array.

Both are solved on the jump chain `J`, which skips repeats, so that a state that is almost never
left does no harm. A chain that mixes fast needs a few dozen products with `J`. One that mixes
slowly has narrow cuts, so its sparse LU factors are small, and they precondition the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.compiled import kernel

Operator: TypeAlias = Callable[[FloatArray], FloatArray]

_TOLERANCE = 1e-11
_ACCEPTABLE = 1e-8
_PLAIN_STEPS = 150
_PRECONDITIONED_STEPS = 60
_STALE_STEPS = 6


@dataclass(frozen=True, eq=False)
class KrylovSolution:
    """`accurate` is false when the iterations ran out before the residuals were small."""

    distribution: FloatArray
    bias: FloatArray
    accurate: bool


class KrylovSolver:
    """Solves a run of similar chains, each from the last one's answer and factors."""

    def __init__(self, size: int, may_factorise: bool) -> None:
        self._may_factorise = may_factorise
        self._factors: _Factors | None = None
        self._visits = np.full(size, 1 / size)
        self._bias = np.zeros(size)

    def solve(self, chain: Chain, loss: FloatArray) -> KrylovSolution:
        """Solve for a chain with one closed class."""
        jumps = _JumpChain(chain)
        steps = _PLAIN_STEPS if self._factors is None else _STALE_STEPS
        solution = self._attempt(jumps, loss, steps)
        for _ in range(2 if self._may_factorise else 0):  # the second time with a better pin
            if solution.accurate:
                break
            self._factors = _Factors(jumps, int(np.argmax(self._visits)))
            solution = self._attempt(jumps, loss, _PRECONDITIONED_STEPS)
        return solution

    def _attempt(self, jumps: "_JumpChain", loss: FloatArray, steps: int) -> KrylovSolution:
        """Solve with `I − J + 1 e_pinᵀ` for the bias, and with its transpose for the visits."""
        factors = self._factors
        pin = int(np.argmax(self._visits)) if factors is None else factors.pin
        unit = np.zeros(len(loss))
        unit[pin] = 1.0

        def transposed(visits: FloatArray) -> FloatArray:
            result = jumps.net_outflow(visits)
            result[pin] += visits.sum()
            return result

        visits, law_found = _solve(
            transposed, unit, self._visits, factors and factors.solve_transposed, steps
        )
        visits = np.maximum(visits, 0)
        if np.isfinite(visits).all() and visits.any():
            self._visits = visits / visits.sum()
        distribution = self._visits / jumps.leaving
        distribution /= distribution.sum()
        if not law_found:
            return KrylovSolution(distribution, self._bias, accurate=False)

        excess = loss - loss[np.argmax(distribution)]
        bias, bias_found = _solve(
            lambda bias: jumps.expected_drop(bias) + bias[pin],
            (excess - distribution @ excess) / jumps.leaving,
            self._bias - self._bias[pin],
            factors and factors.solve,
            steps,
        )
        if bias_found:
            self._bias = bias
        return KrylovSolution(distribution, self._bias, bias_found)


def _solve(
    operator: Operator, right: FloatArray, guess: FloatArray, inverse: Operator | None, steps: int
) -> tuple[FloatArray, bool]:
    """BiCGSTAB on the correction to `guess`; the verdict rests on the true residual."""
    size = len(right)
    if not right.any():
        return right, True
    matrix = linalg.LinearOperator((size, size), operator, dtype=np.float64)
    helper = linalg.LinearOperator((size, size), inverse, dtype=np.float64) if inverse else None
    # The law's right side is a unit vector; its residual is measured against the law itself.
    scale = min(_norm(right), _norm(guess)) if right.sum() == right.max() == 1 else _norm(right)
    scale = scale or 1.0
    with np.errstate(all="ignore"):
        residual = right - operator(guess)
        if not _norm(residual) <= 10 * _norm(right):
            guess, residual = np.zeros(size), right
        for _ in range(3):  # a breakdown is mended by starting again from where it stopped
            length = _norm(residual)
            if length <= _TOLERANCE * scale:
                break
            step, code = linalg.bicgstab(
                matrix, residual / length, rtol=_TOLERANCE * scale / length, maxiter=steps, M=helper
            )
            candidate = guess + length * step
            remainder = right - operator(candidate)
            if not _norm(remainder) < length:
                break
            guess, residual = candidate, remainder
            if code >= 0:
                break
    return guess, _norm(residual) <= _ACCEPTABLE * scale + 1e-14 * _norm(guess)


def _norm(vector: FloatArray) -> float:
    return float(np.linalg.norm(vector))


class _JumpChain:
    """`J`, and `leaving`, the probability of moving to another state."""

    def __init__(self, chain: Chain) -> None:
        values, self._spill, self.leaving = _skip_repeats(
            chain.starts, chain.columns, chain.values, chain.spill, chain.target
        )
        self.chain = Chain(chain.starts, chain.columns, values, self._spill, chain.target)

    def expected_drop(self, bias: FloatArray) -> FloatArray:
        """`(I − J) bias`."""
        chain = self.chain
        observed = _expected_drop(chain.starts, chain.columns, chain.values, bias)
        result: FloatArray = observed + self._spill * (bias - bias[chain.target])
        return result

    def net_outflow(self, visits: FloatArray) -> FloatArray:
        """`visits (I − J)`."""
        chain = self.chain
        result = _net_outflow(chain.starts, chain.columns, chain.values, visits)
        spilt = visits * self._spill
        result += spilt
        result[chain.target] -= spilt.sum()
        return result


class _Factors:
    """Approximate inverses, from bounded-fill LU factors of `I − J + e_pin e_pinᵀ`."""

    def __init__(self, jumps: _JumpChain, pin: int) -> None:
        self.pin = pin
        size = jumps.chain.size
        diagonal = np.full(size, 1 + 1e-15)
        diagonal[pin] += 1
        matrix = sparse.csc_array(sparse.diags_array(diagonal) - jumps.chain.to_sparse())
        try:
            self._lu = _factorise(matrix)
        except RuntimeError:  # a pivot cancelled: some group is left too rarely for LU
            self._lu = _factorise(sparse.csc_array(matrix + 1e-9 * sparse.eye_array(size)))
        unit = np.zeros(size)
        unit[pin] = 1.0
        visits = self._lu.solve(unit, "T")
        self._visits = visits / visits.sum()

    def solve(self, right: FloatArray) -> FloatArray:
        """Invert `I − J + 1 e_pinᵀ`."""
        level = self._visits @ right
        bias: FloatArray = self._lu.solve(right - level)
        bias += level - bias[self.pin]
        return bias

    def solve_transposed(self, right: FloatArray) -> FloatArray:
        """Invert its transpose."""
        total = right.sum()
        balanced = right.copy()
        balanced[self.pin] -= total
        visits: FloatArray = self._lu.solve(balanced, "T")
        visits += (total - visits.sum()) * self._visits
        return visits


def _factorise(matrix: "sparse.csc_array[np.float64]") -> "linalg.SuperLU[np.float64]":
    return linalg.spilu(matrix, drop_tol=1e-12, fill_factor=15, diag_pivot_thresh=0.0)


@kernel
def _skip_repeats(
    starts: IntArray, columns: IntArray, values: FloatArray, spill: FloatArray, target: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    jumps, spilt, leaving = values.copy(), spill.copy(), np.empty(len(spill))
    spilt[target] = 0.0
    for row in range(len(spill)):
        total = spilt[row]
        for entry in range(starts[row], starts[row + 1]):
            if columns[entry] == row:
                jumps[entry] = 0.0
            total += jumps[entry]
        leaving[row] = max(total, 1e-200)
        spilt[row] /= leaving[row]
        for entry in range(starts[row], starts[row + 1]):
            jumps[entry] /= leaving[row]
    return jumps, spilt, leaving


@kernel
def _expected_drop(
    starts: IntArray, columns: IntArray, values: FloatArray, bias: FloatArray
) -> FloatArray:
    result = np.empty(len(bias))
    for row in range(len(bias)):
        total, here = 0.0, bias[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[entry] * (here - bias[np.uint64(columns[entry])])
        result[row] = total
    return result


@kernel
def _net_outflow(
    starts: IntArray, columns: IntArray, values: FloatArray, visits: FloatArray
) -> FloatArray:
    result = np.zeros(len(visits))
    for row in range(len(visits)):
        total, here = 0.0, visits[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            flow = here * values[entry]
            result[np.uint64(columns[entry])] -= flow
            total += flow
        result[row] += total
    return result
