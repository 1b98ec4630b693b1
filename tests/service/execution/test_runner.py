"""The runner on a real queue whose storage fails on demand."""

import asyncio
import sqlite3

import pytest
from sqlalchemy.exc import OperationalError

from service.execution.protocol import WorkerDiedError
from service.execution.runner import JobRunner
from service.settings import ServiceSettings
from service.storage.database import open_database
from service.storage.faults import StorageFault
from service.storage.jobs import JobStore
from service.storage.queue import JobQueue
from tests.support.servers import until

pytestmark = pytest.mark.anyio


class Flaky:
    """A queue whose methods fail while their names are in `broken`."""

    def __init__(self, queue):
        self._queue, self.broken, self.refused = queue, set(), []

    def __getattr__(self, name):
        def call(*arguments):
            if name in self.broken:
                self.refused.append(name)
                raise OperationalError(None, None, sqlite3.OperationalError())
            return getattr(self._queue, name)(*arguments)

        return call


class Counting:
    ready, job_slots, runs, error = True, 1, 0, None

    async def run_job(self, task, on_progress):
        self.runs += 1
        if self.error:
            raise self.error
        return b"the result"


@pytest.fixture
def parts(tmp_path):
    settings = ServiceSettings(data_dir=tmp_path)
    with open_database(settings.database, 8) as engine:
        queue = Flaky(JobQueue(engine, lease=-1, tries=3, retention=100))  # leases lapse at once
        store, executor = JobStore(engine, "", most_queued=9, retention=100), Counting()
        yield queue, store, executor, JobRunner(queue, executor, settings)


@pytest.mark.parametrize("method", ["claim", "request", "succeed"])
async def test_a_passing_fault_costs_a_job_neither_its_result_nor_a_second_run(parts, method):
    queue, store, executor, runner = parts
    job = store.add("brand-selection", b"{}", None, None)
    queue.broken = {method}
    async with runner.running():
        await until(lambda: len(queue.refused) >= 2)
        assert runner.fault is StorageFault.UNREACHABLE
        queue.broken = set()
        await until(lambda: store.get(job.id).state == "succeeded" and runner.fault is None, 10)
    assert (store.content(job, "result"), executor.runs) == (b"the result", 1)


async def test_a_job_that_keeps_killing_its_worker_fails_with_the_reason(parts):
    _, store, executor, runner = parts
    executor.error = WorkerDiedError("It was killed.")
    job = store.add("brand-selection", b"{}", None, None)
    async with runner.running():
        failure = await until(lambda: store.get(job.id).error)
    assert failure.detail.endswith("died 3 times. It was killed.")
    assert executor.runs == store.get(job.id).attempts == 3


async def test_a_failing_sweep_stops_no_job(parts):
    queue, store, _, runner = parts
    job = store.add("brand-selection", b"{}", None, None)
    queue.broken = {"sweep", "recover"}
    async with runner.running():
        await until(lambda: store.get(job.id).state == "succeeded", 10)


async def test_after_an_outage_another_replica_gets_time_to_renew_its_lease(parts, monkeypatch):
    monkeypatch.setattr("service.execution.runner._SECONDS_BETWEEN_SWEEPS", 0)
    queue, store, executor, runner = parts
    job = store.add("brand-selection", b"{}", None, None)
    queue.claim()
    queue.broken = {"claim", "recover", "sweep"}
    async with runner.running():
        await until(lambda: "claim" in queue.refused)
        queue.broken = set()
        runner.wake()
        await asyncio.sleep(0.3)
    assert (store.get(job.id).state, executor.runs) == ("running", 0)
