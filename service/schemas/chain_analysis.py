"""The request and answer of `/v1/chain-analysis`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from service.schemas.brand_selection import Segment
from service.schemas.common import (
    FIRST_ERROR,
    AnswerModel,
    Labels,
    RequestModel,
    Warnings,
    from_field,
    require_one_of,
)
from service.schemas.data import PurchaseData
from service.schemas.differences import Differences
from service.schemas.models import SwitchingModel
from service.schemas.options import TimeOptions
from solver_core.diagnostics.verdicts import Outcome


class ChainAnalysisRequest(RequestModel):
    """How customers switch brands, and whether one Markov chain describes them."""

    data: PurchaseData | None = None
    """What customers bought. A dataset's segments are compared with each other. Give this or
    `segments`."""
    segments: Annotated[list[Segment], Field(min_length=1), FIRST_ERROR] | None = None
    """Periods or groups of customers to compare, as in a brand selection. Give two, such as one
    dataset `until` a promotion and `since` it, to learn what changed. The rest of the answer is
    about their data pooled, so weights play no part."""
    brands: Annotated[Labels, Field(min_length=1)] | None = None
    """With `segments`: every brand, in the order that their matrices follow."""
    model: SwitchingModel | None = None
    """A belief about switching, to test against the data."""
    confidence: Annotated[float, Field(strict=True, ge=0.5, le=0.999999)] = 0.95
    """The confidence of each interval. A test rejects if its `p_value` is below 1 minus this."""
    solver: TimeOptions = Field(default_factory=TimeOptions)
    """How long to work on the answer."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        require_one_of(self, "data", "segments")
        return self


class FrequentTransition(AnswerModel):
    """One pair of consecutive purchases."""

    source: str | int = from_field()
    """The brand bought first."""
    to: str | int
    """The brand bought next."""
    count: float
    """How often that happened."""
    probability: float
    """Its share of the purchases that followed the first brand."""


class ShareRange(AnswerModel):
    """Where one brand's true long-run share lies."""

    state: str | int
    """The brand."""
    share: float
    """Its estimated share."""
    observed_share: float | None = None
    """Its plain share of the purchases seen."""
    lower: float
    """The lowest share that the data leaves likely."""
    upper: float
    """The highest."""
    design_effect: float | None
    """How many times more this share varies than if all customers behaved alike. The interval
    allows for it. Null if the data does not tell customers apart."""


class BrandGroup(AnswerModel):
    """A communicating class: brands between which customers were seen to move both ways."""

    states: list[str | int]
    """Its brands, up to 200."""
    size: int
    """How many brands it has."""
    closed: bool
    """True if nobody was seen to leave the group."""
    period: int | None
    """Returning to a brand takes a multiple of this many purchases; null if nobody returned."""
    transition_count: float
    """How many transitions start in it."""


class AssumptionTest(AnswerModel):
    """The test of one assumption."""

    verdict: str
    """What was found, and what to do about it."""
    outcome: Outcome
    """`rejected` if the data speaks against the assumption; `not_tested` if it cannot say."""
    p_value: float | None
    """The chance of so large a departure if the assumption were true."""
    statistic: float | None
    """Pearson's statistic, after pooling rare brands. For two segments of many customers, the sum
    of the squares of their differences, each in its standard errors."""
    degrees_of_freedom: int | None
    """About what the statistic would be if the assumption were true and customers alike."""
    effect_size: float | None
    """How large the departure is, however much data there is (Cohen's w): below 0.1 is slight."""
    allows_for_customers: bool
    """Whether `p_value` allows for differences between customers."""


class AssumptionTests(AnswerModel):
    """Each test is named for the assumption that it tries to reject."""

    independence: AssumptionTest
    """A purchase does not depend on the one before. Rejecting this is what calls for a chain."""
    first_order: AssumptionTest
    """Only the last purchase matters, not the one before it."""
    stable_over_time: AssumptionTest
    """Switching is the same early and late."""
    alike_across_segments: AssumptionTest
    """All segments buy and switch in the same way."""
    fit_to_model: AssumptionTest
    """Customers follow the request's `model`."""


class ChainAnalysisAnswer(AnswerModel):
    """The estimated chain, its long-run behaviour, and tests of the assumptions behind it."""

    differences: Differences | None = None
    """What changed from the first segment to the second, if there are just two."""
    states: list[str | int]
    """The brands, in the order that matrices and lists in this answer follow."""
    transition_count: float
    """How many pairs of consecutive purchases the data holds."""
    counts: list[list[float]] | None
    """How often the row's brand was followed by the column's. A basket of several brands counts
    for each by its share of the units. Past 200 states it is null unless you sent `counts`; see
    `frequent_transitions`."""
    transition_matrix: list[list[float]] | None
    """The counts as shares of their row. A brand with no observed next purchase has zeros."""
    frequent_transitions: list[FrequentTransition] | None
    """In place of large matrices: the 1,000 most frequent pairs."""
    stationary_distribution: list[float]
    """Each brand's long-run share of purchases, if customers go on as observed."""
    observed_distribution: list[float] | None = None
    """Each brand's plain share of the purchases seen. Where it is far from the long-run share,
    habits are shifting, or most customers buy too seldom for their switches to tell."""
    stationary_intervals: list[ShareRange]
    """An interval for each share; in a large chain, for the leading brands alone."""
    confidence: float
    """The confidence of each interval."""
    irreducible: bool
    """True if customers were seen to get from every brand to every other, in one step or more."""
    class_count: int
    """How many groups the brands fall into."""
    classes: list[BrandGroup]
    """The groups with the most data, up to 50."""
    period: int | None
    """1, unless purchases go round in a fixed cycle of this length. Null if there are several
    closed groups. Here, as in the shares and the mixing time, a brand with no observed next
    purchase is followed by the overall shares; `classes` has the periods of the bare data."""
    mixing_time: int | None
    """After this many purchases it hardly matters which brand a customer began with: the shares
    are within 0.25 of the long-run ones, in total variation. Null if that never happens."""
    mixing_time_exact: bool
    """False if `mixing_time` is only a lower bound, as it is past 500 states."""
    tests: AssumptionTests
    """Whether one first-order chain describes the data."""
    warnings: Warnings
