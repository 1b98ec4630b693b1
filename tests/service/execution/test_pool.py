import asyncio
import os
import signal
import tempfile
import time

import psutil
import pytest

from service.errors import Problem
from service.execution.board import Board
from service.execution.pool import LocalPool
from service.execution.protocol import Task, UnavailableError, WorkerDiedError
from service.execution.stages import see_through
from service.host.machine import usable_cores
from service.settings import ServiceSettings
from solver_core.options import Progress
from tests.support import tasks
from tests.support.servers import SECONDS_TO_START, is_gone, until
from tests.support.split_cases import SplitCases

pytestmark = pytest.mark.anyio


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return ServiceSettings(
        workers=2,
        data_dir=tmp_path_factory.mktemp("pool"),
        overrun_seconds=0.2,
        max_waiting_calls=3,
        max_worker_memory_bytes=600 * 2**20,
    )


@pytest.fixture(scope="module")
async def shared_pool(settings):
    """Its workers load no solver, so that replacing one is quick."""
    pool = LocalPool(settings, settings.workers)
    async with pool.running():
        yield pool


@pytest.fixture
async def pool(shared_pool):
    await until(lambda: shared_pool.counts["idle"] == shared_pool.size, SECONDS_TO_START)
    return shared_pool


@pytest.fixture
def run(pool, settings):
    return lambda function, *arguments, on_progress=lambda _: None: asyncio.ensure_future(
        see_through(pool, settings, Task(function, arguments, owner=""), on_progress)
    )


def call(pool, function, *arguments):
    return asyncio.ensure_future(pool.call(Task(function, arguments, owner="")))


def job(pool, function, on_progress=lambda _: None):
    return asyncio.ensure_future(pool.run_job(Task(function, (), owner=""), on_progress))


async def test_large_and_small_values_make_the_round_trip(pool):
    value = (os.urandom(5_000_000), b"", {"nested": os.urandom(2**18)}, "text")
    assert await call(pool, tasks.echo, value) == value


async def test_blas_has_one_thread(pool):
    assert await call(pool, tasks.blas_threads) == {1}


async def test_a_problem_crosses_whole(pool):
    with pytest.raises(Problem) as raised:
        await call(pool, tasks.refuse)
    assert (raised.value.status, raised.value.errors) == (422, (("/data/1", "No."),))


async def test_a_bug_is_a_500_that_logs_its_place_but_not_its_message(pool, caplog):
    with pytest.raises(Problem) as raised:
        await call(pool, tasks.crash)
    assert raised.value.status == 500
    [record] = caplog.records
    assert record.fields["stack"][-1].endswith("in crash")
    assert "secret" not in f"{record.__dict__} {raised.value}"


async def test_a_dead_worker_fails_only_its_own_call_and_is_replaced(pool):
    bystander = call(pool, tasks.work_until_stopped)
    with pytest.raises(WorkerDiedError, match="status 7"):
        await call(pool, tasks.die)
    assert await call(pool, tasks.echo, 1) == 1
    assert not bystander.done()
    bystander.cancel()


async def test_a_call_handed_to_a_worker_that_died_idle_goes_to_another(pool):
    next_in_line = await call(pool, tasks.process_id)
    os.kill(next_in_line, signal.SIGKILL)
    assert await pool.call(Task(tasks.process_id, (), owner="")) != next_in_line


async def test_cancelling_stops_a_solve_and_keeps_its_worker(pool):
    worker = await call(pool, tasks.process_id)
    seen = []
    work = job(pool, tasks.work_until_stopped, seen.append)
    await until(lambda: seen)
    work.cancel()
    await until(lambda: pool.counts["idle"] == 2)
    assert seen[0] == Progress("working", 1.5, 0.5)
    assert await call(pool, tasks.process_id) == worker


async def test_cancelled_work_that_goes_on_is_killed_within_two_seconds(pool):
    worker = psutil.Process(await call(pool, tasks.process_id))
    work = call(pool, tasks.hang, 100)
    await until(lambda: pool.counts["busy"])
    work.cancel()
    await until(lambda: is_gone(worker), seconds=2)


async def test_work_far_past_its_time_limit_is_killed(pool):
    began = time.monotonic()
    with pytest.raises(Problem) as raised:
        await call(pool, tasks.hang, 0.1)
    assert raised.value.status == 504
    assert 0.3 <= time.monotonic() - began < 30


