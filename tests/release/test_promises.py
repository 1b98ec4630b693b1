"""Programs written against a release keep working. Stored data is in `storage/test_migrations`."""

import json
from pathlib import Path

import jsonschema_rs
import pytest

from tests.release.surface import quoted_in_source, surface
from tests.support.requests import PURCHASES, reaches

RELEASES = {
    file.stem: json.loads(file.read_text()) for file in Path(__file__).parent.glob("*.json")
}
EXAMPLES = {
    (path, json.dumps(example["value"])): f"{path} {title}"
    for _, release in sorted(RELEASES.items())
    for path, methods in release["openapi"]["paths"].items()
    if not path.startswith("/v1/jobs")
    for body in [methods.get("post", {}).get("requestBody", {}).get("content", {})]
    for title, example in body.get("application/json", {}).get("examples", {}).items()
}
"""Titles by request, so that one which several releases share is solved once."""


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def lost(old, new, place=""):
    """The places in an OpenAPI file that have gone or changed. Additions are free."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - {"examples", "required", "info"}:
            yield from lost(old[key], new.get(key), f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list):
        for index, item in enumerate(old):
            if all(any(lost(item, other)) for other in new):
                yield f"{place}/{index}"
    elif old != new:
        yield place or "/"


def conforms(release, response, path, method="post"):
    document = release["openapi"]
    answer = document["paths"][path][method]["responses"][str(response.status_code)]
    schema = answer["content"]["application/json"]["schema"]
    jsonschema_rs.validate(schema | {"components": document["components"]}, response.json())
    return response.is_success


def test_the_comparison_notices_a_loss():
    old = {"a": {"enum": ["x", "y"]}, "b": 1}
    assert sorted(lost(old, {"a": {"enum": ["z", "x"]}, "c": 1})) == ["/a/enum/1", "/b"]


def test_every_route_and_field_is_still_there(release, today):
    assert list(lost(release["openapi"], today["openapi"])) == []


def test_requests_need_no_more_and_answers_give_no_less(release, today):
    schemas = today["openapi"]["components"]["schemas"]
    for name, old in release["openapi"]["components"]["schemas"].items():
        before, now = (set(schema.get("required", ())) for schema in (old, schemas[name]))
        is_request = old.get("additionalProperties") is False
        assert now <= before if is_request else now >= before, name


def test_every_flag_setting_and_warning_code_is_still_there(release, today):
    assert list(lost(release["flags"], today["flags"])) == []
    assert set(release["settings"]) <= set(today["settings"])
    assert set(release["warning_codes"]) <= quoted_in_source(r'"(\w+)"')


def test_the_library_can_be_called_and_read_as_before(release, today):
    for name, old in release["library"].items():
        new = today["library"][name]
        assert set(old["members"]) <= set(new["members"]), name
        for place, (parameter, kind, _) in enumerate(old["parameters"]):
            now = [new["parameters"][place]] if "POSITIONAL" in kind else new["parameters"]
            assert [parameter, kind] in [each[:2] for each in now], name
        required = [{each[0] for each in side["parameters"] if each[2]} for side in (old, new)]
        assert required[1] <= required[0], name


@pytest.mark.parametrize(("path", "example"), EXAMPLES, ids=EXAMPLES.values())
def test_a_released_example_gets_an_answer_of_the_released_shape(client, path, example):
    response = client.post(path, json=json.loads(example))
    offering = [release for release in RELEASES.values() if path in release["openapi"]["paths"]]
    assert all(conforms(release, response, path) for release in offering)


def test_an_upload_and_a_job_on_it_keep_their_released_shapes(client, release):
    uploaded = client.post("/v1/datasets", files={"file": ("log.csv", PURCHASES)})
    assert conforms(release, uploaded, "/v1/datasets")
    request = {"dataset_id": uploaded.json()["id"], "prices": {"A": 1, "B": 2, "C": 3}}
    submitted = client.post("/v1/jobs/brand-selection", json=request)
    assert conforms(release, submitted, "/v1/jobs/brand-selection")
    job = submitted.headers["location"]
    reaches(client, job, "succeeded")
    assert conforms(release, client.get(f"{job}/result"), "/v1/brand-selection")
