"""What a review is asked, the checks on it, and the range that answers it on a given day.

There are three ways to ask for a range. Rules alone (a `Shelf`) give the best range that meets
them. `keep_share` adds a rule on the count, worked out from the brands that are on sale that day.
`max_loss_share` takes the smallest best range whose ceiling is within that limit.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.radii import percent
from solver_core.arrays import FloatArray
from solver_core.checks import as_vector, number_at
from solver_core.control import Control
from solver_core.errors import InputError, OutOfTimeError
from solver_core.options import Options, Settings
from solver_core.review.choice import Choice, best_range
from solver_core.review.forecast import Tuning, tune
from solver_core.review.life import Life
from solver_core.review.opening import QUARTER, Span
from solver_core.review.outlook import Outlook, Promise
from solver_core.review.sales import Sales
from solver_core.review.shelf import Shelf
from solver_core.selection.rules import check_brands

_SHORTEST_LOG, _FEWEST_DAYS_WITH_TRIPS = 6, 4
"""In days. The floor is measured from the differences between days, so it needs a few."""
LONGEST_HORIZON = 1.1
"""The longest horizon, as a multiple of the log's length. It is a little over 1 because an export
of six weeks may well lack its first or last day."""
_FIXED_OPTIONS = ("method", "radius", "guarantee", "turnover", "smoothing", "customer_correction")
"""The options of the worst case, which `sampling` sets itself."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Brief:
    """What is asked of one category. The same brief serves for today and for earlier dates."""

    shelf: Shelf
    rates: FloatArray
    """Each brand's rate of substitution."""
    horizon: float
    confidence: float
    keep_share: float | None = None
    max_loss_share: float | None = None
    """Either of these two cuts the range further than the `shelf` does."""
    stated: Mapping[int, Life] = field(default_factory=dict)
    """The lives that the caller knows better than the log."""

    def earlier(self, horizon: float) -> "Brief":
        """The brief for an earlier date, when the stated lives were not yet known."""
        return replace(self, horizon=horizon, stated={})

    def outlook(self, sales: Sales, day: int, tuning: Tuning | None = None) -> Outlook:
        """The forecast made on the morning of `day`. It is tuned here unless a store did so."""
        tuning = tuning or tune(sales.ledger.before(day), self.horizon)
        return Outlook.on(
            day, sales, tuning, horizon=self.horizon, rates=self.rates, stated=self.stated
        )

    def choose(self, outlook: Outlook, control: Control) -> Choice:
        """The range with the best expected sales. Raises if no range meets the rules."""
        shelf = self.shelf
        if self.keep_share is not None:
            count = max(math.floor(self.keep_share * outlook.on_sale + 0.5), 1)
            shelf = shelf.at_most(count, without=outlook.forecast.lives.gone)
        if (choice := best_range(outlook.shoppers, shelf, control)) is None:
            raise shelf.conflict(control)
        if self.max_loss_share is None:
            return choice
        return self._smallest(choice, self.max_loss_share, outlook, control)

    def promise_in_time(self, outlook: Outlook, control: Control) -> Promise | None:
        """The figures of the best range, or None if time runs out before it is found."""
        with suppress(OutOfTimeError):
            if (choice := self.choose(outlook, control)).status != "time_limit":
                return Promise(outlook, choice.offered, self.confidence)
        return None

    def _smallest(self, best: Choice, limit: float, outlook: Outlook, control: Control) -> Choice:
        """The smallest best range whose ceiling is within the `limit`; `best` is the largest.

        A smaller range loses more, so its size is found by bisection.
        """
        too_few, late = max(self.shelf.least, 1) - 1, best.status == "time_limit"
        while (enough := int(best.offered.sum())) - too_few > 1:
            # Counts alone take no time to meet, so their search ends even after the limit.
            if control.expired() and self.shelf.others is not None:
                return replace(best, status="time_limit")
            size = (too_few + enough) // 2
            other = best_range(outlook.shoppers, self.shelf.at_most(size), control)
            if other and Promise(outlook, other.offered, self.confidence).ceiling <= limit:
                best = other
            else:
                too_few = size
            late |= (other or best).status == "time_limit"
        return replace(best, status="time_limit") if late else best


