"""One server on SQLite, on a small filesystem that fills."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.support.requests import (
    EXPECTATION_JOB,
    PURCHASES,
    expectation,
    problem_of,
    reaches,
    result_of,
    solve,
    submit,
)
from tests.support.servers import Server, wait_for

MB = 10**6
LABELS = [f"{number:0>400}" for number in range(80)]
LARGE_RESULT = {  # 3 MB, from 90 KB: the matrix is listed entry by entry, with its long labels
    "data": {"states": [*LABELS, *range(130)], "trajectories": [LABELS * 2]},
    "loss": list(range(210)),
    "ambiguity": {"radius": 0, "smoothing": 1},
    "include_matrix": True,
}


@pytest.fixture(scope="module")
def cramped(disk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cramped")
    with Server(folder, data_dir=disk.folder / "data", job_store_seconds=2) as server:
        yield server


@pytest.fixture
def client(cramped, disk):
    yield cramped.client
    disk.empty()


def fill(disk, cramped, leaving):
    """With the log emptied first, so that the room which is left is all that there is."""
    with closing(sqlite3.connect(cramped.data_dir / "markov-dro.sqlite3")) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    disk.fill(leaving)


def waits(client, job):
    return wait_for(lambda: "disk is full" in str(client.get(job).json()["progress"]))


def test_a_result_waits_for_room_while_other_jobs_run(cramped, disk, client):
    fill(disk, cramped, leaving=3 * MB)
    job = submit(client, LARGE_RESULT)
    waits(client, job)
    reaches(client, submit(client, expectation()), "succeeded")
    assert client.get("/health/ready").status_code == 200
    disk.empty()
    assert result_of(client, job) == solve(client, LARGE_RESULT).content
    assert client.get(job).json()["attempts"] == 1


def test_a_result_that_never_fits_is_solved_once_and_blamed_on_the_disk(cramped, disk, client):
    fill(disk, cramped, leaving=3 * MB)
    failed = reaches(client, submit(client, LARGE_RESULT), "failed")
    assert (failed["attempts"], failed["error"]["status"]) == (1, 507)
    assert "disk is full" in failed["error"]["detail"]


def test_a_full_disk_is_named_everywhere_and_direct_calls_go_on(cramped, disk, client):
    key = {"Idempotency-Key": "stored before"}
    job = submit(client, expectation(), headers=key)
    reaches(client, job, "succeeded")
    fill(disk, cramped, leaving=0)
    assert "disk is full" in problem_of(client.get("/health/ready"), 503)["detail"]
    assert "disk" in problem_of(client.post(EXPECTATION_JOB, json=expectation()), 507)["detail"]
    assert submit(client, expectation(), headers=key) == job
    assert solve(client, expectation()).content == result_of(client, job)
    disk.empty()
    assert client.get("/health/ready").status_code == 200


@pytest.mark.parametrize("free", [0, 2 * MB])
def test_an_upload_that_does_not_fit_in_the_data_folder_gives_507(cramped, disk, client, free):
    fill(disk, cramped, leaving=free)
    for copies in (400, 1) if free == 0 else (400,):
        files = {"file": ("log.csv", PURCHASES + PURCHASES.partition("\n")[2] * 2 * copies)}
        assert "disk is full" in problem_of(client.post("/v1/datasets", files=files), 507)["detail"]
    assert not [path for path in (cramped.data_dir / "scratch").rglob("*") if path.is_file()]


def test_large_jobs_are_deleted_and_expire_on_a_nearly_full_disk(cramped, disk, client):
    padded = json.dumps(expectation()).encode().ljust(12 * MB)
    deleted, expiring = (
        client.post(EXPECTATION_JOB, content=padded).headers["location"] for _ in range(2)
    )
    reaches(client, expiring, "succeeded")
    fill(disk, cramped, leaving=3 * MB)
    assert client.delete(deleted).status_code == 204
    with closing(sqlite3.connect(cramped.data_dir / "markov-dro.sqlite3")) as database:
        with database:
            database.execute("UPDATE jobs SET expires_at = 0")
        wait_for(lambda: database.execute("SELECT count(*) FROM job_parts").fetchall() == [(0,)])
    reaches(client, submit(client, expectation()), "succeeded")
    assert client.get("/health/ready").status_code == 200
