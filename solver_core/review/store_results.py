"""What a store review returns. Brands go by their index within their category."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from solver_core.control import Status
from solver_core.notices import Notice
from solver_core.review.results import BrandReview, PastBounds, PastPromise, PastWeek

Borrowed: TypeAlias = Literal["weights", "calendar"]


@dataclass(frozen=True, eq=False)
class CategoryReview:
    """One category's part. Its figures mean what a range review's do."""

    name: str
    selected: tuple[int, ...]
    delisted: tuple[int, ...] = ()
    """Still on sale, in the order of delisting."""
    gone: tuple[int, ...] = ()
    """Left out, and already gone."""
    expected_sales: float = 0.0
    floor_sales: float = 0.0
    full_range_sales: float = 0.0
    expected_loss_share: float = 0.0
    loss_ceiling_share: float = 0.0
    gain_over_top_sellers: float = 0.0
    """Its expected sales less those of as many of the log's top sellers."""
    brands: tuple[BrandReview, ...] = ()
    """Empty, and all figures 0, if its data could not be used."""
    track_record: tuple[PastPromise, ...] = ()
    """At the store's dates."""
    history: tuple[PastWeek, ...] = ()
    borrowed: tuple[Borrowed, ...] = ()
    """What it took from the store: the forecast's weights if it is thin, and the first and last day
    if its own would mislead. With neither, its figures are those of its own range review."""
    unjudged: str | None = None
    """Why it keeps all its brands, if it could not be judged."""
    status: Status = "converged"
    warnings: tuple[Notice, ...] = ()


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
