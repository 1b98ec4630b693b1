"""Two servers on one PostgreSQL database."""

import pytest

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
def replicas(postgres, tmp_path_factory):
    settings = {"database_url": postgres.new_database(), "job_lease_seconds": 2}
    first, second = (Server(tmp_path_factory.mktemp("replica"), **settings) for _ in range(2))
    second.launch()  # both meet an empty database at once
    with first, second:
        yield first, second


def busy(server):
    return server.metric('markov_dro_workers{state="busy"}')


def test_replicas_share_datasets_jobs_and_idempotency_keys(replicas):
    first, second = (replica.client for replica in replicas)
    request = {"dataset_id": upload(first), "prices": {"A": 1, "B": 2, "C": 3}}
    job = submit(second, request, headers={"Idempotency-Key": "once"})
    assert submit(first, request, headers={"Idempotency-Key": "once"}) == job
    assert result_of(first, job) == solve(second, request).content


def test_a_job_is_cancelled_through_the_replica_that_does_not_run_it(replicas):
    job = submit(replicas[0].client, endless())
    is_solving(replicas[0].client, job)
    other, runner = sorted(replicas, key=busy)
    assert (busy(other), busy(runner)) == (0, 1)
    other.client.post(f"{job}/cancel")
    wait_for(lambda: not busy(runner), seconds=2)


def test_a_database_outage_shows_in_readiness_and_passes(replicas, postgres):
    client = replicas[0].client
    on_a_dataset = {"dataset_id": upload(client), "prices": {"A": 1, "B": 2, "C": 3}}
    for replica in replicas:
        replica.wait_until_ready()
    workers = [worker for replica in replicas for worker in replica.workers()]
    for worker in workers:  # so that the job asks for its dataset during the outage
        worker.suspend()
    job = submit(client, on_a_dataset)
    wait_for(lambda: sum(map(busy, replicas)))
    postgres.stop()
    try:
        for worker in workers:
            worker.resume()
        wait_for(lambda: not sum(map(busy, replicas)))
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
    survivor, victim = sorted(replicas, key=busy)
    tally = run_rounds([survivor, victim], [lambda: kill_server(victim)], jobs_a_round=6)
    assert tally["identical"] == tally["accepted"] == 6
    wait_for(lambda: survivor.client.get(orphan).json()["attempts"] == 2)
    assert is_solving(survivor.client, orphan)
