"""Where the shoppers of a missing brand go: one step, with a cap (after Kök and Fisher, 2007).

A share `s_j` of those who miss brand j try one other brand k, with chance `ρ_jk`. If k is missing
too, they leave. They spend no more than they would have, or the best range would drop good sellers
to force shoppers onto dearer ones. So k takes over the part `s_j ρ_jk cap_jk` of j's money, where

    ρ_jk ∝ switches_jk + 100 t_k / Σ_{i≠j} t_i        cap_jk = min(1, a_k / a_j, m_k / m_j)

`s` is the caller's assumption, `t` the purchases forecast, `a` the usual money in a purchase, and
`m` the margin. A *switch* is two trips in a row by one customer, for j and k in either order.
Switches alone foretell moves worse than market shares do, so 100 pseudo-switches are spread by
share: within j's subcategory, which is the trade's own word on what replaces what, or else over the
category. Nobody goes to a brand that is gone.

`Destinations` is the matrix `ρ_jk cap_jk`, and `Shoppers` puts money on it. The matrix is never
written out, since a category may have 20,000 brands. The switches are sparse, and the part by share
is a product of two vectors times the cap, whose sums are running sums in the order of `a`.
Where a method takes a range, it also takes a table with a range in each row.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver_core.arrays import FloatArray, IntArray
from solver_core.review.forecast.chance import beyond_chance
from solver_core.review.log.sales import Ledger, Sales, Sparse

PSEUDO_SWITCHES = 100.0
"""Fewer trust the switches more, and more trust the shares."""
_MOST_MARGINS = 32
"""More different margins are rounded to so many, for the cap alone: its cost grows with them."""
_LEAST_PART = 1e-9
"""A spend or a margin is at least this part of the largest, so that it can be divided by."""


class _Caps:
    """`cap_jk = min(1, a_k / a_j, m_k / m_j)`, arranged to be summed over j's group for every j.

    The brands are sorted by group, then by margin, then by spend. Seen from j, those of one margin
    split into the ones so cheap that `a_k / a_j` is the cap, and the rest, which share one cap. So
    each part is the difference of two running sums.
    """

    def __init__(self, spend: FloatArray, margins: FloatArray, groups: IntArray) -> None:
        spend, margins = np.maximum(spend, _LEAST_PART), np.maximum(margins, _LEAST_PART)
        self.spend, self.margins = spend, margins
        (levels, level), rising = np.unique(margins, return_inverse=True), np.sort(spend)
        width = len(spend) + 1
        keys = (groups * len(levels) + level) * width + np.searchsorted(rising, spend)
        self._order = np.argsort(keys, kind="stable")
        self._highest = np.minimum(levels[:, None] / margins, 1)
        """For each level of margin and each j, the cap of the brands that are dear enough."""
        first = (groups * len(levels) + np.arange(len(levels))[:, None]) * width
        places = first, first + np.searchsorted(rising, self._highest * spend), first + width
        self._edges = np.searchsorted(keys[self._order], np.stack(places, axis=1))

    def at(self, sources: IntArray, targets: IntArray) -> FloatArray:
        spend, margins = self.spend, self.margins
        lesser = np.minimum(spend[targets] / spend[sources], margins[targets] / margins[sources])
        return np.asarray(np.minimum(lesser, 1))

    def sums(self, weights: FloatArray) -> FloatArray:
        """`Σ cap_jk weights_k` over the others of j's group."""
        plain, valued = np.zeros((2, *weights.shape[:-1], len(self.spend) + 1))
        np.cumsum(weights[..., self._order], axis=-1, out=plain[..., 1:])
        np.cumsum((weights * self.spend)[..., self._order], axis=-1, out=valued[..., 1:])
        total = -weights
        for (first, dear, end), highest in zip(self._edges, self._highest, strict=True):
            total = total + (valued[..., dear] - valued[..., first]) / self.spend
            total += (plain[..., end] - plain[..., dear]) * highest
        return np.asarray(np.maximum(total, 0))


