"""Stage 1: files to tables. Kinds of file are told apart by their content, never by their names."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from service.errors import Problem
from service.limits import Limits
from service.purchases.doubts import Findings
from service.purchases.sources.context import FileContext
from service.purchases.sources.formats import open_file
from service.purchases.sources.sheets import sheets_to_read
from service.purchases.sources.table import LINES_A_FILE, Cells, Table, sampled_rows
from service.purchases.sources.workbook import ALL_SHEETS
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import quoted
from solver_core.notices import Notice


@dataclass(frozen=True)
class Export:
    """One file of an upload. It is fetched when needed, so that its bytes can go once read."""

    name: str | None
    content: Callable[[], bytes]
    sheets: dict[str | None, list[Table]] = field(default_factory=dict, init=False, compare=False)
    """A workbook is slow to open, so it stays open while the choices of a question are tried."""

    def known_as(self, sheet: str | None) -> str:
        """What tells it if it is sent again. Another sheet of it is another file."""
        return f"{self._digest} {sheet or ''}"

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(self.content()).hexdigest()


def open_tables(
    exports: Sequence[Export],
    options: ReadingOptions,
    limits: Limits,
    findings: Findings,
    reshape: Callable[[Table], Table],
) -> tuple[list[tuple[str | None, Table]], list[Export]]:
    """One table for each header, and the export behind each of their `files`. Where there are
    several tables, each has its files' names for `in_file`.

    Files that share a header are joined before anything is judged, so that a date in one settles
    the order of day and month in all.
    """
    shared = FileContext(options, limits, [], {}, {})
    found: list[tuple[str, Export, Table]] = []
    for place, export in enumerate(exports):
        name, own = export.name or f"file {place + 1}", replace(shared, notices=[])
        with in_file(name if exports[1:] else None):
            tables = [reshape(table) for table in _opened(export, own)]
            tables = sheets_to_read(tables, export.name or "", options, findings.doubts)
        where = f"In {quoted(name)}: " if exports[1:] else ""
        findings.notices += [Notice(each.code, where + each.message) for each in own.notices]
        for table in tables:
            sheet = sum(not each.is_spare for each in tables) > 1 or table.is_spare
            found.append((f"{name}, {table.sheet}" if sheet else name, export, table))
    names, behind = [name for name, _, _ in found], [export for _, export, _ in found]
    if not exports[1:] and all(table.is_spare for _, _, table in found[1:]):
        return [(name if table.is_spare else None, table) for name, _, table in found], behind[:1]
    alike: dict[tuple[str, ...], dict[int, Table]] = {}
    for place, (_, _, table) in enumerate(found):
        alike.setdefault(tuple(sorted(map(key, table.names))), {})[place] = table
    return [
        (", ".join(names[at] for at in tables) if len(alike) > 1 else None, _joined(tables, names))
        for tables in alike.values()
    ], behind


@contextmanager
def in_file(name: str | None) -> Iterator[None]:
    """Say which of several files a refusal is about. The limits on size are about them all."""
    try:
        yield
    except Problem as problem:
        if name is None or problem.status == 413:
            raise
        errors = [(pointer, f"In {quoted(name)}: {text}") for pointer, text in problem.errors]
        raise Problem(problem.status, f"In {quoted(name)}: {problem.detail}", errors) from None


def _opened(export: Export, context: FileContext) -> list[Table]:
    asked = context.options.sheet
    tables = export.sheets.get(asked) or open_file(export.content(), context)
    if tables[0].sheet:
        every = {} if asked else {ALL_SHEETS: tables}
        export.sheets.update({table.sheet: [table] for table in tables} | every | {asked: tables})
    return tables


def _joined(tables: dict[int, Table], files: Sequence[str]) -> Table:
    """The rows of all, under the header of the first. Columns may stand in any order."""
    first = next(iter(tables.values()))
    by_key = {at: np.argsort([*map(key, t.names)], stable=True) for at, t in tables.items()}
    places = {at: order[np.argsort(by_key[min(tables)])].tolist() for at, order in by_key.items()}

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        for file, own in places.items():
            with in_file(files[file] if len(tables) > 1 else None):
                for cells, lines in tables[file].read(sorted(own[at] for at in positions)):
                    texts = {at: cells[own[at]].cast(pl.String) for at in positions}
                    yield texts, lines.astype(np.int64) + file * LINES_A_FILE

    rows = [(row, places[file]) for file, table in tables.items() for row in table.sample]
    chosen = (rows[at] for at in sampled_rows(len(rows), len(first.names)))
    sample = [[row[at] if at < len(row) else "" for at in own] for row, own in chosen]
    unusual = next((table for table in tables.values() if not table.point_is_usual), first)
    return replace(first, sample=sample, read=read, files=files, separator=unusual.separator)
