"""What a page draws beyond the answer: the chains behind it, and the answer at other radii."""

from collections.abc import Sequence
from dataclasses import dataclass

from service.schemas.money import MoneyStatement
from solver_core.chains.trajectories import Table


@dataclass(frozen=True)
class CautionStep:
    """The result when every radius is `caution` times the answer's."""

    caution: float
    worst_case: float
    nominal: float
    selected: tuple[int, ...] = ()
    non_robust: float | None = None
    """The worst case of the selection that is best at face value."""


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Any part may be missing, and the page then says why."""

    observed: "Table | None" = None
    """How often each brand (row) was followed by each, as a chain analysis counts it."""
    drawn: bool = False
    """Whether the answer's shares count one brand drawn from each basket."""
    chains: Sequence[tuple[Table, Table]] = ()
    """Each segment's estimate and worst case, among the customers who buy again. Only if they give
    the answer's own worst-case shares."""
    curve: Sequence[CautionStep] = ()
    """By rising caution."""
    curve_complete: bool = True
    fixed_selection: bool = False
    """Whether the curve keeps to the answer's selection, and does not choose anew."""
    values: Sequence[float] | None = None
    """The loss or reward of each state, where the answer does not hold it."""
    money: MoneyStatement | None = None
    """Of the upload, if there is one."""
    unreadable: str | None = None
    """Why the request's data cannot be read any more."""
