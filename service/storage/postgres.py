"""Connections to PostgreSQL that give up on a server that has gone silent.

The kernel of a frozen server still acknowledges every packet, so no TCP setting notices it, and
the server's own timeouts are frozen with it. Psycopg has no deadline for an answer, but does all
its waiting in `Connection.wait`. That is replaced here by a loop that has one.
"""

import math
import selectors
import time
from collections.abc import Generator
from typing import Any

import psycopg
from psycopg.errors import ConnectionTimeout, QueryCanceled
from sqlalchemy import URL, Engine, create_engine, event

_TIMEOUTS = {
    "connect_timeout": "3",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
"""These notice a network that has gone. The URL may override each."""
_ALWAYS: dict[str, Any] = {"client_encoding": "utf8", "prepare_threshold": None}
"""A statement that was prepared is lost behind a pooler such as PgBouncer."""


def postgres_engine(url: URL, seconds: float) -> Engine:
    """An engine that waits at most so long for any word from the server.

    After a silence it makes no new connection for a quarter of that time, so that the callers
    who have queued up meanwhile are answered at once.
    """
    shunned_until = -math.inf

    def shun() -> None:
        nonlocal shunned_until
        shunned_until = time.monotonic() + seconds / 4

    class Connection(psycopg.Connection[Any]):
        def wait(self, gen: Any, *_: Any, **__: Any) -> Any:
            try:
                return _see_through(gen, self.pgconn.socket, seconds)
            except _SilenceError:
                shun()
                self.close()
                raise

    url = url.set(query={**_TIMEOUTS, **url.query})
    engine = create_engine(url, hide_parameters=True, pool_pre_ping=True, pool_timeout=seconds / 2)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> Connection:
        if time.monotonic() < shunned_until:
            raise _SilenceError
        try:
            return Connection.connect(*arguments, **options | _ALWAYS)
        except ConnectionTimeout:
            shun()
            raise

    return engine


class _SilenceError(QueryCanceled):
    """The server has not been heard from."""


def _see_through(exchange: Generator[int, int, Any], descriptor: int, seconds: float) -> Any:
    """Psycopg's exchange yields the events that it waits for, and is sent those that came."""
    try:
        wanted = next(exchange)
        while True:
            with selectors.PollSelector() as selector:
                selector.register(descriptor, wanted)
                if not (events := selector.select(seconds)):
                    raise _SilenceError
            wanted = exchange.send(events[0][1])
    except StopIteration as end:
        return end.value
