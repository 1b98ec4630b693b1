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
    """The chance of a wrong decision that you could accept; it sets `transitions_needed`."""
    solver: TimeOptions = Field(default_factory=TimeOptions)
    """How long to work on the answer."""


class HypothesisTestAnswer(AnswerModel):
    """The decision. Its chances of error assume that one of the two models is true."""

    decision: str
    """The name of the model nearer to the data; the second if they tie."""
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
    It depends on how much data there is, not on which way it leans. It is never given as less
    than 2.2e-308, the smallest number that JSON readers hold in full."""
    error_bound_basis: BoundBasis
    """`trajectories`: histories as long as yours, with the same first brands. Counts do not show
    that, so they are taken as `one_trajectory` if they could be one, and else as
    `separate_transitions`, which holds however they arose but is cautious."""
    transitions_needed: int | None
    """How many transitions in one history, from any first brand, bring the bound down to
    `target_error`. Null if no practical number does."""
    target_error: float
    """The chance of a wrong decision that `transitions_needed` is for."""
    transition_count: float
    """How many pairs of consecutive purchases the data holds."""
    states: list[str | int]
    """The brands, in the order of the first model's rows."""
    warnings: Warnings
