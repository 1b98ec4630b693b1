"""One category of a store, set on the store's calendar; and the weights that thin ones borrow.

A category is reviewed as it would be alone, with two exceptions, which its part names as
`borrowed`.

- The *calendar*. Alone, a log ends with its last sale. A category that went out of season months
  ago would then be forecast from its last busy weeks, so a thin or silent one takes the store's
  last day. It takes the store's first day too, unless it clearly began later.
- The forecast's *weights*. A thin category's own earlier dates are mostly chance, so it takes the
  mean of the weights that the others have learnt.

All categories are reviewed at the same dates: today, and those of the store's track record.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.errors import InputError
from solver_core.notices import Labels
from solver_core.options import DEFAULT_CONFIDENCE, Settings
from solver_core.review.brief import (
    LONGEST_HORIZON,
    Brief,
    check_cut,
    check_horizon,
    check_lives,
    check_shares,
)
from solver_core.review.forecast import Tuning, tune
from solver_core.review.life import Life
from solver_core.review.opening import WEEK, Span
from solver_core.review.outlook import Outlook
from solver_core.review.sales import Sales
from solver_core.review.shelf import Shelf
from solver_core.review.track_record import earlier_days
from solver_core.selection.rules import Constraints, selection_rules

FEWEST_TRIPS = 50
"""With fewer, a category is not judged and keeps everything: its products would be ranked by luck.
"""
_THIN = 300
"""A category with fewer trips borrows. The gain is small: without the weights, the departments of
`benchmarks.store_review` lose a little more against what was expected."""
_TRIPS_MISSED = 7
"""A category was not on sale at an end of the store's log if it is silent there for as long as so
many of its trips take. Chance does that once in a thousand times (e^−7)."""


@dataclass(frozen=True, eq=False)
class Category:
    """Its log and what is assumed of it, each as in `review_range`."""

    name: str
    histories: Trajectories
    spend: Any
    substitution: ArrayLike = 0.0
    margins: ArrayLike | None = None
    required: Sequence[int] = ()
    excluded: Sequence[int] = ()
    life: Mapping[int, Life] | None = None
    labels: Labels = None


@dataclass(frozen=True)
class StoreBrief:
    """What is asked of every category."""

    span: Span
    horizon_days: float
    keep_share: float | None
    max_loss_share: float | None
    confidence: float

    @property
    def dates(self) -> list[tuple[int, float]]:
        """Each review's first day and horizon: today's, then the record's from the latest."""
        earlier, days = earlier_days(self.span.length, self.horizon_days)
        today = self.span.end, self.horizon_days
        return [today, *((self.span.start + day, float(days)) for day in earlier)]


def store_brief(
    times: ArrayLike,
    *,
    horizon_days: float | None = None,
    keep_share: float | None = None,
    max_loss_share: float | None = None,
    confidence: float | None = None,
) -> StoreBrief:
    """`times` are those of all the store's purchases, in days and in any order."""
    days = np.asarray(times, dtype=np.float64)
    if days.size == 0 or not np.isfinite(days).all():
        raise InputError("Give at least one purchase, and a finite time for each.", "histories")
    check_cut(keep_share, max_loss_share)
    span, level = Span.of(days), Settings(confidence=confidence).confidence or DEFAULT_CONFIDENCE
    horizon = check_horizon(horizon_days, span, days)
    return StoreBrief(span, horizon, keep_share, max_loss_share, level)


@dataclass(frozen=True)
class CategoryTuning:
    """A tuning for each of the store's dates, and the trips behind it."""

    tunings: tuple[Tuning, ...]
    trips: tuple[int, ...]
    borrowed: bool = False


