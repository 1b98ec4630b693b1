"""One server with API keys, a path prefix, one worker and small limits."""

import gzip
import json
import re
import time
from contextlib import ExitStack
from datetime import datetime

import httpx
import pytest

from tests.support.requests import (
    EXPECTATION,
    EXPECTATION_JOB,
    PURCHASES,
    SELECTION,
    SELECTION_JOB,
    begin_post,
    endless,
    expectation,
    is_solving,
    problem_of,
    reaches,
    slow,
    solve,
    submit,
    upload,
)
from tests.support.servers import Server, wait_for

MIB = 2**20
SHOP = {"Origin": "https://shop.example"}
ONE, TWO = ({"Authorization": f"Bearer {key}"} for key in ("first-key", "second-key"))


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("guarded"),
        workers=1,
        api_keys="first-key, second-key",
        max_body_bytes=2 * MIB,
        max_upload_bytes=3 * MIB,
        max_buffered_bytes=3 * MIB,
        body_timeout_seconds=2,
        max_states=50,
        max_brands=40,
        max_segments=20,
        max_time_limit=600,
        max_queued_jobs=2,
        max_waiting_calls=1,
        job_retention_seconds=1000,
        root_path="api/markov/",
        cors_origins=SHOP["Origin"],
    ) as server:
        server.client.headers.update(ONE)
        yield server


def test_every_v1_route_needs_a_key_and_no_other_does(guarded):
    document = guarded.client.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["ApiKey"]["scheme"] == "bearer"
    with httpx.Client(base_url=guarded.url, trust_env=False) as stranger:
        for path, methods in document["paths"].items():
            for method, operation in methods.items():
                response = stranger.request(method, path)
                if path.startswith("/v1"):
                    assert operation["security"] == [{"ApiKey": []}]
                    assert problem_of(response, 401)
                    assert response.headers["www-authenticate"] == "Bearer"
                else:
                    assert response.status_code == 200
        for wrong in (b"Bearer first", b"Basic first-key", b"first-key", b"Bearer", b"Bearer \xe9"):
            problem_of(stranger.get("/v1/jobs", headers={"Authorization": wrong}), 401)


def test_a_key_sees_only_its_own_jobs_and_datasets(guarded):
    client = guarded.client
    dataset = upload(client)
    request = {"data": {"dataset_id": dataset}, "loss": {"A": 1, "B": 2, "C": 3}}
    job = submit(client, request)
    reaches(client, job, "succeeded")
    for method, path in [
        ("GET", job),
        ("GET", f"{job}/result"),
        ("GET", f"{job}/report"),
        ("POST", f"{job}/cancel"),
        ("DELETE", job),
        ("GET", f"/v1/datasets/{dataset}"),
        ("DELETE", f"/v1/datasets/{dataset}"),
    ]:
        problem_of(client.request(method, path, headers=TWO), 404)
    for listing in ("/v1/jobs", "/v1/datasets"):
        assert client.get(listing, headers=TWO).json()["items"] == []
    problem_of(solve(client, request, headers=TWO), 404)
    failed = reaches(client, submit(client, request | {"data": {"dataset_id": "0" * 32}}), "failed")
    assert failed["error"]["errors"][0]["pointer"] == "/data/dataset_id"
    assert solve(client, request).status_code == 200


@pytest.mark.parametrize(
    ("path", "most"), [(EXPECTATION, 2), (EXPECTATION_JOB, 2), ("/v1/datasets", 3)]
)
def test_a_body_too_large_is_refused_whether_declared_or_chunked(guarded, path, most):
    with begin_post(guarded, path, b"", most * MIB + 1) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    head = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    kind = "multipart/form-data; boundary=b" if "datasets" in path else "application/json"
    chunks = iter([head] + [b" " * MIB] * most)
    response = guarded.client.post(path, content=chunks, headers={"Content-Type": kind})
    assert f"{most * MIB:,} bytes" in problem_of(response, 413)["detail"]


def test_a_small_body_that_unpacks_past_the_limit_is_refused(guarded):
    packed = gzip.compress(b" " * 3 * MIB)
    response = guarded.client.post(
        EXPECTATION, content=packed, headers={"Content-Encoding": "gzip"}
    )
    problem_of(response, 413)


def test_large_bodies_share_a_budget_and_a_stalled_one_gives_its_share_back(guarded):
    padded = json.dumps(expectation()).encode().ljust(2 * MIB)
    with begin_post(guarded, EXPECTATION, padded[:-1], 2 * MIB) as stalled:
        time.sleep(0.3)  # else the next call may take the budget first, and this one be refused
        wait_for(lambda: guarded.client.post(EXPECTATION, content=padded).status_code == 429, 5)
        gzipped = {"content": gzip.compress(padded), "headers": {"Content-Encoding": "gzip"}}
        problem_of(guarded.client.post(EXPECTATION, **gzipped), 429)
        assert solve(guarded.client, expectation()).status_code == 200
        assert stalled.recv(100).startswith(b"HTTP/1.1 408")
    assert guarded.client.post(EXPECTATION, content=padded).status_code == 200


@pytest.mark.parametrize(
    "request_",
    [expectation(51), expectation(time_limit=601), slow(brands=41), slow(segments=21)],
    ids=["states", "time limit", "brands", "segments"],
)
def test_a_problem_past_a_limit_is_refused_at_once_even_as_a_job(guarded, request_):
    route = EXPECTATION_JOB if "data" in request_ else SELECTION_JOB
    direct = problem_of(solve(guarded.client, request_), 422)
    assert "at most" in direct["detail"]
    assert problem_of(guarded.client.post(route, json=request_), 422)["detail"] == direct["detail"]


