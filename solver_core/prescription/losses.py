"""Losses given as data: for each state, a formula in a continuous decision."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray
from solver_core.checks import number_at, vector_at
from solver_core.errors import InputError

_FLAT = 1e-12
"""An eigenvalue this small beside the largest is rounding."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The function `slopes @ x + intercept`."""

    slopes: ArrayLike
    intercept: float = 0.0


@dataclass(frozen=True, eq=False)
class StateLoss:
    """The largest (or smallest) of the `pieces` at `x`, plus `x @ quadratic @ x`.

    It is convex if it takes the largest piece and `quadratic` is positive semidefinite.
    """

    pieces: Sequence[Piece] = ()
    quadratic: ArrayLike | None = None
    take: Literal["max", "min"] = "max"


class Formula:
    """The checked losses of all states, as arrays. Calling it gives the loss in each state."""

    def __init__(self, losses: Sequence[StateLoss], variables: int) -> None:
        rows, owners, matrices = [], [], {}
        for state, loss in enumerate(losses):
            if not isinstance(loss, StateLoss) or loss.take not in ("max", "min"):
                raise InputError(
                    f'loss[{state}] must be a StateLoss that takes "max" or "min".', "loss", state
                )
            for index, piece in enumerate(loss.pieces or [Piece(np.zeros(variables))]):
                place = ("loss", state, "pieces", index)
                slopes = vector_at(piece.slopes, variables, *place, "slopes")
                rows.append(np.append(slopes, number_at(piece.intercept, *place, "intercept")))
                owners.append(state)
            if loss.quadratic is not None:
                matrices[state] = _symmetric(loss.quadratic, variables, state)

        self.slopes: FloatArray = np.array(rows)[:, :-1]
        self.intercepts: FloatArray = np.array(rows)[:, -1]
        self.owners: IntArray = np.array(owners)
        """The state of each piece."""
        self.curved: IntArray = np.array(list(matrices), dtype=np.int64)
        """The states with a quadratic term, in the order of `matrices`."""
        self.matrices: FloatArray = np.reshape(list(matrices.values()), (-1, variables, variables))
        self._firsts = np.searchsorted(self.owners, np.arange(len(losses)))
        self._signs = np.array([1.0 if loss.take == "max" else -1.0 for loss in losses])

    def __call__(self, x: FloatArray) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            loss = self.piecewise(x)
            loss[self.curved] += self.matrices @ x @ x
        if not np.abs(loss).max() <= LARGEST_MAGNITUDE:
            raise InputError(
                f"The loss exceeds {LARGEST_MAGNITUDE:g} in size within the bounds; narrow them, "
                "or use larger units.",
                "loss",
            )
        return loss

    def piecewise(self, x: FloatArray) -> FloatArray:
        """Each state's loss without its quadratic term."""
        pieces = self._signs[self.owners] * (self.slopes @ x + self.intercepts)
        return np.asarray(self._signs * np.maximum.reduceat(pieces, self._firsts))

    def term_size(self, x: FloatArray, least: FloatArray) -> float:
        """The size of the terms that add up to the losses at `x`, taken as at least `least`."""
        pieces = self.slopes @ x + self.intercepts
        in_force = pieces == self.piecewise(x)[self.owners]
        reach = np.maximum(np.abs(x), least)
        linear = np.abs(self.slopes[in_force]) @ reach + np.abs(self.intercepts[in_force])
        return float(
            linear.max(initial=0.0) + (np.abs(self.matrices) @ reach @ reach).max(initial=0.0)
        )

    def natural_length(self) -> float:
        """About how far from the origin the pieces cross and the parabolas turn."""
        slope, curvature = np.abs(self.slopes).max(), np.abs(self.matrices).max(initial=0.0)
        if curvature > 0:
            return float(slope / curvature)
        return float(np.abs(self.intercepts).max() / slope) if slope > 0 else 0.0

    def non_convex_states(self) -> IntArray:
        """The states whose loss is not convex by its form."""
        bent = (self._signs < 0) & (np.bincount(self.owners) > 1)
        # A unit diagonal keeps one variable's large scale from hiding another's concavity.
        scales = np.sqrt(np.abs(np.diagonal(self.matrices, axis1=1, axis2=2)))
        scales = np.where(scales > 0, scales, 1.0)
        eigenvalues = np.linalg.eigvalsh(self.matrices / scales[:, :, None] / scales[:, None, :])
        bent[self.curved] |= eigenvalues[:, 0] < -_FLAT * np.abs(eigenvalues).max(axis=1)
        return np.flatnonzero(bent)


def _symmetric(matrix: ArrayLike, size: int, state: int) -> FloatArray:
    place = ("loss", state, "quadratic")
    if not isinstance(matrix, Sequence | np.ndarray) or len(matrix) != size:
        raise InputError(
            f"loss[{state}].quadratic must have {size} rows of {size} numbers, one a variable.",
            *place,
        )
    square = np.array([vector_at(row, size, *place, index) for index, row in enumerate(matrix)])
    return (square + square.T) / 2
