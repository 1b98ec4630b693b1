"""A dataset as bytes. Every format is a zip archive, and nothing is pickled.

Its member `header.npy` is JSON in an array, as in format 1, so that any release can tell the
`version` and refuse a later one. Each format has its own reader; `earlier` has those of 1 to 3.

Format 4 has the `Book`'s heading, sums and sizes in that header, and its tables as the Parquet
files `lines`, `trips`, `products` and `names`. The lines stand by category, so that one category is
read without decoding the others. Any further member is the reader's own.
"""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from service.datasets import By, Dataset
from service.errors import Problem
from service.stored import earlier
from service.stored.book import (
    LINE_COLUMNS,
    PRODUCT_COLUMNS,
    TRIP_COLUMNS,
    Book,
    Columns,
    no_stores,
)
from service.stored.ledger import NO_CATEGORY, Heading, no_suppliers
from service.stored.statement import Sums
from service.text.labels import is_meant
from service.text.wording import listed, quoted
from solver_core.notices import Notice

FORMAT_VERSION = 4

_HEADER, _TABLES = "header.npy", ("lines", "trips", "products", "names")
_ROWS_A_GROUP = 2**16
"""Parquet decodes a group of rows at a time. Smaller groups open a category sooner, and make the
whole larger and slower."""


def store(book: Book) -> bytes:
    """The same book always gives the same bytes."""
    header = {"version": FORMAT_VERSION, "heading": asdict(book.heading), "sizes": book.sizes}
    header |= {"sums": asdict(book.sums), "categories": list(book.categories)}
    header["category_sums"] = [vars(sums) for sums in book.categories.values()]
    written = io.BytesIO()
    np.save(written, np.frombuffer(json.dumps(header).encode(), np.uint8), allow_pickle=False)
    names = pl.DataFrame({kind: own.implode() for kind, own in book.names.items()})
    tables = pl.DataFrame(book.lines), pl.DataFrame(book.trips), book.products, names
    members = {_HEADER: written.getvalue()}
    members |= {n: as_parquet(t) for n, t in zip(_TABLES, tables, strict=True) if t is not None}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in (members | dict(book.kept)).items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def as_parquet(table: pl.DataFrame) -> bytes:
    """Nothing is filtered on reading, so it needs no statistics."""
    stream = io.BytesIO()
    table.rechunk().write_parquet(
        stream, compression="lz4", statistics=False, row_group_size=_ROWS_A_GROUP
    )
    return stream.getvalue()


class Archive:
    """A stored dataset, of which only the header has been read."""

    def __init__(self, stored: bytes) -> None:
        self._members = np.load(io.BytesIO(stored), allow_pickle=False)
        self._header: dict[str, Any] = json.loads(self._members["header"].tobytes())
        self.version: int = self._header["version"]
        if self.version > FORMAT_VERSION:
            raise Problem(
                409,
                f"This dataset was stored in format {self.version} by a newer release; "
                "upgrade markov-dro, or upload the file again.",
            )
        self.categories: list[str] = self._header.get("categories", [])
        self.has_lines = self.version not in (1, 2)
        """Whether it gives a `book`. Otherwise it has only its `histories`."""

    @property
    def heading(self) -> Heading:
        """Of one that `has_lines`."""
        fields = self._header["heading"]
        return Heading(**fields | {"warnings": tuple(Notice(**own) for own in fields["warnings"])})

    def place_of(self, category: str, path: Sequence[str | int]) -> int:
        """A category that it lacks is refused at `path`."""
        names = self.categories
        if category in names:
            return names.index(category)
        spelled = pl.Series(["" if n == NO_CATEGORY else n for n in names], dtype=pl.String)
        for place in is_meant(spelled, category).arg_true():
            return int(place)
        detail = f"The dataset has no category {quoted(category)}; it has {listed(names)}."
        if not names:
            detail = (
                "This dataset keeps no categories. Name none, or upload the file again, with "
                "`category_column` if that column has no usual name."
            )
        raise Problem.at(path, detail)

    def histories(self, by: By | None, stores: Sequence[str] | None) -> Dataset:
        """Of formats 1 and 2, which know neither stores nor suppliers."""
        if stores is not None or by == "supplier":
            raise no_stores() if stores is not None else no_suppliers()
        return earlier.histories(self._members, self._header)

    def book(self, places: Sequence[int] | None = None, *, to_add: bool = False) -> Book:
        """With the lines of at least the categories at these `places`.

        Only `to_add` files does it have all that the reader kept.
        """
        header, read = self._header, self._members.zip.read
        heading, sums = self.heading, Sums(**header["sums"])
        if self.version == 3:
            return earlier.book(read, header, heading, sums, places)

        def table(name: str, wanted: Sequence[str]) -> pl.LazyFrame:
            whole = pl.scan_parquet(read(name))
            return (
                whole if to_add else whole.select(pl.selectors.by_name(wanted, require_all=False))
            )

        sizes, members = header["sizes"], self._members.zip.namelist()
        wanted = range(min(places), max(places) + 1) if places else range(len(sizes))
        start, sizes = sum(sizes[: wanted[0]]), [n * (at in wanted) for at, n in enumerate(sizes)]
        lines = table("lines", LINE_COLUMNS).slice(start, sum(sizes))
        others = [name for name in members if to_add and name not in (_HEADER, *_TABLES)]
        own_sums = (Sums(**each) for each in header["category_sums"])
        return Book(
            heading=heading,
            sums=sums,
            categories=dict(zip(self.categories, own_sums, strict=True)),
            sizes=sizes,
            lines=_columns(lines),
            trips=_columns(table("trips", TRIP_COLUMNS)),
            products=table("products", PRODUCT_COLUMNS).collect()
            if "products" in members
            else None,
            names=_names(read("names")),
            kept={name: read(name) for name in others},
        )


def _columns(table: pl.LazyFrame) -> Columns:
    return {column.name: column.to_numpy() for column in table.collect()}


def _names(content: bytes) -> Mapping[str, pl.Series]:
    return {column.name: column[0] for column in pl.read_parquet(content)}
