"""What an owner keeps until it is deleted: a row with a summary, and content in parts beside it."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

from sqlalchemy import ColumnElement, Connection, Engine, Table, select

from service.errors import Problem
from service.storage import rows
from service.storage.writing import delete


@dataclass(frozen=True)
class Kept:
    """A dataset or a plan, without its content. `summary` is JSON."""

    id: str
    created_at: datetime
    summary: str

    def fields(self) -> Mapping[str, Any]:
        """Those of the summary, and its own."""
        return {**json.loads(self.summary), "id": self.id, "created_at": self.created_at}


class KeptStore(ABC):
    """Those of one owner. Any other id raises the 404 `Problem`."""

    table: ClassVar[Table]

    def __init__(self, engine: Engine, owner: str) -> None:
        self._engine = engine
        self._owner = owner

    @abstractmethod
    def _missing(self) -> Problem: ...

    def get(self, key: str) -> Kept:
        """Look one up."""
        with self._engine.connect() as connection:
            row = connection.execute(select(self.table).where(self._own(key))).first()
        if row is None:
            raise self._missing()
        return _kept(row)

    def page(self, limit: int, cursor: str | None) -> rows.Page[Kept]:
        """List them, newest first."""
        with self._engine.connect() as connection:
            own = self.table.c.owner == self._owner
            return rows.read_page(connection, self.table, own, _kept, limit, cursor)

    def delete(self, key: str) -> None:
        """Remove one, with its content."""
        if not delete(self._engine, self.table.delete().where(self._own(key))):
            raise self._missing()

    def _insert(self, connection: Connection, summary: str) -> Kept:
        insert = self.table.insert().values(
            id=rows.new_id(), owner=self._owner, created_at=rows.Now(), summary=summary
        )
        return _kept(connection.execute(insert.returning(self.table)).one())

    def _own(self, key: str) -> ColumnElement[bool]:
        return rows.has_id(self.table, key) & (self.table.c.owner == self._owner)


def _kept(row: Any) -> Kept:
    return Kept(row.id, rows.as_datetime(row.created_at), row.summary)
