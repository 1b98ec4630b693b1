"""Transition counts, kept in compressed rows whether they arrive dense or sparse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray
from solver_core.compiled import kernel
from solver_core.errors import InputError

CountArrays: TypeAlias = tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray, FloatArray]
"""`starts`, `columns`, `values`, `row_totals`, `exits` and `frequencies`, as a kernel takes them.

A plain tuple, since Numba takes 2 µs longer over a named one: a tenth of a small solve in all.
"""


@dataclass(frozen=True, eq=False)
class Counts:
    """The positive counts of row `i` are `values[starts[i]:starts[i + 1]]`, columns ascending."""

    starts: IntArray
    columns: IntArray
    values: FloatArray

    @classmethod
    def from_matrix(cls, matrix: Any) -> "Counts":
        """Check and compress a square matrix, dense or SciPy sparse. Row is from, column is to."""
        if sparse.issparse(matrix):
            stored: Any = matrix
            _check_square(stored.shape)
            rows = sparse.csr_array(stored, dtype=np.float64, copy=True)
            rows.sum_duplicates()
            rows.eliminate_zeros()
            counts = cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)
        else:
            try:
                dense = np.ascontiguousarray(matrix, dtype=np.float64)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    "counts must be a square matrix of numbers, with rows of equal length.",
                    "counts",
                ) from None
            _check_square(dense.shape)
            dense = dense if dense.flags.writeable else dense.copy()
            counts = cls(*_compress(dense, int(np.count_nonzero(dense != 0))))
        counts._check_values()
        return counts

    @classmethod
    def from_transitions(
        cls, sources: ArrayLike, targets: ArrayLike, counts: ArrayLike, size: int
    ) -> "Counts":
        """Add up a list of transitions between states numbered from 0 to `size` − 1."""
        entries = np.asarray(counts, dtype=np.float64), (np.asarray(sources), np.asarray(targets))
        return cls.from_matrix(sparse.coo_array(entries, shape=(size, size)))

    @classmethod
    def empty(cls, size: int) -> "Counts":
        """No transition, which describes some data but can be given to no solver."""
        return cls(np.zeros(size + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))

    @cached_property
    def size(self) -> int:
        """The number of states."""
        return len(self.starts) - 1

    @cached_property
    def rows(self) -> IntArray:
        """The row of each stored count."""
        return np.repeat(np.arange(self.size), np.diff(self.starts))

    @cached_property
    def arrays(self) -> CountArrays:
        """The counts and their margins, for a kernel."""
        stored = self.starts, self.columns, self.values
        return *stored, *_margins(*stored)

    @property
    def row_totals(self) -> FloatArray:
        """Transitions from each state."""
        return self.arrays[3]

    @cached_property
    def column_totals(self) -> FloatArray:
        """Transitions into each state."""
        return np.asarray(np.bincount(self.columns, self.values, self.size), np.float64)

    @property
    def exits(self) -> FloatArray:
        """Transitions from each state to a different one."""
        return self.arrays[4]

    @property
    def frequencies(self) -> FloatArray:
        """Each stored count as a share of its row: the estimated transition probabilities."""
        return self.arrays[5]

    @cached_property
    def total(self) -> float:
        """All transitions, the paper's T."""
        return float(self.row_totals.sum())

    def expected(self, by_state: FloatArray) -> FloatArray:
        """From each state, the mean of a figure over the states that followed it."""
        terms = self.frequencies * by_state[self.columns]
        return np.asarray(np.bincount(self.rows, terms, self.size), np.float64)

    def to_sparse(self) -> "sparse.csr_array[np.float64]":
        """The counts as a SciPy matrix."""
        return sparse.csr_array((self.values, self.columns, self.starts), shape=(self.size,) * 2)

    def restricted(self, states: IntArray) -> "Counts":
        """The transitions among these states alone, renumbered in the order given."""
        return Counts.from_matrix(self.to_sparse()[states][:, states])

    def plus(self, sources: ArrayLike, targets: ArrayLike, counts: ArrayLike) -> "Counts":
        """These counts with more transitions added."""
        added = Counts.from_transitions(sources, targets, counts, self.size)
        return Counts.from_matrix(self.to_sparse() + added.to_sparse())

    def _check_values(self) -> None:
        if len(self.values) == 0:
            raise InputError(
                "The data holds no transition; at least one pair of consecutive states is needed.",
                "counts",
            )
        least, most = self.values[self.values.argmin()], self.values[self.values.argmax()]
        if not (least > 0 and most <= LARGEST_MAGNITUDE):
            entry = int(np.argmin((self.values > 0) & (self.values <= LARGEST_MAGNITUDE)))
            row, column = int(self.rows[entry]), int(self.columns[entry])
            raise InputError(
                f"counts[{row}][{column}] is {self.values[entry]:g}; a count must be from 0 to "
                f"{LARGEST_MAGNITUDE:g}.",
                "counts",
                row,
                column,
            )


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"counts has shape {shape}; it must be square, one row and one column a state.",
            "counts",
        )


@kernel
def _compress(dense: FloatArray, stored: int) -> tuple[IntArray, IntArray, FloatArray]:
    size = len(dense)
    starts = np.zeros(size + 1, np.int64)
    columns = np.empty(stored + 1, np.int64)
    values = np.empty(stored + 1)
    entry = 0
    for row in range(size):
        for column in range(size):
            columns[entry] = column
            values[entry] = dense[row, column]
            entry += dense[row, column] != 0
        starts[row + 1] = entry
    return starts, columns[:stored], values[:stored]


@kernel
def _margins(
    starts: IntArray, columns: IntArray, values: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    size = len(starts) - 1
    row_totals, exits = np.zeros(size), np.zeros(size)
    frequencies = np.empty(len(values))
    for row in range(size):
        for entry in range(starts[row], starts[row + 1]):
            row_totals[row] += values[entry]
            if columns[entry] != row:
                exits[row] += values[entry]
        for entry in range(starts[row], starts[row + 1]):
            frequencies[entry] = max(values[entry] / row_totals[row], 1e-300)
    return row_totals, exits, frequencies
