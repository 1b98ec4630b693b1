"""A table of products: a file with a row for each code, and no sales.

It is read as a frame with the `code` as it is written, its `key`, and whichever of `name`,
`category`, `subcategory`, `brand`, `supplier`, `cost` and `price` it has. With no names, `about`
describes a product by its subcategory and size.
"""

from typing import Any

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, ColumnBuilder
from service.purchases.cells.labels import ROUNDED_ID, merge_spellings
from service.purchases.cells.numbers import NumberStyle, read_numbers
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import Findings
from service.purchases.layout import Header, lay_out
from service.purchases.proposal.draft import Draft
from service.purchases.proposal.labels import best_named
from service.purchases.proposal.money import named_like, propose_cost
from service.purchases.proposal.sample import SampledColumn, sample_columns
from service.purchases.refusals import Faults, refusal
from service.purchases.sources.table import Table
from service.purchases.vocabulary import names, words
from service.schemas.reading_options import ReadingOptions
from service.text.labels import folded, is_blank, trimmed, unpadded, whole_numbers
from service.text.wording import listed

_FIELDS = {"maker": "brand"} | {
    p: p for p in ("name", "category", "subcategory", "brand", "supplier")
}
_OF_SALES = ("order", "customer", "time")
_NAMES = "name description title *bezeichnung libelle designation nombre descripcion"
_OF_A_RECORD = (
    "created updated modified launch launched introduced added listed alta erstellt angelegt"
)


def code_keys(codes: pl.Series) -> pl.Series:
    """What spellings of a code share. A spreadsheet may have dropped the zeros in front."""
    keys, bare = folded(codes), unpadded(codes)
    return bare if bare.n_unique() == keys.n_unique() else keys


def holds_products(table: Table, options: ReadingOptions) -> bool:
    """Whether no column speaks of a sale, and each product stands once, or once a store."""
    if options.rows_hold or table.columns_held:
        return options.rows_hold == "products"
    keys = [names.bare_key(name) for name in table.names if not words.has_word(name, _OF_A_RECORD)]
    of_sales = (names.RANKS[p].keys() - {"id"} for p in (*_OF_SALES, "amount"))
    if options.time_column or any(each.intersection(keys) for each in map(set, of_sales)):
        return False
    columns = sample_columns(Header(table.names), table.sample, options.decimal_mark)
    sold = any(c.rank("quantity") and c.says("sold ordered") for c in columns)
    return not sold and any(_is_unique(column) or column.rank("store") for column in columns)


def _is_unique(column: SampledColumn) -> bool:
    """Further rows of one product, as for its pictures, may have the column empty."""
    filled = column.values.total()
    return (
        len(column.values) >= NEARLY_ALL * filled and FEWEST_ROWS * filled >= len(column.cells) > 0
    )


