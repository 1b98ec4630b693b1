"""The request and answer of `/v1/range-review`."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator, model_validator

from service.schemas.brand_selection import SelectionRules
from service.schemas.common import (
    FIRST_ERROR,
    AnswerModel,
    Labels,
    Name,
    RequestModel,
    SolveStatus,
    Warnings,
    refusal,
)
from service.schemas.data import GoBy, Since, Stores, Until, check_part_of_upload
from service.schemas.money import MoneyStatement
from service.schemas.options import CalibrationReport, Confidence, SolverOptions
from solver_core.notices import in_words
from solver_core.review.forecast.life import Life
from solver_core.review.range.checks import LOWEST_MARGIN


def _from(least: int) -> AfterValidator:
    def check(share: float) -> float:
        if not least <= share <= 1:
            remedy = f"give a share from {least} to 1, such as 0.25 for 25%."
            raise refusal(f"This is {share:g}; {remedy}")
        return share

    return AfterValidator(check)


def _one_or_many(share: Any, *, lists: bool = True) -> WrapValidator:
    """Checks the form that was sent alone, so that an error points at the bad entry."""
    forms: dict[type, Any] = {dict: Annotated[dict[Name, share], FIRST_ERROR]}
    forms |= {list: Annotated[list[share], FIRST_ERROR]} if lists else {}
    one, many = TypeAdapter(share), {kind: TypeAdapter(form) for kind, form in forms.items()}
    return WrapValidator(lambda value, _: many.get(type(value), one).validate_python(value))


_Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Many: TypeAlias = float | dict[str, float] | list[float]
Shares: TypeAlias = Annotated[_Many, _one_or_many(Annotated[_Number, _from(0)])]
Margins: TypeAlias = Annotated[_Many, _one_or_many(Annotated[_Number, _from(LOWEST_MARGIN)])]
KeepShare: TypeAlias = Annotated[
    float, Field(strict=True, gt=0, json_schema_extra={"maximum": 1}), _from(0)
]
KeepShares: TypeAlias = Annotated[
    KeepShare | dict[str, KeepShare], _one_or_many(KeepShare, lists=False)
]
LossShare: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=1)]
HorizonDays: TypeAlias = Annotated[float, Field(strict=True, ge=1, le=36_600)]
Day: TypeAlias = str | float
"""A date, or the file's own number."""


class KeepAtLeast(RequestModel):
    """How many products a cut leaves in each group, within each category. They are its best,
    and go before `keep_share`. The dataset must name the groups, as a table of products does."""

    subcategory: Annotated[int, Field(strict=True, ge=0, le=10**6)] = 1
    """In each subcategory."""
    supplier: Annotated[int, Field(strict=True, ge=0, le=10**6)] = 0
    """Of each supplier."""


class GivenCorrection(RequestModel):
    """As `correction` in an answer."""

    loss_factor: Annotated[float, Field(strict=True, ge=0.01, le=1e9)] = 1.0
    """On the expected loss."""
    ceiling_error: Annotated[float, Field(strict=True, ge=0, le=1e9)] | None = 0.0
    """Null for no ceiling."""
    floor_shift: Annotated[float, Field(strict=True, ge=0, le=1e9)] | None = 0.0
    """Null for no floor."""


class RangeReviewRequest(RequestModel):
    """What to delist, and what can be promised for the period ahead."""

    dataset_id: Name
    """The `id` of a purchase file with dates and prices, uploaded to `/v1/datasets`. `sample` is
    a synthetic coffee log that is always there."""
    category: Name | None = None
    """Just this category of the upload, over the upload's days, as in its row of a store review."""
    stores: Stores = None
    by: GoBy = None
    since: Since = None
    until: Until = None
    constraints: SelectionRules | None = None
    """Choose the range, under these rules. Excludes `offered`."""
    offered: Labels | None = None
    """Judge this range."""
    keep_share: KeepShare | None = None
    """Keep this share of the brands that are still on sale, such as 0.8. Those that are too new to
    judge stay, and those that are gone are set apart. It may go with `constraints`."""
    max_loss_share: LossShare | None = None
    """Or delist as many as possible, with a `loss_ceiling_share` of at most this, such as 0.02."""
    keep_at_least: KeepAtLeast | None = None
    """By default, neither cut empties a subcategory."""
    horizon_days: HorizonDays | None = None
    """The period ahead: by default 91 days, or half the log's length if that is less."""
    substitution: Shares = 0.0
    """The share of a missing brand's shoppers who try another brand, from 0 to 1. It is your
    assumption: a log does not show it. One number, or one a brand; a brand left out counts 0."""
    margins: Margins | None = None
    """Profit as a share of sales, up to 1: one number, or one for every brand. All money in the
    answer is then profit. A brand with a negative margin goes first."""
    life: dict[Name, Life] | None = None
    """For some brands, what you know better than the log: `established` for one that was only out
    of stock, `gone` for one that will not be sold again, `new` for one just launched."""
    correction: GivenCorrection | None = None
    """In place of the one from this log's track record. A store review puts its own here, in a
    category's `range_review`, so that the figures are those of the category's row."""
    confidence: Confidence | None = None
    """How sure you want to be of the floor and the ceiling; 0.95 if left out."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search. The time limit is for the whole review."""

    @property
    def is_profit(self) -> bool:
        """Whether the answer's money is profit."""
        return self.margins is not None

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        check_part_of_upload(self)
        if self.constraints is not None and self.offered is not None:
            raise refusal(
                "Give constraints to choose a range, or offered to judge one; not both.", "offered"
            )
        given = {name for name, value in self if value is not None}
        if len(cuts := {"offered", "keep_share", "max_loss_share"} & given) > 1:
            raise refusal(f"Give only one of {in_words(sorted(cuts))}.", max(cuts))
        return self


