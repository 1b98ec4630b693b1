import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import jsonschema_rs
import pytest
from starlette.requests import Request

from service.operations.registry import OPERATIONS
from service.routes.bodies import preferred_document
from service.translation.context import Context
from tests.support.requests import (
    EXPECTATION,
    SELECTION,
    begin_post,
    endless,
    expectation,
    problem_of,
    result_of,
    solve,
)
from tests.support.servers import wait_for, working

JSON = {"Content-Type": "application/json"}
EXAMPLES = [
    pytest.param(operation, example, id=f"{operation.name}: {title}")
    for operation in OPERATIONS
    for title, example in operation.examples.items()
]


@pytest.fixture(scope="module")
def components(client):
    return {"components": client.get("/openapi.json").json()["components"]}


@pytest.mark.parametrize(("operation", "example"), EXAMPLES)
def test_every_example_fits_the_schema_and_its_job_gives_the_same_bytes(
    client, components, operation, example
):
    job = client.post(f"/v1/jobs/{operation.name}", json=example).headers["location"]
    direct = client.post(f"/v1/{operation.name}", json=example)
    assert direct.status_code == 200, direct.text
    schema = {"$ref": f"#/components/schemas/{operation.response.__name__}"}
    jsonschema_rs.validate(schema | components, direct.json())
    assert result_of(client, job) == direct.content
    if example is [*operation.examples.values()][-1]:
        check_html_is_given_where_there_is_a_report(client, operation, example, job)


def check_html_is_given_where_there_is_a_report(client, operation, example, job):
    direct = client.post(f"/v1/{operation.name}", json=example, headers={"Accept": "text/html"})
    stored = client.get(f"{job}/report")
    if operation.report is None:
        assert direct.headers["content-type"] == "application/json"
        problem_of(stored, 404)
        return
    for page in (direct, stored):
        assert page.headers["content-type"] == "text/html; charset=utf-8"
        assert page.headers["content-security-policy"].startswith("default-src 'none';")
    assert stored.text == direct.text


@pytest.mark.parametrize(
    ("accept", "html"),
    [
        ("text/html", True),
        ("text/html,application/xhtml+xml,*/*;q=0.8", True),
        ("TEXT/HTML, */*", True),
        ("*/*", False),
        ("application/json, text/html", False),
        ("text/html;q=0.5, application/json", False),
        ("text/html;q=0", False),
        ("text/html;q=nonsense", False),
        ("text/plain, */*", False),
    ],
)
def test_the_accept_header_is_weighed(accept, html):
    request = Request({"type": "http", "headers": [(b"accept", accept.encode())]})
    assert (preferred_document(request, ["text/html"]) == "text/html") is html


def test_a_large_request_gives_what_the_operation_gives_in_process(client):
    request = expectation(300, certify=False) | {"include_matrix": True}
    operation = next(each for each in OPERATIONS if EXPECTATION.endswith(each.name))
    expected = operation.answer(operation.request.model_validate(request), Context())
    packed = gzip.compress(json.dumps(request).encode())
    answer = client.post(EXPECTATION, content=packed, headers=JSON | {"Content-Encoding": "gzip"})
    assert answer.json()["worst_case"] == pytest.approx(expected.worst_case, rel=1e-9)
    assert len(answer.json()["worst_case_matrix"]) == 300


def test_a_solve_at_its_time_limit_returns_its_best_so_far(client):
    answer = solve(client, endless(time_limit=0.2)).json()
    assert answer["status"] == "time_limit"
    assert answer["worst_case_revenue"] <= answer["nominal_revenue"]


def test_a_call_whose_client_has_gone_is_stopped(server):
    with begin_post(server, SELECTION, json.dumps(endless()).encode()):
        wait_for(server.busy)
    wait_for(lambda: server.busy() == 0, seconds=2)
    wait_for(lambda: 499 in [event.get("status") for event in server.events()])


def test_a_killed_worker_gives_its_call_a_500_and_is_replaced(server, client):
    wait_for(lambda: not server.busy() and not working(server.workers()))
    workers = server.workers()
    with ThreadPoolExecutor(1) as threads:
        call = threads.submit(solve, client, endless())
        wait_for(server.busy)
        wait_for(lambda: working(workers))[0].kill()
        assert "SIGKILL" in problem_of(call.result(), 500)["detail"]
    server.wait_until_ready()


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ('{"data": {"counts": [[1, NaN], [1, 1]]}, "loss": [0, 1]}', "/data/counts/0/1", "finite"),
        ('{"data": {"counts": [[1]]}, "loss": {"a/b": Infinity}}', "/loss/a~1b", "finite"),
        ('{"data": {"counts": [[1]]}, "loss": [1], "los": 1}', "/los", "no such field"),
        ('{"data": {"counts": [[1]]},\n "loss": [1,]}', "", "line 2"),
        ("[" * 100_000, "", "nested"),
    ],
    ids=["NaN", "Infinity", "unknown field", "malformed", "deep"],
)
@pytest.mark.parametrize("prefix", ["/v1", "/v1/jobs"])
def test_bad_json_is_refused_by_place(client, prefix, body, pointer, words):
    response = client.post(f"{prefix}/worst-case-expectation", content=body, headers=JSON)
    [fault] = problem_of(response, 422)["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


def test_every_other_error_is_problem_json_too(client):
    problem_of(client.get("/nowhere"), 404)
    problem_of(client.get("/docs/assets/nothing.js"), 404)
    problem_of(client.post(EXPECTATION, data={"a": "form"}), 415)
    problem_of(client.post(EXPECTATION, json={}, headers={"Content-Encoding": "br"}), 415)
    problem_of(client.post(EXPECTATION, json={}, headers={"Content-Encoding": "gzip"}), 400)
    assert "limit" in problem_of(client.get("/v1/jobs?limit=0"), 422)["detail"]
    assert problem_of(client.post("/v1/datasets"), 422)["errors"][0]["pointer"] == "/file"


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("GET", EXPECTATION, "POST"),
        ("GET", "/v1/jobs/brand-selection", "POST"),
        ("PUT", "/v1/datasets", "GET, HEAD, POST"),
        ("POST", "/v1/jobs/" + "0a" * 16, "DELETE, GET, HEAD"),
    ],
)
def test_a_wrong_method_names_the_right_ones(client, method, path, allowed):
    response = client.request(method, path)
    problem_of(response, 405)
    assert response.headers["allow"] == allowed


def test_no_other_origin_is_let_in_by_default(client):
    answer = client.get("/health/live", headers={"Origin": "https://shop.example"})
    assert "access-control-allow-origin" not in answer.headers


@pytest.mark.parametrize("path", ["/health/live", "/health/ready", "/v1/datasets/sample", "/none"])
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert int(head.headers["content-length"]) == len(get.content)
