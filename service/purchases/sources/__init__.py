"""Stage 1: files to tables. Kinds of file are told apart by their content, never by their names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from service.errors import Problem
from service.limits import Limits
from service.purchases.doubts import Doubt, Findings
from service.purchases.sources.context import FileContext
from service.purchases.sources.formats import open_file
from service.purchases.sources.table import LINES_A_FILE, Cells, Opening, Table, sampled_rows
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted
from solver_core.notices import Notice


@dataclass(frozen=True)
class Export:
    """One file of an upload. It is fetched when needed, so that its bytes can go once read."""

    name: str | None
    content: Callable[[], bytes]
    opening: Opening | None = None
    """Takes the place of the options `encoding` and `sheet`. What it leaves out is found."""
    sheets: dict[str | None, list[Table]] = field(default_factory=dict, init=False, compare=False)
    """A workbook is slow to open, so it stays open while the choices of a question are tried."""


def open_tables(
    exports: Sequence[Export], options: ReadingOptions, limits: Limits, findings: Findings
) -> list[tuple[str | None, Table]]:
    """One table for each header. Where there are several, each has its files' names for `in_file`.

    Files that share a header are joined before anything is judged, so that a date in one settles
    the order of day and month in all.
    """
    asked = Opening(encoding=options.encoding, sheet=options.sheet, header_line=options.header_line)
    notices, doubts = findings.notices, findings.doubts
    shared = FileContext(asked, options, limits, notices, {}, {})
    if len(exports) == 1:
        return [(None, _only_table(exports[0], shared, doubts))]
    names = [export.name or f"file {place + 1}" for place, export in enumerate(exports)]
    alike: dict[tuple[str, ...], dict[int, Table]] = {}
    for place, export in enumerate(exports):
        with in_file(names[place]):
            table = _only_table(export, own := replace(shared, notices=[]), doubts)
        notices += [Notice(n.code, f"In {quoted(names[place])}: {n.message}") for n in own.notices]
        alike.setdefault(tuple(sorted(map(key, table.names))), {})[place] = table
    return [
        (", ".join(names[at] for at in tables) if len(alike) > 1 else None, _joined(tables, names))
        for tables in alike.values()
    ]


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


def _only_table(export: Export, context: FileContext, doubts: list[Doubt]) -> Table:
    given = export.opening or context.given
    kept = export.sheets.get(given.sheet)
    tables = kept or open_file(export.content(), replace(context, given=given))
    if tables[0].sheet:
        export.sheets.update({table.sheet: [table] for table in tables} | {given.sheet: tables})
    if len(tables) > 1:
        sheets = [table.sheet or "" for table in tables]
        text = f"The sheets {listed(sheets)} all look like purchases. Which one is to be read?"
        choices = {quoted(sheet): {"sheet": sheet} for sheet in sheets}
        doubts.append(Doubt(f"{text} To read all, put their rows on one sheet.", choices, "always"))
    return tables[0]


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
