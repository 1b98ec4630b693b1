"""The money really paid on each trip, as the reward of the chain's states.

A trip's state is one brand, but its basket may hold six of that and two of another. So a state
earns a range the mean of what its trips paid for that range's brands. Weighted by the states'
shares, that is the till's money a trip exactly, whichever brands were drawn.

Those means are estimates too. Each state's trips may be weighted anew, from the even `F` to any `G`
with `KL(F ‖ G)` within a radius, as the paper does to each state's next purchase. The worst `G` for
a loss `z` is `G_t ∝ 1 / (1 + τ (max z − z_t))`, with the `τ` that reaches the radius.

Money is kept as a multiple of each brand's price. The loss of a range, `−prices ∘ offered`, is then
what it is without money, and so is all that chooses a range.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.steps import basket_shares
from solver_core.chains.trajectories import GAP, Table, Trajectories, visits
from solver_core.compiled import kernel


class Takings:
    """One segment's trips, in the order of their states. `paid` has a row for each.

    A state that no trip has gets one of nobody's, on which its own brand is bought at its price.
    """

    def __init__(self, data: Trajectories, prices: FloatArray) -> None:
        assert data.spend is not None
        self._data, self._seen = data, visits(data)
        self._real, self._unseen = (
            np.flatnonzero(data.states != GAP),
            np.flatnonzero(self._seen == 0),
        )
        states = np.append(data.states[self._real], self._unseen)
        self._order = np.argsort(states, kind="stable")
        self.states, self._sizes = states[self._order], np.maximum(self._seen, 1).astype(np.int64)
        self._starts = np.append(0, np.cumsum(self._sizes))
        per_price = sparse.diags_array(1 / np.where(prices > 0, prices, np.inf))
        self.paid = self._by_state(sparse.csr_array(data.spend @ per_price))
        self._paid_by_brand = self.paid.T
        self.means = self._averaged(self.paid)
        """For each state (row), what its trips paid for each brand."""

    @cached_property
    def baskets(self) -> Table:
        """For each state (row), each brand's share of its trips' baskets."""
        return self._averaged(self._by_state(basket_shares(self._data)))

    def worst(self, loss: FloatArray, radius: float) -> tuple[FloatArray, FloatArray]:
        """Each state's highest mean loss within the radius, and the trips' weights that give it."""
        return _tilt(np.asarray(self.paid @ loss), self._starts, float(radius))

    def total(self, law: FloatArray, weights: FloatArray) -> FloatArray:
        """What a trip pays for each brand, under these shares of the states and weights within."""
        return np.asarray(self._paid_by_brand @ (law[self.states] * weights))

    def residuals(self, loss: FloatArray) -> FloatArray:
        """Each trip's loss, less its state's mean. What is only rounding is 0."""
        losses = np.asarray(self.paid @ loss)
        residuals = losses - np.asarray(self.means @ loss)[self.states]
        return np.where(np.abs(residuals) > 1e-9 * np.abs(losses), residuals, 0)

    def influence(self, law: FloatArray) -> FloatArray:
        """How much each trip counts in a figure under these shares of the states."""
        return np.asarray((law / self._sizes)[self.states])

    def by_customer(self, influence: FloatArray) -> tuple[Table, Table]:
        """For each customer (row), the money for each brand and the trips in each state.

        The first less the second times `means` is their part in the error of the means.
        """
        real = np.flatnonzero(self._order < len(self._real))
        customers = self._data.customers[self._real[self._order[real]]]
        count, entries = self._data.customer_count, influence[real]
        whose = sparse.csr_array((entries, (customers, real)), shape=(count, len(self.states)))
        trips = sparse.csr_array(
            (entries, (customers, self.states[real])), (count, self._data.size)
        )
        return sparse.csr_array(whose @ self.paid), trips

    def _by_state(self, table: Table) -> Table:
        own = sparse.eye_array(self._data.size, format="csr")[self._unseen]
        return sparse.csr_array(sparse.vstack([table[self._real], own], "csr")[self._order])

    def _averaged(self, table: Table) -> Table:
        parts = 1 / self._sizes[self.states], np.arange(len(self.states)), self._starts
        return sparse.csr_array(sparse.csr_array(parts) @ table)


@kernel
def _tilt(losses: FloatArray, starts: IntArray, radius: float) -> tuple[FloatArray, FloatArray]:
    """With `a_t = 1 / (1 + τ gap_t)`, the divergence is `log mean(a) − mean(log a)`, and its slope
    in `log τ` is `var(a) / mean(a)`. Newton's method on its logarithm is kept within a bracket."""
    means, weights = np.empty(len(starts) - 1), np.empty(len(losses))
    for state in range(len(means)):
        first, end = starts[state], starts[state + 1]
        count, highest, lowest = end - first, losses[first], losses[first]
        for trip in range(first, end):
            highest, lowest = max(highest, losses[trip]), min(lowest, losses[trip])
        span, tilt = highest - lowest, 0.0
        if radius > 0 and span > 1e-12 * abs(lowest):
            low, high = -700.0, 30.0  # at the top, all the weight is on the worst trips
            gaps = squares = 0.0
            for trip in range(first, end):
                gaps += (highest - losses[trip]) / span
                squares += ((highest - losses[trip]) / span) ** 2
            variance = max(squares / count - (gaps / count) ** 2, 0.25 / count)
            guess = min(0.5 * math.log(2 * radius / variance), high)
            for _ in range(100):
                tilt = math.exp(guess) / span
                logs = grown = lost = squares = 0.0
                for trip in range(first, end):
                    gap = tilt * (highest - losses[trip])
                    grown += gap * (1 + grown)  # a product less 1, so one logarithm serves many
                    if grown > 1e200:
                        logs, grown = logs + math.log1p(grown), 0.0
                    lost += gap / (1 + gap)
                    squares += (gap / (1 + gap)) ** 2
                logs, lost = logs + math.log1p(grown), lost / count
                divergence = max(logs / count + math.log1p(-lost), 1e-300)
                excess = math.log(divergence / radius)
                low, high = (low, guess) if excess > 0 else (guess, high)
                if abs(excess) < 1e-9 or high - low < 1e-9:
                    break
                guess -= excess * divergence * (1 - lost) / (squares / count - lost**2)
                if not low < guess < high:
                    guess = (low + high) / 2
        # A loop that both stores and adds up is vectorised or not by where its arrays happen to
        # lie, and the last digit would differ from call to call.
        total = mean = 0.0
        for trip in range(first, end):
            weight = 1 / (1 + tilt * (highest - losses[trip]))
            total += weight
            mean += weight * losses[trip]
        for trip in range(first, end):
            weights[trip] = 1 / (total * (1 + tilt * (highest - losses[trip])))
        means[state] = mean / total
    return means, weights
