"""A plan's follow-up: the days that its dataset has gained, against its promise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from service.errors import Problem
from service.operations.plans import (
    Basis,
    Goods,
    day_number,
    ends_part_done,
    read_review,
    stored_or_none,
)
from service.operations.range_review import as_day
from service.periods import Period
from service.report.follow_up import ABOUT_THE_LOSS, follow_up_page, verdict
from service.schemas.plans import CategorySoFar, FollowUp, PlanEntry, StillSelling, WeekSoFar
from service.schemas.store_review import StoreReviewAnswer, StoreReviewRequest
from service.stored.categories import Store, take_apart
from service.stored.ledger import NO_STORE, Ledger
from service.sums import unit_prices
from service.translation.context import Context
from solver_core.arrays import FloatArray
from solver_core.review.log.calendar import WEEK, Calendar
from solver_core.review.store.follow_up import SoFar, Window


def follow_up(plan: PlanEntry, parts: dict[str, bytes], as_page: bool, context: Context) -> bytes:
    """A `FollowUp` as JSON, or its page."""
    request, answer = read_review(parts["request"], parts["result"])
    if (stored := stored_or_none(request.dataset_id, context)) is None:
        detail = "The plan's dataset has been deleted, so it cannot be followed up."
        raise Problem(409, f"{detail} The plan and its report remain.")
    store = take_apart(stored, None, Period(), request.by or "product")
    if not store.archive.has_lines:
        detail = "The plan's dataset is of an earlier release, and takes no further sales."
        raise Problem(409, f"{detail} Upload the files again, and make the plan from those.")
    lines = pl.concat(_lines(store, request, Basis.model_validate_json(parts["basis"])))
    found = _follow(plan, answer, lines, store)
    return (follow_up_page(plan, found) if as_page else found.model_dump_json()).encode()


def _lines(store: Store, request: StoreReviewRequest, basis: Basis) -> Iterator[pl.DataFrame]:
    """Each line, with its `state` and its `category` as the plan has them, and at its margin.

    A product is known by its code, or else by its name. One that the plan lacks belongs to its
    brand or supplier, if the plan went by those. Otherwise it is `other`, as is what a new
    store sells, unless it is delisted; or `outside`, if the plan leaves out its category or store.
    """
    by_product = {product: item for item in basis.items for product in item[4]}
    by_label = {item[:2]: item for item in basis.items}
    planned = {category for category, _ in by_label}
    usual = float(np.median([item[3] for item in basis.items] or [1]))
    for category in store.categories:
        own = category.content
        assert isinstance(own, Ledger)
        assert own.times is not None
        goods, rows = Goods.of(own), []
        unknown = "outside" if request.categories and category.name not in planned else "other"
        for label, code, name in goods:
            known = by_product.get(code or name) or by_label.get((category.name, label))
            rows.append((*(known or (category.name, label, unknown, usual))[:4], code, name))
        schema = dict.fromkeys(("category", "label", "state"), pl.String)
        table = pl.DataFrame(
            rows,
            schema | {"margin": pl.Float64, "code": pl.String, "name": pl.String},
            orient="row",
        )
        money = own.units if own.money is None else own.money
        prices = np.nan_to_num(unit_prices(own.brands, money, own.units, len(own.brand_names)))
        names = pl.Series(own.store_names or [NO_STORE])
        stores = names.gather(0 * own.trips if own.stores is None else own.stores[own.trips])
        counted = stores.is_in(basis.stores) | (set(basis.stores) <= {NO_STORE})
        anywhere = ["outside"] if request.stores else ["outside", "delisted"]
        state = pl.when(counted | pl.col("state").is_in(anywhere)).then("state")
        yield table[goods.of_line].with_columns(
            time=own.times[own.trips],
            sales=np.where(np.isnan(money), prices[own.brands] * own.units, money),
            store=stores,
            counted=counted,
            state=state.otherwise(pl.lit("outside" if request.stores else "other")),
        )


def _follow(
    plan: PlanEntry, answer: StoreReviewAnswer, lines: pl.DataFrame, store: Store
) -> FollowUp:
    heading = store.archive.heading
    start, dated = day_number(plan.start), heading.times_are_dates
    # Given no money, it keeps a weak last period, which may be the fall that is looked for.
    calendar = Calendar.of(times := lines["time"].to_numpy(), None, heading.totals)
    lines = lines.with_columns(
        day=calendar.days_of(times), money=pl.col("sales") * pl.col("margin")
    ).filter(pl.col("day") < calendar.length)

    def by_day(own: pl.DataFrame, money: bool = True) -> FloatArray:
        weights = own["money"].to_numpy() if money else None
        return np.bincount(own["day"].to_numpy(), weights, calendar.length).astype(np.float64)

    open_on = by_day(lines.filter("counted"), money=False)
    window = Window.of(calendar, open_on, start, plan.horizon_days)
    kept, passed = lines.filter(state="selected"), window.passed
    whole = window.so_far(by_day(kept), plan.expected_sales, plan.floor_sales)
    count, days = len(whole.actual), int(window.present[passed].sum())
    ends = [end - start for _, end in calendar.periods] or range(WEEK, count, WEEK)
    parts = kept.select("category", "day", "money").partition_by("category", as_dict=True)
    since = lines.filter(pl.col("day").is_between(passed.start, passed.stop, closed="left"))
    selling = since.filter(pl.col("sales") > 0, state="delisted").group_by("category", "label")
    delisted, other = (
        calendar.spread(by_day(lines.filter(pl.col("state").is_in(states))))[passed].sum()
        for states in (["delisted"], ["other", "gone"])
    )
    latest = since.filter(pl.col("day") > pl.max("day") - WEEK)["store"]
    found = FollowUp(
        **_figures(whole, count),
        verdict="",
        about_the_loss=ABOUT_THE_LOSS,
        is_profit=answer.is_profit,
        start=plan.start,
        until=as_day(start + count - 1, dated) if days else None,
        days=days,
        days_missing=count - days if days else 0,
        horizon_days=plan.horizon_days,
        silent_stores=[
            own.name for own in answer.stores if own.judged and days and own.name not in latest
        ],
        delisted_sales=delisted,
        other_sales=other,
        weeks=[
            WeekSoFar(**_figures(whole, end), until=as_day(start + end - 1, dated))
            for end in sorted({*ends, count})
            if 0 < end <= count
        ],
        categories=[
            CategorySoFar(**_figures(so_far, count), name=own.name)
            for own in answer.categories
            if (part := parts.get((own.name,))) is not None
            for so_far in [window.so_far(by_day(part), own.expected_sales, own.floor_sales)]
        ],
        still_selling=[
            StillSelling(**row | {"last_sold": as_day(row["time"] // 1, dated)})
            for row in selling.agg(
                pl.when(pl.col("name").n_unique() == 1).then(pl.first("code")).alias("code"),
                pl.when(pl.col("name").n_unique() == 1)
                .then(pl.first("name"))
                .otherwise(pl.first("label"))
                .alias("name"),
                pl.max("time"),
                sales=pl.sum("money"),
            )
            .sort("sales", "category", "label", descending=[True, False, False])
            .iter_rows(named=True)
        ],
    )
    weak_end = Calendar.of(lines["time"].to_numpy(), lines["sales"].to_numpy(), heading.totals)
    unfinished = weak_end.part_done and weak_end.end < start + count
    unfinished |= ends_part_done(answer)
    return found.model_copy(update={"verdict": verdict(plan, found, unfinished)})


def _figures(so_far: SoFar, days: int) -> dict[str, Any]:
    rows = so_far.actual, so_far.expected, so_far.floor
    actual, expected, floor = (float(row[days - 1]) if days else 0.0 for row in rows)
    return {
        "actual_sales": actual,
        "expected_so_far": expected,
        "floor_so_far": floor,
        "on_track": actual >= floor if expected else None,
    }
