"""Calendar dates as people write them, as days from 1970-01-01.

A date such as 01/02/2024 is read in every order of day, month and year. An order is kept if all the
column's dates fit it, so one 13/01/2024 settles the rest. If two orders remain and give different
days, the user is asked, since a wrong guess would shuffle every customer's history.
"""

import re
from datetime import date
from math import isnan

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.thresholds import FEWEST_ROWS
from service.schemas.datasets import TimeFormat
from service.schemas.reading_options import DateOrder
from solver_core.arrays import BoolArray, FloatArray

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_ORDINAL = re.compile(r"(?<=[0-9])(st|nd|rd|th)\b")
_TOKEN = re.compile(r"[0-9]+|[^\s0-9/.,年月日년월일-]+")
_PLACES: dict[DateOrder, tuple[int, int, int]] = {
    "day_first": (2, 1, 0),
    "month_first": (2, 0, 1),
    "year_first": (0, 1, 2),
}
"""Where the year, the month and the day stand."""
_LONGEST_DATE = 40
_NOT_A_DATE = (
    "which is not a date. Write the whole column as dates, such as 2024-01-31 or "
    "2024-01-31 14:05, or as day numbers; or set `time_column` to another column."
)


_Readings = dict[DateOrder, FloatArray]
"""For each order, the day that each distinct cell means in it; NaN where the cell does not fit."""


def read_dates(column: Column, asked: DateOrder | None) -> tuple[FloatArray, TimeFormat]:
    """The day of each of `column.values`, NaN where there is none, and how they were written."""
    text = plain(column.values)
    present, month_names = ~is_missing(text).to_numpy(), False
    certain = np.full(len(text), np.nan)  # of the cells that read one way only, as 31 Jan 2024 does
    readings = {order: certain.copy() for order in _PLACES}
    places, cells = pl.Series(column.codes).unique(maintain_order=True).to_numpy(), text.to_list()
    for place in places[present[places]].tolist():  # in the order of the file, to name the first
        tokens = _tokens(cells[place])
        month_names |= any(token in _MONTHS for token in tokens)
        certain[place] = day = _certain_day(tokens)
        if isnan(day):
            for order in _PLACES:
                readings[order][place] = _day_in_order(tokens, order)
            if all(isnan(days[place]) for days in readings.values()):
                raise column.refusal(np.arange(len(text)) == place, _NOT_A_DATE, "time_column")
    open_cells = present & np.isnan(certain)
    if not open_cells.any():
        return certain, "month_names" if month_names else "year_first"
    order = asked or _settle_order(column, readings, open_cells)
    days = np.where(open_cells, readings[order], certain)
    if (misfits := open_cells & np.isnan(days)).any():
        raise column.refusal(misfits, f"which does not fit `date_order` = {order}.", "date_order")
    if np.isnan(readings["day_first"] + readings["month_first"]).all():
        _refuse_half_converted(column, certain, open_cells)
    return days, order


def _tokens(cell: str) -> list[str]:
    if len(cell) > _LONGEST_DATE:
        return []
    return _TOKEN.findall(_ORDINAL.sub("", _WEEKDAY.sub("", cell.lower())))


def _certain_day(tokens: list[str]) -> float:
    """A month or a week with no day stands for its first day."""
    shape = "".join(
        "M" if token in _MONTHS else "W" if token == "w" else "Y" if len(token) == 4 else "n"
        for token in tokens
    )
    match shape, tokens:
        case "Ynn" | "YMn", [year, month, day]:
            return _day(year, month, day)
        case "nMY", [day, month, year]:
            return _day(year, month, day)
        case "MnY" | "Mnn", [month, day, year]:
            return _day(year, month, day)
        case "Yn" | "YM", [year, month]:
            return _day(year, month, "1")
        case "nY" | "MY", [month, year]:
            return _day(year, month, "1")
        case "YWn", [year, _, week]:
            try:
                return date.fromisocalendar(int(year), int(week), 1).toordinal() - _EPOCH
            except (ValueError, OverflowError):
                return np.nan
    return np.nan


def _day_in_order(tokens: list[str], order: DateOrder) -> float:
    if len(tokens) != 3 or tokens[2] in _MONTHS:
        return np.nan
    year, month, day = (tokens[place] for place in _PLACES[order])
    return _day(year, month, day)


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        found = date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return found.toordinal() - _EPOCH


def _settle_order(column: Column, readings: _Readings, open_cells: BoolArray) -> DateOrder:
    fitting = {
        order: days[open_cells]
        for order, days in readings.items()
        if not np.isnan(days[open_cells]).any()
    }
    if not fitting:
        day_first, month_first = (
            open_cells & np.isnan(readings[order]) for order in ("day_first", "month_first")
        )
        raise column.refusal(
            day_first,
            f"which cannot be day-first. {column.first(month_first)}, which cannot be "
            "month-first. Write all dates one way.",
            "date_order",
        )
    # Nearly any 31/01/24 could be year-first, but its days would then spread over decades.
    if "year_first" in fitting and np.ptp(fitting["year_first"]) > min(
        np.ptp(days) for days in fitting.values()
    ):
        del fitting["year_first"]
    (order, days), *others = fitting.items()
    for other, other_days in others:
        differing = open_cells.copy()
        differing[open_cells] = days != other_days
        if differing.any():
            raise column.refusal(
                differing,
                f"which could be {order.replace('_', '-')} or {other.replace('_', '-')}, and no "
                f"other line settles it. Set `date_order` to {order} or {other}.",
                "date_order",
            )
    return order


def _refuse_half_converted(column: Column, certain: FloatArray, open_cells: BoolArray) -> None:
    """Refuse a column that was opened in a spreadsheet of a country with the other order of dates.

    That converts the dates in which both numbers are 12 or less, swapping them, and leaves the rest
    as text. So every converted date has a day of 12 or less, and no other date fits both orders.
    """
    converted = ~np.isnan(certain)
    days = {date.fromordinal(int(day) + _EPOCH).day for day in certain[converted]}
    if converted.sum() >= FEWEST_ROWS and max(days) <= 12:
        raise column.refusal(
            converted,
            f"in one form. {column.first(open_cells)}, in another. A spreadsheet has most likely "
            "swapped day and month wherever both are 12 or less; export the dates again as "
            "2024-01-31.",
        )
