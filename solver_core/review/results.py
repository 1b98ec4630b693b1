"""What a range review returns. Brands go by their index.

A figure "per purchase" is money for each trip of today's shoppers, those who would now leave
empty-handed included. "Sales" are over the horizon, and forecasts unless they are called actual.
Days are on the scale of the log's own times.
"""

import math
from dataclasses import dataclass

from solver_core.ambiguity.calibration import Calibration
from solver_core.control import Status
from solver_core.notices import Notice
from solver_core.review.life import Life


@dataclass(frozen=True)
class Margin:
    """The distance from an expected figure down to its floor, and its parts, all in money.

        total = √(sample² + noise² + drift²) + decay + substitution

    `outlook.Takings.margin` explains the parts.
    """

    total: float
    sample: float
    noise: float
    drift: float
    decay: float
    substitution: float
    worst_case: float = 0.0
    """The paper's worst case under the range: the expected figure less `sample`."""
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
    """Its own. `horizon_sales + gained_sales = lost_sales + moved_sales`."""
    lost_sales: float
    """What the range sells with it, less what it sells without it."""
    moved_sales: float
    moves_to: tuple[Transfer, ...]
    """The largest few."""
    gained_sales: float
    """What it takes over from the brands left out; 0 if it is left out itself."""
    life: Life = "established"
    first_sold: float | None = None
    last_sold: float | None = None
    """None if the log has no purchase of it."""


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
    loss_ceiling_share: float = math.nan


@dataclass(frozen=True)
class PastBounds:
    """The floor and the ceiling that a review of the log up to `day` gave, and what followed."""

    day: float
    horizon_days: float
    range_size: int
    expected_sales: float
    floor_sales: float
    actual_sales: float
    held_in_total: bool
    """A floor of 0 promises nothing, and never counts as held."""
    expected_loss_share: float
    loss_ceiling_share: float
    actual_loss_share: float
    """What the delisted brands went on to sell, as a share of all that were known by `day`."""
    ceiling_held: bool
    """A ceiling of 100% never counts as held."""


@dataclass(frozen=True)
class PastPromise(PastBounds):
    """The same for one category, which also has a floor for each trip."""

    expected_per_purchase: float
    floor_per_purchase: float
    actual_per_purchase: float
    held: bool
    """Whether the floor for each trip held."""


@dataclass(frozen=True)
class PastWeek:
    """Seven days of the log, from `day`."""

    day: float
    sales: float
    """Of the range, with what the assumed substitution would have moved to it."""
    full_range_sales: float
    in_gap: bool
    """Whether some of its days are missing from the log."""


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
    """The range, its floor, the ceiling on what it costs, and what stands behind them."""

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
    expected_loss_share: float = math.nan
    loss_ceiling_share: float = math.nan
    """Both are shares of the full range's sales."""
    sales_margin: Margin | None = None
    """As `margin`, from `expected_sales` down to `floor_sales`. Its noise holds `sample`."""
    history: tuple[PastWeek, ...] = ()
    """Whole weeks up to the log's end, oldest first; three years at most."""
