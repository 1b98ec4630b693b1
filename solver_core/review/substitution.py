"""Where the shoppers of a missing brand go: one step, with a cap (after Kök and Fisher, 2007).

A share `s_j` of those who miss brand j try one other brand k, with chance `ρ_jk`. If k is missing
too, they leave. They spend no more than they would have, or the best range would drop good sellers
to force shoppers onto dearer ones. So k takes over the part `s_j ρ_jk cap_jk` of j's money, where

    ρ_jk ∝ switches_jk + 100 t_k / Σ_{i≠j} t_i        cap_jk = min(1, a_k / a_j, m_k / m_j)

`s` is the caller's assumption, `t` the purchases forecast, `a` the usual money in a purchase, and
`m` the margin. A *switch* is two trips in a row by one customer, for j and k in either order.
Switches alone foretell moves worse than market shares do, so 100 pseudo-switches are spread by
share; with no switch at all, shoppers go by share. Nobody goes to a brand that is gone.

`Destinations` is the matrix `ρ_jk cap_jk`, and `Shoppers` puts money on it. The matrix is never
written out, since a category may have 20,000 brands. The switches are sparse, and the part by share
is a product of two vectors times the cap, whose sums are running sums in the order of `a`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver_core.arrays import FloatArray, IntArray
from solver_core.review.sales import Ledger, Sales, Sparse

PSEUDO_SWITCHES = 100.0
"""Fewer trust the switches more, and more trust the shares. `benchmarks.range_review --only
vanished` compares the mix with both, on the buyers of brands that really vanished."""
_MOST_MARGINS = 32
"""More different margins are rounded to so many, for the cap alone: its cost grows with them."""
_LEAST_PART = 1e-9
"""A spend or a margin is at least this part of the largest, so that it can be divided by."""


class _Caps:
    """`cap_jk = min(1, a_k / a_j, m_k / m_j)`, arranged to be summed over all k for every j.

    The brands are sorted by margin, and within one margin by spend. Seen from j, such a group
    splits into those so cheap that `a_k / a_j` is the cap, and the rest, which share one cap. So
    each part is the difference of two running sums.
    """

    def __init__(self, spend: FloatArray, margins: FloatArray) -> None:
        spend, margins = np.maximum(spend, _LEAST_PART), np.maximum(margins, _LEAST_PART)
        self.spend, self.margins = spend, margins
        levels, level = np.unique(margins, return_inverse=True)
        self._order = np.lexsort((spend, level))
        self._edges = np.append(0, np.cumsum(np.bincount(level)))
        self._highest = np.minimum(levels[:, None] / margins, 1)
        """For each level of margin and each j, the cap of the brands that are dear enough."""
        rising = np.split(spend[self._order], self._edges[1:-1])
        cheaper = map(np.searchsorted, rising, self._highest * spend)
        self._cheaper = np.array(list(cheaper)) + self._edges[:-1, None]

    def at(self, sources: IntArray, targets: IntArray) -> FloatArray:
        spend, margins = self.spend, self.margins
        lesser = np.minimum(spend[targets] / spend[sources], margins[targets] / margins[sources])
        return np.asarray(np.minimum(lesser, 1))

    def sums(self, weights: FloatArray) -> FloatArray:
        """`Σ_k≠j cap_jk weights_k`."""
        plain, valued = np.zeros((2, len(weights) + 1))
        np.cumsum(weights[self._order], out=plain[1:])
        np.cumsum((weights * self.spend)[self._order], out=valued[1:])
        cheap = (valued[self._cheaper] - valued[self._edges[:-1], None]) / self.spend
        dear = (plain[self._edges[1:], None] - plain[self._cheaper]) * self._highest
        return np.asarray(np.maximum((cheap + dear).sum(axis=0) - weights, 0))


class Destinations:
    """`ρ_jk cap_jk`, from the trips that the `ledger` covers. `appeal` is `t`."""

    def __init__(self, sales: Sales, ledger: Ledger, appeal: FloatArray) -> None:
        self._sales, self._ledger, self._appeal = sales, ledger, appeal

    def onward(self, targets: FloatArray) -> FloatArray:
        """For each j, the sum over k of `targets_k` times the entry."""
        seen, by_share = self._parts(targets, self._caps, self._capped)
        return np.asarray((seen + PSEUDO_SWITCHES * by_share) / self._all)

    def inward(self, sources: FloatArray) -> FloatArray:
        """For each k, the sum over j of `sources_j` times the entry."""
        each = sources / self._all
        by_share = self._appeal * self._reversed.sums(PSEUDO_SWITCHES * each * self._per_rival)
        return np.asarray(self._capped_inward @ each + by_share)

    def at(self, sources: IntArray, targets: IntArray) -> FloatArray:
        """Single entries, in two rows: the part that switches give, and the part by share."""
        pseudo = PSEUDO_SWITCHES * self._per_rival[sources] * self._appeal[targets]
        seen = self.switches[sources, targets] if len(sources) else pseudo
        parts = np.array([seen, pseudo * (sources != targets)])
        return np.asarray(parts * self._caps.at(sources, targets) / self._all[sources])

    def switched(self, stakes: FloatArray, brands: FloatArray) -> FloatArray:
        """The money that switches alone move between each brand and the `brands`, both ways."""
        each = stakes / self._all
        return np.asarray(each * (self._capped @ brands) + self._capped_inward @ (each * brands))

    def by_share(self, stakes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray] | None:
        """`u`, `v` and `a`, where j moves `u_j v_k min(a_j, a_k)` to k by share. None if the
        margins differ, as it then has no such form."""
        spend = self._caps.spend
        gives = PSEUDO_SWITCHES * stakes * self._per_rival / (self._all * spend)
        return None if np.ptp(self._caps.margins) else (gives, self._appeal, spend)

    def lesser_spend(self, weights: FloatArray) -> FloatArray:
        """`Σ_k≠j min(a_j, a_k) weights_k`."""
        return self._caps.spend * self._caps.sums(weights)

    def likeliest(self, offered: FloatArray, count: int) -> IntArray:
        """The offered brands that take most by share: those with most purchases, or most money."""
        ranked = (
            np.argsort(-offered * self._appeal * by, kind="stable") for by in (1, self._caps.spend)
        )
        return np.unique([each[:count] for each in ranked])

    def doubt(self, offered: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """What `Shoppers.doubt` needs to know of a shopper who misses each brand and tries another.

        Of the part of their money that stays in the range, these are the mean, the mean square, and
        the mean as the switches alone would have it. The last is the number of witnesses.
        """
        seen, by_share = self._parts(offered, self._caps, self._capped)
        squares, squares_by_share = self._parts(offered, *self._squared)
        return (
            (seen + PSEUDO_SWITCHES * by_share) / self._all,
            (squares + PSEUDO_SWITCHES * squares_by_share) / self._all,
            (seen + by_share) / (self._all - PSEUDO_SWITCHES + 1),
            self._witnesses,
        )

    @cached_property
    def switches(self) -> Sparse:
        """How often each two brands were bought one after the other, in either order."""
        states, size = self._sales.histories.states, self._ledger.size
        sources, targets = states[self._switched].ravel(), states[self._switched[::-1]].ravel()
        on_sale = self._appeal[targets] > 0
        entries = np.ones(on_sale.sum()), (sources[on_sale], targets[on_sale])
        return sparse.csr_array(entries, shape=(size, size))

    def _parts(
        self, targets: FloatArray, caps: _Caps, capped: Sparse
    ) -> tuple[FloatArray, FloatArray]:
        """The two sums over k that make up `onward`: that of the switches, and that by share."""
        return np.asarray(capped @ targets), self._per_rival * caps.sums(self._appeal * targets)

    @cached_property
    def _switched(self) -> IntArray:
        """The trips before a change of brand, and in a second row those after it."""
        histories, days = self._sales.histories, self._sales.days
        pairs = histories.departures + np.array([[0], [1]])
        states, known = histories.states[pairs], days[pairs].max(axis=0) < self._ledger.length
        return np.asarray(pairs[:, known & (states[0] != states[1])])

    @cached_property
    def _all(self) -> FloatArray:
        """The sum by which each brand's row of `ρ` is divided."""
        return np.asarray(self.switches.sum(axis=1) + PSEUDO_SWITCHES)

    @cached_property
    def _per_rival(self) -> FloatArray:
        """1 over the purchases of all other brands. A lone brand has nowhere to go."""
        others = self._appeal.sum() - self._appeal
        some = others > _LEAST_PART * self._appeal
        return np.asarray(np.divide(1, others, out=np.zeros(len(others)), where=some))

    @cached_property
    def _caps(self) -> _Caps:
        spend, margins = self._ledger.usual_spend, self._sales.margins
        margins = np.ones(len(spend)) if margins is None else margins
        if len(levels := np.unique(margins)) > _MOST_MARGINS:
            levels = np.quantile(levels, np.linspace(0, 1, _MOST_MARGINS))
            margins = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, margins)]
        return _Caps(spend / (spend.max() or 1), margins / (margins.max() or 1))

    @cached_property
    def _reversed(self) -> _Caps:
        """The caps with j and k exchanged, for sums over j."""
        return _Caps(1 / self._caps.spend, 1 / self._caps.margins)

    @cached_property
    def _capped(self) -> Sparse:
        """The switches, each times its cap."""
        return self._times(self._caps)

    @cached_property
    def _capped_inward(self) -> Sparse:
        return self._capped.T.tocsr()

    @cached_property
    def _squared(self) -> tuple[_Caps, Sparse]:
        """The caps squared, and the switches times those."""
        caps = _Caps(self._caps.spend**2, self._caps.margins**2)
        return caps, self._times(caps)

    def _times(self, caps: _Caps) -> Sparse:
        seen = self.switches
        sources = np.repeat(np.arange(seen.shape[0]), np.diff(seen.indptr))
        entries = seen.data * caps.at(sources, seen.indices.astype(np.int64))
        return sparse.csr_array((entries, seen.indices, seen.indptr), shape=seen.shape)

    @cached_property
    def _witnesses(self) -> FloatArray:
        """The effective number of customers behind each brand's switches (Kish's formula)."""
        data, places = self._sales.histories, self._switched.ravel()
        keys, own = np.unique_counts(data.customers[places] * data.size + data.states[places])
        total, squares = (np.bincount(keys % data.size, own**power, data.size) for power in (1, 2))
        return np.asarray(total**2 / np.maximum(squares, 1))


