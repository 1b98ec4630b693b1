"""What the tables have in common: ids, the clock, pages, and large values in parts."""

import re
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Connection, Double, Table, false, select, tuple_
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

Item = TypeVar("Item")

CURSOR_PATTERN = r"^[0-9]{1,12}\.[0-9]{1,20}-[0-9a-f]{32}$"
_ID = re.compile(r"[0-9a-f]{32}")
_PART_BYTES = 4 * 2**20  # drivers copy a value with the GIL held, and refuse one of 1 GB


class Now(FunctionElement[float]):
    """Seconds since 1970 by the database's clock."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgresql(*_: Any, **__: Any) -> str:
    return "CAST(EXTRACT(EPOCH FROM statement_timestamp()) AS DOUBLE PRECISION)"


def as_datetime(seconds: float) -> datetime:
    """A stored time, to the millisecond."""
    return datetime.fromtimestamp(round(seconds, 3), UTC)


def new_id() -> str:
    """An id that cannot be guessed."""
    return uuid.uuid4().hex


def has_id(table: Table, key: str) -> ColumnElement[bool]:
    """Match a caller's id. Text that is no id, which a database may refuse, matches nothing."""
    return table.c.id == key if _ID.fullmatch(key) else false()


@dataclass(frozen=True)
class Page(Generic[Item]):
    """Items, newest first, and the cursor of the next page if there is one."""

    items: list[Item]
    next_cursor: str | None


def read_page(
    connection: Connection,
    table: Table,
    condition: ColumnElement[bool],
    make_item: Callable[[Any], Item],
    limit: int,
    cursor: str | None,
) -> Page[Item]:
    """Page by creation time, so that adding or deleting rows repeats and skips nothing."""
    query = select(table).where(condition).order_by(table.c.created_at.desc(), table.c.id.desc())
    if cursor is not None:
        seconds, key = cursor.split("-")
        query = query.where(tuple_(table.c.created_at, table.c.id) < (float(seconds), key))
    rows = connection.execute(query.limit(limit + 1)).all()
    last = rows[limit - 1] if len(rows) > limit else None
    next_cursor = None if last is None else f"{last.created_at!r}-{last.id}"
    return Page([make_item(row) for row in rows[:limit]], next_cursor)


def write_parts(connection: Connection, table: Table, content: bytes, **key: str) -> None:
    """Store a large value as consecutive rows."""
    for position, start in enumerate(range(0, max(len(content), 1), _PART_BYTES)):
        part = content[start : start + _PART_BYTES]
        connection.execute(table.insert(), {**key, "position": position, "content": part})


def read_parts(connection: Connection, table: Table, **key: str) -> bytes | None:
    """Read what `write_parts` stored, or None if it is gone."""
    query = select(table.c.content).filter_by(**key).order_by(table.c.position)
    parts = connection.scalars(query).all()
    return b"".join(parts) if parts else None
