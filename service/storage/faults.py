"""Telling what is wrong with storage from the errors of SQLite, PostgreSQL and the system."""

import errno
from enum import Enum

from sqlalchemy import exc

from service.errors import Problem

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StorageFault(Enum):
    """A fault that is none of the request's doing. The value names it."""

    FULL = "the disk is full"
    FAILING = "the disk refuses writes: it is over a quota, or failing"
    READ_ONLY = "the storage is read-only"
    DAMAGED = "the database is damaged"
    UNREACHABLE = "the database cannot be reached"
    STALLED = "the database does not answer in time"

    @property
    def lacks_room(self) -> bool:
        """Whether a smaller write may succeed."""
        return self in (StorageFault.FULL, StorageFault.FAILING)

    def problem(self) -> Problem:
        """The answer to a request that met this fault."""
        if self.lacks_room:
            return Problem(
                507,
                f"This cannot be stored, because {self.value}. Delete jobs or datasets, or make "
                "room on the disk of MARKOV_DRO_DATA_DIR or of the database, and send it again.",
            )
        if self is StorageFault.DAMAGED:
            return Problem(500, "The database is damaged. It must be restored from a backup.")
        return Problem(503, f"{self.value.capitalize()} just now. Retry shortly.")


_BY_CODE = {  # the start of SQLite's name for the error, or of PostgreSQL's SQLSTATE
    "SQLITE_FULL": StorageFault.FULL,
    "SQLITE_IOERR_SHMSIZE": StorageFault.FULL,
    "SQLITE_IOERR_READ": StorageFault.UNREACHABLE,
    "SQLITE_IOERR_SHORT_READ": StorageFault.UNREACHABLE,
    "SQLITE_IOERR": StorageFault.FAILING,
    "SQLITE_READONLY": StorageFault.READ_ONLY,
    "SQLITE_CORRUPT": StorageFault.DAMAGED,
    "SQLITE_NOTADB": StorageFault.DAMAGED,
    "SQLITE_BUSY": StorageFault.STALLED,
    "55P03": StorageFault.STALLED,  # a lock
    "57014": StorageFault.STALLED,
    "53100": StorageFault.FULL,
    "58030": StorageFault.FAILING,
    "25006": StorageFault.READ_ONLY,  # a standby, as in a failover
    "XX001": StorageFault.DAMAGED,
    "XX002": StorageFault.DAMAGED,
}


def storage_fault(error: BaseException | None) -> StorageFault | None:
    """The fault behind an error, or None if the error is of another kind."""
    if isinstance(error, exc.DBAPIError):
        cause = error.orig
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
        for start, fault in _BY_CODE.items():
            if code.startswith(start):
                return fault
        if error.connection_invalidated:
            return StorageFault.UNREACHABLE
    if isinstance(error, exc.OperationalError | exc.InterfaceError):
        return StorageFault.UNREACHABLE
    if isinstance(error, exc.TimeoutError):
        return StorageFault.STALLED
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return StorageFault.FULL
    if isinstance(error, OSError) and error.errno == errno.EROFS:
        return StorageFault.READ_ONLY
    return None
