"""A deadline on every wait for the database.

A lock is waited for in the database, which can then give up cleanly. A server that has frozen
gives up nothing, so the client has a deadline of its own (`service.storage.postgres`).

Deadlines alone would let a crowd of callers take turns to wait, each behind the others. So once
a wait has run out, those that follow soon after are cut short.
"""

import math
import time

from sqlalchemy import Connection, Engine, event
from sqlalchemy.engine import ExceptionContext

from service.storage.faults import StorageFault, storage_fault

_SHARE_WHEN_WARY = 0.02
"""The share of the deadline that such a wait gets. It must cover the locks of ordinary writes, so
that what a stall does not touch goes on, and a crowd times it must stay well under the deadline.
`python -m benchmarks.chaos stalls` prints the slowest call."""


def limit_lock_waits(engine: Engine, seconds: float) -> None:
    """Have each transaction wait at most so long for a lock."""
    wary_until = -math.inf
    # LOCAL, since a pooler such as PgBouncer shares one session among transactions.
    setting = "PRAGMA busy_timeout" if engine.dialect.name == "sqlite" else "SET LOCAL lock_timeout"

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        wait = seconds * (_SHARE_WHEN_WARY if time.monotonic() < wary_until else 1)
        connection.exec_driver_sql(f"{setting} = {math.ceil(1000 * wait)}").close()

    @event.listens_for(engine, "handle_error")
    def note(context: ExceptionContext) -> None:
        nonlocal wary_until
        stalled = storage_fault(context.sqlalchemy_exception) is StorageFault.STALLED
        if stalled and (now := time.monotonic()) >= wary_until:
            wary_until = now + 2 * seconds
