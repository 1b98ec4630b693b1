"""A matrix in an answer: whole while it is small, else as a list of its nonzero entries."""

import numpy as np
from scipy import sparse

from service.operations.labels import States
from service.schemas.data import MOST_STATES_IN_A_MATRIX, ProbableTransition


def whole_or_listed(
    matrix: "sparse.csr_array[np.float64]", states: States, *, sent_whole: bool
) -> tuple[list[list[float]] | None, list[ProbableTransition] | None]:
    """A transition matrix in one of the two forms. Who sent a whole matrix gets one back."""
    if sent_whole or len(states) <= MOST_STATES_IN_A_MATRIX:
        return matrix.toarray().tolist(), None
    entries = matrix.tocoo()
    labels = np.array(states.labels, dtype=object)
    listed = zip(labels[entries.row], labels[entries.col], entries.data.tolist(), strict=True)
    return None, [
        {"from": source, "to": target, "probability": probability}
        for source, target, probability in listed
        if probability > 0
    ]
