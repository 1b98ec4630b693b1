"""Stored plans. Each has its own copy of a review's request and result, so it outlives the job."""

from collections.abc import Mapping

from service.errors import Problem
from service.storage import rows
from service.storage.kept import Kept, KeptStore
from service.storage.tables import plan_parts, plans
from service.storage.writing import writing


class PlanStore(KeptStore):
    """One owner's plans."""

    table = plans

    def add(self, summary: str, parts: Mapping[str, bytes]) -> Kept:
        """Store a plan whole, or not at all."""
        with writing(self._engine, len(summary) + sum(map(len, parts.values()))) as connection:
            stored = self._insert(connection, summary)
            for kind, content in parts.items():
                rows.write_parts(connection, plan_parts, content, plan_id=stored.id, kind=kind)
        return stored

    def content(self, plan: Kept, kind: str) -> bytes:
        """One of the parts that it was added with."""
        with self._engine.connect() as connection:
            content = rows.read_parts(connection, plan_parts, plan_id=plan.id, kind=kind)
        if content is None:
            raise self._missing()
        return content

    def _missing(self) -> Problem:
        return Problem(404, "There is no such plan. Keep a store review with POST /v1/plans.")
