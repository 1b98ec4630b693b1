"""The request and answer of `/v1/segmentation`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator
from pydantic_core import core_schema

from service.schemas.common import (
    FIRST_ERROR,
    AnswerModel,
    Flag,
    Label,
    Labels,
    Name,
    Number,
    RequestModel,
    Warnings,
    Whole,
    either,
)
from service.schemas.data import GoBy, Since, Stores, Trajectory, Until, check_part_of_upload
from service.schemas.options import TimeOptions
from solver_core.arrays import LARGEST_MAGNITUDE

_Attribute = Annotated[
    bool | float | str,
    either(
        "An attribute is a finite number, true or false, or text. Fill in a missing one.",
        core_schema.bool_schema(strict=True),
        core_schema.float_schema(
            strict=True, allow_inf_nan=False, ge=-LARGEST_MAGNITUDE, le=LARGEST_MAGNITUDE
        ),
        core_schema.str_schema(strict=True, min_length=1),
    ),
]
_ONE_TO_A_HUNDRED = Field(min_length=1, max_length=100)
_NamedAttributes = Annotated[dict[Name, _Attribute], _ONE_TO_A_HUNDRED]
_ListedAttributes = Annotated[list[Number], _ONE_TO_A_HUNDRED]
_LISTED_ATTRIBUTES = TypeAdapter(_ListedAttributes)


def _name_listed(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    numbers = _LISTED_ATTRIBUTES.validate_python(value)
    return {f"attribute {place}": number for place, number in enumerate(numbers, start=1)}


class Customer(RequestModel):
    """One customer: who they are, and what they bought."""

    id: Label | None = None
    """Your name or number for the customer. With `dataset_id`, as it stands in the file."""
    attributes: Annotated[
        _NamedAttributes,
        BeforeValidator(_name_listed, json_schema_input_type=_NamedAttributes | _ListedAttributes),
    ]
    """What to group by, such as age, income or region; the same names for every customer. Numbers
    may be in any unit. Text is taken as categories. Each attribute counts equally. A plain list of
    numbers will do; they are then called "attribute 1", "attribute 2", …"""
    trajectory: Trajectory | None = None
    """The brands bought, oldest first, with `null` for a gap. Leave it out with `dataset_id`."""


class SegmentationRequest(RequestModel):
    """Customers to divide into groups with similar attributes."""

    customers: Annotated[list[Customer], Field(min_length=1), FIRST_ERROR]
    """The customers."""
    segment_count: Annotated[Whole, Field(ge=1)]
    """How many groups to make."""
    dataset_id: Name | None = None
    """Take each customer's purchases from this uploaded file, matching by `id`."""
    category: Name | None = None
    """With `dataset_id`: just this category of the upload, as if it had been uploaded alone."""
    stores: Stores = None
    by: GoBy = None
    since: Since = None
    until: Until = None
    states: Annotated[Labels, Field(min_length=1)] | None = None
    """Every brand, in the order that you want; by default those bought, sorted."""
    join_histories: Flag = False
    """Join each segment's histories end to end into one, as Li, Sutter and Kuhn do. That invents
    a switch from each customer to the next and hides differences between customers."""
    seed: Whole = 0
    """Fixes the random starts, so that the same request gives the same groups."""
    solver: TimeOptions = Field(default_factory=TimeOptions)
    """How long to search for the groups."""

    @model_validator(mode="after")
    def _part_of_upload(self) -> Self:
        check_part_of_upload(self)
        return self


class SegmentHistories(AnswerModel):
    """A segment's purchases, in the form of `data`."""

    states: list[str | int]
    """The brands of all segments."""
    trajectories: list[list[str | int | None]]
    """One history for each customer, or a single one with `join_histories`."""


class ReadySegment(AnswerModel):
    """A segment, in the form that a brand selection takes."""

    name: str
    """Its name; the largest segment comes first."""
    weight: float
    """Its share of the purchases."""
    data: SegmentHistories
    """What its customers bought."""


class SegmentProfile(AnswerModel):
    """Who is in a segment, and what they buy."""

    name: str
    """The segment."""
    customers: int
    """How many customers it has."""
    transition_count: int
    """How many pairs of consecutive purchases they gave."""
    means: dict[str, float]
    """The average of each numeric attribute; true counts 1 and false 0."""
    standardised_means: dict[str, float]
    """What sets it apart: the same, in standard deviations from the average of all customers."""
    categories: dict[str, dict[str, float]]
    """For each text attribute, the share of its customers in each category."""
    purchase_shares: list[float] | None
    """Each brand's share of its purchases, in the order of `states`; null if it made none."""


class SegmentationAnswer(AnswerModel):
    """The groups found by k-means++ on standardised attributes."""

    segments: list[ReadySegment]
    """Post these, as they are, as the `segments` of a brand selection, backtest or analysis."""
    profiles: list[SegmentProfile]
    """A description of each segment."""
    assignments: list[str]
    """Each customer's segment, in the order of `customers`."""
    explained_variance: float
    """From 0 to 1: how much of the differences in attributes lies between the segments."""
    states: list[str | int]
    """The brands, in the order that lists in this answer follow."""
    warnings: Warnings
