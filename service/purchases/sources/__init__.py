"""Stage 1: files to tables. Kinds of file are told apart by their content, never by their names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.errors import Problem
from service.limits import Limits
from service.purchases.refusals import check_rows
from service.purchases.sources.formats import open_table
from service.purchases.sources.table import LINES_A_FILE, Cells, Table, sampled_rows
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import quoted
from solver_core.notices import Notice


@dataclass(frozen=True)
class Export:
    """One file of an upload. It is fetched when needed, so that its bytes can go once read."""

    name: str | None
    content: Callable[[], bytes]


def open_tables(
    exports: Sequence[Export], options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> list[tuple[str | None, Table]]:
    """One table for each header, with the name of its first file where there are several.

    Files that share a header are joined before anything is judged, so that a date in one settles
    the order of day and month in all.
    """
    if len(exports) == 1:
        return [(None, open_table(exports[0].content(), options, limits, notices))]
    names = [export.name or f"file {place + 1}" for place, export in enumerate(exports)]
    alike: dict[tuple[str, ...], dict[int, Table]] = {}
    for place, export in enumerate(exports):
        own: list[Notice] = []
        with in_file(names[place]):
            table = open_table(export.content(), options, limits, own)
        notices += [Notice(n.code, f"In {quoted(names[place])}: {n.message}") for n in own]
        alike.setdefault(tuple(sorted(map(key, table.names))), {})[place] = table
    return [(names[min(tables)], _joined(tables, names, limits)) for tables in alike.values()]


@contextmanager
def in_file(name: str | None) -> Iterator[None]:
    """Say which of several files a refusal is about, unless it says so itself."""
    try:
        yield
    except Problem as problem:
        if name is None or problem.detail.startswith('In "') or ' of "' in problem.detail[:30]:
            raise
        detail = f"In {quoted(name)}: {problem.detail}"
        raise Problem(problem.status, detail, problem.errors, problem.columns) from None


def _joined(tables: dict[int, Table], files: Sequence[str], limits: Limits) -> Table:
    """The rows of all, under the header of the first. Columns may stand in any order."""
    first = next(iter(tables.values()))

    def by_key(table: Table) -> list[int]:
        return sorted(range(len(table.names)), key=lambda column: key(table.names[column]))

    places = {at: dict(zip(by_key(first), by_key(t), strict=True)) for at, t in tables.items()}

    def read(positions: Sequence[int]) -> Iterator[Cells]:
        rows = 0
        for file, table in tables.items():
            own = places[file]
            with in_file(files[file]):
                for cells, lines in table.read(sorted(own[position] for position in positions)):
                    check_rows(rows := rows + len(lines), len(positions), limits)
                    texts = {at: cells[own[at]].cast(pl.String) for at in positions}
                    yield texts, lines.astype(np.int64) + file * LINES_A_FILE

    columns = range(len(first.names))
    sample = [
        [row[places[file][at]] if places[file][at] < len(row) else "" for at in columns]
        for file, table in tables.items()
        for row in table.sample
    ]
    unusual = (table.separator for table in tables.values() if not table.point_is_usual)
    return replace(
        first,
        sample=[sample[row] for row in sampled_rows(len(sample), len(columns))],
        read=read,
        files=files,
        separator=next(unusual, first.separator),
    )
