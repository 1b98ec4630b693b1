"""The answers of the health checks."""

from typing import Literal

from service.schemas.common import AnswerModel


class Liveness(AnswerModel):
    """The server answers."""

    status: Literal["alive"]
    """Always `alive`."""


class Readiness(AnswerModel):
    """The server can solve and store."""

    status: Literal["ready"]
    """Always `ready`. A server that is not ready answers 503 with the reason."""
    workers: int
    """Local solver processes that are warm."""
    dask_threads: int | None
    """Threads of the Dask cluster, or null if none is set."""
