"""The request and answer of `/v1/worst-case-expectation`."""

from typing import Self

from pydantic import Field, model_validator

from service.schemas.common import (
    AnswerModel,
    Flag,
    RequestModel,
    SolveStatus,
    Vector,
    Warnings,
    require_one_of,
)
from service.schemas.data import PurchaseData
from service.schemas.options import AmbiguityOptions, CalibrationReport, SolverOptions
from service.schemas.transitions import ProbableTransitions


class WorstCaseRequest(RequestModel):
    """How bad the long-run average of a loss or a reward could be."""

    data: PurchaseData
    """What customers bought."""
    loss: Vector | None = None
    """What one purchase of each brand costs you; the worst case is the highest average. An object
    by label, or a list in the order of the states. Give this or `reward`."""
    reward: Vector | None = None
    """What one purchase of each brand earns you; the worst case is the lowest average. For a
    brand's market share, give it 1 and the others 0."""
    ambiguity: AmbiguityOptions = Field(default_factory=AmbiguityOptions)
    """How cautious to be."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search."""
    include_matrix: Flag = False
    """Also return the brand switching that produces the worst case."""

    @model_validator(mode="after")
    def _one_objective(self) -> Self:
        require_one_of(self, "loss", "reward")
        return self


class WorstCaseAnswer(AnswerModel):
    """Long-run averages per purchase, in the units of the request's loss or reward."""

    worst_case: float
    """The average in the worst behaviour found that the data does not rule out."""
    nominal: float
    """The average if customers go on as estimated: in the long run, or with `turnover` as seen."""
    certified_bound: float | None
    """Proved: no behaviour within the radius is worse than this. Null if no proof was made."""
    promise: str
    """What `worst_case` guarantees, in one sentence."""
    radius: float | None
    """How far from the data the search went; 0 for `saa`, whatever radius was given."""
    calibration: CalibrationReport
    """Where the radius came from, and what was assumed."""
    states: list[str | int]
    """The brands, in the order that the lists in this answer follow."""
    transition_count: float
    """How many pairs of consecutive purchases the answer rests on."""
    nominal_distribution: list[float]
    """Each brand's share of purchases under that estimate."""
    worst_case_distribution: list[float]
    """The same shares in the worst case."""
    worst_case_matrix: list[list[float]] | None
    """With `include_matrix`: the worst-case chance that the row's brand is followed by the
    column's. Past 200 states it is null unless you sent `counts`; see `worst_case_transitions`."""
    worst_case_transitions: ProbableTransitions | None
    """In place of a large `worst_case_matrix`: its entries that are not 0."""
    iterations: int
    """How many steps the search took."""
    gap: float
    """The most that one further step promised when the search stopped, in the same units."""
    status: SolveStatus
    warnings: Warnings
