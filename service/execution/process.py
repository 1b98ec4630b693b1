"""The server's handle on one local solver process."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from service.execution import wire
from service.settings import ServiceSettings

_ONE_BLAS_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
"""There is a worker for each core already, and BLAS rounds differently on more threads."""


@dataclass(frozen=True)
class Setup:
    """The first message to a worker."""

    row: int
    board_descriptor: int
    settings: ServiceSettings
    warm_up: Callable[[], None] | None


@dataclass(frozen=True)
class WorkerProcess:
    """A fresh interpreter at the other end of a socket. A fork would inherit the server's locks."""

    _process: subprocess.Popen[bytes]
    _reader: asyncio.StreamReader
    _writer: asyncio.StreamWriter

    @property
    def pid(self) -> int:
        return self._process.pid

    @classmethod
    async def start(cls, setup: Setup) -> Self:
        """Launch the process. Its first message says that it is warm."""
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_unix_connection(sock=ours, limit=2**20)
            # -P and PYTHONPATH: import what the server imports, whatever the current folder holds.
            command = [sys.executable, "-P", "-m", "service.execution"]
            try:
                process = subprocess.Popen(
                    [*command, str(os.getpid()), str(theirs.fileno())],
                    env={**os.environ, **_ONE_BLAS_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
                    pass_fds=(theirs.fileno(), setup.board_descriptor),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                )
            except OSError:
                writer.close()
                raise
        started = cls(process, reader, writer)
        started.send(setup)
        return started

    def send(self, message: Any) -> None:
        """Queue a message without waiting. A lost connection shows in `receive`."""
        pieces = wire.encode(message)
        if not self._writer.is_closing():
            self._writer.writelines(pieces)

    async def receive(self) -> Any:
        """The next message. Raises `EOFError` or `OSError` once the process has gone."""
        return await wire.receive(self._reader)

    def kill(self) -> None:
        """End the process at once."""
        self._process.kill()

    async def close(self) -> str:
        """Make sure that the process has ended, and say how it did."""
        self._process.kill()
        self._writer.transport.abort()
        code = await asyncio.to_thread(self._process.wait)
        if code == -signal.SIGKILL:
            return "was killed (SIGKILL), which often means that memory ran out"
        return f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
