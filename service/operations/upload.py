"""A purchase file to a dataset and its summary: for an upload, and for the command line."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from service.datasets import Dataset
from service.purchases import read_log
from service.purchases.times import SECONDS_A_DAY
from service.schemas.datasets import DatasetSegment, DatasetSummary
from service.schemas.reading_options import ReadingOptions
from service.translation.context import Context
from service.translation.solving import answer_warnings


def read_dataset(
    content: bytes, file_name: str | None, options: ReadingOptions, context: Context
) -> tuple[DatasetSummary, Dataset]:
    """Read a purchase file, and say what it holds and how it was read."""
    log = read_log(content, options, context.limits)
    dataset = log.dataset
    transitions = np.diff(dataset.trajectories.starts) - 1
    purchases = np.bincount(dataset.trajectories.states, minlength=len(dataset.brands))
    segments = zip(
        dataset.segment_names,
        np.bincount(dataset.customer_segments).tolist(),
        np.bincount(dataset.customer_segments, transitions).astype(np.int64).tolist(),
        log.segment_profiles,
        strict=True,
    )
    prices, times = dataset.prices, dataset.trajectories.times
    summary = DatasetSummary(
        file_name=file_name,
        brands=list(dataset.brands),
        customers=len(dataset.customer_ids),
        transition_count=int(transitions.sum()),
        segments=[
            DatasetSegment(name=name, customers=customers, transition_count=count, profile=profile)
            for name, customers, count, profile in segments
        ],
        prices=None if prices is None else dict(zip(dataset.brands, prices.tolist(), strict=True)),
        purchases=dict(zip(dataset.brands, purchases.tolist(), strict=True)),
        first_time=None if times is None else _moment(float(times.min()), dataset),
        last_time=None if times is None else _moment(float(times.max()), dataset),
        rows=log.rows_used + sum(count for _, count in log.left_out),
        rows_used=log.rows_used,
        left_out=log.left_out,
        baskets=log.baskets,
        merged_brands=log.merged_brands,
        pooled_brand=dataset.pooled_brand,
        pooled_brand_count=log.pooled_brand_count,
        reading=log.reading,
        warnings=answer_warnings(log.warnings),
    )
    return summary, dataset


def read_upload(
    path: Path, file_name: str | None, options: ReadingOptions, context: Context
) -> tuple[str, bytes]:
    """What a worker does with an upload. It returns the summary and the dataset as stored."""
    summary, dataset = read_dataset(path.read_bytes(), file_name, options, context)
    return summary.model_dump_json(), dataset.to_bytes()


def _moment(time: float, dataset: Dataset) -> str | float:
    if not dataset.times_are_dates:
        return time
    try:
        return (datetime(1970, 1, 1) + timedelta(seconds=round(time * SECONDS_A_DAY))).isoformat()
    except OverflowError:
        return time