@dataclass(frozen=True, eq=False)
class Placed:
    """A category whose data and request have been checked, on the calendar that it is to use."""

    sales: Sales
    brief: Brief
    store: StoreBrief
    borrows_calendar: bool

    @classmethod
    def check(cls, category: Category, store: StoreBrief) -> "Placed | str":
        """If its data cannot be used, returns the reason. A fault in the request is raised."""
        size = category.histories.size
        try:
            lists = Constraints(required=category.required, excluded=category.excluded)
            brief = Brief(
                shelf=Shelf.of(selection_rules(lists, size, category.labels)),
                rates=check_shares(category.substitution, size, "substitution"),
                horizon=store.horizon_days,
                confidence=store.confidence,
                keep_share=store.keep_share,
                stated=check_lives(category.life, size),
            )
            margins = category.margins
            shares = None if margins is None else check_shares(margins, size, "margins")
        except InputError as error:
            path = error.path[1:] if error.path[:1] == ("constraints",) else error.path
            message = f'In "{category.name}": {error.message}'
            raise InputError(message, "categories", category.name, *path) from None
        try:
            sales = Sales.check(category.histories, category.spend)
            sales = sales if shares is None else sales.as_profit(shares)
        except InputError as error:
            return error.message
        own, last, trips = sales.span, sales.times.max(), len(sales.times)
        if own.start < store.span.start or last >= store.span.end:
            return "Some of its purchases lie outside the store's days."
        silence = store.span.end - own.end
        current = silence <= max(min(_TRIPS_MISSED * own.length / trips, WEEK), store.span.step - 1)
        long_enough = LONGEST_HORIZON * own.length >= store.horizon_days
        apart = trips >= _THIN and current and long_enough
        before, since = own.start - store.span.start, store.span.end - own.start
        began_late = before * trips / since > _TRIPS_MISSED
        span = replace(store.span, start=own.start) if began_late else store.span
        placed = sales if apart else replace(sales, span=span)
        return cls(placed, brief, store, placed.span != own)

    @property
    def dates(self) -> list[tuple[int, float]]:
        """The store's, counted from this category's first day."""
        span, (_, *earlier) = self.sales.span, self.store.dates
        earlier = [(min(max(day - span.start, 0), span.length), days) for day, days in earlier]
        return [(span.length, self.brief.horizon), *earlier]

    def tuning(self) -> CategoryTuning:
        """Tune the forecast at each date, on what was known then."""
        known = [(self.sales.ledger.before(day), days) for day, days in self.dates]
        tunings = tuple(tune(ledger, days) for ledger, days in known)
        return CategoryTuning(tunings, tuple(int(ledger.trips.sum()) for ledger, _ in known))

    def outlooks(self, tuning: CategoryTuning) -> Iterator[Outlook | None]:
        """The forecast at each date; None where nothing had been sold yet."""
        for date, ((day, days), own) in enumerate(zip(self.dates, tuning.tunings, strict=True)):
            brief = self.brief.earlier(days) if date else self.brief
            known = self.sales.ledger.before(day).money.any()
            yield brief.outlook(self.sales, day, own) if known else None

    def unjudged(self, outlook: Outlook) -> str | None:
        """Why the category cannot be judged on that outlook, if it cannot."""
        if (trips := int(outlook.ledger.trips.sum())) < FEWEST_TRIPS:
            return f"A review needs {FEWEST_TRIPS} trips, and it has {trips}."
        if self.sales.histories.customer_count == 1:
            return "It has one customer, and a review needs many."
        days = outlook.ledger.length
        began_late = self.sales.span.start > self.store.span.start
        if began_late and LONGEST_HORIZON * days < outlook.horizon:
            return f"It has been on sale for only {days:,} days, too few to speak for the horizon."
        if outlook.dormant or not outlook.shoppers.ahead.any():
            return "It is out of season or has all but stopped, so any cut would seem to be free."
        return None


def tune_category(category: Category, brief: StoreBrief) -> CategoryTuning | None:
    """The first step for each category. None if its data cannot be used."""
    placed = Placed.check(category, brief)
    return None if isinstance(placed, str) else placed.tuning()


def pool_tunings(tunings: Sequence[CategoryTuning | None]) -> list[CategoryTuning | None]:
    """Give thin categories the mean weights of the others, date by date.

    A lender counts by the root of its trips, so that the largest does not speak for all.
    """
    lenders = [each for each in tunings if each and each.trips[0] >= _THIN]
    if not lenders:
        return list(tunings)
    weights = np.array([[tuning.weights for tuning in each.tunings] for each in lenders])
    say = np.sqrt([each.trips for each in lenders])[:, :, None] + 1e-9
    pooled: FloatArray = (say * weights).sum(axis=0) / say.sum(axis=0)

    def lent(own: CategoryTuning) -> CategoryTuning:
        pairs = zip(own.tunings, pooled.tolist(), strict=True)
        borrowed = tuple(replace(tuning, weights=tuple(row)) for tuning, row in pairs)
        return replace(own, tunings=borrowed, borrowed=True)

    return [lent(each) if each and each.trips[0] < _THIN else each for each in tunings]
