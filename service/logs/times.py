"""The time of each row as one number: dates, clock times and zones, or plain day numbers."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.logs.columns import Column, is_missing, plain
from service.logs.dates import read_dates
from service.logs.numbers import NumberStyle, read_numbers
from service.logs.sources.table import LineNumbers
from service.schemas.datasets import TimeFormat
from service.schemas.reading_options import DateOrder
from solver_core.arrays import BoolArray, FloatArray

SECONDS_A_DAY = 86_400
_CLOCK = (
    r"(?i)^(?:.*[^0-9:])??(?<hour>[0-9]{1,2}):(?<minute>[0-5][0-9])"
    r"(?::(?<second>[0-6][0-9](?:[.,][0-9]+)?))? ?(?:(?<half>[ap])\.?m\.?)? ?(?:z|utc|gmt)?"
    r"(?:(?<sign>[-+])(?<zone_hour>[0-9]{2}):?(?<zone_minute>[0-9]{2})?)?(?: utc)?$"
)
_YEAR = "(?:19|20)[0-9]{2}"
_PACKED_DATES = {
    rf"^({_YEAR})(0[1-9]|1[0-2])([0-3][0-9])$": "$1-$2-$3",
    rf"^([0-3]?[0-9])([0-3][0-9])({_YEAR})$": "$1/$2/$3",
    rf"^(0?[1-9]|1[0-2])\.({_YEAR})$": "$2-$1",
}
"""Dates that look like numbers: 20240131, 31012024 and 01.2024."""
_SERIAL_OF_1970, _SERIAL_OF_2100 = 25_569, 73_051
_LARGEST_TIME = 1e19


@dataclass(frozen=True, eq=False)
class Times:
    """A number for each row, NaN where the time is missing."""

    values: FloatArray
    format: TimeFormat

    @property
    def are_dates(self) -> bool:
        """Whether the numbers are days from 1970-01-01."""
        return self.format not in ("numbers", "row_order")


@dataclass(frozen=True, eq=False)
class TimeCells:
    """A time column in two parts: nearly every timestamp differs, but days and clocks repeat."""

    days: Column
    clocks: Column | None
    typed: bool = False

    @classmethod
    def from_cells(cls, name: str, cells: pl.Series, lines: LineNumbers) -> "TimeCells":
        """Split each cell before its clock time."""
        if cells.dtype in (pl.Date, pl.Datetime):
            if cells.dtype == pl.Date:
                return cls(Column.from_cells(name, cells, lines), None, typed=True)
            moments = cells.dt.epoch("us").cast(pl.Datetime("us"))
            days = Column.from_cells(name, moments.dt.date(), lines)
            return cls(days, Column.from_cells(name, moments.dt.time(), lines), typed=True)
        if cells.dtype != pl.String or not cells.str.contains(":", literal=True).any():
            return cls(Column.from_cells(name, cells, lines), None)
        cell = pl.col(cells.name)
        if not cells.str.len_bytes().equals(cells.str.len_chars()):
            cut = cell.str.extract(r"^([^:]*)").str.len_chars()
            colon = pl.when(cut < cell.str.len_chars()).then(cut)
        else:
            colon = cell.str.find(":", literal=True)
        split = (colon.cast(pl.Int64) - 2).clip(0).fill_null(cell.str.len_bytes())
        parts = cells.to_frame().lazy()
        days, clocks = (
            Column.from_cells(name, parts.select(part).collect().to_series(), lines)
            for part in (cell.str.head(split), cell.str.slice(split))
        )
        return cls(replace(days, values=days.values.str.replace(r"([0-9])[T_]$", "$1")), clocks)

    def only(self, kept: BoolArray, lines: LineNumbers) -> "TimeCells":
        """The rows marked in `kept`, which stand on `lines`."""
        clocks = self.clocks and self.clocks.only(kept, lines)
        return replace(self, days=self.days.only(kept, lines), clocks=clocks)

    @property
    def empty(self) -> BoolArray:
        """Which rows hold nothing at all."""
        parts = [part for part in (self.days, self.clocks) if part]
        blank = [part.rows(plain(part.values) == "") for part in parts]
        return np.logical_and.reduce(blank)  # type: ignore[no-any-return]


def read_times(
    cells: TimeCells, time_of_day: Column | None, order: DateOrder | None, style: NumberStyle
) -> Times:
    """Put days and clock times together. A time with a zone is moved to UTC."""
    days, written = _read_days(cells.days, order, style)
    values = days[cells.days.codes]
    if cells.clocks is not None and np.isnan(days).all():
        timed = plain(cells.clocks.values) != ""
        if timed.any():
            raise cells.clocks.refusal(
                timed, "a clock time with no date. Set `time_column` to the dates.", "time_column"
            )
    if clocks := time_of_day or cells.clocks:
        values += (_seconds(clocks) / SECONDS_A_DAY)[clocks.codes]
    return Times(values, "typed" if cells.typed else written)


def has_clock_times(column: Column | None) -> bool:
    """Whether a column holds any clock time but midnight."""
    return column is not None and bool(column.values.str.contains("[1-9].?:|:.*[1-9]").any())


def _read_days(
    column: Column, order: DateOrder | None, style: NumberStyle
) -> tuple[FloatArray, TimeFormat]:
    text = plain(column.values)
    present = text.filter(~is_missing(text))
    for pattern, unpacked in _PACKED_DATES.items():
        if present.str.contains(pattern).all():
            return read_dates(replace(column, values=text.str.replace(pattern, unpacked)), order)
    numeric = present.str.contains(r"^-?[0-9]+([.,][0-9]+)*([eE][-+]?[0-9]+)?$")
    numeric &= ~present.str.contains(r"^[0-9]+\.[0-9]{1,2}\.[0-9]+$")
    if numeric.sum() * 2 <= len(present):
        return read_dates(column, order)
    numbers, _ = read_numbers(column, style, _LARGEST_TIME)
    called_dates = any(word in column.name.lower() for word in ("date", "datum", "time"))
    in_range = np.nanmin(numbers) > _SERIAL_OF_1970 and np.nanmax(numbers) < _SERIAL_OF_2100
    if called_dates and in_range:
        return numbers - _SERIAL_OF_1970, "spreadsheet_serial"
    return numbers, "numbers"


def _seconds(column: Column) -> FloatArray:
    """The seconds from midnight, UTC, of each of `column.values`; 0 where there is none."""
    text = plain(column.values)
    parts = text.str.extract_groups(_CLOCK).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".").cast(pl.Float64).fill_null(0)

    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(number("hour"))
    zone = (number("zone_hour") * 60 + number("zone_minute")) * 60
    clock = parts.select(
        seconds=hour.otherwise(number("hour") % 12 + 12 * (half == "p")) * 3600
        + number("minute") * 60
        + number("second")
        - pl.when(pl.col("sign") == "-").then(-zone).otherwise(zone),
        readable=pl.col("hour").is_not_null() & (number("hour") <= 24),
    )
    if (unreadable := ~clock["readable"] & ~is_missing(text)).any():
        raise column.refusal(
            unreadable,
            "which is not a clock time. Write it as 14:05, 2:05 PM or 14:05:30+01:00.",
        )
    return clock["seconds"].to_numpy()
