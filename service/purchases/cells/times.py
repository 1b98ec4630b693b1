"""The time of each row as one number: dates, clock times and zones, or plain day numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, ColumnBuilder, is_missing, plain
from service.purchases.cells.dates import Days, read_dates
from service.purchases.cells.numbers import NumberStyle, read_numbers
from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.sources.context import CALLED_DATES
from service.purchases.sources.table import LineNumbers
from service.purchases.vocabulary.words import WEEKS, has_word
from service.schemas.datasets import TimeFormat, UnixUnit
from service.schemas.reading_options import DateOrder
from service.text.labels import whole_numbers
from solver_core.arrays import BoolArray, FloatArray

SECONDS_A_DAY = 86_400
_CLOCKS = ("%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f%p", "%I:%M%p")
_TIDY_CLOCK = {
    " ([ecmp][sd]?t|[cew]es?t|[bij]st|a[ecw][sd]t|nz[sd]t)$": "",  # the shop's own time stays
    "^([^:]*[^0-9:])?": "1970-01-01T",
    r" |z|utc|gmt|([apm])\.": "$1",
    ",": ".",
    "T00?(:.*m)": "T12$1",
    "(T(?:1[3-9]|2.):.*)pm": "$1",
    "01T24": "02T00",
}
"""Replacements that make a clock time a moment of 1970, even 0:30 a.m., 13:30 PM or 24:00."""
_YEAR = "(?:19|20)[0-9]{2}"
_PACKED_DATES = {
    rf"^({_YEAR})(0[1-9]|1[0-2])([0-3][0-9])$": "$1-$2-$3",
    rf"^([0-3]?[0-9])([0-3][0-9])({_YEAR})$": "$1/$2/$3",
    rf"^(0?[1-9]|1[0-2])\.({_YEAR})$": "$2-$1",
    rf"^({_YEAR})(0[1-9]|1[0-2])$": "$1-$2",
}
"""Dates that look like numbers: 20240131, 31012024, 01.2024 and 202401."""
_SHORT_PACKED_DATES = {r"^([0-9]{2})([0-3][0-9])([0-9]{2})$": "$1/$2/$3"}
"""310124 is a date only in a column that says so."""
_PACKED_WEEKS = {rf"^({_YEAR})([0-5][0-9])$": "$1-W$2"}
"""And 202405 is a week in one that says that."""
_SERIAL_OF_1970, _SERIAL_OF_2100 = 25_569, 73_051
"""A spreadsheet counts days from the end of 1899. These are its numbers for 1970 and 2100."""
_LARGEST_TIME = 1e19
_UNIX_UNITS: dict[UnixUnit, int] = {unit: 1000**n for n, unit in enumerate(get_args(UnixUnit))}
_UNIX_1990, _UNIX_2100 = 631_152_000, 4_102_444_800
"""Unix times between these years differ by less than a factor of 1,000, so size tells the unit."""
_DATE_AND_HOUR = rf"^{_YEAR}(0[1-9]|1[0-2])[0-3][0-9][0-2][0-9]$"


@dataclass(frozen=True, eq=False)
class Times:
    """A number for each row: days from 1970-01-01, or the file's own. NaN where it is missing."""

    values: FloatArray
    format: TimeFormat
    unix_unit: UnixUnit | None = None
    date_order: DateOrder | None = None
    """The option that reads the same dates with no guess; None if no date needed one."""

    @property
    def are_dates(self) -> bool:
        """Whether the values count days from 1970-01-01."""
        return self.format != "numbers" or self.unix_unit is not None


@dataclass(frozen=True, eq=False)
class TimeCells:
    """A time column in two parts: nearly every timestamp differs, but days and clocks repeat."""

    days: Column
    clocks: Column
    typed: bool

    def only(self, kept: BoolArray, lines: LineNumbers) -> "TimeCells":
        """The rows marked in `kept`, which stand on `lines`."""
        return TimeCells(self.days.only(kept, lines), self.clocks.only(kept, lines), self.typed)

    @property
    def empty(self) -> BoolArray:
        """Which rows hold nothing at all."""
        days, clocks = self.days, self.clocks
        return days.rows(plain(days.values) == "") & clocks.rows(plain(clocks.values) == "")


