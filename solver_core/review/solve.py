"""A range review: the brands to keep, what delisting the others costs, and a floor under the rest.

    sales → forecast and pace → the best range → floor and ceiling → the paper's worst case
            └───────────── again at earlier dates, for the track record ─────┘

The range is chosen by its expected sales, and not by its worst case. On real logs the cautious
choice sold less, and it drops a brand whose sales rest on one steady trade account.

Under a time limit the range and its two bounds come first, and are always given. The worst case,
the track record and the other rates of substitution take what time is left, in that order.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control, worst_status
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import DEFAULT_CONFIDENCE, Options
from solver_core.review.brief import (
    Brief,
    check_cut,
    check_horizon,
    check_lives,
    check_shares,
    promise_in_words,
    review_settings,
)
from solver_core.review.delisting import (
    brand_table,
    delisting_order,
    history,
    range_curve,
    top_sellers,
)
from solver_core.review.life import Life
from solver_core.review.outlook import Promise
from solver_core.review.results import PastPromise, RangeReview, Sensitivity
from solver_core.review.sales import Sales
from solver_core.review.sampling import worst_case_under
from solver_core.review.shelf import Shelf
from solver_core.review.track_record import past_promises
from solver_core.review.warnings import UNFINISHED, promise_warnings, record_warnings
from solver_core.selection.problem import brand_indices
from solver_core.selection.rules import Constraints, check_brands, selection_rules

_RATES_TRIED = (0.0, 0.3, 0.6)
"""The rates of substitution at which the review is repeated, beside its own."""
_TIME_FOR_THE_CHOICE = 0.7
"""The share of the time limit that the choice of the range may take. Hard rules could use it all,
and leave none for the worst case and the track record."""
_SECONDS_A_BRAND = 1e-4
"""Kept back from the limit for the tables of brands, which are made however late it is.
`benchmarks.heavy_requests` shows by how much a review overruns its limit."""
_UNCONSTRAINED = Notice(
    "no_constraints",
    "Nothing limits the range, so every brand that sells is kept. The range curve shows what a "
    "smaller one would keep; set keep_share, max_loss_share or max_brands to choose one.",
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
        **options: `confidence`, and those that govern a search.

    Raises:
        InputError: if an argument cannot be used, or no range meets the rules.
    """
    settings = review_settings(options)
    control = Control(settings)
    sales, size = Sales.check(histories, spend), histories.size
    left = control.seconds_left()
    control = Control(replace(settings, time_limit=max(left - _SECONDS_A_BRAND * size, left / 2)))
    if sales.histories.customer_count == 1:
        raise InputError("The log has one customer; a review needs many.", "histories")
    if settings.labels is not None and len(settings.labels) != size:
        raise InputError(f"Give {size} labels, one a brand.", "labels")
    if margins is not None:
        sales = sales.as_profit(check_shares(margins, size, "margins"))
    check_cut(keep_share, max_loss_share)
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
        rates=check_shares(substitution, size, "substitution"),
        horizon=check_horizon(horizon_days, sales.span, sales.times),
        confidence=settings.confidence or DEFAULT_CONFIDENCE,
        keep_share=keep_share,
        max_loss_share=max_loss_share,
        stated=check_lives(life, size),
    )
    review = _review(sales, brief, control, given=offered is not None)
    unlimited = offered is None and not cut and not rules.rows
    return replace(review, warnings=(*review.warnings, _UNCONSTRAINED)) if unlimited else review


def _review(sales: Sales, brief: Brief, control: Control, given: bool) -> RangeReview:
    control.report("forecasting")
    outlook = brief.outlook(sales, sales.span.length)
    control.report("choosing the range")
    limit = _TIME_FOR_THE_CHOICE * control.seconds_left()
    sooner = replace(control.settings, time_limit=limit, monitor=lambda _: control.expired())
    choice = brief.choose(outlook, Control(sooner))
    promise = Promise(outlook, choice.offered, brief.confidence)
    control.report("the worst case", promise.expected)
    sampling = worst_case_under(promise, control)

    # A given range was picked with hindsight, which flatters its own past. A fresh choice of as
    # many has no hindsight, but would hide that range's decline. So the worse record is shown.
    afresh = replace(brief, shelf=brief.shelf.freed()) if given else brief
    records = [list(past_promises(sales, each, control)) for each in (afresh, brief)[: 1 + given]]
    record = max((tuple(filter(None, each))[::-1] for each in records), key=_misses)
    sensitivity = list(_sensitivity(promise, brief, control))
    unfinished = None in sensitivity or any(None in each for each in records)
    cut_short = unfinished or sampling.status == "time_limit"

    warnings = [*promise_warnings(promise, choice, brief, control.settings.labels)]
    warnings += sampling.warnings
    warnings += record_warnings(record, brief.confidence) if record or not cut_short else ()
    expected, margin = promise.a_trip(promise.expected), promise.margin_a_trip(sampling.distance)
    proved = None if sampling.proved is None else expected - sampling.proved
    in_words = promise_in_words(brief.horizon, brief.confidence, outlook.shoppers.substitute)
    order, losses = delisting_order(promise, afresh.shelf)
    return RangeReview(
        selected=brand_indices(promise.offered),
        expected_per_purchase=expected,
        floor_per_purchase=max(expected - margin.total, 0.0),
        expected_sales=promise.expected,
        floor_sales=promise.floor,
        full_range_sales=promise.risk.full,
        share_kept=1 - promise.loss_share,
        horizon_days=brief.horizon,
        horizon_purchases=outlook.pace.trips,
        log_days=float(sales.span.length),
        margin=replace(margin, worst_case=expected - sampling.distance, certified=proved),
        brands=brand_table(promise, order, brief.stated),
        range_curve=range_curve(losses),
        sensitivity=tuple(filter(None, sensitivity)),
        track_record=record,
        against_top_sellers=top_sellers(promise, afresh.shelf),
        calibration=replace(sampling.calibration, promise=in_words),
        status="time_limit" if cut_short else worst_status([choice.status, sampling.status]),
        warnings=(*warnings, *[UNFINISHED] * cut_short),
        expected_loss_share=promise.loss_share,
        loss_ceiling_share=promise.ceiling,
        sales_margin=promise.margin,
        history=history(promise),
    )


def _misses(record: Sequence[PastPromise]) -> int:
    return sum(3 - past.held - past.held_in_total - past.ceiling_held for past in record)


def _sensitivity(promise: Promise, brief: Brief, control: Control) -> Iterator[Sensitivity | None]:
    """By rising rate, the review's own too if it is one number. None where time ran out."""
    own = {float(brief.rates[0])} if np.ptp(brief.rates) == 0 else set()
    rates = sorted(own.union(_RATES_TRIED))
    for done, rate in enumerate(rates):
        control.report("other rates of substitution", fraction=done / len(rates))
        other = promise if rate in own else None
        if other is None and not control.expired():
            other = brief.promise_in_time(promise.outlook.at_rate(rate), control)
        if other is None:
            yield None
            continue
        yield Sensitivity(
            substitution=rate,
            selected=brand_indices(other.offered),
            same_range=bool(np.array_equal(other.offered, promise.offered)),
            expected_sales=other.expected,
            floor_sales=other.floor,
            share_kept=1 - other.loss_share,
            reviewed_range_sales=other.outlook.shoppers.sales(promise.offered),
            loss_ceiling_share=other.ceiling,
        )
