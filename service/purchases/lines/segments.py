"""Each customer's segment: from a column that names it, or by clustering on attributes."""

import numpy as np
import polars as pl

from service.arrays import Codes
from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.labels import merge_spellings
from service.purchases.cells.numbers import NumberStyle, is_numeric, read_numbers
from service.purchases.refusals import refusal
from service.schemas.reading_options import ReadingOptions
from service.sums import exact_sums
from service.text.wording import counted, listed, quoted
from solver_core.arrays import FloatArray, IntArray
from solver_core.notices import Notice
from solver_core.segmentation.clustering import segment_customers

Profiles = dict[str, dict[str, float] | None]
"""By the name of each segment, in their order: its customers' averages, if they were clustered."""

UNKNOWN = "unknown"
_MOST_VALUES = 30
"""Each value of a text becomes a dimension to cluster in, so a column of names or streets is
refused."""
_DEFAULT_SEGMENTS = 3


def find_segments(
    named: Column | None,
    attributes: list[Column],
    customers: Codes,
    times: FloatArray | None,
    options: ReadingOptions,
    style: NumberStyle,
    most: int,
    notices: list[Notice],
) -> tuple[Profiles, IntArray]:
    """The segments, and each customer's place among them. `customers` has each row's, from 0."""
    if attributes:
        count = options.segment_count or min(_DEFAULT_SEGMENTS, most)
        if count > most:
            raise refusal(f"`segment_count` may be {most:,} at most.", "segment_count")
        return _clustered_segments(attributes, customers, count, options.seed or 0, style, notices)
    assert named is not None
    names, members = _named_segments(named, customers, times, notices)
    if len(names) > most:
        raise refusal(
            f"The column {quoted(named.name)} names {len(names):,} segments, and the "
            f"limit is {most:,}. Set `segment_column` to a coarser one, or put it in "
            "`ignore_columns`.",
            "segment_column",
        )
    return names, members


def _named_segments(
    column: Column, customers: Codes, times: FloatArray | None, notices: list[Notice]
) -> tuple[Profiles, IntArray]:
    """A customer whose rows disagree goes by most rows, and then by the latest."""
    labels = merge_spellings(column, blank=UNKNOWN)
    members = np.empty(customers.max() + 1, np.int64)
    members[customers] = labels.codes
    torn = np.zeros(len(members), np.bool_)
    torn[customers[members[customers] != labels.codes]] = True
    if torn.any():
        rows = np.flatnonzero(torn[customers])
        votes = (
            pl.DataFrame({"customer": customers[rows], "segment": labels.codes[rows]})
            .with_columns(time=rows if times is None else times[rows])
            .group_by("customer", "segment")
            .agg(pl.len(), pl.col("time").max())
            .with_columns(known=pl.col("segment") != [*labels.names, UNKNOWN].index(UNKNOWN))
            .sort("known", "len", "time", "segment")
        )
        winners = votes.unique("customer", keep="last")
        members[winners["customer"].to_numpy()] = winners["segment"].to_numpy()
        if disputed := int((votes.filter("known")["customer"].unique_counts() > 1).sum()):
            message = (
                f"The column {quoted(column.name)} names more than one segment for "
                f"{counted(disputed, 'customer')}. Each was put where most of their rows are."
            )
            notices.append(Notice("segment_changes", message))
    used, members = np.unique(members, return_inverse=True)
    return dict.fromkeys(labels.names[segment] for segment in used), members


def _clustered_segments(
    columns: list[Column],
    customers: Codes,
    count: int,
    seed: int,
    style: NumberStyle,
    notices: list[Notice],
) -> tuple[Profiles, IntArray]:
    """Cluster on each customer's average: of a number, or of holding each value of a text."""
    features: dict[str, FloatArray] = {}
    importance: dict[str, float] = {}
    for column in columns:
        own = _features(column, customers, style, notices)
        features |= own
        importance |= dict.fromkeys(own, 1 / len(own))  # a text counts as much as a number
    table = np.column_stack(list(features.values()))
    found = segment_customers(table, count, importance=list(importance.values()), seed=seed)
    notices += found.warnings
    profiles = [dict(zip(features, means, strict=True)) for means in found.means.tolist()]
    return {f"segment {at + 1}": means for at, means in enumerate(profiles)}, found.assignments


def _features(
    column: Column, customers: Codes, style: NumberStyle, notices: list[Notice]
) -> dict[str, FloatArray]:
    present = ~is_missing(plain(column.values))
    if not present.any():
        raise refusal(
            f"The column {quoted(column.name)} is empty; take it out of `attribute_columns`.",
            "attribute_columns",
        )
    numeric = is_numeric(column.values).filter(present)
    if not numeric.all() and (len(numeric) <= _MOST_VALUES or numeric.sum() * 2 < len(numeric)):
        return _shares_of_values(column, customers)

    count = int(customers.max()) + 1
    values = read_numbers(column, style)[0][column.codes]
    known = ~np.isnan(values)
    rows = np.bincount(customers[known], minlength=count)
    means = exact_sums(customers[known], values[known], count) / np.maximum(rows, 1)
    if unknown := int(np.count_nonzero(rows == 0)):
        means[rows == 0] = means[rows > 0].mean()
        message = (
            f"The column {quoted(column.name)} is empty for {counted(unknown, 'customer')}; the "
            "others' average was used for them."
        )
        notices.append(Notice("attributes_missing", message))
    return {column.name: means}


def _shares_of_values(column: Column, customers: Codes) -> dict[str, FloatArray]:
    labels = merge_spellings(column, blank=UNKNOWN)
    if len(labels.names) > _MOST_VALUES:
        raise refusal(
            f"The column {quoted(column.name)} holds {len(labels.names):,} different texts "
            f"({listed(labels.names, 3)}). `attribute_columns` takes numbers, and texts with at "
            f"most {_MOST_VALUES} values.",
            "attribute_columns",
        )
    rows = np.bincount(customers)
    return {
        f"{column.name} = {name}": np.bincount(customers, labels.codes == code) / rows
        for code, name in enumerate(labels.names)
    }
