"""How far the log-likelihood ratio would move in another sample, and what follows from that.

**Customers who differ.** Chernoff's bound takes every step as a fresh draw from its row. A loyal
customer's steps all lean one way, so the ratio varies more than that: by the *design effect*, the
variance of the customers' own sums over that of the steps. The data then weighs as much as that
many times fewer steps would, and the bound's logarithm, which is in proportion to the steps, is
divided by it. For near models that gives `exp(−m² / 2s²)`, the normal law's own Chernoff bound.

**Whether this data settles it** is Vuong's test (1989), which does not take either model as true.
It asks whether the ratio's mean is clearly off zero, by the largest of three standard errors:

- that between customers, who are independent whatever each of them does;
- that of one chain which switches as the data does, for counts and for a few customers;
- that of a chain between the models, as near to one as to the other. Without it, a few steps that
  are all alike, or that lack a rare switch on which the models disagree, would seem certain.

A step that one model forbids has no finite variance, and its absence may be luck. The ratio must
then also pass `log(2 / error)`, which a false model does no more often than that (Ville).

`benchmarks.real_customers --only test` measures both on real panels.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from solver_core.ambiguity.customers import upper_quantile
from solver_core.ambiguity.smoothing import open_up
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import long_run
from solver_core.chains.steps import Steps

_ALIKE = 0.05
"""Customers are taken to differ if alike ones would vary so much with under this chance. What
stays unseen below it is covered by the slack in Chernoff's bound."""
_A_HANDFUL = 10
"""Of customers. With fewer, it is their number that a verdict blames, and not the data's size."""


@dataclass(frozen=True)
class Margin:
    """How far from 0 chance takes the ratio: by the steps, and by so many customers."""

    of_steps: float = 0.0
    of_customers: float = 0.0
    customers: int = 0

    def passed_by(self, ratio: float | None) -> bool:
        """Whether the ratio is conclusive. None stands for an infinite one."""
        return ratio is None or abs(ratio) > max(self.of_steps, self.of_customers)


