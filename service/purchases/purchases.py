"""From cells to purchase lines: which rows count, and why the others do not."""

from dataclasses import dataclass

import numpy as np

from service.errors import Problem
from service.purchases.columns import Column
from service.purchases.labels import is_blank, is_label, is_meant, merge_spellings, trimmed
from service.purchases.numbers import NumberStyle, read_numbers
from service.purchases.refusals import Faults, refusal
from service.purchases.rows import Rows, describe
from service.purchases.statuses import judge
from service.purchases.times import Times, has_clock_times, read_times, with_colons
from service.schemas.datasets import RowsLeftOut, TimeFormat
from service.schemas.reading_options import DecimalMark, ReadingOptions
from service.wording import listed, quoted
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice

_UNASKED = ("no_customer", "no_brand", "no_time")
_WORRYING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Measures:
    """The numbers of the rows that are left. NaN stands where a cell gave none."""

    times: FloatArray | None
    time_format: TimeFormat
    quantities: FloatArray | None
    prices: FloatArray | None
    amounts: FloatArray | None
    decimal_mark: DecimalMark | None


def keep_purchases(
    rows: Rows, options: ReadingOptions, style: NumberStyle, faults: Faults, notices: list[Notice]
) -> Measures:
    """Leave out what is no purchase. Numbers and dates are read only on rows that may count.

    What this returns is whole only if there are no `faults`.
    """
    rows.leave_out(_no_content(rows))
    rows.leave_out(_reasons_in_labels(rows, options, faults, notices))
    times = None
    with faults.noted():
        times = _times(rows, options, style)
    reasons = {} if times is None else {"no_time": np.isnan(times.values)}
    reasons["returns"] = np.zeros(len(rows.lines), np.bool_)
    numbers: dict[str, FloatArray] = {}
    mark = None
    for purpose in ("quantity", "price", "amount"):
        if column := rows.get(purpose):
            try:
                values, found = read_numbers(column, style)
            except Problem as problem:
                _give_up(rows, purpose, problem, faults, notices)
                continue
            mark = found or mark
            numbers[purpose] = values[column.codes]
            reasons["returns"] |= column.rows(values < 0)
    if "quantity" in numbers:
        reasons["zero_quantity"] = numbers["quantity"] == 0
    if not options.no_purchase and (brand := rows.get("brand")):
        notices += _warn_of_no_purchase_label(brand, reasons.get("zero_quantity"))
    kept = rows.leave_out(reasons)
    notices += _warn_of_rows_left_out(rows)
    for purpose in numbers:
        numbers[purpose] = numbers[purpose][kept]
    return Measures(
        None if times is None else times.values[kept],
        "row_order" if times is None else times.format,
        numbers.get("quantity"),
        numbers.get("price"),
        numbers.get("amount"),
        mark,
    )


def _give_up(
    rows: Rows, purpose: str, problem: Problem, faults: Faults, notices: list[Notice]
) -> None:
    """A column that was taken on a hint is no reason to refuse a file that can do without it."""
    layout = rows.layout
    beside_price = purpose == "amount" and "price" in layout.purposes
    if faults or (layout.is_firm(purpose) and not beside_price):
        faults.add(problem)
        return
    column = layout.purposes.pop(purpose)
    layout.explained.append(column)
    message = f"{column} looks like the {purpose}, but was not used. {problem.detail}"
    notices.append(Notice("unused_column", message))


def _no_content(rows: Rows) -> dict[str, BoolArray]:
    empty = np.ones(rows.total, np.bool_) if rows.time is None else rows.time.empty
    for column in rows.columns.values():
        if empty.any():
            empty &= column.rows(trimmed(column.values) == "")
    repeated = np.ones(rows.total, np.bool_)
    labels = [rows.layout.purposes[p] for p in ("brand", "customer") if p in rows.layout.purposes]
    for sampled in labels or rows.columns:
        if repeated.any():
            column = rows.columns[sampled]
            repeated &= column.rows(is_label(column.values, sampled.name))
    return {"empty": empty, "repeated_header": repeated & bool(rows.columns)}


def _reasons_in_labels(
    rows: Rows, options: ReadingOptions, faults: Faults, notices: list[Notice]
) -> dict[str, BoolArray]:
    customer, brand = rows.get("customer"), rows.get("brand")
    names = ("other_category", "other_values", "no_purchase", "not_bought", "returns")
    reasons = {name: np.zeros(len(rows.lines), np.bool_) for name in names}
    for sampled, values in rows.layout.only.items():
        with faults.noted():
            others = ~_among(rows.columns[sampled], values, notices)
            reasons["other_values"] |= others
            rows.marked[sampled.label] = int(others.sum())
    if category := rows.get("category"):
        with faults.noted():
            if options.category or rows.layout.purposes["category"] not in rows.layout.only:
                kept = ~reasons["other_values"]
                _check_categories(category.only(kept, rows.lines[kept]), options.category, notices)
            if options.category:
                reasons["other_category"] = ~category.rows(
                    is_meant(category.values, options.category)
                )
    for sampled, kind in rows.layout.statuses.items():
        with faults.noted():
            if verdict := judge(rows.columns[sampled], kind, customer, brand, notices):
                reasons["not_bought"] |= verdict.not_bought
                reasons["returns"] |= verdict.returned
                rows.marked[sampled.label] = int((verdict.not_bought | verdict.returned).sum())
    returns = reasons.pop("returns")
    if customer:
        reasons["no_customer"] = customer.rows(is_blank(customer.values, customers=True))
        if options.no_customer:
            reasons["no_customer"] |= _marked(customer, options.no_customer, "no_customer", notices)
    if brand:
        reasons["no_brand"] = brand.rows(is_blank(brand.values))
        if options.no_purchase:
            reasons["no_purchase"] = _marked(brand, options.no_purchase, "no_purchase", notices)
    return reasons | {"returns": returns}


def _among(column: Column, values: list[str], notices: list[Notice]) -> BoolArray:
    """The rows that `only` keeps."""
    matches = {value: is_meant(column.values, value) for value in values}
    if absent := [value for value, found in matches.items() if not found.any()]:
        held = trimmed(column.values).unique().sort().to_list()
        message = (
            f"`only` asks for {listed(absent)}, but the column {quoted(column.name)} holds "
            f"{listed(held, 20)}."
        )
        if len(absent) == len(matches):
            raise refusal(message, "only")
        notices.append(Notice("label_not_found", message))
    return column.rows(np.logical_or.reduce([found.to_numpy() for found in matches.values()]))


def _marked(column: Column, label: str, option: str, notices: list[Notice]) -> BoolArray:
    """The rows that hold the label given as an option."""
    matches = is_meant(column.values, label)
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
    if asked and not is_meant(column.values, asked).any():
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
    asked = bool(options.time_of_day_column)
    clocks = rows.get("time_of_day")
    if clocks and (asked or rows.layout.counts_days):
        clocks = with_colons(clocks, asked=asked)
    if clocks and not asked and (has_clock_times(rows.time.clocks) or not has_clock_times(clocks)):
        column, clocks = rows.layout.purposes.pop("time_of_day"), None
        if has_clock_times(rows.time.clocks):
            rows.layout.explained.append(column)
    return read_times(rows.time, clocks, options.date_order, style)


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
