"""What a store is asked, and the work on each of its categories.

A category is reviewed as it would be alone, but on the store's calendar. Alone, a log ends with its
last sale, so a category that went out of season months ago would be forecast from its last busy
weeks. All categories are reviewed at the same dates: those of the store's track record, and today.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice
from solver_core.options import DEFAULT_CONFIDENCE, Options, Settings
from solver_core.review.answer import tables
from solver_core.review.answer.decision import Decision, Forecasts, decide, outlooks_of
from solver_core.review.answer.results import CategoryReview
from solver_core.review.answer.warnings import warnings_of
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.promise import net_floor
from solver_core.review.bounds.track_record import Entry, can_be_tried, review_dates
from solver_core.review.forecast.life import Life
from solver_core.review.log.calendar import Calendar
from solver_core.review.log.sales import Sales
from solver_core.review.log.stores import Stores
from solver_core.review.range import checks
from solver_core.review.range.brief import Brief
from solver_core.review.range.order import Cut, Order
from solver_core.review.range.shelf import Shelf
from solver_core.selection.problem import brand_indices
from solver_core.selection.rules import Constraints, selection_rules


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
    subcategories: Sequence[str | None] | None = None
    suppliers: Sequence[str | None] | None = None
    keep_share: float | None = None
    """In place of the store's."""
    stores: ArrayLike | None = None
    """In a chain, each trip's store, by numbers from 0 that all categories share."""


@dataclass(frozen=True)
class StoreBrief:
    """What is asked of every category."""

    calendar: Calendar
    horizon_days: float
    dates: tuple[tuple[int, float], ...]
    """Each review's first day and horizon. The last is today's."""
    tried: tuple[bool, ...]
    """Whether each is in the store's track record."""
    keep_share: float | None
    max_loss_share: float | None
    confidence: float
    keep_at_least: Mapping[str, int] | None
    last_sales: FloatArray
    """The time of the last in each store of a chain."""


def store_brief(
    calendar: Calendar,
    times: FloatArray,
    *,
    horizon_days: float | None = None,
    keep_share: float | None = None,
    max_loss_share: float | None = None,
    confidence: float | None = None,
    keep_at_least: Mapping[str, int] | None = None,
    stores: IntArray | None = None,
) -> StoreBrief:
    """`times` are those of all the trips that are to be reviewed, in any order. A chain gives the
    number of each one's store in `stores`."""
    checks.check_cut(keep_share, max_loss_share)
    horizon = checks.check_horizon(horizon_days, calendar)
    dates, trips = tuple(review_dates(calendar, horizon)), calendar.by_day(times)
    tried = [can_be_tried(calendar, trips, day - calendar.start, days) for day, days in dates[:-1]]
    level = Settings(confidence=confidence).confidence or DEFAULT_CONFIDENCE
    cut, last = (keep_share, max_loss_share), np.zeros(0)
    if stores is not None:
        np.maximum.at(last := np.full(stores.max() + 1, -np.inf), stores, times)
    return StoreBrief(calendar, horizon, dates, (*tried, False), *cut, level, keep_at_least, last)


@dataclass(frozen=True, eq=False)
class Ranking:
    """What a cut across the store needs of one category, and the forecasts that it rests on."""

    orders: tuple[Order | None, ...]
    forecasts: Forecasts


@dataclass(frozen=True, eq=False)
class CategoryPart:
    """`review` is for the reader, and the rest for `combine_categories`."""

    review: CategoryReview
    entries: tuple[Entry | None, ...] = ()
    """For each of the store's dates; None where nothing had been sold."""
    by_day: FloatArray | None = None
    """Rows for the category's trips, its money, and the range's. None if it has no usable data."""
    substitutes: bool = False
    planned: tuple[Correction, ...] = ()
    """Under a cut across the store, the corrections that it was planned with."""
    by_store: FloatArray | None = None
    """Rows for what each store of a chain is expected to keep and to lose, and its purchases."""

    def without_tables(self) -> "CategoryPart":
        """Far smaller to send, and as good for the store's figures."""
        return replace(self, review=replace(self.review, brands=(), history=()))


def rank_category(category: Category, store: StoreBrief) -> Ranking | None:
    """The first step of a cut across the store. None if the category's data cannot be used."""
    brief, margins = _asked(category, store)
    try:
        sales = _sales(category, store, margins)
        outlooks = outlooks_of(sales, brief, store.dates)
    except InputError:
        return None
    chain = _stores(category, store, sales)
    orders = tuple(
        Order.of(each, brief, chain.spread(each.ledger) if chain else None) if each else None
        for each in outlooks
    )
    return Ranking(orders, tuple(each.forecast if each else None for each in outlooks))


