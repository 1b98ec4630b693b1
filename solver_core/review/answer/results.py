"""What the reviews return. Brands go by their index within their category.

A figure "per purchase" is money for each trip of today's shoppers, those who would now leave
empty-handed included. "Sales" are over the horizon, and forecasts unless they are called actual.
Days are on the scale of the log's own times.
"""

from dataclasses import dataclass, field
from typing import Literal

from solver_core.ambiguity.calibration import Calibration
from solver_core.control import Status
from solver_core.notices import Notice
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.floor import Margin
from solver_core.review.bounds.track_record import PastBounds
from solver_core.review.bounds.worst_case import SampleMargin
from solver_core.review.forecast.life import Life
from solver_core.review.log.calendar import Calendar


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
    """The largest few, of those that the log or the subcategory points to."""
    gained_sales: float
    """What it takes over from the brands left out; 0 if it is left out itself."""
    life: Life = "established"
    first_sold: float | None = None
    last_sold: float | None = None
    """None if the log has no purchase of it."""
    seasonal: bool = False
    """Whether it is judged by its year and its best quarter, since this is not its season."""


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
    loss_ceiling_share: float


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
    expected_per_purchase: float | None
    expected_sales: float
    floor_sales: float
    full_range_sales: float
    share_kept: float
    horizon_days: float
    horizon_purchases: float | None
    log_days: float
    margin: SampleMargin | None
    """The paper's worst case. Like all that needs trips, it is None for a log of totals."""
    brands: tuple[BrandReview, ...]
    range_curve: tuple[RangeSize, ...]
    sensitivity: tuple[Sensitivity, ...]
    track_record: tuple[PastBounds, ...]
    against_top_sellers: TopSellers
    calibration: Calibration | None
    status: Status
    warnings: tuple[Notice, ...]
    expected_loss_share: float
    loss_ceiling_share: float
    """Both are shares of the full range's sales."""
    sales_margin: Margin
    """From `expected_sales` down to `floor_sales`."""
    history: tuple[PastWeek, ...]
    """Whole weeks up to the log's end, oldest first; three years at most."""
    correction: Correction
    confidence: float
    promise: str
    """What holds, in words."""
    below_cost: float = 0.0
    """Taken off the forecast and the floor, for brands that stay though their margin is below 0."""


@dataclass(frozen=True, eq=False)
class CategoryReview:
    """One category's part. Its figures mean what a range review's do."""

    name: str
    selected: tuple[int, ...]
    delisted: tuple[int, ...] = ()
    """Still on sale, in the order of delisting."""
    gone: tuple[int, ...] = ()
    """They have stopped selling, and are in no figure."""
    expected_sales: float = 0.0
    floor_sales: float = 0.0
    full_range_sales: float = 0.0
    expected_loss_share: float = 0.0
    loss_ceiling_share: float = 0.0
    below_cost: float = 0.0
    correction: Correction = field(default_factory=Correction)
    """Under a cut across the store, that of its loss is the store's."""
    gain_over_top_sellers: float = 0.0
    """Its expected sales less those of as many of the log's top sellers."""
    brands: tuple[BrandReview, ...] = ()
    """Empty, and all figures 0, if its data could not be used."""
    track_record: tuple[PastBounds, ...] = ()
    """At the store's dates."""
    history: tuple[PastWeek, ...] = ()
    borrowed: tuple[Literal["calendar"], ...] = ()
    """Whether the store's first or last day is not its own. Its range review then needs the store's
    `calendar` to give the same figures."""
    unjudged: str | None = None
    """Why it keeps all its brands, if it could not be judged."""
    status: Status = "converged"
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class StoreLoss:
    """What the cut is expected to cost one store of a chain."""

    store: int
    full_range_sales: float
    expected_loss: float
    expected_loss_share: float
    judged: bool
    """Whether it sells enough for that share to be more than luck, and so to be capped."""


@dataclass(frozen=True, eq=False)
class StoreReview:
    """The floor and the ceiling hold for the store as a whole, and are no sums."""

    expected_sales: float
    floor_sales: float
    full_range_sales: float
    expected_loss_share: float
    loss_ceiling_share: float
    confidence: float
    promise: str
    """What holds, in words."""
    horizon_days: float
    log_days: float
    categories: tuple[CategoryReview, ...]
    """In the order given."""
    track_record: tuple[PastBounds, ...]
    """Oldest first."""
    history: tuple[PastWeek, ...]
    status: Status
    warnings: tuple[Notice, ...]
    correction: Correction
    calendar: Calendar
    below_cost: float = 0.0
    stores: tuple[StoreLoss, ...] = ()
    """Empty unless the categories name their stores."""
