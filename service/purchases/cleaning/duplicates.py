"""Lines that came again, as where two exports overlap.

Two identical lines in one trip are often real: a till scans two pots one by one. So a line is a
duplicate only on further evidence:

- It repeats a line id, or an order's line that stands in another file too.
- It lies in a block of rows that stands in the file a second time, in the same order.
- It lies in a run of trips that each came whole two or more times. If a share p of trips look like
  that by chance, then among n trips a run of r has a chance of about n·pʳ. p is measured on the
  trips that follow one which did not come again, so that the runs themselves do not inflate it.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from service.purchases.cells.column import in_longer_runs, stable_order, starts_of_runs
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.lines.trips import time_order
from service.purchases.sources.table import LINES_A_FILE
from solver_core.arrays import BoolArray, IntArray
from solver_core.notices import Notice

_CHANCE = 1e-3
"""That a file with no overlap loses a run. Lower, and a short overlap is only named as a doubt."""
_SHORTEST_RUN = 3
"""In trips, however rare repeats are elsewhere in the file."""
_A_DAY = 20
"""Different lines in a day of strangers. That each came an even number of times has a chance of
under 2⁻²⁰."""
_SHORTEST_BLOCK = 10
"""In rows. Real repeats stand only a few rows apart, and must not be taken for part of a block."""
_WORRYING_SHARE = 0.05
"""Of the sales. Less is only stated, as `repeated_lines`."""


def drop_duplicates(lines: Lines, which: str) -> Step:
    """`which` is the option `duplicates`."""
    starts = starts_of_runs(lines.trips)
    in_baskets = in_longer_runs(starts)
    order, copy = _identical_lines(lines, in_baskets)
    if not copy.any():
        return Step(lines)
    firsts = np.flatnonzero(copy == 0)
    counts = np.diff(firsts, append=len(order))
    trips = lines.trips[order[firsts]]
    copies = np.ones(len(lines.trip_table.customers), np.int64)
    trip_starts = np.flatnonzero(starts_of_runs(trips))
    copies[trips[trip_starts]] = np.gcd.reduceat(counts, trip_starts)

    real = counts if which == "none" else np.ones_like(counts)
    if which == "plain":
        came = _copies_in_runs(lines, copies, starts)
        whole_days = lines.trip_table.is_crowd & (np.bincount(trips, minlength=len(came)) >= _A_DAY)
        real = counts // np.where(whole_days & (came == 1), copies, came)[trips]
        if lines.trip_table.has_orders and lines.names.files:
            files = lines.places[order].astype(np.int64) // LINES_A_FILE
            real = np.minimum(real, _most_in_one_file(files, copy))
        if lines.line_ids is not None:
            real[lines.line_ids[order[firsts]] >= 0] = 1
    gone, doubtful = np.zeros((2, len(lines)), np.bool_)
    gone[order] = copy >= np.repeat(real, counts)
    if which == "plain":
        gone[order] |= _in_blocks(lines, order, copy, gone[order])
    doubtful[order] = (copy > 0) & ~gone[order]
    doubtful &= ~lines.is_refund & ~lines.trip_table.is_crowd[lines.trips]
    step = dropping(lines, gone, "duplicates", "duplicates")
    in_doubt = {"repeated_lines": lines.by_category(lines.money, doubtful)}
    unlike_a_till = doubtful & (lines.units != 1) & (copies[lines.trips] > 1)
    warnings = _warn(lines, doubtful, unlike_a_till) if which == "plain" else ()
    return replace(step, money=step.money | in_doubt, warnings=warnings)


def _identical_lines(lines: Lines, rows: IntArray) -> tuple[IntArray, IntArray]:
    """These rows with identical ones side by side, and how many copies stand before each."""
    parts = lines.brands, lines.categories, lines.units, lines.money, lines.is_refund
    own = [
        p[rows] for p in (*parts, lines.skus, lines.descriptions, lines.line_ids) if p is not None
    ]
    hashes = pl.DataFrame({str(at): part for at, part in enumerate(own)}).hash_rows().to_numpy()
    del own
    keys = (lines.trips[rows].astype(np.uint64) << 34) | (hashes >> 30)
    order = np.argsort(keys, kind="stable")
    starts = starts_of_runs(keys[order], hashes[order])
    places = np.arange(len(rows))
    return rows[order], places - np.maximum.accumulate(np.where(starts, places, 0))


def _copies_in_runs(lines: Lines, copies: IntArray, starts: BoolArray) -> IntArray:
    """How often each trip came, if it lies in a long run by time or in the file; otherwise 1."""
    found, present = np.ones_like(copies), lines.trips[starts]
    if np.count_nonzero(copies > 1) < _SHORTEST_RUN:
        return found
    in_file = np.minimum.reduceat(lines.places, np.flatnonzero(starts))
    orders = [np.argsort(in_file)]
    if lines.trip_table.times is not None:
        by_file = orders[0]
        orders.append(by_file[time_order(lines.trip_table.times[present[by_file]])])
    for order in orders:
        trips = present[order]
        again = copies[trips] > 1
        fresh = again[1:][~again[:-1]]
        seen = int(fresh.sum())  # raised by two standard errors, lest a small file understate p
        by_chance = min((seen + 1 + 2 * seen**0.5) / (len(fresh) + 2), 0.9)
        shortest = max(_SHORTEST_RUN, np.log(_CHANCE / len(trips)) / np.log(by_chance))
        edges = np.flatnonzero(np.diff(again, prepend=False, append=False)).reshape(-1, 2)
        for first, end in edges[edges[:, 1] - edges[:, 0] >= shortest].tolist():
            own = copies[trips[first:end]]
            # A trip with two real pots came twice, not four times.
            usual = np.bincount(own).argmax()
            found[trips[first:end]] = np.where(own % usual == 0, usual, own)
    return found


def _in_blocks(lines: Lines, order: IntArray, copy: IntArray, gone: BoolArray) -> BoolArray:
    """The rows of a block that came again all stand equally far from their originals, and at least
    the block's length. That shows a short block, and the ends of one that begins inside a trip."""
    places, again = lines.places[order].astype(np.int64), copy > 0
    steps, trips = np.where(again, np.diff(places, prepend=0), 0), lines.trips[order[again]]
    rows = {"step": steps[again], "place": places[again], "trip": trips, "gone": gone[again]}
    frame = pl.DataFrame(rows | {"crowd": lines.trip_table.is_crowd[trips]})
    close = pl.col("place").max() - pl.col("place").min() < 2 * pl.len()
    short = close & (pl.col("trip").n_unique() >= _SHORTEST_RUN) & ~pl.col("crowd").any()
    known = pl.col("gone").sum() >= _SHORTEST_BLOCK
    blocks = frame.group_by("step").agg(rows=pl.len(), plain=short | known)
    found = blocks.filter("plain", pl.col("step") >= pl.col("rows"))["step"]
    return np.isin(steps, found.to_numpy())


def _most_in_one_file(files: IntArray, copy: IntArray) -> IntArray:
    """For each set of identical lines, the most that any one file has."""
    sets = np.cumsum(copy == 0) - 1
    order = stable_order(sets * (int(files.max()) + 1) + files)
    firsts = np.flatnonzero(starts_of_runs(sets[order], files[order]))
    most = np.zeros(int(sets[-1]) + 1, np.int64)
    np.maximum.at(most, sets[order][firsts], np.diff(firsts, append=len(order)))
    return most


def _warn(lines: Lines, doubtful: BoolArray, unlike_a_till: BoolArray) -> tuple[Notice, ...]:
    """A till repeats single units. Whole trips that repeat lines of several units are suspect."""
    weights = lines.units if lines.money is None else np.abs(np.nan_to_num(lines.money))
    total = float(weights[~lines.is_refund].sum())
    if weights[unlike_a_till].sum() <= _WORRYING_SHARE * total:
        return ()
    message = (
        f"{weights[doubtful].sum() / total:.0%} of the sales are on lines that repeat another of "
        "the same trip, and were counted. If those are duplicates, set `duplicates` to all; if "
        "they are real, set it to none."
    )
    return (Notice("duplicates_in_doubt", message),)