def promise_in_words(
    horizon: float, confidence: float, substitute: bool, subject: str = "the range"
) -> str:
    """What holds, and on what terms."""
    assumed = ", and that shoppers substitute as assumed" if substitute else ""
    return (
        f"Over the next {horizon:,.0f} days {subject} earns at least its floor, and delisting "
        f"loses no more than its ceiling, each with about {percent(confidence)} confidence, "
        f"provided that traffic, habits and prices change little faster than in this "
        f"log{assumed}."
    )


def review_settings(options: Options) -> Settings:
    """Check a review's keyword options."""
    for name in options.keys() & _FIXED_OPTIONS:
        raise InputError(f"A range review sets {name} itself; give only a confidence.", name)
    return Settings.from_options(options)


def check_cut(keep_share: float | None, max_loss_share: float | None) -> None:
    """Refuse a share that is out of range, or both kinds of cut at once."""
    if keep_share is not None and max_loss_share is not None:
        raise InputError("Give keep_share or max_loss_share, not both.", "max_loss_share")
    if keep_share is not None and not 0 < number_at(keep_share, "keep_share") <= 1:
        raise InputError(
            f"keep_share is {keep_share:g}; give a share above 0 and up to 1, such as 0.8 for 80%.",
            "keep_share",
        )
    if max_loss_share is not None and not 0 <= number_at(max_loss_share, "max_loss_share") < 1:
        raise InputError(
            f"max_loss_share is {max_loss_share:g}; give a share from 0 to under 1, such as 0.02 "
            "for 2%.",
            "max_loss_share",
        )


def check_shares(values: ArrayLike, size: int, name: str) -> FloatArray:
    """One share for each brand, from one for all or one for each."""
    single = not isinstance(values, Sequence | np.ndarray)
    shares = as_vector(np.full(size, values) if single else values, size, name)
    for index in np.flatnonzero((shares < 0) | (shares > 1)).tolist():
        raise InputError(
            f"{name} has {shares[index]:g}; give a share from 0 to 1, such as 0.25 for 25%.",
            *((name,) if single else (name, index)),
        )
    return shares


def check_lives(life: Mapping[int, Life] | None, size: int) -> Mapping[int, Life]:
    """Refuse anything but brands' indices, each with a life."""
    if life is not None and not isinstance(life, Mapping):
        raise InputError('life must map brands to lives, as in {3: "gone"}.', "life")
    check_brands(list(life or ()), size, "life")
    for brand, stated in (life or {}).items():
        if stated not in get_args(Life):
            raise InputError(f"A life is one of {get_args(Life)}, not {stated!r}.", "life", brand)
    return life or {}


def check_horizon(asked: float | None, span: Span, times: FloatArray) -> float:
    """The days ahead, if the log is long enough to speak of them."""
    days = len(np.unique(np.floor(times)))
    if span.length < _SHORTEST_LOG or days < _FEWEST_DAYS_WITH_TRIPS:
        raise InputError(
            f"The log is too short to show how sales drift: it has purchases on {days} of its "
            f"{span.length:,} days. Send one of some weeks at least, or use a brand selection.",
            "histories",
        )
    if asked is None:
        return float(min(QUARTER, span.length // 2))
    if number_at(asked, "horizon_days") < 1:
        raise InputError(f"horizon_days is {asked:g}; give 1 or more.", "horizon_days")
    if asked > LONGEST_HORIZON * span.length:
        raise InputError(
            f"The log covers {span.length:,} days, which is too short to say anything of the "
            f"next {asked:,.0f}. Lower horizon_days to that, or send a longer log.",
            "horizon_days",
        )
    return float(asked)
