"""How the files were read, and which rows and columns were not."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from service.purchases.cells.labels import folded
from service.purchases.lines.part import Part
from service.purchases.lines.segments import Profiles
from service.purchases.lines.table import Lines
from service.purchases.vocabulary import words
from service.schemas.datasets import FileReading
from solver_core.arrays import FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Account:
    """For the upload's answer and the statement of money."""

    reading: FileReading
    """How the first part was read."""
    settled: list[tuple[list[str], dict[str, Any]]]
    """Each part's header, and its options with what its cells showed of dates and decimals."""
    basis: str
    """The money, in the names of its columns; "" if there is none."""
    columns_of_money: list[str]
    left_out: Counter[str]
    money_left_out: FloatArray
    """By category, and last that of the categories which have no line."""
    spellings: dict[str, list[str]]
    """The brands that were written in several ways, each with those ways."""
    profiles: Profiles


def account_of(
    parts: list[Part], lines: Lines, spellings: dict[str, list[str]], profiles: Profiles
) -> Account:
    """`lines` are those of all `parts`."""
    keys = folded(pl.Series(lines.names.categories, dtype=pl.String)).to_list()
    places, money = {key: place for place, key in enumerate(keys)}, np.zeros(len(keys) + 1)
    for part in parts:
        for key, total in part.money_left_out:
            money[places.get(key, -1)] += total
    readings = list(map(_reading, parts))
    unused = (name for reading in readings for name in reading.unused_columns)
    of_money = f"{words.MONEY} {words.DISCOUNTS} {words.REFUNDS} {words.TAXES}"
    bases = (part.amounts.basis for part in parts if part.amounts.money is not None)
    return Account(
        reading=readings[0],
        settled=list(map(_settled, parts)),
        basis=" and ".join(dict.fromkeys(bases)),
        columns_of_money=[
            name
            for name in dict.fromkeys(unused)
            if words.has_word(name, of_money) and not words.has_word(name, words.NO_SUMS)
        ],
        left_out=sum((part.left_out for part in parts), Counter[str]()),
        money_left_out=money,
        spellings=spellings,
        profiles=profiles,
    )


def _settled(part: Part) -> tuple[list[str], dict[str, Any]]:
    layout, marks = part.rows.layout, part.amounts.decimal_marks
    options = layout.options.model_dump(exclude_none=True)
    if len(marks) == 1:
        options.setdefault("decimal_mark", min(marks))
    if part.times and part.times.date_order:
        options.setdefault("date_order", part.times.date_order)
    return layout.header.names, options


def _reading(part: Part) -> FileReading:
    table, layout = part.source, part.rows.layout
    labels, purposes = layout.header.labels, dict(layout.purposes)
    if not part.rows.orders:
        purposes.pop("order", None)
    purposes["brand"] = next(purposes[p] for p in ("brand", "maker", "product") if p in purposes)
    for purpose in ("discount", "refund"):
        for at, (place, _) in enumerate(layout.reductions(purpose)):
            purposes[f"{purpose} {at + 1}" if at else purpose] = place
    used = layout.used
    return FileReading(
        format=table.format,
        gzip=table.gzip,
        zip_member=table.zip_member,
        encoding=table.encoding,
        separator=table.separator,
        sheet=table.sheet,
        header_line=table.header_line,
        columns={purpose: labels[place] for purpose, place in purposes.items()},
        brand_price_columns=[labels[place] for place in layout.lists["brand_price_columns"]],
        attribute_columns=[labels[place] for place in layout.lists["attribute_columns"]],
        filter_columns=part.marked,
        unused_columns=[
            labels[at] for at, name in enumerate(table.names) if name and at not in used
        ],
        time_format=part.times.format if part.times else "row_order",
        unix_unit=part.times.unix_unit if part.times else None,
        decimal_mark=min(part.amounts.decimal_marks, default=None),
    )
