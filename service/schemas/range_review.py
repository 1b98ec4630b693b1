"""The request and answer of `/v1/range-review`."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from service.schemas.brand_selection import SelectionRules
from service.schemas.common import (
    AnswerModel,
    Labels,
    Name,
    Number,
    RequestModel,
    SolveStatus,
    Vector,
    Warnings,
    refusal,
)
from service.schemas.options import CalibrationReport, Confidence, SolverOptions

_NUMBER, _VECTOR = TypeAdapter[Any](Number), TypeAdapter[Any](Vector)


def _check_shares(value: Any, _handler: Callable[[Any], Any]) -> Any:
    return (_VECTOR if isinstance(value, dict | list) else _NUMBER).validate_python(value)


_Shares = Annotated[float | dict[str, float] | list[float], WrapValidator(_check_shares)]


class RangeReviewRequest(RequestModel):
    """What to delist, and what can be promised for the period ahead."""

    dataset_id: Name
    """The `id` of a purchase file with dates and prices, uploaded to `/v1/datasets`. `sample` is
    a synthetic coffee log that is always there."""
    constraints: SelectionRules | None = None
    """Choose the range, under these rules. Excludes `offered`."""
    offered: Labels | None = None
    """Judge this range."""
    horizon_days: Annotated[float, Field(strict=True, ge=1, le=36_600)] | None = None
    """The period ahead: by default 91 days, or half the log's length if that is less."""
    substitution: _Shares = 0.0
    """The share of a missing brand's shoppers who try another brand, from 0 to 1. It is your
    assumption: a log does not show it. One number, or one a brand; a brand left out counts 0."""
    margins: _Shares | None = None
    """Profit as a share of sales, from 0 to 1: one number, or one for every brand. All money in
    the answer is then profit."""
    confidence: Confidence | None = None
    """How sure you want to be of the floor; 0.95 if left out."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search. The time limit is for the whole review."""

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if self.constraints is not None and self.offered is not None:
            raise refusal("Give constraints to choose a range, or offered to judge one; not both.")
        return self


class FloorMargin(AnswerModel):
    """From the expected figure down to the floor, per purchase. The total is the root of the sum
    of the squares of `sample`, `noise` and `drift`, plus `decay` and `substitution`."""

    total: float
    """All of it."""
    sample: float
    """The log is a sample of customers, and a range chosen on it had luck on its side."""
    noise: float
    """The period ahead has chance of its own."""
    drift: float
    """Habits and prices change, as they did within the log."""
    decay: float
    """Products come and go, so a range ages."""
    substitution: float
    """It is not certain where shoppers go."""
    worst_case: float
    """The money in the worst choice of brands found that the log allows. `sample` reaches down to
    it, and further where the size of purchases varies much more than their brand."""
    certified: float | None
    """Proved: no behaviour within the radius earns less. Null if no proof was made."""


class SalesTransfer(AnswerModel):
    """Sales that would go to one other brand."""

    brand: str
    """The brand that takes them over."""
    sales: float
    """How much, over the horizon."""


class ReviewedBrand(AnswerModel):
    """One brand, and what it means to leave it out while the rest of the range stays."""

    brand: str
    """Its name."""
    selected: bool
    """Whether it is in the range."""
    delisting_order: int
    """Its place in the order of delisting; 1 goes first."""
    sales: float
    """Its sales in the log."""
    buyers: int
    """The customers who bought it."""
    exclusive_buyers: int
    """Those of them who bought no other brand."""
    horizon_sales: float
    """Its own sales over the horizon, at the log's pace."""
    lost_sales: float
    """The part of those that delisting it would lose."""
    moved_sales: float
    """The part that would move to the range's other brands."""
    moves_to: list[SalesTransfer]
    """The three that would get most."""
    gained_sales: float
    """What it takes over from the brands left out; 0 if it is left out itself."""


class RangeCurvePoint(AnswerModel):
    """The range that is left at one point in the order of delisting."""

    size: int
    """How many brands it has."""
    expected_sales: float
    """What it would sell over the horizon."""
    share_kept: float
    """That, as a share of the full range's sales."""


class RateOutcome(AnswerModel):
    """The review at one rate of substitution."""

    substitution: float
    """The rate, for every brand."""
    selected: list[str]
    """The range that is best at this rate."""
    same_range: bool
    """Whether it is the reviewed range."""
    expected_sales: float
    """What it would sell over the horizon."""
    floor_sales: float
    """Its floor."""
    share_kept: float
    """Its expected sales, as a share of the full range's."""
    reviewed_range_sales: float
    """What the reviewed range would sell at this rate. If that is close, the rate does not
    matter to the choice."""


class EarlierPromise(AnswerModel):
    """A review of the log up to an earlier date, and what followed."""

    date: str | float
    """The first day of the period promised for: a date, or the file's own number."""
    horizon_days: float
    """The length of that period. On a short log it is less than the review's own."""
    range_size: int
    """How many brands were kept. For an `offered` range, the record is that of as many top
    sellers, or the range's own if that has more misses."""
    expected_per_purchase: float
    """What was expected."""
    floor_per_purchase: float
    """What was promised."""
    actual_per_purchase: float
    """What that range then sold, plus what the assumed substitution would have moved to it."""
    held: bool
    """Whether that was at least the floor."""
    floor_sales: float
    """The floor for the period, at the pace of trips until then."""
    actual_sales: float
    """The sales of the period."""


class TopSellerComparison(AnswerModel):
    """Against a pivot table: as many of the top sellers as the range has brands."""

    selected: list[str]
    """Those top sellers."""
    added: list[str]
    """The range's brands that are not among them."""
    dropped: list[str]
    """Those of them that the range leaves out."""
    expected_sales: float
    """What they would sell over the horizon."""
    gain: float
    """The range's expected sales less theirs. It is negative where a safer floor or a rule costs
    something."""
    meets_constraints: bool
    """Whether the top sellers meet the rules."""


class RangeReviewAnswer(AnswerModel):
    """Money is in the units of the file. A purchase is one shopping trip in the category."""

    selected: list[str]
    """The range."""
    floor_sales: float
    """The floor over the horizon, if trips go on at the log's pace."""
    expected_sales: float
    """What the range would sell over the horizon, going by the log."""
    share_kept: float
    """That, as a share of `full_range_sales`."""
    full_range_sales: float
    """What all brands would sell."""
    floor_per_purchase: float
    """The horizon's money for each trip of today's shoppers is above this, with the stated
    confidence. Trips that would now end empty-handed count."""
    expected_per_purchase: float
    """The same money in the log."""
    promise: str
    """What the floor guarantees, in words."""
    confidence: float
    """How sure the floor is."""
    horizon_days: float
    """The period ahead."""
    horizon_purchases: float
    """The trips in it, at the log's pace."""
    log_days: float
    """The days that the log covers. Its last date lasts as long as the usual gap between dates."""
    margin: FloorMargin
    """Why the floor is below the expected figure."""
    track_record: list[EarlierPromise]
    """The same promise made at earlier dates of this log, oldest first."""
    against_top_sellers: TopSellerComparison
    """How the range differs from the top sellers."""
    sensitivity: list[RateOutcome]
    """The range and its figures by rising rate of substitution."""
    brands: list[ReviewedBrand]
    """Every brand, in the order of delisting."""
    range_curve: list[RangeCurvePoint]
    """What the range keeps at each size, from one brand to all."""
    calibration: CalibrationReport
    """How `margin.sample` was derived."""
    status: SolveStatus
    warnings: Warnings