def review_category(
    category: Category,
    store: StoreBrief,
    made: Forecasts | None = None,
    cut: Cut | None = None,
    **options: Unpack[Options],
) -> CategoryPart:
    """Its row in the store's review. It is forecast here, unless that is already `made`."""
    control, (brief, margins) = Control(checks.review_settings(options)), _asked(category, store)
    try:
        sales = _sales(category, store, margins)
        outlooks = outlooks_of(sales, brief, store.dates, made)
    except InputError as error:
        return unreviewed(category.name, category.histories.size, error.message, category.excluded)
    planned, today = cut.corrections if cut else (), outlooks[-1]
    if today and today.unjudged and not cut:
        dates = len(store.dates)
        cut = Cut((np.zeros(0, np.int64),) * dates, (Correction(),) * dates)
    decision = decide(outlooks, brief, control, cut)
    promise, ledger = decision.promise, sales.ledger

    def by_store_day(by_day: FloatArray) -> FloatArray:
        whole, first = np.zeros(store.calendar.length), sales.calendar.start - store.calendar.start
        whole[first : first + len(by_day)] = by_day
        return whole

    def moved(entry: Entry) -> Entry:
        own = entry.takings
        return replace(entry, takings=replace(own, by_day=by_store_day(own.by_day)))

    by_store = None
    if chain := _stores(category, store, sales):
        spread, ahead = chain.spread(ledger), promise.outlook.forecast.ahead
        lost = spread.by_store(ahead * (1 - promise.kept)) * promise.correction.loss_factor
        by_store = np.array([spread.by_store(ahead * promise.kept), lost, spread.purchases])
    rows = ledger.trips, ledger.by_day(ledger.money), promise.sold_by_day
    return CategoryPart(
        _row(category, store, brief, decision),
        tuple(each and moved(each) for each in (*decision.earlier, Entry.of(promise))),
        np.array([by_store_day(row) for row in rows]),
        promise.outlook.shoppers.substitute,
        planned,
        by_store,
    )


def unreviewed(name: str, size: int, reason: str, excluded: Sequence[int] = ()) -> CategoryPart:
    """For a category of `size` brands that keeps all but the `excluded`, and is in no figure."""
    out = tuple(sorted(set(excluded)))
    kept = tuple(sorted(set(range(size)).difference(out)))
    review = CategoryReview(name, kept, out, unjudged=reason, warnings=(_not_judged(reason),))
    return CategoryPart(review)


def _asked(category: Category, store: StoreBrief) -> tuple[Brief, FloatArray | None]:
    """With its margins. A fault in what is asked is raised, unlike one in the data."""
    size, margins = category.histories.size, category.margins
    try:
        lists = Constraints(required=category.required, excluded=category.excluded)
        checks.check_cut(category.keep_share, store.max_loss_share)
        groups = category.subcategories, category.suppliers
        brief = Brief(
            shelf=Shelf.of(selection_rules(lists, size, category.labels)),
            rates=checks.check_shares(category.substitution, size, "substitution"),
            confidence=store.confidence,
            keep_share=category.keep_share or store.keep_share,
            groups=checks.check_groups(store.keep_at_least, size, *groups),
            stated=checks.check_lives(category.life, size),
        )
        return brief, None if margins is None else checks.check_shares(margins, size, "margins")
    except InputError as error:
        path = error.path[1:] if error.path[:1] == ("constraints",) else error.path
        message = f'In "{category.name}": {error.message}'
        raise InputError(message, "categories", category.name, *path) from None


def _sales(own: Category, store: StoreBrief, margins: FloatArray | None) -> Sales:
    return Sales.check(own.histories, own.spend, store.calendar, own.subcategories, margins)


def _stores(own: Category, store: StoreBrief, sales: Sales) -> Stores | None:
    return (
        None
        if own.stores is None
        else Stores.of(sales, own.histories, own.stores, store.last_sales)
    )


def _row(category: Category, store: StoreBrief, brief: Brief, decision: Decision) -> CategoryReview:
    promise, outlook = decision.promise, decision.promise.outlook
    order, gone = tables.delisting_order(promise, brief.shelf)[0], outlook.forecast.lives.gone
    out, times = order[promise.offered[order] == 0], outlook.sales.times
    alone = Calendar.of(times, None)
    own_days = (alone.start, alone.end) == (store.calendar.start, store.calendar.end)
    return CategoryReview(
        name=category.name,
        selected=brand_indices(promise.offered),
        delisted=tuple(out[~gone[out]].tolist()),
        gone=tuple(out[gone[out]].tolist()),
        expected_sales=promise.expected - promise.below_cost,
        floor_sales=net_floor(promise.floor, promise.expected, promise.below_cost),
        below_cost=promise.below_cost,
        full_range_sales=promise.expected + promise.loss,
        expected_loss_share=promise.loss_share,
        loss_ceiling_share=promise.ceiling,
        correction=promise.correction,
        gain_over_top_sellers=tables.top_sellers(promise, brief.shelf).gain,
        brands=tables.brand_table(promise, order),
        track_record=decision.record,
        history=tables.history(promise),
        borrowed=() if own_days else ("calendar",),
        unjudged=outlook.unjudged,
        status=decision.choice.status,
        warnings=(_not_judged(outlook.unjudged),)
        if outlook.unjudged
        else tuple(warnings_of(decision, brief, category.labels)),
    )


def _not_judged(reason: str) -> Notice:
    return Notice(
        "category_not_judged", f"This category keeps all that you did not exclude. {reason}"
    )
