"""The cells of the columns in use."""

from dataclasses import dataclass, replace

import numpy as np

from service.purchases.cells.column import Column, ColumnBuilder, is_missing, only_rows, plain
from service.purchases.cells.labels import is_blank
from service.purchases.cells.orders import OrderBuilder, Orders, donor_rows
from service.purchases.cells.times import TimeBuilder, TimeCells
from service.purchases.columns.headers import names_makers
from service.purchases.columns.layout import Layout
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import refusal
from service.purchases.sources.table import LineNumbers, Table
from service.purchases.vocabulary.statuses import StatusKind
from solver_core.arrays import BoolArray

_OF_THE_ORDER = ("customer", "time_of_day", "segment")


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one table."""

    layout: Layout
    lines: LineNumbers
    time: TimeCells | None
    orders: Orders | None
    """None also where a spreadsheet has rounded the ids."""
    line_ids: Orders | None
    columns: dict[SampledColumn, Column]

    def __getitem__(self, purpose: str) -> Column:
        return self.columns[self.layout.purposes[purpose]]

    def get(self, purpose: str) -> Column | None:
        """The column for a purpose, if the file has one."""
        return self[purpose] if purpose in self.layout.purposes else None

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
            {sampled: column.only(kept, lines) for sampled, column in self.columns.items()},
        )


def read_rows(table: Table, layout: Layout) -> Rows:
    """Read the columns in use, in one pass. Times and ids have builders of their own, to save
    memory."""
    purposes = layout.purposes
    time = purposes.get("time")
    timer = TimeBuilder(time.label if time else "")
    numberers = {purpose: OrderBuilder() for purpose in ("order", "line") if purpose in purposes}
    coded = [c for purpose, c in purposes.items() if purpose not in ("time", *numberers)]
    coded += [each.column for each in (*layout.discounts, *layout.refunds)]
    coded += [*layout.asked.attributes, *layout.brand_prices, *layout.statuses, *layout.asked.only]
    coded += [*layout.refund_rows, *layout.row_types]
    builders = {column: ColumnBuilder(column.label) for column in coded}
    batches = []
    for cells, lines in table.read(sorted({c.position for c in (*builders, *purposes.values())})):
        batches.append(lines)
        for column, builder in builders.items():
            builder.add(cells[column.position])
        for purpose, numberer in numberers.items():
            numberer.add(cells[purposes[purpose].position])
        if time:
            timer.add(cells[time.position])
    if not any(map(len, batches)):
        raise refusal("The file has a header but no rows below it.")
    lines = np.concatenate(batches)
    times = timer.finish(lines, table.files) if time else None
    ids = {purpose: numberer.finish() for purpose, numberer in numberers.items()}
    columns = {column: builder.finish(lines, table.files) for column, builder in builders.items()}
    rows = Rows(layout, lines, times, ids.get("order"), ids.get("line"), columns)
    return _named_where_uncoded(_filled_from_order(rows))


def _named_where_uncoded(rows: Rows) -> Rows:
    """Where the brand is a product's code, a row with no code goes by its name."""
    code, name = rows.get("brand"), rows.get("name")
    if code is None or name is None or names_makers(rows.layout.purposes["brand"]):
        return rows
    named = code.or_else(name, code.rows(is_blank(code.values)))
    return replace(rows, columns=rows.columns | {rows.layout.purposes["brand"]: named})


def _filled_from_order(rows: Rows) -> Rows:
    """Where the file writes what belongs to an order on just one of its lines, copy it to the
    rest."""
    if rows.orders is None:
        return rows
    layout, time = rows.layout, rows.time
    of_lines = (StatusKind.PART, StatusKind.NUMBERED)
    shared = [column for column, kind in layout.statuses.items() if kind not in of_lines]
    shared += [*layout.asked.only, *layout.refund_rows, *layout.asked.attributes]
    shared += [each.column for each in layout.discounts if each.kind in ("share", "percent")]
    shared += [column for purpose, column in layout.purposes.items() if purpose in _OF_THE_ORDER]
    columns = [rows.columns[sampled] for sampled in shared] + ([time.days] if time else [])
    filled = {column: ~column.rows(is_missing(plain(column.values))) for column in columns}
    donors = donor_rows(rows.orders, filled)
    if time and (sources := donors.get(time.days)) is not None:
        time = TimeCells(
            time.days.copied_from(sources), time.clocks.copied_from(sources), time.typed
        )
    copied = {s: c.copied_from(donors[c]) for s, c in rows.columns.items() if c in donors}
    return replace(rows, time=time, columns=rows.columns | copied)
