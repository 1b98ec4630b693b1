"""Lines that came again, within one file. `periods` compares different files.

Two identical lines in one trip are often real, since a till scans two pots one by one. So a line
is a duplicate only on further evidence, of which there are three kinds.

- It repeats a line id, or it is its product's line over again under a second category.
- It lies in a block of rows that stands in the file a second time, in the same order.
- It lies in a run of trips that each came whole two or more times, and the run is too long for
  chance. If a share p of trips look doubled by chance, then among n trips a run of r has a chance
  of about n·pʳ. p is measured on the trips that follow one which does not look doubled, so that a
  run raises it only by its first trip. A crowd (a day's lines with no customer or order) of m
  different lines counts as m trips, and its p is the share of such lines that come an even number
  of times.

Repeats that fall short of this are counted. They are asked about if their run is unlikely once its
own first trip is taken out of p, or if no till would write them (`_is_unlike_a_till`).
"""

from dataclasses import replace

import numpy as np
import polars as pl

from service.arrays import Codes, in_longer_runs, starts_of_runs
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.cleaning.step import Step, dropping
from service.purchases.doubts import Doubt
from service.purchases.lines.table import Lines
from service.purchases.lines.trips import time_order
from solver_core.arrays import BoolArray, IntArray

_SURE, _SUSPECT = 1e-3, 0.05
"""A run with a chance below the first is left out, and one below the second is suspect. Higher
values find shorter overlaps, and cost more clean files a run or a needless question. The tills of
`python -m benchmarks.misreadings` show both errors."""
_SHORTEST_RUN = 3
"""Fewer trips than this are never left out, however rare repeats are elsewhere in the file."""
_HIGHEST_CHANCE = 0.9
"""The most that p is taken to be, so that a file which came twice whole is still found out."""
_SHORTEST_BLOCK = 10
"""A run's rows show a block if this many lie equally far from their originals. Real repeats stand
only a few rows apart, and must not be taken for part of one."""


def drop_duplicates(lines: Lines, which: str, *, repeats: bool) -> Step:
    """`which` is the option `duplicates`. Earlier files may have shown that the till `repeats`."""
    order, copy = _identical_lines(lines, in_longer_runs(starts_of_runs(lines.trips)))
    if not copy.any():
        return Step(lines)
    # `firsts`, `counts`, `trips` and `real` have one entry for each set of identical lines, and
    # `copies` says for each trip how many times over it seems to have come.
    firsts = np.flatnonzero(copy == 0)
    counts = np.diff(firsts, append=len(order))
    trips = lines.trips[order[firsts]]
    copies = np.ones(len(lines.trip_table.customers), np.int64)
    trip_starts = np.flatnonzero(starts_of_runs(trips))
    copies[trips[trip_starts]] = np.gcd.reduceat(counts, trip_starts)

    real, suspect = counts if which == "none" else np.ones_like(counts), np.zeros_like(copies, bool)
    if which == "plain":
        came, suspect = _copies_in_runs(lines, copies, trips, counts)
        real = counts // came[trips]
        if lines.line_ids is not None:
            real[lines.line_ids[order[firsts]] >= 0] = 1
    gone, repeated = np.zeros((2, len(lines)), np.bool_)
    gone[order] = copy >= np.repeat(real, counts)
    if which == "plain":
        gone[order] |= _in_blocks(lines, order, copy, gone[order])
        gone[order] |= _filed_twice(lines, order, copy)
    repeated[order] = (copy > 0) & ~gone[order]
    # In a crowd, strangers buy the same thing all day, so there a repeat alone raises no doubt.
    repeated &= ~lines.is_refund & (suspect | ~lines.trip_table.is_crowd)[lines.trips]
    step = dropping(lines, gone, "duplicates", "duplicates")
    in_doubt = {"repeated_lines": lines.by_category(lines.money, repeated)}
    doubts = []
    if which == "plain" and repeated.any():
        odd = _is_unlike_a_till(lines, repeated, order[firsts], counts, copies > 1)
        if np.any(odd := (odd & (not repeats)) | (repeated & suspect[lines.trips])):
            choices = {"Real sales: count them all": {"duplicates": "none"}}
            choices["Duplicates: count each once"] = {"duplicates": "all"}
            line = lines.first(odd)
            text = (
                f"Some lines repeat another of the same trip, as line {line} does. What are they?"
            )
            doubts.append(Doubt(text, choices, stake=lines.share(odd)))
    return replace(step, money=step.money | in_doubt, doubts=doubts)


def _identical_lines(lines: Lines, rows: IntArray) -> tuple[IntArray, IntArray]:
    """These rows with identical ones side by side, and how many copies stand before each."""
    parts = lines.brands, lines.products, lines.categories, lines.units, lines.money
    own = [p[rows] for p in (*parts, lines.is_refund, lines.line_ids) if p is not None]
    hashes = pl.DataFrame({str(at): part for at, part in enumerate(own)}).hash_rows().to_numpy()
    del own
    keys = (lines.trips[rows].astype(np.uint64) << 34) | (hashes >> 30)
    order = np.argsort(keys, kind="stable")
    starts = starts_of_runs(keys[order], hashes[order])
    places = np.arange(len(rows))
    return rows[order], places - np.maximum.accumulate(np.where(starts, places, 0))


