"""Which products cannot be judged by their recent sales: the new, the gone and the seasonal.

Time is counted in the category's own purchases, so closed days and gaps do not count. Suppose that
a product was on sale all along, and sold on `k` days. The chance that these all fall within the
stretch from its first sale to its last is about `(that stretch / the time open to it)^k`. So

    evidence = k × log(the time open to it / the stretch from its first sale to its last)

For a launch, the time open to it runs from the log's start to its last sale. For a withdrawal, it
runs from its first sale to the log's end.

A product whose first sale is in the last four weeks, or the last two of the log's months, is *too
new* to judge, whatever the evidence: a launch that has sold twice looks just like a rare product. A
product that is *gone* may be withdrawn, out of stock or out of season. The log cannot tell which,
so it is set apart and has no forecast, unless `seasons` finds that it comes back.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from solver_core.arrays import BoolArray, IntArray
from solver_core.review.log.calendar import WEEK, YEAR
from solver_core.review.log.sales import Ledger

Life: TypeAlias = Literal["new", "established", "gone"]

_LAUNCH_EVIDENCE, _GONE_EVIDENCE = 12.0, 25.0
"""Chance hardly ever passes either, but a promotion or a season can. Lower values take those for
launches and withdrawals, and higher ones miss real ones. The second is higher since a product that
is wrongly set apart loses all its sales."""
_TOO_NEW = 28
"""In days; in a short log, a quarter of its length. A longer time shelters more products that are
only rare, so that a cut of a given size costs more. A shorter one cuts launches."""
_LONG_SILENCE = 42
"""In days; in a short log, a third of its length. A shorter silence is taken for an empty shelf. A
lower value sets apart best sellers that are only out of stock, and a higher one counts on dead
products for longer."""


@dataclass(frozen=True, eq=False)
class Lives:
    """A value for each brand. One with no purchase so far counts as gone."""

    first: IntArray
    last: IntArray
    """The days of its first and its last sale."""
    launched: BoolArray
    """It clearly came in during the log, so it is forecast from its own time on sale."""
    too_new: BoolArray
    gone: BoolArray
    paused: BoolArray
    """Silent beyond chance, but the caller says that it is on sale."""
    missing: BoolArray
    """Silent beyond chance, but not yet for long enough to be gone."""
    new_days: float
    """For how long a product is too new."""


def lives_in(ledger: Ledger, stated: Mapping[int, Life]) -> Lives:
    """The life of each brand. What the caller has `stated` overrules the log."""
    clock, new_days = ledger.clock, min(_TOO_NEW, ledger.length / 4)
    first, last = np.full(ledger.size, ledger.length - 1), np.zeros(ledger.size, dtype=np.int64)
    np.minimum.at(first, ledger.brands, ledger.days)
    np.maximum.at(last, ledger.brands, ledger.days)
    first = np.minimum(first, last)
    days = ledger.by_brand(np.minimum(ledger.purchases, ledger.covered[ledger.days]))
    on_sale = np.maximum(clock[last + 1] - clock[first], 1)
    latest = min(ledger.length - new_days, np.flatnonzero(ledger.covered)[-2:][0])
    too_new = (first >= latest) & (first > ledger.days[0])
    # A launch of this week has had too few days to show, so its purchases count instead.
    occasions = np.where(first >= ledger.length - WEEK, np.maximum(ledger.counts / 3, days), days)
    launch = occasions * np.log(np.maximum(clock[last + 1], 1) / on_sale)

    # A product that sold on nearly every day is missed sooner than its count of days can show. So
    # the count is replaced by the Poisson rate at which that share of days would have a sale.
    open_days = np.append(0, np.cumsum(ledger.covered * (ledger.trips > 0)))
    chances = open_days[last + 1] - open_days[first]
    occasions = -chances * np.log1p(-days / (chances + 2))
    withdrawal = occasions * np.log(np.maximum(clock[-1] - clock[first], 1) / on_sale)
    silence = (ledger.length - last) / min(_LONG_SILENCE, ledger.length / 3)
    gone = (silence > 1) & (withdrawal * np.minimum(silence / 2, 1) > _GONE_EVIDENCE)
    gone |= (ledger.length - last > YEAR) | (ledger.counts == 0)
    launched, paused = (launch > _LAUNCH_EVIDENCE) & ~gone, np.zeros_like(gone)
    for brand, life in stated.items():
        launched[brand], too_new[brand], gone[brand] = life == "new", life == "new", life == "gone"
        paused[brand] = withdrawal[brand] > _LAUNCH_EVIDENCE and life != "gone"
    missing = (withdrawal > _GONE_EVIDENCE) & ~gone & ~paused
    return Lives(first, last, launched, too_new & ~gone, gone, paused, missing, new_days)
