"""The parts of an upload as one table of lines."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.datasets import EVERYONE
from service.purchases.cells.column import Codes, Column, one_after_another
from service.purchases.cells.labels import (
    folded,
    is_blank,
    merge_spellings,
    number_customers,
    trimmed,
)
from service.purchases.cells.orders import NO_ORDER, Orders
from service.purchases.columns.headers import names_makers
from service.purchases.columns.layout import counts_days
from service.purchases.lines.account import Account, account_of
from service.purchases.lines.part import Part
from service.purchases.lines.segments import Profiles, find_segments
from service.purchases.lines.table import Lines, Names, TripTable
from service.purchases.lines.trip_rules import find_trips
from service.purchases.lines.trips import Trips
from service.purchases.refusals import refusal
from service.purchases.vocabulary.names import NO_CODE
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice


class _Parts:
    """Several parts' rows, one after another. Where a part lacks a column, its cells are empty."""

    def __init__(self, parts: list[Part]) -> None:
        self.all, self.sizes = parts, [len(part.is_refund) for part in parts]
        self.layout = next((p.rows.layout for p in parts if p.rows.orders), parts[0].rows.layout)

    def column(self, pick: Callable[[Part], Column | None]) -> Column | None:
        found = [pick(part) for part in self.all]
        return one_after_another(found, [p.rows.lines for p in self.all]) if any(found) else None

    def named(self, purpose: str) -> Column | None:
        return self.column(lambda part: part.rows.get(purpose))

    def attributes(self) -> list[Column]:
        each = ([p.rows.columns[c] for c in p.rows.layout.asked.attributes] for p in self.all)
        lines = [part.rows.lines for part in self.all]
        return [one_after_another(columns, lines) for columns in zip(*each, strict=True)]

    def array(self, pick: Callable[[Part], NDArray[Any] | None], empty: float = 0.0) -> Any:
        found = [pick(part) for part in self.all]
        if len(found) == 1 or all(each is None for each in found):
            return found[0]
        pairs = zip(found, self.sizes, strict=True)
        return np.concatenate([np.full(size, empty) if a is None else a for a, size in pairs])

    def ids(self, pick: Callable[[Part], Orders | None]) -> Orders | None:
        """Ids under different headers come from different systems, and have nothing in common."""
        found = [pick(part) for part in self.all]
        if len(found) == 1 or not any(found):
            return found[0]
        codes, offset = [], 0
        for ids, size in zip(found, self.sizes, strict=True):
            own = ids.codes if ids else np.full(size, NO_ORDER, np.int32)
            codes.append(np.where(own == NO_ORDER, NO_ORDER, own + offset))
            offset += int(own.max()) + 1
        return Orders(np.concatenate(codes), numbered=False)


def join_parts(
    read: list[Part], options: ReadingOptions, most_segments: int, notices: list[Notice]
) -> tuple[Lines, Account]:
    """One label for each brand and category, and the lines in the order of their trips."""
    parts = _Parts(read)
    table, trips, profiles = _trips(parts, options, most_segments, notices)
    brand = one_after_another([p.rows["brand"] for p in read], [p.rows.lines for p in read])
    brands = merge_spellings(brand)
    categories = merge_spellings(found) if (found := parts.named("category")) else None
    descriptions, kinds, skus = parts.named("name"), parts.column(_row_types), parts.named("sku")
    line_ids = parts.ids(lambda part: part.rows.line_ids)
    arrays: dict[str, Any] = {
        "places": brand.lines,
        "brands": brands.codes,
        "categories": categories.codes if categories else np.zeros_like(brands.codes),
        "skus": skus and _sku_codes(skus),
        "line_ids": line_ids and line_ids.codes,
        "descriptions": descriptions and descriptions.codes,
        "row_types": kinds and kinds.codes,
        "is_refund": parts.array(lambda part: part.is_refund),
        "units": parts.array(lambda part: part.amounts.units),
        "money": parts.array(lambda part: part.amounts.money, np.nan),
        "discounts": parts.array(lambda part: part.amounts.discounts),
        "refunded": parts.array(lambda part: part.amounts.refunded),
    }
    names = Names(
        brands=brands.names,
        categories=categories.names if categories else [""],
        descriptions=descriptions.values.to_list() if descriptions else [],
        row_types=kinds.values.to_list() if kinds else [],
        files=tuple(brand.files),
        brands_are_makers=names_makers(parts.layout.purposes["brand"]),
    )
    arrays |= {name: array[trips.order] for name, array in arrays.items() if array is not None}
    lines = Lines(trip_table=table, names=names, trips=trips.numbers, **arrays)
    return lines, account_of(read, lines, brands.merged, profiles, notices)


def _trips(
    parts: _Parts, options: ReadingOptions, most_segments: int, notices: list[Notice]
) -> tuple[TripTable, Trips, Profiles]:
    """Group the rows into trips, and give each trip its customer, time and segment."""
    dated = {part.times.are_dates if part.times else None for part in parts.all}
    if len(dated) > 1:
        raise refusal("Some of the files have dates and others do not. Give all of them dates.")
    times = parts.array(lambda part: part.times.values if part.times else None)
    anonymous, named = parts.array(lambda part: part.anonymous), parts.named("customer")
    ids: tuple[str, ...] = ()
    customers = np.zeros(len(anonymous), np.int32)
    if named is not None and not anonymous.all():
        ids, codes = number_customers(named.only(~anonymous, named.lines[~anonymous]))
        customers[anonymous], customers[~anonymous] = len(ids), codes
    orders = parts.ids(lambda part: part.rows.orders)
    trips, by_order = find_trips(customers, len(ids), times, orders, parts.layout, notices)
    is_crowd = (trips.customers == len(ids)) & (times is not None)
    if is_crowd.any():
        is_crowd &= not np.any(times[anonymous] % 1)
        if by_order and orders:
            is_crowd[trips.numbers[orders.codes[trips.order] != NO_ORDER]] = False
    profiles: Profiles = {EVERYONE: None}
    segments = np.zeros(len(trips.customers), np.int64)
    column, attributes = parts.named("segment"), parts.attributes()
    if column or attributes:
        owners, by_row = _owners(trips, len(ids))
        style = parts.all[0].style
        profiles, of_owners = find_segments(
            column, attributes, by_row, times, options, style, most_segments, notices
        )
        segments = of_owners[owners]
    table = TripTable(
        customers=trips.customers,
        times=trips.times,
        segments=segments.astype(np.int16),
        is_crowd=is_crowd,
        customer_ids=ids,
        segment_names=tuple(profiles),
        times_are_dates=dated == {True},
        times_count_days=counts_days(parts.layout.purposes),
        has_orders=by_order,
    )
    return table, trips, profiles


def _row_types(part: Part) -> Column | None:
    return next((part.rows.columns[column] for column in part.rows.layout.row_types), None)


def _sku_codes(column: Column) -> Codes:
    ranks = folded(column.values).rank("dense").cast(pl.Int32) - 1
    none = is_blank(column.values, customers=True) | trimmed(column.values).str.contains(NO_CODE)
    return np.asarray(ranks.set(none, -1).to_numpy()[column.codes])


def _owners(trips: Trips, nobody: int) -> tuple[Codes, Codes]:
    """The customer of each trip and of each row, where a trip with none is one of its own."""
    strangers = trips.customers == nobody
    owners = np.where(strangers, nobody + np.cumsum(strangers, dtype=np.int32) - 1, trips.customers)
    by_row = np.empty(len(trips.order), np.int32)
    by_row[trips.order] = owners[trips.numbers]
    return owners, by_row
