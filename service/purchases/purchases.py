"""From cells to purchase lines: which rows count, and why the others do not."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.columns import Column, ColumnBuilder
from service.purchases.headers import ColumnChoice
from service.purchases.labels import is_blank, is_label, merge_spellings, trimmed
from service.purchases.numbers import NumberStyle, read_numbers
from service.purchases.refusals import refusal
from service.purchases.sources.table import Table
from service.purchases.times import TimeBuilder, Times, has_clock_times, read_times
from service.schemas.datasets import RowsLeftOut, TimeFormat
from service.schemas.reading_options import DecimalMark, ReadingOptions
from service.wording import counted, listed, quoted
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice

_REASONS = {
    "empty": "with no content",
    "repeated_header": "repeating the header",
    "other_category": "of other categories",
    "no_purchase": "marked as no purchase",
    "no_customer": "with no customer",
    "no_brand": "with no brand",
    "no_time": "with no time",
    "returns": "of returns",
    "zero_quantity": "with a quantity of 0",
}
_UNASKED = ("no_customer", "no_brand", "no_time")
_WORRYING_SHARE = 0.05


class Rows:
    """The columns in use, and the rows that are left. Every row that goes is counted."""

    def __init__(self, table: Table, choice: ColumnChoice) -> None:
        self.purposes = dict(choice.purposes)
        self.left_out: dict[str, int] = {}
        time_position = self.purposes.get("time")
        timer = None if time_position is None else TimeBuilder(table.names[time_position])
        others = {position for purpose, position in self.purposes.items() if purpose != "time"}
        builders = {
            position: ColumnBuilder(table.names[position])
            for position in {*others, *choice.attributes, *choice.brand_prices}
        }
        batches = []
        for cells, lines in table.read(choice.positions):
            batches.append(lines)
            for position, builder in builders.items():
                builder.add(cells[position])
            if timer:
                timer.add(cells[self.purposes["time"]])
        self.total = sum(map(len, batches))
        if self.total == 0:
            raise refusal("The file has a header but no rows below it.")
        self.lines = np.concatenate(batches)
        self.time = timer.finish(self.lines) if timer else None
        self.columns = {place: builder.finish(self.lines) for place, builder in builders.items()}

    def __getitem__(self, purpose: str) -> Column:
        return self.columns[self.purposes[purpose]]

    def get(self, purpose: str) -> Column | None:
        """The column for a purpose, if the file has one."""
        return self[purpose] if purpose in self.purposes else None

    def leave_out(self, reasons: dict[str, BoolArray]) -> BoolArray:
        """Drop the marked rows, each for the first reason that marks it; return those kept."""
        kept = np.ones(len(self.lines), np.bool_)
        for reason, marked in reasons.items():
            if count := int(np.count_nonzero(marked & kept)):
                self.left_out[reason] = count
                kept &= ~marked
        if not kept.any():
            raise refusal(
                f"No purchase is left: the file has {describe(RowsLeftOut(**self.left_out))}. "
                f"Customers were read from {quoted(self['customer'].name)} and brands from "
                f"{quoted(self['brand'].name)}; if that is wrong, set `customer_column` or "
                "`brand_column`."
            )
        self.lines = self.lines[kept]
        self.time = self.time and self.time.only(kept, self.lines)
        for position, column in self.columns.items():
            self.columns[position] = column.only(kept, self.lines)
        return kept


@dataclass(frozen=True, eq=False)
class Measures:
    """The numbers of the rows that are left. NaN stands where a cell gave none."""

    times: FloatArray | None
    time_format: TimeFormat
    quantities: FloatArray | None
    money: FloatArray | None
    """The unit price or the line's amount, whichever the file has."""
    decimal_mark: DecimalMark | None


def describe(left_out: RowsLeftOut) -> str:
    """As in "3 rows with no customer, 1 row of returns"."""
    return ", ".join(
        f"{counted(count, 'row')} {_REASONS[reason]}" for reason, count in left_out if count
    )


def keep_purchases(
    rows: Rows, options: ReadingOptions, style: NumberStyle, notices: list[Notice]
) -> Measures:
    """Leave out what is no purchase. Numbers and dates are read only on rows that may count."""
    rows.leave_out(_reasons_in_labels(rows, options, notices))
    times = _times(rows, options, style)
    reasons = {} if times is None else {"no_time": np.isnan(times.values)}
    reasons["returns"] = np.zeros(len(rows.lines), np.bool_)
    numbers: dict[str, FloatArray] = {}
    mark = None
    for purpose in ("quantity", "price", "amount"):
        if column := rows.get(purpose):
            values, found = read_numbers(column, style)
            mark = found or mark
            numbers[purpose] = values[column.codes]
            reasons["returns"] |= column.rows(values < 0)
    if "quantity" in numbers:
        reasons["zero_quantity"] = numbers["quantity"] == 0
    if not options.no_purchase:
        notices += _warn_of_no_purchase_label(rows["brand"], reasons.get("zero_quantity"))
    kept = rows.leave_out(reasons)
    notices += _warn_of_rows_left_out(rows)
    for purpose in numbers:
        numbers[purpose] = numbers[purpose][kept]
    return Measures(
        None if times is None else times.values[kept],
        "row_order" if times is None else times.format,
        numbers.get("quantity"),
        numbers.get("price", numbers.get("amount")),
        mark,
    )


