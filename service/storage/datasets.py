"""Stored datasets."""

from datetime import datetime

from sqlalchemy import select

from service.errors import Problem
from service.storage import rows
from service.storage.kept import Kept, KeptStore
from service.storage.tables import dataset_parts, datasets
from service.storage.writing import writing
from service.translation.context import no_such_dataset


class DatasetStore(KeptStore):
    """One owner's datasets."""

    table = datasets

    def add(self, summary: str, content: bytes) -> Kept:
        """Store a dataset whole, or not at all."""
        with writing(self._engine, len(summary) + len(content)) as connection:
            stored = self._insert(connection, summary)
            rows.write_parts(connection, dataset_parts, content, dataset_id=stored.id)
        return stored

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

    def replace(self, was: Kept, summary: str, content: bytes) -> bool:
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

    def _missing(self) -> Problem:
        return no_such_dataset()
