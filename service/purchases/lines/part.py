"""The rows under one header, read: those that may count, and an account of the others."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.arrays import only_rows
from service.errors import Problem
from service.purchases.cells.column import Column
from service.purchases.cells.labels import ROUNDED_ID
from service.purchases.cells.numbers import NumberStyle, numbers_or_nan
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.cells.times import Times, read_times, with_colons
from service.purchases.doubts import Doubt, Findings, rule, with_commas
from service.purchases.layout import Layout
from service.purchases.lines.amounts import NUMBERS, Amounts, is_negative, read_amounts
from service.purchases.lines.marks import REASONS, mark_rows
from service.purchases.lines.rows import LABELS, Rows, read_rows
from service.purchases.lines.subtotals import find_subtotals
from service.purchases.lines.table import NO_VOIDS
from service.purchases.refusals import nothing_left
from service.purchases.sources.table import Table, files_of
from service.purchases.vocabulary.words import SUMS
from service.schemas.reading_options import DateOrder
from service.text.labels import folded, is_blank, trimmed
from service.text.wording import quoted
from solver_core.arrays import BoolArray, FloatArray

_DATE_ORDERS: dict[DateOrder, str] = {
    "day_first": "Day first, as in 31/01/2024",
    "month_first": "Month first, as in 01/31/2024",
    "year_first": "Year first, as in 24/01/31",
}
_MANY_NAMELESS = 0.2
"""With no product on this share of the rows, an empty cell may repeat the one above. Fewer are
sales that the till rang up under no product."""
_OUTSIZED, _OF_ALL_SALES = 1000, 0.1
"""A line of this many times the median line, and this share of all money, is asked about. A
wholesaler's largest order may meet one of those conditions, but hardly both."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """The purchases and refunds under one header. It is complete only if no fault was noted."""

    source: Table
    """Without its rows, so that the file's bytes can go."""
    rows: Rows
    times: Times | None
    amounts: Amounts
    is_refund: BoolArray
    is_fee: BoolArray
    anonymous: BoolArray
    left_out: Counter[str]
    money_left_out: list[tuple[str, float]]
    """Sums, each with the `folded` name of its category, or "" for none."""
    marked: dict[str, int]
    """How many rows each column of statuses, or of a rule, marked."""
    style: NumberStyle
    voids: pl.DataFrame
    """As in `Lines`."""


def read_part(table: Table, layout: Layout, findings: Findings) -> Part:
    """Each row is left out for the first reason that applies.

    A fault in a date or a number matters only on a row that may still count.
    """
    style = NumberStyle(layout.options.decimal_mark, table.point_is_usual, table.sheet is not None)
    rows, marked, left_out = read_rows(table, layout), dict[str, int](), Counter[str]()

    def leave_out(counting: BoolArray, reasons: dict[str, BoolArray]) -> BoolArray:
        for reason, found in reasons.items():
            left_out[reason] += int(np.count_nonzero(counting & found))
            counting = counting & ~found
        if not counting.any():
            ruling = " and ".join(quoted(name) for name, count in marked.items() if count)
            advice = f" Rows were ruled out by {ruling}; `only` says which to keep."
            raise nothing_left(left_out, advice if ruling else "")
        return counting

    rows = rows.only(leave_out(np.ones(len(rows.lines), np.bool_), rows.without_content()))
    marks = mark_rows(rows, findings)
    marked, reasons = dict(marks.by_column), {name: marks.rows[name] for name in REASONS}
    credit, nameless = marks.rows["credit"], marks.rows["no_brand"]
    if _repeat_their_purchases(reasons["returns"], rows):
        credit, reasons["returns"] = credit | reasons["returns"], np.zeros_like(credit)
    findings.doubts += _doubt_voids(reasons["not_bought"], rows)
    reasons |= _without_refunds(reasons, credit, rows)
    reasons["not_bought"] |= marks.rows["skipped"]
    footers = _footers(rows, style)
    counting = leave_out(np.ones_like(credit), {"subtotals": footers} | reasons)
    _refuse_rounded_codes(rows, counting, findings)

    times = None
    with findings.faults.noted():
        times = _times(rows, counting, style, findings.doubts)
    amounts = read_amounts(rows, counting, marks.rows["grams"], style, findings)
    if layout.options.money_unit == "hundredths":
        sums = ("money", "discounts", "refunded", "costs")
        amounts = replace(
            amounts, **{n: a / 100 for n, a in vars(amounts).items() if n in sums and a is not None}
        )
    is_refund, values = credit | amounts.negative, None if times is None else times.values
    totals = find_subtotals(rows, amounts, values, counting, nameless | footers, findings.doubts)
    others = np.logical_or.reduce([reasons[name] for name in REASONS[: REASONS.index("no_brand")]])
    unnamed = reasons["no_brand"] & ~others & ~footers
    left_out["no_brand"] -= (moved := int(np.count_nonzero(unnamed & totals)))
    left_out["subtotals"] += moved
    undated = np.zeros_like(credit) if values is None else np.isnan(values)
    findings.doubts += _doubt_gaps(rows, amounts, unnamed & ~totals, undated & counting & ~totals)
    nothing_bought = (amounts.units == 0) & ~is_refund
    late = {"subtotals": totals, "no_time": undated, "zero_quantity": nothing_bought}
    counting = leave_out(counting, late)
    findings.doubts += _doubt_outsized(rows, amounts, counting)
    money_left_out = _by_category(rows, amounts.money, ~counting)
    numbers = {layout.purposes.get(p) for p in NUMBERS} - set(layout.lists["attribute_columns"])
    labels = {place: column for place, column in rows.columns.items() if place not in numbers}
    return Part(
        source=replace(table, read=lambda _: iter(()), sample=()),
        rows=replace(rows, time=None, columns=labels).only(counting),
        times=times and only_rows(times, counting),
        amounts=only_rows(amounts, counting),
        is_refund=is_refund[counting],
        is_fee=marks.rows["fees"][counting],
        anonymous=marks.rows["anonymous"][counting],
        left_out=+left_out,
        money_left_out=money_left_out,
        marked=marked,
        style=style,
        voids=_voids(rows, reasons["not_bought"] | reasons["returns"], times, style),
    )


