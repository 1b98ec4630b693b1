"""Crashes and restarts of one server on SQLite."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.chaos import kill_server, kill_workers, run_rounds
from tests.support.requests import endless, is_solving, problem_of, reaches, solve, submit, upload
from tests.support.servers import Server, is_gone, wait_for


@pytest.fixture(scope="module")
def mortal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mortal")
    # The long lease shows that a restart does not wait for it.
    with Server(folder, job_tries=3, drain_seconds=0.5, job_lease_seconds=3600) as server:
        yield server


def test_jobs_and_datasets_survive_killed_workers_and_a_killed_server(mortal):
    dataset = upload(mortal.client)

    def crash_and_restart():
        kill_server(mortal)
        mortal.start()

    tally = run_rounds([mortal], [crash_and_restart, lambda: kill_workers(mortal)], jobs_a_round=5)
    assert tally["identical"] == tally["accepted"] == 10
    assert mortal.client.get(f"/v1/datasets/{dataset}").status_code == 200


def test_sigterm_answers_calls_in_flight_and_hands_jobs_back(mortal):
    mortal.wait_until_ready()
    job = submit(mortal.client, endless())
    is_solving(mortal.client, job)
    workers = mortal.workers()
    with ThreadPoolExecutor(1) as threads:
        call = threads.submit(solve, mortal.client, endless())
        wait_for(lambda: mortal.metric('markov_dro_workers{state="busy"}') == 2)
        mortal.process.terminate()
        assert call.result().json()["status"] == "time_limit"
    assert mortal.process.wait(30) == 0
    assert all(map(is_gone, workers))
    assert mortal.events()[-1]["event"] == "stopped"
    assert not [event for event in mortal.events() if event["level"] == "error"]
    mortal.client.close()
    mortal.start()
    assert reaches(mortal.client, job, "running")["attempts"] == 2
    mortal.client.delete(job)


def test_a_job_that_keeps_killing_its_worker_fails_with_the_reason(mortal):
    client = mortal.client
    job = submit(client, endless())
    for attempt in (1, 2, 3):
        wait_for(lambda attempt=attempt: client.get(job).json()["attempts"] == attempt)
        is_solving(client, job)
        kill_workers(mortal)
        time.sleep(0.2)
        assert "warm" in problem_of(client.get("/health/ready"), 503)["detail"]
    detail = reaches(client, job, "failed")["error"]["detail"]
    assert "died 3 times" in detail
    assert "SIGKILL" in detail
    assert client.get("/health/live").status_code == 200
