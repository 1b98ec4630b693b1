"""Tables with a column for each period or for each product, made long.

The long table has a row for each filled cell: the row's other columns, the cell's heading as
`period` or `product`, and the cell as `value`. From there it is read as any file is. Columns that
add up others are left out, since the rows that they were for are gone.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from service.errors import Problem
from service.purchases.cells.column import Column
from service.purchases.cells.dates import read_dates
from service.purchases.cells.numbers import numbers_or_nan
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import between_commas
from service.purchases.layout import Header
from service.purchases.proposal.sample import SampledColumn, sample_columns
from service.purchases.refusals import refusal
from service.purchases.sources.table import Cells, Table, sampled_rows
from service.purchases.vocabulary import names, words
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed
from solver_core.arrays import BoolArray, FloatArray

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    rf"((\d\d?[ ./-]+)?{_MONTH}([ ./'-]+\d\d?,?)?([ ./'-]*\d\d(\d\d)?)?"
    rf"|(19|20)\d\d[ ./-]*(w?\d\d?|{_MONTH})([./-]?\d\d?)?|\d\d?[./-](\d\d?[./-]\d\d|(19|20))\d\d"
    r"|\d\d?[./-]\d\d?[./-]\d\d)"
)
_HEADING = re.compile(
    rf"(?i)(?P<before>|[^\d]*?[ :_])(?P<date>{_DATE})([ t]00:00:00)?(?P<after>[ :_-][^\d]*|)"
)
"""A date, perhaps with some words, as in "w/c 01/01/2024" or "Jan 2024 Sales"."""
_QUARTER = re.compile(r"(?i)\b(q|qtr ?|quarter ?)[1-4]\b|\d{4}q[1-4]")
_SHORT_YEAR = re.compile(rf"(?i)({_MONTH})[ ./'-]*(?P<year>\d\d)")
_NUMBERED = re.compile(r"(?i)(d|day|w|wk|week)[ _]?(\d{1,4})")
_NOTHING_SOLD = r"^[\s0.,-]*$"
_PRODUCTS = ("product", "maker", "sku", "name")


def made_long(table: Table, options: ReadingOptions) -> Table:
    """The table as it is, unless it is wide."""
    header, asked = Header(table.names), options.columns_hold
    ignored = {at for name in between_commas(options.ignore_columns) for at in header.matches(name)}
    named = {
        at
        for option, value in options
        if option.endswith("_column") and value
        for at in header.matches(value)
    }
    free = {at: name for at, name in enumerate(table.names) if name and at not in ignored | named}
    periods = {} if asked == "products" else _periods(free)
    unnamed = not any(_has(table, purpose, options) for purpose in _PRODUCTS)
    quarters = [name for name in free.values() if _QUARTER.search(name)]
    if asked != "fields" and quarters[1:] and not periods and not _has(table, "time", options):
        raise refusal(f"The columns {listed(quarters, 3)} are quarters. Export months or weeks.")
    if asked == "fields" or not (periods or unnamed or asked):
        return table
    columns = sample_columns(header, table.sample, options.decimal_mark)
    periods = {
        at: day for at, day in periods.items() if not columns[at].values or columns[at].has_numbers
    }
    dated = any(column.rank("time") and column.has_dates for column in columns)
    if len(periods) > (not asked) and (asked or not dated):
        between = (columns[at] for at in range(min(periods), max(periods)) if at in free)
        if odd := [c.name for c in between if c.has_numbers and not _is_of_periods(c.name)]:
            detail = f"The columns {listed(odd, 3)} stand among periods. Head them as in 2024-03."
            raise refusal(f"{detail} If they are none, put them in `ignore_columns`.")
        yearless = [day for day in periods.values() if re.fullmatch(f"(?i){_MONTH}", day)]
        if yearless and not _has(table, "year", options):
            detail = f"The columns {listed(yearless, 3)} name no year. Head them as in Jan 2024."
            raise refusal(detail)
        return _long(table, columns, periods, "periods")
    products = _products(columns, free) if asked != "periods" else {}
    if len(products) > (not asked) and (asked or _is_by_date(columns, len(products))):
        return _long(table, columns, products, "products")
    return table


def _is_of_periods(name: str) -> bool:
    return any(each.match(name) for each in (_HEADING, _NUMBERED)) or bool(
        _QUARTER.search(name) or re.match(words.SUMS, name)
    )


def _has(table: Table, purpose: str, options: ReadingOptions) -> bool:
    given = getattr(options, "brand_column" if purpose == "maker" else f"{purpose}_column")
    keys = {names.bare_key(name) for name in table.names}
    return names.bare_key(given) in keys if given else not keys.isdisjoint(names.RANKS[purpose])


def _periods(free: dict[int, str]) -> dict[int, str]:
    """The columns that are headed by a period, each with that as a cell of dates would have it."""
    if numbered := {at: m for at, name in free.items() if (m := _NUMBERED.fullmatch(name))}:
        return {at: str(int(m[2]) * (1 if m[1][0] in "dD" else 7)) for at, m in numbered.items()}
    dated = {at: m for at, name in free.items() if (m := _HEADING.fullmatch(name))}
    # Each period may have a column for each of several measures. The money is read, or the first.
    measures = {at: f"{m['before']} {m['after']}".strip() for at, m in dated.items()}
    usual = Counter(measures.values())
    best = max(
        usual,
        key=lambda own: (usual[own] > 1, words.has_word(own, words.MONEY), usual[own]),
        default="",
    )
    found = {at: m["date"] for at, m in dated.items() if measures[at] == best}
    short = {at: m for at, name in found.items() if (m := _SHORT_YEAR.fullmatch(name))}
    months = pl.Series([f"{m[1]} 20{m['year']}" for m in short.values()], dtype=pl.String)
    with suppress(
        Problem
    ):  # Jan-24 is a month and no day, if each heading is a month after the last
        codes = np.arange(len(months), dtype=np.int32)
        steps = np.abs(np.diff(read_dates(Column("", months, codes, codes), None)[0]))
        found |= dict(zip(short, months, strict=True)) if np.all(steps <= 31) else {}
    return found


def _products(columns: list[SampledColumn], free: dict[int, str]) -> dict[int, str]:
    """The columns of numbers that are not wholly named as something else."""

    def may_be(column: SampledColumn) -> bool:
        known = any(column.key in ranks for ranks in names.RANKS.values())
        other = known or column.is_called(words.NOT_MONEY, words.MONEY, words.NOT_SALES)
        return column.has_numbers and not (other or column.has_dates)

    found = [at for at in free if may_be(columns[at])]
    whole = sum(np.nan_to_num(columns[at].numbers) for at in found)
    sums = [
        at for at in found if np.allclose(2 * np.nan_to_num(columns[at].numbers), whole, 0, 0.05)
    ]
    return {at: free[at] for at in found if at not in sums or len(found) < 3}


def _is_by_date(columns: list[SampledColumn], products: int) -> bool:
    """Whether most columns would be products, beside a date that stands once for each store."""
    times = [c for c in columns if c.has_dates or c.rank("time") or c.rank("year")]
    rows = list(zip(*(c.cells for c in columns if c in times or c.rank("store")), strict=True))
    rows = [row for row in rows if any(row)]
    return bool(times) and len(set(rows)) == len(rows) and 2 * products >= len(columns)


def _headed_groups(rows: FloatArray) -> BoolArray:
    """The rows that add up those below them in every period, as a pivot table's categories do.

    A row that just equals the next is one only if some other row adds up several.
    """
    running, sizes = np.cumsum(rows, axis=0), np.zeros(len(rows), np.int64)
    totals = running.sum(axis=1)
    ends = np.searchsorted(totals, totals + rows.sum(axis=1) * (1 - 1e-4)).clip(max=len(rows) - 1)
    counts = ends - np.arange(len(rows))
    near = np.abs(running[ends] - running - rows) <= 0.0051 * counts[:, None] + 1e-6
    telling = near.all(axis=1) & (np.count_nonzero(rows, axis=1) >= FEWEST_ROWS)
    sizes[telling] = counts[telling]
    found = sizes > (0 if np.any(sizes > 1) else 1)
    covered = sizes[found].sum() >= NEARLY_ALL * np.count_nonzero(~found & rows.any(axis=1)) - 1
    return np.asarray(found & covered)


def _long(
    table: Table,
    columns: list[SampledColumn],
    headings: dict[int, str],
    held: Literal["periods", "products"],
) -> Table:
    def adds_up(column: SampledColumn) -> bool:
        summed = (
            re.match(words.SUMS, column.name) or column.rank("amount") or column.rank("quantity")
        )
        other = held == "periods" and _is_of_periods(column.name)
        return column.has_numbers and bool(summed or other) and not column.rank("price")

    kept = [at for at, column in enumerate(columns) if at not in headings and not adds_up(column)]
    # A pivot table names a store or a category once, beside the first of its rows.
    sparse = (at for at in kept if columns[at].rank("store") or columns[at].rank("category"))
    once = {
        at
        for at in sparse
        if columns[at].cells[0] and 2 * columns[at].values.total() < len(table.sample)
    }

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        own = [kept[at] for at in positions if at < len(kept)]
        for cells, lines in table.read(sorted([*own, *headings])):
            values = pl.concat([cells[at].cast(pl.String).fill_null("") for at in headings])
            detail = np.ones(len(lines), np.bool_)
            if held == "periods":
                numbers = np.nan_to_num(numbers_or_nan(values)).reshape(len(headings), -1)
                detail = ~_headed_groups(numbers.T)
            filled = np.flatnonzero(
                ~values.str.contains(_NOTHING_SOLD).to_numpy() & np.tile(detail, len(headings))
            )
            column, row = np.divmod(filled, max(len(lines), 1))
            for at in set(own) & once:
                cells[at] = cells[at].cast(pl.String).replace("", None).forward_fill()
            long = {kept.index(at): cells[at].gather(row) for at in own}
            long[len(kept)] = pl.Series(list(headings.values())).gather(column)
            yield long | {len(kept) + 1: values.gather(filled)}, lines[row]

    rows = [
        [*(columns[each].written[row] for each in kept), heading, columns[at].written[row]]
        for row in range(len(columns[0].written))
        for at, heading in headings.items()
        if not re.match(_NOTHING_SOLD, columns[at].written[row])
    ]
    heading = "day" if all(map(str.isdigit, headings.values())) and held == "periods" else held[:-1]
    return replace(
        table,
        names=[*(table.names[at] for at in kept), heading, "value"],
        sample=[rows[at] for at in sampled_rows(len(rows), len(kept) + 2)],
        read=read,
        columns_held=held,
    )
