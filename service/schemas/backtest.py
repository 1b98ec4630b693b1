"""The request and answer of `/v1/backtest`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from service.schemas.brand_selection import Assortment
from service.schemas.common import AnswerModel, Flag, SolveStatus, Warnings, Whole
from service.schemas.options import AmbiguityOptions, Radius, SolverOptions
from solver_core.backtesting.results import DEFAULT_METHODS, DEFAULT_RADII
from solver_core.options import Method

_MOST_RADII = 100
_MOST_WINDOWS = 1_000


class BacktestRequest(Assortment):
    """How a brand selection would have done on purchases that it had not seen.

    The data must be `trajectories` or a dataset: counts cannot be split.
    """

    radii: Annotated[list[Radius], Field(min_length=1, max_length=_MOST_RADII)] = Field(
        default=list(DEFAULT_RADII)
    )
    """The degrees of caution to try."""
    methods: Annotated[list[Method], Field(min_length=1, max_length=4)] = Field(
        default=list(DEFAULT_METHODS)
    )
    """The methods to compare. `recommended_radius` is for the first."""
    split: Literal["time", "customers"] = "time"
    """`time` selects on past purchases and tests on the period that follows. `customers` selects
    on most customers and tests on the others, drawn by `solver.seed`."""
    windows: Annotated[Whole, Field(ge=1, le=_MOST_WINDOWS)] = 10
    """How many test periods, or groups of customers."""
    training_share: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.5
    """Split by time: the share of all purchases that a window learns from. The purchases after
    the first window's training are divided evenly among the test periods."""
    expanding: Flag = False
    """Split by time: learn from all earlier purchases, not only from the latest."""
    target_disappointment: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.1
    """How often you accept earning less than was promised."""
    ambiguity: AmbiguityOptions = Field(default_factory=AmbiguityOptions)
    """Only `smoothing` and `turnover` apply here: `radii` and `methods` replace the rest. On a
    dataset they default to `"auto"` and true, as in a brand selection with no options."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How hard to search. The time limit is for the whole backtest, and worst cases are proved
    only with `certify: true`. With automatic smoothing, `tolerance` defaults to 1e-4."""


class WindowOutcome(AnswerModel):
    """One selection, and how it did."""

    selected: list[str | int]
    """The brands chosen from the training data."""
    promised_revenue: float
    """Their worst-case revenue, as seen from the training data."""
    revenue: float
    """What they earned per test purchase."""
    disappointed: bool
    """Whether that was less than promised."""


class BacktestResult(AnswerModel):
    """One method at one radius."""

    method: Method
    """The method."""
    radius: float
    """The radius; `saa` has one result, at 0."""
    promised_revenue: float
    """The worst-case revenue that was promised, on average over the windows."""
    out_of_sample_revenue: float
    """The revenue earned on the test purchases, on average over the windows."""
    disappointment: float
    """The share of windows that earned less than was promised."""
    windows: list[WindowOutcome]
    """Each window, in order."""


class WindowData(AnswerModel):
    """How much data one window had."""

    training_transitions: int
    """Pairs of consecutive purchases that the selections were made from."""
    test_purchases: int
    """Purchases that they were tested on."""


class BacktestAnswer(AnswerModel):
    """Revenue is per purchase in the category, at `prices`, or else the money paid a trip."""

    recommended_radius: float | None
    """For the first method: the smallest radius tried whose disappointment meets the target. Null
    if none does, with a warning."""
    recommended_ambiguity: dict[str, Any] | None = None
    """That radius with the options under which it was tested. Send it whole as the `ambiguity` of
    a brand selection."""
    recommended_radii: dict[Method, float | None]
    """The same for each method."""
    target_disappointment: float
    """The target."""
    split: Literal["time", "customers"]
    """How training and test data were divided."""
    money_paid: bool = False
    """Whether revenue is the money really paid, and not one unit a purchase at `prices`."""
    results: list[BacktestResult]
    """By method, then by rising radius."""
    windows: list[WindowData]
    """The windows that the results cover."""
    status: SolveStatus
    warnings: Warnings
