"""`markov-dro serve` as a real process on a free loopback port."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[2]
SECONDS_TO_START = 400  # the first start compiles the kernels


def wait_for(condition, seconds=60, pause=0.02):
    """Poll until the condition gives something true, and return that.

    The pauses grow with the wait, since polling takes the processor from the work that is awaited.
    """
    began = time.monotonic()
    while not (found := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, f"Still waiting after {seconds} s."
        time.sleep(max(pause, min(waited / 20, 0.2)))
    return found


async def until(condition, seconds=60):
    """`wait_for`, leaving the event loop free."""
    return await asyncio.to_thread(wait_for, condition, seconds)


def environment(**settings):
    """The caller's environment with these MARKOV_DRO_* settings, and none of the caller's own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MARKOV_DRO")}
    return kept | {f"MARKOV_DRO_{name.upper()}": str(value) for name, value in settings.items()}


def is_gone(process):
    """Whether a process has ended, even if nobody has reaped it."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cpu_seconds(processes):
    """Processor time used so far by those that are alive."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


def working(processes, seconds=0.25):
    """Those that compute in the next so many seconds. An idle one wakes for a tick at the most."""
    before = [cpu_seconds([each]) for each in processes]
    time.sleep(seconds)
    pairs = zip(processes, before, strict=True)
    return [each for each, used in pairs if cpu_seconds([each]) - used > 0.035]


class Server:
    """Keywords are settings: `Server(folder, api_keys="a,b")`. Use it in a `with` block."""

    def __init__(self, folder, *, workers=2, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.log_path = folder / "server.log"
        self.data_dir = Path(settings.setdefault("data_dir", folder / "data"))
        self._environment = environment(**settings)
        self._workers = workers
        self.process = self.client = self.url = None

    def launch(self):
        """Start the process without waiting for it."""
        self._earlier_events = len(self.events())
        command = ["serve", "--port", "0", "--workers", str(self._workers)]
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "service.cli", *command],
                cwd=ROOT,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def start(self, *, ready=True):
        """Start, or start again on the same data, and wait until every worker is warm."""
        if self.process is None or self.process.poll() is not None:
            self.launch()
        self.url = wait_for(self._announced_url, SECONDS_TO_START)
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        if ready:
            self.wait_until_ready()
        return self

    def wait_until_ready(self):
        def all_warm():
            self._check_alive()
            return self.client.get("/health/ready").json().get("workers", 0) >= self._workers

        wait_for(all_warm, SECONDS_TO_START, pause=0.1)

    def stop(self, number=signal.SIGTERM):
        """Signal the server, wait for it and return its exit status."""
        if self.client is not None:
            self.client.close()
        self.process.send_signal(number)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def workers(self):
        """The solver processes."""
        return [each for each in psutil.Process(self.process.pid).children() if not is_gone(each)]

    def busy(self):
        """How many of them have a task."""
        return self.metric('markov_dro_workers{state="busy"}')

    def events(self):
        """The log's complete JSON lines."""
        lines = self.log_path.read_text().split("\n")[:-1] if self.log_path.exists() else []
        return [json.loads(line) for line in lines if line.startswith("{")]

    def metric(self, sample):
        """One value from /metrics, such as `markov_dro_workers{state="busy"}`."""
        lines = self.client.get("/metrics").text.splitlines()
        return next((float(line.split()[-1]) for line in lines if line.startswith(sample)), 0.0)

    def _announced_url(self):
        self._check_alive()
        events = self.events()[self._earlier_events :]
        return next((event["url"] for event in events if event["event"] == "listening"), None)

    def _check_alive(self):
        log = self.log_path.read_text()
        assert self.process.poll() is None, f"The server has exited:\n{log}"
        assert log.count("Traceback") < 6, f"The workers cannot start:\n{log}"

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop(signal.SIGKILL)
            raise

    def __exit__(self, *_):
        self.stop()