def _voids(rows: Rows, voided: BoolArray, times: Times | None, style: NumberStyle) -> pl.DataFrame:
    """The orders that were called off. A fault in their dates refuses nothing."""
    if times is None or not voided.any():
        return NO_VOIDS
    own = rows.only(voided)
    assert own.time is not None
    clocks = own.get("time_of_day")
    try:
        clocks = clocks and with_colons(clocks, asked=True)
        when = read_times(own.time, clocks, times.date_order, style).values
    except Problem:
        return NO_VOIDS
    found = {
        "file": files_of(own.lines),
        "time": when,
        "order": own.orders.by_row if own.orders else 0,
    }
    for purpose in ("store", "till"):
        place = own.get(purpose)
        found[purpose] = _keys(place).gather(place.codes) if place else ""
    return pl.DataFrame(found, NO_VOIDS.schema).drop_nans().unique().sort(pl.all())


def _keys(column: Column) -> pl.Series:
    return folded(column.values).set(is_blank(column.values), "")


def _footers(rows: Rows, style: NumberStyle) -> BoolArray:
    """The rows with words in place of a date: a word for a sum; or any, if the row has no money or
    that of all the dated rows. Any other may be a sale, and its date is then a fault."""
    if rows.time is None:
        return np.zeros(len(rows.lines), np.bool_)
    days, paid = rows.time.days, rows.get("amount", "price")
    footers = days.rows(days.values.str.contains(SUMS))
    wordy = days.rows(~days.values.str.contains("[0-9]") & ~is_blank(days.values))
    if paid is None or not wordy.any():
        return footers
    money = np.nan_to_num(numbers_or_nan(paid.values, style.asked))[paid.codes]
    of_all = np.isclose(money, money[~wordy].sum(), 0, 0.0051)
    return np.asarray(footers | (wordy & ((money == 0) | of_all)))


def _refuse_rounded_codes(rows: Rows, counting: BoolArray, findings: Findings) -> None:
    """With a name beside it, a rounded code is only passed over."""
    label = rows.get("brand", "name", "product")
    if label is None:
        return
    rounded = trimmed(label.values).str.contains(ROUNDED_ID)
    if rounded.any() and np.any(label.rows(rounded) & counting):
        fault = (
            "a long number that a spreadsheet has rounded, so products can no longer be told "
            "apart. Export the file again with that column as text, or with the products' names."
        )
        findings.faults.add(label.refusal(rounded, fault))


def _repeat_their_purchases(returned: BoolArray, rows: Rows) -> bool:
    """Rows marked "refunded" are refunds, if their orders have the same product unmarked too."""
    label = rows.get(*LABELS)
    if rows.orders is None or label is None or np.count_nonzero(returned) < FEWEST_ROWS:
        return False
    pairs = rows.orders.codes * np.int64(len(label.values)) + label.codes
    bought = pl.Series(pairs[~returned & (pairs >= 0)]).implode()  # NumPy takes ten times as long
    return bool(pl.Series(pairs[returned]).is_in(bought).to_numpy().mean() >= NEARLY_ALL)


def _doubt_voids(voided: BoolArray, rows: Rows) -> list[Doubt]:
    """A till marks the line that was voided, or else adds a row that takes it back."""
    layout, doubts = rows.layout, []
    for place in layout.ruled("status_columns") - layout.ruled("skip_rows", "refund_rows"):
        column = rows.columns[place]
        always = np.bincount(column.codes, ~voided) == 0
        if (
            _repeat_their_purchases(own := column.rows(always), rows)
            and not is_negative(rows, own).any()
        ):
            marked = rule(column.name, column.values.filter(always))
            choices = {"Each undoes only itself": {"skip_rows": marked}}
            choices["Each takes back that other line"] = {"refund_rows": marked}
            text = f"{column.first(always)}. Such rows repeat a line of their order. What are they?"
            doubts.append(Doubt(text, choices))
    return doubts


