"""Connecting to the database and bringing its schema up to date."""

import contextlib
import fcntl
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, select

from service.storage.deadlines import limit_lock_waits
from service.storage.queue import end_all_leases

_MIGRATION_LOCK = 0x6D61726B6F76  # any number that all replicas agree on
_SECONDS_TO_MIGRATE = 120
"""How long a starting server waits for the database, which another may be migrating."""


def connect(url: URL, seconds: float) -> Engine:
    """An engine that connects on first use, and keeps customers' data out of its errors.

    No single wait of it lasts more than `seconds`.
    """
    if url.get_backend_name() != "sqlite":
        from service.storage.postgres import postgres_engine  # psycopg is an extra

        engine = postgres_engine(url, seconds)
        limit_lock_waits(engine, seconds / 2)
        return engine
    engine = create_engine(
        url,
        hide_parameters=True,
        connect_args={"timeout": seconds},
        max_overflow=-1,  # readers need not wait behind writers that wait for the lock
        execution_options={"seconds_to_wait": seconds},
    )
    event.listen(engine, "connect", _tune_sqlite)
    limit_lock_waits(engine, seconds)
    return engine


def _tune_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.executescript(
        """
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL;  -- a 202 survives a power cut
        PRAGMA fullfsync = ON;  -- on macOS too, whose plain fsync leaves it in the drive's cache
        PRAGMA foreign_keys = ON;
        PRAGMA secure_delete = ON;
        PRAGMA journal_size_limit = 16777216;
        """
    )


def migrate(connection: Connection) -> None:
    """Apply the missing migrations in one transaction, one server at a time."""
    from alembic import command  # workers connect but never migrate, and Alembic loads slowly
    from alembic.config import Config

    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "service.storage:migrations")
    command.upgrade(config, "head")
    connection.commit()


@contextlib.contextmanager
def open_database(url: URL, seconds: float) -> Iterator[Engine]:
    """Connect as a server, and migrate.

    The servers of an SQLite file hold a shared lock beside it. One that finds itself alone knows
    that running jobs have lost their server, and need not wait for their leases to lapse.
    """
    with contextlib.ExitStack() as stack:
        engine, patient = connect(url, seconds), connect(url, max(seconds, _SECONDS_TO_MIGRATE))
        stack.callback(engine.dispose)
        stack.callback(patient.dispose)
        lock, alone = None, False
        if engine.dialect.name == "sqlite":
            lock = stack.enter_context(Path(f"{url.database}-servers").open("w"))
            alone = try_lock(lock.fileno())
            if not alone:
                fcntl.flock(lock, fcntl.LOCK_SH)
        with patient.connect() as connection:
            _check_usable(connection)
            migrate(connection)
        if lock is not None and alone:
            end_all_leases(patient)
            fcntl.flock(lock, fcntl.LOCK_SH)
        patient.dispose()
        yield engine


class UnusableError(Exception):
    """A database that would fail only later, and obscurely. The message gives the remedy."""


def _check_usable(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        if sqlite3.sqlite_version_info < (3, 35):  # which brought RETURNING
            raise UnusableError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and 3.35 is needed. Use a newer "
                "Python, the container, or PostgreSQL."
            )
    elif (found := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise UnusableError(
            f"Its encoding is {found}, which cannot hold every product's name. Make one with "
            "`createdb --encoding=UTF8 --template=template0`."
        )
    connection.rollback()


def try_lock(descriptor: int) -> bool:
    """Lock a file or folder for this process alone, unless a living process holds it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
