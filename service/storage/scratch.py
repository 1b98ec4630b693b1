"""A folder for uploads while they are read, which not even a crash leaves behind for long.

A server locks its folder, and the system lifts the lock when the server dies. So a folder that can
be locked is a dead server's. A new folder gets its name only once it is locked, or another starting
server could take it for a dead one's.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from service.storage.database import try_lock


@contextlib.contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Make this server's folder, and remove those whose servers have died."""
    parent.mkdir(exist_ok=True)
    for folder in parent.glob("server-*"):
        with contextlib.suppress(FileNotFoundError), _opened(folder) as descriptor:
            if try_lock(descriptor):
                shutil.rmtree(folder)
    folder = Path(tempfile.mkdtemp(dir=parent, prefix="new-"))
    with _opened(folder) as descriptor:
        try_lock(descriptor)
        folder = folder.rename(parent / folder.name.replace("new-", "server-"))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
