"""Lines that lie far from all others in their date.

One line with a mistyped year would stretch the log over a decade, and so cut the sales per day to a
tenth. To find such lines, set aside a small share at each end of the log and measure the rest. A
line that was set aside is a *stray* if a gap parts it from the rest that is long by every measure:
in days, against the length of the rest, and against the usual gaps between days with sales.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from service.purchases.cleaning.step import Step, dropping
from service.purchases.doubts import Doubt
from service.purchases.lines.table import Lines
from service.text.wording import counted
from solver_core.arrays import FloatArray, IntArray
from solver_core.notices import Notice, in_words


class _Rule(NamedTuple):
    """Strays are at most a `share` of the lines at each end, beyond a gap of at least `days`.

    The rest must have sales on at least `dates` days, or it is too short to judge by.
    """

    share: float
    days: int
    dates: int


_RULES = (_Rule(0.02, 30, 8), _Rule(0.2, 5 * 365, 3))
"""More lines than the first allows are trade of their own, such as last year's season. But not
years away, where a till that has lost its clock puts them."""
_OF_THE_LOG, _USUAL_GAPS = 0.25, 10
"""The gap is also longer than a quarter of the rest, and than ten long usual gaps. A nearer stray
stretches the log by less, and the review leaves out its gap, or a few such lines at the end."""


def _period(dates: FloatArray, counts: IntArray, rule: _Rule) -> tuple[float, float]:
    """The first and last date that are no strays. `counts` has the lines of each date."""
    passed, spare = np.cumsum(counts), max(1, int(rule.share * counts.sum()))
    first, last = np.searchsorted(passed, [spare + 1, counts.sum() - spare])
    if last - first + 1 < rule.dates:
        return dates[0], dates[-1]
    gaps = np.diff(dates)
    long_gap = np.quantile(gaps[first:last], 0.9)
    widest = max(rule.days, _OF_THE_LOG * (dates[last] - dates[first]), _USUAL_GAPS * long_gap)
    breaks = np.flatnonzero(gaps > widest)
    start = dates[breaks[breaks < first].max(initial=-1) + 1]
    return start, dates[breaks[breaks >= last].min(initial=len(gaps))]


def drop_strays(lines: Lines, *, declared: bool) -> Step:
    """A refund may well come long after the last sale, and is never a stray."""
    trips = lines.trip_table
    if trips.times is None or not (trips.times_are_dates or trips.times_count_days):
        return Step(lines)
    sizes, days = (
        np.bincount(lines.trips, ~lines.is_refund, len(trips.times)),
        np.floor(trips.times),
    )
    by_date = pl.DataFrame({"day": days, "lines": sizes}).filter(pl.col("lines") > 0)
    dates, counts = (column.to_numpy() for column in by_date.group_by("day").sum().sort("day"))
    if len(dates) == 0:
        return Step(lines)
    starts, ends = zip(*(_period(dates, counts, rule) for rule in _RULES), strict=True)
    start, end = max(starts), min(ends)
    gone = ((days < start) | (days > end))[lines.trips] & ~lines.is_refund & lines.are_new
    if not gone.any():
        return Step(lines)

    def date(day: float) -> str:
        return str(np.datetime64(int(day), "D")) if trips.times_are_dates else f"day {day:,.0f}"

    rows = np.flatnonzero(gone)[np.argsort(lines.places[gone])].tolist()
    named = in_words(
        rows, lambda row: f"line {lines.place(row)} ({date(days[lines.trips[row]])})", 5
    )
    found = f"The sales run from {date(start)} to {date(end)}, with {counted(len(rows), 'line')}"
    found += f" dated far outside that: {named}."
    choices = {
        "Leave them out": {"stray_dates": "leave_out"},
        "Count them": {"stray_dates": "count"},
    }
    doubts = [] if declared else [Doubt(f"{found} What now?", choices, stake=lines.share(gone))]
    message = f"{found} Those did not count. Correct the date, or set `stray_dates` to count."
    step = dropping(lines, gone, "stray_dates", "left_out")
    return replace(step, warnings=(Notice("stray_dates", message),), doubts=doubts)
