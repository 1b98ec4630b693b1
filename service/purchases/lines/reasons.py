"""Which rows are no purchase by what their labels say, and for which reason."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.cells.column import Column
from service.purchases.cells.labels import (
    folded,
    is_blank,
    is_label,
    is_meant,
    merge_spellings,
    trimmed,
)
from service.purchases.columns.headers import names_makers
from service.purchases.lines.rows import Rows
from service.purchases.lines.statuses import credit_notes, judge
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary.charges import charge_of
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray
from solver_core.notices import Notice

_REASONS = (
    "other_category other_values no_purchase not_bought no_customer no_brand returns duplicates"
)
"""A row counts under the first of these that applies."""


@dataclass(frozen=True, eq=False)
class Marks:
    """What the labels say of each row."""

    reasons: dict[str, BoolArray]
    """By the fields of `RowsLeftOut`, in their order."""
    credit: BoolArray
    """Rows that are called a refund."""
    anonymous: BoolArray
    by_column: dict[str, int]
    """How many rows each column of statuses, or of `only`, marked."""


def mark_rows(rows: Rows, options: ReadingOptions, faults: Faults, notices: list[Notice]) -> Marks:
    """Apply the options and the columns of statuses. The empty rows have been left out already."""
    layout, customer, brand = rows.layout, rows.get("customer"), rows.get("brand")
    marks = {name: np.zeros(len(rows.lines), np.bool_) for name in [*_REASONS.split(), "credit"]}
    by_column = {}
    for sampled, values in layout.asked.only.items():
        with faults.noted():
            others = ~_among(rows.columns[sampled], values, "only", notices)
            marks["other_values"] |= others
            by_column[sampled.label] = int(others.sum())
        # `only` replaces the rules for its column, but a credit note is still no sale.
        marks["credit"] |= credit_notes(rows.columns[sampled])
    if options.category and (category := rows.get("category")):
        with faults.noted():
            marks["other_category"] = ~_in_category(category, options.category)
    for sampled, kind in layout.statuses.items():
        with faults.noted():
            verdict = judge(rows.columns[sampled], kind, customer, brand, notices) or {}
            for name, marked in verdict.items():
                marks[name] |= marked
            if verdict:
                by_column[sampled.label] = int(np.logical_or.reduce([*verdict.values()]).sum())
    for sampled, values in layout.refund_rows.items():
        with faults.noted():
            refunds = _among(rows.columns[sampled], values, "refund_rows", notices)
            marks["credit"] |= refunds
            by_column[sampled.label] = int(refunds.sum())
    anonymous = np.ones(len(rows.lines), np.bool_)
    if customer:
        anonymous = customer.rows(is_blank(customer.values, customers=True))
        if options.no_customer:
            anonymous |= _marked(customer, options.no_customer, "no_customer", notices)
    if options.anonymous == "leave_out":
        marks["no_customer"] = anonymous
    if brand:
        marks["no_brand"] = brand.rows(is_blank(brand.values))
        if (sku := rows.get("sku")) and not names_makers(layout.purposes["brand"]):
            marks["no_brand"] &= sku.rows(is_blank(sku.values))
        for types in (rows.columns[sampled] for sampled in layout.row_types[:1]):
            marks["no_brand"] &= ~types.rows(np.array([bool(charge_of(v)) for v in types.values]))
        for label in options.no_purchase or ():
            marks["no_purchase"] |= _marked(brand, label, "no_purchase", notices)
    credit = marks.pop("credit")
    return Marks(marks, credit, anonymous, by_column)


def without_content(rows: Rows) -> dict[str, BoolArray]:
    """The rows that are empty, and those that repeat the header."""
    empty = np.ones(len(rows.lines), np.bool_) if rows.time is None else rows.time.empty
    for column in rows.columns.values():
        if empty.any():
            empty &= column.rows(trimmed(column.values) == "")
    repeated = np.ones(len(rows.lines), np.bool_)
    labels = [rows.layout.purposes[p] for p in ("brand", "customer") if p in rows.layout.purposes]
    for sampled in labels or rows.columns:
        if repeated.any():
            column = rows.columns[sampled]
            repeated &= column.rows(is_label(column.values, sampled.name))
    return {"empty": empty, "repeated_header": repeated & bool(rows.columns)}


def _among(column: Column, values: list[str], option: str, notices: list[Notice]) -> BoolArray:
    """The rows with one of the values that an option lists. CN* stands for all that begin so."""
    matches = {value: is_meant(column.values, value) for value in values}
    for value, found in matches.items():
        if value.endswith("*") and not found.any():
            start = folded(pl.Series([value[:-1]]))[0]
            matches[value] = folded(column.values).str.starts_with(start)
    if absent := [value for value, found in matches.items() if not found.any()]:
        held = trimmed(column.values).unique().sort().to_list()
        message = (
            f"`{option}` asks for {listed(absent)}, but the column {quoted(column.name)} holds "
            f"{listed(held, 20)}."
        )
        if len(absent) == len(matches):
            raise refusal(message, option)
        notices.append(Notice("label_not_found", message))
    return column.rows(np.logical_or.reduce([found.to_numpy() for found in matches.values()]))


def _marked(column: Column, label: str, option: str, notices: list[Notice]) -> BoolArray:
    """The rows that hold the label given as an option."""
    matches = is_meant(column.values, label)
    if not matches.any():
        message = (
            f"`{option}` is {quoted(label)}, but no row has that in the column "
            f"{quoted(column.name)}. Check its spelling."
        )
        notices.append(Notice("label_not_found", message))
    return column.rows(matches)


def _in_category(column: Column, asked: str) -> BoolArray:
    matches = is_meant(column.values, asked)
    if not matches.any():
        found = [name for name in merge_spellings(column).names if name]
        raise refusal(
            f"`category` is {quoted(asked)}, but the column {quoted(column.name)} holds "
            f"{listed(found) or 'nothing'}.",
            "category",
        )
    return column.rows(matches)


def warn_of_no_purchase_label(brand: Column, nothing_bought: BoolArray) -> list[Notice]:
    """Panel data writes a visit with no purchase as the brand 0."""
    if not (suspect := is_label(brand.values, "0", "no purchase")).any():
        return []
    label = quoted(brand.values.filter(suspect).sort()[0].strip())
    if nothing_bought[brand.rows(suspect)].all():
        message = (
            f"The brand {label} always has a quantity of 0, so its rows were left out as visits "
            f"with no purchase. Set `no_purchase` to {label} to confirm that."
        )
    else:
        message = (
            f"{label} was read as a brand. If it marks a visit with no purchase, set "
            f"`no_purchase` to {label}."
        )
    return [Notice("no_purchase_suspected", message)]