def _reasons_in_labels(
    rows: Rows, options: ReadingOptions, notices: list[Notice]
) -> dict[str, BoolArray]:
    customer, brand = rows["customer"], rows["brand"]
    empty = np.ones(rows.total, np.bool_) if rows.time is None else rows.time.empty
    for column in rows.columns.values():
        if empty.any():
            empty &= column.rows(trimmed(column.values) == "")
    repeated = brand.rows(is_label(brand.values, brand.name))
    if repeated.any():
        repeated &= customer.rows(is_label(customer.values, customer.name))
    reasons = {"empty": empty, "repeated_header": repeated}
    if category := rows.get("category"):
        body = ~(empty | repeated)
        categories = category.only(body, rows.lines[body])
        _check_categories(categories, options.category, notices)
        if options.category:
            reasons["other_category"] = ~category.rows(is_label(category.values, options.category))
    if options.no_purchase:
        reasons["no_purchase"] = _marked(brand, options.no_purchase, "no_purchase", notices)
    reasons["no_customer"] = customer.rows(is_blank(customer.values, customers=True))
    if options.no_customer:
        reasons["no_customer"] |= _marked(customer, options.no_customer, "no_customer", notices)
    reasons["no_brand"] = brand.rows(is_blank(brand.values))
    return reasons


def _marked(column: Column, label: str, option: str, notices: list[Notice]) -> BoolArray:
    """The rows that hold the label given as an option. 0 also finds the 0.0 of a float column."""
    matches = is_label(column.values, label)
    matches |= is_label(column.values.str.replace(r"^\s*(-?[0-9]+)[.,]0+\s*$", "$1"), label)
    if not matches.any():
        notices.append(
            Notice(
                "label_not_found",
                f"`{option}` is {quoted(label)}, but no row has that in the column "
                f"{quoted(column.name)}. Check its spelling.",
            )
        )
    return column.rows(matches)


def _check_categories(column: Column, asked: str | None, notices: list[Notice]) -> None:
    found = [name for name in merge_spellings(column).names if name]
    if asked and not is_label(pl.Series(found, dtype=pl.String), asked).any():
        raise refusal(
            f"`category` is {quoted(asked)}, but the column {quoted(column.name)} holds "
            f"{listed(found) or 'nothing'}.",
            "category",
        )
    if not asked and len(found) > 1:
        notices.append(
            Notice(
                "several_categories",
                f"The file mixes the categories {listed(found, 8)}, so that buying from one after "
                "another counts as switching brands. Set `category` to use one.",
            )
        )


def _times(rows: Rows, options: ReadingOptions, style: NumberStyle) -> Times | None:
    if rows.time is None:
        return None
    if not options.time_of_day_column and (
        has_clock_times(rows.time.clocks) or not has_clock_times(rows.get("time_of_day"))
    ):
        rows.purposes.pop("time_of_day", None)
    return read_times(rows.time, rows.get("time_of_day"), options.date_order, style)


def _warn_of_no_purchase_label(brand: Column, nothing_bought: BoolArray | None) -> list[Notice]:
    suspect = is_label(brand.values, "0") | is_label(brand.values, "no purchase")
    if not suspect.any():
        return []
    label = quoted(brand.values.filter(suspect).sort()[0].strip())
    if nothing_bought is not None and nothing_bought[brand.rows(suspect)].all():
        message = (
            f"The brand {label} always has a quantity of 0, so its rows were left out as visits "
            f"with no purchase. Set `no_purchase` to {label} to confirm that."
        )
    else:
        message = (
            f"{label} was read as a brand. If it marks a visit with no purchase, set "
            f"`no_purchase` to {label}."
        )
    return [Notice("no_purchase_suspected", message)]


def _warn_of_rows_left_out(rows: Rows) -> list[Notice]:
    lost = {reason: rows.left_out.get(reason, 0) for reason in _UNASKED}
    share = sum(lost.values()) / (sum(lost.values()) + len(rows.lines))
    if share < _WORRYING_SHARE:
        return []
    message = (
        f"{share:.0%} of the purchases could not be used: {describe(RowsLeftOut(**lost))}. The "
        "results describe only the others; fill in those cells to count them."
    )
    return [Notice("many_rows_left_out", message)]
