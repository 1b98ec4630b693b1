"""Which products are new, and which are gone.

Time is counted in the category's own purchases, so closed days and gaps do not count. Suppose that
a product was on sale all along, and sold on `k` days. The chance that these all fall within the
stretch from its first sale to its last is about `(that stretch / the time open to it)^k`. So

    evidence = k × log(the time open to it / the stretch from its first sale to its last)

For a launch, the time open to it runs from the log's start to its last sale. For a withdrawal, it
runs from its first sale to the log's end. A product is new, or gone, if that evidence passes 12.

A silent product may only be out of stock, and on real logs many come back. So one that is gone
keeps a part of its forecast, its *presence*. That is 1 at the threshold, and falls with the
inverse of the evidence until it reaches 0.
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
"""Chance hardly ever passes it. At half of it, promotions are taken for launches and withdrawals,
and the ceiling holds less often in `benchmarks.range_review`. At twice, real ones are missed, and
the range there sells less."""
_PURCHASES_LIKE_A_DAY = 3
"""A product launched in the last week has had too few days to show it, so every three purchases
count as a day. Without this the launch of two days ago in `benchmarks.small_shops` is delisted."""
_BEYOND_RETURN = 150.0
"""The evidence at which no comeback is forecast. A lower value drops best sellers that were only
out of stock, which shows in the loss from cutting a fifth in `benchmarks.range_review`. A higher
one keeps dead products."""
_SHORTEST_SILENCE, _FULL_SILENCE = 14, 42
"""In days; in a short log, a quarter and a third of its length. A silence shorter than the first is
taken for an empty shelf, and evidence counts in full only from the second. Lower values notice a
withdrawal sooner. But then the brand that is out of stock in `benchmarks.small_shops` is called
gone, and ranges sell less on Online Retail in `benchmarks.range_review`."""


@dataclass(frozen=True, eq=False)
class Lives:
    """A value for each brand. Those with no purchase so far are neither new nor gone."""

    first: IntArray
    last: IntArray
    """The days of its first and its last sale."""
    new: BoolArray
    gone: BoolArray
    paused: BoolArray
    """Silent as if gone, but the caller says that it is on sale."""
    presence: FloatArray
    """The part of its forecast that a brand keeps: 1 unless it is gone."""


def lives_in(ledger: Ledger, clock: FloatArray, stated: Mapping[int, Life]) -> Lives:
    """The life of each brand. What the caller has `stated` overrules the log.

    `clock[day]` is the number of the category's purchases before that day, and `clock[-1]` all.
    """
    first, last = np.full(ledger.size, ledger.length - 1), np.zeros(ledger.size, dtype=np.int64)
    np.minimum.at(first, ledger.brands, ledger.days)
    np.maximum.at(last, ledger.brands, ledger.days)
    first = np.minimum(first, last)
    days = np.bincount(ledger.brands, minlength=ledger.size)
    on_sale = np.maximum(clock[last + 1] - clock[first], 1)
    just_in = (first >= ledger.length - WEEK) * ledger.counts / _PURCHASES_LIKE_A_DAY
    launch = np.maximum(days, just_in) * np.log(np.maximum(clock[last + 1], 1) / on_sale)

    # A product that sold on nearly every day is missed sooner than its count of days can show. So
    # the count is replaced by the Poisson rate at which that share of days would have a sale.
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
