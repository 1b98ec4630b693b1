"""A transition matrix in the form the solver works on."""

from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from scipy import sparse

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts

ChainArrays: TypeAlias = tuple[IntArray, IntArray, FloatArray, FloatArray, int]
"""A `Chain`'s fields in order, as a kernel takes them."""


@dataclass(frozen=True, eq=False)
class Chain:
    """Probabilities on a fixed pattern of compressed rows, plus one dense column.

    Row `i` also moves to state `target` with probability `spill[i]`. A worst case needs no more:
    all the mass that it puts on unobserved transitions goes to the state of highest bias.
    """

    starts: IntArray
    columns: IntArray
    values: FloatArray
    spill: FloatArray
    target: int = 0

    @classmethod
    def estimate(cls, counts: Counts) -> "Chain":
        """The observed frequencies. A state never left has an empty row."""
        return cls(counts.starts, counts.columns, counts.frequencies, np.zeros(counts.size))

    @classmethod
    def from_matrix(cls, matrix: Any) -> "Chain":
        """Compress a dense or sparse transition matrix."""
        return cls.estimate(Counts.from_matrix(matrix))

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.spill)

    @property
    def arrays(self) -> ChainArrays:
        """For a kernel."""
        return self.starts, self.columns, self.values, self.spill, self.target

    def to_sparse(self) -> "sparse.csr_array[np.float64]":
        """The transition matrix, as a SciPy matrix of its own."""
        shape = (self.size, self.size)
        spilling = np.flatnonzero(self.spill)
        column = (self.spill[spilling], (spilling, np.full(len(spilling), self.target)))
        pattern = sparse.csr_array((self.values, self.columns, self.starts), shape=shape)
        matrix = pattern + sparse.csr_array(column, shape=shape)
        return cast("sparse.csr_array[np.float64]", matrix)