def _copies_in_runs(
    lines: Lines, copies: IntArray, trips: Codes, counts: IntArray
) -> tuple[IntArray, BoolArray]:
    """How often each trip surely came, and whether it lies in a suspect run.

    Runs are looked for both in the order of the file and in the order of time.
    """
    came, suspect, table = np.ones_like(copies), np.zeros_like(copies, bool), lines.trip_table
    if not np.any(copies > 1):
        return came, suspect
    sizes = np.where(table.is_crowd, np.bincount(trips, minlength=len(came)).clip(1), 1)
    even = np.bincount(trips, counts % 2 == 0, len(came))
    # A crowd that is not doubled must have one odd line, so that line is no evidence of the share.
    crowds = table.is_crowd & (copies == 1)
    of_a_line = _log_chance(even[crowds].sum(), (sizes[crowds] - 1).sum())
    starts = np.flatnonzero(starts_of_runs(lines.trips))
    in_file = lines.trips[starts][np.argsort(np.minimum.reduceat(lines.places, starts))]
    in_time = [] if table.times is None else [in_file[time_order(table.times[in_file])]]
    for order in (in_file, *in_time):
        again = copies[order] > 1
        fresh, doubled = again[1:][~again[:-1]], order[again]
        runs = np.cumsum(starts_of_runs(again)[again]) - 1
        by_lines = table.is_crowd[doubled] * sizes[doubled] * of_a_line
        of_a_trip = (_log_chance(max(fresh.sum() - own, 0), len(fresh)) for own in (0, 1))
        logs = (np.bincount(runs, np.minimum(each, by_lines)) for each in of_a_trip)
        chances, but_for_itself = (len(order) * np.exp(each) for each in logs)
        suspect[doubled] |= (but_for_itself < _SUSPECT)[runs]
        long = np.bincount(runs, sizes[doubled]) >= _SHORTEST_RUN
        for run in np.flatnonzero(long & (chances < _SURE)):
            own = doubled[slice(*np.searchsorted(runs, [run, run + 1]))]
            usual = np.bincount(copies[own]).argmax()  # two real pots came twice, not four times
            came[own] = np.where(copies[own] % usual == 0, usual, copies[own])
    return came, suspect & (came == 1)


def _log_chance(seen: float, tried: float) -> float:
    """The logarithm of a share, raised by two standard errors lest a small file understate it."""
    return float(np.log(min((seen + 1 + 2 * seen**0.5) / (tried + 2), _HIGHEST_CHANCE)))


def _in_blocks(lines: Lines, order: IntArray, copy: IntArray, gone: BoolArray) -> BoolArray:
    """Which of the lines in `order` belong to a block of rows that came again.

    All rows of such a block stand equally far from their originals, and at least the block's length
    away. That shows a block too short for a run, and the ends of one that begins inside a trip.
    """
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


def _filed_twice(lines: Lines, order: IntArray, copy: IntArray) -> BoolArray:
    """Which of the lines in `order` are there only because their product is in two categories, and
    the export has a row for each. Nearly all of such a product's lines come so."""
    if lines.filed_under is None:
        return np.zeros(len(order), np.bool_)
    sets = pl.DataFrame({"set": np.cumsum(copy == 0), "under": lines.filed_under[order]})
    times, size = sets.select(pl.n_unique("under").over("set"), pl.len().over("set")).to_numpy().T
    several = np.bincount(lines.products[order], times > 1, int(lines.products.max()) + 1)
    always = several >= NEARLY_ALL * np.bincount(lines.products)
    return np.asarray(always[lines.products[order]] & (copy >= size // times))


def _is_unlike_a_till(
    lines: Lines, repeated: BoolArray, firsts: IntArray, counts: IntArray, doubled: BoolArray
) -> BoolArray:
    """Which repeated lines a till would hardly write. It repeats single units at their price.

    So a line of several units is odd, unless the till also has a product twice in a trip in
    different amounts, and the rest of its basket did not come twice. So is a line that stands k
    times, each at k times its product's price: a row for each unit, with the whole line's total.
    """
    products = lines.products[firsts]
    pairs = lines.trips[firsts] * np.int64(products.max() + 1) + products
    again = len(firsts) - pl.Series(pairs).n_unique()
    odd: BoolArray = repeated & (lines.units != 1)
    baskets = doubled & (np.bincount(lines.trips[firsts], minlength=len(doubled)) > 1)
    baskets &= not lines.names.by_brand  # two flavours of one maker are identical lines
    odd &= baskets[lines.trips] | (again < odd.sum())
    if lines.money is not None:
        once = np.ones(len(lines), np.bool_)
        once[firsts[counts > 1]] = once[repeated] = False
        prices = pl.DataFrame(
            {"of": lines.products[once], "each": (lines.money / lines.units.clip(1e-9))[once]}
        )
        usual = np.full(int(lines.products.max()) + 1, np.nan)
        middles = prices.group_by("of").median()
        usual[middles["of"].to_numpy()] = middles["each"].to_numpy()
        sets = firsts[counts > 1]
        ratios = lines.money[sets] / (usual[lines.products[sets]] * counts[counts > 1]).clip(1e-9)
        whole = np.abs(ratios - 1) < 0.2
        odd |= repeated & bool(whole.sum() >= FEWEST_ROWS and whole.mean() > 0.5)
    return odd
