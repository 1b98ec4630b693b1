"""Where the shoppers of a missing brand go: one step, with a cap (after Kök and Fisher, 2007).

A share `s_j` of those who miss brand j try one other brand k, with chance `ρ_jk`, and spend no
more than they would have. Switches alone foretell that worse than market shares do, so `ρ_j` is
the switches counted both ways, plus pseudo-switches spread by share.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.review.sales import Sales
from solver_core.selection.earnings import Earnings

PSEUDO_SWITCHES = 100.0


def switches(histories: Trajectories) -> FloatArray:
    """How often each two brands were bought one after the other, in either order."""
    places, size = histories.departures, histories.size
    cells = histories.states[places] * size + histories.states[places + 1]
    counts = np.bincount(cells, minlength=size * size).reshape(size, size).astype(np.float64)
    np.fill_diagonal(counts, 0)
    return counts + counts.T


def destinations(
    seen: FloatArray, trips: FloatArray, pseudo: float = PSEUDO_SWITCHES
) -> FloatArray:
    """`ρ`, from the switches `seen` and each brand's `trips`. A lone brand has nowhere to go."""
    by_share = trips * (1 - np.eye(len(trips)))
    by_share /= np.maximum(by_share.sum(axis=1, keepdims=True), 1e-300)
    weights = seen + pseudo * by_share
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


@dataclass(frozen=True, eq=False)
class Substitution:
    """The shoppers of a log, of whom the share `rates[j]` try another brand in place of j."""

    sales: Sales
    rates: FloatArray

    @cached_property
    def moved(self) -> FloatArray | None:
        """The share of each brand's money (row) that each other (column) would take over."""
        if not self.rates.any():
            return None
        chances = destinations(self._switches, self._trips)
        return np.asarray(self.rates[:, None] * chances * self._caps)

    def earnings(self) -> Earnings:
        """What a trip for each brand earns under any range."""
        values = self.sales.values
        return Earnings(values, None if self.moved is None else values[:, None] * self.moved)

    def kept(self, offered: FloatArray) -> FloatArray:
        """The share of each brand's money that stays in a range."""
        return offered if self.moved is None else offered + (1 - offered) * (self.moved @ offered)

    def doubt(self, offered: FloatArray, horizon: float) -> tuple[float, float]:
        """By how much a trip the moved money may be overrated, and its standard error.

        The first is what the pseudo-switches add to what the switches alone would say. For the
        second, a customer who switches again and again is one witness, and the horizon's shoppers
        add their own chance: each either moves or leaves.
        """
        if self.moved is None:
            return 0.0, 0.0
        stakes = self.sales.totals / self.sales.trips * self.rates * (1 - offered)
        outcomes, seen = self._caps * offered, self._switches
        chances = destinations(seen, self._trips)
        mean = (chances * outcomes).sum(axis=1)
        alone = (destinations(seen, self._trips, 1.0) * outcomes).sum(axis=1)
        square = (chances * outcomes**2).sum(axis=1)
        estimate = stakes**2 @ ((square - mean**2).clip(0) / (self._witnesses + 1))
        sizes = (1 - offered) * self.sales.money.power(2).sum(axis=0) / self.sales.trips**2
        chance = sizes @ (self.rates * square - (self.rates * mean) ** 2).clip(0)
        error = math.sqrt(estimate + chance * self.sales.length / horizon)
        return max(float(stakes @ (mean - alone)), 0.0), error

    @cached_property
    def _switches(self) -> FloatArray:
        return switches(self.sales.histories)

    @cached_property
    def _trips(self) -> FloatArray:
        return np.asarray(self.sales.baskets.sum(axis=0))

    @cached_property
    def _caps(self) -> FloatArray:
        """`min(a_j, a_k) / a_j`, where `a` is the money on a trip that has the brand.

        Where that is profit, the shopper's spend is capped too, at the other brand's margin.
        """
        caps = _at_most_own(self.sales.totals / np.maximum(self._trips, 1))
        margins = self.sales.margins
        return caps if margins is None else np.minimum(caps, _at_most_own(margins))

    @cached_property
    def _witnesses(self) -> FloatArray:
        """The customers who, switching equally often, would tell as much about each brand."""
        data = self.sales.histories
        places = data.departures[data.states[data.departures] != data.states[data.departures + 1]]
        places = np.append(places, places + 1)
        keys, own = np.unique_counts(data.customers[places] * data.size + data.states[places])
        total, squares = (np.bincount(keys % data.size, own**power, data.size) for power in (1, 2))
        return np.asarray(total**2 / np.maximum(squares, 1))


def _at_most_own(values: FloatArray) -> FloatArray:
    return np.asarray(np.minimum(values, values[:, None]) / np.maximum(values, 1e-300)[:, None])
