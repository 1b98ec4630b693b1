"""The columns in use, and the rows that are left. Every row that goes is counted."""

import numpy as np

from service.purchases.columns import Column, ColumnBuilder, is_missing, plain
from service.purchases.layout import Layout
from service.purchases.orders import OrderBuilder, donor_rows
from service.purchases.refusals import refusal
from service.purchases.sample import SampledColumn
from service.purchases.sources.table import Table
from service.purchases.times import TimeBuilder, TimeCells
from service.schemas.datasets import RowsLeftOut
from service.wording import counted
from solver_core.arrays import BoolArray

_REASONS = {
    "empty": "with no content",
    "repeated_header": "repeating the header",
    "other_category": "of other categories",
    "other_values": "with values outside `only`",
    "no_purchase": "marked as no purchase",
    "not_bought": "of things viewed, cancelled or not chosen",
    "no_customer": "with no customer",
    "no_brand": "with no brand",
    "no_time": "with no time",
    "returns": "of returns",
    "zero_quantity": "with a quantity of 0",
}
_OF_THE_ORDER = ("customer", "time_of_day", "segment")


def describe(left_out: RowsLeftOut) -> str:
    """As in "3 rows with no customer, 1 row of returns"."""
    return ", ".join(
        f"{counted(count, 'row')} {_REASONS[reason]}" for reason, count in left_out if count
    )


class Rows:
    """Reads the columns that a layout uses."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.layout = layout
        self.left_out: dict[str, int] = {}
        self.marked: dict[str, int] = {}
        """How many rows each column of statuses, or of `only`, ruled out."""
        time, order = layout.purposes.get("time"), layout.purposes.get("order")
        timer, numberer = TimeBuilder(time.label if time else ""), OrderBuilder()
        coded = [c for purpose, c in layout.purposes.items() if purpose not in ("time", "order")]
        coded += [*layout.attributes, *layout.brand_prices, *layout.statuses, *layout.only]
        builders = {column: ColumnBuilder(column.label) for column in coded}
        batches = []
        positions = {column.position for column in (*coded, time, order) if column}
        for cells, lines in table.read(sorted(positions)):
            batches.append(lines)
            for column, builder in builders.items():
                builder.add(cells[column.position])
            if time:
                timer.add(cells[time.position])
            if order:
                numberer.add(cells[order.position])
        self.total = sum(map(len, batches))
        if self.total == 0:
            raise refusal("The file has a header but no rows below it.")
        self.lines = np.concatenate(batches)
        self.time = timer.finish(self.lines) if time else None
        self.orders = numberer.finish() if order else None
        self.columns = {column: builder.finish(self.lines) for column, builder in builders.items()}
        if self.orders is None:
            layout.purposes.pop("order", None)
        self._fill_from_order()

    def __getitem__(self, purpose: str) -> Column:
        return self.columns[self.layout.purposes[purpose]]

    def get(self, purpose: str) -> Column | None:
        """The column for a purpose, if the file has one."""
        return self[purpose] if purpose in self.layout.purposes else None

    def leave_out(self, reasons: dict[str, BoolArray]) -> BoolArray:
        """Drop the marked rows, each for the first reason that marks it; return those kept."""
        kept = np.ones(len(self.lines), np.bool_)
        for reason, marked in reasons.items():
            if count := int(np.count_nonzero(marked & kept)):
                self.left_out[reason] = self.left_out.get(reason, 0) + count
                kept &= ~marked
        if not kept.any():
            raise refusal(self._nothing_left())
        self.lines = self.lines[kept]
        self.time = self.time and self.time.only(kept, self.lines)
        self.orders = self.orders and self.orders.only(kept)
        for sampled, column in self.columns.items():
            self.columns[sampled] = column.only(kept, self.lines)
        return kept

    def _nothing_left(self) -> str:
        found = f"No purchase is left: the file has {describe(RowsLeftOut(**self.left_out))}."
        if marking := [f'"{name}"' for name, count in self.marked.items() if count]:
            found += f" Rows were ruled out by {' and '.join(marking)}; `only` says which to keep."
        purposes = self.layout.purposes
        if "customer" in purposes and "brand" in purposes:
            found += (
                f" Customers were read from {purposes['customer']} and brands from "
                f"{purposes['brand']}; if that is wrong, set `customer_column` or `brand_column`."
            )
        return found

    def _fill_from_order(self) -> None:
        if self.orders is None:
            return
        layout = self.layout
        shared: list[SampledColumn] = [*layout.statuses, *layout.only, *layout.attributes]
        shared += [column for p, column in layout.purposes.items() if p in _OF_THE_ORDER]
        columns = [self.columns[sampled] for sampled in shared]
        columns += [self.time.days] if self.time else []
        filled = {column: ~column.rows(is_missing(plain(column.values))) for column in columns}
        donors = donor_rows(self.orders, filled)
        for sampled, column in self.columns.items():
            if column in donors:
                self.columns[sampled] = column.copied_from(donors[column])
        if self.time and (rows := donors.get(self.time.days)) is not None:
            days, clocks = self.time.days.copied_from(rows), self.time.clocks.copied_from(rows)
            self.time = TimeCells(days, clocks, self.time.typed)