def test_too_many_waiting_calls_are_told_to_retry(guarded):
    body = json.dumps(slow(brands=3)).encode()
    reaches(guarded.client, submit(guarded.client, expectation()), "succeeded")  # now two workers
    wait_for(lambda: guarded.metric('markov_dro_workers{state="idle"}') == 2)
    with ExitStack() as connections:
        for worker in guarded.workers():
            worker.suspend()
            connections.callback(worker.resume)
        for _ in range(2 + 1):
            connections.enter_context(begin_post(guarded, SELECTION, body))
        wait_for(lambda: guarded.metric("markov_dro_waiting_calls") == 1)
        refused = solve(guarded.client, expectation())
        large = json.dumps(expectation()).encode().ljust(MIB)  # a job waits for no solver
        accepted = guarded.client.post(EXPECTATION_JOB, content=large)
        assert guarded.client.delete(accepted.headers["location"]).status_code == 204
        problem_of(guarded.client.post(EXPECTATION_JOB, content=b"{}".ljust(MIB)), 422)
    problem_of(refused, 429)
    assert int(refused.headers["retry-after"]) > 0
    wait_for(lambda: solve(guarded.client, expectation()).status_code == 200)


def test_a_full_queue_refuses_jobs_but_not_another_key_or_a_direct_call(guarded):
    client = guarded.client
    running = submit(client, endless())
    is_solving(client, running)
    waiting = [submit(client, expectation()) for _ in range(2)]
    refused = client.post(EXPECTATION_JOB, json=expectation())
    problem_of(refused, 429)
    assert int(refused.headers["retry-after"]) > 0
    client.delete(submit(client, expectation(), headers=TWO), headers=TWO)
    assert solve(client, expectation()).status_code == 200  # though --workers is 1
    client.delete(running)
    done = reaches(client, waiting[-1], "succeeded")
    finished, expires = (datetime.fromisoformat(done[key]) for key in ("finished_at", "expires_at"))
    assert (expires - finished).total_seconds() == pytest.approx(1000, abs=1)


def test_logs_and_metrics_follow_a_request_and_hold_nothing_that_was_sent(guarded):
    client = guarded.client
    request = {"data": {"trajectories": [["Secret", "B", "Secret"]]}, "loss": {"Secret": 1, "B": 2}}
    reaches(client, submit(client, request, headers={"X-Request-ID": "trace-1"}), "succeeded")
    refused = solve(client, request | {"loss": {"Secret": 1}}, headers={"X-Request-ID": 'a"Secret'})
    client.get("/v1/jobs/Secret?cursor=Secret")
    client.get("/Secret")

    def events(name):
        return [event["event"] for event in guarded.events() if event.get("request_id") == name]

    assert wait_for(lambda: events(refused.headers["x-request-id"])) == ["request"]
    wait_for(lambda: sorted(events("trace-1")) == ["job run ended", "job started", "request"])
    labels = f'method="POST",route="{EXPECTATION}",status="422"'
    assert guarded.metric(f"markov_dro_requests_total{{{labels}}}") >= 1
    assert guarded.metric("markov_dro_job_runs_total") >= 1
    log = guarded.log_path.read_text()
    assert len(log.splitlines()) == len(guarded.events())
    for text in (log, client.get("/metrics").text):
        assert "Secret" not in text
        assert "first-key" not in text
    assert not any(b"first-key" in file.read_bytes() for file in guarded.data_dir.glob("*.sqlite*"))


@pytest.mark.parametrize("passed_on", ["", "/api/markov"], ids=["stripped", "kept"])
def test_every_address_that_is_given_out_has_the_prefix(guarded, passed_on):
    client = guarded.client
    links = re.findall(
        r"""(?:src=|href=|url: )['"]([^'"]+)""", client.get(f"{passed_on}/docs").text
    )
    job = client.post(passed_on + EXPECTATION_JOB, json=expectation())
    dataset = client.post(f"{passed_on}/v1/datasets", files={"file": ("log.csv", PURCHASES)})
    links += [each.headers["location"] for each in (job, dataset, client.get(passed_on or "/"))]
    assert len(links) == 7
    for link in links:
        assert link.startswith("/api/markov/")
        assert client.get(passed_on + link.removeprefix("/api/markov")).status_code == 200
    assert client.get(f"{passed_on}/openapi.json").json()["servers"] == [{"url": "/api/markov"}]
    for page in ("review", "review/main.js"):
        assert client.get(f"{passed_on}/{page}", headers={"Authorization": ""}).status_code == 200
    assert client.put(f"{passed_on}/v1/datasets").headers["allow"] == "GET, HEAD, POST"
    problem_of(client.get(f"{passed_on}/v1/jobs", headers={"Authorization": ""}), 401)


def test_a_listed_origin_may_ask_without_a_key_and_read_errors_and_addresses(guarded):
    asked = {"Access-Control-Request-Method": "POST"}
    asked["Access-Control-Request-Headers"] = "authorization, idempotency-key"
    with httpx.Client(base_url=guarded.url, trust_env=False) as browser:
        allowed = browser.options(EXPECTATION_JOB, headers=SHOP | asked)
        refused = browser.post(EXPECTATION_JOB, headers=SHOP)
        stranger = browser.get("/health/live", headers={"Origin": "https://other.example"})
    assert (allowed.is_success, refused.status_code) == (True, 401)
    for response in (allowed, refused):
        assert response.headers["access-control-allow-origin"] == SHOP["Origin"]
    assert "Location" in refused.headers["access-control-expose-headers"]
    assert "access-control-allow-origin" not in stranger.headers
