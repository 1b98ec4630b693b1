"""A chain that the caller states, to be tested against the data."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from service.schemas.common import GivenName, Labels, Matrix, RequestModel, require_one_of


class SwitchingModel(RequestModel):
    """A belief about how customers switch brands, in exactly one of two forms."""

    name: GivenName | None = None
    """What to call it in the answer; "model 1" or "model 2" if left out."""
    transition_matrix: Matrix | None = None
    """The chance that a purchase of the row's brand is followed by one of the column's brand.
    Each row sums to 1; rounding of up to 0.01 is mended."""
    doublet_distribution: Matrix | None = None
    """The share of all pairs of consecutive purchases that go from the row's brand to the
    column's. The whole table sums to 1."""
    states: Annotated[Labels, Field(min_length=1)] | None = None
    """The brand of each row and column, if they are not the data's `states` in the same order."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        require_one_of(self, "transition_matrix", "doublet_distribution")
        return self
