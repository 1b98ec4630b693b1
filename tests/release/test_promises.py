"""Programs written against the last release keep working, but for what the changelog gives a step
for. Stored data is in `test_stored_data` and `storage/test_migrations`."""

import copy
import json
import re
from pathlib import Path

import jsonschema_rs
import pytest

from tests.release.surface import ROOT, quoted_in_source, surface
from tests.support.requests import PURCHASES, reaches

(RECORDED,) = Path(__file__).parent.glob("*.json")
RELEASE = json.loads(RECORDED.read_text())
EXAMPLES = {
    f"{path} {title}": (path, example["value"])
    for path, methods in RELEASE["openapi"]["paths"].items()
    if not path.startswith("/v1/jobs")
    for body in [methods.get("post", {}).get("requestBody", {}).get("content", {})]
    for title, example in body.get("application/json", {}).get("examples", {}).items()
}
REMOVED_OPTIONS = {"refunds", "pool_by"}
NOW_LISTS = {"file", "no_purchase"}
REMOVED_FLAGS = {"--refunds", "--pool-by"}
REMOVED_FIELDS = {
    "RangeReviewAnswer": {"floor_per_purchase"},
    "RangeReview": {"floor_per_purchase"},
    "EarlierPromise": {
        "expected_per_purchase",
        "floor_per_purchase",
        "actual_per_purchase",
        "held",
    },
    "FloorMargin": {"total", "noise", "drift", "decay", "substitution"},
}
NULL_FOR_TOTALS = {"expected_per_purchase", "horizon_purchases", "margin", "calibration"}
ONLY_READ = ("RangeReview", "StoreReview")
"""Results that no program builds, so the order of their fields is free."""
REMOVED_WARNINGS = {
    "money_in_doubt",
    "unused_column",
    "duplicates_in_doubt",
    "open_orders",
    "orders_in_doubt",
    "loss_underrated",
    "near_tie",
    "pace_of_trips_fell",
    "poor_track_record",
    "sudden_drop",
}


@pytest.fixture(scope="module")
def today():
    return surface()


def lost(old, new, place=""):
    """The places in an OpenAPI file that have gone or changed. Additions are free, and so are
    longer texts."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - {"examples", "required", "info"}:
            yield from lost(old[key], new.get(key), f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list):
        for index, item in enumerate(old):
            if all(any(lost(item, other)) for other in new):
                yield f"{place}/{index}"
    elif old != new and not (place.endswith("/maxLength") and new and new > old):
        yield place or "/"


def conforms(response, path, method="post"):
    document = copy.deepcopy(RELEASE["openapi"])
    for name, schema in document["components"]["schemas"].items():
        for field in REMOVED_FIELDS.get(name, ()):
            schema["required"].remove(field)
    answer = document["paths"][path][method]["responses"][str(response.status_code)]
    schema = answer["content"]["application/json"]["schema"]
    jsonschema_rs.validate(schema | {"components": document["components"]}, response.json())
    return response.is_success


def test_the_comparison_notices_a_loss():
    old = {"a": {"enum": ["x", "y"]}, "b": 1}
    assert sorted(lost(old, {"a": {"enum": ["z", "x"]}, "c": 1})) == ["/a/enum/1", "/b"]


def test_the_changelog_names_what_was_removed():
    latest = (ROOT / "CHANGELOG.md").read_text().split("\n## ")[1]
    named = set(re.findall(r"`([\w-]+)[`=]", latest))
    assert named >= NOW_LISTS | REMOVED_OPTIONS | REMOVED_FLAGS | REMOVED_WARNINGS
    assert named >= NULL_FOR_TOTALS.union(*REMOVED_FIELDS.values())


def test_every_route_and_field_is_still_there(today):
    places = lost(RELEASE["openapi"], today["openapi"])
    found = {tuple(place.removeprefix("/components/schemas/").split("/")[:3:2]) for place in places}
    changed = REMOVED_FIELDS | {"RangeReviewAnswer": NULL_FOR_TOTALS | {"floor_per_purchase"}}
    fields = {(name, field) for name in changed.keys() - ONLY_READ for field in changed[name]}
    assert {field for _, field in found - fields} == REMOVED_OPTIONS | NOW_LISTS | {"left_out"}
    assert found >= fields
    row, schemas = (
        RELEASE["openapi"]["components"]["schemas"]["ReviewedBrand"],
        today["openapi"]["components"]["schemas"],
    )
    assert not list(lost(row["properties"], schemas["ListedProduct"]["properties"]))


def test_requests_need_no_more_and_answers_give_no_less(today):
    schemas = today["openapi"]["components"]["schemas"]
    for name, old in RELEASE["openapi"]["components"]["schemas"].items():
        before, now = (set(schema.get("required", ())) for schema in (old, schemas[name]))
        before -= REMOVED_FIELDS.get(name, set())
        is_request = old.get("additionalProperties") is False
        assert now <= before if is_request else now >= before, name


def test_every_flag_setting_and_warning_code_is_still_there(today):
    for command, flags in RELEASE["flags"].items():
        assert set(flags) - set(today["flags"][command]) <= REMOVED_FLAGS
    assert set(RELEASE["settings"]) <= set(today["settings"])
    assert set(RELEASE["warning_codes"]) - quoted_in_source() == REMOVED_WARNINGS


def test_the_library_can_be_called_and_read_as_before(today):
    for name, old in RELEASE["library"].items():
        new = today["library"][name]
        assert set(old["members"]) - set(new["members"]) == REMOVED_FIELDS.get(name, set()), name
        if name in ONLY_READ:
            continue
        for place, (parameter, kind, _) in enumerate(old["parameters"]):
            now = [new["parameters"][place]] if "POSITIONAL" in kind else new["parameters"]
            assert [parameter, kind] in [each[:2] for each in now], name
        required = [{each[0] for each in side["parameters"] if each[2]} for side in (old, new)]
        assert required[1] <= required[0], name


@pytest.mark.parametrize(("path", "example"), EXAMPLES.values(), ids=EXAMPLES)
def test_a_released_example_gets_an_answer_of_the_released_shape(client, path, example):
    assert conforms(client.post(path, json=example), path)


def test_an_upload_and_a_job_on_it_keep_their_released_shapes(client):
    uploaded = client.post("/v1/datasets", files={"file": ("log.csv", PURCHASES)})
    assert conforms(uploaded, "/v1/datasets")
    request = {"dataset_id": uploaded.json()["id"], "prices": {"A": 1, "B": 2, "C": 3}}
    submitted = client.post("/v1/jobs/brand-selection", json=request)
    assert conforms(submitted, "/v1/jobs/brand-selection")
    job = submitted.headers["location"]
    reaches(client, job, "succeeded")
    assert conforms(client.get(f"{job}/result"), "/v1/brand-selection")
