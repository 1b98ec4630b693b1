"""How the files were read, and which rows and columns were not."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.cells.labels import folded
from service.purchases.columns.unused import columns_of_money, warn_of_unused_columns
from service.purchases.lines.part import Part
from service.purchases.lines.segments import Profiles
from service.purchases.lines.table import Lines
from service.schemas.datasets import FileReading
from solver_core.arrays import FloatArray
from solver_core.notices import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class Account:
    """For the upload's answer and the statement of money."""

    reading: FileReading
    """How the first part was read."""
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
    parts: list[Part],
    lines: Lines,
    spellings: dict[str, list[str]],
    profiles: Profiles,
    notices: list[Notice],
) -> Account:
    """`lines` are those of all `parts`."""
    keys = folded(pl.Series(lines.names.categories, dtype=pl.String)).to_list()
    places, money = {key: place for place, key in enumerate(keys)}, np.zeros(len(keys) + 1)
    for part in parts:
        for key, total in part.money_left_out:
            money[places.get(key, -1)] += total
    readings, unused = zip(*(_reading(part, lines, notices) for part in parts), strict=True)
    bases = (part.amounts.basis for part in parts if part.amounts.money is not None)
    return Account(
        reading=readings[0],
        basis=" and ".join(dict.fromkeys(bases)),
        columns_of_money=list(dict.fromkeys(name for names in unused for name in names)),
        left_out=sum((part.left_out for part in parts), Counter[str]()),
        money_left_out=money,
        spellings=spellings,
        profiles=profiles,
    )


def _reading(part: Part, lines: Lines, notices: list[Notice]) -> tuple[FileReading, list[str]]:
    """How a part was read, and its unused columns of money. It also warns of unused columns."""
    table, layout, read = part.source, part.rows.layout, part.amounts
    purposes = {p: column for p, column in layout.purposes.items() if column not in part.unused}
    if not (part.rows.orders and lines.trip_table.has_orders):
        purposes.pop("order", None)
    if read.brand_prices:
        purposes.pop("price", None)
    for purpose, found in (("discount", layout.discounts), ("refund", layout.refunds)):
        for place, each in enumerate(each for each in found if each.column not in part.unused):
            purposes[f"{purpose} {place + 1}" if place else purpose] = each.column
    used = {*purposes.values(), *layout.asked.attributes, *layout.asked.only, *read.brand_prices}
    used |= {column for column in layout.statuses if column.label in part.marked}
    used |= {*layout.row_types, *layout.refund_rows}
    reading = FileReading(
        format=table.format,
        gzip=table.gzip,
        zip_member=table.zip_member,
        encoding=table.encoding,
        separator=table.separator,
        sheet=table.sheet,
        header_line=table.header_line,
        columns={purpose: column.label for purpose, column in purposes.items()},
        brand_price_columns=[column.label for column in read.brand_prices],
        attribute_columns=[column.label for column in layout.asked.attributes],
        filter_columns=part.marked,
        unused_columns=[c.label for c in layout.columns if c.name and c not in used],
        time_format=part.times.format if part.times else "row_order",
        unix_unit=part.times.unix_unit if part.times else None,
        decimal_mark=read.decimal_mark,
    )
    has_money = read.money is not None
    has_baskets = int(lines.trips[-1]) + 1 < len(lines)
    notices += warn_of_unused_columns(layout, used, priced=has_money, has_baskets=has_baskets)
    return reading, columns_of_money(layout, used)
