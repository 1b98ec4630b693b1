"""What every step of cleaning returns."""

from dataclasses import dataclass, field

import numpy as np

from service.arrays import only_rows
from service.purchases.doubts import Doubt
from service.purchases.lines.table import ByCategory, Lines
from solver_core.arrays import BoolArray
from solver_core.notices import Notice


@dataclass(frozen=True, eq=False)
class Step:
    """The lines that are left, and what was taken out."""

    lines: Lines
    money: dict[str, ByCategory] = field(default_factory=dict)
    """For fields of the statement of money, a sum for each category."""
    rows: dict[str, int] = field(default_factory=dict)
    """For fields of `RowsLeftOut`, a count."""
    warnings: tuple[Notice, ...] = ()
    labels: dict[str, ByCategory] = field(default_factory=dict)
    """The money of the lines that are no product, by label."""
    doubts: list[Doubt] = field(default_factory=list)
    renamed: dict[str, list[str]] = field(default_factory=dict)
    """The products that had several names, each with those names."""


def dropping(
    lines: Lines, gone: BoolArray, reason: str, item: str, *, set_aside: bool = False
) -> Step:
    """Leave out some lines for a `reason`, and put their money under an `item` of the statement.

    That is but for the refunds, once those have been `set_aside` there.
    """
    money = {item: lines.by_category(lines.money, gone & ~(lines.is_refund & set_aside))}
    return Step(only_rows(lines, ~gone), money, {reason: int(np.count_nonzero(gone))})
