"""Crashes and restarts of one server on SQLite."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.support.chaos import kill_server, kill_workers, run_rounds
from tests.support.requests import endless, is_solving, problem_of, solve, submit, upload
from tests.support.servers import Server, is_gone, wait_for


@pytest.fixture(scope="module")
def mortal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mortal")
    # The long lease shows that a restart does not wait for it.
    with Server(folder, drain_seconds=0.1, job_lease_seconds=3600) as server:
        yield server


def test_jobs_and_datasets_survive_killed_workers_and_a_killed_server(mortal):
    dataset = upload(mortal.client)

    def crash_and_restart():
        kill_server(mortal)
        mortal.start(ready=False)
        assert "warm" in problem_of(mortal.client.get("/health/ready"), 503)["detail"]

    tally = run_rounds([mortal], [crash_and_restart, lambda: kill_workers(mortal)], jobs_a_round=3)
    assert tally["identical"] == tally["accepted"] == 6
    assert mortal.client.get(f"/v1/datasets/{dataset}").status_code == 200


def test_sigterm_answers_calls_in_flight_and_hands_jobs_back(mortal):
    """Last in this file."""
    mortal.wait_until_ready()
    job = submit(mortal.client, endless())
    is_solving(mortal.client, job)
    workers = mortal.workers()
    with ThreadPoolExecutor(1) as threads:
        call = threads.submit(solve, mortal.client, endless())
        wait_for(lambda: mortal.busy() == 2)
        mortal.process.terminate()
        assert call.result().json()["status"] == "time_limit"
    assert mortal.process.wait(30) == 0
    assert all(map(is_gone, workers))
    assert mortal.events()[-1]["event"] == "stopped"
    assert not [event for event in mortal.events() if event["level"] == "error"]
    with closing(sqlite3.connect(mortal.data_dir / "markov-dro.sqlite3")) as database:
        query = "SELECT state, worker_deaths + server_deaths FROM jobs WHERE id = ?"
        assert database.execute(query, [job.rpartition("/")[2]]).fetchall() == [("queued", 0)]
