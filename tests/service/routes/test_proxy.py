"""The application behind a path prefix, for pages of another origin, and asked with HEAD."""

import re

import httpx
import pytest

from tests.support.requests import EXPECTATION_JOB, PURCHASES, expectation, problem_of, reaches
from tests.support.servers import Server

SHOP = {"Origin": "https://shop.example"}


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    settings = {"root_path": "api/markov/", "cors_origins": SHOP["Origin"], "api_keys": "key"}
    with Server(tmp_path_factory.mktemp("proxied"), workers=1, **settings) as server:
        server.client.headers["Authorization"] = "Bearer key"
        yield server


@pytest.mark.parametrize("passed_on", ["", "/api/markov"], ids=["stripped", "kept"])
def test_every_address_that_is_given_out_has_the_prefix(proxied, passed_on):
    client = proxied.client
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
    reaches(client, job.headers["location"], "succeeded")
    assert client.put(f"{passed_on}/v1/datasets").headers["allow"] == "GET, HEAD, POST"
    problem_of(client.get(f"{passed_on}/v1/jobs", headers={"Authorization": ""}), 401)


def test_a_listed_origin_may_ask_without_a_key_and_read_errors_and_addresses(proxied):
    asked = {"Access-Control-Request-Method": "POST"}
    asked["Access-Control-Request-Headers"] = "authorization, idempotency-key"
    with httpx.Client(base_url=proxied.url, trust_env=False) as browser:
        allowed = browser.options(EXPECTATION_JOB, headers=SHOP | asked)
        refused = browser.post(EXPECTATION_JOB, headers=SHOP)
        stranger = browser.get("/health/live", headers={"Origin": "https://other.example"})
    assert (allowed.is_success, refused.status_code) == (True, 401)
    for response in (allowed, refused):
        assert response.headers["access-control-allow-origin"] == SHOP["Origin"]
    assert "Location" in refused.headers["access-control-expose-headers"]
    assert "access-control-allow-origin" not in stranger.headers


def test_no_other_origin_is_let_in_by_default(client):
    assert "access-control-allow-origin" not in client.get("/health/live", headers=SHOP).headers


@pytest.mark.parametrize("path", ["/health/live", "/health/ready", "/v1/datasets/sample", "/none"])
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert int(head.headers["content-length"]) == len(get.content)
