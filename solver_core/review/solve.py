"""A range review: the brands to keep, and a floor in money under the period ahead."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_core.ambiguity.radii import percent
from solver_core.arrays import BoolArray, FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.checks import as_vector, number_at
from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import DEFAULT_CONFIDENCE, Options, Settings
from solver_core.review.delisting import brand_table, delisting_order, range_curve, top_sellers
from solver_core.review.promise import Brief, Promise, make_promise
from solver_core.review.results import RangeReview, Sensitivity
from solver_core.review.sales import Sales
from solver_core.review.track_record import past_promises, record_warnings
from solver_core.selection.problem import brand_indices
from solver_core.selection.rules import Constraints, check_brands, selection_rules

_QUARTER = 91
_SHORTEST_LOG, _FEWEST_DAYS_WITH_TRIPS = 6, 4
_LONGEST_HORIZON = 1.1
"""Times the log's length. A log of six weeks may well lack its first or last day."""
_RATES_TRIED = (0.0, 0.3, 0.6)
_FIXED_OPTIONS = ("method", "radius", "guarantee", "turnover", "smoothing", "customer_correction")
_ABOUT_THE_CHAIN_ALONE = ("state_never_seen", "trap", "empty_bound")
"""Where these matter to a review, its floor is low, and `wide_margin` says so."""
_THIN_FLOOR = 0.5


def review_range(
    histories: Trajectories,
    spend: Any,
    *,
    constraints: Constraints | None = None,
    offered: Sequence[int] | None = None,
    horizon_days: float | None = None,
    substitution: ArrayLike = 0.0,
    margins: ArrayLike | None = None,
    **options: Unpack[Options],
) -> RangeReview:
    """Choose a range under `constraints`, or judge the one `offered`, and put a floor under it.

    The `times` of `histories` count days. `spend` is the money paid on each trip for each brand:
    a dense or sparse matrix with a row for each entry of `histories.states`. One price a brand
    will also do. `substitution` is the share of a missing brand's shoppers who try another, and
    `margins` turn sales into profit; each is one number or one a brand. The horizon is 91 days by
    default, or half the log if that is less.

    The range is that of `select_brands`, with turnover and the selective guarantee.
    """
    for name in options.keys() & _FIXED_OPTIONS:
        raise InputError(f"A range review sets {name} itself; give only a confidence.", name)
    settings = Settings.from_options(options)
    control = Control(settings)
    sales = Sales.check(histories, spend)
    size, confidence = histories.size, settings.confidence or DEFAULT_CONFIDENCE
    if margins is not None:
        shares = _shares(margins, size, "margins")
        sales = replace(sales.scaled(shares), margins=shares)
        if not sales.totals.any():
            raise InputError("No brand that sold has a margin above 0.", "margins")
    rules, renewal = _rules(constraints, offered, size)
    brief = Brief(
        selection_rules(rules, size, settings.labels),
        selection_rules(renewal, size, settings.labels),
        _shares(substitution, size, "substitution"),
        _horizon(horizon_days, sales),
    )
    promise = make_promise(sales, brief, control)
    # Hindsight flatters a given range's own past, and that of the top sellers hides its decline.
    earlier = [brief] if offered is None else [replace(brief, rules=brief.renewal), brief]
    records = (tuple(past_promises(sales, each, control))[::-1] for each in earlier)
    record = max(records, key=lambda promises: sum(not past.held for past in promises))
    sensitivity = tuple(_sensitivity(promise, brief, control))
    finished = {each.substitution for each in sensitivity} >= set(_RATES_TRIED)

    scale, trips = brief.horizon / sales.length, sales.trips * brief.horizon / sales.length
    barred = _marked(renewal.excluded, size)
    order = delisting_order(promise, barred, _marked(renewal.required, size))
    warnings = [each for each in promise.warnings if each.code not in _ABOUT_THE_CHAIN_ALONE]
    warnings += record_warnings(record, confidence) if record or finished else ()
    warnings += _warnings(promise, brief, finished)
    return RangeReview(
        selected=brand_indices(promise.offered),
        expected_per_purchase=promise.expected,
        floor_per_purchase=promise.floor,
        expected_sales=promise.expected * trips,
        floor_sales=promise.floor * trips,
        full_range_sales=scale * float(sales.totals.sum()),
        share_kept=_share_kept(promise),
        horizon_days=brief.horizon,
        horizon_purchases=trips,
        log_days=sales.length,
        margin=promise.margin,
        brands=brand_table(promise, order, scale),
        range_curve=range_curve(promise, order, scale),
        sensitivity=sensitivity,
        track_record=record,
        against_top_sellers=top_sellers(promise, brief.renewal, barred, scale),
        calibration=replace(promise.calibration, promise=_in_words(brief, confidence)),
        status=promise.status if finished else "time_limit",
        warnings=tuple(warnings),
    )


