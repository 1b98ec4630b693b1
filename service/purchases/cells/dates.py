"""Calendar dates as people write them, as days from 1970-01-01."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, is_missing, plain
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


@dataclass(frozen=True)
class _Readings:
    """For each distinct cell, the day that it means; NaN where it cannot be read so."""

    certain: FloatArray
    """Cells that can be read in one way only, such as 2024-01-31 and 31 Jan 2024."""
    by_order: dict[DateOrder, FloatArray]
    """The others, such as 01/02/2024."""
    month_names: bool


def read_dates(column: Column, asked: DateOrder | None) -> tuple[FloatArray, TimeFormat]:
    """The day of each of `column.values`, NaN where there is none, and how they were written."""
    text = plain(column.values)
    readings = _read_each_way(column, text)
    open_cells = ~is_missing(text).to_numpy() & np.isnan(readings.certain)
    if not open_cells.any():
        return readings.certain, "month_names" if readings.month_names else "year_first"
    order = asked or _settle_order(column, readings, open_cells)
    days = np.where(open_cells, readings.by_order[order], readings.certain)
    if (misfits := open_cells & np.isnan(days)).any():
        raise column.refusal(misfits, f"which does not fit `date_order` = {order}.", "date_order")
    _refuse_half_converted(column, readings, open_cells)
    return days, order


def _read_each_way(column: Column, text: pl.Series) -> _Readings:
    certain = np.full(len(text), np.nan)
    by_order = {order: certain.copy() for order in _PLACES}
    unreadable = np.zeros(len(text), np.bool_)
    month_names = False
    present = np.flatnonzero(~is_missing(text).to_numpy())
    first_rows = pl.Series(column.codes).unique(maintain_order=True).to_numpy()
    for place in first_rows[np.isin(first_rows, present)].tolist():
        tokens = _tokens(text[place])
        month_names |= any(token in _MONTHS for token in tokens)
        certain[place] = _certain_day(tokens)
        if np.isnan(certain[place]):
            for order, days in by_order.items():
                days[place] = _day_in_order(tokens, order)
            if all(np.isnan(days[place]) for days in by_order.values()):
                unreadable[place] = True
                raise column.refusal(unreadable, _NOT_A_DATE, "time_column")
    return _Readings(certain, by_order, month_names)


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
        for order, days in readings.by_order.items()
        if not np.isnan(days[open_cells]).any()
    }
    if not fitting:
        day_first, month_first = (
            open_cells & np.isnan(readings.by_order[order])
            for order in ("day_first", "month_first")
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


def _refuse_half_converted(column: Column, readings: _Readings, open_cells: BoolArray) -> None:
    """A spreadsheet of the other country swaps the dates that it can, and leaves the rest text."""
    converted = ~np.isnan(readings.certain)
    either_way = ~np.isnan(readings.by_order["day_first"] + readings.by_order["month_first"])
    days = {date.fromordinal(int(day) + _EPOCH).day for day in readings.certain[converted]}
    if converted.sum() >= 3 and max(days) <= 12 and not either_way.any():
        raise column.refusal(
            converted,
            f"in one form. {column.first(open_cells)}, in another. A spreadsheet has most likely "
            "swapped day and month wherever both are 12 or less; export the dates again as "
            "2024-01-31.",
        )
