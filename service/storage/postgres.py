"""Connections to PostgreSQL that give up on a server that has gone silent.

The kernel of a frozen server still acknowledges every packet, so no TCP setting notices it.
"""

import math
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
        def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
            try:
                return super().wait(_within(seconds, gen), *arguments, **options)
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
            return Connection.connect(*arguments, **options)
        except ConnectionTimeout:
            shun()
            raise

    return engine


class _SilenceError(QueryCanceled):
    """The server has not been heard from."""


def _within(seconds: float, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """Pass on the steps of an exchange. Psycopg says at short intervals if the socket is ready."""
    heard = time.monotonic()
    try:
        wanted = next(exchange)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() > heard + seconds:
                raise _SilenceError
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value
