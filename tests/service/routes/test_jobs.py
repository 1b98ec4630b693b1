import json
import uuid
from datetime import datetime, timedelta

import pytest

from service.execution.tasks import BY_NAME, check
from service.translation.context import Context
from tests.support.requests import (
    EXPECTATION_JOB,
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
from tests.support.servers import wait_for


@pytest.fixture
def long_job(client):
    job = submit(client, endless())
    is_solving(client, job)
    yield job
    client.delete(job)


def test_a_job_from_submission_to_deletion(client):
    accepted = client.post(EXPECTATION_JOB, json=expectation())
    assert (accepted.status_code, accepted.json()["state"]) == (202, "queued")
    job = accepted.headers["location"]
    assert job == f"/v1/jobs/{accepted.json()['id']}"
    done = reaches(client, job, "succeeded")
    finished, expires = (datetime.fromisoformat(done[key]) for key in ("finished_at", "expires_at"))
    assert abs(expires - finished - timedelta(days=7)) < timedelta(seconds=1)
    assert (done["attempts"], done["error"], done["progress"]["fraction"]) == (1, None, 1)
    problem_of(client.post(f"{job}/cancel"), 409)
    assert client.delete(job).status_code == 204
    for gone in (client.get(job), client.get(f"{job}/result"), client.delete(job)):
        problem_of(gone, 404)


def test_a_running_job_shows_its_best_value_so_far(client):
    request = slow(brands=10)
    job = submit(client, request)
    best = wait_for(lambda: is_solving(client, job)["best_value"])
    client.delete(job)
    assert 0 < best < max(request["prices"])


def test_a_job_that_fails_gives_the_error_of_the_direct_call(client):
    request = {"dataset_id": upload(client), "prices": [1, 2]}
    job = submit(client, request)
    expected = problem_of(solve(client, request), 422)
    assert reaches(client, job, "failed")["error"] == expected
    assert problem_of(client.get(f"{job}/result"), 422) == expected


def example(name, **changes):
    return name, {**next(iter(BY_NAME[name].examples.values())), **changes}


ONE_VARIABLE = {"data": {"counts": [[1]]}, "loss": [{"slopes": {"x": 1}}]}
WRONG_BY_ITSELF = {
    "/ambiguity/confidence": example("brand-selection", ambiguity={"confidence": 0.9999999999}),
    "/confidence": example("range-review", confidence=0.9999999999),
    "/ambiguity/guarantee": (
        "brand-selection",
        {"dataset_id": "0" * 32, "ambiguity": {"radius": 1, "guarantee": "pointwise"}},
    ),
    "/ambiguity/radius": example("backtest", ambiguity={"radius": 1}),
    "/ambiguity/turnover": (
        "brand-selection",
        {"dataset_id": "0" * 32, "ambiguity": {"method": "wasserstein", "turnover": True}},
    ),
    "/substitution": example("range-review", substitution=40),
    "/margins": example("store-review", margins=-20),
    "/loss": ("worst-case-expectation", expectation() | {"loss": [1, 2]}),
    "/constraints/required/0": example("brand-selection", constraints={"required": ["nobody"]}),
    "/model/transition_matrix/1": (
        "chain-analysis",
        {"data": {"counts": [[1, 1], [1, 1]]}, "model": {"transition_matrix": [[1, 0], [1, 1]]}},
    ),
    "/variables/0": (
        "decision",
        ONE_VARIABLE | {"variables": [{"name": "x", "lower": 0, "upper": 1e-320}]},
    ),
}


@pytest.mark.parametrize("pointer", WRONG_BY_ITSELF)
def test_what_the_request_alone_shows_is_refused_at_submission(client, pointer):
    name, request = WRONG_BY_ITSELF[pointer]
    refusal = problem_of(client.post(f"/v1/jobs/{name}", json=request), 422)
    assert refusal["errors"][0]["pointer"] == pointer
    assert refusal == problem_of(client.post(f"/v1/{name}", json=request), 422)


@pytest.mark.parametrize(
    ("name", "fields", "pointer"),
    [
        ("store-review", {"required": ["a"], "excluded": ["b", "a"]}, "/excluded/1"),
        ("store-review", {"margins": 1e-320}, "/margins"),
        ("range-review", {"margins": {"a": 0}}, "/margins"),
        (
            "backtest",
            {"constraints": {"min_brands": 3, "max_brands": 2}},
            "/constraints/max_brands",
        ),
    ],
)
def test_so_are_rules_that_no_dataset_could_meet(client, name, fields, pointer):
    response = client.post(f"/v1/jobs/{name}", json={"dataset_id": "0" * 32} | fields)
    assert problem_of(response, 422)["errors"][0]["pointer"] == pointer


def test_two_spellings_of_a_number_may_be_two_brands(client):
    request = {
        "brands": ["2", "2.0"],
        "prices": [1, 2],
        "segments": [{"data": {"counts": [[3, 1], [1, 3]]}}],
        "constraints": {"required": ["2"], "excluded": ["2.0"]},
    }
    assert json.loads(result_of(client, submit(client, request)))["selected"] == ["2"]


@pytest.mark.parametrize("name", BY_NAME)
def test_checking_a_job_solves_nothing(name):
    """It happens in the server, so every operation must ask for the clock before it solves."""
    reports = []
    for request in BY_NAME[name].examples.values():
        check(name, json.dumps(request).encode(), False, Context(monitor=reports.append))
    assert reports == []


def test_a_job_reads_a_dataset(client):
    request = {"dataset_id": upload(client), "prices": {"A": 1, "B": 2, "C": 3}}
    assert result_of(client, submit(client, request)) == solve(client, request).content


def test_cancelling_stops_the_work_within_two_seconds(server, client, long_job):
    waiting = submit(client, expectation())
    assert client.get(f"{long_job}/result").headers["retry-after"] == "1"
    for job in (waiting, long_job, long_job):
        assert client.post(f"{job}/cancel").json()["state"] == "cancelled"
    wait_for(lambda: server.busy() == 0, seconds=2)
    assert client.get(waiting).json()["attempts"] == 0
    assert "cancelled" in problem_of(client.get(f"{long_job}/result"), 409)["detail"]


def test_deleting_a_running_job_stops_it(server, client, long_job):
    assert client.delete(long_job).status_code == 204
    wait_for(lambda: server.busy() == 0, seconds=2)


def test_direct_calls_pass_a_queue_of_long_jobs(client, long_job):
    waiting = [submit(client, endless()) for _ in range(3)]
    assert solve(client, expectation(), timeout=20).status_code == 200
    for job in waiting:
        assert client.get(job).json()["state"] == "queued"
        client.delete(job)


def test_an_idempotency_key_replays_the_same_request_and_refuses_another(client):
    key = {"Idempotency-Key": str(uuid.uuid4())}
    job = submit(client, expectation(), headers=key)
    respelled = json.dumps(dict(reversed(expectation().items())), indent=2)
    assert client.post(EXPECTATION_JOB, content=respelled, headers=key).headers["location"] == job
    refused = client.post(EXPECTATION_JOB, json=expectation(seed=1), headers=key)
    assert "different request" in problem_of(refused, 422)["detail"]
    too_long = {"Idempotency-Key": "k" * 256}
    problem_of(client.post(EXPECTATION_JOB, json=expectation(), headers=too_long), 422)


def test_the_list_is_paged_newest_first_and_filtered(client):
    jobs = [submit(client, expectation(seed=seed)) for seed in range(5)]
    reaches(client, jobs[-1], "succeeded")
    first = client.get("/v1/jobs", params={"limit": 3}).json()
    second = client.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [f"/v1/jobs/{job['id']}" for job in first["items"] + second["items"]] == jobs[::-1]
    assert client.get("/v1/jobs?state=queued").json() == {"items": [], "next_cursor": None}
    problem_of(client.get("/v1/jobs?cursor=nonsense"), 422)