async def test_work_past_the_memory_limit_fails_alone_and_names_the_setting(pool):
    bystander = call(pool, tasks.work_until_stopped)
    with pytest.raises(Problem, match=r"600 MiB.*MARKOV_DRO_MAX_WORKER_MEMORY_BYTES") as raised:
        await call(pool, tasks.hoard, 800)
    assert raised.value.status == 422
    assert not bystander.done()
    bystander.cancel()
    assert await call(pool, tasks.hoard, 100) == 100


async def test_an_idle_worker_that_keeps_much_memory_is_replaced(pool, monkeypatch):
    monkeypatch.setattr("service.execution.pool._LOOKS_BETWEEN_RENEWALS", 1)
    worker = psutil.Process(await call(pool, tasks.leak_up_to, 500))
    await until(lambda: is_gone(worker))


async def test_jobs_leave_a_worker_for_direct_calls(pool):
    jobs = [job(pool, tasks.work_until_stopped) for _ in range(5)]
    assert await asyncio.wait_for(call(pool, tasks.echo, "quick"), 30) == "quick"
    assert pool.counts["busy"] == 1
    for each in jobs:
        each.cancel()


async def test_calls_beyond_the_waiting_room_are_refused(pool):
    admitted = [call(pool, tasks.work_until_stopped) for _ in range(2 + 3)]
    with pytest.raises(Problem) as raised:
        await call(pool, tasks.echo, 1)
    assert raised.value.status == 429
    for each in admitted:
        each.cancel()
    await until(lambda: pool.waiting == 0)


async def test_a_solve_gets_the_cores_that_other_workers_leave(pool):
    assert await call(pool, tasks.threads) == usable_cores()
    other = call(pool, tasks.work_until_stopped)
    assert await call(pool, tasks.threads) == max(1, usable_cores() - 1)
    other.cancel()


async def test_turning_away_answers_running_and_waiting_calls(pool):
    calls = [call(pool, tasks.work_until_stopped) for _ in range(3)]
    await until(lambda: pool.waiting)
    pool.turn_away("Closing.")
    for each in calls:
        with pytest.raises(UnavailableError, match="Closing"):
            await each


class TestSplitWork(SplitCases):
    async def test_thousands_of_parts_neither_fill_the_queue_nor_starve_a_call(self, pool, run):
        work = run(tasks.split, [(tasks.nap, 0.02)] * 2000, on_progress=None)
        await until(lambda: pool.counts["busy"] == 2)
        for number in range(5):
            assert pool.waiting == 0
            assert await call(pool, tasks.echo, number) == number
        assert not work.done()
        work.cancel()

    async def test_admitted_work_is_not_refused_by_a_full_queue(self, pool, run):
        work = run(tasks.split, [(tasks.nap, 0.02)] * 4, on_progress=None)
        others = [asyncio.ensure_future(pool.run(Task(tasks.nap, (0.05,), ""))) for _ in range(12)]
        assert all(isinstance(each, tuple) for each in await work)
        await asyncio.gather(*others)

    async def test_long_parts_leave_calls_a_spare_worker(self, pool, run):
        """From here on the pool has three workers."""
        work = run(tasks.split, [(tasks.work_until_stopped,)] * 5)
        await until(lambda: pool.counts["busy"] == 2)
        assert await asyncio.wait_for(call(pool, tasks.echo, 1), 60) == 1
        assert pool.counts == {"idle": 1, "busy": 2, "starting": 0}
        work.cancel()


async def test_hurrying_returns_the_best_so_far(pool):
    """Last in this file: a pool that was hurried stays so."""
    work = call(pool, tasks.work_until_stopped)
    await until(lambda: pool.counts["busy"])
    pool.hurry()
    assert await work == "best so far"


async def test_a_call_is_turned_away_if_no_worker_can_start(settings, monkeypatch):
    monkeypatch.setattr("sys.executable", str(settings.data_dir / "no-such-python"))
    pool = LocalPool(settings, 1)
    async with pool.running():
        with pytest.raises(UnavailableError, match="No solver process can start"):
            await asyncio.wait_for(call(pool, tasks.echo, 1), 30)


def test_large_solves_share_the_idle_cores_without_oversubscribing():
    with tempfile.TemporaryFile() as file:
        board = Board(file.fileno(), rows=4)
    for row in range(3):
        board.reset(row, busy=True)
    assert board.threads(0, cores=9) == 7
    assert [board.threads(1, cores=9), board.threads(0, cores=9)] == [4, 4]
    assert board.threads(0, cores=2) == 1