class FloorMargin(AnswerModel):
    """The paper's worst case for the money on one trip, since the log's customers are only a
    sample. It is a figure of its own, and no part of the floor."""

    sample: float
    """The distance from `expected_per_purchase` down to `worst_case`."""
    worst_case: float
    """The range's money in the worst choice of brands found that the log allows."""
    certified: float | None
    """Proved: no behaviour within the radius earns less. Null if no proof was made."""


class SalesMargin(AnswerModel):
    """From `expected_sales` down to `floor_sales`. The total is the root of the sum of the squares
    of `noise` and `drift`, plus `decay` and `substitution`."""

    total: float
    """All of it."""
    noise: float
    """Chance, in the log and in the period ahead."""
    drift: float
    """Traffic, habits and prices change, and a fall that the log shows may go on."""
    decay: float
    """Products come and go, so a range may age faster than is forecast."""
    substitution: float
    """It is not certain where shoppers go."""


class RecordCorrection(AnswerModel):
    """How the track record has moved the figures. They already include it."""

    loss_factor: float
    """On the expected loss: 1 unless earlier cuts cost clearly more, or less, than forecast."""
    ceiling_error: float | None
    """A further standard error in the ceiling, on the logit scale. Null if the record bears out no
    ceiling; `loss_ceiling_share` is then 1 for any cut."""
    floor_shift: float | None
    """How much lower the floor is, on the log scale. Null if the record bears out no floor;
    `floor_sales` is then 0."""


class SalesTransfer(AnswerModel):
    """Sales that would go to one other brand."""

    brand: str
    """The brand that takes them over."""
    sales: float
    """How much, over the horizon."""


class ReviewedBrand(AnswerModel):
    """One brand, and what it means to leave it out while the rest of the range stays."""

    brand: str
    """Its label."""
    code: str | None = None
    """If it is a single product, its code, where it has one. A request may use that too."""
    name: str | None = None
    """If it is a single product, its name. A request may use that too."""
    selected: bool
    """Whether it is in the range."""
    delisting_order: int
    """Its place in the order of delisting; 1 goes first."""
    sales: float
    """Its sales in the log."""
    buyers: int
    """The customers who bought it. An order with no customer counts as one; totals give 0."""
    exclusive_buyers: int
    """Those of them who bought no other brand."""
    horizon_sales: float
    """The forecast of its own sales over the horizon."""
    lost_sales: float
    """What the range sells with it, less without it: the part of its own sales that would not
    move, and its `gained_sales`."""
    moved_sales: float
    """The part of its own sales that would move to the range's other brands."""
    moves_to: list[SalesTransfer]
    """Up to three that would get most, of those in its subcategory and those that its buyers
    clearly favour. Empty where nothing says more than market shares do."""
    gained_sales: float
    """What it takes over from the brands left out; 0 if it is left out itself."""
    life: Life = "established"
    """`new` if it was first sold in the last four weeks, or clearly launched in the last half year.
    `gone` if it has stopped selling: it is then in no figure, and for you to check."""
    seasonal: bool = False
    """Whether it is judged by its year and its best quarter, since this is not its season."""
    first_sold: Day | None = None
    """The day of its first purchase in the log: a date, or the file's own number."""
    last_sold: Day | None = None
    """The day of its last."""

    @property
    def title(self) -> str:
        """For people: a product that is listed by its code has its name in front."""
        return self.brand if (self.name or "") in self.brand else f"{self.name} ({self.brand})"


