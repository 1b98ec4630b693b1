"""What differs between two parts of the data, such as before and after a promotion.

Each *figure* is a share of something in either part: a brand's of the purchases, or a next brand's
of the purchases that follow a given one. Its change is a sum over customers, who are independent.
One who stands in both parts gives one term for both, so that their own taste cancels and does not
pass for noise. `significance` judges the sums, all at once. Baskets count by their shares.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.steps import Steps, basket_shares, bought
from solver_core.chains.trajectories import Trajectories
from solver_core.diagnostics.contingency import FEWEST_BUNDLES, Evidence
from solver_core.diagnostics.gains import Gain, gains_between
from solver_core.diagnostics.significance import Change, Figures, Sums, judge

_MOST_BUNDLES = 1500
"""Beyond so many, customers are dealt into bundles, which are as independent as they are. With
fewer, a small part of a large log would have too few to be judged; more cost time and memory."""
_MOST_BRANDS, _LEADING, _MOST_LISTED = 2000, 20, 10
"""Brands that are compared at all; those among which switches and gains are; and how many of
each are given. Each further figure makes every change a little harder to show."""


@dataclass(frozen=True)
class BrandChange:
    """`repeat_rate` is None unless a purchase followed the brand's in both parts."""

    state: int
    share: Change
    repeat_rate: Change | None


@dataclass(frozen=True)
class Switch:
    """The chance of buying the target after the source."""

    source: int
    target: int
    chance: Change


@dataclass(frozen=True)
class Differences:
    """Every change is the second part's figure less the first's. The clear ones stand first."""

    purchases: tuple[float, float]
    shared_customers: int
    brands: tuple[BrandChange, ...]
    repeat_rate: Change | None
    """Of all brands together."""
    switches: tuple[Switch, ...]
    gains: tuple[Gain, ...]
    evidence: Evidence | None
    """Against all figures being alike. None if no figure has enough behind it."""


