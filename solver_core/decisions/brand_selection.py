"""The brands whose long-run revenue is highest in the worst case (the paper's problem 10)."""

from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from solver_core.chains.trajectories import Data
from solver_core.decisions.constraints import Constraints
from solver_core.decisions.selection_results import BrandSelection
from solver_core.options import Options


def select_brands(
    segments: Sequence[Data],
    prices: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    constraints: Constraints | None = None,
    segment_names: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> BrandSelection:
    """Choose the brands to offer."""
    raise NotImplementedError
