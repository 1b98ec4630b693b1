"""Running the application under uvicorn: starting it, and stopping it within a known time.

After SIGTERM, with D for DRAIN_SECONDS:

    at once   no new connection is taken, and no job is started
    D         direct calls are asked for their best so far
    D + 4     those that have given none get a 503
    D + 6     uvicorn stops waiting for connections; running jobs are handed back
    D + 9     the process exits even if storage has not answered

Each step comes sooner if nothing is left to wait for. The manual promises D + 10.
"""

import asyncio
import contextlib
import gc
import ipaddress
import logging
import os
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import uvicorn
import uvloop
from alembic.util import CommandError
from sqlalchemy.exc import DBAPIError

from service.app import create_app
from service.execution.runtime import SECONDS_TO_HURRY, Runtime
from service.host.log_format import configure_logging, log
from service.settings import PREFIX, ServiceSettings
from service.storage.database import UnusableError, open_database
from service.storage.scratch import scratch_folder

_EXTRAS = {"distributed": "dask", "psycopg": "postgres"}
_SECONDS_TO_HAND_BACK = 3
"""For storing finished results and handing running jobs back."""


class StartupError(Exception):
    """The server cannot start. The message gives the cause and the remedy."""


class _Server(uvicorn.Server):
    def __init__(self, runtime: Runtime) -> None:
        settings = runtime.settings
        app = create_app(settings)
        app.state.runtime = runtime
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=int(settings.drain_seconds) + SECONDS_TO_HURRY + 2,
        )
        super().__init__(config)
        self._runtime = runtime

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        # Enough threads that a few slow database calls cannot hold up the renewal of leases.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(32))
        async with self._runtime.running():
            self.config.app.openapi()  # type: ignore[union-attr]  # slow, so not in a request
            gc.freeze()  # or every full collection stalls requests to walk the imported modules
            await super().serve(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        log("draining")
        self._runtime.drain()
        await super().shutdown(sockets)
        backstop = threading.Timer(_SECONDS_TO_HAND_BACK, _leave)
        backstop.daemon = True
        backstop.start()


def _leave() -> None:
    """Exit although threads still wait for storage. Our jobs run again when their leases lapse."""
    log("stopped without waiting for storage", logging.WARNING)
    os._exit(0)


def serve(settings: ServiceSettings) -> None:
    """Serve until SIGTERM or Ctrl-C, then drain."""
    configure_logging(settings.log_level)
    with contextlib.ExitStack() as stack:
        with _explaining_failures(settings):
            listener = stack.enter_context(_listen(settings.host, settings.port))
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            database = open_database(settings.database, settings.storage_timeout_seconds)
            engine = stack.enter_context(database)
            scratch = stack.enter_context(scratch_folder(settings.data_dir.absolute() / "scratch"))
            server = _Server(Runtime(settings, engine, scratch))
        tempfile.tempdir = str(scratch)  # Starlette spools an upload there, and has no setting
        stack.callback(setattr, tempfile, "tempdir", None)
        # After a drain uvicorn raises the signal again, which would make a clean exit look killed.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        _announce(listener, settings)
        uvloop.run(server.serve([listener]))
    log("stopped")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise StartupError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. "
            "Choose another --host or --port."
        ) from None


def _announce(listener: socket.socket, settings: ServiceSettings) -> None:
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    log("listening", url=url, docs=f"{url}/docs", workers=settings.workers)
    if not settings.api_keys and not ipaddress.ip_address(host).is_loopback:
        log(
            "Listening beyond loopback with no API key: anyone who can reach this port can read "
            f"and delete every job and dataset. Set {PREFIX}API_KEYS.",
            logging.WARNING,
        )


@contextlib.contextmanager
def _explaining_failures(settings: ServiceSettings) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in _EXTRAS:
            raise
        extra = _EXTRAS[error.name]
        message = (
            f'These settings need the "{extra}" extra. In a checkout: pip install ".[{extra}]"'
        )
        raise StartupError(message) from None
    except OSError as error:
        message = f"Cannot use {error.filename}: {error.strerror}. Check {PREFIX}DATA_DIR."
        raise StartupError(message) from None
    except DBAPIError as error:
        raise StartupError(f"Cannot open the database {settings.database}: {error.orig}") from None
    except UnusableError as error:
        raise StartupError(f"Cannot use the database {settings.database}. {error}") from None
    except CommandError as error:
        message = f"The database was made by a newer markov-dro; upgrade this one. ({error})"
        raise StartupError(message) from None
