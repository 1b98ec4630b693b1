"""The rows under one header, read: those that may count, and an account of the others."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from service.purchases.cells.column import only_rows
from service.purchases.cells.labels import folded, is_blank
from service.purchases.cells.numbers import NumberStyle
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.cells.times import Times, has_clock_times, read_times, with_colons
from service.purchases.columns.layout import Layout, counts_days
from service.purchases.columns.sample import SampledColumn
from service.purchases.lines.alternatives import refuse_unmarked_alternatives
from service.purchases.lines.amounts import Amounts, is_negative, read_amounts
from service.purchases.lines.reasons import mark_rows, warn_of_no_purchase_label, without_content
from service.purchases.lines.rows import Rows, read_rows
from service.purchases.refusals import Faults, nothing_left
from service.purchases.sources.table import Table
from service.schemas.reading_options import ReadingOptions
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """The purchases and refunds under one header. It is complete only if no fault was noted."""

    source: Table
    """Without its rows, so that the file's bytes can go."""
    rows: Rows
    times: Times | None
    amounts: Amounts
    is_refund: BoolArray
    anonymous: BoolArray
    left_out: Counter[str]
    money_left_out: list[tuple[str, float]]
    """Sums, each with the `folded` name of its category, or "" for none."""
    marked: dict[str, int]
    """How many rows each column of statuses, or of an option, marked."""
    unused: frozenset[SampledColumn]
    """Columns that had a purpose, and whose values as a whole did not serve it."""
    style: NumberStyle


def read_part(
    table: Table, layout: Layout, options: ReadingOptions, faults: Faults, notices: list[Notice]
) -> Part:
    """Each row is left out for the first reason that applies.

    A fault in a date or a number matters only on a row that may still count.
    """
    style = NumberStyle(options.decimal_mark, table.point_is_usual, table.sheet is not None)
    rows, marked, left_out = read_rows(table, layout), dict[str, int](), Counter[str]()

    def leave_out(counting: BoolArray, reasons: dict[str, BoolArray]) -> BoolArray:
        for reason, found in reasons.items():
            left_out[reason] += int(np.count_nonzero(counting & found))
            counting = counting & ~found
        if not counting.any():
            raise nothing_left(left_out, _advice(layout, marked))
        return counting

    rows = rows.only(leave_out(np.ones(len(rows.lines), np.bool_), without_content(rows)))
    marks = mark_rows(rows, options, faults, notices)
    marked, reasons, credit = marks.by_column, dict(marks.reasons), marks.credit
    if options.refunds != "leave_out":
        if _repeat_their_purchases(reasons["returns"], rows):
            credit, reasons["returns"] = credit | reasons["returns"], np.zeros_like(credit)
        reasons |= _without_refunds(reasons, rows)
    counting = leave_out(np.ones(len(rows.lines), np.bool_), reasons)

    times, unused = None, set[SampledColumn]()
    with faults.noted():
        times, unused = _times(rows, counting, options, style)
    amounts = read_amounts(rows, counting, style, faults, notices)
    is_refund = credit | amounts.negative
    nothing_bought = (amounts.units == 0) & ~is_refund
    if not options.no_purchase and (brand := rows.get("brand")):
        bought = brand.only(counting, rows.lines[counting])
        notices += warn_of_no_purchase_label(bought, nothing_bought[counting])
    reasons = {} if times is None else {"no_time": np.isnan(times.values)}
    if options.refunds == "leave_out":
        reasons["returns"], amounts = is_refund, replace(amounts, refunded=None)
    counting = leave_out(counting, reasons | {"zero_quantity": nothing_bought})

    money_left_out = _by_category(rows, amounts.money, ~counting)
    numbers = {layout.purposes.get(purpose) for purpose in ("quantity", "price", "amount")}
    labels = {sampled: column for sampled, column in rows.columns.items() if sampled not in numbers}
    labels |= {sampled: rows.columns[sampled] for sampled in layout.asked.attributes}
    rows = replace(rows, time=None, columns=labels).only(counting)
    if not faults and "brand" in layout.purposes:
        refuse_unmarked_alternatives(table, rows)
    return Part(
        source=replace(table, read=lambda _: iter(()), sample=()),
        rows=rows,
        times=times and only_rows(times, counting),
        amounts=only_rows(amounts, counting),
        is_refund=is_refund[counting],
        anonymous=marks.anonymous[counting],
        left_out=+left_out,
        money_left_out=money_left_out,
        marked=marked,
        unused=amounts.unread | unused,
        style=style,
    )


