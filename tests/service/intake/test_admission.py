"""Requests are judged by what they imply, alike as calls and as jobs, and before any work."""

import json

import pytest

from service.errors import Problem
from service.execution import tasks
from service.limits import MIB, Limits
from service.purchases import read_log
from service.translation.context import Context
from tests.support.requests import PURCHASES

WALK = {"trajectories": [list(range(11)) * 2]}
CUSTOMERS = [{"attributes": [number], "trajectory": [0, 1]} for number in range(3)]


def context(load_dataset=Context.load_dataset, **limits):
    return Context(limits=Limits(**limits), load_dataset=load_dataset)


def refusal(name, request, **limits):
    """The pointer and the text, which a job must get on submission too."""
    body, problems = json.dumps(request).encode(), []
    for attempt in (tasks.answer, lambda name, body, given: tasks.check(name, body, False, given)):
        with pytest.raises(Problem) as raised:
            attempt(name, body, context(**limits))
        problems.append(raised.value)
    assert problems[0].errors == problems[1].errors
    assert problems[0].status == 422
    return problems[0].errors[0]


def selection(brands, segments, **more):
    listed = [{"data": {"trajectories": [[0, 1, 0]]}}] * segments
    return {"brands": list(range(brands)), "prices": [1] * brands, "segments": listed} | more


@pytest.mark.parametrize(
    ("more", "pointer"),
    [
        ({"data": {"counts": [[1] * 11] * 11}}, "/data/counts"),
        ({"ambiguity": {"method": "wasserstein", "radius": 0.1}}, "/ambiguity/method"),
        ({"ambiguity": {"smoothing": 0.5}}, "/ambiguity/smoothing"),
    ],
)
def test_the_limit_on_dense_states_covers_every_full_matrix(more, pointer):
    request = {"data": WALK, "loss": list(range(11))}
    place, text = refusal("worst-case-expectation", request | more, max_dense_states=10)
    assert (place, "MAX_DENSE_STATES" in text) == (pointer, True)
    for sent, most in ((request, 10), (request | more, 11)):
        body = json.dumps(sent).encode()
        assert b"worst_case" in tasks.answer(
            "worst-case-expectation", body, context(max_dense_states=most)
        )


def test_a_datasets_brands_count_too():
    dataset = read_log(PURCHASES.encode()).dataset
    body = b'{"dataset_id": "x", "ambiguity": {"smoothing": 1}}'
    with pytest.raises(Problem, match="full matrix of 3 states"):
        tasks.answer("brand-selection", body, context(lambda _: dataset, max_dense_states=2))


@pytest.mark.parametrize(
    ("name", "request_", "pointer"),
    [
        (
            "brand-selection",
            selection(1000, 200, ambiguity={"smoothing": 1}),
            "/ambiguity/smoothing",
        ),
        ("backtest", selection(2000, 200, methods=["wasserstein"]), "/methods"),
        (
            "worst-case-expectation",
            {
                "data": {"trajectories": [[f"{number:0>400}" for number in range(1500)]]},
                "loss": [],
                "ambiguity": {"smoothing": 1},
                "include_matrix": True,
            },
            "/include_matrix",
        ),
    ],
)
def test_fields_that_are_each_allowed_are_refused_for_their_product(name, request_, pointer):
    place, text = refusal(name, request_)
    assert (place, "MARKOV_DRO_MAX_WORKER_MEMORY_BYTES" in text) == (pointer, True)


def test_a_lower_memory_limit_refuses_sooner():
    small = {"max_worker_memory_bytes": 512 * MIB}
    linear = {"linear": [{"coefficients": {}, "limit": 0}] * 12_000}
    request = selection(2000, 1, constraints=linear)
    assert refusal("brand-selection", request, **small)[0] == "/constraints/linear"
    wide = [{"attributes": dict.fromkeys(range(100), str(n))} for n in range(700)]
    assert (
        refusal("segmentation", {"customers": wide, "segment_count": 9}, **small)[0] == "/customers"
    )
    lists = {"data": {"trajectories": [[]] * 2_000_000}}
    assert "Reading this JSON" in refusal("chain-analysis", lists, **small)[1]


@pytest.mark.parametrize(
    ("name", "request_"),
    [
        ("chain-analysis", {"segments": [{"data": WALK}] * 201}),
        ("segmentation", {"customers": CUSTOMERS, "segment_count": 201}),
    ],
)
def test_too_many_segments_are_refused_on_submission(name, request_):
    assert "201 segments" in refusal(name, request_)[1]


def test_a_flood_of_faults_gives_the_first_few():
    request, many = {"data": WALK, "loss": [1]}, [f"field {number}" for number in range(5000)]
    name = "worst-case-expectation"
    assert refusal(name, request | {"loss": dict.fromkeys(many)})[0] == "/loss/field 0"
    assert refusal(name, request | dict.fromkeys(many))[0] == "/field 0"


def test_a_segmentation_stops_at_its_time_limit_with_every_customer_placed():
    request = {"customers": CUSTOMERS, "segment_count": 2, "solver": {"time_limit": 1e-9}}
    answer = json.loads(tasks.answer("segmentation", json.dumps(request).encode(), context()))
    assert len(answer["assignments"]) == 3
    assert "time_limit" in [warning["code"] for warning in answer["warnings"]]
