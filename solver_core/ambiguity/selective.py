"""The selective guarantee: a radius for the one decision that is taken.

The choice that looks best has had luck on its side, the more so the more rivals are tied with it.
That optimism is measured by redrawing customers and choosing again.

A sample's own noise pulls ties apart, so plain redraws understate it. The choice is therefore
made on noise times a factor `λ`, which is to shrink every lead by `λ`. Redraws of redraws show
how much optimism a sample from such a world would seem to have, and the largest `λ` is taken at
which that is not clearly more than this sample seems to have.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse, special

from solver_core.ambiguity.customers import arrival_covariance
from solver_core.ambiguity.radii import Aim, percent
from solver_core.ambiguity.sample import Sample
from solver_core.ambiguity.weights import Weights
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.long_run import law_of, state_biases
from solver_core.chains.structure import classify
from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control
from solver_core.options import DEFAULT_CONFIDENCE

Chooser: TypeAlias = Callable[[FloatArray], FloatArray]
"""For each row of shares, the loss of the decision that is best if they are true."""

# These set the coverage. `benchmarks.real_logs --only coverage ties` measures it: rerun that after
# any change here. A higher `_ALLOWANCE`, `_CLEARLY_MORE` or `_AT_MOST_TIMES` widens the margin.
_BUNDLES_A_STATE, _FEWEST_BUNDLES, _MOST_BUNDLES = 10, 400, 1500
"""Customers are dealt into bundles, which are as independent as they are. More bundles cost
time; with too few for the states, the redraws cannot vary in every direction."""
_ALLOWANCE = 0.4
"""Of the optimism's spread. Its estimate is lowest in just the samples that flatter most."""
_DRAWS, _DRAWS_FOR_A_MEAN = 600, 200
"""Time against noise in the radius. A quantile needs more draws than a mean."""
_FACTORS = tuple(2 ** (step / 2) for step in range(7))
"""The `λ` that are tried. At the last, 8, every lead that noise could have made is gone."""
_CLEARLY_MORE, _AT_MOST_TIMES = 0.3, 3.0
"""In standard errors, however many rivals there are: with `m` of them the optimism grows as `√m`,
and their spread is known to `1 / √m`, so its error stays the same. It is capped at a multiple of
the optimism, so a lead never overturned costs nothing."""
_HIGHEST_LEVEL_DRAWN = 0.98
"""Beyond it only a dozen draws are left, so what choosing adds is taken to stay as it is there."""
_MOST_STATES_FROM_COUNTS = 500
"""Redrawing counts needs a dense eigendecomposition. Past this the radius is `simultaneous`."""
_LEAST_VARIANCE, _ROUNDING = 0.1, 1e-20
"""A redraw can lose all variation; it then counts as having this share of the sample's."""


def selective_aim(
    samples: Sequence[Sample], weights: Weights, choose: Chooser, control: Control
) -> Aim | None:
    """What each segment's radius has to cover. None if that cannot be measured, or not in time."""
    settings = control.settings
    confidence = settings.confidence or DEFAULT_CONFIDENCE
    rng = np.random.default_rng(settings.seed)
    law = weights.nominal @ np.array([sample.valued(sample.law) for sample in samples])
    loss = choose(law[None, :])[0]

    drawn = [sample.data for sample in samples if sample.can_redraw_customers]
    customers = sum(data.customer_count for data in drawn if isinstance(data, Trajectories))
    units = min(max(_BUNDLES_A_STATE * len(law), _FEWEST_BUNDLES), _MOST_BUNDLES)
    units = min(customers, units) if len(drawn) == len(samples) else units
    bundles, noise = rng.permutation(customers) % units, np.zeros((units, len(law)))
    observed = np.array([sample.valued(sample.shares) for sample in samples])
    apart, separately, parts = observed - weights.nominal @ observed, 0.0, len(samples)
    for sample, weight, own_apart in zip(samples, weights.nominal, apart, strict=True):
        if control.expired():
            return None
        if isinstance(data := sample.data, Trajectories) and sample.can_redraw_customers:
            own, bundles = np.split(bundles, [data.customer_count])
            deal = sparse.csr_array(
                (np.ones(len(own)), (own, np.arange(len(own)))), (units, len(own))
            )
            bought = (deal @ data.purchases).toarray() / data.purchases.sum()
            errors = bought - np.outer(bought.sum(axis=1), sample.shares)
            if weights.customers is not None:
                noise += weight * np.outer(bought.sum(axis=1), own_apart)
            if (takings := sample.takings) is not None:
                paid, trips = takings.by_customer(takings.influence(sample.law))
                money = (deal @ paid - deal @ trips @ takings.means).toarray()
                noise += weight * money
                separately += weight * float(np.linalg.norm(money @ loss))
                parts += 1
        elif (errors := _markov_errors(sample, units, rng)) is None:
            return None
        errors = sample.valued(errors)
        noise += weight * errors
        separately += weight * float(np.linalg.norm(errors @ loss))
    if weights.customers is not None:
        means = apart @ loss
        separately += float(np.linalg.norm(weights.nominal * means / np.sqrt(weights.customers)))

    curse = _winners_curse(_Redraws(noise, law, loss, choose, rng), confidence, control)
    if curse is None:
        return None
    quantile = float(special.ndtri(confidence)) + curse
    reason = f"the normal quantile at {percent(confidence)} plus {curse:.2f} for choosing the best"
    if parts > 1 and separately > 0:
        together = float(np.linalg.norm(noise @ loss)) / separately
        together = min(max(together, (parts + 1) ** -0.5), 1.0)
        quantile *= together
        whose = "segments' errors" if parts == len(samples) else "errors in shares and in money"
        reason += f", times {together:.2f} since the {whose} partly cancel"
    return Aim(loss, chosen=True, parts=len(samples), quantile=quantile, reason=reason)