def _without_refunds(
    reasons: dict[str, BoolArray], credit: BoolArray, rows: Rows
) -> dict[str, BoolArray]:
    """Take the rows with a minus out of the reasons for leaving rows out, so that they come off.

    Such a row is a refund even if it names no product or is marked as cancelled. But if its
    purchase is marked too, both are left out, or the sale would be undone twice.
    """
    undone = reasons["not_bought"] | reasons["returns"]
    refunds = is_negative(rows, undone | reasons["no_brand"])
    if refunds.any() and (label := rows.get(*LABELS)):
        pairs = label.codes.astype(np.int64)
        customer = rows.get("customer")
        if customer:
            pairs += customer.codes.astype(np.int64) * len(label.values)
        if rows.orders:  # a stranger is known only by the order
            strangers = customer.rows(is_blank(customer.values)) if customer else True
            in_order = rows.orders.codes * np.int64(len(label.values)) + label.codes
            pairs = np.where(strangers, ~in_order, pairs)
        refunds[refunds] = ~np.isin(pairs[refunds], pairs[undone & ~refunds]) | ~undone[refunds]
    kept = {name: reasons[name] & ~refunds for name in ("not_bought", "returns", "no_brand")}
    return kept | {"no_brand": kept["no_brand"] & ~credit}


def _times(
    rows: Rows, counting: BoolArray, style: NumberStyle, doubts: list[Doubt]
) -> Times | None:
    """A time for each row that counts. Dates that read in several orders are asked about."""
    if rows.time is None:
        return None
    lines, order = rows.lines[counting], rows.layout.options.date_order
    cells, clocks = rows.time.only(counting, lines), rows.get("time_of_day")
    clocks = clocks and with_colons(clocks.only(counting, lines), asked=True)
    try:
        times = read_times(cells, clocks, order, style)
    except Problem as problem:
        readings: dict[DateOrder, Times] = {}
        for each in _DATE_ORDERS if order is None and problem.errors[0][0] == "/date_order" else ():
            with suppress(Problem):
                readings[each] = read_times(cells, clocks, each, style)
        if not readings:
            raise
        choices = {_DATE_ORDERS[each]: {"date_order": each} for each in readings}
        doubts.append(Doubt(problem.detail, choices, "always"))
        times = next(iter(readings.values()))
    values = np.full(len(counting), np.nan)
    values[counting] = times.values
    return replace(times, values=values)


def _doubt_gaps(
    rows: Rows, amounts: Amounts, unnamed: BoolArray, undated: BoolArray
) -> list[Doubt]:
    """Sales with no date or no product are left out, unless the cell above stands for theirs."""
    layout, doubts = rows.layout, []
    paid = True if amounts.money is None else np.nan_to_num(amounts.money) != 0
    gaps = {
        ("time", "time_of_day", "order", "customer"): undated & paid,
        LABELS: unnamed & paid & (np.mean(unnamed & paid) >= _MANY_NAMELESS),
    }
    for purposes, gap in gaps.items():
        places = [layout.purposes[p] for p in purposes if p in layout.purposes]
        if gap.any() and places[0] not in [*layout.lists["fill_down"], *layout.ruled("skip_rows")]:
            name = layout.header.labels[places[0]]
            if purposes[0] == "time":  # of the others, only the order is filled down with it
                places = [layout.purposes[p] for p in ("time", "order") if p in layout.purposes]
            above = {"fill_down": with_commas(layout.header.labels[place] for place in places)}
            choices = {"Leave them out": {"skip_rows": rule(name, [""])}}
            choices["An empty cell repeats the one above"] = above  # type: ignore[assignment]
            text = f"{quoted(name)} is empty on some rows of sales. What now?"
            doubts.append(Doubt(text, choices))
    return doubts


def _doubt_outsized(rows: Rows, amounts: Amounts, counting: BoolArray) -> list[Doubt]:
    """A barcode that was scanned into the quantity or the price would swamp the real sales."""
    if amounts.money is None:
        return []
    money = np.where(counting, np.abs(np.nan_to_num(amounts.money)), 0)
    row = int(money.argmax())
    if money[row] <= _OF_ALL_SALES * money.sum() or money[row] <= _OUTSIZED * np.median(
        money[money > 0]
    ):
        return []
    by_units = amounts.units[row] ** 2 > money[row]
    column = rows.get("amount", *["quantity"] * bool(by_units), "price")
    if column is None or column in map(rows.columns.get, rows.layout.ruled("sale_rows")):
        return []
    own = np.zeros(len(column.values), np.bool_)
    own[column.codes[money == money[row]]] = True
    marked = rule(column.name, column.values.filter(own))
    choices = {"A real sale": {"sale_rows": marked}, "A slip: leave it out": {"skip_rows": marked}}
    return [Doubt(f"{column.first(own)}, and comes to {money[row]:,.2f}. What is it?", choices)]


def _by_category(rows: Rows, money: FloatArray | None, among: BoolArray) -> list[tuple[str, float]]:
    if money is None or not among.any():
        return []
    money, category = np.nan_to_num(money[among]), rows.get("category")
    if category is None:
        return [("", float(money.sum()))]
    sums = np.bincount(category.codes[among], money, len(category.values)).tolist()
    return list(zip(_keys(category), sums, strict=True))
