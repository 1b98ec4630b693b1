"""The units and money of each row, as the file writes them.

A row's money is its total, or else its price times its quantity. Nothing is taken off here. The
discounts and refunds that columns give are only turned into money, for `cleaning` to take off.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.errors import Problem
from service.purchases.cells.column import Codes, Column
from service.purchases.cells.labels import folded, merge_spellings, trimmed
from service.purchases.cells.numbers import NumberStyle, numbers_or_nan, read_numbers
from service.purchases.cells.order_shares import spread_over_order
from service.purchases.columns.layout import Reduction, in_money, is_plain
from service.purchases.columns.sample import SampledColumn
from service.purchases.lines.rows import Rows
from service.purchases.refusals import Faults
from service.purchases.vocabulary.charges import charge_of
from service.purchases.vocabulary.words import GRAMS
from service.schemas.reading_options import DecimalMark
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice

_NEEDED = ("quantity", "price", "amount")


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
    basis: str
    """What the money is, in the names of its columns."""
    decimal_mark: DecimalMark | None
    brand_prices: list[SampledColumn]
    unread: frozenset[SampledColumn]
    """Columns that were taken on a hint, and turned out to hold text."""


def read_amounts(
    rows: Rows, counting: BoolArray, style: NumberStyle, faults: Faults, notices: list[Notice]
) -> Amounts:
    """A cell that is no number refuses the file only if its row is still `counting` as a
    purchase."""
    layout, purposes = rows.layout, rows.layout.purposes
    numbers: dict[SampledColumn, FloatArray] = {}
    wanted = {purposes[p]: p for p in _NEEDED if p in purposes}
    wanted |= {each.column: "discount" for each in layout.discounts}
    wanted |= {each.column: "refund" for each in layout.refunds}
    mark = None
    for column, purpose in wanted.items():
        try:
            numbers[column], found = _numbers(rows.columns[column], counting, style)
            mark = found or mark
        except Problem as problem:
            # A column that was taken on a hint is no reason to refuse a file that can do without.
            firm = purpose in layout.asked.purposes or (
                purpose in _NEEDED and is_plain(column, purpose)
            )
            if faults or (firm and not (purpose == "amount" and "price" in purposes)):
                faults.add(problem)
            else:
                message = f"{column} looks like the {purpose}, but was not used. {problem.detail}"
                notices.append(Notice("unused_column", message))
    unread = frozenset(wanted.keys() - numbers.keys())
    units, prices, totals = (
        numbers.pop(purposes[p], None) if p in purposes else None for p in _NEEDED
    )
    own_prices = _match_price_columns(rows, counting)
    if own_prices:
        prices = _prices_of_own_brand(rows, own_prices, counting, style)
    negative = np.zeros(len(counting), np.bool_)
    for signed in (units, prices, totals):
        negative |= False if signed is None else signed < 0
    each = "each brand's price" if own_prices else purposes.get("price")
    basis = f"{purposes['quantity']} × {each}" if units is not None else f"{each}"
    basis = basis if totals is None else f"{purposes['amount']}"
    units, money = _units_and_money(rows, units, prices, totals)
    discounts = refunded = None
    if money is not None and numbers:
        for refund in (r for r in layout.refunds if r.kind == "line" and r.column in numbers):
            # A row that sold nothing, and has money in a column of refunds, is itself a refund.
            given_back = refund.taken_off(numbers[refund.column])
            bare = (given_back > 0) & (np.nan_to_num(money) == 0)
            money[bare], negative[bare] = -given_back[bare], True
        worth = np.abs(np.nan_to_num(money))
        discounts = _reduced(rows, layout.discounts, numbers, worth, units, adding=True)
        paid = worth if discounts is None else worth - discounts
        refunded = _reduced(rows, layout.refunds, numbers, paid, units, adding=False)
    priced_by = list(own_prices.values())
    return Amounts(units, money, negative, discounts, refunded, basis, mark, priced_by, unread)


def is_negative(rows: Rows, among: BoolArray) -> BoolArray:
    """Which of these rows have a minus before their quantity, price or total."""
    negative = np.zeros(len(among), np.bool_)
    for column in filter(None, map(rows.get, _NEEDED if among.any() else ())):
        cells = column.only(among, column.lines[among])
        negative[among] |= cells.rows(numbers_or_nan(cells.values) < 0)
    return negative


def _numbers(
    column: Column, counting: BoolArray, style: NumberStyle
) -> tuple[FloatArray, DecimalMark | None]:
    """Rows that count are read strictly. The others are read as far as they can be, for the file's
    own sum."""
    if counting.all():
        values, mark = read_numbers(column, style)
        return values[column.codes], mark
    own, others = (column.only(rows, column.lines[rows]) for rows in (counting, ~counting))
    values, mark = read_numbers(own, style)
    numbers = np.empty(len(counting))
    numbers[counting] = values[own.codes]
    numbers[~counting] = numbers_or_nan(others.values, mark)[others.codes]
    return numbers, mark


def _units_and_money(
    rows: Rows, units: FloatArray | None, prices: FloatArray | None, totals: FloatArray | None
) -> tuple[FloatArray, FloatArray | None]:
    """With no quantity, a total that is a whole number of times the price gives the units."""
    if units is None and prices is not None and totals is not None:
        times = np.divide(totals, prices, out=np.ones(len(totals)), where=prices != 0)
        units = np.where((np.abs(times - np.rint(times)) < 0.005) & (times != 0), np.rint(times), 1)
    units = np.ones(len(rows.lines)) if units is None else np.nan_to_num(units, False, nan=1.0)
    if unit := rows.get("unit"):
        units[unit.rows(trimmed(unit.values).str.contains(GRAMS))] /= 1000
    elif rows.layout.all_grams:
        units /= 1000
    money = totals if prices is None else np.multiply(prices, units, out=prices)
    if money is not None and totals is not None:
        np.copyto(money, totals, where=~np.isnan(totals))
    return np.abs(units, out=units), money


def _reduced(
    rows: Rows,
    reductions: list[Reduction],
    numbers: dict[SampledColumn, FloatArray],
    worth: FloatArray,
    units: FloatArray,
    adding: bool,
) -> FloatArray | None:
    """What some columns take off each row, which is at most its `worth`.

    Discounts add up. Refunds do not, since a count of units and a sum of money tell of the same
    one. A figure for the whole order includes those of its lines, so only the rest of it is spread.
    """
    if not (read := [each for each in reductions if each.column in numbers]):
        return None
    off = np.zeros(len(worth))
    for each in sorted(read, key=lambda each: (each.kind == "order", each.kind != "units")):
        values = in_money(each.kind, each.taken_off(numbers[each.column]), worth, units)
        if each.kind == "order":
            off += _of_the_order(values, off, worth, rows)
        else:
            off = off + values if adding else np.where(values > 0, values, off)
    return np.minimum(off, worth)


def _of_the_order(values: FloatArray, off: FloatArray, worth: FloatArray, rows: Rows) -> FloatArray:
    """Each line's part of a figure for its order, which stands on one line or alike on all."""
    if rows.orders is None:
        return values
    orders: Codes = rows.orders.codes.copy()
    alone = np.flatnonzero(orders < 0)
    orders[alone] = orders.max() + 1 + np.arange(len(alone))
    brand, sizes = rows["brand"], np.bincount(orders)
    sums, written = np.bincount(orders, values), np.bincount(orders, values > 0)
    products = np.unique(orders.astype(np.int64) * len(brand.values) + brand.codes)
    kinds = np.bincount(products // len(brand.values), minlength=len(sizes))
    telling = (kinds > 1) & (written > 0)
    if telling.any() and np.mean(written[telling] == sizes[telling]) > 0.5:
        sums = sums / written.clip(1)
    fees = brand.rows(np.array([charge_of(label) is not None for label in brand.values]))
    rest = (sums - np.bincount(orders, off)).clip(0)
    return spread_over_order(rest, orders, np.where(fees, 0, worth - off).clip(0), brand.codes)


def _match_price_columns(rows: Rows, counting: BoolArray) -> dict[str, SampledColumn]:
    """By the folded name of each brand, its own column, such as `Price_1`, if all have one."""
    named = rows.layout.brand_prices
    if not named:
        return {}
    columns = dict(zip(_keys(pl.Series(list(named.values()))), named, strict=True))
    brands = merge_spellings(rows["brand"].only(counting, rows.lines[counting])).names
    wanted = _keys(pl.Series(brands, dtype=pl.String)).to_list()
    # A brand 0 with no column is a visit with no purchase, if its quantity says so.
    wanted = [key for key in wanted if key != "0" or key in columns or not rows.get("quantity")]
    return {key: columns[key] for key in wanted} if columns.keys() >= set(wanted) else {}


def _keys(names: pl.Series) -> pl.Series:
    return folded(names.str.replace_all("_", ""))


def _prices_of_own_brand(
    rows: Rows, columns: dict[str, SampledColumn], counting: BoolArray, style: NumberStyle
) -> FloatArray:
    prices, keys = np.full(len(counting), np.nan), _keys(rows["brand"].values)
    for key, column in columns.items():
        bought = rows["brand"].rows(keys == key) & counting
        cells = rows.columns[column].only(bought, rows.lines[bought])
        values, _ = read_numbers(cells, style)
        if (values < 0).any():
            raise cells.refusal(values < 0, "but a shelf price cannot be negative. Correct it.")
        prices[bought] = values[cells.codes]
    return prices