class RangeCurvePoint(AnswerModel):
    """The range that is left at one point in the order of delisting. That order passes through the
    reviewed range and heeds `required` and `excluded`, so it need not be the best of its size."""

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
    loss_ceiling_share: float | None = None
    """The ceiling on what the range that is best at this rate loses."""


class EarlierPromise(AnswerModel):
    """A review of the log up to an earlier date, and what followed."""

    date: str | float
    """The first day of the period promised for: a date, or the file's own number."""
    horizon_days: float
    """The length of that period. On a short log it is less than the review's own."""
    range_size: int
    """How many brands were kept. For an `offered` range, a fresh choice of as many is tried."""
    floor_sales: float
    """The floor for the period, in total."""
    actual_sales: float
    """What that range then sold, plus what the assumed substitution would have moved to it."""
    held_in_total: bool | None = None
    """Whether they were at least `floor_sales`. A floor of 0 never counts as held."""
    expected_sales: float | None = None
    """What was forecast for the period."""
    expected_loss_share: float | None = None
    """What the delisting was expected to cost."""
    loss_ceiling_share: float | None = None
    """The most that it was to cost."""
    actual_loss_share: float | None = None
    """What it would have cost, as a share of what all brands then on sale went on to sell."""
    ceiling_held: bool | None = None
    """Whether that was at most the ceiling."""


class SalesWeek(AnswerModel):
    """Seven days of the log."""

    date: Day
    """The first of them."""
    sales: float
    """What the range sold, plus what the assumed substitution would have moved to it."""
    full_range_sales: float
    """What all brands sold."""
    in_gap: bool
    """Whether some of the days are missing from the log."""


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
    """The range's expected sales less theirs. It is negative where a rule costs something."""
    meets_constraints: bool
    """Whether the top sellers meet the rules."""


class RangeReviewAnswer(AnswerModel):
    """Money is in the units of the file. A purchase is one shopping trip in the category."""

    selected: list[str]
    """The range."""
    floor_sales: float
    """The range sells at least this over the horizon, with the stated confidence."""
    expected_sales: float
    """The forecast of its sales."""
    expected_loss_share: float | None = None
    """What the delisting is expected to cost, as a share of the full range's sales. Like the other
    fields that may be null, it is so only in a job's result from an earlier release."""
    loss_ceiling_share: float | None = None
    """It costs no more than this share, with the stated confidence."""
    share_kept: float
    """`expected_sales` as a share of `full_range_sales`."""
    full_range_sales: float
    """What all brands on sale are forecast to sell."""
    below_cost: float = 0.0
    """What the brands that stay with a negative margin should lose. It is taken off
    `expected_sales` and `floor_sales`. In all other figures such a brand earns nothing."""
    expected_per_purchase: float | None
    """The forecast for each trip of today's shoppers, those that would now end empty-handed
    included. Like all that needs trips, it is null for a log of totals."""
    promise: str
    """What the floor and the ceiling guarantee, in words."""
    confidence: float
    """How sure each of them is."""
    horizon_days: float
    """The period ahead."""
    horizon_purchases: float | None
    """The forecast of the trips in it."""
    log_days: float
    """The days that the log covers. Its last date lasts until the next would have come."""
    margin: FloorMargin | None
    """The paper's worst case under the range, with its proof."""
    sales_margin: SalesMargin | None = None
    """Why `floor_sales` is below `expected_sales`."""
    history: list[SalesWeek] = Field(default_factory=list)
    """The log's last whole weeks, oldest first; three years at most."""
    money: MoneyStatement | None = None
    """From the file's own sum down to the sales used. Null for an upload of an earlier release."""
    unit: Literal["brand", "product"] = "brand"
    """What the report calls the things reviewed."""
    track_record: list[EarlierPromise]
    """The same promise made at earlier dates of this log, oldest first."""
    correction: RecordCorrection | None = None
    """What that record changed."""
    against_top_sellers: TopSellerComparison
    """How the range differs from the top sellers."""
    sensitivity: list[RateOutcome]
    """The range and its figures by rising rate of substitution."""
    brands: list[ReviewedBrand]
    """Every brand, in the order of delisting."""
    range_curve: list[RangeCurvePoint]
    """What the range keeps at each size, from one brand to all that are on sale."""
    calibration: CalibrationReport | None
    """How `margin.sample` was derived."""
    status: SolveStatus
    warnings: Warnings
