"""The rules that a selection of brands must meet. Brands go by their index."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from solver_core.checks import dotted, number_at, vector_at
from solver_core.decisions.limits import LinearLimit, Rule, Rules, linear_rules
from solver_core.errors import InputError, Place
from solver_core.notices import Labels, name_states


@dataclass(frozen=True, eq=False)
class Budget:
    """The `costs` of the selected brands may add up to `limit` at most."""

    costs: ArrayLike
    limit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraints:
    """All the rules for one selection. With none, the best selection is every brand."""

    max_brands: int | None = None
    min_brands: int | None = None
    budget: Budget | None = None
    required: Sequence[int] = ()
    excluded: Sequence[int] = ()
    at_most_one_of: Sequence[Sequence[int]] = ()
    linear: Sequence[LinearLimit] = ()


def selection_rules(constraints: Constraints | None, size: int, labels: Labels) -> Rules:
    """Check the constraints on a selection of `size` brands and write them as inequalities."""
    return Rules(list(_selection_rows(constraints or Constraints(), size, labels)), size)


def _selection_rows(constraints: Constraints, size: int, labels: Labels) -> Iterator[Rule]:
    for name, sign in (("max_brands", 1.0), ("min_brands", -1.0)):
        count, place = getattr(constraints, name), ("constraints", name)
        if count is None:
            continue
        if not isinstance(count, int | Integral) or int(count) < 0:
            raise InputError(f"{name} is {count!r}; give a whole number, 0 or more.", *place)
        count = int(count)
        description = f"{name} = {count}" + (f" (there are {size} brands)" if count > size else "")
        yield Rule.over_all(np.full(size, sign), sign * min(count, size + 1), place, description)

    if constraints.budget is not None:
        place = ("constraints", "budget")
        costs = vector_at(constraints.budget.costs, size, *place, "costs")
        limit = number_at(constraints.budget.limit, *place, "limit")
        yield Rule.over_all(costs, limit, place, f"the budget of {limit:.15g}")

    for name, sign, limit in (("required", -1.0, -1.0), ("excluded", 1.0, 0.0)):
        brands = getattr(constraints, name)
        check_brands(brands, size, "constraints", name)
        for index, brand in enumerate(brands):
            description = f"{name} {name_states([brand], labels)}"
            yield _on([brand], sign, limit, ("constraints", name, index), description)

    for index, group in enumerate(constraints.at_most_one_of):
        where = ("constraints", "at_most_one_of", index)
        check_brands(group, size, *where)
        yield _on(group, 1.0, 1.0, where, partial(_at_most_one_of, group, labels))

    yield from linear_rules(constraints.linear, size, "constraints", "linear")


def _at_most_one_of(group: Sequence[int], labels: Labels) -> str:
    return f"at most one of {name_states(group, labels)}"


def _on(
    brands: Sequence[int],
    each: float,
    limit: float,
    place: Place,
    description: str | Callable[[], str],
) -> Rule:
    """A rule with the same coefficient for each of these brands, however often it is named."""
    columns = np.array(sorted(set(brands)), dtype=np.int64)
    return Rule(columns, np.array([each] * len(columns)), limit, place, description)


def check_brands(brands: Sequence[int], size: int, *place: str | int) -> None:
    """Refuse anything but a list of brands' indices."""
    if not isinstance(brands, list) and not np.iterable(brands):
        raise InputError(f"{dotted(place)} is {brands!r}; give a list of brands.", *place)
    for index, brand in enumerate(brands):
        if not (isinstance(brand, (int, Integral)) and 0 <= brand < size):
            raise InputError(
                f"{dotted((*place, index))} is {brand!r}; give a brand's index, from 0 to "
                f"{size - 1}.",
                *place,
                index,
            )
