"""`data`: what customers bought, in any of its four forms."""

from datetime import date
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator
from pydantic_core import core_schema

from service.schemas.common import (
    FIRST_ERROR,
    Label,
    LabelOrBlank,
    Labels,
    Matrix,
    Name,
    RequestModel,
    either,
    list_of_lists,
    refusal,
    require_one_of,
)
from service.schemas.transitions import TransitionList

MOST_STATES_IN_A_MATRIX = 200
"""Past this many states an answer does not spell out a matrix."""

Trajectory = Annotated[list[LabelOrBlank | None], FIRST_ERROR]

_ONE_LIST_A_CUSTOMER = list_of_lists(
    "trajectories is a list of lists, one for each customer. "
    'Write a single customer as [["A", "B", "A"]].'
)


_PeriodEnd = Annotated[
    float | date,
    either(
        "Write a date as 2024-03-31, or a number if the log's times are numbers.",
        core_schema.float_schema(strict=True, allow_inf_nan=False),
        core_schema.chain_schema(
            [core_schema.str_schema(pattern=r"^\d{4}-\d\d-\d\d$"), core_schema.date_schema()]
        ),
        core_schema.date_schema(strict=True),
    ),
]
Since = Annotated[
    _PeriodEnd | None,
    Field(description="With `dataset_id`: only the purchases of this date and later."),
]
Until = Annotated[
    _PeriodEnd | None,
    Field(description="With `dataset_id`: only the purchases of this date and earlier."),
]


By: TypeAlias = Literal["product", "brand", "supplier"]
GoBy = Annotated[
    By | None,
    Field(
        description="With `dataset_id`: what is chosen between. By default a store review goes by "
        "product, and any other route by brand if the dataset names brands."
    ),
]
Stores = Annotated[
    Annotated[Labels, Field(min_length=1)] | None,
    Field(description="With `dataset_id`: only these stores, as if they had been uploaded alone."),
]


def check_part_of_upload(request: Any) -> None:
    """For the validator of any request that has `dataset_id`, `since` and `until`."""
    for name in ("category", "stores", "by", "since", "until"):
        if getattr(request, name, None) is not None and request.dataset_id is None:
            raise refusal(f"{name} picks lines of an uploaded file, so it needs dataset_id.", name)
    since, until = request.since, request.until
    if since is not None and type(since) is type(until) and since > until:
        raise refusal(f"since, {since}, is later than until, {until}; swap them.", "since")


class PurchaseData(RequestModel):
    """What customers bought. Give exactly one of `counts`, `transitions`, `trajectories` and
    `dataset_id`. The last two tell customers apart, which makes the guarantees more dependable.
    """

    counts: Matrix | None = None
    """How often a purchase of the row's brand was followed by one of the column's brand. A square
    matrix of counts, not of probabilities; fractions are allowed."""
    transitions: TransitionList | None = None
    """The same counts as a list, which suits many brands. Repeated pairs add up."""
    trajectories: Annotated[list[Trajectory], FIRST_ERROR, _ONE_LIST_A_CUSTOMER] | None = None
    """One list for each customer: the brands bought, oldest first. `null` marks a gap in the
    record; the purchases on either side of it do not count as consecutive."""
    dataset_id: Name | None = None
    """The `id` of a purchase file uploaded to `/v1/datasets`."""
    category: Name | None = None
    """With `dataset_id`: just this category of the upload, as if it had been uploaded alone."""
    stores: Stores = None
    by: GoBy = None
    since: Since = None
    until: Until = None
    segment: Label | None = None
    """With `dataset_id`: use only the customers of this segment."""
    states: Annotated[Labels, Field(min_length=1)] | None = None
    """The brands (or other states), in the order that matrices and lists follow. It may include
    brands that nobody bought. Without it, the rows of `counts` are called 0, 1, 2, … and other
    labels are sorted, numbers by size."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        require_one_of(self, "counts", "transitions", "trajectories", "dataset_id")
        if self.segment is not None and self.dataset_id is None:
            raise refusal("segment picks customers of an uploaded file, so it needs dataset_id.")
        check_part_of_upload(self)
        return self
