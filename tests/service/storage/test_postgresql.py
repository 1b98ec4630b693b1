"""Two servers on one PostgreSQL database. One is killed, and then the database stalls."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.backends import locked
from tests.support.chaos import kill_server, run_rounds
from tests.support.requests import (
    endless,
    expectation,
    is_solving,
    problem_of,
    result_of,
    solve,
    submit,
    upload,
)
from tests.support.servers import Server, wait_for


@pytest.fixture(scope="module")
def url(postgres):
    return postgres.new_database()


@pytest.fixture(scope="module")
def replicas(url, tmp_path_factory):
    settings = {"database_url": url, "job_lease_seconds": 2, "storage_timeout_seconds": 1}
    settings |= {"overrun_seconds": 0.2, "drain_seconds": 0}
    first, second = (Server(tmp_path_factory.mktemp("replica"), **settings) for _ in range(2))
    second.launch()  # both meet an empty database at once
    with first, second:
        yield first, second


@pytest.fixture
def stalling(replicas):
    """The first replica that is still alive."""
    server = next(each for each in replicas if each.process.poll() is None)
    server.client.timeout = 15
    return server


@pytest.fixture
def on_a_dataset(stalling):
    return {"dataset_id": upload(stalling.client), "prices": {"A": 1, "B": 2, "C": 3}}


def test_replicas_share_datasets_jobs_and_idempotency_keys(replicas, on_a_dataset):
    first, second = (replica.client for replica in replicas)
    job = submit(second, on_a_dataset, headers={"Idempotency-Key": "once"})
    assert submit(first, on_a_dataset, headers={"Idempotency-Key": "once"}) == job
    assert result_of(first, job) == solve(second, on_a_dataset).content


def test_a_job_is_cancelled_through_the_replica_that_does_not_run_it(replicas):
    job = submit(replicas[0].client, endless())
    is_solving(replicas[0].client, job)
    other, runner = sorted(replicas, key=Server.busy)
    assert (other.busy(), runner.busy()) == (0, 1)
    other.client.post(f"{job}/cancel")
    wait_for(lambda: not runner.busy(), seconds=2)


def test_a_database_outage_shows_in_readiness_and_passes(replicas, postgres, on_a_dataset):
    client = replicas[0].client
    for replica in replicas:
        replica.wait_until_ready()
    workers = [worker for replica in replicas for worker in replica.workers()]
    for worker in workers:  # so that the job asks for its dataset during the outage
        worker.suspend()
    job = submit(client, on_a_dataset)
    wait_for(lambda: sum(map(Server.busy, replicas)))
    postgres.stop()
    try:
        for worker in workers:
            worker.resume()
        wait_for(lambda: not sum(map(Server.busy, replicas)))
        assert "database" in problem_of(solve(client, on_a_dataset), 503)["detail"]
        assert "database" in problem_of(client.get("/health/ready"), 503)["detail"]
        assert client.get("/v1/jobs").headers["retry-after"]
        assert client.get("/metrics").status_code == 200
        direct = solve(client, expectation())
    finally:
        postgres.start()
    assert result_of(client, submit(client, expectation())) == direct.content
    assert result_of(client, job) == solve(client, on_a_dataset).content


def test_a_killed_replicas_jobs_are_taken_over(replicas):
    orphan = submit(replicas[0].client, endless())
    is_solving(replicas[0].client, orphan)
    survivor, victim = sorted(replicas, key=Server.busy)
    tally = run_rounds([survivor, victim], [lambda: kill_server(victim)], jobs_a_round=3)
    assert tally["identical"] == tally["accepted"] == 3
    wait_for(lambda: survivor.client.get(orphan).json()["attempts"] == 2)
    assert is_solving(survivor.client, orphan)
    survivor.client.delete(orphan)


def test_a_job_waits_out_a_lock_and_readiness_tells_of_it(stalling, url, on_a_dataset):
    client, request = stalling.client, on_a_dataset | {"solver": {"time_limit": 0.8}}
    with locked(url, "dataset_parts"):
        job = submit(client, request)
        assert "in time" in problem_of(client.get("/health/ready"), 503)["detail"]
        assert "in time" in problem_of(solve(client, request), 503)["detail"]
        assert client.get(job).json()["state"] in ("queued", "running")
    assert result_of(client, job) == solve(client, request).content


def test_a_frozen_database_gets_a_crowd_503s_and_spares_other_calls(
    stalling, postgres, on_a_dataset
):
    client = stalling.client
    calls = [lambda: client.get("/v1/jobs"), lambda: solve(client, on_a_dataset)] * 40
    with postgres.frozen(), ThreadPoolExecutor(len(calls)) as threads:
        answers = list(threads.map(lambda call: call(), calls))
        assert {each.status_code for each in answers} == {503}
        assert client.get("/health/ready").status_code == 503
        assert solve(client, expectation()).status_code == 200
        assert client.post("/v1/range-review", json={"dataset_id": "sample"}).status_code == 200
    stalling.wait_until_ready()
    assert result_of(client, submit(client, on_a_dataset))


def test_sigterm_ends_a_server_whose_database_is_frozen(stalling, postgres):
    """Last in this file."""
    is_solving(stalling.client, submit(stalling.client, endless()))
    with postgres.frozen():
        assert stalling.client.get("/health/ready").status_code == 503
        stalling.process.terminate()
        assert stalling.process.wait(timeout=10) == 0
