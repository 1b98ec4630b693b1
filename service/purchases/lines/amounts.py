"""The units and money of each row, as the file writes them.

A row's money is its total, wherever it has one. Units times price fills in only where that is
empty. Nothing is taken off here: the discounts and refunds that columns give are only turned into
money, for `cleaning` to take off.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from service.arrays import Codes
from service.errors import Problem
from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.labels import merge_spellings
from service.purchases.cells.numbers import NumberStyle, numbers_or_nan, read_numbers
from service.purchases.cells.order_shares import spread_over_order
from service.purchases.doubts import Doubt, Findings
from service.purchases.lines.rows import LABELS, Rows
from service.purchases.vocabulary.charges import Charge, charge_of
from service.schemas.reading_options import DecimalMark
from service.text.labels import folded
from service.text.wording import quoted
from solver_core.arrays import BoolArray, FloatArray

SIGNED = ("quantity", "price", "amount")
NUMBERS = (*SIGNED, "weight", "order_net", "order_gross")
"""The purposes that hold numbers, but for discounts, refunds and the cost."""


@dataclass(frozen=True, eq=False)
class Amounts:
    """One entry a row. None stands for a column that the file lacks."""

    units: FloatArray
    """Never negative, and 1 where the file gives none."""
    money: FloatArray | None
    """With the file's sign, and NaN where it gives none."""
    negative: BoolArray
    """Whether the quantity, the price or the total is."""
    discounts: FloatArray | None
    refunded: FloatArray | None
    """The money given back for this row, by the columns of refunds."""
    costs: FloatArray | None
    """Of one unit."""
    basis: str
    """What the money is, in the names of its columns."""
    decimal_marks: set[DecimalMark]


def read_amounts(
    rows: Rows, counting: BoolArray, grams: BoolArray, style: NumberStyle, findings: Findings
) -> Amounts:
    """A cell that is no number refuses the file only if its row is still `counting` as a sale."""
    layout, purposes = rows.layout, rows.layout.purposes
    discounts, refunds = layout.reductions("discount"), layout.reductions("refund")
    places = [purposes[p] for p in NUMBERS if p in purposes] + [at for at, _ in discounts + refunds]
    strict = dict.fromkeys(places, counting)
    if (
        total := rows.get("amount")
    ) and "price" in purposes:  # a price that is not used is no fault
        strict[purposes["price"]] = counting & total.rows(is_missing(plain(total.values)))
    numbers, marks = _read_columns(rows, strict, style, findings)
    units, prices, totals, weights, nets, grosses = (
        numbers.get(purposes.get(purpose, -1)) for purpose in NUMBERS
    )
    names = {purpose: quoted(layout.header.labels[place]) for purpose, place in purposes.items()}
    if layout.lists["brand_price_columns"]:
        prices, names["price"] = _prices_of_own_brand(rows, counting, style), "each brand's price"
    if units is not None and totals is not None and np.mean((units < 0) & (totals > 0)) > 0.5:
        units = -units  # a ledger of stock counts what leaves it
    negative = np.zeros(len(counting), np.bool_)
    for signed in (units, prices, totals):
        negative |= False if signed is None else signed < 0
    factors = [names.get("weight") or names.get("quantity"), names.get("price")]
    basis = names.get("amount") or " × ".join(filter(None, factors))

    units = _units(len(counting), units, prices, totals, weights)
    units[grams] /= 1000
    money = totals if prices is None else np.multiply(prices, units, out=prices)
    if money is not None and totals is not None:
        np.copyto(money, totals, where=~np.isnan(totals))
        units[(units == 0) & (np.abs(totals) > 0)] = 1
    np.abs(units, out=units)
    costs = None
    if cost := rows.get("cost"):
        each = units.clip(1e-9) if layout.options.cost_kind == "line" else 1
        costs = np.abs(numbers_or_nan(cost.values, style.asked)[cost.codes]) / each
    read = Amounts(units, money, negative, None, None, costs, basis, marks)
    if money is None or not (discounts or refunds) or findings.faults:
        return read
    for place in (place for place, kind in refunds if kind == "line"):
        # A row that sold nothing, and has money in a column of refunds, is itself a refund.
        bare = (np.abs(numbers[place]) > 0) & (np.nan_to_num(money) == 0)
        money[bare], negative[bare] = -np.abs(numbers[place][bare]), True
    worth = np.abs(np.nan_to_num(money))
    off, back = (
        [(kind, _in_money(rows.columns[at], numbers[at], kind)) for at, kind in each]
        for each in (discounts, refunds)
    )
    return replace(read, **_reductions(rows, worth, units, off, back, nets, grosses))


