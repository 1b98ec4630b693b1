"""A PostgreSQL server and a Dask cluster of our own, on loopback."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import psutil
import psycopg

from tests.support.servers import ROOT, environment, is_gone, wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def postgres_programs():
    """The folder of PostgreSQL's server programs, or None if it is not installed."""
    found = [
        *filter(None, [shutil.which("initdb")]),
        *Path("/usr/lib").glob("postgresql/*/bin/initdb"),
    ]
    return Path(found[0]).resolve().parent if found else None


class Postgres:
    """A throwaway server. It refuses to run as root, so root runs it as nobody."""

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="markov-dro-postgres-"))
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._address = f"postgresql://markov@127.0.0.1:{free_port()}"
        self._run("initdb", "--username=markov", "--auth=trust", "--no-sync", "--encoding=UTF8")
        self.start()
        return self

    def __exit__(self, *_):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        port = self._address.rpartition(":")[2]
        options = f"-h 127.0.0.1 -p {port} -k {self._folder} -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=server.log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    @contextlib.contextmanager
    def frozen(self):
        """Suspend this server's processes. Connections stay open, and nothing answers on them."""
        pid = (self._folder / "data/postmaster.pid").read_text().split()[0]
        processes = [psutil.Process(int(pid))]
        try:
            processes[0].suspend()
            processes += processes[0].children()
            _signal_each(processes, signal.SIGSTOP)
            yield
        finally:
            _signal_each(processes, signal.SIGCONT)

    def new_database(self, options=""):
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(f"{self._address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"{self._address}/{name}"

    def _run(self, program, *arguments):
        command = [postgres_programs() / program, *arguments, "--pgdata", self._folder / "data"]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, capture_output=True)


def _signal_each(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@contextlib.contextmanager
def locked(url, table):
    """Keep everyone else from reading or writing a table of PostgreSQL."""
    with psycopg.connect(url) as connection:
        connection.execute(f"LOCK TABLE {table}")
        yield


class SmallDisk:
    """A filesystem of our own, in memory, that can be filled. Mounting it takes root on Linux."""

    def __init__(self, folder, megabytes):
        self.folder, self._megabytes = folder, megabytes

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        command = ["mount", "-t", "tmpfs", "-o", f"size={self._megabytes}m", "tmpfs", self.folder]
        subprocess.run(command, check=True, capture_output=True)
        return self

    def __exit__(self, *_):
        subprocess.run(["umount", "--lazy", self.folder], check=True)

    @property
    def free(self):
        return shutil.disk_usage(self.folder).free

    def fill(self, leaving=0):
        """Take all the room that there is now, but for so many bytes."""
        assert self.folder.is_mount()
        with contextlib.suppress(OSError), (self.folder / "filler").open("ab") as filler:
            filler.write(bytes(max(0, self.free - leaving)))

    def empty(self):
        (self.folder / "filler").unlink(missing_ok=True)


class Dask:
    """A scheduler and workers of one thread each, started by Dask's own commands."""

    def __init__(self, folder, workers=2):
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self.size = folder, workers
        self._port = free_port()
        self.address = f"tcp://127.0.0.1:{self._port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        announcement = self._folder / "scheduler.json"
        announcement.unlink(missing_ok=True)
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        self._processes = [
            self._launch(
                "scheduler", *local, f"--port={self._port}", f"--scheduler-file={announcement}"
            ),
            self._launch(
                "worker",
                self.address,
                *local,
                f"--nworkers={self.size}",
                "--nthreads=1",
                f"--local-directory={self._folder}",
            ),
        ]
        wait_for(announcement.exists)

    def stop(self):
        for process in self._processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def freeze_workers(self):
        """Until `stop`, they are given tasks and finish none."""
        os.killpg(self._processes[1].pid, signal.SIGSTOP)

    def workers(self):
        """The processes that run tasks. Their nanny replaces one that is killed."""
        found = []
        for child in psutil.Process(self._processes[1].pid).children():
            with contextlib.suppress(psutil.NoSuchProcess):
                if not is_gone(child) and "spawn_main" in " ".join(child.cmdline()):
                    found.append(child)
        return found

    def _launch(self, *arguments):
        with (self._folder / f"{arguments[0]}.log").open("ab") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments],
                cwd=ROOT,
                env=environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
