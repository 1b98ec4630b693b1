"""A server on a real Dask cluster of two workers."""

import asyncio
import ctypes
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import distributed
import pytest

from service.errors import Problem
from service.execution import cluster_worker
from service.execution.cluster import DaskCluster
from service.execution.pool import LocalPool
from service.execution.protocol import Task
from service.execution.stages import see_through
from service.limits import Limits
from service.operations.registry import OPERATIONS
from service.settings import ServiceSettings
from tests.support import tasks
from tests.support.backends import Dask
from tests.support.requests import (
    endless,
    expectation,
    is_solving,
    problem_of,
    reaches,
    result_of,
    slow,
    solve,
    submit,
    upload,
)
from tests.support.servers import SECONDS_TO_START, Server, is_gone, until, wait_for, working
from tests.support.split_cases import SplitCases
from tests.support.stores import store_file, upload_store


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Dask(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def on_dask(dask, tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("on-dask"), workers=1, dask_scheduler=dask.address
    ) as server:
        wait_for(lambda: server.metric("markov_dro_dask_threads") == 2, SECONDS_TO_START)
        yield server


@pytest.fixture
async def run(dask, on_dask, tmp_path):
    settings = ServiceSettings(
        data_dir=tmp_path,
        dask_scheduler=dask.address,
        overrun_seconds=0.1,
        max_worker_memory_bytes=700 * 2**20,
    )
    cluster = DaskCluster(settings, engine=None, pool=LocalPool(settings, 0))
    async with cluster._pool.running(), cluster.running():
        await until(lambda: cluster.job_slots == 2)
        yield lambda function, *arguments, on_progress=lambda _: None: asyncio.ensure_future(
            see_through(cluster, settings, Task(function, arguments, owner=""), on_progress)
        )


def tasks_run(dask):
    """How many tasks of each name the scheduler has seen finish."""

    def count(dask_scheduler):
        prefixes = dask_scheduler.task_prefixes.items()
        return {name: prefix.state_counts["memory"] for name, prefix in prefixes}

    with distributed.Client(dask.address, set_as_default=False) as observer:
        return observer.run_on_scheduler(count)


def test_jobs_and_direct_calls_run_on_dask_and_give_the_local_answer(dask, on_dask, client):
    request = slow(segments=4, brands=3) | {"solver": {}}
    expected = solve(client, request).content
    assert result_of(on_dask.client, submit(on_dask.client, request)) == expected
    assert solve(on_dask.client, request).content == expected
    seen = tasks_run(dask)
    assert seen.pop("markov_dro") == 2
    assert sum(seen.values()) >= 8  # the segments were tasks of their own


def test_a_backtest_spreads_and_gives_the_local_answer(dask, on_dask, client):
    backtest = next(operation for operation in OPERATIONS if operation.name == "backtest")
    request = next(iter(backtest.examples.values())) | {"radii": [0.01], "methods": ["markov"]}
    before = sum(tasks_run(dask).values())
    job = on_dask.client.post("/v1/jobs/backtest", json=request).headers["location"]
    assert result_of(on_dask.client, job) == client.post("/v1/backtest", json=request).content
    assert sum(tasks_run(dask).values()) > before + 2


def test_datasets_reach_workers_that_cannot_see_the_database(on_dask, client):
    prices = {"prices": {"A": 1, "B": 2, "C": 3}}
    job = submit(on_dask.client, {"dataset_id": upload(on_dask.client)} | prices)
    expected = solve(client, {"dataset_id": upload(client)} | prices)
    assert result_of(on_dask.client, job) == expected.content
    missing = problem_of(solve(on_dask.client, {"dataset_id": "0" * 32} | prices), 404)
    assert missing["errors"][0]["pointer"] == "/dataset_id"


def test_a_full_cluster_does_not_hold_up_a_direct_call_and_cancelling_empties_it(dask, on_dask):
    client = on_dask.client
    jobs = [submit(client, endless()) for _ in range(3)]
    is_solving(client, jobs[0])
    assert solve(client, expectation(), timeout=20).status_code == 200
    workers = dask.workers()
    for job in reversed(jobs):
        client.post(f"{job}/cancel")
    wait_for(lambda: not working(workers), seconds=2.5)


@pytest.mark.anyio
async def test_parts_spread_over_the_workers_and_keep_their_order(run):
    squares, processes = zip(*await run(tasks.spread_squares, range(10)), strict=True)
    assert squares == tuple(number**2 for number in range(10))
    assert len(set(processes)) == 2
    assert await run(tasks.blas_threads) == {1}


@pytest.mark.anyio
async def test_work_far_past_its_time_limit_is_interrupted(run):
    with pytest.raises(Problem) as raised:
        await run(tasks.spin, 0.1)
    assert raised.value.status == 504


@pytest.mark.anyio
async def test_work_past_the_memory_limit_fails_and_leaves_its_worker_usable(run):
    with pytest.raises(Problem, match="MARKOV_DRO_MAX_WORKER_MEMORY_BYTES"):
        await run(tasks.hoard, 800)
    assert await asyncio.gather(*(run(tasks.hoard, 50) for _ in range(2))) == [50, 50]


class TestSplitWork(SplitCases):
    pass


@pytest.mark.anyio
async def test_work_that_cannot_be_interrupted_runs_once_and_is_a_504(run, dask, tmp_path):
    workers = dask.workers()
    with pytest.raises(Problem) as raised:
        await run(tasks.stick, tmp_path / "runs")
    assert raised.value.status == 504
    await until(lambda: any(map(is_gone, workers)))
    assert await run(tasks.echo, 1) == 1
    assert (tmp_path / "runs").read_text() == "stuck\n"


def test_a_stuck_task_ends_its_worker_only_once_no_other_runs_there(monkeypatch):
    worker = SimpleNamespace(
        get_current_task=object,
        nanny="a nanny",
        log_event=lambda *_: cluster_worker._unwanted.add(stuck.key),  # the server withdraws it
    )
    monkeypatch.setattr(distributed, "get_worker", lambda: worker)
    monkeypatch.setattr(cluster_worker, "SECONDS_TO_STOP", 0.02)
    exited, release = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "_exit", lambda _: exited.set())
    address = cluster_worker.Address("topic", "key")
    stuck, innocent = (cluster_worker._Watcher(Limits(), 0, address) for _ in range(2))
    stuck.deadline, stuck._thread_id = 0, ctypes.c_ulong(0)  # no interruption reaches it
    with ThreadPoolExecutor(2) as threads:
        bystander = threads.submit(innocent.run, lambda: release.wait(30))
        wait_for(lambda: innocent in cluster_worker._working)
        threads.submit(stuck.run, lambda: exited.wait(30))
        assert not exited.wait(0.4)
        release.set()
        assert bystander.result() is True
        assert exited.wait(30)


