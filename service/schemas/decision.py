"""The request and answer of `/v1/decision`."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from service.schemas.common import (
    FIRST_ERROR,
    AnswerModel,
    GivenName,
    Name,
    Number,
    RequestModel,
    SolveStatus,
    Vector,
    Warnings,
    refusal,
    require_one_of,
)
from service.schemas.data import PurchaseData
from service.schemas.options import AmbiguityOptions, CalibrationReport, SolverOptions

_MOST_VARIABLES = 200
_MOST_CONSTRAINTS = 10_000


class Candidate(RequestModel):
    """One thing that you could do."""

    name: GivenName
    """What to call it in the answer."""
    loss: Vector
    """What it costs you in each state. Write a gain as a negative loss."""


class Variable(RequestModel):
    """A quantity that you choose, such as an order size."""

    name: GivenName
    """What to call it in the formulas and in the answer."""
    lower: Number | None = None
    """Its least value; no limit if left out."""
    upper: Number | None = None
    """Its greatest value; no limit if left out."""
    start: Number | None = None
    """Where the search begins, which matters only to a direct search. Give it for every variable
    or for none."""


class LinearPiece(RequestModel):
    """A straight line: the intercept, plus each variable times its slope."""

    slopes: Vector = Field(default={})
    """The loss for one more unit of each variable. In an object, a variable left out counts 0."""
    intercept: Number = 0.0
    """The loss when every variable is 0."""


class LossFormula(LinearPiece):
    """The loss in one state: a straight line, plus one of the `pieces`, plus a quadratic term."""

    pieces: Annotated[list[LinearPiece], FIRST_ERROR] = Field(default=[])
    """Straight lines, of which the highest counts: the cost of too much stock and the cost of too
    little, for example."""
    take: Literal["max", "min"] = "max"
    """`min` counts the lowest piece instead, as with a volume discount. That is not convex."""
    quadratic: Annotated[list[Annotated[list[Number], FIRST_ERROR]], FIRST_ERROR] | None = None
    """A matrix Q, in the order of `variables`, that adds x'Qx: [[3]] adds 3x². It is convex if Q
    is positive semidefinite."""


_FORMULA_FORMS: dict[type, TypeAdapter[Any]] = {
    list: TypeAdapter(Annotated[list[LossFormula], FIRST_ERROR]),
    dict: TypeAdapter(dict[Name, LossFormula]),
}


def _check_formulas(value: Any, _handler: Callable[[Any], Any]) -> Any:
    if type(value) not in _FORMULA_FORMS:
        raise refusal('Give a formula for each state, as data: {"low": {"slopes": {"order": 2}}}.')
    return _FORMULA_FORMS[type(value)].validate_python(value)


_Formulas = Annotated[dict[str, LossFormula] | list[LossFormula], WrapValidator(_check_formulas)]


class VariableRule(RequestModel):
    """A weighted sum of the variables may be `limit` at most. Two opposite rules fix a sum."""

    coefficients: Vector
    """A number for each variable. In an object, a variable left out counts 0."""
    limit: Number
    """The largest sum allowed."""


class DecisionRequest(RequestModel):
    """What to do, so that the long-run average loss is least if things go badly."""

    data: PurchaseData
    """The states observed, one after another: brands bought, or levels of demand."""
    candidates: Annotated[list[Candidate], Field(min_length=1), FIRST_ERROR] | None = None
    """The options to choose from. Give this, or `variables` and `loss`."""
    variables: Annotated[list[Variable], Field(min_length=1, max_length=_MOST_VARIABLES)] | None = (
        None
    )
    """The quantities to choose."""
    loss: _Formulas | None = None
    """With `variables`: the loss in each state, by label or in the order of the states."""
    constraints: Annotated[list[VariableRule], Field(max_length=_MOST_CONSTRAINTS), FIRST_ERROR] = (
        Field(default=[])
    )
    """With `variables`: linear rules that they must meet."""
    search: Literal["auto", "cutting_planes", "direct_search"] = "auto"
    """`cutting_planes` finds the best decision and proves it, for candidates or a convex loss.
    `direct_search`, the method of Li, Sutter and Kuhn, takes any formula and finds a decision that
    no small change improves. `auto` takes cutting planes wherever they apply."""
    ambiguity: AmbiguityOptions = Field(default_factory=AmbiguityOptions)
    """How cautious to be."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        require_one_of(self, "candidates", "variables")
        if self.variables is not None and self.loss is None:
            raise refusal("variables need a loss: a formula for each state.")
        if self.candidates is not None and (
            self.loss is not None or self.constraints or self.search == "direct_search"
        ):
            raise refusal(
                "loss, constraints and a direct search go with variables. With candidates, each "
                "has its own loss and all are compared; leave those fields out."
            )
        return self


class DecisionAnswer(AnswerModel):
    """The decision. Losses are long-run averages per period, in the units of the request."""

    decision: str | dict[str, float]
    """The best candidate's name, or the value of each variable."""
    worst_case: float
    """Its loss in the worst behaviour found that the data does not rule out."""
    nominal: float
    """Its loss if things go on as estimated: the data, plus any `calibration.assumptions`."""
    certified_bound: float | None
    """Proved: no behaviour within the radius makes it cost more. Null if no proof was made."""
    loss_floor: float | None
    """No decision has a lower worst case than this. Null after a direct search, or if a variable
    lacks a bound."""
    promise: str
    """What `worst_case` guarantees, in one sentence."""
    radius: float | None
    """How far from the data the search went; 0 for `saa`, whatever radius was given."""
    calibration: CalibrationReport
    """Where the radius came from, and what was assumed."""
    states: list[str | int]
    """The states, in the order that the lists in this answer follow."""
    loss: list[float]
    """What the decision costs in each state."""
    nominal_distribution: list[float]
    """Each state's long-run share under that estimate, so after any smoothing."""
    worst_case_distribution: list[float]
    """The same shares in the worst case."""
    search: Literal["cutting_planes", "direct_search"]
    """The search that was used."""
    iterations: int
    """How many rounds it took."""
    status: SolveStatus
    warnings: Warnings
