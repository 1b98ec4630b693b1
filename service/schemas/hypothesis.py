"""The request and answer of `/v1/hypothesis-test`."""

from typing import Annotated

from pydantic import Field

from service.schemas.common import AnswerModel, RequestModel, Warnings
from service.schemas.data import PurchaseData
from service.schemas.models import SwitchingModel
from service.schemas.options import TimeOptions
from solver_core.hypothesis_testing.likelihood_ratio import BoundBasis


class HypothesisTestRequest(RequestModel):
    """Which of two beliefs about brand switching the data supports."""

    data: PurchaseData
    """What customers bought. It may lack some of the models' brands."""
    models: Annotated[list[SwitchingModel], Field(min_length=2, max_length=2)]
    """The two beliefs."""
    target_error: Annotated[float, Field(strict=True, ge=1e-300, lt=1)] = 0.05
    """The chance of a wrong decision that you could accept. `conclusive` and
    `transitions_needed` go by it."""
    solver: TimeOptions = Field(default_factory=TimeOptions)
    """How long to work on the answer."""


class HypothesisTestAnswer(AnswerModel):
    """The decision, and how sure this data makes it. Read `verdict` first."""

    decision: str
    """The name of the model nearer to the data; the second if they tie exactly."""
    conclusive: bool
    """Whether this data is clearly nearer to that model, at `target_error`. It does not assume
    that either model is true. If false, another sample could well reverse the decision."""
    verdict: str
    """The same in words."""
    divergences: list[float | None]
    """How far the data is from each model, in the request's order: the conditional relative
    entropy, 0 for a perfect fit. Null for a model that forbids something the data holds."""
    log_likelihood_ratio: float | None
    """The weight of evidence for the first model over the second: at 3 the data is 20 times as
    likely under the first, and at −3 under the second. Null if one of them forbids the data."""
    error_exponent: float | None
    """Each further transition multiplies the chance of a wrong decision by about exp(−this). 0 if
    the models cannot be told apart, and null if no long history fits both."""
    error_bound: float
    """Whichever model is true, data of this size leads to the wrong one with at most this chance.
    It depends on how much data there is and on how much its customers differ, not on which way
    it leans: for that, see `conclusive`. It is never given as less than 2.2e-308, the smallest
    number that JSON readers hold in full."""
    error_bound_basis: BoundBasis
    """`trajectories`: histories as long as yours, with the same first brands. Counts do not show
    that, so they are taken as `one_trajectory` if they could be one, and else as
    `separate_transitions`, which holds however they arose but is cautious."""
    design_effect: float | None
    """How many times more the evidence varies than if all customers behaved alike; 1 unless they
    clearly differ. `error_bound` and `transitions_needed` allow for it. Null if the data does not
    tell customers apart."""
    transitions_needed: int | None
    """How many transitions in one history, from any first brand, bring the bound down to
    `target_error`; where customers differ, how many of customers like these. Null if no practical
    number does."""
    target_error: float
    """The chance of a wrong decision that `conclusive` and `transitions_needed` are for."""
    transition_count: float
    """How many pairs of consecutive purchases the data holds."""
    states: list[str | int]
    """The brands, in the order of the first model's rows."""
    warnings: Warnings
