"""Order ids, which say what one trip is.

Nearly every order has an id of its own, so keeping their text would take more memory than all else.
Each id becomes one 64-bit number instead: the number in it, or failing that its hash.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.arrays import Codes, stable_order, starts_of_runs
from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.labels import ROUNDED_ID
from service.purchases.cells.thresholds import NEARLY_ALL
from service.text.labels import whole_numbers
from solver_core.arrays import BoolArray, IntArray

NO_ORDER = -1
_NO_KEY = np.iinfo(np.int64).min
_MOST_COPIES = 3
"""An order's first line may stand in the file this often, where exports overlap."""
_FEWEST_BASKETS = 0.25
"""A column that stands once an order is empty on the later lines of at least this share of the
orders with several rows. The other orders may be single lines that came again."""


@dataclass(frozen=True, eq=False)
class Orders:
    """Each row's order, numbered in the order of the ids; `NO_ORDER` where it has none."""

    codes: Codes
    numbered: bool
    """Whether the ids are numbers, perhaps after a prefix, and so may rise with time."""
    numbers: pl.Series
    """By code, the number in each id. Unlike a hash, it is the same in any later reading."""

    def apart(self, places: Codes) -> "Orders":
        """Orders with one id are different orders in different files, stores or tills."""
        usual = np.empty(len(self.numbers) + 1, places.dtype)
        usual[self.codes] = places
        if np.all((usual[self.codes] == places) | (self.codes == NO_ORDER)):
            return self
        keys = self.codes.astype(np.int64) * (int(places.max()) + 1) + places
        order = stable_order(keys + int(places.max()) + 1)
        starts, codes = starts_of_runs(keys[order]), np.empty(len(keys), np.int32)
        codes[order] = np.cumsum(starts, dtype=np.int32) - 1
        codes[self.codes == NO_ORDER] = NO_ORDER
        return Orders(codes, self.numbered, self.numbers.gather(self.codes[order[starts]].clip(0)))

    @property
    def by_row(self) -> IntArray:
        """Each row's number, and 0 where it has no order."""
        return np.append(self.numbers.to_numpy(), 0)[self.codes]


class OrderBuilder:
    """Builds `Orders` batch by batch."""

    def __init__(self) -> None:
        self._keys: list[IntArray] = []
        self._digits: list[IntArray] = []
        self._prefix: str | None = None
        self._rows = self._unnumbered = 0
        self._texts = self._rounded = False

    def add(self, cells: pl.Series) -> None:
        """Take the next rows. Most ids are a number after one prefix; the others are hashed."""
        text = cells.cast(pl.String).fill_null("")
        if self._prefix is None:
            self._prefix = "".join(text.head(1).str.extract(r"^([#A-Za-z_-]*)[0-9]").drop_nulls())
        numbers = self._numbers(text)
        keys = digits = numbers.fill_null(_NO_KEY).to_numpy(writable=True)
        if numbers.has_nulls():
            others = numbers.is_null().arg_true().to_numpy()
            digits = keys.copy()
            keys[others], digits[others] = self._keys_and_digits(text.gather(others))
        self._rows += len(keys)
        self._keys.append(keys)
        self._digits.append(digits)

    def _numbers(self, text: pl.Series) -> pl.Series:
        prefix = self._prefix or ""
        bare = text.str.strip_prefix(prefix).cast(pl.Int64, strict=False)
        return bare.set(~text.str.starts_with(prefix), None)

    def _keys_and_digits(self, text: pl.Series) -> tuple[IntArray, IntArray]:
        text = whole_numbers(plain(text))
        text = text.set(is_missing(text), None)
        numbers = self._numbers(text)
        self._texts |= numbers.null_count() > text.null_count()
        self._rounded |= text.str.contains(ROUNDED_ID).any()
        self._unnumbered += int((~text.str.contains(r"^\D*\d[\d/-]*$")).sum())
        hashes = text.hash().reinterpret(signed=True).set(text.is_null(), _NO_KEY)
        digits = text.str.replace_all(r"\D+", "").str.head(18).cast(pl.Int64, strict=False)
        keys, digits = numbers.fill_null(hashes), numbers.fill_null(digits).fill_null(0)
        return keys.to_numpy(), digits.to_numpy()

    def finish(self) -> Orders | None:
        """None if a spreadsheet has rounded the ids, so that they no longer tell orders apart."""
        if self._rounded:
            return None
        keys = np.concatenate(self._keys)
        self._keys.clear()
        by_key = np.argsort(keys)
        starts = starts_of_runs(keys[by_key])
        ranks = np.cumsum(starts, dtype=np.int32) - 1
        numbers = np.concatenate(self._digits)[by_key[starts]]
        self._digits.clear()
        if self._texts:
            by_digits = np.argsort(numbers, kind="stable")
            ranks, numbers = np.argsort(by_digits).astype(np.int32)[ranks], numbers[by_digits]
        codes = np.empty(len(keys), np.int32)
        codes[by_key] = ranks
        codes[keys == _NO_KEY] = NO_ORDER
        return Orders(codes, self._unnumbered <= (1 - NEARLY_ALL) * self._rows, pl.Series(numbers))


def _stands_once(uses: IntArray, sizes: IntArray) -> bool:
    """Whether a column is filled on one line of each order, or on that line's copies too."""
    partly = (uses > 0) & (uses < sizes)
    return bool(
        uses.max() <= _MOST_COPIES
        and np.mean(uses > 0) >= NEARLY_ALL
        and np.mean(partly) >= _FEWEST_BASKETS
        and np.all(2 * uses[partly] <= sizes[partly])
    )


def donor_rows(orders: Orders, filled: dict[Column, BoolArray]) -> dict[Column, IntArray]:
    """Some exports write an order's customer, date or status on one of its lines only.

    Given the rows on which each such column has a value, this gives each row the one to copy from.
    """
    known = orders.codes != NO_ORDER
    sizes = np.bincount(orders.codes[known])
    several = sizes > 1
    heads = np.zeros(len(known), np.bool_)
    for rows in filled.values():
        if several.any() and not rows.all():
            uses = np.bincount(orders.codes[known & rows], minlength=len(sizes))
            if _stands_once(uses[several], sizes[several]):
                heads |= rows & known
    if not heads.any():
        return {}
    donors = {}
    for column, rows in filled.items():
        if not (rows & known & ~heads).any():
            source = np.full(len(sizes) + 1, -1)  # the last entry is for rows with no order
            source[orders.codes[rows & known]] = np.flatnonzero(rows & known)
            found = source[orders.codes]
            donors[column] = np.where(found < 0, np.arange(len(known)), found)
    return donors
