"""Files are periods. One rule serves overlapping exports, a workbook's sheets and additions.

Take the days that two files share in one store and till. If their lines mostly agree, the later
export replaces the earlier on those days, which also settles renamed products and orders since
cancelled. If they mostly differ, they are two tills and add up. In between, the user is asked. So
they are if the later has only a part of those days' lines, as an export of one category has.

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
from service.purchases.cells.thresholds import FEWEST_ROWS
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
_MOST_OF_ITS_LINES, _OF_ITS_ORDERS = 0.75, 0.95
"""A later export is of whole days if it has the first share of the earlier lines, and the second of
those in orders that it has. The rest were deleted. Below either, it may have been filtered."""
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
    place: IntArray
    """A hash of its store and till, which is also mixed into the other hashes."""
    cell: IntArray
    """Of its day."""
    receipt: IntArray
    """Of that and its order."""
    item: IntArray
    """Of those and its product: what stays the same if its money is corrected."""
    key: IntArray
    """Of what stays the same if its product is renamed."""

    def anywhere(self) -> "_Rows":
        """The same, as if all were of one place."""
        hashes = {
            name: getattr(self, name) ^ self.place for name in ("cell", "receipt", "item", "key")
        }
        return only_rows(replace(self, **hashes), np.argsort(hashes["cell"], kind="stable"))


def settle_overlaps(
    lines: Lines, sources: list[Source], stored: int, answer: str | None, *, are_totals: bool
) -> Step:
    """The first `stored` of the `sources` were settled before. The others get their times here.

    `answer` is the option `overlap`.
    """
    if lines.trip_table.times is None:
        return Step(lines)
    _note_times(lines, sources, stored)
    learned = np.bincount(lines.voids["file"], minlength=len(sources))
    learned += (
        np.bincount(lines.files[lines.refunded > 0], minlength=len(sources))
        if lines.refunded is not None
        else 0
    )
    pairs = [
        (a, b) if _is_later(sources[b], sources[a], a < stored, learned[b] - learned[a]) else (b, a)
        for a, b in combinations(range(len(sources)), 2)
        if b >= stored and answer != "keep" and _meet(sources[a], sources[b])
    ]
    gone, doubts, continued = np.zeros(len(lines), np.bool_), list[Doubt](), set()
    involved = sorted({file for pair in pairs for file in pair})
    fields = set.intersection(*(set(sources[file].has) for file in involved)) if pairs else set()
    files = _rows_by_file(lines, involved, fields) if pairs else {}
    for pair in (pair for pair in pairs if files.keys() >= set(pair)):
        overlap = _Overlap(sources[pair[0]], sources[pair[1]], fields, answer, doubts)
        found = overlap.settle(files[pair[0]], files[pair[1]], are_totals=are_totals)
        if found is not None:
            gone[found] = True
            continued.add(frozenset(pair))
        if (
            fields & {"store", "till"}
            and overlap.one.first < overlap.other.first <= overlap.one.last < overlap.other.last
        ):
            gone[overlap.of_renamed(files[pair[0]], files[pair[1]])] = True
    step = dropping(lines, gone, "duplicates", "duplicates", set_aside=True)
    return replace(step, lines=_with_trips_joined(step.lines, continued), doubts=doubts[:1])


@dataclass(frozen=True, eq=False)
class _Overlap:
    """Two files, of which the `other` is the later."""

    one: Source
    other: Source
    fields: set[str]
    answer: str | None
    doubts: list[Doubt]

    def settle(self, first: _Rows, second: _Rows, *, are_totals: bool) -> IntArray | None:
        """The lines of the earlier file that go; None if the two add up."""
        earlier, later = _shared(first, second)
        if not len(earlier.line):
            return None
        one, other, has_orders = self.one, self.other, "order" in self.fields
        agreement, corrected = (
            self._agreement(earlier, later),
            _corrected(earlier, later, has_orders),
        )
        if (
            one.first < other.first == one.last < other.last
            and has_orders
            and not agreement >= _AGREE
        ):
            return np.asarray(earlier.line[_matched(earlier, later)])  # one log, cut in two there
        # Two tills' totals would not differ in the same store, or share just one period.
        restated = are_totals and ("store" in self.fields or np.ptp(earlier.time) == 0)
        if agreement <= _DIFFER and not restated:
            return None
        whole = _of_whole_days(earlier, later, second.time.min())
        lost = whole & ~corrected
        in_orders = np.isin(earlier.receipt, later.receipt) & has_orders
        filtered = lost.sum() > (1 - _MOST_OF_ITS_LINES) * len(lost)
        filtered |= (lost & in_orders).sum() > max(
            (1 - _OF_ITS_ORDERS) * in_orders.sum(), FEWEST_ROWS
        )
        if not agreement >= _AGREE:
            way = self._asked("agree only in part", earlier, "add", "replace")
        elif filtered and len(later.line) < len(earlier.line):
            way = self._asked(
                "the later lacks many lines of the earlier", earlier, "merge", "replace"
            )
        else:
            way = "replace"
        return (
            None
            if way == "add"
            else np.asarray(earlier.line[whole if way == "replace" else corrected])
        )

    def of_renamed(self, first: _Rows, second: _Rows) -> IntArray:
        """The same, for the stores and tills that only one of the two has."""
        earlier, later = _shared(
            *(
                only_rows(own, ~np.isin(own.place, others.place)).anywhere()
                for own, others in ((first, second), (second, first))
            )
        )
        same = len(earlier.line) and self._agreement(earlier, later) >= _AGREE
        fault = "have the same lines under other names of stores or tills"
        return (
            earlier.line
            if same and self._asked(fault, earlier, "add", "replace") == "replace"
            else np.zeros(0, np.int64)
        )

    def _agreement(self, earlier: _Rows, later: _Rows) -> float:
        """NaN also for the same orders and products with other money."""
        has_orders = "order" in self.fields
        found = _agreement(earlier, later, has_orders)
        if found >= _AGREE or not self.fields & {"order", "clock"}:
            return found
        earlier, later = replace(earlier, key=earlier.item), replace(later, key=later.item)
        return np.nan if _agreement(earlier, later, has_orders) >= _AGREE else found

    def _asked(self, fault: str, shared: _Rows, *ways: str) -> str:
        """The answer; or else the first way, and a doubt."""
        if self.answer is None:
            one, other = (quoted(each.name or "the first file") for each in (self.one, self.other))
            labels = {
                "add": "They are different sales, and add up",
                "merge": f"{other} corrects the lines that it has, and the others stay",
                "replace": f"{other} replaces the other on those days",
            }
            days = counted(len(np.unique(shared.time // 1)), "date")
            text = f"{one} and {other} share {days}, and {fault}. What now?"
            self.doubts.append(Doubt(text, {labels[way]: {"overlap": way} for way in ways}))
        return self.answer or ways[0]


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


def _is_later(sent_later: Source, other: Source, added: bool, knows_more: int) -> bool:
    """The later export is the one that reaches further; or else the one that knows of more refunds
    and cancellations. But a file that is `added` for days within a stored one's is a correction."""
    if added and sent_later.first // 1 >= other.first // 1:
        return True
    return (sent_later.last, knows_more) >= (other.last, 0)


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
    # An order's number and money tell a line even if its product was renamed.
    receipt = ["day", "order" if "order" in fields else "time"]
    key = [*receipt, "units"] + ["money"] * ("money" in fields)
    key += ["product"] * (not fields >= {"order", "money"})
    hashes = {"cell": ["day"], "receipt": receipt, "item": [*receipt, "product"], "key": key}
    place = pl.struct("nowhere", *sorted(fields & {"store", "till"})).hash()
    frame = frame.with_columns(nowhere=0).with_columns(
        place=place, **{name: pl.struct(own).hash().xor(place) for name, own in hashes.items()}
    )
    parts = frame.sort("cell", maintain_order=True).partition_by("file", as_dict=True)
    return {
        file: _Rows(**{name: own[name].to_numpy() for name in _Rows.__annotations__})
        for (file,), own in parts.items()
    }


