"""The design effect: how much more the estimate varies than one Markov chain would make it.

Pooling loyal and fickle customers breaks the Markov variance. Customers are still independent of
each other, so the spread of their contributions to the estimate measures the true variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.sample import Sample
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.long_run import LongRun
from solver_core.chains.trajectories import Trajectories

_MOST_STATES_FOR_EIGENVALUES = 500
"""Past this, they would cost more than the solve, and only the variances are used."""


@dataclass(frozen=True)
class DesignEffect:
    """`factor` widens the budget: the measured `effect`, allowing for its own uncertainty."""

    effect: float
    factor: float


def effect_on_one_loss(sample: Sample, run: LongRun, level: float, aim: Aim) -> DesignEffect:
    """For one loss. A transition's influence on the estimate is `(π_i / n_i)(h_j − Q_i·h)`.

    The variance is the delete-one-customer jackknife's, to first order. The normal quantile gives
    way to Student's, with the degrees of freedom that the contributions' fourth moment leaves, and
    is shifted for their skewness by the Cornish-Fisher term `γ (2z² + 1) / 6`. For a chosen
    decision it is never lowered: the lucky heavy buyers behind the choice are what skews it.
    """
    data = _paths(sample)
    sources, targets, customers = _transitions(data)
    expected = np.asarray(Chain.estimate(data.counts).to_sparse() @ run.bias[: data.size])
    influence = _row_weights(run, sample)[sources]
    influence *= run.bias[targets] - expected[sources]
    markov_variance = float(influence @ influence)
    if not markov_variance > 0:
        return DesignEffect(1.0, 1.0)
    totals = np.bincount(customers, influence * _jackknife(sample)).astype(np.float64)
    scores = totals[np.flatnonzero(data.transitions_by_customer)] / math.sqrt(markov_variance)
    effect, normal = float(scores @ scores), float(special.ndtri(level))
    if effect < 1e-12 or normal <= 0:
        return DesignEffect(max(effect, 1.0), max(effect, 1.0))
    skewness = float((scores**3).sum()) / effect**1.5
    shift = (max(skewness, 0.0) if aim.chosen else skewness) * (2 * normal**2 + 1) / 6
    student = float(special.stdtrit(_freedom(scores**2), level))
    quantile = student * math.exp(shift / max(normal, 1.0))  # a product, so it stays positive
    return DesignEffect(max(effect, 1.0), max(effect * (quantile / normal) ** 2, 1.0))


def effect_on_all_losses(sample: Sample, run: LongRun, level: float) -> DesignEffect:
    """For every loss at once, after Rao and Scott.

    The likelihood ratio of the true shares is `Σ_k λ_k χ²₁`, over the eigenvalues of the
    customers' covariance relative to the Markov one. Two moments fit a scaled chi-squared to it,
    which becomes an F distribution since the eigenvalues are estimated.
    """
    data = _paths(sample)
    size = data.size
    weights = _row_weights(run, sample)[:size]
    scores = _net_flow_scores(sample, weights)
    rows = Chain.estimate(data.counts).to_sparse()
    scale = weights**2 * data.counts.row_totals
    if size <= _MOST_STATES_FOR_EIGENVALUES:
        markov = arrival_covariance(rows.toarray(), scale)
        spread = np.sqrt(np.maximum(np.diag(markov), 1e-300))
        values, vectors = np.linalg.eigh(markov / np.outer(spread, spread))
        kept = values > 1e-9
        whiten = vectors[:, kept] / np.sqrt(values[kept]) / spread[:, None]
        squares, covariance = scores.whitened(whiten)
        entries, free = covariance, 1.0
    else:  # the diagonals alone
        variances = np.asarray(scale @ rows - scale @ rows.multiply(rows))
        squares, ratios = scores.standardised(variances)
        free = (size - 1) / size  # the shares sum to one
        squares, entries = free * squares, ratios
    total = float(squares.sum())
    if not total > 0:
        return DesignEffect(1.0, 1.0)
    dimensions = max(size - 1, 1)
    second_moment = free * float(((entries / total) ** 2).sum())  # in shares, or it may overflow
    fitted = 1 / float(np.clip(second_moment, 1 / dimensions, 1))
    quantile = total * special.fdtri(fitted, _freedom(squares / total), level)
    factor = float(quantile / special.chdtri(dimensions, 1 - level))
    return DesignEffect(max(total / dimensions, 1.0), max(factor, total / dimensions, 1.0))


def arrival_covariance(rows: FloatArray, scale: FloatArray) -> FloatArray:
    """The covariance of the arrivals in each state, one step from each row counting `scale`."""
    return np.asarray(np.diag(scale @ rows) - rows.T @ (scale[:, None] * rows))


class _Scores:
    """Each customer's arrivals less those expected: `arrivals − departures · Q`, kept sparse."""

    def __init__(
        self, arrivals: "sparse.csr_array", departures: "sparse.csr_array", rows: "sparse.csr_array"
    ) -> None:
        self._arrivals, self._departures, self._rows = arrivals, departures, rows

    def whitened(self, whiten: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each customer's squared length, and the covariance, after a linear map."""
        expected = self._rows @ whiten
        squares, covariance = [], np.zeros((whiten.shape[1],) * 2)
        for first in range(0, self._arrivals.shape[0], 20_000):
            block = slice(first, first + 20_000)
            scores = self._arrivals[block] @ whiten - self._departures[block] @ expected
            squares.append((scores**2).sum(axis=1))
            covariance += scores.T @ scores
        return np.concatenate(squares), covariance

    def standardised(self, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Squared scores over their Markov variances, added up by customer and by state."""
        inverse = np.divide(1, variances, out=np.zeros(len(variances)), where=variances > 0)
        squares, ratios = [], np.zeros(len(variances))
        for first in range(0, self._arrivals.shape[0], 2000):
            block = slice(first, first + 2000)
            scores = self._arrivals[block] - self._departures[block] @ self._rows
            scores.data **= 2
            squares.append(scores @ inverse)
            ratios += scores.sum(axis=0) * inverse
        return np.concatenate(squares), ratios


def _net_flow_scores(sample: Sample, weights: FloatArray) -> _Scores:
    data = _paths(sample)
    sources, targets, customers = _transitions(data)
    row = (np.cumsum(data.transitions_by_customer > 0) - 1)[customers]
    amounts = weights[sources] * _jackknife(sample)
    shape = (int(row[-1]) + 1, data.size)
    return _Scores(
        sparse.csr_array((amounts, (row, targets)), shape=shape),
        sparse.csr_array((amounts, (row, sources)), shape=shape),
        Chain.estimate(data.counts).to_sparse(),
    )


def _paths(sample: Sample) -> Trajectories:
    assert sample.paths is not None
    return sample.paths


def _transitions(data: Trajectories) -> tuple[IntArray, IntArray, IntArray]:
    places = data.departures
    return data.states[places], data.states[places + 1], data.customers[places]


def _row_weights(run: LongRun, sample: Sample) -> FloatArray:
    counts = sample.centre
    weights = run.distribution[: counts.size] * counts.total
    return np.divide(weights, counts.row_totals, out=0 * weights, where=counts.row_totals > 0)


def _jackknife(sample: Sample) -> FloatArray:
    """For each transition, `1 / (1 − its customer's leverage)`, at most 10.

    A customer pulls the estimate towards their own habits, which hides that part of their score.
    """
    sources, _, customers = _transitions(_paths(sample))
    count, leverage = sample.customers or 1, sample.leverage(sources, customers)
    inflation: FloatArray = np.sqrt((count - 1) / count) / (1 - np.minimum(leverage, 0.9))
    return inflation


def _freedom(squares: FloatArray) -> float:
    """Satterthwaite's degrees of freedom for a sum of squared contributions, one a customer."""
    scatter = float(((squares - squares.mean()) ** 2).sum())
    fitted = 2 * float(squares.sum()) ** 2 / scatter if scatter > 0 else np.inf
    return max(min(fitted, len(squares) - 1), 1.0)
