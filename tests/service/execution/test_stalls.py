"""A real server whose PostgreSQL stalls: behind a lock, or with every process suspended."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.backends import locked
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
from tests.support.servers import Server


@pytest.fixture(scope="module")
def url(postgres):
    return postgres.new_database()


@pytest.fixture(scope="module")
def stalling(url, tmp_path_factory):
    settings = {"storage_timeout_seconds": 1, "overrun_seconds": 0.2, "drain_seconds": 0}
    with Server(tmp_path_factory.mktemp("stalls"), database_url=url, **settings) as server:
        server.client.timeout = 15
        yield server


@pytest.fixture(scope="module")
def on_a_dataset(stalling):
    return {"dataset_id": upload(stalling.client), "prices": {"A": 1, "B": 2, "C": 3}}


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
