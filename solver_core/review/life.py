"""Which products are new, and which are gone.

Time is counted in the category's own purchases, so closed days and gaps do not count. Were a
product on sale all along, its `k` days with sales would all fall in the stretch from its first
sale to its last with a chance of about `(that stretch / all the time open to it)^k`. The
*evidence* is minus the log of that: with the time before the first sale for a launch, and with
the time since the last for a withdrawal.

A silent product may only be out of stock, and on real logs many come back. So one that is gone
keeps a part of its forecast, which falls to nothing as the evidence grows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.opening import WEEK
from solver_core.review.sales import Ledger

Life: TypeAlias = Literal["new", "established", "gone"]

_ENOUGH_EVIDENCE = 12.0
"""Chance hardly ever passes it. Lower finds more, and takes more promotions for a launch."""
_PURCHASES_LIKE_A_DAY = 3
_BEYOND_RETURN = 150.0
"""The evidence at which no comeback is forecast. Lower drops best sellers that were out of stock,
which shows in the cut of a fifth in `benchmarks.range_review`."""
_SHORTEST_SILENCE, _FULL_SILENCE = 14, 42
"""In days, or a quarter and a third of a short log. Less than the first is taken for an empty
shelf, and evidence counts in full only from the second."""


@dataclass(frozen=True, eq=False)
class Lives:
    """A value for each brand. Those with no purchase so far are neither new nor gone."""

    first: IntArray
    last: IntArray
    new: BoolArray
    gone: BoolArray
    paused: BoolArray
    """Silent as if gone, but the caller says that it is on sale."""
    presence: FloatArray
    """The part of its forecast that a brand keeps: 1 unless it is gone."""


def lives_in(ledger: Ledger, clock: FloatArray, stated: Mapping[int, Life]) -> Lives:
    """`clock` has the purchases before each day, and last all. What is `stated` overrules."""
    first, last = np.full(ledger.size, ledger.length - 1), np.zeros(ledger.size, dtype=np.int64)
    np.minimum.at(first, ledger.brands, ledger.days)
    np.maximum.at(last, ledger.brands, ledger.days)
    first = np.minimum(first, last)
    days = np.bincount(ledger.brands, minlength=ledger.size)
    on_sale = np.maximum(clock[last + 1] - clock[first], 1)
    # A launch in the last few days has had no time to show by its days, so its purchases count.
    just_in = (first >= ledger.length - WEEK) * ledger.counts / _PURCHASES_LIKE_A_DAY
    launch = np.maximum(days, just_in) * np.log(np.maximum(clock[last + 1], 1) / on_sale)

    # A product that sold on nearly every day is missed sooner than its count of days can show.
    open_days = np.append(0, np.cumsum(ledger.trips > 0))
    chances = open_days[last + 1] - open_days[first]
    occasions = -chances * np.log1p(-days / (chances + 2))
    silence = ledger.length - 1 - last
    withdrawal = occasions * np.log(np.maximum(clock[-1] - clock[first], 1) / on_sale)
    withdrawal *= np.minimum(silence / min(_FULL_SILENCE, ledger.length / 3), 1)
    silent = (withdrawal > _ENOUGH_EVIDENCE) & (
        silence >= min(_SHORTEST_SILENCE, ledger.length / 4)
    )

    doubt = 1 / np.maximum(withdrawal, _ENOUGH_EVIDENCE) - 1 / _BEYOND_RETURN
    comeback = np.maximum(doubt, 0) / (1 / _ENOUGH_EVIDENCE - 1 / _BEYOND_RETURN)
    gone, presence = silent.copy(), np.where(silent, comeback, 1.0)
    new = (launch > _ENOUGH_EVIDENCE) & ~gone
    for brand, life in stated.items():
        new[brand], gone[brand], presence[brand] = life == "new", life == "gone", life != "gone"
    return Lives(first, last, new, gone, silent & ~gone, presence)
