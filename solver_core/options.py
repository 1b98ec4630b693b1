"""The keyword options that every solving function takes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from solver_core.errors import InputError
from solver_core.notices import Labels

Method: TypeAlias = Literal["markov", "iid", "wasserstein", "saa"]
Guarantee: TypeAlias = Literal[
    "pointwise", "simultaneous", "finite_sample", "consistent", "selective"
]
Oracle: TypeAlias = Literal["newton", "dual_sgd"]
ParallelMap: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like the built-in `map`, results in order. The function and the items can be pickled."""

DEFAULT_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Progress:
    """How far a solve has come. `best_value` is in the units of the function's result."""

    stage: str
    best_value: float | None = None
    fraction: float | None = None


class Options(TypedDict, total=False):
    """Keyword options, named as in the service's `ambiguity` and `solver` objects.

    `Settings` documents each one and holds its default.
    """

    method: Method
    radius: float | None
    confidence: float | None
    guarantee: Guarantee | None
    turnover: bool | None
    customer_correction: bool
    smoothing: float | Literal["auto"] | None
    time_limit: float | None
    tolerance: float
    max_iterations: int
    oracle: Oracle
    certify: bool | Literal["auto"]
    seed: int
    labels: Labels
    monitor: Callable[[Progress], bool | None] | None
    threads: int | Callable[[], int]
    parallel_map: ParallelMap | None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked options, with their defaults."""

    method: Method = "markov"
    """The kind of ambiguity set."""
    radius: float | None = None
    """The paper's r, used exactly as given. Excludes `confidence` and `guarantee`."""
    confidence: float | None = None
    """The level from which the radius is derived; 0.95 when neither is given."""
    guarantee: Guarantee | None = None
    """By default `pointwise` for one loss and `simultaneous` for an optimised decision."""
    turnover: bool | None = None
    """Whether customers come and go, so that every purchase counts. Needs `Trajectories`.

    By default off, but in a brand selection: see `selects_with_turnover`."""
    customer_correction: bool = True
    """Widen a derived radius for differences between customers. Needs `Trajectories`."""
    smoothing: float | Literal["auto"] | None = None
    """A pseudo-count for every cell, or "auto" (the default with an asymptotic guarantee)."""
    time_limit: float | None = None
    """Seconds after which the best result so far is returned."""
    tolerance: float = 1e-7
    """The Frank-Wolfe gap at which to stop, as a share of the loss range."""
    max_iterations: int = 1000
    """The most steps in one Frank-Wolfe run, and the most cutting-plane rounds."""
    oracle: Oracle = "newton"
    """The direction-finding method; `dual_sgd` is the paper's Algorithm 2."""
    certify: bool | Literal["auto"] = "auto"
    """Prove a bound on the global worst case; "auto" does so where it is cheap."""
    seed: int = 0
    """Seeds whatever is random."""
    labels: Labels = None
    """Names for the states, for messages."""
    monitor: Callable[[Progress], bool | None] | None = None
    """Called every few hundredths of a second. Returning true stops the solve as at a limit."""
    threads: int | Callable[[], int] = 1
    """Threads for the rows of one large solve; a function is asked again at every pass."""
    parallel_map: ParallelMap | None = None
    """Spreads segments and backtest windows over other processes or machines."""

    def __post_init__(self) -> None:
        _check_choice("method", self.method, _METHODS)
        _check_choice("oracle", self.oracle, _ORACLES)
        _check_choice("certify", self.certify, ("auto", True, False))
        _check_choice("turnover", self.turnover, (None, True, False))
        _check_range("tolerance", self.tolerance, 1e-15, 1, "from 1e-15 to 1")
        for name, least in (("max_iterations", 1), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | Integral) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more.", name)
        if self.time_limit is not None:
            _check_range("time_limit", self.time_limit, 0, math.inf, "of seconds, 0 or more")
        if self.smoothing not in (None, "auto"):
            _check_range("smoothing", self.smoothing, 0, 1e100, '0 or more, or "auto"')
        if self.guarantee is not None:
            _check_choice("guarantee", self.guarantee, get_args(Guarantee))
        if self.confidence is not None:
            _check_range("confidence", self.confidence, 0.5, 1 - 1e-9, "from 0.5 to 0.999999999")
            if self.guarantee == "consistent":
                raise InputError(
                    'The guarantee "consistent" takes no confidence; leave one of them out.',
                    "confidence",
                )
        if self.radius is not None:
            _check_range("radius", self.radius, 0, 1e100, "from 0 to 1e100")
            for name in ("confidence", "guarantee"):
                if getattr(self, name) is not None:
                    raise InputError(
                        f"radius is used exactly as given, so it excludes {name}; "
                        "leave one of them out.",
                        name,
                    )

    @property
    def derives_radius(self) -> bool:
        """Whether the radius comes from a guarantee."""
        return self.radius is None and self.method in ("markov", "iid")

    @property
    def asymptotic(self) -> bool:
        """Whether it comes from one that holds as the data grows."""
        return self.derives_radius and self.guarantee != "finite_sample"

    def selects_with_turnover(self, customers_apart: bool) -> bool:
        """Whether a brand selection has turnover, given whether some segment has several customers.

        By default it has where the guarantee is asymptotic. An explicit radius and `finite_sample`
        are about one Markov chain, and so about its long run.
        """
        return self.asymptotic and customers_apart if self.turnover is None else self.turnover

    @classmethod
    def from_options(cls, options: Options) -> "Settings":
        """Check a public function's keyword options."""
        for name in options.keys() - _NAMES:
            raise TypeError(f"Unknown option {name!r}; the options are {sorted(_NAMES)}.")
        return cls(**options)


_NAMES = frozenset(field.name for field in fields(Settings))
_METHODS = get_args(Method)
_ORACLES = get_args(Oracle)


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {list(choices)}.", name)


def _check_range(name: str, value: Any, low: float, high: float, wanted: str) -> None:
    if not (isinstance(value, float | Real) and low <= float(value) <= high):
        raise InputError(f"{name} is {value!r}; give a number {wanted}.", name)
