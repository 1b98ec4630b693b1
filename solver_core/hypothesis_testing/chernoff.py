"""How fast two chains can be told apart.

With `M = first**s * second**(1 - s)` entry by entry, either error of the likelihood-ratio test on
`T` steps from state `i` is at most `(M**T 1)[i]`, and decays like the spectral radius of `M`. That
is because the test errs on a path only where the other model gives it the higher chance, and the
smaller of two chances `p` and `q` is at most `p**s * q**(1 - s)`. `M**T 1` sums that over paths.

For chains that are nearly alike, everything lies in how far the rows of `M` fall short of one.
That shortfall is computed without cancellation and carried beside the matrix.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, eigs

from solver_core.arrays import FloatArray
from solver_core.chains.structure import members_of
from solver_core.control import Control

MOST_STEPS = 2.0**53
"""Beyond it, a float cannot hold every whole number."""
_LARGEST_DENSE_SPECTRUM = 100
"""Past this many states, ARPACK is tried before all eigenvalues are found. It trades only time."""
_NEAR_ONE = 1 - 1e-6
"""Above it an eigenvalue gives the rate to under ten digits, so the shortfalls are used."""
_PROBES = 64
"""Lengths tried in one round of squarings. More make the rounds dearer, and fewer."""


@dataclass(frozen=True, eq=False)
class Blend:
    """The matrix `M` for one `s`; its row `i` sums to `1 - shortfall[i]`."""

    matrix: FloatArray
    shortfall: FloatArray

    @classmethod
    def of(cls, first: FloatArray, second: FloatArray, tilt: float) -> "Blend":
        """Blend with `s = tilt`. A transition that either chain forbids is 0, at the ends too."""
        high, low = np.maximum(first, second), np.minimum(first, second)
        shared = low > 0
        weight = np.where(first < second, tilt, 1 - tilt)
        log_ratio = np.log(np.divide(low, high, out=np.ones_like(low), where=shared))
        below_mean = np.where(
            shared, weight * np.expm1(log_ratio) - np.expm1(weight * log_ratio), 1 - weight
        )
        shortfall = np.sum(high * np.maximum(below_mean, 0), axis=1)
        return cls(
            matrix=np.where(shared, high * np.exp(weight * log_ratio), 0),
            shortfall=np.where(shared.any(axis=1), np.minimum(shortfall, 1), 1),
        )

    def rate(self) -> float:
        """Minus the logarithm of the spectral radius; infinite if the chains share no cycle."""
        pattern = sparse.csr_array(self.matrix)
        _, component = csgraph.connected_components(pattern, connection="strong")
        rates = []
        for states in members_of(component.astype(np.int64)):
            outside = self.matrix[states][:, component != component[states[0]]].sum(axis=1)
            block = self.matrix[np.ix_(states, states)]
            rates.append(_irreducible_rate(block, self.shortfall[states] + outside))
        return min(rates)

    def log_bounds(self, steps: FloatArray) -> FloatArray:
        """`log (M**T 1)[i]` for each state `i` (rows) and each whole `T` in `steps` (columns)."""
        power, left = self, steps.copy()
        kept = np.ones((len(self.matrix), len(steps)))
        while True:
            odd = left % 2 == 1
            kept[:, odd] = power.matrix @ kept[:, odd]
            left //= 2
            if not left.any():
                return np.log(np.clip(kept, np.finfo(float).tiny, 1))
            power = power._squared()

    def steps_needed(self, error: float, control: Control) -> int | None:
        """The fewest steps that bring the bound to `error` from every start, if any will do.

        At the time limit it is the fewest found so far.
        """
        too_few, enough = 0.0, math.inf
        probes = np.unique(np.round(np.geomspace(1, MOST_STEPS, _PROBES)))
        rate = self.rate()
        # Squaring 53 times is dear for a large matrix, so first try a generous multiple.
        likely = probes[probes * min(rate, 1) <= 100 * (1 - math.log(error))]
        for probes_now in (likely, probes):
            too_few, enough = self._narrowed(probes_now, error, too_few, enough)
            if math.isfinite(enough):
                break
        else:
            return None
        while enough - too_few > 1 and not control.expired():
            probes = np.unique(np.round(np.linspace(too_few, enough, _PROBES)))[1:-1]
            too_few, enough = self._narrowed(probes, error, too_few, enough)
        return int(enough)

    def _narrowed(
        self, probes: FloatArray, error: float, too_few: float, enough: float
    ) -> tuple[float, float]:
        met = self.log_bounds(probes).max(axis=0) <= math.log(error)
        enough = float(probes[met].min(initial=enough))
        return float(probes[probes < enough].max(initial=too_few)), enough

    def _squared(self) -> "Blend":
        matrix = self.matrix @ self.matrix
        shortfall = self.shortfall + self.matrix @ self.shortfall
        full = shortfall < 0.5
        matrix[full] *= ((1 - shortfall[full]) / matrix[full].sum(axis=1))[:, None]
        return Blend(matrix, shortfall)


class _OutOfTimeError(Exception):
    pass


def best_tilt(
    cost: Callable[[float], float], control: Control, start: float = 0.5
) -> tuple[float, float]:
    """The `s` from 0 to 1 of least convex `cost`, and that cost; the best so far at the limit."""
    tried = {start: cost(start)}

    def record(tilt: float) -> float:
        if control.expired() or math.isinf(tried[start]):
            raise _OutOfTimeError
        tried[float(tilt)] = cost(float(tilt))
        return tried[float(tilt)]

    with suppress(_OutOfTimeError):
        # A least cost at an end, usual when a transition is forbidden, is slow to home in on.
        if all(record(end) > record(abs(end - 1e-4)) for end in (0.0, 1.0)):
            optimize.minimize_scalar(record, bounds=(0, 1), options={"xatol": 1e-6})
    return min(tried.items(), key=lambda entry: entry[1])


def _irreducible_rate(block: FloatArray, shortfall: FloatArray) -> float:
    radius = _spectral_radius(block)
    if radius < _NEAR_ONE:
        return -math.log(radius) if radius > 0 else math.inf
    with np.errstate(all="ignore"):
        visits = _expected_visits(block, shortfall)
    if not np.isfinite(visits).all():
        return 0.0
    return -math.log1p(-1 / _spectral_radius(visits))


def _spectral_radius(matrix: FloatArray) -> float:
    scale = float(matrix.max()) or 1.0
    if len(matrix) > _LARGEST_DENSE_SPECTRUM:
        with suppress(ArpackError):
            start = np.ones(len(matrix))
            values, vectors = eigs(matrix / scale, 1, which="LR", v0=start, maxiter=30)
            # Trust it only if it is the Perron vector, which bounds the radius from both sides.
            vector = np.abs(vectors[:, 0])
            if np.allclose(matrix @ vector / scale, values[0].real * vector, rtol=1e-11, atol=0):
                return float(values[0].real) * scale
    return float(np.abs(np.linalg.eigvals(matrix / scale)).max()) * scale


def _expected_visits(block: FloatArray, shortfall: FloatArray) -> FloatArray:
    """The inverse of `I - block` by halves. Nothing is subtracted, so tiny shortfalls survive."""
    if len(block) == 1:
        return 1 / shortfall[:, None]
    half = len(block) // 2
    out, back = block[:half, half:], block[half:, :half]
    near = _expected_visits(block[:half, :half], shortfall[:half] + out.sum(axis=1))
    exits, entries = near @ out, back @ near
    far = _expected_visits(
        block[half:, half:] + back @ exits, shortfall[half:] + entries @ shortfall[:half]
    )
    return np.block([[near + exits @ far @ entries, exits @ far], [far @ entries, far]])