def _rules(
    constraints: Constraints | None, offered: Sequence[int] | None, size: int
) -> tuple[Constraints, Constraints]:
    """The rules of the range, and those by which it would be chosen anew.

    A given range was most likely picked with an eye on these sales, and ages as top sellers do.
    """
    if offered is None:
        return constraints or Constraints(), constraints or Constraints()
    if constraints is not None:
        raise InputError("Give constraints to choose a range, or offered to judge one.", "offered")
    check_brands(offered, size, "offered")
    brands = sorted(set(offered))
    return Constraints(required=brands, max_brands=len(brands)), Constraints(max_brands=len(brands))


def _shares(values: ArrayLike, size: int, name: str) -> FloatArray:
    single = not isinstance(values, Sequence | np.ndarray)
    shares = as_vector(np.full(size, values) if single else values, size, name)
    for index in np.flatnonzero((shares < 0) | (shares > 1)).tolist():
        raise InputError(
            f"{name} has {shares[index]:g}; give a share from 0 to 1, such as 0.25 for 25%.",
            *((name,) if single else (name, index)),
        )
    return shares


def _horizon(asked: float | None, sales: Sales) -> float:
    days = len(np.unique(np.floor(sales.days)))
    if sales.length < _SHORTEST_LOG or days < _FEWEST_DAYS_WITH_TRIPS:
        raise InputError(
            f"The log is too short to show how sales drift: it has purchases on {days} of its "
            f"{sales.length:,.0f} days. Send one of some weeks at least, or use a brand selection.",
            "histories",
        )
    if asked is None:
        return min(_QUARTER, sales.length // 2)
    if number_at(asked, "horizon_days") < 1:
        raise InputError(f"horizon_days is {asked:g}; give 1 or more.", "horizon_days")
    if asked > _LONGEST_HORIZON * sales.length:
        raise InputError(
            f"The log covers {sales.length:,.0f} days, which is too short to say anything of the "
            f"next {asked:,.0f}. Lower horizon_days to that, or send a longer log.",
            "horizon_days",
        )
    return float(asked)


def _marked(brands: Sequence[int], size: int) -> BoolArray:
    return np.isin(np.arange(size), brands)


def _share_kept(promise: Promise) -> float:
    sales = promise.shoppers.sales
    return min(promise.expected * sales.trips / float(sales.totals.sum()), 1.0)


def _sensitivity(promise: Promise, brief: Brief, control: Control) -> Iterator[Sensitivity]:
    """By rising rate, until time runs out. The review's own is among them, if it is one number."""
    sales, offered = promise.shoppers.sales, promise.offered
    own = {float(brief.rates[0])} if np.ptp(brief.rates) == 0 else set()
    scale, rates = brief.horizon / sales.length, sorted(own.union(_RATES_TRIED))
    for done, rate in enumerate(rates):
        control.report("other rates of substitution", fraction=done / len(rates))
        other = promise
        if rate not in own:
            if control.expired():
                return
            at_rate = replace(brief, rates=np.full(len(offered), rate))
            other = make_promise(sales, at_rate, control, rehearsal=True, starts=[offered])
            if other.status == "time_limit":
                return
        yield Sensitivity(
            substitution=rate,
            selected=brand_indices(other.offered),
            same_range=bool(np.array_equal(other.offered, offered)),
            expected_sales=other.expected * sales.trips * scale,
            floor_sales=other.floor * sales.trips * scale,
            share_kept=_share_kept(other),
            reviewed_range_sales=scale * float(sales.totals @ other.shoppers.kept(offered)),
        )


def _warnings(promise: Promise, brief: Brief, finished: bool) -> Iterator[Notice]:
    if not finished:
        yield Notice(
            "review_unfinished",
            "Time ran out before the track record and the other rates of substitution were all "
            "worked out. Raise time_limit, or run the review as a job.",
        )
    if not promise.offered.any():
        yield Notice("nothing_selected", "The range has no brand. Check the rules.")
    elif not brief.rules.rows:
        yield Notice(
            "no_constraints",
            "Nothing limits the range, so every brand that sells is kept. The range curve shows "
            "what a smaller one would keep; set max_brands to choose one.",
        )
    if promise.floor < _THIN_FLOOR * promise.expected:
        yield Notice(
            "wide_margin",
            f"The floor is only {promise.floor / promise.expected:.0%} of what is expected: these "
            "sales are too few or too changeable for a close promise. Send a longer log.",
        )


def _in_words(brief: Brief, confidence: float) -> str:
    assumed = ", and that shoppers substitute as assumed" if brief.rates.any() else ""
    return (
        f"With about {percent(confidence)} confidence, the range earns at least its floor per "
        f"purchase over the next {brief.horizon:,.0f} days, provided that habits and prices drift "
        f"no faster than in this log{assumed}. Totals assume as many trips as before."
    )
