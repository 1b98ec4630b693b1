"""Calendar dates as people write them, as days from 1970-01-01.

A date such as 01/02/2024 is read in every order of day, month and year. An order is kept if all the
column's dates fit it, so one 13/01/2024 settles the rest. If two orders remain and give different
days, the user is asked, since a wrong guess would shuffle every customer's history.
"""

import re
from typing import TypeAlias

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.thresholds import FEWEST_ROWS
from service.schemas.datasets import TimeFormat
from service.schemas.reading_options import DateOrder
from solver_core.arrays import BoolArray, FloatArray

_CERTAIN = "%Y %m %d,%Y %B %d,%d %B %Y,%B %d %Y,%B %d %y,%Y %m,%Y %B,%m %Y,%B %Y,%G w %V"
"""The forms that read one way only. A month or a week stands for its first day."""
_ORDERED: dict[DateOrder, str] = {
    "day_first": "%d %m %Y,%d %m %y,%d %B %y",
    "month_first": "%m %d %Y,%m %d %y",
    "year_first": "%y %m %d,%y %B %d",
}
_SHAPES = {"%[YG]": "[0-9]{4}", "%y": "[0-9]{2}", "%[dmV]": "[0-9]{1,2}", "%B": "[a-z]{3,}"}
"""What each part of a form must look like. Polars alone would take 24 for the year 24."""
_WORDS = {
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|[/.,年月日년월일-]": " ",
    r"([0-9])(st|nd|rd|th)\b": "$1",
    " *([0-9]+) *": " $1 ",
    r"\b(sep)t\b| +( )": "$1$2",
}
"""Replacements that leave a date's numbers and month, with one space between each two."""
_NOT_A_DATE = (
    "which is not a date. Write the whole column as dates, such as 2024-01-31 or "
    "2024-01-31 14:05, or as day numbers; or set `time_column` to another column."
)
Days: TypeAlias = tuple[FloatArray, TimeFormat, DateOrder | None]
"""Each distinct cell's day or NaN, how they were written, and their order if one was needed."""


def read_dates(column: Column, asked: DateOrder | None) -> Days:
    """Read `column.values`, in the order that is asked for or else in the one that fits."""
    words = plain(column.values).str.to_lowercase()
    present = ~is_missing(words)
    for pattern, replacement in _WORDS.items():
        words = words.str.replace_all(pattern, replacement).str.strip_chars()
    certain = _days(words, _CERTAIN)
    open_cells = present.to_numpy() & np.isnan(certain)
    if not open_cells.any():
        named = (present & words.str.contains("[a-z]{3}")).any()
        return certain, "month_names" if named else "year_first", None
    readings = {order: _days(words, forms) for order, forms in _ORDERED.items()}
    if (no_date := open_cells & np.isnan([*readings.values()]).all(axis=0)).any():
        raise column.refusal(no_date, _NOT_A_DATE, "time_column")
    order = asked or _settle_order(column, readings, open_cells)
    days = np.where(open_cells, readings[order], certain)
    if (misfits := open_cells & np.isnan(days)).any():
        raise column.refusal(misfits, f"which does not fit `date_order` = {order}.", "date_order")
    if np.isnan(readings["day_first"] + readings["month_first"]).all():
        _refuse_half_converted(column, certain, open_cells)
    return days, order, order


def _days(words: pl.Series, forms: str) -> FloatArray:
    """The day that each cell means in whichever of the `forms` it has."""
    days = np.full(len(words), np.nan)
    for form in forms.split(","):
        shape = form
        for part, pattern in _SHAPES.items():
            shape = re.sub(part, pattern, shape)
        if (fits := words.str.contains(f"^{shape}$")).any():
            day = " 1" if "%d" in form else " %u" if "%V" in form else " %d"  # the first, if none
            dates = (words.filter(fits) + " 1").str.to_date(form + day, strict=False)
            days[fits.to_numpy()] = dates.to_physical().to_numpy()
    return days


def _settle_order(column: Column, days: dict[DateOrder, FloatArray], among: BoolArray) -> DateOrder:
    """The one order that fits. `days` has what each cell means in each order, or NaN."""
    misfits = {order: among & np.isnan(each) for order, each in days.items()}
    spans = {order: np.ptp(days[order][among]) for order in days if not misfits[order].any()}
    if not spans:
        other = f"{column.first(misfits['month_first'])}, which cannot be month-first"
        fault = f"which cannot be day-first. {other}. Write all dates one way."
        raise column.refusal(misfits["day_first"], fault, "date_order")
    # Nearly any 31/01/24 could be year-first, but its days would then spread over decades.
    order, *rivals = (o for o in spans if o != "year_first" or spans[o] == min(spans.values()))
    for rival in rivals:
        if (differing := among & (days[order] != days[rival])).any():
            either = f"{order} or {rival}"
            fault = f"which could be {either.replace('_', '-')}, and no other line settles it."
            raise column.refusal(differing, fault, "date_order")
    return order


def _refuse_half_converted(column: Column, certain: FloatArray, open_cells: BoolArray) -> None:
    """Refuse a column that was opened in a spreadsheet of a country with the other order of dates.

    That converts the dates in which both numbers are 12 or less, swapping them, and leaves the rest
    as text. So every converted date has a day of 12 or less, and no other date fits both orders.
    """
    converted = ~np.isnan(certain)
    days = pl.Series(certain[converted]).cast(pl.Int32).cast(pl.Date).dt.day()
    if len(days) >= FEWEST_ROWS and (days <= 12).all():
        fault = f"in one form. {column.first(open_cells)}, in another"
        cause = "A spreadsheet has most likely swapped day and month wherever both are 12 or less"
        raise column.refusal(converted, f"{fault}. {cause}; export the dates again as 2024-01-31.")
