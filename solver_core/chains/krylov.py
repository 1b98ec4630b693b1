"""The stationary law and the Poisson equation of a large chain, with no d × d array.

Both are solved on the jump chain `J`, which skips repeats, so that a state that is almost never
left does no harm. A chain that mixes fast needs a few dozen sweeps over `J`. One that is slow
because it is long and thin, like a ring, has small sparse LU factors, which precondition the
iteration. One made of loosely joined clusters has large factors, and gets more iterations instead.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain, ChainArrays
from solver_core.chains.sweeps import System, Triangle, swept_bicgstab, triangles
from solver_core.compiled import kernel

Operator: TypeAlias = Callable[[FloatArray], FloatArray]
Iteration: TypeAlias = Callable[[FloatArray, float, int], tuple[FloatArray, int]]
"""From a right side, a tolerance and a number of steps, to a solution and SciPy's code."""

_TOLERANCE, _ACCEPTABLE = 1e-11, 1e-8
"""The relative residual that is sought, and the one beyond which a solution is not accurate."""
_LARGEST_GAIN_ERROR = 1e-7
"""Of the loss range: the search's default tolerance."""
# Iterations before the next method is tried. They trade time alone: `benchmarks.scale`.
_FIRST_STEPS, _PATIENT_STEPS = 40, 2500
"""With no factors: at first, and on a chain whose factors would be large."""
_PRECONDITIONED_STEPS, _STALE_STEPS = 60, 6
"""With this chain's factors, and with those of an earlier one."""
_THIN_WORK = 20_000
"""A chain is thin if a banded LU would take at most this many operations a stored transition."""


@dataclass(frozen=True, eq=False)
class KrylovSolution:
    """`accurate` is false when the iterations ran out before the residuals were small."""

    distribution: FloatArray
    bias: FloatArray
    accurate: bool