@dataclass(frozen=True, eq=False)
class Ratios:
    """The steps of the data, and the two models. `margin` needs both to allow every step."""

    steps: Steps
    counts: Counts
    first: FloatArray
    second: FloatArray

    @cached_property
    def _table(self) -> FloatArray:
        """The log-likelihood ratio of each step; 0 where either model forbids it."""
        both = (self.first > 0) & (self.second > 0)
        return np.asarray(
            np.log(np.where(both, self.first, 1)) - np.log(np.where(both, self.second, 1))
        )

    @cached_property
    def _each(self) -> FloatArray:
        return np.asarray(self._table[self.steps.sources, self.steps.targets])

    @cached_property
    def _row_means(self) -> FloatArray:
        sums = np.bincount(self.steps.sources, self.steps.weights * self._each, self.steps.size)
        return np.asarray(sums / np.where(self.counts.row_totals > 0, self.counts.row_totals, 1))

    @cached_property
    def _mean(self) -> float:
        return float(self.steps.weights @ self._each) / self.counts.total

    def _by_customer(self, values: FloatArray) -> FloatArray:
        """Each customer's sum over their steps. Empty unless the data has several customers."""
        customers, weights = self.steps.customers, self.steps.weights
        if customers is None or customers[0] == customers[-1]:
            return np.zeros(0)
        return np.asarray(np.bincount(customers, weights * values)[np.bincount(customers) > 0])

    @cached_property
    def design_effect(self) -> float | None:
        """1 if customers are alike as far as can be seen, and None if they cannot be told apart."""
        residuals = self._each - self._row_means[self.steps.sources]
        sums, alone = self._by_customer(residuals), self._by_customer(residuals**2)
        if len(sums) == 0:
            return None
        if not alone.sum() > 1e-24 * self.counts.total * np.abs(self._each).max() ** 2:
            return 1.0
        freedom = max(float(alone.sum() ** 2 / (alone @ alone)) - 1, 1.0)
        effect = float(sums @ sums / alone.sum()) * (freedom + 1) / freedom
        return effect if effect * freedom > special.chdtri(freedom, _ALIKE) else 1.0

    def margin(self, error: float) -> Margin:
        """For that share of samples, if the models are equally near the truth."""
        variance = max(self._variance_of_a_chain(), self._variance_at_a_tie())
        of_steps = -float(special.ndtri(error / 2)) * math.sqrt(variance)
        visited = self.counts.row_totals > 0
        if ((self.first[visited] > 0) != (self.second[visited] > 0)).any():
            of_steps = max(of_steps, math.log(2 / error) * (self.design_effect or 1))
        sums, of_customers = self._by_customer(self._each - self._mean) * -np.sign(self._mean), 0.0
        if sums @ sums > 0:
            spread = math.sqrt(float(sums @ sums) * len(sums) / (len(sums) - 1))
            of_customers = upper_quantile(sums, error / 2, never_lowered=True) * spread
        return Margin(of_steps, of_customers, len(sums))

    def _variance_of_a_chain(self) -> float:
        """With the bias `h` of the rows' means, `ratio + h(next) − h(last)` has independent terms.

        That adds the doubt about how often each row is visited, which cannot turn the sign if
        every row leans the same way.
        """
        steps, means = self.steps, self._row_means
        terms = self._each - means[steps.sources]
        if means.min() < 0 < means.max():
            opened = Chain.estimate(open_up(self.counts)[0])
            loss = np.append(means, [self._mean] * (opened.size - len(means)))
            bias = long_run(opened, loss).bias
            terms += bias[steps.targets] - np.asarray(opened.to_sparse() @ bias)[steps.sources]
        return float(steps.weights @ terms**2)

    def _variance_at_a_tie(self) -> float:
        """Of the blend `first**s * second**(1 − s)`, in whose steps the ratio has the mean 0."""
        totals = self.counts.row_totals
        rows, columns = np.nonzero((self.first > 0) & (self.second > 0) & (totals > 0)[:, None])
        ratios, base = self._table[rows, columns], np.log(self.second[rows, columns])

        def moments(tilt: float) -> tuple[float, float]:
            chances = np.exp(base + tilt * ratios)
            chances /= np.bincount(rows, chances)[rows]
            means = np.bincount(rows, chances * ratios)[rows]
            weights = totals[rows] * chances
            return float(weights @ ratios), float(weights @ (ratios - means) ** 2)

        first, second = moments(1), moments(0)
        if first[0] <= 0 or second[0] >= 0:  # a step that one model forbids makes up the rest
            return max(first[1], second[1])
        return moments(optimize.brentq(lambda tilt: moments(tilt)[0], 0, 1, xtol=1e-4))[1]


def verdict(names: tuple[str, str], ratio: float | None, margin: Margin, error: float) -> str:
    """What this data shows, in a sentence or two. `names` has the chosen model first."""
    chosen, other = (f'"{name}"' for name in names)
    if ratio is None:
        return (
            f"The data rules out {other}, which forbids a switch that was seen. {chosen} is left."
        )
    if ratio == 0:
        return "This data does not settle it: it is exactly as near to one model as to the other."
    chance = f"{100 * error:.3g}%"
    if margin.passed_by(ratio):
        return (
            f"The data is clearly nearer to {chosen} than to {other}. If it were no nearer, chance "
            f"would give so large a lead in under {chance} of samples."
        )
    reach = max(margin.of_steps, margin.of_customers) / abs(ratio)
    if abs(ratio) > margin.of_steps and margin.customers < _A_HANDFUL:
        remedy = f"It has only {margin.customers} customers, and others may differ: add customers."
    elif reach < 9:
        remedy = (
            f"If the lead lasts, about {max(reach**2, 1.1):.2g} times the data would settle it."
        )
    else:
        remedy = "The lead is small beside what chance gives."
    return (
        f"This data does not settle it. It leans to {chosen}, but another sample could well favour "
        f"{other}. {remedy}"
    )
