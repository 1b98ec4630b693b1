"""A purchase file to a dataset and its summary: for an upload, and for the command line."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from service.datasets import Dataset
from service.purchases import Export, PurchaseLog, read_log
from service.purchases.cells.sums import unit_prices
from service.purchases.cells.times import SECONDS_A_DAY
from service.purchases.cleaning.ledger import Ledger
from service.purchases.stored import store
from service.schemas.datasets import DatasetCategory, DatasetSegment, DatasetSummary, RowsLeftOut
from service.schemas.reading_options import ReadingOptions
from service.translation.context import Context
from service.translation.solving import answer_warnings


def read_dataset(
    exports: Sequence[Export], options: ReadingOptions, context: Context
) -> tuple[DatasetSummary, PurchaseLog]:
    """Read purchase files as one log, and say what it holds and how it was read."""
    log = read_log(exports, options, context.limits)
    dataset, account, used = log.dataset, log.account, len(log.ledger.trips)
    transitions = np.diff(dataset.trajectories.starts) - 1
    purchases = np.bincount(dataset.trajectories.states, minlength=len(dataset.brands))
    segments = zip(
        dataset.segment_names,
        np.bincount(dataset.customer_segments).tolist(),
        np.bincount(dataset.customer_segments, transitions).astype(np.int64).tolist(),
        strict=True,
    )
    prices, times, profiles = dataset.prices, dataset.trajectories.times, account.profiles
    pooled = len(log.ledger.brand_names) - len(dataset.brands) + 1 if dataset.pooled_brand else 0
    summary = DatasetSummary(
        file_name=exports[0].name,
        file_names=[export.name for export in exports],
        brands=list(dataset.brands),
        products=_products(log.ledger),
        customers=len(transitions),
        anonymous_trips=len(transitions) - len(dataset.customer_ids),
        transition_count=int(transitions.sum()),
        segments=[
            DatasetSegment(
                name=name, customers=customers, transition_count=count, profile=profiles[name]
            )
            for name, customers, count in segments
        ],
        prices=None if prices is None else dict(zip(dataset.brands, prices.tolist(), strict=True)),
        money=dataset.money,
        categories=list(_categories(log.ledger)),
        purchases=dict(zip(dataset.brands, purchases.tolist(), strict=True)),
        first_time=None if times is None else _moment(float(times.min()), dataset),
        last_time=None if times is None else _moment(float(times.max()), dataset),
        rows=used + account.left_out.total(),
        rows_used=used,
        left_out=RowsLeftOut(**account.left_out),
        baskets=log.baskets,
        merged_brands=account.spellings,
        pooled_brand=dataset.pooled_brand,
        pooled_brand_count=pooled,
        reading=account.reading,
        settled=log.settled,
        questions=log.questions,
        warnings=answer_warnings(log.warnings),
    )
    return summary, log


def read_upload(
    files: Sequence[tuple[str | None, Path]], options: ReadingOptions, context: Context
) -> tuple[str, bytes]:
    """What a worker does with an upload. It returns the summary and the dataset as stored."""
    exports = [Export(name, path.read_bytes) for name, path in files]
    summary, log = read_dataset(exports, options, context)
    ledger = log.ledger
    del log
    return summary.model_dump_json(), store(ledger)


def _products(ledger: Ledger) -> list[Any]:
    """Each as the fields of a `DatasetProduct`."""
    fields = dict(ledger.catalogue)
    if ledger.products is not None and ledger.category_sums:
        places = np.zeros(len(fields["label"]), np.int32)
        places[ledger.products] = ledger.categories
        fields["category"] = np.array(list(ledger.category_sums), object)[places].tolist()
    return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]


def _categories(ledger: Ledger) -> Iterator[DatasetCategory]:
    """Lines with no price count at their product's average in the category."""
    for name, lines in ledger.lines_by_category() if ledger.category_sums else ():
        brands, sales = ledger.brands[lines], None
        if ledger.money is not None:
            money, units = ledger.money[lines], ledger.units[lines]
            prices = unit_prices(brands, money, units, int(brands.max()) + 1)
            paid = np.where(np.isnan(money), prices[brands] * units, money)
            sales = round(float(np.nansum(paid)), 2)
        names = [ledger.brand_names[at] for at in np.unique(brands).tolist()]
        yield DatasetCategory(name=name, brands=names, sales=sales)


def _moment(time: float, dataset: Dataset) -> str | float:
    if not dataset.times_are_dates:
        return time
    try:
        return (datetime(1970, 1, 1) + timedelta(seconds=round(time * SECONDS_A_DAY))).isoformat()
    except OverflowError:
        return time
