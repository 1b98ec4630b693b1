"""What every kind of file is turned into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.schemas.datasets import FileFormat
from service.text.wording import quoted

LineNumbers: TypeAlias = NDArray[np.integer]
"""With several files, a line's number plus `LINES_A_FILE` for each file before its own."""
LINES_A_FILE = 2**32
Cells: TypeAlias = tuple[dict[int, pl.Series], LineNumbers]
"""A batch of rows: the columns by position, and where each row stands in the file."""

STRETCHES = 50
"""A sample is this many stretches of neighbouring rows, so that it holds whole orders."""
_MOST_SAMPLED_ROWS, _MOST_SAMPLED_CELLS = 5_000, 500_000
"""A larger sample would catch rarer values, but it is examined in Python, at a cost to every
upload. 5,000 rows hold a value that stands on 1 row in 1,000 in 99% of files."""


@dataclass(frozen=True)
class Table:
    """A file whose header is known. Only the columns that are needed get read."""

    format: FileFormat
    names: Sequence[str]
    sample: Sequence[Sequence[str]]
    """Rows from all through the file, to judge the columns by. A small file is here whole."""
    read: Callable[[Sequence[int]], Iterator[Cells]]
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    zip_member: str | None = None
    gzip: bool = False
    files: Sequence[str] = ()
    """The names of all the upload's files, where there are several."""
    is_spare: bool = False
    """A sheet that has no sales. It is passed over, unless it is a table of products."""
    columns_held: Literal["periods", "products"] | None = None
    """Where it had a column for each of those, and was made long."""

    @property
    def point_is_usual(self) -> bool:
        """Whether 1.234 is more likely a number below 2 than one above a thousand."""
        return self.separator in (",", None)


def place_of(line: int, files: Sequence[str]) -> str:
    """What follows "line" in a message: its number, and its file if there are several."""
    file, number = divmod(line, LINES_A_FILE)
    return f"{number:,} of {quoted(files[file])}" if files else f"{number:,}"


def files_of(lines: LineNumbers) -> NDArray[np.int32]:
    """The place of each line's file among those of the upload."""
    return (lines.astype(np.int64) // LINES_A_FILE).astype(np.int32)


def consecutive_lines(first: int, count: int) -> LineNumbers:
    """The line numbers of rows that take one line each."""
    return np.arange(first, first + count, dtype=np.uint32)


def sampled_rows(count: int, width: int) -> list[int]:
    """Which of `count` rows go into the sample."""
    most = min(_MOST_SAMPLED_ROWS, _MOST_SAMPLED_CELLS // max(width, 1))
    if count <= most:
        return list(range(count))
    length = max(1, most // STRETCHES)
    starts = np.linspace(0, count - length, STRETCHES).astype(np.int64)
    return np.unique(starts[:, None] + np.arange(length)).tolist()  # type: ignore[no-any-return]