def is_negative(rows: Rows, among: BoolArray) -> BoolArray:
    """Which of these rows have a minus before their quantity, price or total."""
    negative = np.zeros(len(among), np.bool_)
    for column in filter(None, map(rows.get, SIGNED if among.any() else ())):
        cells = column.only(among, column.lines[among])
        negative[among] |= cells.rows(numbers_or_nan(cells.values) < 0)
    return negative


def _read_columns(
    rows: Rows, strict: dict[int, BoolArray], style: NumberStyle, findings: Findings
) -> tuple[dict[int, FloatArray], set[DecimalMark]]:
    """A column that does not show its decimal mark takes that of the others, or else is asked."""
    numbers, marks, unsettled = {}, set[DecimalMark](), {}
    for place, counting in strict.items():
        try:
            numbers[place], mark = _numbers(rows.columns[place], counting, style)
            marks.update(filter(None, [mark]))
        except Problem as problem:
            if style.asked or problem.errors[0][0] != "/decimal_mark":
                findings.faults.add(problem)
            else:
                unsettled[place] = problem.detail
    if unsettled and len(marks) != 1:
        choices = {"Decimals follow a point, as in 1,234.50": {"decimal_mark": "point"}}
        choices["Decimals follow a comma, as in 1.234,50"] = {"decimal_mark": "comma"}
        findings.doubts.append(Doubt(next(iter(unsettled.values())), choices, "always"))
    for place in unsettled:
        asked = replace(style, asked=max(marks, default="point"))
        numbers[place] = _numbers(rows.columns[place], strict[place], asked)[0]
    return numbers, marks


def _numbers(
    column: Column, counting: BoolArray, style: NumberStyle
) -> tuple[FloatArray, DecimalMark | None]:
    """Rows that count are read strictly; the others as far as can be, for the file's sum."""
    column = replace(column, values=column.values.str.replace(r"(?i)\s*%(\s*off)?\s*$", ""))
    if counting.all():
        values, mark = read_numbers(column, style)
        return values[column.codes], mark
    if not counting.any():
        return numbers_or_nan(column.values, style.asked)[column.codes], None
    own, others = (column.only(rows, column.lines[rows]) for rows in (counting, ~counting))
    values, mark = read_numbers(own, style)
    numbers = np.empty(len(counting))
    numbers[counting] = values[own.codes]
    numbers[~counting] = numbers_or_nan(others.values, mark)[others.codes]
    return numbers, mark


def _units(
    count: int,
    units: FloatArray | None,
    prices: FloatArray | None,
    totals: FloatArray | None,
    weights: FloatArray | None,
) -> FloatArray:
    """With no quantity, a total that is a whole number of times the price gives the units."""
    if units is None and prices is not None and totals is not None:
        times = np.divide(totals, prices, out=np.ones(count), where=prices != 0)
        units = np.where((np.abs(times - np.rint(times)) < 0.005) & (times != 0), np.rint(times), 1)
    elif units is not None and totals is not None:  # a note or a payout sells nothing
        units[np.isnan(units) & (totals == 0)] = 0
    units = np.ones(count) if units is None else np.nan_to_num(units, False, nan=1.0)
    if weights is None:
        return units
    return np.where(np.abs(weights) > 0, np.where(units < 0, -np.abs(weights), weights), units)


def _in_money(column: Column, numbers: FloatArray, kind: str) -> tuple[FloatArray, FloatArray]:
    """A column of reductions as a share of each row's worth, and as a sum or a count."""
    values = np.abs(np.nan_to_num(numbers))
    percent = column.rows(column.values.str.contains("%"))
    if kind == "paid":  # of 1, 10 or 100
        whole = 10.0 ** np.ceil(np.log10(values.clip(1)))
        return np.where(values > 0, 1 - values / whole, 0), np.zeros(len(values))
    is_rate = percent | (kind in ("share", "percent"))
    return values * is_rate / np.where(percent | (kind == "percent"), 100, 1), values * ~is_rate


_Reductions = list[tuple[str, tuple[FloatArray, FloatArray]]]


