"""What a brand selection returns. Revenue is per purchase, in the units of the prices."""

import math
from dataclasses import dataclass

from solver_core.ambiguity.calibration import Calibration
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.control import Status
from solver_core.notices import Notice


@dataclass(frozen=True, eq=False)
class SegmentResult:
    """How the selection fares in one segment, before the segment's weight is applied."""

    name: str
    weight: float
    """Normalised: the weights of all segments add up to one."""
    nominal_revenue: float
    worst_case_revenue: float
    certified_revenue: float | None
    nominal_distribution: FloatArray
    worst_case_distribution: FloatArray
    counts: Counts
    """As observed, before any smoothing."""
    nominal_chain: Chain
    worst_case_chain: Chain | None
    """None for the methods that ignore the order of purchases."""
    calibration: Calibration
    worst_case_weight: float = math.nan
    """Its weight in the selection's worst case. It differs where the weights are estimates."""


@dataclass(frozen=True)
class NonRobustChoice:
    """The selection that is best with the data taken at face value, and what it risks."""

    selected: tuple[int, ...]
    nominal_revenue: float
    worst_case_revenue: float


@dataclass(frozen=True, eq=False)
class BrandSelection:
    """The best selection: `certified_revenue <= worst_case_revenue <= revenue_ceiling`."""

    selected: tuple[int, ...]
    """The brands to offer, by index, ascending."""
    worst_case_revenue: float
    """Attained by the segments' worst-case distributions and weights."""
    nominal_revenue: float
    certified_revenue: float | None
    """Proved: no chains in the ambiguity sets give this selection less. None if not certified."""
    revenue_ceiling: float
    """No selection that meets the constraints has a higher worst-case revenue."""
    gap: float
    """`revenue_ceiling - worst_case_revenue` as a share of the ceiling's size; 0 once they tie."""
    segments: tuple[SegmentResult, ...]
    non_robust: NonRobustChoice
    iterations: int
    """Cutting-plane rounds."""
    status: Status
    warnings: tuple[Notice, ...]
    observed_revenue: float = math.nan
    """The selection's plain average over the purchases, with the segments' weights."""
