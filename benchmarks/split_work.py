"""What it costs to run work in parts: `python -m benchmarks.split_work [--dask]`.

Parts that sleep show what the server adds, whatever else the machine does; parts that compute need
two idle cores. Each figure is wall time, as a job, against the same parts run in one process.
"""

import argparse
import asyncio
import contextlib
import tempfile
import time
from pathlib import Path

import uvloop

from service.execution.cluster import DaskCluster
from service.execution.pool import LocalPool
from service.execution.protocol import Task
from service.execution.stages import see_through
from service.settings import ServiceSettings
from service.translation.context import Context
from service.translation.split import run_here
from tests.support import tasks
from tests.support.backends import Dask
from tests.support.servers import SECONDS_TO_START, until

CASES = {
    "300 parts that sleep 30 ms": [(tasks.nap, 0.03)] * 300,
    "300 parts that compute 30 ms": [(tasks.compute, 0.03)] * 300,
    "2,000 parts that do nothing": [(tasks.echo, 0)] * 2000,
    "2,000 parts that return 50 KB": [(tasks.echo, bytes(50_000))] * 2000,
}


async def timed(executor, settings, parts):
    """The seconds that the work takes, and the longest that the event loop is held meanwhile."""
    began, held = time.perf_counter(), 0.0
    task = Task(tasks.split_counting, (parts,), owner="")
    work = asyncio.ensure_future(see_through(executor, settings, task, lambda _: None))
    while not work.done():
        before = time.perf_counter()
        await asyncio.wait([work], timeout=0.01)
        held = max(held, time.perf_counter() - before - 0.01)
    assert work.result() == len(parts)
    return time.perf_counter() - began, held


async def measure(folder, workers, on_dask):
    async with contextlib.AsyncExitStack() as stack:
        address = stack.enter_context(Dask(folder, workers)).address if on_dask else None
        settings = ServiceSettings(workers=workers, data_dir=folder, dask_scheduler=address)
        executor = LocalPool(settings, 0 if on_dask else workers)
        await stack.enter_async_context(executor.running())
        if on_dask:
            executor = DaskCluster(settings, None, executor)
            await stack.enter_async_context(executor.running())
            await until(lambda: executor.job_slots == workers, SECONDS_TO_START)
        await timed(executor, settings, [(tasks.nap, 0.5)] * 4)
        return {name: await timed(executor, settings, parts) for name, parts in CASES.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dask", action="store_true")
    on_dask = parser.parse_args().dask
    with tempfile.TemporaryDirectory() as folder:
        one, two = (uvloop.run(measure(Path(folder), workers, on_dask)) for workers in (1, 2))
    print("| work | in process | one worker | two | ratio | event loop held |")
    for name, parts in CASES.items():
        began = time.perf_counter()
        run_here(tasks.split_counting(parts, Context()), Context())
        here, (alone, _), (both, held) = time.perf_counter() - began, one[name], two[name]
        print(
            f"| {name} | {here:.2f} s | {alone:.2f} s | {both:.2f} s | {alone / both:.2f} "
            f"| {held * 1000:.0f} ms |"
        )


if __name__ == "__main__":
    main()
