"""What a backtest tries by default, and what it returns.

Revenue is per purchase, in the units of the prices.
"""

import math
from dataclasses import dataclass

from solver_core.control import Status
from solver_core.notices import Notice
from solver_core.options import Method

DEFAULT_RADII = (0.0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)
"""Two to a power of ten, from what suits a million transitions to what suits a few dozen."""
DEFAULT_METHODS: tuple[Method, ...] = ("markov", "iid", "saa")


@dataclass(frozen=True)
class WindowResult:
    """One selection, made from a window's training data and tried on its test purchases."""

    selected: tuple[int, ...]
    promised_revenue: float
    """The worst-case revenue, as seen from the training data."""
    revenue: float
    """What the selection earned on the test purchases."""
    disappointed: bool
    observed_revenue: float = math.nan
    """What it had earned on the training purchases."""


@dataclass(frozen=True)
class BacktestRow:
    """One method at one radius: means over the windows, and each window in order."""

    method: Method
    radius: float
    promised_revenue: float
    out_of_sample_revenue: float
    disappointment: float
    """The share of windows that earned less than was promised."""
    windows: tuple[WindowResult, ...]


@dataclass(frozen=True)
class WindowSize:
    """How much data one window had."""

    training_transitions: int
    test_purchases: int


@dataclass(frozen=True)
class Backtest:
    """Rows by method and then by rising radius. `saa` has no radius, and one row at 0."""

    rows: tuple[BacktestRow, ...]
    recommended_radius: float | None
    """For the first method: the smallest radius that meets the target. None if none does."""
    recommended_radii: dict[Method, float | None]
    """The same for every method."""
    target_disappointment: float
    windows: tuple[WindowSize, ...]
    status: Status
    warnings: tuple[Notice, ...]
