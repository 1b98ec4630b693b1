"""Which rows are no sale by what their labels say, and for which reason."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.cells.column import Column
from service.purchases.cells.labels import merge_spellings
from service.purchases.doubts import Findings, between_commas
from service.purchases.lines.rows import LABELS, Rows
from service.purchases.lines.statuses import credit_notes, judge
from service.purchases.refusals import refusal
from service.text.labels import folded, is_blank, is_meant, trimmed
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray
from solver_core.notices import Notice

REASONS = (
    "other_category",
    "other_values",
    "no_purchase",
    "not_bought",
    "no_customer",
    "no_brand",
    "returns",
    "duplicates",
)
"""A row is left out for the first of these that applies."""


@dataclass(frozen=True, eq=False)
class Marks:
    """What the labels say of each row."""

    rows: defaultdict[str, BoolArray]
    """The rows with each of the `REASONS`; and those that are `skipped`, a `credit` note, one of
    the `fees`, `anonymous` or in `grams`."""
    by_column: dict[str, int]
    """How many rows each column of statuses, or of a rule, marked."""


def mark_rows(rows: Rows, findings: Findings) -> Marks:
    """Apply the options. A rule for a value goes before what the value would say as a status."""
    layout, options, count = rows.layout, rows.layout.options, len(rows.lines)
    marks = Marks(defaultdict(lambda: np.zeros(count, np.bool_)), defaultdict(int))
    label, ruled = rows.get(*LABELS), dict[int, BoolArray]()

    def mark(name: str, column: Column, found: BoolArray) -> None:
        marks.rows[name] |= found
        marks.by_column[column.name] += int(np.count_nonzero(found))

    nameless = np.full(count, label is not None)
    for column in filter(None, [label] if rows.get("brand") else map(rows.get, LABELS)):
        nameless &= column.rows(is_blank(column.values))
    if rows.get("brand") and (sku := rows.get("sku")):
        nameless &= sku.rows(is_blank(sku.values))
    effects = {"skip_rows": "skipped", "refund_rows": "credit", "gram_rows": "grams"}
    for option in ("only", *effects, "sale_rows"):
        for place in dict.fromkeys(place for place, _ in layout.rules[option]):
            column = rows.columns[place]
            texts = [text for at, text in layout.rules[option] if at == place]
            with findings.faults.noted():
                values = _listed_values(column, texts, option, findings.notices)
                ruled[place] = ruled.get(place, False) | values
                if option == "only":  # it replaces the column's statuses, but a credit is no sale
                    mark("other_values", column, ~column.rows(values))
                    marks.rows["credit"] |= credit_notes(column)
                elif option in effects:
                    mark(effects[option], column, column.rows(values))
    for place, kind in layout.rules["status_columns"]:
        column = rows.columns[place]
        if place not in layout.ruled("only"):
            verdict = judge(column, kind, ruled.get(place), label, ~nameless, findings.doubts)
            for name, found in verdict.items():
                mark(name, column, found)
    marks.rows["no_brand"] = nameless & ~marks.rows["fees"]

    if options.category and (category := rows.get("category")):
        with findings.faults.noted():
            marks.rows["other_category"] = ~_in_category(category, options.category)
    anonymous = np.ones(count, np.bool_)
    if customer := rows.get("customer"):
        anonymous = customer.rows(is_blank(customer.values, customers=True))
        if options.no_customer:
            anonymous |= _marked([customer], options.no_customer, "no_customer", findings.notices)
    marks.rows["anonymous"] = anonymous
    if options.anonymous == "leave_out":
        marks.rows["no_customer"] = anonymous
    columns = list(filter(None, map(rows.get, LABELS)))
    for each in options.no_purchase or () if columns else ():
        marks.rows["no_purchase"] |= _marked(columns, each, "no_purchase", findings.notices)
    return marks


def _listed_values(
    column: Column, texts: list[str], option: str, notices: list[Notice]
) -> BoolArray:
    """Which of a column's values some rules list. A star stands for any text, as in CN*.

    A value that no row has is a slip in `only`. In the others it is usual, as they serve again.
    """
    matches, keys = {}, folded(column.values)
    for text in texts:
        whole = "," in text and is_meant(column.values, text).any()  # one value with a comma
        for value in [text] if whole else between_commas(text) or [""]:
            matches[value] = is_meant(column.values, value)
            if "*" in value and not matches[value].any():
                pieces = map(re.escape, folded(pl.Series(value.split("*"))))
                matches[value] = keys.str.contains(f"^{'.*'.join(pieces)}$")
    absent = [value for value, found in matches.items() if not found.any()]
    if absent and option == "only":
        held = trimmed(column.values).unique().sort().to_list()
        message = (
            f"`{option}` asks for {listed(absent)}, but the column {quoted(column.name)} holds "
            f"{listed(held, 20)}."
        )
        if len(absent) == len(matches):
            raise refusal(message, option)
        notices.append(Notice("label_not_found", message))
    return np.asarray(np.logical_or.reduce([found.to_numpy() for found in matches.values()]))


def _marked(columns: list[Column], label: str, option: str, notices: list[Notice]) -> BoolArray:
    """The rows that hold the label given as an option. A word for nothing is sought in the first
    column alone."""
    columns = columns[:1] if is_blank(pl.Series([label])).all() else columns
    found = np.logical_or.reduce(
        [column.rows(is_meant(column.values, label)) for column in columns]
    )
    if not found.any():
        message = (
            f"`{option}` is {quoted(label)}, but no row has that in the column "
            f"{quoted(columns[0].name)}. Check its spelling."
        )
        notices.append(Notice("label_not_found", message))
    return np.asarray(found)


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