def _repeat_their_purchases(returned: BoolArray, rows: Rows) -> bool:
    """Rows marked "refunded" are refunds, if their orders have the same product unmarked too."""
    brand = rows.get("brand")
    if rows.orders is None or brand is None or np.count_nonzero(returned) < FEWEST_ROWS:
        return False
    pairs = rows.orders.codes * np.int64(len(brand.values)) + brand.codes
    return bool(np.isin(pairs[returned], pairs[~returned & (pairs >= 0)]).mean() >= NEARLY_ALL)


def _without_refunds(reasons: dict[str, BoolArray], rows: Rows) -> dict[str, BoolArray]:
    """Take the rows with a minus out of the reasons for leaving rows out, so that they come off.

    Such a row is a refund even if it names no product or is marked as cancelled. But if its
    purchase is marked too, both are left out, or the sale would be undone twice.
    """
    undone = reasons["not_bought"] | reasons["returns"]
    refunds = is_negative(rows, undone | reasons["no_brand"])
    if refunds.any() and (brand := rows.get("brand")):
        pairs = brand.codes.astype(np.int64)
        customer = rows.get("customer")
        if customer:
            pairs += customer.codes.astype(np.int64) * len(brand.values)
        if rows.orders:  # a stranger is known only by the order
            strangers = customer.rows(is_blank(customer.values)) if customer else True
            in_order = rows.orders.codes * np.int64(len(brand.values)) + brand.codes
            pairs = np.where(strangers, ~in_order, pairs)
        refunds[refunds] = ~np.isin(pairs[refunds], pairs[undone & ~refunds]) | ~undone[refunds]
    return {name: reasons[name] & ~refunds for name in ("not_bought", "returns", "no_brand")}


def _times(
    rows: Rows, counting: BoolArray, options: ReadingOptions, style: NumberStyle
) -> tuple[Times | None, set[SampledColumn]]:
    """A time for each row, and the column of clock times if it adds nothing to the dates."""
    if rows.time is None:
        return None, set()
    lines, asked, unused = rows.lines[counting], bool(options.time_of_day_column), set()
    cells, clocks = rows.time.only(counting, lines), rows.get("time_of_day")
    clocks = clocks and clocks.only(counting, lines)
    if clocks and (asked or counts_days(rows.layout.purposes)):
        clocks = with_colons(clocks, asked=asked)
    if clocks and not asked and (has_clock_times(cells.clocks) or not has_clock_times(clocks)):
        clocks, unused = None, {rows.layout.purposes["time_of_day"]}
    times = read_times(cells, clocks, options.date_order, style)
    values = np.zeros(len(counting))
    values[counting] = times.values
    return replace(times, values=values), unused


def _by_category(rows: Rows, money: FloatArray | None, among: BoolArray) -> list[tuple[str, float]]:
    if money is None or not among.any():
        return []
    money, category = np.nan_to_num(money[among]), rows.get("category")
    if category is None:
        return [("", float(money.sum()))]
    sums = np.bincount(category.codes[among], money, len(category.values)).tolist()
    return list(zip(folded(category.values).set(is_blank(category.values), ""), sums, strict=True))


def _advice(layout: Layout, marked: dict[str, int]) -> str:
    advice, purposes = "", layout.purposes
    if marking := [f'"{name}"' for name, count in marked.items() if count]:
        advice += f" Rows were ruled out by {' and '.join(marking)}; `only` says which to keep."
    if "brand" in purposes:
        advice += (
            f" Brands were read from {purposes['brand']}; if that is wrong, set `brand_column`."
        )
    return advice
