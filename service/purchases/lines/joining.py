"""The parts of an upload as one table of lines."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.arrays import Codes, Labelled, only_rows, paired, starts_of_runs
from service.datasets import EVERYONE
from service.purchases.cells.column import Column, one_after_another
from service.purchases.cells.labels import merge_spellings, number_customers
from service.purchases.cells.orders import NO_ORDER, Orders
from service.purchases.lines.account import Account, Source, account_of
from service.purchases.lines.part import Part
from service.purchases.lines.segments import Profiles, find_segments
from service.purchases.lines.table import Lines, Names, TripTable
from service.purchases.lines.trip_rules import find_trips
from service.purchases.lines.trips import Trips
from service.purchases.refusals import refusal
from service.purchases.sources.table import files_of
from service.purchases.vocabulary.names import DAYS, NO_CODE, RANKS, bare_key
from service.purchases.vocabulary.words import MAKERS, has_word
from service.schemas.reading_options import ReadingOptions
from service.text.labels import is_blank, trimmed, unpadded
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

    def labels(self, purpose: str) -> Labelled:
        """Just "" where no part has such a column."""
        column = self.named(purpose)
        column = column and _padded_alike(column)
        return merge_spellings(column) if column else Labelled([""], self._zeros, {})

    @cached_property
    def _zeros(self) -> Codes:
        return np.zeros(sum(self.sizes), np.int32)

    def attributes(self) -> list[Column]:
        each = (
            [p.rows.columns[c] for c in p.rows.layout.lists["attribute_columns"]] for p in self.all
        )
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
        codes, offset, numbers = [], 0, [ids.numbers for ids in found if ids]
        for ids, size in zip(found, self.sizes, strict=True):
            own = ids.codes if ids else np.full(size, NO_ORDER, np.int32)
            codes.append(np.where(own == NO_ORDER, NO_ORDER, own + offset))
            offset += len(ids.numbers) if ids else 0
        return Orders(np.concatenate(codes), numbered=False, numbers=pl.concat(numbers))


def join_parts(
    read: list[Part], options: ReadingOptions, most_segments: int, notices: list[Notice]
) -> tuple[Lines, Account]:
    """One label for each brand and category, and the lines in the order of their trips."""
    parts = _Parts(read)
    title, sku, maker = (parts.column(each) for each in (_title, _sku, _maker))
    assert title is not None
    title = _padded_alike(title)
    files = files_of(title.lines)
    table, trips, of_trips, profiles = _trips(parts, files, options, most_segments, notices)
    columns = {
        "titles": title,
        "skus": sku and _padded_alike(_without_dummies(sku)),
        "makers": maker,
    }
    columns |= {"suppliers": parts.named("supplier"), "groups": parts.named("subcategory")}
    labels = {name: merge_spellings(column) for name, column in columns.items() if column}
    labels["categories"] = parts.labels("category")
    line_ids = parts.ids(lambda part: part.rows.line_ids)
    arrays: dict[str, Any] = dict.fromkeys(columns) | {n: own.codes for n, own in labels.items()}
    arrays |= {
        "places": title.lines,
        "files": files,
        "line_ids": line_ids and line_ids.codes,
        "is_refund": parts.array(lambda part: part.is_refund),
        "is_fee": parts.array(lambda part: part.is_fee),
        "units": parts.array(lambda part: part.amounts.units),
        "money": parts.array(lambda part: part.amounts.money, np.nan),
        "costs": parts.array(lambda part: part.amounts.costs, np.nan),
        "discounts": parts.array(lambda part: part.amounts.discounts),
        "refunded": parts.array(lambda part: part.amounts.refunded),
    }
    first = read[0].rows.get("brand", "product")
    assert first is not None
    lists: dict[str, Any] = {"makers": []} | {name: own.names for name, own in labels.items()}
    names = Names(
        **lists,
        **of_trips,
        files=tuple(title.files),
        are_codes=first is _sku(read[0]) or bare_key(first.name) in RANKS["sku"],
        by_brand=all(part.rows.get("brand") for part in read),
    )
    arrays |= {name: array[trips.order] for name, array in arrays.items() if array is not None}
    arrays["brands"] = arrays["products"] = arrays.pop("titles")
    voids = pl.concat(part.voids for part in read)
    lines = Lines(trip_table=table, names=names, voids=voids, trips=trips.numbers, **arrays)
    account = account_of(read, labels["makers" if maker else "titles"].merged, profiles)
    account.sources = [Source(name=name or None, has=[]) for name in title.files or [""]]
    for part in read:
        for file in np.flatnonzero(np.bincount(files_of(part.rows.lines))).tolist():
            account.sources[file].has = _gives(part)
    return lines, account


def _gives(part: Part) -> list[str]:
    found: dict[str, object] = {
        "sales": True,
        "order": part.rows.orders,
        "money": part.amounts.money is not None,
    }
    found |= {"store": part.rows.get("store"), "till": part.rows.get("till")}
    return [field for field, given in found.items() if given]


def _maker(part: Part) -> Column | None:
    """A `brand_column` holds makers if its name says so, and otherwise the products themselves."""
    brand = part.rows.get("brand")
    return (brand if has_word(brand.name, MAKERS) else None) if brand else part.rows.get("maker")


def _sku(part: Part) -> Column | None:
    """With a column of names, the one that says what was bought holds codes."""
    label = part.rows.get("brand", "product")
    coded = part.rows.get("name") and label is not _maker(part)
    return part.rows.get("sku") or (label if coded else None)


def _title(part: Part) -> Column:
    """Each row's name; where it has none, its code or its maker."""
    title, *others = filter(None, map(part.rows.get, ("name", "brand", "product", "sku", "maker")))
    for other in others:
        if (blank := is_blank(title.values)).any():
            title = title.or_else(other, title.rows(blank))
    return title


