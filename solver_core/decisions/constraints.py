"""The rules that a selection of brands must meet. Brands go by their index."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Budget:
    """The `costs` of the selected brands may add up to `limit` at most."""

    costs: ArrayLike
    limit: float


@dataclass(frozen=True, eq=False)
class LinearLimit:
    """`coefficients @ x <= limit`: one row of the paper's Cx ≤ b."""

    coefficients: ArrayLike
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