def _shared(earlier: _Rows, later: _Rows) -> tuple[_Rows, _Rows]:
    """Their rows in the cells that both have, from the later's first time to the earlier's last.

    Of the earlier file, only the lines count.
    """
    if not (len(earlier.line) and len(later.line)):
        return only_rows(earlier, earlier.line[:0]), later

    def within(rows: _Rows, other: _Rows) -> BoolArray:
        starts = starts_of_runs(rows.cell)
        found = other.cell[
            np.searchsorted(other.cell, rows.cell[starts]).clip(max=len(other.cell) - 1)
        ]
        return np.asarray((found == rows.cell[starts])[np.cumsum(starts) - 1])

    return (
        only_rows(
            earlier,
            within(earlier, later) & (earlier.time >= later.time.min()) & (earlier.line != _VOID),
        ),
        only_rows(later, within(later, earlier) & (later.time // 1 <= earlier.time.max())),
    )


def _agreement(earlier: _Rows, later: _Rows, has_orders: bool) -> float:
    """NaN if it cannot be told. An order that the later file calls off agrees with its lines."""
    last_cell = earlier.cell[min(_COMPARED, len(earlier.cell) - 1)]
    later = only_rows(later, (later.cell <= last_cell) & (later.time <= earlier.time.max()))
    earlier = only_rows(earlier, earlier.cell <= last_cell)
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
    return np.asarray(copies.to_series().to_numpy() < there)


def _corrected(earlier: _Rows, later: _Rows, has_orders: bool) -> BoolArray:
    """The earlier lines that the later file speaks of: as they were, changed, or called off."""
    if not has_orders:
        return _matched(earlier, later)
    void = later.line == _VOID
    found = np.isin(earlier.item, later.item[~void]) | np.isin(earlier.receipt, later.receipt[void])
    renamed = only_rows(later, ~np.isin(later.item, earlier.item))
    found[~found] = _matched(only_rows(earlier, ~found), renamed)
    return np.asarray(found)


def _of_whole_days(earlier: _Rows, later: _Rows, start: float) -> BoolArray:
    """All the earlier lines; unless the later file starts partway through its first moment, which
    is a whole day if there is no clock. It then has fewer lines there, and lacks the first."""
    opening, own = earlier.time == start, later.time == start
    kept = opening & ~_matched(earlier, later) & (own.sum() < opening.sum())
    kept &= earlier.order <= later.order[own].min(initial=np.iinfo(np.int64).max)
    kept &= ~np.isin(earlier.receipt, later.receipt[(later.line == _VOID) & (later.order != 0)])
    return np.asarray(~kept)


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
