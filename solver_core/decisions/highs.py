"""A quiet, single-threaded HiGHS that takes NumPy arrays."""

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.arrays import FloatArray
from solver_core.decisions.limits import SparseRows

Ending = highspy.HighsModelStatus


def new_program(objective: FloatArray, lower: FloatArray, upper: FloatArray) -> highspy.Highs:
    """Minimise `objective @ variables` between the bounds."""
    program = highspy.Highs()  # type: ignore[no-untyped-call]
    program.setOptionValue("output_flag", False)
    program.setOptionValue("threads", 1)
    program.setOptionValue("presolve", "off")
    program.addVars(len(objective), lower, upper)
    program.changeColsCost(len(objective), first_indices(len(objective)), objective)
    return program


def add_rows(program: highspy.Highs, matrix: "FloatArray | SparseRows", limits: FloatArray) -> None:
    """Require `matrix @ variables <= limits`. Columns that `matrix` lacks count as zero."""
    starts: NDArray[np.integer]
    columns: NDArray[np.integer]
    if isinstance(matrix, sparse.csr_array):
        starts, columns, values = matrix.indptr[:-1], matrix.indices, matrix.data
    else:
        rows, columns = np.nonzero(matrix)
        starts, values = np.searchsorted(rows, np.arange(len(limits))), matrix[rows, columns]
    lower = np.full(len(limits), -np.inf)
    starts, columns = starts.astype(np.int32), columns.astype(np.int32)
    program.addRows(len(limits), lower, limits, len(values), starts, columns, values)


def run(program: highspy.Highs, seconds: float) -> Ending:
    """Solve for so long at most, and say how it ended.

    HiGHS keeps one set of threads for all its users, and refuses a program that asks for another
    number of them. Where the host program has started some, ours go along with that.
    """
    program.setOptionValue("time_limit", program.getRunTime() + seconds)
    refused = program.run() == highspy.HighsStatus.kError
    if refused and program.getModelStatus() == Ending.kNotset:
        program.setOptionValue("threads", 0)
        program.run()
    return program.getModelStatus()


def first_indices(count: int) -> "np.ndarray[tuple[int], np.dtype[np.int32]]":
    """0 to `count` − 1, in the integer type that HiGHS takes."""
    return np.arange(count, dtype=np.int32)
