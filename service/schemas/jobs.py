"""Jobs, as callers see them."""

from datetime import datetime
from typing import Literal, TypeAlias

from service.schemas.common import AnswerModel
from service.schemas.problem import ProblemDetails

JobState: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobProgress(AnswerModel):
    """How far a job has come."""

    stage: str
    """What the solver is doing, in words."""
    best_value: float | None
    """The best value last reported, in the request's units. The result has the final one."""
    fraction: float | None
    """The share of the work that is done, from 0 to 1, where that can be known."""
    step: str | None = None
    """Where the work is in parts: `stage` without the part and the count."""
    part: str | None = None
    """Where the work is in parts, such as a store's categories: one that is being worked on."""
    parts_done: int | None = None
    """How many parts of this stage are done."""
    parts: int | None = None
    """How many parts this stage has."""


class Job(AnswerModel):
    """A solve that runs in the background and survives restarts."""

    id: str
    """Names the job in the other job routes."""
    operation: str
    """What the job does, such as `brand-selection`."""
    state: JobState
    """`queued` or `running`, and in the end `succeeded`, `failed` or `cancelled`."""
    progress: JobProgress | None
    """Null until the solver has reported."""
    attempts: int
    """How many times the job has been started. More than one means a crash or a restart."""
    error: ProblemDetails | None
    """Why the job failed; otherwise null."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When the latest attempt began."""
    finished_at: datetime | None
    """When the job ended."""
    expires_at: datetime | None
    """When the job and its result will be deleted. Set when the job ends."""


class JobPage(AnswerModel):
    """Jobs, newest first."""

    items: list[Job]
    """The jobs on this page."""
    next_cursor: str | None
    """Send this as `cursor` for the next page. Null on the last one."""
