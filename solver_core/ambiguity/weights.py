"""The segments' weights, and the doubt about them where they are shares of a sample.

The worst mean `Σ w_k m_k v_k / Σ w_k m_k` over the multiples `m` of `Weights` is a ratio, so it is
found by Dinkelbach's method: given the mean so far, maximise `Σ w_k m_k (v_k − mean)`. That is
linear over a convex set, and has `m_k = 1 / (1 − t w_k (v_k − mean) / e_k)` for the `t` that spends
the budget.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from solver_core.arrays import FloatArray

_ROUNDS = 20
"""A backstop: the method converges faster than linearly."""


@dataclass(frozen=True, eq=False)
class Weights:
    """Segment `k`'s purchases may be `m_k` times those seen, if `Σ e_k (m_k − 1 − log m_k)` is
    within the `budget`. That is the likelihood ratio of Poisson counts `e_k`: the `customers`
    who, buying equally often, would make the segment's total as uncertain as it is.
    """

    nominal: FloatArray
    customers: FloatArray | None = None
    budget: float = 0.0

    def scaled(self, factor: float) -> "Weights":
        """The same weights with a multiple of the budget."""
        return replace(self, budget=factor * self.budget)

    def value(self, values: FloatArray) -> float:
        """The highest weighted mean of one value a segment."""
        return float(self.worst(values) @ values)

    def worst(self, values: FloatArray) -> FloatArray:
        """The weights that give it."""
        weights = self.nominal
        if self.customers is None or self.budget == 0 or not 0 < np.ptp(values) < np.inf:
            return weights
        values = (values - values.min()) / np.ptp(values)
        for _ in range(_ROUNDS):  # Dinkelbach's method
            mean = float(weights @ values)
            pull = self.nominal * (values - mean) / self.customers
            if not pull.max() > 0:
                break
            weights = self.nominal * self._multiples(pull / pull.max(), self.customers)
            weights /= weights.sum()
            if weights @ values - mean < 1e-8:
                break
        return weights

    def _multiples(self, pull: FloatArray, customers: FloatArray) -> FloatArray:
        def at(log_largest: float) -> FloatArray:
            return np.asarray(1 / (1 - pull + np.exp(-log_largest) * pull))

        def overspent(log_largest: float) -> float:
            multiples = at(log_largest)
            return float(customers @ (multiples - 1 - np.log(multiples))) - self.budget

        most = float(np.log(2 * self.budget / customers[np.argmax(pull)] + 4))
        return at(optimize.brentq(overspent, 0.0, most, xtol=1e-14))
