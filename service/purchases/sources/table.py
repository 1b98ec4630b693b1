"""What every kind of file is turned into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.schemas.datasets import FileFormat

LineNumbers: TypeAlias = NDArray[np.uint32]
Cells: TypeAlias = tuple[dict[int, pl.Series], LineNumbers]
"""A batch of rows: the columns by position, and where each row stands in the file."""


@dataclass(frozen=True, kw_only=True)
class Table:
    """A file whose header is known. Only the columns that are needed get read."""

    format: FileFormat
    names: Sequence[str]
    first_rows: Sequence[Sequence[str]]
    read: Callable[[Sequence[int]], Iterator[Cells]]
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None


def consecutive_lines(first: int, count: int) -> LineNumbers:
    """The line numbers of rows that take one line each."""
    return np.arange(first, first + count, dtype=np.uint32)
