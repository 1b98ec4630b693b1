"""The request and answer of `/v1/store-review`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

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
from service.schemas.options import Confidence, SolverOptions
from service.schemas.range_review import (
    Day,
    HorizonDays,
    KeepAtLeast,
    KeepShares,
    LossShare,
    Margins,
    RecordCorrection,
    ReviewedBrand,
    SalesWeek,
    Shares,
)
from solver_core.review.forecast.life import Life


class StoreReviewRequest(RequestModel):
    """How much to cut in a whole store. A "brand" here is a product, by its label, code or name;
    or, where the upload went by `brand_column`, what that holds."""

    dataset_id: Name
    """The `id` of a purchase file with dates, prices and categories, uploaded to `/v1/datasets`.
    `sample-store` is a small synthetic store that is always there."""
    keep_share: KeepShares | None = None
    """Keep this share of each category's brands that are still on sale, such as 0.8; or a share by
    category, where one that is left out is not cut. Those too new to judge stay."""
    max_loss_share: LossShare | None = None
    """Or delist the cheapest brands from anywhere in the store, as many as leave its
    `loss_ceiling_share` at most this, such as 0.01. No category is emptied, and no store of a chain
    that is large enough to judge is expected to lose more than twice this."""
    keep_at_least: KeepAtLeast | None = None
    """By default, no subcategory is emptied."""
    objective: Literal["sales", "profit"] | None = None
    """What the cut should keep, and all money in the answer is. `profit` comes from the dataset's
    costs, or from `margins`, with which it is the default. A product with neither stays."""
    required: Labels = Field(default_factory=list)
    """Brands that stay whatever happens. Here and below, one outside the review is passed over."""
    excluded: Labels = Field(default_factory=list)
    """Brands that go whatever happens."""
    categories: Annotated[list[Name], Field(min_length=1), FIRST_ERROR] | None = None
    """Review only these categories. All figures are then theirs."""
    stores: Stores = None
    by: GoBy = None
    since: Since = None
    until: Until = None
    horizon_days: HorizonDays | None = None
    """The period ahead: by default 91 days, or half the log's length if that is less."""
    substitution: Shares = 0.0
    """The share of a missing brand's shoppers who try another of its category, from 0 to 1. It is
    your assumption. One number, or one a brand; a brand left out counts 0."""
    margins: Margins | None = None
    """Profit as a share of sales, up to 1: one number, or an object by category, by brand or by
    both. A brand with a negative margin goes first."""
    life: dict[Name, Life] | None = None
    """For some brands, what you know better than the log: `new`, `established` or `gone`."""
    confidence: Confidence | None = None
    """How sure you want to be of each floor and ceiling; 0.95 if left out."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """The time limit is for the whole store. Categories that it leaves no time for keep all their
    brands, and say so."""

    @property
    def is_profit(self) -> bool:
        """Whether the answer's money is profit."""
        return self.objective == "profit" if self.objective else self.margins is not None

    @model_validator(mode="after")
    def _one_cut(self) -> Self:
        check_part_of_upload(self)
        if self.keep_share is not None and self.max_loss_share is not None:
            raise refusal("Give only one of keep_share and max_loss_share.", "max_loss_share")
        return self


class _Figures(AnswerModel):
    expected_sales: float
    """The forecast of what the range sells over the horizon."""
    floor_sales: float
    """It sells at least this, with the stated confidence."""
    full_range_sales: float
    """The forecast if nothing were delisted."""
    expected_loss_share: float
    """What the delisting is expected to cost, as a share of that."""
    loss_ceiling_share: float
    """It costs no more than this, with the stated confidence."""
    below_cost: float = 0.0
    """What the brands that stay with a negative margin should lose. It is taken off
    `expected_sales` and `floor_sales`. In all other figures such a brand earns nothing."""


class ListedProduct(ReviewedBrand):
    """A row of the list. The `lost_sales` of those to delist add up to the expected loss."""

    supplier: str | None = None
    """If the dataset names it."""
    subcategory: str | None = None
    """Likewise."""
    year_sales: float | None = None
    """Its sales in the log's last 365 days; never profit. Null in an earlier release's result."""
    stores: list[str] = Field(default_factory=list)
    """Those that sold it in these days."""
    reason: str | None = None
    """Why it is here, in a few words."""


