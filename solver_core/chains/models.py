"""A chain that the caller states, as a transition matrix or as a doublet distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice, name_states

_ROUNDING = 0.01 + 1e-12
"""How far a sum that should be 1 may be off: three times 0.33 still passes."""


@dataclass(frozen=True, eq=False)
class Model:
    """A stated chain. Give exactly one of its two forms."""

    name: str
    transition_matrix: ArrayLike | None = None
    """Row `i` is the law of the state after `i`."""
    doublet_distribution: ArrayLike | None = None
    """The long-run probability of each pair of consecutive states: the paper's θ."""


def check_is_model(model: object, *path: str | int) -> None:
    """Refuse a bare matrix, which says neither its name nor which form it has."""
    if not isinstance(model, Model):
        raise InputError(
            'Give each model as a Model, such as Model("loyal", transition_matrix=matrix).', *path
        )


def checked_matrix(
    model: Model, size: int, labels: Labels, *path: str | int
) -> tuple[FloatArray, list[Notice]]:
    """The model's transition matrix, renormalised. A state that it never visits has a zero row."""
    check_is_model(model, *path)
    doublets = model.transition_matrix is None
    if doublets == (model.doublet_distribution is None):
        raise InputError("Give exactly one of transition_matrix and doublet_distribution.", *path)
    field = "doublet_distribution" if doublets else "transition_matrix"
    path = (*path, field)
    try:
        table = np.array(getattr(model, field), dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        table = np.empty(0)
    if table.shape != (size, size):
        raise InputError(
            f'The {field} of "{model.name}" must be {size} by {size}: one row and one column '
            "for each state of the data.",
            *path,
        )
    for row, column in np.argwhere(~(np.isfinite(table) & (table >= 0)))[:1].tolist():
        raise InputError(
            f'"{model.name}" has the probability {table[row, column]}; give one from 0 to 1.',
            *path,
            row,
            column,
        )
    notices = (_check_doublets if doublets else _check_rows)(table, model.name, labels, path)
    sums = table.sum(axis=1, keepdims=True)
    return table / np.where(sums > 0, sums, 1), notices


def name_transition(counts: Counts, entry: int, labels: Labels) -> str:
    """The transition of a stored count, for a message."""
    source, target = (name_states([ends[entry]], labels) for ends in (counts.rows, counts.columns))
    return f"the transition from {source} to {target}"


def _check_rows(
    table: FloatArray, name: str, labels: Labels, path: tuple[str | int, ...]
) -> list[Notice]:
    sums = table.sum(axis=1)
    for row in np.flatnonzero(np.abs(sums - 1) > _ROUNDING)[:1].tolist():
        remedy = "Make each row sum to 1."
        if np.all(np.abs(table.sum(axis=0) - 1) <= _ROUNDING):
            remedy = "Its columns sum to 1, so transpose it: a row is from, a column is to."
        elif abs(sums.sum() - 1) <= _ROUNDING:
            remedy = "The whole table sums to 1, so send it as doublet_distribution."
        raise InputError(
            f'In "{name}", row {row} (from {name_states([row], labels)}) sums to {sums[row]:.6g}. '
            f"{remedy}",
            *path,
            row,
        )
    rounded = np.flatnonzero(np.abs(sums - 1) > 1e-6)
    message = f'In "{name}", the rows from {name_states(rounded, labels)} were scaled to sum to 1.'
    return [Notice("model_renormalised", message)] if len(rounded) else []


def _check_doublets(
    table: FloatArray, name: str, labels: Labels, path: tuple[str | int, ...]
) -> list[Notice]:
    leaving, entering = table.sum(axis=1), table.sum(axis=0)
    if abs(leaving.sum() - 1) > _ROUNDING:
        remedy = "Make the whole table sum to 1."
        if np.all(np.abs(leaving - 1) <= _ROUNDING):
            remedy = "Each row sums to 1, so send it as transition_matrix."
        raise InputError(f'The doublets of "{name}" sum to {leaving.sum():.6g}. {remedy}', *path)
    for row in np.flatnonzero((leaving == 0) & (entering > 0))[:1].tolist():
        raise InputError(
            f'"{name}" enters {name_states([row], labels)} but does not say what follows it; '
            "make that row's sum equal its column's.",
            *path,
            row,
        )
    uneven = np.flatnonzero(np.abs(leaving - entering) > _ROUNDING)
    message = (
        f'In "{name}", the row and column sums differ for {name_states(uneven, labels)}, so it is '
        "not the long-run law of a chain. Only the proportions within each row were used."
    )
    return [Notice("doublets_unbalanced", message)] if len(uneven) else []