class KrylovSolver:
    """Solves a run of similar chains, each from the last one's answer and factors."""

    def __init__(self, size: int, persistent: bool, expired: Callable[[], bool]) -> None:
        """A solver that is not `persistent` gives up early, for the caller has another method."""
        self._persistent = persistent
        self._expired = expired
        self._thin: bool | None = None
        self._factors: _Factors | None = None
        self._visits = np.full(size, 1 / size)
        self._bias = np.zeros(size)

    def solve(self, chain: Chain, loss: FloatArray) -> KrylovSolution:
        """Solve for a chain with one closed class."""
        jumps = _JumpChain(chain)
        solution = self._attempt(jumps, loss, _STALE_STEPS if self._factors else _FIRST_STEPS)
        if solution.accurate or not self._persistent:
            return solution
        if self._thin is None:
            self._thin = _is_thin(chain)
        if not self._thin and self._factors is None:
            solution = self._attempt(jumps, loss, _PATIENT_STEPS)
        for _ in range(2 if self._thin else 1):  # the second time with a better pin
            if solution.accurate or (self._expired() and not self._thin):
                break
            self._factors = _Factors(jumps, int(np.argmax(self._visits)))
            solution = self._attempt(jumps, loss, _PRECONDITIONED_STEPS)
        return solution

    def _attempt(self, jumps: "_JumpChain", loss: FloatArray, steps: int) -> KrylovSolution:
        """Solve with `I − J + 11ᵀ/d` for the bias, and with its transpose for the visits."""
        factors, size = self._factors, len(loss)
        for_visits, for_bias = partial(jumps.iterate, True), partial(jumps.iterate, False)
        if factors:
            for_visits = partial(_factored, jumps.on_visits, factors.solve_transposed)
            for_bias = partial(_factored, jumps.on_bias, factors.solve)
        visits, found = self._refine(
            jumps.on_visits, np.full(size, 1 / size), self._visits, for_visits, steps
        )
        visits = np.maximum(visits, 0)
        if np.isfinite(visits).all() and visits.any():
            self._visits = visits / visits.sum()
        stays = self._visits / jumps.leaving
        distribution = stays / stays.sum()
        if found:
            excess = loss - loss[np.argmax(distribution)]
            right = (excess - distribution @ excess) / jumps.leaving
            bias, found = self._refine(jumps.on_bias, right, self._bias, for_bias, steps)
            self._bias = bias - bias.mean()
            # To first order, the gain is off by the law's residual times the bias.
            error = self._visits @ jumps.expected_drop(self._bias) / stays.sum()
            found = found and abs(error) <= _LARGEST_GAIN_ERROR * float(np.ptp(loss))
        return KrylovSolution(distribution, self._bias, found)

    def _refine(
        self,
        operator: Operator,
        right: FloatArray,
        guess: FloatArray,
        iterate: Iteration,
        steps: int,
    ) -> tuple[FloatArray, bool]:
        """BiCGSTAB on the correction to `guess`; the verdict rests on the true residual."""
        size, scale = len(right), _norm(right)
        if scale == 0:
            return right, True
        batch = min(steps, 250)
        # Slow mixing magnifies the residual, so it is driven down to rounding.
        tolerance = _TOLERANCE if self._thin is None else 1e-3 * _TOLERANCE
        with np.errstate(all="ignore"):
            residual = right - operator(guess)
            if not _norm(residual) <= 10 * scale:
                guess, residual = np.zeros(size), right
            for _ in range(steps // batch + 2):  # a restart also mends a breakdown
                length = _norm(residual)
                wanted = tolerance * scale + 1e-15 * _norm(guess)
                if length <= wanted:
                    break
                step, code = iterate(residual / length, wanted / length, batch)
                candidate = guess + length * step
                remainder = right - operator(candidate)
                if not _norm(remainder) < length:
                    break
                guess, residual = candidate, remainder
                solved = code == 0 and _norm(residual) <= 30 * wanted
                if solved or (code > 0 and (batch == steps or self._expired())):
                    break
        # A large solution leaves a residual by rounding alone, but that excuses only so much.
        rounding = min(1e-14 * _norm(guess), 1e-5 * scale)
        return guess, _norm(residual) <= _ACCEPTABLE * scale + rounding


def _factored(
    operator: Operator, inverse: Operator, right: FloatArray, tolerance: float, steps: int
) -> tuple[FloatArray, int]:
    shape = (len(right), len(right))
    matrix, rough = (linalg.LinearOperator(shape, f, dtype=np.float64) for f in (operator, inverse))
    return linalg.bicgstab(matrix, right, rtol=tolerance, maxiter=steps, M=rough)


def _is_thin(chain: Chain) -> bool:
    """Judge by the envelope in reverse Cuthill-McKee order, leaving out a few hubs."""
    shape = (chain.size, chain.size)
    links = sparse.csr_array(
        (np.ones(len(chain.columns), bool), chain.columns, chain.starts), shape
    )
    links = links + links.T
    degrees = np.diff(links.indptr)
    ordinary = np.flatnonzero(degrees <= max(10 * degrees.mean(), np.sqrt(chain.size)))
    if len(ordinary) < chain.size:
        links = links[ordinary][:, ordinary]
    rank = np.argsort(csgraph.reverse_cuthill_mckee(links, symmetric_mode=True))
    linked = np.flatnonzero(np.diff(links.indptr))
    earliest = np.minimum.reduceat(rank[links.indices], links.indptr[linked])
    widths = np.maximum(rank[linked] - earliest, 0.0) + (chain.size - len(ordinary))
    return bool(widths @ widths <= _THIN_WORK * len(chain.columns))


def _norm(vector: FloatArray) -> float:
    return math.sqrt(vector @ vector)


class _JumpChain:
    """`J`, and `leaving`, the probability of moving to another state."""

    def __init__(self, chain: Chain) -> None:
        values, spill, self.leaving = _skip_repeats(chain.arrays)
        self.chain = Chain(chain.starts, chain.columns, values, spill, chain.target)

    @cached_property
    def _triangles(self) -> tuple[Triangle, Triangle]:
        return triangles(self.chain.starts, self.chain.columns, self.chain.values)

    def iterate(
        self, transposed: bool, right: FloatArray, tolerance: float, steps: int
    ) -> tuple[FloatArray, int]:
        """Solve with `on_bias`, or `on_visits` if transposed."""
        system = System(*self._triangles, self.chain.spill, self.chain.target, transposed)
        return swept_bicgstab(system, right, tolerance, steps)

    def on_bias(self, bias: FloatArray) -> FloatArray:
        """`(I − J + 11ᵀ/d) bias`."""
        return self.expected_drop(bias) + float(bias.sum()) / len(bias)

    def expected_drop(self, bias: FloatArray) -> FloatArray:
        """`(I − J) bias`."""
        chain = self.chain
        observed = _expected_drop(chain.starts, chain.columns, chain.values, bias)
        result: FloatArray = observed + chain.spill * (bias - bias[chain.target])
        return result

    def on_visits(self, visits: FloatArray) -> FloatArray:
        """`visits (I − J + 11ᵀ/d)`."""
        chain = self.chain
        result = _net_outflow(chain.starts, chain.columns, chain.values, visits)
        spilt = visits * chain.spill
        result += spilt + visits.sum() / len(visits)
        result[chain.target] -= spilt.sum()
        return result


class _Factors:
    """Approximate inverses, from bounded-fill LU factors of `I − J + e_pin e_pinᵀ`."""

    def __init__(self, jumps: _JumpChain, pin: int) -> None:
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
        """Invert `I − J + 11ᵀ/d`."""
        level = self._visits @ right
        bias: FloatArray = self._lu.solve(right - level)
        bias += level - bias.mean()
        return bias

    def solve_transposed(self, right: FloatArray) -> FloatArray:
        """Invert its transpose."""
        visits: FloatArray = self._lu.solve(right - right.mean(), "T")
        visits += (right.sum() - visits.sum()) * self._visits
        return visits


def _factorise(matrix: "sparse.csc_array[np.float64]") -> Any:
    return linalg.spilu(matrix, drop_tol=1e-12, fill_factor=15, diag_pivot_thresh=0.0)


@kernel
def _skip_repeats(chain: ChainArrays) -> tuple[FloatArray, FloatArray, FloatArray]:
    starts, columns, values, spill, target = chain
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
