"""Purchase files to a dataset and its summary: for an upload, an addition and the command line.

Only the brief is stored beside a dataset. The lists of a whole store's products take longer to make
than a week takes to add, so they are made when they are asked for.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from service.datasets import Dataset
from service.limits import Limits
from service.purchases import Export, PurchaseLog, read_log
from service.purchases.cells.times import SECONDS_A_DAY
from service.purchases.cleaning.listing import not_in_table
from service.schemas.datasets import (
    Addition,
    DatasetBrief,
    DatasetCategory,
    DatasetSegment,
    DatasetSummary,
    RowsLeftOut,
)
from service.schemas.reading_options import ReadingOptions
from service.stored import store
from service.stored.book import PRODUCT_COLUMNS, Book
from service.stored.ledger import NO_CATEGORY, NO_STORE
from service.sums import unit_prices
from service.translation.context import Context
from service.translation.solving import answer_warnings
from solver_core.notices import Notice

Files: TypeAlias = Sequence[tuple[str | None, Path]]
"""Each one's name, and where it lies."""


def read_upload(files: Files, options: ReadingOptions, context: Context) -> tuple[str, str, bytes]:
    """What a worker does with an upload. It returns the summary, the brief and the stored form."""
    log = read_log(_exports(files), options, context.limits)
    summary, book = summary_of(log, context.limits), log.book
    del log
    brief = summary.model_dump_json(include=set(DatasetBrief.model_fields))
    return summary.model_dump_json(), brief, store(book)


def read_addition(
    dataset_id: str, files: Files, options: ReadingOptions, context: Context
) -> tuple[Addition, str, bytes | None]:
    """The same for files that are added. There is no stored form if they change nothing."""
    before, exports = PurchaseLog.open(context.load_stored(dataset_id)), _exports(files)
    log = read_log(exports, options, context.limits, onto=before)
    brief, earlier = brief_of(log), before.book.statement()
    added = Addition(
        sales=round(brief.money.used - (earlier.used if earlier else 0), 2)
        if brief.money
        else None,
        rows_used=brief.rows_used - int(np.count_nonzero(before.book.lines["units"])),
        had_already=list(log.passed_over),
    )
    return added, brief.model_dump_json(), None if log.book is before.book else store(log.book)


def read_summary(dataset_id: str, context: Context) -> str:
    """That of a stored dataset."""
    log = PurchaseLog.open(context.load_stored(dataset_id))
    return summary_of(log, context.limits).model_dump_json()


def _exports(files: Files) -> list[Export]:
    return [Export(name, path.read_bytes) for name, path in files]


def brief_of(log: PurchaseLog) -> DatasetBrief:
    """Without making the histories."""
    book, account, table = log.book, log.account, log.book.trips
    sold = book.lines["units"] > 0
    sizes = np.bincount(book.lines["trip"][sold], minlength=len(table["customer"]))
    trips = np.where(table["is_crowd"], sizes, sizes > 0)
    *own, anonymous = np.bincount(table["customer"], trips, len(book.names["customer"]) + 1)
    known, used = int(np.count_nonzero(own)), int(sizes.sum())
    times = table["time"][sizes > 0] if "time" in table else None
    stores = np.unique(table["store"][sizes > 0]).tolist() if "store" in table else []
    return DatasetBrief(
        file_name=account.file_names[0],
        file_names=account.file_names,
        customers=known + int(anonymous),
        anonymous_trips=int(anonymous),
        transition_count=int(sum(own)) - known,
        money=book.statement(),
        first_time=None if times is None else _moment(float(times.min()), book),
        last_time=None if times is None else _moment(float(times.max()), book),
        stores=[book.names["store"][at] or NO_STORE for at in stores],
        totals=book.heading.totals,
        not_in_table=not_in_table(book.products, book.lines["product"][sold]),
        rows=used + account.left_out.total(),
        rows_used=used,
        left_out=RowsLeftOut(**account.left_out),
        reading=account.reading,
        settled=log.settled,
        questions=log.questions,
        warnings=answer_warnings(account.notices),
    )


def summary_of(log: PurchaseLog, limits: Limits) -> DatasetSummary:
    """What a log holds, and how it was read."""
    (dataset, baskets), account = log.histories, log.account
    transitions = np.diff(dataset.trajectories.starts) - 1
    purchases = np.bincount(dataset.trajectories.states, minlength=len(dataset.brands))
    segments = zip(
        dataset.segment_names,
        np.bincount(dataset.customer_segments).tolist(),
        np.bincount(dataset.customer_segments, transitions).astype(np.int64).tolist(),
        strict=True,
    )
    prices, profiles, brands = dataset.prices, account.profiles, set(log.ledger.brand_names)
    warnings = answer_warnings([*log.warnings, *_warn_of_size(dataset, limits)])
    return DatasetSummary(
        **dict(brief_of(log).model_copy(update={"money": dataset.money, "warnings": warnings})),
        brands=list(dataset.brands),
        products=_products(log.book),
        segments=[
            DatasetSegment(
                name=name, customers=customers, transition_count=count, profile=profiles.get(name)
            )
            for name, customers, count in segments
        ],
        prices=None if prices is None else dict(zip(dataset.brands, prices.tolist(), strict=True)),
        categories=list(_categories(log.book)),
        purchases=dict(zip(dataset.brands, purchases.tolist(), strict=True)),
        baskets=baskets,
        merged_brands={
            name: own for name, own in sorted(account.spellings.items()) if name in brands
        },
        pooled_brand=dataset.pooled_brand,
        pooled_brand_count=len(brands) - len(dataset.brands) + 1 if dataset.pooled_brand else 0,
    )


def _warn_of_size(dataset: Dataset, limits: Limits) -> list[Notice]:
    """A store goes by category. Without those, a table of products may yet bring them."""
    if len(dataset.categories) > 1 or len(dataset.brands) <= limits.max_brands:
        return []
    message = dataset.too_many_brands(limits.max_brands, "a selection takes at most")
    return [Notice("many_brands", message)]


def _products(book: Book) -> list[Any]:
    """Each as the fields of a `DatasetProduct`."""
    if book.products is None:
        return []
    sold = np.bincount(book.lines["product"], book.lines["units"], len(book.products)) > 0
    fields = [name for name in book.products.columns if name in PRODUCT_COLUMNS]
    category = [pl.col("category").fill_null(NO_CATEGORY)] if book.categories else []
    return book.products.filter(sold).select(*fields, *category).to_dicts()


def _categories(book: Book) -> Iterator[DatasetCategory]:
    """Lines with no price count at their product's average in the category."""
    names = book.names["brand"].to_numpy()
    for place, name in enumerate(book.categories):
        brands, units = (book.lines[column][book.rows(place)] for column in ("brand", "units"))
        sales = None
        if "money" in book.lines:
            money = book.lines["money"][book.rows(place)]
            if np.isnan(money).any():
                prices = unit_prices(brands, money, units, int(brands.max()) + 1)
                money = np.where(np.isnan(money), prices[brands] * units, money)
            sales = round(float(np.nansum(money)), 2)
        own = names[np.unique(brands[units > 0])].tolist()
        yield DatasetCategory(name=name, brands=own, sales=sales)


def _moment(time: float, book: Book) -> str | float:
    if not book.heading.times_are_dates:
        return time
    try:
        return (datetime(1970, 1, 1) + timedelta(seconds=round(time * SECONDS_A_DAY))).isoformat()
    except OverflowError:
        return time