class StoreLoss(AnswerModel):
    """What the cut is expected to cost one store of a chain."""

    name: str
    """The store."""
    full_range_sales: float
    """Its part of the forecast if nothing were delisted, by where each product has lately sold."""
    expected_loss: float
    """Its part of the expected loss."""
    expected_loss_share: float
    """That, as a share of its `full_range_sales`."""
    judged: bool
    """Whether it sells enough for that share to be more than luck. Only then is it capped."""


class _Named(AnswerModel):
    name: str
    """The category."""
    selected: list[str]
    """The brands that stay."""
    delisted: list[str]
    """The brands to delist, in the order of delisting."""
    gone: list[str]
    """The brands that have stopped selling, for you to check. They are in no figure."""


class StoreCategory(_Figures, _Named):
    """One category's part. Its floor and ceiling hold for it alone."""

    gain_over_top_sellers: float
    """Its expected sales less those of as many of the log's top sellers."""
    new: list[str]
    """The brands that came in lately."""
    left_out: list[ListedProduct]
    """A row for each brand of `delisted` and `gone`. A product that nobody ever paid for, such as a
    stock note, is in no list."""
    unjudged: str | None
    """Why it keeps all its brands, if it could not be judged. If its figures are 0, it counts in
    none of the store's."""
    borrowed: list[Literal["weights", "calendar"]]
    """`calendar` if the store's first or last day is not its own. Only an earlier release's result
    has `weights`."""
    range_review: dict[str, Any] | None
    """What to post to `/v1/range-review` for its own review: the same figures and the same list,
    with every brand and the worst case. Null if it was not judged."""
    status: SolveStatus
    warnings: Warnings


class EarlierStorePromise(AnswerModel):
    """A review of the store up to an earlier date, and what followed."""

    date: Day
    """The first day of the period promised for."""
    horizon_days: float
    """The length of that period. On a short log it is less than the review's own."""
    range_size: int
    """How many brands were kept."""
    expected_sales: float
    """The forecast."""
    floor_sales: float
    """The floor."""
    actual_sales: float
    """What that range then sold, plus what the assumed substitution would have moved to it."""
    held_in_total: bool
    """Whether that was at least the floor. A floor of 0 is no success."""
    expected_loss_share: float
    """The expected cost."""
    loss_ceiling_share: float
    """The ceiling on it."""
    actual_loss_share: float
    """What the delisted brands went on to sell, as a share of all that were on sale."""
    ceiling_held: bool
    """Whether that was at most the ceiling."""


class StoreReviewAnswer(_Figures):
    """The floor and the ceiling hold for the store as a whole, and are not sums of the categories'
    own: their errors partly cancel, and traffic is common to all."""

    selected_count: int
    """How many brands stay."""
    delisted_count: int
    """How many to delist."""
    idle_count: int | None = None
    """How many of those have not sold for a quarter. Null in an earlier release's result."""
    gone_count: int
    """How many more have stopped selling, and are no part of the cut."""
    is_profit: bool
    """Whether all money but `money` and `year_sales` is profit."""
    promise: str
    """What the floor and the ceiling guarantee, in words."""
    confidence: float
    """How sure each of them is."""
    horizon_days: float
    """The period ahead."""
    log_days: float
    """The days that the log covers."""
    categories: list[StoreCategory]
    """In the dataset's order."""
    stores: list[StoreLoss] = Field(default_factory=list)
    """Each store's loss, if the review is of several."""
    track_record: list[EarlierStorePromise]
    """The same promises made at earlier dates of this log, oldest first."""
    correction: RecordCorrection | None = None
    """How that record moved the store's bounds, and under `max_loss_share` its expected loss."""
    history: list[SalesWeek]
    """The store's sales, week by week."""
    money: MoneyStatement | None
    """From the file's own sum down to the sales used; null for a dataset that keeps none."""
    status: SolveStatus
    warnings: Warnings