def compare(
    parts: Sequence[Counts | Trajectories], customers: Sequence[IntArray] | None, level: float
) -> Differences:
    """`customers` numbers each part's trajectories, alike where the customer is the same.

    Without it, two equally long lists are paired by place. That is right if they list the same
    customers, and does no harm if they do not.
    """
    totals = [bought(part) for part in parts]
    shares = np.mean([own / own.sum() for own in totals], axis=0)
    brands = np.argsort(-shares, kind="stable")[: min(_MOST_BRANDS, np.count_nonzero(shares))]
    leading = brands[:_LEADING].tolist()
    ranks = np.full(len(shares), len(brands))
    ranks[brands] = np.arange(len(brands))
    histories = [part for part in parts if isinstance(part, Trajectories)]
    apart = len(histories) == 2 and all(part.buyer_count >= FEWEST_BUNDLES for part in histories)
    bundles, count = _bundled(customers or _by_place(histories)) if apart else ([None, None], 1)

    def figures(steps: list[Steps]) -> list[Figures]:
        first, second = (
            _tally(*each, count, ranks, len(brands))
            for each in zip(parts, steps, bundles, strict=True)
        )
        of_shares = Figures(first[0], second[0], 1.0 if apart else _persistence(first, second))
        return [of_shares, *map(Figures, first[1:], second[1:])]

    steps = [Steps.of(part) for part in parts]
    plain, fair = figures(steps), _as_in_the_shorter(parts, steps)
    chances, evidence = judge(plain if fair is steps else figures(fair))
    of_share, of_repeat, (overall,), of_switch = (
        family.changes(own, level) for family, own in zip(plain, chances, strict=True)
    )

    switches = [
        Switch(leading[at // len(leading)], leading[at % len(leading)], change)
        for at, change in enumerate(of_switch)
        if change and change.change and at % (len(leading) + 1)
    ]
    found = [
        BrandChange(state, share, repeat)
        for state, share, repeat in zip(brands.tolist(), of_share, of_repeat, strict=True)
        if share
    ]
    found.sort(key=lambda brand: _rank(brand.share))
    switches.sort(key=lambda switch: _rank(switch.chance, shares[switch.source]))
    shared, gains = 0, list[Gain]()
    if len(histories) == 2 and customers is not None:
        moved = [brand.state for brand in found if brand.share.clear]
        shared, gains = gains_between(histories, customers, moved, leading, level)
    return Differences(
        purchases=(round(float(totals[0].sum()), 6), round(float(totals[1].sum()), 6)),
        shared_customers=shared,
        brands=tuple(found),
        repeat_rate=overall,
        switches=tuple(switches[:_MOST_LISTED]),
        gains=tuple(gains[:_MOST_LISTED]),
        evidence=evidence,
    )


def shares_and_repeat_rates(data: Trajectories) -> FloatArray:
    """The two figures (rows) of each state as `compare` has them, and then of all together.

    NaN stands where there is none.
    """
    table, purchases = Steps.of(data).table, bought(data)
    hits = np.array([purchases, table.diagonal()])
    tries = np.array([np.full(data.size, purchases.sum()), table.sum(axis=1)])
    hits, tries = (np.column_stack([each, each.sum(axis=1)]) for each in (hits, tries))
    return np.asarray(hits / np.where(tries > 0, tries, np.nan))


def _rank(change: Change, weight: float = 1.0) -> tuple[bool, float]:
    return not change.clear, -abs(change.change) * weight


def _as_in_the_shorter(parts: Sequence[Counts | Trajectories], steps: list[Steps]) -> list[Steps]:
    """The steps, weighted as a period as long as the shorter of the two would have shown them.

    A period of length `L` holds both ends of a step of length `g` in `1 − g / L` of the cases. So
    a short one shows mostly its frequent buyers, whose loyalty would pass for a change.
    """
    clocks = [part.times for part in parts if isinstance(part, Trajectories)]
    times = [clock for clock in clocks if clock is not None and np.ptp(clock) > 0]
    if len(times) < len(parts):
        return steps
    lengths, weighted = [np.ptp(own) + np.diff(np.unique(own)).min() for own in times], []
    for own, clock, length in zip(steps, times, lengths, strict=True):
        assert own.places is not None
        gaps = np.abs(clock[own.places + 1] - clock[own.places])
        shown = (1 - gaps / min(lengths)).clip(0) / (1 - gaps / length)
        weighted.append(replace(own, weights=own.weights * shown))
    return weighted


def _by_place(parts: Sequence[Trajectories]) -> list[IntArray]:
    first, second = (np.arange(part.customer_count) for part in parts)
    return [first, second + (0 if len(first) == len(second) else len(first))]


def _bundled(customers: Sequence[IntArray]) -> tuple[Sequence[IntArray | None], int]:
    """Each trajectory's bundle, and their number. Customers of the same parts go together."""
    everyone = np.unique(np.concatenate(customers))
    kinds = np.isin(everyone, customers[0]) + 2 * np.isin(everyone, customers[1])
    places = np.argsort(np.argsort(kinds, kind="stable"))
    bundles = places // -(-len(everyone) // _MOST_BUNDLES)
    return [bundles[np.searchsorted(everyone, own)] for own in customers], int(bundles.max()) + 1


def _tally(
    data: Counts | Trajectories,
    steps: Steps,
    bundles: IntArray | None,
    count: int,
    ranks: IntArray,
    size: int,
) -> list[Sums]:
    """By bundle: the shares, the repeat rates, that of all brands, and the leading ones' rows.

    Brands go by rank, and the rank `size` holds those left out. With no `bundles` there is one.
    """
    lead = min(size, _LEADING)
    whose = np.zeros_like(steps.sources) if bundles is None else bundles[steps.customers]
    sources, targets = ranks[steps.sources], ranks[steps.targets]

    def added(
        rows: IntArray, columns: IntArray, width: int, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The sums by bundle, and the squares. The column `width` is for what is not wanted."""
        sums = np.bincount(rows * (width + 1) + columns, weights, count * (width + 1))
        squares = np.bincount(columns, weights**2, width + 1)
        return sums.reshape(count, -1).astype(np.float64), squares[:width].astype(np.float64)

    left, _ = added(whose, sources, size, steps.weights)
    repeats, of_repeats = added(
        whose, sources, size, steps.weights * (steps.sources == steps.targets)
    )
    cells = np.where((sources < lead) & (targets < lead), sources * lead + targets, lead**2)
    switches, of_switches = added(whose, cells, lead**2, steps.weights)
    if bundles is not None and isinstance(data, Trajectories):
        lines = basket_shares(data).tocoo()
        buyers = bundles[data.customers[lines.row]]
        purchases, of_purchases = added(buyers, ranks[lines.col], size, lines.data)
    else:
        purchases, of_purchases = added(0 * ranks, ranks, size, bought(data))
    trips, any_repeat, all_left = (each.sum(axis=1)[:, None] for each in (purchases, repeats, left))
    return [
        Sums(purchases[:, :size], np.broadcast_to(trips, (count, size)), of_purchases),
        Sums(repeats[:, :size], left[:, :size], of_repeats),
        Sums(any_repeat, all_left, of_repeats.sum(keepdims=True)),
        Sums(switches[:, :-1], np.repeat(left[:, :lead], lead, axis=1), of_switches),
    ]


def _persistence(first: list[Sums], second: list[Sums]) -> FloatArray:
    """How many times more a share varies in one chain than in independent purchases.

    Taken as a chain of two states, the brand and the rest, that is `(1 + λ) / (1 − λ)` with
    `1 − λ = (1 − repeat rate) / (1 − share)`.
    """
    bought_, repeats = (first[at].hits[0] + second[at].hits[0] for at in (0, 1))
    all_, left = (first[at].tries[0] + second[at].tries[0] for at in (0, 1))
    leaving = np.maximum(left - repeats, 1) / np.maximum(left, 1)
    return np.asarray(np.maximum(2 * (1 - bought_ / all_) / leaving - 1, 1))
