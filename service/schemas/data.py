"""`data`: what customers bought, in any of its four forms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from service.schemas.common import (
    FIRST_ERROR,
    Label,
    LabelOrBlank,
    Labels,
    Matrix,
    Name,
    RequestModel,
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


def refuse_lone_category(category: str | None, dataset_id: str | None) -> None:
    """For the validator of any request that has both fields."""
    if category is not None and dataset_id is None:
        raise refusal("category picks lines of an uploaded file, so it needs dataset_id.")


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
        refuse_lone_category(self.category, self.dataset_id)
        return self