class Destinations:
    """`ρ_jk cap_jk`, from the trips that the `ledger` covers. `appeal` is `t`."""

    def __init__(self, sales: Sales, ledger: Ledger, appeal: FloatArray) -> None:
        self._sales, self._ledger, self._appeal = sales, ledger, appeal

    def onward(self, targets: FloatArray) -> FloatArray:
        """For each j, the sum over k of `targets_k` times the entry."""
        seen, by_share = self._parts(targets)
        return np.asarray((seen + PSEUDO_SWITCHES * by_share) / self._all)

    def inward(self, sources: FloatArray) -> FloatArray:
        """For each k, the sum over j of `sources_j` times the entry."""
        each = sources / self._all
        by_share = self._appeal * self._reversed.sums(PSEUDO_SWITCHES * each * self._per_rival)
        return np.asarray(each @ self._capped + by_share)

    def telling(self, offered: FloatArray, count: int) -> tuple[IntArray, IntArray, FloatArray]:
        """The moves to offered brands that say more than market shares do, with their entries.

        They are those to the `count` leaders of the same subcategory, and those that clearly more
        customers made than the share of their target explains.
        """
        groups, size, appeal = self._sales.groups, self._ledger.size, self._appeal
        data, ends = self._sales.histories, self._switched
        pairs = data.states[ends].ravel() * size + data.states[ends[::-1]].ravel()
        once = np.unique(data.customers[ends].ravel() * size**2 + pairs) % size**2
        keys, counts = np.unique_counts(once)
        customers = counts.astype(np.float64)
        sources, targets = np.divmod(keys, size)
        share = appeal[targets] / np.maximum(appeal.sum() - appeal[sources], 1e-200)
        by_share = np.bincount(sources, customers, size)[sources] * share
        keys = keys[beyond_chance(customers - by_share, customers) > 0]
        if groups.any():
            ranked = np.lexsort((-offered * appeal * self._caps.spend, groups))
            places = np.searchsorted(groups[ranked], groups)[:, None] + np.arange(count + 1)
            leaders = ranked[np.minimum(places, size - 1)]
            alike = (groups[leaders] == groups[:, None]) & (groups[:, None] > 0)
            keys = np.union1d(keys, (np.arange(size)[:, None] * size + leaders)[alike])
        sources, targets = np.divmod(keys[offered[keys % size] > 0], size)
        rivals = (groups[sources] == groups[targets]) & (sources != targets)
        pseudo = PSEUDO_SWITCHES * self._per_rival[sources] * appeal[targets] * rivals
        seen = self.switches[sources, targets] if len(sources) else pseudo
        entries = (seen + pseudo) * self._caps.at(sources, targets) / self._all[sources]
        return sources, targets, entries

    def by_switches(self, targets: FloatArray) -> FloatArray:
        """`onward` as the switches alone would have it, with one pseudo-switch for a hundred."""
        seen, by_share = self._parts(targets)
        return np.asarray((seen + by_share) / (self._all - PSEUDO_SWITCHES + 1))

    @cached_property
    def switches(self) -> Sparse:
        """How often each two brands were bought one after the other, in either order."""
        states, size = self._sales.histories.states, self._ledger.size
        sources, targets = states[self._switched].ravel(), states[self._switched[::-1]].ravel()
        on_sale = self._appeal[targets] > 0
        entries = np.ones(on_sale.sum()), (sources[on_sale], targets[on_sale])
        return sparse.csr_array(entries, shape=(size, size))

    def _parts(self, targets: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The two sums over k that make up `onward`: that of the switches, and that by share."""
        by_share = self._per_rival * self._caps.sums(self._appeal * targets)
        return np.asarray(self._capped @ targets.T).T, by_share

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
        """1 over the purchases of the others in its group. A lone brand has nowhere to go."""
        groups = self._sales.groups
        others = np.bincount(groups, self._appeal)[groups] - self._appeal
        some = others > _LEAST_PART * self._appeal
        return np.asarray(np.divide(1, others, out=np.zeros(len(others)), where=some))

    @cached_property
    def _caps(self) -> _Caps:
        spend, margins = self._ledger.usual_spend, self._sales.margins
        margins = np.ones(len(spend)) if margins is None else margins
        if len(levels := np.unique(margins)) > _MOST_MARGINS:
            levels = np.quantile(levels, np.linspace(0, 1, _MOST_MARGINS))
            margins = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, margins)]
        return _Caps(spend / (spend.max() or 1), margins / (margins.max() or 1), self._sales.groups)

    @cached_property
    def _reversed(self) -> _Caps:
        """The caps with j and k exchanged, for sums over j."""
        return _Caps(1 / self._caps.spend, 1 / self._caps.margins, self._sales.groups)

    @cached_property
    def _capped(self) -> Sparse:
        """The switches, each times its cap."""
        seen = self.switches
        sources = np.repeat(np.arange(seen.shape[0]), np.diff(seen.indptr))
        entries = seen.data * self._caps.at(sources, seen.indices.astype(np.int64))
        return sparse.csr_array((entries, seen.indices, seen.indptr), shape=seen.shape)

    @cached_property
    def witnesses(self) -> FloatArray:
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

    def doubt(self, offered: FloatArray, spend: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By how much the moved money may be overrated, and its variance.

        The first is what the pseudo-switches add to what the switches alone would say. For the
        second, a customer who switches again and again is one witness, and the horizon's shoppers
        add their own chance: each has so much to `spend`, and either moves or leaves. The part of
        it that stays lies between 0 and 1, so its mean square is at most its mean.
        """
        if not self.substitute:
            return np.zeros(()), np.zeros(())
        places, stakes = self.destinations, self.stakes * (1 - offered)
        mean, alone = np.minimum(places.onward(offered), 1), places.by_switches(offered)
        estimate = stakes**2 * mean * (1 - mean) / (places.witnesses + 1)
        chance = stakes * spend * mean * (1 - self.rates * mean)
        return np.maximum(np.vecdot(stakes, mean - alone), 0), (estimate + chance).sum(axis=-1)
