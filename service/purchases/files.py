"""The files of one upload or addition, as lines that are ready to be cleaned."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from service.errors import Problem
from service.limits import Limits
from service.purchases.cleaning import Cleaning
from service.purchases.cleaning.products import name_products
from service.purchases.doubts import Findings
from service.purchases.headers import as_before, options_for
from service.purchases.layout import Header, lay_out
from service.purchases.lines.account import Account
from service.purchases.lines.joining import join_parts
from service.purchases.lines.part import Part, read_part
from service.purchases.lines.table import Lines
from service.purchases.product_table import holds_products, read_products
from service.purchases.proposal import propose
from service.purchases.refusals import Faults, refusal
from service.purchases.sources import Export, in_file, open_tables
from service.purchases.sources.table import Table
from service.purchases.vocabulary.names import RANKS, bare_key
from service.purchases.wide import made_long
from service.schemas.reading_options import ReadingOptions
from service.text.wording import quoted

_Listing = tuple[str | None, Table, ReadingOptions]


def read_files(
    exports: Sequence[Export],
    options: ReadingOptions,
    limits: Limits,
    findings: Findings,
    stored: tuple[Lines, Account] | None,
) -> tuple[Cleaning, pl.DataFrame | None]:
    """The lines of the files of sales, after any that were `stored`; and the table of products."""

    def prepared(table: Table) -> Table:
        table = made_long(table, options)
        return (
            replace(table, is_spare=True)
            if table.sheet and holds_products(table, options)
            else table
        )

    tables, behind = open_tables(exports, options, limits, findings, prepared)
    headers = [Header(table.names) for _, table in tables]
    shown = (h for h, (_, table) in zip(headers, tables, strict=True) if not table.is_spare)
    findings.columns = list(dict.fromkeys(label for header in shown for label in header.named))
    earlier = stored[1].settled if stored else []
    of_sales, listings = list[_Listing](), list[_Listing]()
    for header in headers:
        file, table = tables.pop(0)
        own = options_for(options, header, headers)
        is_listing = bool(headers[1:] or stored or own.rows_hold) and holds_products(table, own)
        like = [each for each in earlier if (each[1].get("rows_hold") == "products") == is_listing]
        if is_listing or not table.is_spare:
            (listings if is_listing else of_sales).append(
                (file, table, as_before(own, header, like))
            )
    del table
    if not (of_sales or stored):
        of_sales, listings = listings, []
    categories = any(bare_key(n) in RANKS["category"] for _, t, _ in listings for n in t.names)
    categories |= any(own.category_column for _, _, own in listings)
    categories |= bool(stored and "category" in getattr(stored[0].names.table, "columns", ()))
    if of_sales:
        several = bool(of_sales[1:] or listings)
        parts = _read_parts(of_sales, findings, several=several, by_table=categories)
        done = Cleaning(
            *join_parts(parts, options, limits.max_segments, findings.notices), findings
        )
        del parts
        for source, export in zip(done.account.sources, behind, strict=True):
            source.name = source.name or export.name
            source.digest = export.known_as(options.sheet) if source.has else ""
        done.run(name_products)
        if stored:
            done.add_to(*stored)
    else:
        assert stored is not None
        done = Cleaning(*stored, findings)
    return done, _read_listings(listings, done)


def _read_parts(
    tables: list[_Listing], findings: Findings, *, several: bool, by_table: bool
) -> list[Part]:
    """`by_table`: the table of products says which lines are of the option `category`."""
    parts = []
    while tables:
        file, table, options = tables.pop(0)
        own, names = Findings(notices=findings.notices), tuple(table.names)
        options = options.model_copy(update={"category": None}) if by_table else options
        with findings.faults.noted(), in_file(file):
            parts.append(_read_part(table, options, own))
        del table  # and with it the file's bytes
        for doubt in own.doubts:
            text = f"In {quoted(file)}: {doubt.text}" if file else doubt.text
            findings.doubts.append(replace(doubt, text=text, header=names) if several else doubt)
    if findings.faults:
        raise findings.faults.taken()
    return parts


def _read_part(table: Table, options: ReadingOptions, findings: Findings) -> Part:
    """The columns that are known are read even if others are missing, to list their faults too."""
    if options.rows_hold == "products":
        raise refusal("A table of products needs sales to go with it. Send those too.", "rows_hold")
    with findings.faults.noted():
        layout = lay_out(Header(table.names), propose(table, options, findings), Faults())
        if layout.purposes:
            part = read_part(table, layout, findings)
    if findings.faults:
        raise findings.faults.taken()
    return part


def _read_listings(listings: list[_Listing], done: Cleaning) -> pl.DataFrame | None:
    """All as one frame, the last one first. A spare sheet that is of no use is passed over."""
    catalogue, frames = done.lines.names.catalogue, list[pl.DataFrame]()
    for file, table, options in listings:
        try:
            with in_file(file):
                sold = catalogue["code"].fill_null(catalogue["name"])
                frame, settled = read_products(table, options, sold)
        except Problem:
            if table.is_spare:
                continue
            raise
        frames.insert(0, frame)
        others = [each for each in done.account.settled if each[0] != list(table.names)]
        done.account.settled = [*others, (list(table.names), settled)]
        if options.brand_column:
            done.lines = replace(done.lines, names=replace(done.lines.names, by_brand=True))
    return pl.concat(frames, how="diagonal") if frames else None