class TimeBuilder:
    """Splits each cell of a time column before its clock time, batch by batch."""

    def __init__(self, name: str) -> None:
        self._days, self._clocks = ColumnBuilder(name), ColumnBuilder(name)
        self._typed = False

    def add(self, cells: pl.Series) -> None:
        """Take the next rows."""
        cell, self._typed = pl.first(), cells.dtype in (pl.Date, pl.Datetime)
        if self._typed:
            moment = cell.dt.epoch("us").cast(pl.Datetime("us"))
            day, clock = moment.dt.date(), moment.dt.time()
        elif cells.dtype != pl.String:
            day, clock = cell, pl.lit("")
        else:
            colon = cell.str.find(":", literal=True)
            if not cells.str.len_bytes().equals(cells.str.len_chars()):  # `find` counts bytes
                colon = cell.str.extract("^([^:]*):").str.len_chars()
            split = (colon.cast(pl.Int64) - 2).clip(0).fill_null(cell.str.len_bytes())
            day, clock = cell.str.head(split), cell.str.slice(split)
        parts = cells.to_frame("cell").lazy().select(day=day, clock=clock).collect()
        self._days.add(parts["day"])
        self._clocks.add(parts["clock"])

    def finish(self, lines: LineNumbers, files: Sequence[str] = ()) -> TimeCells:
        """The column of all the rows, which stand on `lines`."""
        days = self._days.finish(lines, files)
        days = replace(days, values=days.values.str.replace(r"([0-9])[T_]$", "$1"))
        return TimeCells(days, self._clocks.finish(lines, files), self._typed)


def in_year(cells: pl.Series, name: str, years: pl.Series, months: pl.Series | None) -> pl.Series:
    """Months, weeks or days as dates with their year. Week 1 is the one that has 4 January."""
    own, year, month = (
        None if each is None else whole_numbers(each.cast(pl.String).str.strip_chars())
        for each in (cells, years, months)
    )
    frame = pl.DataFrame({"own": own, "year": year, "month": month})
    written = pl.concat_str("year", "month", "own", separator="-", ignore_nulls=True)
    if month is None and has_word(name, WEEKS):
        week = pl.col("own").str.extract(r"^\D*(\d\d?)$").cast(pl.Int64)
        first = pl.format("{}-01-04", "year").str.to_date("%F", strict=False).dt.truncate("1w")
        written = (first + pl.duration(weeks=week - 1)).cast(pl.String).fill_null(written)
    return frame.select(pl.when(pl.col("own") != "").then(written)).to_series()


def read_times(
    cells: TimeCells, time_of_day: Column | None, order: DateOrder | None, style: NumberStyle
) -> Times:
    """Put days and clock times together. A time with a zone is moved to UTC."""
    days, written, order = _read_days(cells.days, order, style)
    unit = _unix_unit(cells.days, days) if written == "numbers" else None
    if unit is not None:
        # Two systems may have written one column, each in its own unit.
        each = [(days > _UNIX_1990 * n) & (days < _UNIX_2100 * n) for n in _UNIX_UNITS.values()]
        days = days / (np.select(each, [*_UNIX_UNITS.values()], _UNIX_UNITS[unit]) * SECONDS_A_DAY)
    if np.isnan(days).all() and (timed := plain(cells.clocks.values) != "").any():
        fault = "a clock time with no date. Set `time_column` to the dates."
        raise cells.clocks.refusal(timed, fault, "time_column")
    clocks = time_of_day or cells.clocks
    values = days[cells.days.codes] + (_seconds(clocks) / SECONDS_A_DAY)[clocks.codes]
    return Times(values, "typed" if cells.typed else written, unit, order)


