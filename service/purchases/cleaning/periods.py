"""Files are periods. One rule serves overlapping exports, a workbook's sheets and additions.

Take the days that two files share in one store and till. If their lines mostly agree, the later
export replaces the earlier on those days, which also settles renamed products and orders since
cancelled. If they mostly differ, they are two tills and add up. In between, the user is asked.

Two tills agree in part by chance, and more so the fewer fields their lines have. So the agreement
is measured from what it would be if each line had been dealt to one file or the other at random:
0 is what two tills give, and 1 is every line of the smaller file.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import polars as pl
from scipy.special import bdtr

from service.arrays import only_rows, starts_of_runs
from service.purchases.cleaning.step import Step, dropping
from service.purchases.doubts import Doubt
from service.purchases.lines.account import Source
from service.purchases.lines.table import Lines
from service.text.labels import folded
from service.text.wording import counted, quoted
from solver_core.arrays import BoolArray, FloatArray, IntArray

_AGREE, _DIFFER = 0.6, 0.15
"""For lines that chance never matches, these are three quarters and a quarter of them. Closer
together, fewer files would be asked about, and a heavy correction could pass for a second till."""
_LEAST_ROOM = 0.05
"""Where chance alone leaves less than this share of the lines unmatched, nothing can be told."""
_COMPARED = 3_000
"""Whole days are compared until there are so many lines. More would only be slower."""
_VOID = -1


@dataclass(frozen=True, eq=False)
class _Rows:
    """The lines of one file, and its orders that were called off, by `cell`."""

    line: IntArray
    """Its place among all lines, or `_VOID`."""
    time: FloatArray
    order: IntArray
    cell: IntArray
    """A hash of its day, store and till."""
    receipt: IntArray
    """Of those and its order."""
    key: IntArray
    """Of all that the same line in another export would share with it."""


def settle_overlaps(
    lines: Lines, sources: list[Source], stored: int, answer: str | None, *, are_totals: bool
) -> Step:
    """The first `stored` of the `sources` were settled before. The others get their times here.

    `answer` is the option `overlap`.
    """
    if lines.trip_table.times is None:
        return Step(lines)
    _note_times(lines, sources, stored)
    pairs = [
        (a, b) if _is_later(sources[b], sources[a], added=a < stored) else (b, a)
        for a, b in combinations(range(len(sources)), 2)
        if b >= stored and answer != "keep" and _meet(sources[a], sources[b])
    ]
    gone, doubts, continued = np.zeros(len(lines), np.bool_), [], set()
    if pairs:
        involved = sorted({file for pair in pairs for file in pair})
        fields = set.intersection(*(set(sources[file].has) for file in involved))
        files = _rows_by_file(lines, involved, fields)
    for pair in (pair for pair in pairs if files.keys() >= set(pair)):
        earlier, later = _shared(files[pair[0]], files[pair[1]])
        if not np.any(earlier.line != _VOID):
            continue
        one, other = (sources[file] for file in pair)
        agreement, days = _agreement(earlier, later, "order" in fields), np.floor(earlier.time)
        # Two tills' totals would not be cut off in the same store or for just one period.
        restated = are_totals and ("store" in fields or np.ptp(days) == 0)
        cut_there = one.first < other.first == one.last < other.last and "order" in fields
        if agreement < _AGREE and cut_there:
            gone[earlier.line[_matched(earlier, later)]] = True
        elif agreement <= _DIFFER and not restated:
            continue
        elif agreement >= _AGREE or answer == "replace":
            gone[_replaced(earlier, later, files[pair[1]].time.min())] = True
        elif answer is None:
            doubts.append(_doubt(one, other, len(np.unique(days))))
        else:
            continue
        continued.add(frozenset(pair))
    step = dropping(lines, gone, "duplicates", "duplicates", set_aside=True)
    return replace(step, lines=_with_trips_joined(step.lines, continued), doubts=doubts[:1])


def _note_times(lines: Lines, sources: list[Source], stored: int) -> None:
    times, new = lines.trip_table.times, lines.are_new
    assert times is not None
    own = pl.DataFrame({"file": lines.files[new], "time": times[lines.trips[new]]})
    own = pl.concat([own, lines.voids.select("file", "time").filter(pl.col("file") >= stored)])
    time = pl.col("time")
    spans = own.group_by("file").agg(first=time.min(), last=time.max(), clock=(time % 1).max() > 0)
    for file, first, last, clock in spans.rows():
        sources[file].first, sources[file].last = first, last
        sources[file].has += ["clock"] * clock


def _meet(one: Source, other: Source) -> bool:
    return one.first // 1 <= other.last // 1 and other.first // 1 <= one.last // 1


def _is_later(sent_later: Source, other: Source, *, added: bool) -> bool:
    """The later export is the one that reaches further. But a file that is `added` for days within
    those of a stored one is a correction."""
    return sent_later.last >= other.last or (added and sent_later.first // 1 >= other.first // 1)


def _rows_by_file(lines: Lines, files: list[int], fields: set[str]) -> dict[int, _Rows]:
    """Only the `fields` that all these files have are compared, so an extra column does no harm."""
    table, names = lines.trip_table, lines.names
    assert table.times is not None
    wanted = np.zeros(int(max(lines.files.max(initial=0), *files)) + 1, np.bool_)
    wanted[files] = True
    days, new = np.floor(table.times), lines.trips[lines.are_new]
    ends = np.concatenate([days[new], np.floor(lines.voids["time"].to_numpy())])
    within = (days >= ends.min(initial=np.inf)) & (days <= ends.max(initial=-np.inf))
    rows = np.flatnonzero(wanted[lines.files] & within[lines.trips])
    trips = lines.trips[rows]
    frame = pl.DataFrame(
        {
            "line": rows,
            "file": lines.files[rows],
            "time": table.times[trips],
            "order": table.orders[trips],
            "store": folded(pl.Series(names.stores)).gather(table.stores[trips]),
            "till": folded(pl.Series(names.tills)).gather(table.tills[trips]),
            "product": lines.products[rows],
            "units": np.where(lines.is_refund[rows], -1, 1) * lines.units[rows].round(3),
            "money": 0 if lines.money is None else np.nan_to_num(lines.money[rows]).round(2),
        }
    )
    frame = pl.concat([frame, lines.voids], how="diagonal").with_columns(
        pl.col("line").fill_null(_VOID),
        day=pl.col("time").floor(),
        time=pl.col("time") if "clock" in fields else pl.col("time").floor(),
        order=pl.col("order") * ("order" in fields),
    )
    cell = ["day", *sorted(fields & {"store", "till"})]
    # An order's number and money tell a line even if its product was renamed.
    key = [*cell, "order" if "order" in fields else "time", "units"]
    key += ["money"] * ("money" in fields) + ["product"] * (not fields >= {"order", "money"})
    hashes = {"cell": cell, "receipt": [*cell, "order"], "key": key}
    frame = frame.with_columns(**{name: pl.struct(own).hash() for name, own in hashes.items()})
    parts = frame.sort("cell", maintain_order=True).partition_by("file", as_dict=True)
    return {
        file: _Rows(**{name: own[name].to_numpy() for name in _Rows.__annotations__})
        for (file,), own in parts.items()
    }


def _shared(earlier: _Rows, later: _Rows) -> tuple[_Rows, _Rows]:
    """Their rows in the cells that both have, from the later's first time to the earlier's last."""

    def within(rows: _Rows, other: _Rows) -> BoolArray:
        starts = starts_of_runs(rows.cell)
        found = other.cell[
            np.searchsorted(other.cell, rows.cell[starts]).clip(max=len(other.cell) - 1)
        ]
        return np.asarray((found == rows.cell[starts])[np.cumsum(starts) - 1])

    return (
        only_rows(earlier, within(earlier, later) & (earlier.time >= later.time.min())),
        only_rows(later, within(later, earlier) & (later.time // 1 <= earlier.time.max())),
    )


def _agreement(earlier: _Rows, later: _Rows, has_orders: bool) -> float:
    """NaN if it cannot be told. An order that the later file calls off agrees with its lines."""
    last_cell = earlier.cell[min(_COMPARED, len(earlier.cell) - 1)]
    later = only_rows(later, (later.cell <= last_cell) & (later.time <= earlier.time.max()))
    earlier = only_rows(earlier, (earlier.cell <= last_cell) & (earlier.line != _VOID))
    void = later.line == _VOID
    called_off = np.isin(earlier.receipt, later.receipt[void]) & has_orders
    own = later.key[~void]
    own = np.concatenate([own, earlier.key[called_off & ~np.isin(earlier.key, own)]])
    keys, which = np.unique(np.concatenate([earlier.key, own]), return_inverse=True)
    one, other = (
        np.bincount(part, minlength=len(keys)) for part in np.split(which, [len(earlier.key)])
    )
    most, matched = min(one.sum(), other.sum()), np.minimum(one, other).sum()
    if most == 0 or np.array_equal(one, other):
        return float(most > 0)
    # Of n equal lines, a binomial number X fall to the first file, and min(X, n − X) are matched.
    n, p = (one + other)[one + other > 1], one.sum() / len(which)
    below = p * bdtr(n // 2 - 1, n - 1, p) + (1 - p) * np.nan_to_num(
        bdtr(n - n // 2 - 2, n - 1, 1 - p)
    )
    by_chance = float(n @ below)
    room = most - by_chance
    return float((matched - by_chance) / room) if room > _LEAST_ROOM * most else np.nan


def _matched(earlier: _Rows, later: _Rows) -> BoolArray:
    """The earlier lines that the later file has too, each as often as it has them."""
    copies = pl.Series("key", earlier.key).to_frame().select(pl.int_range(pl.len()).over("key"))
    keys = np.sort(later.key[later.line != _VOID])
    there = np.searchsorted(keys, earlier.key, "right") - np.searchsorted(keys, earlier.key)
    return np.asarray((copies.to_series().to_numpy() < there) & (earlier.line != _VOID))


def _replaced(earlier: _Rows, later: _Rows, start: float) -> IntArray:
    """All the earlier lines; unless the later file starts partway through its first moment, which
    is a whole day if there is no clock. It then has fewer lines there, and lacks the first."""
    opening, own = earlier.time == start, later.time == start
    kept = opening & ~_matched(earlier, later) & (own.sum() < opening.sum())
    kept &= earlier.order <= later.order[own].min(initial=np.iinfo(np.int64).max)
    kept &= ~np.isin(earlier.receipt, later.receipt[(later.line == _VOID) & (later.order != 0)])
    return np.asarray(earlier.line[~kept & (earlier.line != _VOID)])


def _doubt(earlier: Source, later: Source, days: int) -> Doubt:
    one, other = (quoted(each.name or "the first file") for each in (earlier, later))
    choices = {
        f"{other} replaces the other on those days": {"overlap": "replace"},
        "They are different sales, and add up": {"overlap": "add"},
    }
    text = f"{one} and {other} share {counted(days, 'date')}, and agree only in part. What now?"
    return Doubt(text, choices)


def _with_trips_joined(lines: Lines, continued: set[frozenset[int]]) -> Lines:
    """The trips of all files in one order. Those of one customer, time, place and order are one;
    a stranger's only if one file is `continued` by the other, since two tills' may look alike."""
    table = lines.trip_table
    assert table.times is not None
    if not lines.files.any():
        return lines
    files = np.full(len(table.customers), _VOID, np.int32)
    files[lines.trips] = lines.files
    used = np.flatnonzero(files != _VOID)
    keys: list[np.ndarray] = [table.customers, table.times, table.stores, table.tills, table.orders]
    frame = pl.DataFrame({str(at): key[used] for at, key in enumerate([*keys, files])})
    order = used[
        frame.select(pl.arg_sort_by(frame.columns, maintain_order=True)).to_series().to_numpy()
    ]
    starts = starts_of_runs(*(key[order] for key in keys)) | table.is_crowd[order]
    starts[1:] |= files[order[1:]] == files[order[:-1]]
    for at in np.flatnonzero(~starts & (table.customers[order] == len(lines.names.customers))):
        starts[at] = frozenset(files[order[at - 1 : at + 1]].tolist()) not in continued
    numbers = np.empty(len(files), np.int32)
    numbers[order] = np.cumsum(starts) - 1
    return replace(lines, trips=numbers[lines.trips], trip_table=only_rows(table, order[starts]))
