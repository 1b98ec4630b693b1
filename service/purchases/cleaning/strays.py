"""Lines dated far from all others, as by a mistyped year. One would stretch the whole log."""

from dataclasses import replace

import numpy as np

from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.sources.table import place_of
from service.wording import counted
from solver_core.notices import Notice, in_words

_MOST_STRAYS = 0.02
"""Of the lines, at each end. More than this is trade of its own, such as last year's season."""
_FEWEST_DAYS = 8
_SHORTEST_GAP, _OF_THE_LOG, _USUAL_GAPS = 30, 0.25, 10
"""A stray is beyond a gap of a month, of a quarter of the rest, and of ten long usual gaps. A
nearer one stretches the log by less, and the review takes its gap for closed days."""


def drop_strays(lines: Lines) -> Step:
    """A refund may well come long after the last sale, and is never a stray."""
    trips = lines.trip_table
    if trips.times is None or not (trips.times_are_dates or trips.times_count_days):
        return Step(lines)
    days = np.floor(trips.times)[lines.trips]
    dates, counts = np.unique_counts(days[~lines.is_refund])
    passed, spare = np.cumsum(counts), max(1, int(_MOST_STRAYS * counts.sum()))
    first, last = np.searchsorted(passed, [spare + 1, counts.sum() - spare])
    if last - first + 1 < _FEWEST_DAYS:
        return Step(lines)
    gaps = np.diff(dates)
    long_gap = np.quantile(gaps[first:last], 0.9)
    widest = max(_SHORTEST_GAP, _OF_THE_LOG * (dates[last] - dates[first]), _USUAL_GAPS * long_gap)
    breaks = np.flatnonzero(gaps > widest)
    start = dates[breaks[breaks < first].max(initial=-1) + 1]
    end = dates[breaks[breaks >= last].min(initial=len(gaps))]
    gone = ((days < start) | (days > end)) & ~lines.is_refund
    if not gone.any():
        return Step(lines)

    def date(day: float) -> str:
        return str(np.datetime64(int(day), "D")) if trips.times_are_dates else f"day {day:,.0f}"

    rows = np.flatnonzero(gone)[np.argsort(lines.places[gone])].tolist()
    named = in_words(
        rows,
        lambda row: (
            f"line {place_of(int(lines.places[row]), lines.names.files)} ({date(days[row])})"
        ),
        5,
    )
    message = (
        f"The sales run from {date(start)} to {date(end)}, so {counted(len(rows), 'line')} dated "
        f"far outside that did not count: {named}. Correct the date, or set `stray_dates` to count."
    )
    step = dropping(lines, gone, "stray_dates", "left_out")
    return replace(step, warnings=(Notice("stray_dates", message),))
