"""The steps from the bytes of a file to a dataset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from service.datasets import EVERYONE, Dataset
from service.limits import Limits
from service.purchases.alternatives import refuse_unmarked_alternatives
from service.purchases.columns import Codes
from service.purchases.headers import choose_columns
from service.purchases.labels import (
    Labelled,
    merge_spellings,
    number_customers,
    warn_of_similar_brands,
)
from service.purchases.money import settle_money
from service.purchases.numbers import NumberStyle
from service.purchases.pooling import pool_long_tail
from service.purchases.prices import (
    average_prices,
    match_price_columns,
    prices_of_own_brand,
    spend_by_trip,
)
from service.purchases.purchases import Measures, keep_purchases
from service.purchases.refusals import Faults, refusal
from service.purchases.rows import Rows
from service.purchases.sample import SampledColumn
from service.purchases.segments import Segments, clustered_segments, named_segments
from service.purchases.sources import GZIP, open_table
from service.purchases.sources.table import Table
from service.purchases.statuses import find_statuses
from service.purchases.trip_rules import find_trips
from service.purchases.trips import Trips, choose_brands, rank_brands
from service.purchases.unused import warn_of_unused_columns
from service.schemas.datasets import Baskets, FileReading, RowsLeftOut
from service.schemas.reading_options import ReadingOptions
from service.spellings import warn_of_missing_as_brand
from service.wording import quoted
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

_DEFAULT_SEGMENTS = 3
_GUESTS = r"(?i)^(-1|(guest|anonymous|unknown|walk.?in|cash|default|no)( ?(customer|user))?)$"
_OF_THE_UPLOAD_ALONE = ("encoding_assumed", "many_brands", "fewer_segments", "segment_changes")
"""Warnings that later answers need not repeat."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PurchaseLog:
    """A dataset, and what happened on the way to it."""

    dataset: Dataset
    reading: FileReading
    rows_used: int
    left_out: RowsLeftOut
    baskets: Baskets
    merged_brands: dict[str, list[str]]
    pooled_brand_count: int
    segment_profiles: Sequence[dict[str, float] | None]
    warnings: tuple[Notice, ...]


def read_log(
    content: bytes, options: ReadingOptions | None = None, limits: Limits | None = None
) -> PurchaseLog:
    """Read a purchase file, or raise a `Problem` that names the line, the value and the remedy."""
    options, limits = options or ReadingOptions(), limits or Limits()
    notices: list[Notice] = []
    table = open_table(content, options, limits, notices)
    style = NumberStyle(options.decimal_mark, point_is_usual=table.separator in (",", None))
    rows, measures = _read_purchases(table, options, style, notices)
    layout = rows.layout

    customer_ids, customers = number_customers(rows["customer"])
    trips = find_trips(rows, customers, measures.times, notices)
    starts = np.concatenate([[0], np.cumsum(np.bincount(trips.customers))])
    notices += _check_trips(trips, customer_ids, rows)

    brands = merge_spellings(rows["brand"])
    refuse_unmarked_alternatives(table, rows, customers, brands)
    notices += warn_of_similar_brands(brands.names)
    ranks = rank_brands(trips, brands.codes, len(brands.names))
    states, baskets = choose_brands(
        trips, brands.codes, ranks, measures.quantities, options.seed or 0
    )
    unit_prices, amounts, quantities = measures.prices, measures.amounts, measures.quantities
    if price_columns := match_price_columns(brands.names, layout.brand_prices):
        unit_prices = prices_of_own_brand(brands, [rows.columns[c] for c in price_columns], style)
        layout.purposes.pop("price", None)
    pooled = max(0, len(ranks) - (options.top_brands or len(ranks)))
    if pooled:
        brands, new_codes = pool_long_tail(brands, ranks, len(ranks) - pooled)
        states = new_codes[states]
    notices += _check_brands(brands, limits) + warn_of_missing_as_brand(brands.names)
    prices = spend = None
    if (money := amounts if unit_prices is None else unit_prices) is not None:
        prices = average_prices(brands, money, quantities, money is unit_prices, notices)
    if prices is not None:
        spend = spend_by_trip(trips, brands, unit_prices, amounts, quantities, prices)
    segments = _segments(rows, customers, measures, options, style, limits, notices)
    used = {*layout.purposes.values(), *layout.attributes, *layout.only, *price_columns}
    used |= {column for column in layout.statuses if column.label in rows.marked}
    notices += warn_of_unused_columns(
        layout, used, priced=prices is not None, has_baskets=baskets.trips_with_several_lines > 0
    )

    return PurchaseLog(
        dataset=Dataset(
            brands=tuple(brands.names),
            trajectories=Trajectories(
                states.astype(np.int64), starts, len(brands.names), trips.times
            ),
            customer_ids=customer_ids,
            segment_names=segments.names,
            customer_segments=segments.members,
            prices=prices,
            spend=spend,
            pooled_brand=brands.names[-1] if pooled else None,
            times_are_dates=measures.time_format not in ("numbers", "row_order"),
            warnings=tuple(found for found in notices if found.code not in _OF_THE_UPLOAD_ALONE),
        ),
        reading=_account(table, content, rows, used, price_columns, measures),
        rows_used=len(rows.lines),
        left_out=RowsLeftOut(**rows.left_out),
        baskets=baskets,
        merged_brands=brands.merged,
        pooled_brand_count=pooled,
        segment_profiles=segments.profiles,
        warnings=tuple(notices),
    )


