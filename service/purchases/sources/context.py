"""What opening a file goes by, whatever its kind."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from service.limits import Limits
from service.purchases.refusals import check_rows, check_unpacked_size, refusal
from service.purchases.vocabulary.names import ROWS_SEARCHED, header_score
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice

CALLED_DATES = r"(?i)date|datum|fecha|\bdata\b|日期|时间|timestamp|[_ ](dt|dat|at)$"
"""The names of columns in which a bare number may stand for a date."""


@dataclass(frozen=True)
class FileContext:
    """All files of an upload share `sizes` and `rows`, since the limits are for them together.
    Both go by part, so that a table which is read twice counts once."""

    options: ReadingOptions
    limits: Limits
    notices: list[Notice]
    sizes: dict[Hashable, int]
    rows: dict[Hashable, int]

    def count_bytes(self, part: Hashable, size: int) -> None:
        self.sizes[part] = size
        check_unpacked_size(sum(self.sizes.values()), self.limits)

    def count_rows(self, part: Hashable, rows: int, columns: int) -> None:
        self.rows[part] = rows
        check_rows(sum(self.rows.values()), columns, self.limits)

    def header_line(self, top: Sequence[Sequence[str]]) -> int:
        """The line given, or that with the most usual column names. Titles may stand above it."""
        scores = [header_score(row, self.options) for row in top[:ROWS_SEARCHED]]
        line = self.options.header_line or scores.index(max(scores)) + 1
        if not 1 <= line <= len(top):
            raise refusal(f"Line {line:,} cannot be the header of this file.", "header_line")
        return line
