"""A quiet, single-threaded HiGHS that takes NumPy arrays."""

import highspy
import numpy as np

from solver_core.arrays import FloatArray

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


def add_rows(program: highspy.Highs, matrix: FloatArray, limits: FloatArray) -> None:
    """Require `matrix @ variables <= limits`. Columns that `matrix` lacks count as zero."""
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
    lower, values = np.full(len(matrix), -np.inf), matrix[rows, columns]
    program.addRows(len(matrix), lower, limits, len(rows), starts, columns.astype(np.int32), values)


def first_indices(count: int) -> "np.ndarray[tuple[int], np.dtype[np.int32]]":
    """0 to `count` − 1, in the integer type that HiGHS takes."""
    return np.arange(count, dtype=np.int32)
