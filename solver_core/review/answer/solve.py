"""A range review: the brands to keep, what delisting the others costs, and a floor under the rest.

    sales → forecasts → the track record → the range and its bounds → the paper's worst case

The range is chosen by its expected sales, and not by its worst case. On real logs the cautious
choice sold less, and it drops a brand whose sales rest on one steady trade account.

Under a time limit the range and its two bounds come first, and are always given. The worst case
and the other rates of substitution take what time is left, in that order.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control, worst_status
from solver_core.errors import InputError, OutOfTimeError
from solver_core.notices import Notice
from solver_core.options import DEFAULT_CONFIDENCE, Options
from solver_core.review.answer import tables
from solver_core.review.answer.decision import decide, outlooks_of
from solver_core.review.answer.results import RangeReview, Sensitivity
from solver_core.review.answer.warnings import promise_in_words, warnings_of
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.promise import Promise, net_floor
from solver_core.review.bounds.track_record import review_dates
from solver_core.review.bounds.worst_case import worst_case_under
from solver_core.review.forecast.life import Life
from solver_core.review.log.calendar import Calendar, Totals
from solver_core.review.log.sales import Sales
from solver_core.review.range import checks
from solver_core.review.range.brief import Brief
from solver_core.review.range.shelf import Shelf
from solver_core.selection.problem import brand_indices
from solver_core.selection.rules import Constraints, check_brands, selection_rules

_RATES_TRIED = (0.0, 0.3, 0.6)
"""The rates of substitution at which the review is repeated, beside its own."""
_TIME_FOR_THE_CHOICE = 0.7
"""The share of the time limit that the choice of the range may take. Hard rules could use it all,
and leave none for the worst case."""
_SECONDS_A_BRAND = 1e-4
"""Kept back from the limit for the tables of brands, which are made however late it is.
`benchmarks.heavy_requests` shows by how much a review overruns its limit."""
_UNCONSTRAINED = Notice(
    "no_constraints",
    "Nothing limits the range, so every brand that sells is kept. The range curve shows what a "
    "smaller one would keep; set keep_share, max_loss_share or max_brands to choose one.",
)
_NO_TRIPS = Notice(
    "no_worst_case",
    "The log holds totals. The worst case for a trip is about customers' choices, which totals do "
    "not show, so it is left out. The floor and the ceiling do not need it.",
)
_UNFINISHED = Notice(
    "review_unfinished",
    "Time ran out, so the other rates of substitution or the worst case for a trip are not "
    "complete. The floor and the ceiling are. Raise time_limit, or run it as a job.",
)


def review_range(
    histories: Trajectories,
    spend: Any,
    *,
    constraints: Constraints | None = None,
    offered: Sequence[int] | None = None,
    keep_share: float | None = None,
    max_loss_share: float | None = None,
    horizon_days: float | None = None,
    substitution: ArrayLike = 0.0,
    margins: ArrayLike | None = None,
    life: Mapping[int, Life] | None = None,
    subcategories: Sequence[str | None] | None = None,
    suppliers: Sequence[str | None] | None = None,
    keep_at_least: Mapping[str, int] | None = None,
    totals: Totals | None = None,
    calendar: Calendar | None = None,
    correction: Correction | None = None,
    **options: Unpack[Options],
) -> RangeReview:
    """Choose the range with the best expected sales, or judge the one `offered`.

    Args:
        histories: The trips, whose `times` count days.
        spend: The money paid on each trip for each brand: a dense or sparse matrix with a row for
            each entry of `histories.states`. One price a brand will also do.
        constraints: The rules that the range must meet.
        offered: A range to judge, in place of rules or a cut.
        keep_share: Keep this share of the brands that are still on sale.
        max_loss_share: Or delist as many as leave the ceiling on the loss at most this.
        horizon_days: 91 by default, or half the log if that is less.
        substitution: The share of a missing brand's shoppers who try another; one, or one a brand.
        margins: Profit as a share of sales; one, or one a brand. All money is then profit.
        life: For some brands, "new", "established" or "gone", where the log misleads.
        subcategories: One a brand. Shoppers who substitute then stay within it.
        suppliers: One a brand.
        keep_at_least: How many a cut leaves in each `subcategory` (1) and of each `supplier` (0).
        totals: "day", "week" or "month" if each entry is one product's total for such a period,
            and no trip. Months are the calendar's, with `times` counted from 1 January 1970.
        calendar: That of the category's `StoreReview`, which also says whether it has totals.
        correction: One to use in place of the track record's, such as that of a store's row.
        **options: `confidence`, and those that govern a search.

    Raises:
        InputError: if an argument cannot be used, or no range meets the rules.
    """
    settings = checks.review_settings(options)
    control = Control(settings)
    size = histories.size
    margins = None if margins is None else checks.check_shares(margins, size, "margins")
    sales = Sales.check(histories, spend, calendar or totals, subcategories, margins)
    left = control.seconds_left()
    control = Control(replace(settings, time_limit=max(left - _SECONDS_A_BRAND * size, left / 2)))
    if sales.histories.customer_count == 1:
        raise InputError("The log has one customer; a review needs many.", "histories")
    if settings.labels is not None and len(settings.labels) != size:
        raise InputError(f"Give {size} labels, one a brand.", "labels")
    checks.check_cut(keep_share, max_loss_share)
    checks.check_correction(correction)
    cut = keep_share is not None or max_loss_share is not None
    if offered is not None and (cut or constraints is not None):
        raise InputError(
            "Give rules or a cut to choose a range, or offered to judge one.", "offered"
        )
    rules = selection_rules(constraints, size, settings.labels)
    if offered is not None:
        check_brands(offered, size, "offered")
    brief = Brief(
        shelf=Shelf.of(rules) if offered is None else Shelf.holding(offered, size),
        rates=checks.check_shares(substitution, size, "substitution"),
        confidence=settings.confidence or DEFAULT_CONFIDENCE,
        keep_share=keep_share,
        max_loss_share=max_loss_share,
        stated=checks.check_lives(life, size),
        given=offered is not None,
        correction=correction,
        groups=checks.check_groups(keep_at_least, size, subcategories, suppliers),
    )
    whole = calendar or sales.calendar
    dates = review_dates(whole, checks.check_horizon(horizon_days, whole))
    review = _review(sales, brief, dates, control)
    unlimited = offered is None and not cut and not rules.rows
    return replace(review, warnings=(*review.warnings, _UNCONSTRAINED)) if unlimited else review


def _review(
    sales: Sales, brief: Brief, dates: Sequence[tuple[int, float]], control: Control
) -> RangeReview:
    control.report("forecasting")
    outlooks = outlooks_of(sales, brief, dates)
    control.report("choosing the range")
    limit = _TIME_FOR_THE_CHOICE * control.seconds_left()
    sooner = replace(control.settings, time_limit=limit, monitor=lambda _: control.expired())
    decision = decide(outlooks, brief, Control(sooner))
    promise, forecast = decision.promise, decision.promise.outlook.forecast
    warnings = [*warnings_of(decision, brief, control.settings.labels)]
    substitute = promise.outlook.shoppers.substitute
    in_words = promise_in_words(forecast.horizon, brief.confidence, substitute)

    trips = a_trip = sampling = None
    if not sales.calendar.totals:
        control.report("the worst case", promise.expected)
        trips = forecast.pace.trips
        a_trip = promise.expected / trips if trips else 0.0
        sampling = worst_case_under(promise, a_trip, control)
    warnings += sampling.warnings if sampling else [_NO_TRIPS]
    sensitivity = list(_sensitivity(promise, brief, control))
    status = sampling.status if sampling else "converged"
    cut_short = None in sensitivity or status == "time_limit"
    shelf = brief.shelf.freed() if brief.given else brief.shelf
    order, losses = tables.delisting_order(promise, shelf)
    return RangeReview(
        selected=brand_indices(promise.offered),
        expected_per_purchase=a_trip,
        expected_sales=promise.expected - promise.below_cost,
        floor_sales=net_floor(promise.floor, promise.expected, promise.below_cost),
        below_cost=promise.below_cost,
        full_range_sales=promise.expected + promise.loss,
        share_kept=1 - promise.loss_share,
        horizon_days=forecast.horizon,
        horizon_purchases=trips,
        log_days=float(sales.calendar.length),
        margin=sampling.margin if sampling else None,
        brands=tables.brand_table(promise, order),
        range_curve=tables.range_curve(losses[(forecast.on_sale | (promise.offered > 0))[order]]),
        sensitivity=tuple(filter(None, sensitivity)),
        track_record=decision.record,
        against_top_sellers=tables.top_sellers(promise, shelf),
        calibration=replace(sampling.calibration, promise=in_words) if sampling else None,
        status="time_limit" if cut_short else worst_status([decision.choice.status, status]),
        warnings=(*warnings, *[_UNFINISHED] * cut_short),
        expected_loss_share=promise.loss_share,
        loss_ceiling_share=promise.ceiling,
        sales_margin=promise.margin,
        history=tables.history(promise),
        correction=promise.correction,
        confidence=brief.confidence,
        promise=in_words,
    )


def _sensitivity(promise: Promise, brief: Brief, control: Control) -> Iterator[Sensitivity | None]:
    """By rising rate, the review's own too if it is one number. None where time ran out."""
    own = {float(brief.rates[0])} if np.ptp(brief.rates) == 0 else set()
    rates = sorted(own.union(_RATES_TRIED))
    for done, rate in enumerate(rates):
        control.report("other rates of substitution", fraction=done / len(rates))
        other = promise if rate in own else None
        if other is None and not control.expired():
            outlook = promise.outlook.at_rate(rate)
            with suppress(OutOfTimeError):
                choice = brief.choose(outlook, promise.correction, control)
                if choice.status != "time_limit":
                    other = replace(promise, outlook=outlook, offered=choice.offered)
        if other is None:
            yield None
            continue
        yield Sensitivity(
            substitution=rate,
            selected=brand_indices(other.offered),
            same_range=bool(np.array_equal(other.offered, promise.offered)),
            expected_sales=other.expected - other.below_cost,
            floor_sales=net_floor(other.floor, other.expected, other.below_cost),
            share_kept=1 - other.loss_share,
            reviewed_range_sales=other.outlook.shoppers.sales(promise.offered) - promise.below_cost,
            loss_ceiling_share=other.ceiling,
        )