def test_a_store_job_through_a_killed_worker_gives_the_local_answer(dask, on_dask, client):
    """The victim is suspended first, so that the job cannot end before it is killed."""
    content, remote = store_file(8), on_dask.client
    wait_for(lambda: on_dask.metric("markov_dro_dask_threads") == 2, SECONDS_TO_START)

    def start(server):
        request = {"dataset_id": upload_store(server, content), "max_loss_share": 0.05}
        request["solver"] = {"time_limit": 600}
        job = server.post("/v1/jobs/store-review", json=request).headers["location"]
        return lambda: result_of(server, job).replace(request["dataset_id"].encode(), b"")

    with distributed.Client(dask.address, set_as_default=False) as observer:
        address, victim = observer.run(os.getpid).popitem()
        os.kill(victim, signal.SIGSTOP)
        try:
            answer = start(remote)
            expected = start(client)()
            wait_for(lambda: observer.processing()[address])
        finally:
            os.kill(victim, signal.SIGKILL)
    assert answer() == expected


def test_jobs_wait_out_the_loss_of_the_whole_cluster(dask, on_dask):
    """Last in this file: the cluster comes back with one worker."""
    client, request = on_dask.client, slow(brands=3)
    wait_for(lambda: on_dask.metric("markov_dro_dask_threads"), SECONDS_TO_START)
    dask.freeze_workers()
    job = submit(client, request)
    reaches(client, job, "running")
    dask.stop()
    try:
        wait_for(lambda: client.get("/health/ready").status_code == 503)
        direct = solve(client, request)
    finally:
        dask.size = 1
        dask.start()
    assert result_of(client, job) == direct.content
    assert client.get(job).json()["attempts"] > 1