def with_colons(column: Column, *, asked: bool) -> Column:
    """Clock times that are written as numbers: 0940 or 940, 94005, the hour 9, or 0.4 of a day.

    Small numbers may be anything, so they are hours only if the name or the user says so.
    """
    text = whole_numbers(plain(column.values))
    present = ~is_missing(text)
    numbers = text.str.replace(",", ".").cast(pl.Float64, strict=False).set(~present, None)
    values = numbers.to_numpy()
    if not present.any() or numbers.count() < present.sum() or np.nanmin(values) < 0:
        return column
    largest, seconds = np.nanmax(values), np.rint(values * SECONDS_A_DAY)
    if np.any(values % 1 > 0):
        packed = seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60
    elif largest <= 24 and (asked or "hour" in column.name.lower()):
        packed = values * 10_000
    elif largest >= 100 or asked:
        packed = values * 100 if largest <= 2400 else values
    else:
        return column
    if np.any((packed > 240_000) | (packed // 100 % 100 > 59) | (packed % 100 > 59)):
        return column
    digits = pl.Series(packed).cast(pl.Int64, strict=False).cast(pl.String).str.zfill(6)
    return replace(column, values=digits.str.replace("(..)(..)(..)", "$1:$2:$3").fill_null(""))


def has_clock_times(column: Column | None) -> bool:
    """Whether a column holds any clock time but midnight."""
    return column is not None and bool(column.values.str.contains("[1-9].?:|:.*[1-9]").any())


def _read_days(column: Column, order: DateOrder | None, style: NumberStyle) -> Days:
    text = whole_numbers(plain(column.values))
    present = text.filter(~is_missing(text))
    is_dated = re.search(CALLED_DATES, column.name)
    packed = (_PACKED_WEEKS if has_word(column.name, WEEKS) else {}) | _PACKED_DATES
    for pattern, unpacked in (packed | (_SHORT_PACKED_DATES if is_dated else {})).items():
        if present.str.contains(pattern).sum() >= NEARLY_ALL * len(present):
            return read_dates(replace(column, values=text.str.replace(pattern, unpacked)), order)
    numeric = present.str.contains(r"^-?[0-9]+([.,][0-9]+)*([eE][-+]?[0-9]+)?$")
    numeric &= ~present.str.contains(r"^[0-9]+\.[0-9]{1,2}\.[0-9]+$")
    if numeric.sum() * 2 <= len(present):
        return read_dates(column, order)
    numbers, _ = read_numbers(column, style, _LARGEST_TIME)
    in_range = np.nanmin(numbers) > _SERIAL_OF_1970 and np.nanmax(numbers) < _SERIAL_OF_2100
    if is_dated and in_range:
        return numbers - _SERIAL_OF_1970, "spreadsheet_serial", None
    return numbers, "numbers", None


def _unix_unit(column: Column, numbers: FloatArray) -> UnixUnit | None:
    """The unit in which most numbers are a moment of these decades, unless they are ids."""
    is_id = has_word(column.name, "id no nr num number seq sequence index")
    if is_id or plain(column.values).head(100).str.contains(_DATE_AND_HOUR).all():
        return None
    usual = np.nanmedian(numbers)
    fitting = (unit for unit, each in _UNIX_UNITS.items() if _UNIX_1990 < usual / each < _UNIX_2100)
    return next(fitting, None)


def _seconds(column: Column) -> FloatArray:
    """The seconds from midnight, UTC, of each of `column.values`; 0 where there is none."""
    text = plain(column.values).str.to_lowercase()
    unread, seconds = ~is_missing(text).to_numpy(), np.zeros(len(text))
    for pattern, replacement in _TIDY_CLOCK.items():
        text = text.str.replace_all(pattern, replacement)
    for form in (f"%FT{clock}{zone}" for clock in _CLOCKS for zone in ("", "%#z")):
        moments = text.filter(unread).str.to_datetime(form, time_unit="us", strict=False)
        seconds[unread] = moments.to_physical().to_numpy() / 1e6
        if not (unread := np.isnan(seconds)).any():
            return seconds
    fault = "which is not a clock time. Write it as 14:05, 2:05 PM or 14:05:30+01:00."
    raise column.refusal(unread, fault)
