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
from solver_core.ambiguity.takings import Takings
from solver_core.arrays import FloatArray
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

    The variance is the delete-one-customer jackknife's, to first order.
    """
    data = _paths(sample)
    sources, targets, customers = sample.transitions
    expected = data.counts.expected(run.bias)
    influence = _row_weights(run, sample)[sources]
    influence *= run.bias[targets] - expected[sources]
    markov_variance = float(influence @ influence)
    if not markov_variance > 0:
        return DesignEffect(1.0, 1.0)
    totals = np.bincount(customers, influence * _jackknife(sample)).astype(np.float64)
    scores = totals[np.flatnonzero(data.transitions_by_customer)] / math.sqrt(markov_variance)
    return effect_of(scores, level, aim)


def effect_of(scores: FloatArray, level: float, aim: Aim) -> DesignEffect:
    """From each customer's part in the error of one loss, in the model's own standard errors."""
    effect, normal = float(scores @ scores), float(special.ndtri(level))
    if effect < 1e-12 or normal <= 0:
        return DesignEffect(max(effect, 1.0), max(effect, 1.0))
    quantile = upper_quantile(scores, 1 - level, never_lowered=aim.chosen)
    return DesignEffect(max(effect, 1.0), max(effect * (quantile / normal) ** 2, 1.0))


def upper_quantile(scores: FloatArray, risk: float, *, never_lowered: bool) -> float:
    """How many standard errors a true mean lies above that of these customers, but at that risk.

    The normal quantile gives way to Student's, with the degrees of freedom that the scores' fourth
    moment leaves, and is shifted for their skewness by the Cornish-Fisher term `γ (2z² + 1) / 6`.
    For a chosen decision it is never lowered: the lucky heavy buyers behind the choice skew it.
    """
    scores, normal = scores / np.linalg.norm(scores), -float(special.ndtri(risk))
    skewness = float((scores**3).sum())
    shift = (max(skewness, 0.0) if never_lowered else skewness) * (2 * normal**2 + 1) / 6
    student = -float(special.stdtrit(_freedom(scores**2), risk))
    return student * math.exp(shift / max(normal, 1.0))  # a product, so it stays positive


def effect_on_all_losses(sample: Sample, run: LongRun, level: float) -> DesignEffect:
    """For every loss at once. A customer's score is their arrivals in each state, less those that
    the rows expect."""
    data = _paths(sample)
    weights = _row_weights(run, sample)[: data.size]
    rows = Chain.estimate(data.counts).to_sparse()
    scale = weights**2 * data.counts.row_totals
    if data.size <= _MOST_STATES_FOR_EIGENVALUES:
        markov = arrival_covariance(rows.toarray(), scale)
    else:
        markov = np.asarray(scale @ rows - scale @ rows.multiply(rows))
    return _rao_scott(_net_flow_scores(sample, weights), markov, data.size, level)


def effect_on_all_money(takings: Takings, influence: FloatArray, level: float) -> DesignEffect:
    """For the money of every range at once, against trips that are independent within a state."""
    paid, trips = takings.by_customer(influence)
    each = sparse.csr_array(sparse.diags_array(influence) @ takings.paid)
    scale = np.sqrt(np.bincount(takings.states, influence**2))
    means = sparse.csr_array(sparse.diags_array(scale) @ takings.means)
    squares, explained = (np.asarray(part.multiply(part).sum(axis=0)) for part in (each, means))
    varies = np.flatnonzero(squares - explained > 1e-9 * squares)
    if len(varies) == 0:
        return DesignEffect(1.0, 1.0)
    independent = np.asarray(squares - explained, np.float64)[varies]
    each, means = each[:, varies], means[:, varies]
    if len(varies) <= _MOST_STATES_FOR_EIGENVALUES:
        independent = (each.T @ each - means.T @ means).toarray()
    buying = np.flatnonzero(np.diff(trips.indptr))
    scores = _Scores(paid[buying][:, varies], trips[buying], takings.means[:, varies])
    return _rao_scott(scores, independent, paid.shape[1], level)


def _rao_scott(scores: "_Scores", model: FloatArray, size: int, level: float) -> DesignEffect:
    """`model` is the covariance that the scores' sum has if customers are alike, or its diagonal.

    The likelihood ratio of the truth is `Σ_k λ_k χ²₁`, over the eigenvalues of the customers'
    covariance relative to the model's. Two moments fit a scaled chi-squared to it, which becomes an
    F distribution since the eigenvalues are estimated.
    """
    if model.ndim == 2:
        spread = np.sqrt(np.maximum(np.diag(model), 1e-300))
        values, vectors = np.linalg.eigh(model / np.outer(spread, spread))
        kept = values > 1e-9
        whiten = vectors[:, kept] / np.sqrt(values[kept]) / spread[:, None]
        squares, covariance = scores.whitened(whiten)
        entries, free = covariance, 1.0
    else:
        squares, ratios = scores.standardised(model)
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
    sources, targets, customers = sample.transitions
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


def _row_weights(run: LongRun, sample: Sample) -> FloatArray:
    counts = sample.centre
    weights = run.distribution[: counts.size] * counts.total
    return np.divide(weights, counts.row_totals, out=0 * weights, where=counts.row_totals > 0)


def _jackknife(sample: Sample) -> FloatArray:
    """For each transition, `1 / (1 − its customer's leverage)`, at most 10.

    A customer pulls the estimate towards their own habits, which hides that part of their score.
    """
    count, leverage = sample.customers or 1, sample.leverage
    inflation: FloatArray = np.sqrt((count - 1) / count) / (1 - np.minimum(leverage, 0.9))
    return inflation


def _freedom(squares: FloatArray) -> float:
    """Satterthwaite's degrees of freedom for a sum of squared contributions, one a customer."""
    scatter = float(((squares - squares.mean()) ** 2).sum())
    fitted = 2 * float(squares.sum()) ** 2 / scatter if scatter > 0 else np.inf
    return max(min(fitted, len(squares) - 1), 1.0)