@dataclass(frozen=True, eq=False)
class Shoppers:
    """Those who would spend `ahead` on each brand. The share `rates[j]` of j's try another."""

    ahead: FloatArray
    rates: FloatArray
    destinations: Destinations

    @cached_property
    def stakes(self) -> FloatArray:
        """Each brand's money that would look for another."""
        return self.ahead * self.rates

    @cached_property
    def substitute(self) -> bool:
        """Whether any shopper would try another brand."""
        return bool(self.stakes.any())

    def moved(self, offered: FloatArray) -> FloatArray:
        """The part of each brand's money that the range's other brands would take over."""
        if not self.substitute:
            return 0 * offered
        return self.rates * np.minimum(self.destinations.onward(offered), 1)

    def kept(self, offered: FloatArray) -> FloatArray:
        """The part of each brand's money that stays in the range."""
        return offered + (1 - offered) * self.moved(offered)

    def sales(self, offered: FloatArray) -> float:
        """What the range is expected to sell."""
        return float(self.ahead @ self.kept(offered))

    def taken_over(self, missing: FloatArray) -> FloatArray:
        """What each brand, if offered, gets from the `missing` ones."""
        return self.destinations.inward(self.stakes * missing) if self.substitute else 0 * missing

    def gains(self, offered: FloatArray) -> FloatArray:
        """What the range sells with each brand less without it, all others being as they are."""
        return self.ahead * (1 - self.moved(offered)) + self.taken_over(1 - offered)

    def overlap(self, brands: FloatArray) -> FloatArray:
        """By how much each brand's gain falls if these `brands` are added to any range."""
        return self.ahead * self.moved(brands) + self.taken_over(brands)

    def overlaps(self, brands: IntArray) -> FloatArray:
        """The same for each pair of a few brands: a table from switches, and one by share."""
        sources, targets = np.repeat(brands, len(brands)), np.tile(brands, len(brands))
        flows = self.stakes[sources] * self.destinations.at(sources, targets)
        tables = flows.reshape(2, len(brands), len(brands))
        return np.asarray(tables + tables.transpose(0, 2, 1))

    def doubt(self, offered: FloatArray, spend: FloatArray) -> tuple[float, float]:
        """By how much the moved money may be overrated, and its variance.

        The first is what the pseudo-switches add to what the switches alone would say. For the
        second, a customer who switches again and again is one witness, and the horizon's shoppers
        add their own chance: each has so much to `spend`, and either moves or leaves.
        """
        if not self.substitute:
            return 0.0, 0.0
        mean, square, alone, witnesses = self.destinations.doubt(offered)
        stakes = self.stakes * (1 - offered)
        estimate = stakes**2 @ ((square - mean**2).clip(0) / (witnesses + 1))
        chance = (stakes * spend) @ (square - self.rates * mean**2).clip(0)
        return max(float(stakes @ (mean - alone)), 0.0), float(estimate + chance)