def _reductions(
    rows: Rows,
    worth: FloatArray,
    units: FloatArray,
    discounts: _Reductions,
    refunds: _Reductions,
    nets: FloatArray | None,
    grosses: FloatArray | None,
) -> dict[str, Any]:
    """What the discounts and then the refunds take off each row, which is at most its `worth`.

    A count of units and a sum of money tell of the same refund, so the count goes first. A figure
    for the whole order includes those of its lines, so only the rest of it is spread.
    """
    orders = _Orders(rows)
    off, back = np.zeros((2, len(worth)))
    for kind, (rate, value) in discounts:
        off += rate * worth + value * (units if kind == "unit" else kind != "order")
    off = np.minimum(off, worth)
    # What the lines fall short of their order's gross has come off already.
    short: FloatArray | float = 0.0
    rounding = 0.0 if grosses is None else 0.005 * (orders.sums(units) + 2)  # of the unit prices
    if grosses is not None:
        short = (orders.figure(grosses) - orders.sums(worth)).clip(0)
    for value in (value for kind, (_, value) in discounts if kind == "order"):
        whole = orders.figure(value)
        rest, short = whole - orders.sums(off) - short, np.maximum(short - whole, 0)
        if nets is not None:
            above = orders.sums(worth - off) - orders.figure(nets)
            rest = np.where(orders.sums(np.isfinite(nets)) > 0, np.minimum(rest, above), rest)
        off += orders.spread(rest * (rest > rounding), worth - off)
    paid = worth - off
    for kind, (rate, value) in sorted(refunds, key=lambda each: each[0] != "units"):
        if kind == "units":
            back += value * paid / units.clip(1e-9)
        elif kind == "line":
            back = np.where(back > 0, back, value + rate * paid)
    back = np.minimum(back, paid)
    for value in (value for kind, (_, value) in refunds if kind == "order"):
        rest = orders.figure(value) - orders.sums(back) - short
        back += orders.spread(rest * (rest > rounding), paid - back)
    return {"discounts": off if discounts else None, "refunded": back if refunds else None}


class _Orders:
    """Sums over each order's lines. A row with no order is one of its own."""

    def __init__(self, rows: Rows) -> None:
        self._label = rows.get("name", *LABELS)
        self._codes: Codes = np.full(len(rows.lines), -1, np.int32)
        if rows.orders:
            self._codes = rows.orders.codes.copy()
        alone = np.flatnonzero(self._codes < 0)
        self._codes[alone] = self._codes.max() + 1 + np.arange(len(alone))

    def sums(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self._codes, values).astype(np.float64)

    def figure(self, values: FloatArray) -> FloatArray:
        """The order's own figure, which stands on one of its lines or alike on all."""
        assert self._label is not None
        values, width = np.abs(np.nan_to_num(values)), len(self._label.values)
        sums, written = self.sums(values), self.sums(values > 0)
        products = np.unique(self._codes.astype(np.int64) * width + self._label.codes)
        telling = (np.bincount(products // width, minlength=len(sums)) > 1) & (written > 0)
        on_all = (
            telling.any() and np.mean(written[telling] == np.bincount(self._codes)[telling]) > 0.5
        )
        return sums / written.clip(1) if on_all else sums

    def spread(self, sums: FloatArray, worth: FloatArray) -> FloatArray:
        """Over the goods of each order."""
        assert self._label is not None
        label = self._label
        fees = label.rows(np.array([charge_of(value) is Charge.FEE for value in label.values]))
        return spread_over_order(sums.clip(0), self._codes, np.where(fees, 0, worth), label.codes)


def _prices_of_own_brand(rows: Rows, counting: BoolArray, style: NumberStyle) -> FloatArray:
    """Each row's price from its brand's own column, such as `Price_1`."""
    prices, label = np.full(len(counting), np.nan), rows.get(*LABELS)
    assert label is not None
    brands = merge_spellings(label)
    keys = folded(pl.Series(brands.names).str.replace_all("_", ""))
    for column in (rows.columns[place] for place in rows.layout.lists["brand_price_columns"]):
        name = re.sub(r"(?i)^\s*price[\s_.:-]*|[\s_.:-]*price$|_", "", column.name)
        bought = (keys == folded(pl.Series([name]))[0]).to_numpy()[brands.codes] & counting
        cells = column.only(bought, rows.lines[bought])
        values, _ = read_numbers(cells, style)
        if (values < 0).any():
            raise cells.refusal(values < 0, "but a shelf price cannot be negative. Correct it.")
        prices[bought] = values[cells.codes]
    return prices
