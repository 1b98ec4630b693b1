"""A column as its distinct values and a code for each row.

A log has millions of rows but few different brands, prices and days, so all cleaning and parsing
is done on the distinct values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.arrays import Codes, renumbered, stable_order, starts_of_runs
from service.errors import Problem
from service.purchases.refusals import refusal
from service.purchases.sources.table import LineNumbers, place_of
from service.text.spellings import NOTHING, NOTHING_OR_A_NAME
from service.text.wording import quoted
from solver_core.arrays import BoolArray, IntArray

_MOST_LOOKED_UP = 100_000
"""With more distinct values than this, a lookup table outgrows the processor's cache and sorting is
faster. `python -m benchmarks.large_log` has files on both sides."""
_PLAIN = pl.first().str.normalize("NFKC").str.replace_all(r"[\s\x00\p{Cf}]+", " ").str.strip_chars()
_MISSING = f"(?i){NOTHING}|{NOTHING_OR_A_NAME}"


@dataclass(frozen=True, eq=False)
class Column:
    """Row `i` holds `values[codes[i]]`, and stands on line `lines[i]` of the file."""

    name: str
    values: pl.Series
    """Text as it was written; "" for an empty cell. Each one is used by some row."""
    codes: Codes
    lines: LineNumbers
    files: Sequence[str] = ()
    """The names of the files, where there are several."""

    def rows(self, among: pl.Series | BoolArray) -> BoolArray:
        """Which rows hold one of the values marked in `among`."""
        marked = np.asarray(among, dtype=np.bool_)
        return marked[self.codes] if marked.any() else np.zeros(len(self.codes), np.bool_)

    def only(self, kept: BoolArray, lines: LineNumbers) -> "Column":
        """The rows marked in `kept`, which stand on `lines`."""
        if len(lines) == len(self.codes):
            return self
        return self._with(self.codes[kept], lines)

    def copied_from(self, rows: IntArray) -> "Column":
        """Row `i` takes the value of row `rows[i]`."""
        return self._with(self.codes[rows], self.lines)

    def or_else(self, other: "Column", rows: BoolArray) -> "Column":
        """These rows take their value from the `other` column."""
        both = replace(self, values=pl.concat([self.values, other.values]))
        return both._with(np.where(rows, other.codes + len(self.values), self.codes), self.lines)

    def _with(self, codes: Codes, lines: LineNumbers) -> "Column":
        codes, used = renumbered(codes)
        return replace(self, values=self.values.gather(used), codes=codes, lines=lines)

    def first(self, among: pl.Series | BoolArray) -> str:
        """Where one of the marked values first stands, to start a sentence with."""
        row = int(np.argmax(self.rows(among)))
        value = self.values[int(self.codes[row])].strip()
        place = place_of(int(self.lines[row]), self.files)
        return f"Line {place} has {quoted(value)} in the column {quoted(self.name)}"

    def refusal(self, among: pl.Series | BoolArray, fault: str, option: str = "file") -> Problem:
        """Refuse the file for the first row that holds one of the marked values."""
        return refusal(f"{self.first(among)}, {fault}", option)


class ColumnBuilder:
    """Builds a `Column` batch by batch, so that few cells are held as text at any one time."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._categories = pl.Categories.random()
        self._batches: list[pl.Series] = []
        self._sorting = False

    def add(self, cells: pl.Series) -> None:
        """Take the next rows."""
        if cells.dtype != pl.String:
            self._sorting = True
        elif self._sorting:
            cells = cells.fill_null("")
        else:
            cells = cells.fill_null("").cast(pl.Categorical(self._categories))
            if cells.to_physical().to_numpy().max(initial=0) > _MOST_LOOKED_UP:
                self._sorting = True
                self._batches = [batch.cast(pl.String) for batch in self._batches]
                cells = cells.cast(pl.String)
        self._batches.append(cells)

    def finish(self, lines: LineNumbers, files: Sequence[str] = ()) -> Column:
        """The column of all the rows, which stand on `lines`."""
        cells = pl.concat(self._batches, rechunk=True)
        self._batches.clear()
        if self._sorting:
            values, codes = _code_by_sorting(cells)
            values = _as_text(values)
        else:
            values = pl.Series(list(self._categories), dtype=pl.String)
            codes = cells.to_physical().to_numpy().astype(np.int32)
        return Column(self._name, values, codes, lines, files)


def one_after_another(columns: Sequence[Column | None], lines: Sequence[LineNumbers]) -> Column:
    """One column of the rows of several tables. A table that lacks it gives empty cells."""
    first = next(filter(None, columns))
    if len(columns) == 1:
        return first
    values, codes, offset = [], [], 0
    for column, own in zip(columns, lines, strict=True):
        values.append(column.values if column else pl.Series([""]))
        codes.append(offset + (column.codes if column else np.zeros(len(own), np.int32)))
        offset += len(values[-1])
    joined = Column(first.name, pl.concat(values), np.concatenate(codes), np.concatenate(lines))
    return replace(joined, files=first.files)


def plain(values: pl.Series) -> pl.Series:
    """Numbers or dates with full-width digits, odd spaces and padding made ordinary."""
    return values.to_frame().select(_PLAIN).to_series()


def is_missing(plain_values: pl.Series) -> pl.Series:
    """Which cells say that there is no number or date, as "", "n/a" and "#VALUE!" do."""
    return plain_values.str.contains(_MISSING)


def _code_by_sorting(cells: pl.Series) -> tuple[pl.Series, Codes]:
    """Sort by hash. The few rows whose hashes clash are coded again among themselves."""
    keys = cells.hash().to_numpy() >> (len(cells).bit_length() + 1)
    order = stable_order(keys)
    starts = starts_of_runs(keys[order])
    codes = np.empty(len(cells), np.int32)
    codes[order] = np.cumsum(starts, dtype=np.int32) - 1
    values = cells.gather(order[starts])
    del keys, order
    clashes = values.gather(codes).ne_missing(cells).to_numpy()
    if clashes.any():
        others, other_codes = _code_by_sorting(cells.filter(clashes))
        codes[clashes] = other_codes + len(values)
        values = pl.concat([values, others])
    return values, codes


def _as_text(values: pl.Series) -> pl.Series:
    """A whole number reads 7 and not 7.0: one blank is enough to make a column of ids floats."""
    if values.dtype.is_float():
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0").fill_null("")
    return values.cast(pl.String).fill_null("")
