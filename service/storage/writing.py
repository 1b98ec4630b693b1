"""Transactions that write, made so that a nearly full disk does not wedge SQLite.

SQLite writes every change to its log first and copies it into the database later. If the log takes
the last of the disk, the copy fails, the log can never be emptied, and nothing more can be written:
not even a deletion. So content is taken only if there is room for it twice, and a reserve besides.
"""

import contextlib
import errno
import logging
import os
import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Connection, Delete, Engine, false
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as WaitedTooLong

from service.host.log_format import log
from service.storage.faults import storage_fault
from service.storage.tables import metadata

_RESERVE = 2**20
"""Bytes kept free for the small writes that let jobs end: leases, errors and deletions. More would
only refuse content sooner. With none, test_full_disk.py fails."""
_OVERHEAD = 1.02  # the headers of pages and of the log's frames
_adding = threading.Lock()


@contextlib.contextmanager
def writing(engine: Engine, content_bytes: int | None = None) -> Iterator[Connection]:
    """A transaction. One that adds content says how much, and may not touch the reserve."""
    adds = content_bytes is not None and engine.dialect.name == "sqlite"
    with _turn_to_add(engine) if adds else contextlib.nullcontext(), engine.connect() as connection:
        if not _make_room(connection, content_bytes or 0) and adds:
            raise _no_space()
        try:
            yield connection
            connection.commit()
        except DBAPIError as error:
            if _lacks_room_in_sqlite(connection, error):
                connection.rollback()
                _empty_log(connection)
            raise


def delete(engine: Engine, statement: Delete) -> int:
    """Delete rows, and count them.

    SQLite overwrites what is deleted, which takes as much room in its log. Where that is lacking,
    the pages are only marked free. They are the next to be written.
    """
    with engine.connect() as connection:
        _make_room(connection, 0)
        try:
            return _committed(connection, statement)
        except DBAPIError as error:
            if not _lacks_room_in_sqlite(connection, error):
                raise
        connection.rollback()
        connection.exec_driver_sql("PRAGMA secure_delete = FAST")
        try:
            count = _committed(connection, statement)
        finally:
            connection.rollback()
            connection.exec_driver_sql("PRAGMA secure_delete = ON")
            _empty_log(connection)
    log("deleted without overwriting, for lack of room", logging.WARNING, rows=count)
    return count


def check_writable(engine: Engine) -> None:
    """Raise what storing a small job or dataset would raise, and store nothing."""
    with engine.connect() as connection:
        if not _make_room(connection, 0):
            raise _no_space()
        if engine.dialect.name == "sqlite" and not os.access(str(engine.url.database), os.W_OK):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        for table in metadata.tables.values():  # even this needs the lock, and a standby refuses it
            connection.execute(table.delete().where(false()))


@contextlib.contextmanager
def _turn_to_add(engine: Engine) -> Iterator[None]:
    """One at a time, or two would count on the same free room."""
    if not _adding.acquire(timeout=engine.get_execution_options()["seconds_to_wait"]):
        raise WaitedTooLong
    try:
        yield
    finally:
        _adding.release()


def _committed(connection: Connection, statement: Delete) -> int:
    count = connection.execute(statement).rowcount
    connection.commit()
    return count


def _make_room(connection: Connection, size: int) -> bool:
    """Whether `size` more bytes fit, if need be once the log has given its room back."""
    if connection.dialect.name != "sqlite":
        return True
    folder = Path(str(connection.engine.url.database)).parent
    needed = _OVERHEAD * size
    if shutil.disk_usage(folder).free >= 2 * needed + _RESERVE:
        return True
    _empty_log(connection)
    free_pages, page_size = (
        connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
        for name in ("freelist_count", "page_size")
    )
    growth = max(0, needed - free_pages * page_size)
    return bool(shutil.disk_usage(folder).free >= needed + growth + _RESERVE)


def _empty_log(connection: Connection) -> None:
    with contextlib.suppress(DBAPIError):
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").close()


def _lacks_room_in_sqlite(connection: Connection, error: DBAPIError) -> bool:
    fault = storage_fault(error)
    return connection.dialect.name == "sqlite" and fault is not None and fault.lacks_room


def _no_space() -> OSError:
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
