"""Stored datasets."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Engine, select

from service.storage import rows
from service.storage.tables import dataset_parts, datasets
from service.storage.writing import delete, writing
from service.translation.context import no_such_dataset


@dataclass(frozen=True)
class StoredDataset:
    """A dataset without its content. `summary` is JSON."""

    id: str
    created_at: datetime
    summary: str


class DatasetStore:
    """One owner's datasets. Any other id raises the 404 `Problem`."""

    def __init__(self, engine: Engine, owner: str) -> None:
        self._engine = engine
        self._owner = owner

    def add(self, summary: str, content: bytes) -> StoredDataset:
        """Store a dataset whole, or not at all."""
        insert = datasets.insert().values(
            id=rows.new_id(), owner=self._owner, created_at=rows.Now(), summary=summary
        )
        with writing(self._engine, len(summary) + len(content)) as connection:
            stored = _stored(connection.execute(insert.returning(datasets)).one())
            rows.write_parts(connection, dataset_parts, content, dataset_id=stored.id)
        return stored

    def get(self, dataset_id: str) -> StoredDataset:
        """Look one up."""
        with self._engine.connect() as connection:
            row = connection.execute(select(datasets).where(self._own(dataset_id))).first()
        if row is None:
            raise no_such_dataset()
        return _stored(row)

    def content(self, dataset_id: str, as_of: datetime | None = None) -> bytes:
        """Its bytes. One statement reads them, so they are never of two versions.

        If files were added after `as_of`, the dataset that was meant is gone.
        """
        self.get(dataset_id)
        with self._engine.connect() as connection:
            content = rows.read_parts(connection, dataset_parts, dataset_id=dataset_id)
            changed = connection.scalar(select(datasets.c.changed_at).where(self._own(dataset_id)))
        if content is None or (as_of and changed and rows.as_datetime(changed) > as_of):
            raise no_such_dataset()
        return content

    def replace(self, was: StoredDataset, summary: str, content: bytes) -> bool:
        """Store a new version whole, or not at all. False if the dataset is no longer as it `was`.

        A summary lists the files, so each version has its own. The update locks the row, and a
        second writer that waited for it then finds the summary changed.
        """
        update = datasets.update().where(self._own(was.id), datasets.c.summary == was.summary)
        with writing(self._engine, len(summary) + len(content)) as connection:
            if not connection.execute(
                update.values(summary=summary, changed_at=rows.Now())
            ).rowcount:
                return False
            connection.execute(dataset_parts.delete().filter_by(dataset_id=was.id))
            rows.write_parts(connection, dataset_parts, content, dataset_id=was.id)
        return True

    def page(self, limit: int, cursor: str | None) -> rows.Page[StoredDataset]:
        """List them, newest first."""
        with self._engine.connect() as connection:
            own = datasets.c.owner == self._owner
            return rows.read_page(connection, datasets, own, _stored, limit, cursor)

    def delete(self, dataset_id: str) -> None:
        """Remove one, with its content."""
        if not delete(self._engine, datasets.delete().where(self._own(dataset_id))):
            raise no_such_dataset()

    def _own(self, dataset_id: str) -> ColumnElement[bool]:
        return rows.has_id(datasets, dataset_id) & (datasets.c.owner == self._owner)


def _stored(row: Any) -> StoredDataset:
    return StoredDataset(row.id, rows.as_datetime(row.created_at), row.summary)
