"""`ambiguity` and `solver` in a request, and the `calibration` that an answer reports."""

from typing import Annotated, Literal

from pydantic import Field
from pydantic_core import core_schema

from service.schemas.common import AnswerModel, Flag, RequestModel, Whole, either
from solver_core.options import Guarantee, Method, Oracle

Radius = Annotated[float, Field(strict=True, ge=0, le=1e100)]
Confidence = Annotated[float, Field(strict=True, ge=0.5, lt=1)]
_AUTO = core_schema.literal_schema(["auto"])
_Smoothing = Annotated[
    float | Literal["auto"],
    either(
        'smoothing is "auto", or a number from 0 up.',
        _AUTO,
        core_schema.float_schema(strict=True, ge=0, le=1e100, allow_inf_nan=False),
    ),
]
_Certify = Annotated[
    bool | Literal["auto"],
    either('certify is "auto", true or false.', _AUTO, core_schema.bool_schema(strict=True)),
]


class AmbiguityOptions(RequestModel):
    """How cautious to be. Left out, the answer holds with 95% confidence."""

    method: Method = "markov"
    """`markov` allows for loyalty: each purchase depends on the one before. The others are for
    comparison: `iid` treats purchases as independent, `wasserstein` lets each brand's switching
    move to neighbours in the order of the states, and `saa` takes the observed shares as they
    are."""
    radius: Radius | None = None
    """How far true behaviour may lie from the data, used exactly as given: 0 trusts the data
    fully. Excludes `confidence` and `guarantee`, from which it is otherwise derived. `saa` has no
    radius: it ignores this one, and answers with radius 0."""
    confidence: Confidence | None = None
    """How sure you want to be that the truth is no worse than the answer; 0.95 if left out."""
    guarantee: Guarantee | None = None
    """What the confidence covers. `pointwise`: one figure chosen before seeing the data (the
    default for a worst-case expectation). `simultaneous`: every choice at once, so also the one
    picked as best (the default for a decision). `selective`: only the one picked as best, which
    gives a much closer bound. `finite_sample`: every choice, however little data there is, and
    wider for it. `consistent`: a radius of states / transitions, with no confidence."""
    turnover: Flag | None = None
    """Whether customers come and go. If so, every purchase counts, and the nominal figure is the
    observed average; if not, figures are long-run ones, drawn from the switches alone. It needs
    `trajectories` or a dataset. On by default in a brand selection with a derived radius,
    `finite_sample` aside, and in a backtest of a dataset; off elsewhere."""
    customer_correction: Flag = True
    """Widen a derived radius because customers differ from each other. It needs `trajectories` or
    a dataset: counts do not tell customers apart."""
    smoothing: _Smoothing | None = None
    """`"auto"` assumes that the buyers of a rarely seen brand behave about as seen, which moves
    no share; it is the default with a derived radius, `finite_sample` aside, and in a backtest of a
    dataset. A number is added to the count of every pair of brands; otherwise the default is 0."""


class TimeOptions(RequestModel):
    """The one solver option of the routes that do not search."""

    time_limit: Annotated[float, Field(strict=True, gt=0)] | None = None
    """Seconds after which the best answer so far is returned; 30 unless the server says
    otherwise."""


class SolverOptions(TimeOptions):
    """How hard to search. The defaults suit nearly every request."""

    tolerance: Annotated[float, Field(strict=True, ge=1e-15, le=1)] | None = None
    """Stop when a further step could gain at most this share of the range between the best and
    the worst state; 1e-7 if left out."""
    max_iterations: Annotated[Whole, Field(ge=1)] | None = None
    """The most steps in one search, and the most rounds of a selection; 1,000 if left out."""
    oracle: Oracle = "newton"
    """How each step is found. `newton` is exact and fast; `dual_sgd` is the method of Li, Sutter
    and Kuhn, for comparison."""
    certify: _Certify = "auto"
    """Also prove that no worse case was missed. `"auto"` does so wherever it is cheap."""
    seed: Whole = 0
    """Fixes whatever is random, so that the same request gives the same answer."""


class SmoothingAssumption(AnswerModel):
    """Weight that was added to the switches, and not observed."""

    states: list[str | int]
    """The brands that they lead away from."""
    added_transitions: float
    """How much was added, in transitions."""
    reason: Literal["few_exits", "closed_group", "pseudo_count"]
    """`few_exits`: hardly anyone was seen to leave the brand. `closed_group`: hardly anyone was
    seen to leave the group. `pseudo_count`: you asked for them with `smoothing`."""


class CalibrationReport(AnswerModel):
    """How cautious the answer is, and what it promises."""

    promise: str
    """What the worst case guarantees, in one sentence."""
    derivation: str
    """Where the radius came from."""
    method: Method
    """The kind of uncertainty that was allowed for."""
    radius: float | None
    """How far from the data the search went; 0 for `saa`, whatever radius was given."""
    guarantee: Guarantee | None
    """What the confidence covers; null if you gave the radius."""
    confidence: float | None
    """How sure the promise is; null where none is made."""
    uncorrected_radius: float | None
    """The radius before allowing for differences between customers."""
    design_effect: float | None
    """How many times more the data varies than it would if all customers behaved alike; null if
    that was not measured."""
    customers: int | None
    """How many customers that measurement rests on."""
    assumptions: list[SmoothingAssumption]
    """What smoothing added to the data. The promise depends on it."""
    turnover: bool = False
    """Whether the figures are averages over customers who come and go, and not long-run ones."""
    money_radius: float | None = None
    """Where figures go by the money paid: how far what each brand's trips pay may lie from the
    data. Null with `prices`, which are taken as exact."""