def _markov_errors(sample: Sample, units: int, rng: np.random.Generator) -> FloatArray | None:
    """Normal draws whose squares add up to the covariance of one chain's estimated shares."""
    counts, size = sample.centre, sample.data.size
    solvable = len(classify(counts).closed) == 1 and counts.row_totals.all()
    if size > _MOST_STATES_FROM_COUNTS or not solvable:
        return None
    chain = Chain.estimate(counts)
    scale = law_of(chain).distribution ** 2 / counts.row_totals
    values, vectors = np.linalg.eigh(arrival_covariance(chain.to_sparse().toarray(), scale))
    root = (vectors * np.sqrt(values.clip(0) / units)) @ vectors.T
    errors = rng.standard_normal((units, counts.size)) @ root @ state_biases(chain)[:size].T
    return np.asarray(errors - errors.mean(axis=0))


class _Redraws:
    """`noise` has a row for each independent unit of the data: its part in the error of `law`."""

    def __init__(
        self,
        noise: FloatArray,
        law: FloatArray,
        loss: FloatArray,
        choose: Chooser,
        rng: np.random.Generator,
    ) -> None:
        units = len(noise)
        self._noise, self._law, self._choose = noise, law, choose
        picks = rng.integers(units, size=(_DRAWS, units)) + units * np.arange(_DRAWS)[:, None]
        self._times = (
            np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(float)
        )
        self._again = rng.poisson(self._times[:_DRAWS_FOR_A_MEAN]).astype(float)
        self._errors, self._errors_again = (self._times - 1) @ noise, (self._again - 1) @ noise
        self._fixed = np.tile(noise @ loss, (_DRAWS, 1))

    def quantile(self, factor: float, level: float) -> float:
        """What choosing anew adds to a quantile of the optimism."""
        chosen, fixed = (
            _optimism(parts, self._times, 1.0)
            for parts in (self._parts(factor * self._errors), self._fixed)
        )
        added = max(float(np.quantile(chosen, level) - np.quantile(fixed, level)), 0.0)
        return added + _ALLOWANCE * float(chosen.std()) * min(added, 1.0)

    def seen(self) -> float:
        """The mean optimism that choosing anew adds."""
        return self._mean(self._errors[:_DRAWS_FOR_A_MEAN], self._times[:_DRAWS_FOR_A_MEAN], 1.0)

    def seen_in_a_redraw(self, factor: float) -> float:
        """The same, were a redraw the sample, and every lead shrunk by the factor."""
        return self._mean(factor * self._errors_again, self._again, self._times[:_DRAWS_FOR_A_MEAN])

    def _mean(self, errors: FloatArray, times: FloatArray, before: FloatArray | float) -> float:
        chosen = _optimism(self._parts(errors), times, before)
        return float(np.mean(chosen - _optimism(self._fixed[: len(times)], times, before)))

    def _parts(self, errors: FloatArray) -> FloatArray:
        return self._choose(self._law + errors) @ self._noise.T


def _optimism(parts: FloatArray, times: FloatArray, before: FloatArray | float) -> FloatArray:
    """For each redraw of units counted `before`, the fall in its loss, in its standard errors."""
    squares = parts**2
    variance = (times * squares).sum(axis=1) - (times * parts).sum(axis=1) ** 2 / parts.shape[1]
    variance = np.maximum(variance, _LEAST_VARIANCE * squares.sum(axis=1))
    error = np.sqrt(np.maximum(variance, _ROUNDING * squares.max() + 1e-300))
    return np.asarray(((before - times) * parts).sum(axis=1) / error)


def _winners_curse(redraws: _Redraws, confidence: float, control: Control) -> float | None:
    """The standard errors that choosing adds to the quantile of the optimism."""
    seen = redraws.seen()
    most = seen + min(_CLEARLY_MORE, _AT_MOST_TIMES * seen)
    factor, room = 1.0, -math.inf
    for step, larger in enumerate(_FACTORS):
        if control.expired():
            return None
        before, room = room, most - redraws.seen_in_a_redraw(larger)
        if room <= 0:
            factor *= (larger / factor) ** (before / (before - room)) if step else 1.0
            break
        factor = larger
    return redraws.quantile(factor, min(confidence, _HIGHEST_LEVEL_DRAWN))