def read_products(
    table: Table, options: ReadingOptions, sold: pl.Series
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The frame, and the options that read it so. Its code is the column that has most of the
    codes, or names, under which things were `sold`."""
    header, faults = Header(table.names), Faults()
    columns = sample_columns(header, table.sample, options.decimal_mark)
    draft = Draft(lay_out(header, options, faults), columns, Findings())
    if faults:
        raise faults.taken()
    given, known = draft.get("product", "sku"), code_keys(sold).implode()
    keys = [given] if given else [column for column in draft.free if column.values]

    def hits(column: SampledColumn) -> int:
        return int(code_keys(pl.Series(list(column.values), dtype=pl.String)).is_in(known).sum())

    key = max(
        keys,
        key=lambda column: (hits(column), bool(column.rank("sku") or column.rank("product"))),
        default=None,
    )
    if key is None:
        raise refusal(f"No column has the products' codes. {header}", "product_column")
    draft.use("product", None if given else key)
    for purpose in ("category", "subcategory", "maker", "supplier", "name"):
        if draft.lacks(purpose) and not (purpose == "maker" and draft.get("brand")):
            found = best_named(draft, purpose) if purpose != "name" else _names(draft)
            draft.use(purpose, next(iter(found), None))
    if draft.lacks("price"):
        draft.use("price", next(iter(named_like(draft, "price")), None))
    draft.settle({"cost_kind": "unit", "rows_hold": "products"})
    propose_cost(draft)
    used = {p: c for p, c in draft.purposes.items() if p in (*_FIELDS, "price", "cost")}
    size = next((c for c in draft.free if c.says(words.SIZES)), None)
    used |= {"code": key} | ({"size": size} if size and "name" not in used else {})
    cells = _read(table, {purpose: columns.index(column) for purpose, column in used.items()})
    frame = _frame(
        cells, NumberStyle(options.decimal_mark, table.point_is_usual, bool(table.sheet))
    )
    if not frame["key"].is_in(known).any():
        raise refusal(
            f"This was taken for a table of products, but {key} has none of those that were sold, "
            f"such as {listed(sold.head(3).to_list())}. Name its column of codes in "
            "`product_column`; or, if it holds sales, give it their dates.",
            "product_column",
        )
    return frame, draft.options


def _names(draft: Draft) -> list[SampledColumn]:
    """Here a column called just "name" or "title" can only be the product's."""
    ranks = {c: rank for c in draft.free if (rank := c.rank("name")) and c.values}
    named = sorted((c for c in ranks if not c.has_numbers), key=ranks.__getitem__)
    named += [c for c in draft.free if c.says(_NAMES) and _is_unique(c) and not c.has_numbers]
    return sorted(named, key=lambda column: column.key == "description")


def _read(table: Table, places: dict[str, int]) -> dict[str, Column]:
    builders = {at: ColumnBuilder(table.names[at]) for at in sorted(set(places.values()))}
    batches = []
    for cells, lines in table.read(list(builders)):
        batches.append(lines)
        for at, builder in builders.items():
            builder.add(cells[at])
    read = {at: each.finish(np.concatenate(batches), table.files) for at, each in builders.items()}
    return {purpose: read[at] for purpose, at in places.items()}


def _frame(cells: dict[str, Column], style: NumberStyle) -> pl.DataFrame:
    code = cells["code"]
    if (rounded := trimmed(code.values).str.contains(ROUNDED_ID)).any():
        fault = "a long number that a spreadsheet has rounded. Export the codes again as text."
        raise code.refusal(rounded, fault)
    codes = whole_numbers(trimmed(code.values)).set(is_blank(code.values), None)
    found = {"code": codes.gather(code.codes), "key": code_keys(codes).gather(code.codes)}
    for purpose, column in cells.items():
        if purpose in ("price", "cost"):
            numbers = pl.Series(read_numbers(column, style)[0]).fill_nan(None).abs()
            found[purpose] = numbers.gather(column.codes)
        elif purpose != "code":
            labels = merge_spellings(column)
            texts = pl.Series(labels.names, dtype=pl.String).replace("", None)
            found[_FIELDS.get(purpose, purpose)] = texts.gather(labels.codes)
    frame = pl.DataFrame(found)
    if "price" in found:
        torn = pl.col("key").is_not_null() & (
            pl.col("price").drop_nulls().n_unique().over("key") > 1
        )
        if (twice := frame.select(torn).to_series().to_numpy()).any():
            marked = np.bincount(code.codes, twice, len(codes)) > 0
            fault = "which stands again with another price. Keep one row for each product."
            raise code.refusal(marked, fault)
    if "name" not in found and "subcategory" in found:
        parts = ["subcategory", *found.keys() & {"size"}]
        sized = pl.concat_str(parts, separator=" ", ignore_nulls=True)
        frame = frame.with_columns(about=pl.when(pl.col("subcategory").is_not_null()).then(sized))
    return frame.drop("size", strict=False).drop_nulls("key")
