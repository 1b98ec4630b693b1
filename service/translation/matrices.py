"""A matrix in an answer: whole while it is small, else as a list of its nonzero entries."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from service.schemas.data import MOST_STATES_IN_A_MATRIX
from service.schemas.transitions import ProbableTransition
from service.translation.labels import States


@dataclass(frozen=True)
class _Entries:
    matrix: "sparse.csr_array[np.float64]"
    states: States

    def __iter__(self) -> Iterator[ProbableTransition]:
        labels, matrix = self.states.labels, self.matrix
        for source, start, stop in zip(labels, matrix.indptr, matrix.indptr[1:], strict=False):
            columns, chances = matrix.indices[start:stop].tolist(), matrix.data[start:stop].tolist()
            for column, chance in zip(columns, chances, strict=True):
                if chance > 0:
                    yield {"from": source, "to": labels[column], "probability": chance}


def whole_or_listed(
    matrix: "sparse.csr_array[np.float64]", states: States, *, sent_whole: bool
) -> tuple[list[list[float]] | None, Iterable[ProbableTransition] | None]:
    """A transition matrix in one of the two forms. Who sent a whole matrix gets one back."""
    if sent_whole or len(states) <= MOST_STATES_IN_A_MATRIX:
        return matrix.toarray().tolist(), None
    return None, _Entries(matrix, states)
