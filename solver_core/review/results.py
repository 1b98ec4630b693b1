"""What a range review returns. Brands go by their index.

A figure "per purchase" is money for each trip of today's shoppers, those who would now leave
empty-handed included. "Sales" are over the horizon, at the log's pace of trips.
"""

from dataclasses import dataclass

from solver_core.ambiguity.calibration import Calibration
from solver_core.control import Status
from solver_core.notices import Notice


@dataclass(frozen=True)
class Margin:
    """Per purchase: `total = √(sample² + noise² + drift²) + decay + substitution`."""

    total: float
    sample: float
    noise: float
    drift: float
    decay: float
    substitution: float
    worst_case: float = 0.0
    """The chain's worst case. It is the expected figure less `sample`, or a little more."""
    certified: float | None = None
    """Proved: no chain within the radius gives less."""


@dataclass(frozen=True)
class Transfer:
    """Sales that would go to one other brand."""

    brand: int
    sales: float


@dataclass(frozen=True)
class BrandReview:
    """One brand, and what it means to delist it from the range, or to leave it out."""

    brand: int
    selected: bool
    delisting_order: int
    """From 1, for the first to go."""
    sales: float
    """In the log."""
    buyers: int
    exclusive_buyers: int
    horizon_sales: float
    """`lost_sales + moved_sales`."""
    lost_sales: float
    moved_sales: float
    moves_to: tuple[Transfer, ...]
    """The largest few."""
    gained_sales: float
    """What it takes over from the brands left out; 0 if it is left out itself."""


@dataclass(frozen=True)
class RangeSize:
    """The range that is left at one point in the order of delisting."""

    size: int
    expected_sales: float
    share_kept: float


@dataclass(frozen=True)
class Sensitivity:
    """The review at another rate of substitution."""

    substitution: float
    selected: tuple[int, ...]
    same_range: bool
    expected_sales: float
    floor_sales: float
    share_kept: float
    reviewed_range_sales: float
    """What the reviewed range would sell at this rate."""


@dataclass(frozen=True)
class PastPromise:
    """A review of the log up to `day`, and what followed."""

    day: float
    horizon_days: float
    range_size: int
    expected_per_purchase: float
    floor_per_purchase: float
    actual_per_purchase: float
    held: bool
    floor_sales: float
    actual_sales: float


@dataclass(frozen=True)
class TopSellers:
    """As many of the top sellers as the range has brands."""

    selected: tuple[int, ...]
    added: tuple[int, ...]
    """In the range, and not among them."""
    dropped: tuple[int, ...]
    expected_sales: float
    gain: float
    """The range's expected sales less theirs."""
    meets_constraints: bool


@dataclass(frozen=True, eq=False)
class RangeReview:
    """The range, its floor, and what stands behind both."""

    selected: tuple[int, ...]
    expected_per_purchase: float
    floor_per_purchase: float
    expected_sales: float
    floor_sales: float
    full_range_sales: float
    share_kept: float
    horizon_days: float
    horizon_purchases: float
    log_days: float
    margin: Margin
    brands: tuple[BrandReview, ...]
    range_curve: tuple[RangeSize, ...]
    sensitivity: tuple[Sensitivity, ...]
    track_record: tuple[PastPromise, ...]
    against_top_sellers: TopSellers
    calibration: Calibration
    status: Status
    warnings: tuple[Notice, ...]
