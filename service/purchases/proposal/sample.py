"""A look at every column's values before any is read whole.

The proposal is made on a sample of a few thousand rows, so that its cost does not grow with the
file. Only the columns that it names are then read in full.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from service.purchases.cells.numbers import numbers_or_nan
from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.layout import Header
from service.purchases.vocabulary.names import Rank, bare_key, rank_of
from service.purchases.vocabulary.statuses import is_yes_or_no
from service.purchases.vocabulary.words import SUMS, has_word
from service.schemas.reading_options import DecimalMark
from service.text.spellings import NOTHING, NOTHING_OR_A_NAME, without_zero_decimals
from service.text.wording import quoted
from solver_core.arrays import FloatArray, IntArray

_MISSING = re.compile(f"{NOTHING}|{NOTHING_OR_A_NAME}")
_DATE = re.compile(
    r"(\w+,? )?(\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\3\d{2,4}(?![\d.-])"
    r"|[A-Za-z]{3,9}[ -]\d\d?(, |-)\d{2,4})"
)
_NUMBER = re.compile(r"[^\d:]{0,6}\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?[^\d:]{0,6}$")
_BARE_NUMBER = re.compile(r"-?[0-9]{1,12}(\.[0-9]+)?$")
_LONGEST_CELL = 200
_MOST_UNITS = 50
"""The largest median of a column of counts. Wholesalers sell by the dozen, so it cannot be much
lower; much higher, and prices in whole money or numbers of stores would pass for counts."""


class SampledColumn:
    """A column's name, and its cells in the sampled rows: "" where a value is missing."""

    def __init__(self, name: str, label: str, cells: Sequence[str], mark: DecimalMark | None):
        self._mark, self.name, self.label, self.key = mark, name, label, bare_key(name)
        self.written = [cell.strip()[:_LONGEST_CELL] for cell in cells]
        tidy = {
            cell: "" if cell == name or _MISSING.match(cell) else without_zero_decimals(cell)
            for cell in set(self.written)
        }
        self.cells = [tidy[cell] for cell in self.written]
        self.values = Counter(filter(None, self.cells))

    def __str__(self) -> str:
        return quoted(self.label)

    def says(self, *lists: str) -> bool:
        """Whether the name holds a word from any of these lists, as "Order ID" holds "id"."""
        return any(has_word(self.name, wanted) for wanted in lists)

    def is_called(self, *lists: str) -> bool:
        """Whether the whole name is in any of these lists."""
        return any(self.key in names.split() for names in lists)

    def rank(self, purpose: str) -> Rank | None:
        """How telling its name is for a purpose, if at all."""
        return rank_of(self.name, self.key, purpose)

    def share(self, pattern: re.Pattern[str] | str) -> float:
        """The share of the filled cells that start with a pattern."""
        match = re.compile(pattern).match
        fitting = sum(count for value, count in self.values.items() if match(value))
        return fitting / max(self.values.total(), 1)

    @cached_property
    def has_dates(self) -> bool:
        """Whether most cells look like dates."""
        return self.share(_DATE) > 0.5

    @cached_property
    def numbers(self) -> FloatArray:
        """NaN for a cell that is no number, and throughout if the column is mostly text."""
        if self.share(_BARE_NUMBER) == 1 and self._mark != "comma":
            return np.array([float(cell or "nan") for cell in self.cells])
        if self.share(_NUMBER) > 0.5:
            return numbers_or_nan(pl.Series(self.written, dtype=pl.String), self._mark)
        return np.full(len(self.cells), np.nan)

    @cached_property
    def sizes(self) -> FloatArray:
        """The numbers without their signs, and 0 for a cell that is no number."""
        return np.abs(np.nan_to_num(self.numbers))

    @cached_property
    def has_numbers(self) -> bool:
        """Whether most filled cells are numbers."""
        return 2 * int(np.isfinite(self.numbers).sum()) > self.values.total()

    @cached_property
    def has_counts(self) -> bool:
        """Whether the cells are small whole numbers, as units bought are."""
        if self.share(r"(?i)-?\d{1,4}( ?(x|×|pcs?|ea|each|units?|stk|k?g))?$") < NEARLY_ALL:
            return False
        positive = self.numbers[self.numbers > 0]
        return len(positive) > 0 and float(np.median(positive)) <= _MOST_UNITS

    @cached_property
    def has_flags(self) -> bool:
        """Whether the cells say yes or no."""
        return is_yes_or_no(self.values)

    @cached_property
    def codes(self) -> IntArray:
        """A number for each row, the same where the cells are; −1 where one is empty."""
        numbers = {"": -1}
        found = [numbers.setdefault(cell.casefold(), len(numbers) - 1) for cell in self.cells]
        return np.array(found, np.int64)

    def pairs_with(self, other: "SampledColumn") -> set[tuple[str, str]]:
        """The different pairs of its value and another column's, where both are filled."""
        return {pair for pair in zip(self.cells, other.cells, strict=True) if all(pair)}

    def varies_within(self, groups: "SampledColumn") -> bool:
        """Whether some value of another column goes with several of this one's."""
        pairs = groups.pairs_with(self)
        return len(pairs) > len({group for group, _ in pairs})


def sample_columns(
    header: Header, rows: Sequence[Sequence[str]], mark: DecimalMark | None
) -> list[SampledColumn]:
    """Every column of the header. A row of totals would upset what its numbers seem to be: it has
    empty cells, and a word for a sum among the first that are filled."""

    def is_total(row: Sequence[str]) -> bool:
        filled = [cell[:_LONGEST_CELL] for cell in row if cell]
        return len(filled) < len(header.names) and any(re.match(SUMS, cell) for cell in filled[:3])

    rows = [row for row in rows if not is_total(row)] or rows
    return [
        SampledColumn(name, label, [row[at] if at < len(row) else "" for row in rows], mark)
        for at, (name, label) in enumerate(zip(header.names, header.labels, strict=True))
    ]