def _read_purchases(
    table: Table, options: ReadingOptions, style: NumberStyle, notices: list[Notice]
) -> tuple[Rows, Measures]:
    """The columns that are known are read even if others are missing, to list their faults too."""
    faults = Faults()
    layout = choose_columns(table, options, faults)
    if not any(column.values for column in layout.columns):
        raise refusal("The file has a header but no rows below it.")
    if not layout.purposes:
        faults.refuse_if_any()
    find_statuses(layout)
    settle_money(layout, notices)
    with faults.noted():
        rows = Rows(table, layout)
        measures = keep_purchases(rows, options, style, faults, notices)
    faults.refuse_if_any()
    return rows, measures


def _check_trips(trips: Trips, customer_ids: tuple[str, ...], rows: Rows) -> list[Notice]:
    lengths = np.bincount(trips.customers)
    busiest = int(lengths.argmax())
    if lengths[busiest] == 1:
        when = f" at different times in {quoted(rows.time.days.name)}" if rows.time else ""
        if order := rows.layout.purposes.get("order"):
            when += f" (an order in {order} is one purchase)"
        raise refusal(
            f"No customer in {quoted(rows['customer'].name)} bought twice{when}, so the file "
            "shows no switching. Check `customer_column` and `time_column`, or send a longer "
            "period.",
            "customer_column",
        )
    notices = []
    suspects = pl.Series(customer_ids, dtype=pl.String).str.contains(_GUESTS).arg_true().to_list()
    share = lengths[busiest] / lengths.sum()
    times_usual = 3 if customer_ids[busiest] in ("0", "0.0") else 50
    if share > 0.05 and lengths[busiest] > times_usual * np.median(lengths):
        suspects.append(busiest)
    for suspect in dict.fromkeys(suspects):
        message = (
            f"The customer {quoted(customer_ids[suspect])} made "
            f"{lengths[suspect] / lengths.sum():.0%} of all trips. If that id stands for many "
            "shoppers, such as all without a card, set `no_customer` to it."
        )
        notices.append(Notice("dominant_customer", message))
    return notices


def _check_brands(brands: Labelled, limits: Limits) -> list[Notice]:
    found = f"The file has {len(brands.names):,} brands"
    remedy = "Set `top_brands` to pool the small ones, or check `brand_column`."
    if len(brands.names) > limits.max_states:
        raise refusal(f"{found}, and the limit is {limits.max_states:,}. {remedy}", "top_brands")
    if len(brands.names) > limits.max_brands:
        message = f"{found}, and a selection takes at most {limits.max_brands:,}. {remedy}"
        return [Notice("many_brands", message)]
    return []


def _segments(
    rows: Rows,
    customers: Codes,
    measures: Measures,
    options: ReadingOptions,
    style: NumberStyle,
    limits: Limits,
    notices: list[Notice],
) -> Segments:
    most = limits.max_segments
    if attributes := rows.layout.attributes:
        count = options.segment_count or min(_DEFAULT_SEGMENTS, most)
        if count > most:
            raise refusal(f"`segment_count` may be {most:,} at most.", "segment_count")
        columns = [rows.columns[column] for column in attributes]
        return clustered_segments(columns, customers, count, options.seed or 0, style, notices)
    if (column := rows.get("segment")) is None:
        return Segments((EVERYONE,), np.zeros(customers.max() + 1, np.int64), [None])
    segments = named_segments(column, customers, measures.times, notices)
    if len(segments.names) > most:
        raise refusal(
            f"The column {quoted(column.name)} names {len(segments.names):,} segments, and the "
            f"limit is {most:,}. Set `segment_column` to a coarser one, or put it in "
            "`ignore_columns`.",
            "segment_column",
        )
    return segments


def _account(
    table: Table,
    content: bytes,
    rows: Rows,
    used: set[SampledColumn],
    price_columns: list[SampledColumn],
    measures: Measures,
) -> FileReading:
    layout = rows.layout
    return FileReading(
        format=table.format,
        gzip=content.startswith(GZIP),
        zip_member=table.zip_member,
        encoding=table.encoding,
        separator=table.separator,
        sheet=table.sheet,
        header_line=table.header_line,
        columns={purpose: column.label for purpose, column in layout.purposes.items()},
        brand_price_columns=[column.label for column in price_columns],
        attribute_columns=[column.label for column in layout.attributes],
        filter_columns=rows.marked,
        unused_columns=[c.label for c in layout.columns if c.name and c not in used],
        time_format=measures.time_format,
        decimal_mark=measures.decimal_mark,
    )
