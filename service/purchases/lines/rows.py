"""The cells of the columns in use."""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import only_rows
from service.purchases.cells.column import Column, ColumnBuilder, is_missing, plain
from service.purchases.cells.labels import merge_spellings
from service.purchases.cells.orders import OrderBuilder, Orders, donor_rows
from service.purchases.cells.times import TimeBuilder, TimeCells, in_year
from service.purchases.layout import Layout
from service.purchases.refusals import refusal
from service.purchases.sources.table import LINES_A_FILE, LineNumbers, Table, files_of
from service.text.labels import is_blank, is_label, trimmed
from solver_core.arrays import BoolArray, IntArray

LABELS = ("brand", "product", "name", "sku", "maker")
"""The purposes that say what was bought."""
_OF_THE_ORDER = ("customer", "time_of_day", "segment", "store", "till")


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one table."""

    layout: Layout
    lines: LineNumbers
    time: TimeCells | None
    orders: Orders | None
    """None also where a spreadsheet has rounded the ids."""
    line_ids: Orders | None
    columns: dict[int, Column]
    """By their places in the header."""

    def get(self, *purposes: str) -> Column | None:
        """The column for the first of these purposes that the file has."""
        places = (self.layout.purposes.get(purpose) for purpose in purposes)
        return next((self.columns[place] for place in places if place is not None), None)

    def only(self, kept: BoolArray) -> "Rows":
        """The rows marked in `kept`."""
        if kept.all():
            return self
        lines = self.lines[kept]
        return Rows(
            self.layout,
            lines,
            self.time and self.time.only(kept, lines),
            self.orders and only_rows(self.orders, kept),
            self.line_ids and only_rows(self.line_ids, kept),
            {place: column.only(kept, lines) for place, column in self.columns.items()},
        )

    def without_content(self) -> dict[str, BoolArray]:
        """The rows that are empty, and those that repeat the header."""
        empty = np.ones(len(self.lines), np.bool_) if self.time is None else self.time.empty
        for column in self.columns.values():
            if empty.any():
                empty &= column.rows(trimmed(column.values) == "")
        repeated = np.full(len(self.lines), bool(self.columns))
        labels = [at for p, at in self.layout.purposes.items() if p in (*LABELS, "customer")]
        for place in labels or self.columns:
            if repeated.any():
                column = self.columns[place]
                repeated &= column.rows(is_label(column.values, self.layout.header.names[place]))
        return {"empty": empty, "repeated_header": repeated}


def read_rows(table: Table, layout: Layout) -> Rows:
    """Read the columns in use, in one pass. Times and ids have builders of their own, to save
    memory."""
    purposes, labels = layout.purposes, layout.header.labels
    time = purposes.get("time")
    timer = TimeBuilder("" if time is None else labels[time])
    numberers = {purpose: OrderBuilder() for purpose in ("order", "line") if purpose in purposes}
    apart = {purposes[p] for p in ("time", "year", "month", *numberers) if p in purposes}
    apart -= layout.ruled(*layout.rules)
    builders = {place: ColumnBuilder(labels[place]) for place in sorted(layout.used - apart)}
    batches = []
    for cells, lines in table.read(sorted(layout.used)):
        batches.append(lines)
        for place, builder in builders.items():
            builder.add(cells[place])
        for purpose, numberer in numberers.items():
            numberer.add(cells[purposes[purpose]])
        if time is not None:
            year, month = (cells.get(purposes.get(each, -1)) for each in ("year", "month"))
            timer.add(
                cells[time] if year is None else in_year(cells[time], labels[time], year, month)
            )
    if not any(map(len, batches)):
        raise refusal("The file has a header but no rows below it.")
    lines = np.concatenate(batches)
    times = None if time is None else timer.finish(lines, table.files)
    ids = {purpose: numberer.finish() for purpose, numberer in numberers.items()}
    columns = {place: builder.finish(lines, table.files) for place, builder in builders.items()}
    rows = Rows(layout, lines, times, ids.get("order"), ids.get("line"), columns)
    rows = _filled_from_order(_orders_apart(_filled_down(rows), if_complete=True))
    return _orders_apart(rows, if_complete=False)


def _orders_apart(rows: Rows, *, if_complete: bool) -> Rows:
    """An order belongs to its file, its store and its till. Where those stand on one line of each
    order, they tell orders apart only once they are filled in."""
    if (orders := rows.orders) is None:
        return rows
    if int(rows.lines[-1]) >= LINES_A_FILE:
        orders = orders.apart(files_of(rows.lines))
    for column in filter(None, map(rows.get, ("store", "till"))):
        if not (if_complete and is_blank(column.values).any()):
            orders = orders.apart(merge_spellings(column).codes)
    return replace(rows, orders=orders)


def _is_filled(column: Column) -> BoolArray:
    return ~column.rows(is_missing(plain(column.values)))


def _above(filled: BoolArray) -> IntArray:
    return np.maximum.accumulate(np.where(filled, np.arange(len(filled)), 0))


def _filled_down(rows: Rows) -> Rows:
    """A report may write a date or a product once, above the rows that it is for."""
    places, purposes = rows.layout.lists["fill_down"], rows.layout.purposes
    if rows.orders and purposes["order"] in places:
        codes = rows.orders.codes
        rows = replace(rows, orders=replace(rows.orders, codes=codes[_above(codes >= 0)]))
    columns = [rows.columns[place] for place in places if place in rows.columns]
    columns += [rows.time.days] if rows.time and purposes["time"] in places else []
    return _copied(rows, {column: _above(_is_filled(column)) for column in columns})


def _filled_from_order(rows: Rows) -> Rows:
    """Where the file writes what belongs to an order on just one of its lines, copy it to the
    rest."""
    if rows.orders is None:
        return rows
    layout, rules = rows.layout, rows.layout.rules
    shared = [at for at, kind in rules["status_columns"] if kind not in ("part", "number", "fees")]
    shared += layout.ruled("only", "refund_rows")
    shared += [at for at, kind in layout.reductions("discount") if kind in ("share", "percent")]
    shared += [at for purpose, at in layout.purposes.items() if purpose in _OF_THE_ORDER]
    columns = [rows.columns[at] for at in shared + layout.lists["attribute_columns"]]
    columns += [rows.time.days] if rows.time else []
    return _copied(
        rows, donor_rows(rows.orders, {column: _is_filled(column) for column in columns})
    )


def _copied(rows: Rows, donors: dict[Column, IntArray]) -> Rows:
    """Each row of these columns takes its cell from its donor."""
    time = rows.time
    if time and (sources := donors.get(time.days)) is not None:
        time = replace(
            time, days=time.days.copied_from(sources), clocks=time.clocks.copied_from(sources)
        )
    copied = {at: c.copied_from(donors[c]) for at, c in rows.columns.items() if c in donors}
    return replace(rows, time=time, columns=rows.columns | copied)