def _padded_alike(column: Column) -> Column:
    """007 in one file is 7 in another that a spreadsheet has saved. In one file they are two."""
    if not column.files or not column.values.str.contains("^0[0-9]+$").any():
        return column
    seen = pl.DataFrame({"code": column.codes, "file": files_of(column.lines)}).unique()
    names = pl.DataFrame({"name": column.values, "key": unpadded(column.values)})
    together = names[seen["code"]].hstack(seen).filter(pl.n_unique("name").over("key", "file") > 1)
    longest = pl.col("name").sort_by(pl.col("name").str.len_chars(), "name").last().over("key")
    apart = pl.col("key").is_in(together["key"].implode()) | ~pl.col("key").str.contains("^[0-9]+$")
    return replace(
        column, values=names.select(pl.when(apart).then("name").otherwise(longest)).to_series()
    )


def _without_dummies(codes: Column) -> Column:
    none = is_blank(codes.values, customers=True) | trimmed(codes.values).str.contains(NO_CODE)
    return replace(codes, values=codes.values.set(none, ""))


def _trips(
    parts: _Parts, files: Codes, options: ReadingOptions, most_segments: int, notices: list[Notice]
) -> tuple[TripTable, Trips, dict[str, Any], Profiles]:
    """Group the rows into trips, each with its customer, time, place and segment."""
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
    stores, tills = parts.labels("store"), parts.labels("till")
    several = [codes for codes in (stores.codes, tills.codes, files) if codes.any()]
    places = reduce(paired, several) if several else None
    trips, by_order = find_trips(customers, len(ids), times, orders, places, notices)
    lasts = trips.order[np.append(starts_of_runs(trips.numbers)[1:], True)]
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
        segments=segments.astype(np.int32),
        stores=stores.codes[lasts],
        tills=tills.codes[lasts],
        orders=only_rows(orders, lasts).by_row if orders else np.zeros(len(lasts), np.int64),
        is_crowd=is_crowd,
        times_are_dates=dated == {True},
        times_count_days=bool(re.search(DAYS, bare_key(parts.layout.options.time_column or ""))),
        has_orders=by_order,
    )
    names = {"customers": list(ids), "segments": list(profiles)}
    return table, trips, names | {"stores": stores.names, "tills": tills.names}, profiles


def _owners(trips: Trips, nobody: int) -> tuple[Codes, Codes]:
    """The customer of each trip and of each row, where a trip with none is one of its own."""
    strangers = trips.customers == nobody
    owners = np.where(strangers, nobody + np.cumsum(strangers, dtype=np.int32) - 1, trips.customers)
    by_row = np.empty(len(trips.order), np.int32)
    by_row[trips.order] = owners[trips.numbers]
    return owners, by_row
