"""Stated chains and the data, brought onto one list of states."""

from collections.abc import Sequence

import numpy as np

from service.errors import Problem
from service.schemas.models import SwitchingModel
from service.text.wording import counted
from service.translation.context import Context
from service.translation.inputs import check_limit, square_matrix
from service.translation.labels import Path, States
from solver_core.chains.models import Model, checked_matrix
from solver_core.errors import InputError
from solver_core.notices import Notice


def read_models(
    stated: Sequence[tuple[Path, SwitchingModel]], seen: States, context: Context
) -> tuple[States, list[Model], list[Notice]]:
    """The models at these paths, on their states, which may be more than the data has `seen`."""
    tables, orders = [], []
    notices: list[Notice] = []
    for path, model in stated:
        form = "doublet_distribution" if model.transition_matrix is None else "transition_matrix"
        table = square_matrix(getattr(model, form), (*path, form))
        check_limit(len(table), context.limits.max_dense_states, "states", (*path, form))
        tables.append((form, table))
        listed = model.states
        orders.append(None if listed is None else States.declared(listed, (*path, "states")))
    states = next(filter(None, orders), None)
    if states is None:
        path, (form, table) = stated[0][0], tables[0]
        states, notices = _implied_states(seen, len(table), (*path, form))
    if not seen.named and len({tuple(order.positions) for order in filter(None, orders)}) > 1:
        raise Problem.at(
            ("data", "states"),
            "The two models list their states differently, so nothing says which row of the counts "
            "is which. List the label of every row in `data.states`.",
        )

    # A model that lists no states follows the data's order if it can, and else the other's.
    same = seen.ordered and seen.named and seen.positions.keys() == states.positions.keys()
    unlisted = seen if same else states
    models = []
    for place, (path, model) in enumerate(stated):
        (form, table), order = tables[place], orders[place] or unlisted
        if len(table) != len(order):
            raise _wrong_size(len(table), order, (*path, form))
        if order.positions.keys() != states.positions.keys():
            raise Problem.at((*path, "states"), "Both models must have the same states.")
        rows = [order.positions[label] for label in states.positions]
        models.append(
            Model(model.name or f"model {place + 1}", **{form: table[np.ix_(rows, rows)]})
        )
        try:
            checked_matrix(models[-1], len(states), states.labels, *path)
        except InputError as error:  # its row and column are in the order of `states`
            cell = (rows[int(at)] for at in error.path[len(path) + 1 :])
            raise Problem.at((*path, form, *cell), error.message) from None
    return states, models, notices


def _implied_states(seen: States, size: int, path: Path) -> tuple[States, list[Notice]]:
    """The states of a model that does not list them."""
    if not seen.ordered:
        raise Problem.at(
            path,
            "Nothing says which row of the model is which label. List the labels in `states`, in "
            "the order of the rows, including any that the data lacks.",
        )
    if len(seen) == size:
        return seen, []
    numbered = States(tuple(range(size)))
    if not seen.named or not seen.positions.keys() <= numbered.positions.keys():
        raise _wrong_size(size, seen, path)
    message = (
        f"The model's rows were taken to be the states 0 to {size - 1}. If you count from 1, the "
        "answer is wrong: list the labels in `states`."
    )
    return numbered, [] if "0" in seen.positions else [Notice("states_counted_from_0", message)]


def _wrong_size(size: int, states: States, path: Path) -> Problem:
    return Problem.at(
        path,
        f"The model has {counted(size, 'row')} for {counted(len(states), 'state')}: "
        f"{states.listed()}. List the label of every row in `states`, including any that the data "
        "lacks.",
    )
