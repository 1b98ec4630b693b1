"""The request and answer of `/v1/brand-selection`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from service.schemas.common import (
    FIRST_ERROR,
    AnswerModel,
    GivenName,
    Labels,
    Name,
    NonNegative,
    Number,
    RequestModel,
    SolveStatus,
    Vector,
    Warnings,
    Whole,
    list_of_lists,
    require_one_of,
)
from service.schemas.data import GoBy, PurchaseData, Since, Stores, Until, check_part_of_upload
from service.schemas.options import AmbiguityOptions, CalibrationReport, SolverOptions

_ONE_LIST_A_GROUP = list_of_lists(
    'at_most_one_of is a list of lists, one for each group. Write a single group as [["A", "B"]].'
)


class Segment(RequestModel):
    """A group of customers who switch brands in much the same way."""

    name: GivenName | None = None
    """What to call it in the answer; "segment 1", "segment 2", … if left out."""
    weight: NonNegative | None = None
    """How much it counts. Give a weight for every segment or for none; weights are scaled to add
    up to one. By default it is the segment's share of the purchases, or of the transitions where
    only counts are given."""
    data: PurchaseData
    """What its customers bought."""


class BudgetRule(RequestModel):
    """A limit on what the selection may cost, in money, shelf space or anything else."""

    costs: Vector
    """What it costs to offer each brand."""
    limit: Number
    """The most that the offered brands may cost together."""


class LinearRule(RequestModel):
    """Any other rule: the coefficients of the offered brands add up to `limit` at most."""

    coefficients: Vector
    """A number for each brand. In an object, a brand left out counts 0."""
    limit: Number
    """The largest sum allowed."""


class SelectionRules(RequestModel):
    """What a selection must meet. With no rule it is best to offer every brand."""

    max_brands: Whole | None = None
    """Offer at most this many brands."""
    min_brands: Whole | None = None
    """Offer at least this many brands."""
    budget: BudgetRule | None = None
    """Keep the cost of the offered brands within a limit."""
    required: Labels = Field(default=[])
    """Brands that must be offered."""
    excluded: Labels = Field(default=[])
    """Brands that must not be offered."""
    at_most_one_of: Annotated[list[Labels], FIRST_ERROR, _ONE_LIST_A_GROUP] = Field(default=[])
    """Lists of brands, such as rival suppliers, of which only one may be offered."""
    linear: Annotated[list[LinearRule], FIRST_ERROR] = Field(default=[])
    """Further rules, each a weighted sum with a limit."""


class Assortment(RequestModel):
    """The brands, their prices, the customers and the rules: what a selection is made from."""

    brands: Annotated[Labels, Field(min_length=1)] | None = None
    """Every brand that customers can buy, in the order that matrices and lists follow. It may be
    left out when the data has labels."""
    prices: Vector | None = None
    """What one purchase of each brand earns: its price, or its margin. Leave it out with a
    dataset that has prices or amounts: revenue is then the money really paid on each trip."""
    segments: Annotated[list[Segment], Field(min_length=1), FIRST_ERROR] | None = None
    """The groups of customers and what they bought. Give this or `dataset_id`."""
    dataset_id: Name | None = None
    """The `id` of a purchase file uploaded to `/v1/datasets`. Its segments are used, each weighted
    by its share of the purchases."""
    category: Name | None = None
    """With `dataset_id`: just this category of the upload, as if it had been uploaded alone."""
    stores: Stores = None
    by: GoBy = None
    since: Since = None
    until: Until = None
    constraints: SelectionRules = Field(default_factory=SelectionRules)
    """What a selection must meet."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one_of(self, "segments", "dataset_id")
        check_part_of_upload(self)
        return self


class BrandSelectionRequest(Assortment):
    """Which brands to offer, so that revenue is highest if things go badly."""

    ambiguity: AmbiguityOptions = Field(default_factory=AmbiguityOptions)
    """How cautious to be."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search."""


class SegmentOutcome(AnswerModel):
    """How the selection fares with one segment, per purchase by its customers."""

    name: str
    """The segment."""
    weight: float
    """How much it counts; the weights add up to one."""
    worst_case_weight: float | None = None
    """Its weight in the selection's worst case. It differs where the weights are the sample's own
    shares, whose error the guarantee covers too."""
    transition_count: float
    """How many pairs of consecutive purchases its figures rest on."""
    worst_case_revenue: float
    """Revenue in the worst behaviour that its data does not rule out."""
    nominal_revenue: float
    """Revenue if it goes on as estimated."""
    certified_revenue: float | None
    """Proved: no behaviour within the radius earns less. Null if no proof was made."""
    radius: float | None
    """How far from its data the search went; 0 for `saa`, whatever radius was given."""
    nominal_distribution: list[float]
    """Each brand's share of its purchases as estimated, in the order of `brands`."""
    worst_case_distribution: list[float]
    """The same shares in the worst case."""
    calibration: CalibrationReport
    """Where the radius came from, and what is promised."""


class NonRobustSelection(AnswerModel):
    """What you would offer if you took the estimate as true, and what that would risk."""

    selected: list[str | int]
    """The brands with the highest nominal revenue under the same rules."""
    nominal_revenue: float
    """What they earn if customers go on as estimated."""
    worst_case_revenue: float
    """What they earn in their own worst case."""


class BrandSelectionAnswer(AnswerModel):
    """The brands to offer. Revenue is the average per purchase in the category, at the request's
    `prices`, or else the money paid a trip. A brand that is not offered earns nothing.
    """

    selected: list[str | int]
    """The brands to offer."""
    worst_case_revenue: float
    """Their revenue in the worst behaviour found that the data does not rule out."""
    nominal_revenue: float
    """Their revenue if customers go on as estimated: with `turnover` the observed average, and
    without it the long-run one."""
    observed_revenue: float | None = None
    """What they earned on the purchases in the data, with the segments' weights."""
    certified_revenue: float | None
    """Proved: no behaviour within the radius earns them less. Null if no proof was made."""
    revenue_ceiling: float
    """No selection that meets the rules has a higher worst-case revenue than this."""
    gap: float
    """The distance from `worst_case_revenue` up to the ceiling, as a share of the ceiling."""
    promise: str
    """What `worst_case_revenue` guarantees, in one sentence."""
    brands: list[str | int]
    """All brands, in the order that the lists in this answer follow."""
    prices: list[float]
    """The prices given, or else the money paid for each brand over its purchases. A trip makes one
    purchase, which is shared among the brands of its basket by their units."""
    money_paid: bool = False
    """Whether revenue is the money really paid, and not one unit a purchase at `prices`."""
    segments: list[SegmentOutcome]
    """The results for each segment."""
    non_robust: NonRobustSelection
    """The choice that ignores uncertainty, for comparison."""
    iterations: int
    """How many rounds the search took."""
    status: SolveStatus
    warnings: Warnings
