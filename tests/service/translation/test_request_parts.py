"""The forms of `data`, vectors, options and limits, and what an answer says of its radius."""

import json
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from service.errors import Problem
from service.limits import Limits
from service.operations import expectation
from service.operations.registry import OPERATIONS
from service.schemas.expectation import WorstCaseRequest
from service.translation.context import Context
from tests.support.answers import answer, refusal, upload_panel, warned

ROUTE = "worst-case-expectation"
DATA = {"states": ["A", "B"], "counts": [[30, 10], [10, 50]]}
REQUEST = {"data": DATA, "loss": {"A": 1, "B": 0}}


def run(request, **context):
    return expectation.run(WorstCaseRequest.model_validate(request), Context(**context))


def test_all_four_forms_give_one_answer(client):
    dataset, histories = upload_panel(client)
    labels = ["Scarce", "C", "A", "Rare", "B"]
    pairs = [pair for history in histories.values() for pair in pairwise(history)]
    forms = [
        {"counts": [[pairs.count((a, b)) for b in labels] for a in labels]},
        {"transitions": [{"from": a, "to": b} for a, b in pairs]},
        {"trajectories": list(histories.values())},
        {"dataset_id": dataset["id"]},
    ]
    request = {"loss": [5, 1, 2, 0, 3], "ambiguity": {"radius": 0.01}}
    first, *others = (
        answer(client, ROUTE, request | {"data": form | {"states": labels}}) for form in forms
    )
    assert first["states"] == labels
    assert first["transition_count"] == len(pairs)
    assert others == [first] * 3


def test_one_segment_of_a_dataset(client):
    dataset, histories = upload_panel(client)
    request = {"loss": dataset["prices"]}
    data = {"dataset_id": dataset["id"], "segment": "old"}
    listed = {"trajectories": list(histories.values())[::3]}
    found = answer(client, ROUTE, request | {"data": data})
    assert found == answer(client, ROUTE, request | {"data": listed})
    errors = refusal(client, ROUTE, request | {"data": data | {"segment": "ancient"}})
    assert '"old" and "young"' in errors["/data/segment"]
    assert refusal(client, ROUTE, request | {"data": {"dataset_id": "gone"}}, 404).keys() == {
        "/data/dataset_id"
    }


def test_warnings_of_an_upload_reach_every_answer_once(client):
    log = "customer,brand\n" + "".join(f"c{row % 7},{'AAB'[row % 3]}\n" for row in range(140))
    uploaded = client.post("/v1/datasets", files={"file": ("log.csv", log)}).json()
    data, values = {"dataset_id": uploaded["id"]}, {"A": 1, "B": 2}
    models = [{"transition_matrix": [[share, 1 - share]] * 2} for share in (0.3, 0.6)]
    customers = [{"id": "c1", "attributes": {"age": 30}}]
    requests = [
        (ROUTE, {"data": data, "loss": values}),
        ("brand-selection", data | {"prices": values}),
        ("brand-selection", {"segments": [{"data": data}] * 2, "prices": values}),
        ("decision", {"data": data, "candidates": [{"name": "only", "loss": values}]}),
        ("hypothesis-test", {"data": data, "models": models}),
        ("chain-analysis", {"data": data}),
        ("segmentation", data | {"customers": customers, "segment_count": 1}),
    ]
    for route, request in requests:
        codes = [warning["code"] for warning in answer(client, route, request)["warnings"]]
        assert codes.count("no_time_column") == 1, route


def test_reward_is_a_negated_loss(client):
    loss = answer(client, ROUTE, {"data": DATA, "loss": [-2, -5]})
    reward = answer(client, ROUTE, {"data": DATA, "reward": [2, 5]})
    for name in ("worst_case", "nominal", "certified_bound"):
        assert reward[name] == -loss[name]
    assert reward["certified_bound"] <= reward["worst_case"] < reward["nominal"]


def test_progress_is_in_the_units_of_the_reward(monkeypatch):
    monkeypatch.setattr("solver_core.control._SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    run({"data": DATA, "reward": [2, 5]}, monitor=reports.append)
    values = [report.best_value for report in reports if report.best_value is not None]
    assert values
    assert all(2 <= value <= 5 for value in values)


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"data": DATA | {"trajectories": [["A", "B"]]}}, "/data", "exactly one"),
        ({"data": {"states": ["A"]}}, "/data", "exactly one"),
        ({"data": DATA | {"segment": "old"}}, "/data", "dataset_id"),
        ({"data": DATA | {"states": ["A", "A"]}}, "/data/states/0", "twice"),
        ({"data": DATA | {"states": ["A", "B", "C"]}}, "/data/counts", "3 labels"),
        ({"data": {"counts": DATA["counts"]}}, "/loss/A", "`states`"),
        (
            {"data": {"states": ["A", "B"], "trajectories": [["A"], ["B", "C"]]}},
            "/data/trajectories/1/1",
            '"C"',
        ),
        (
            {"data": {"states": ["A"], "transitions": [{"from": "A", "to": "C"}]}},
            "/data/transitions/0/to",
            '"C"',
        ),
        (
            {"data": {"transitions": [{"from": "A", "to": "B", "n": 2}]}},
            "/data/transitions/0/n",
            "no such",
        ),
        ({"data": {"trajectories": [["A", True]]}}, "/data/trajectories/0/1", "label"),
        ({"data": {"trajectories": [["B", "A"]]}, "loss": [1, 0]}, "/loss", "which label"),
        ({"loss": [1, 0, 2]}, "/loss", "3 numbers"),
        ({"loss": [1, None]}, "/loss/1", "number"),
        ({"loss": {"A": 1, "B": float("nan")}}, "/loss/B", "finite"),
        ({"loss": 3}, "/loss", "each state"),
        ({"reward": [1, 0]}, "", "exactly one"),
        ({"ambiguity": {"radius": 0.1, "confidence": 0.9}}, "/ambiguity/confidence", "excludes"),
        ({"ambiguity": {"confidence": 95}}, "/ambiguity/confidence", "below 1"),
        ({"ambiguity": {"smoothing": "yes"}}, "/ambiguity/smoothing", '"auto"'),
        ({"ambiguity": {"method": "wasserstein"}}, "/ambiguity/radius", "radius"),
        ({"solver": {"time_limit": 1e9}}, "/solver/time_limit", "at most"),
        ({"solver": {"certify": 1}}, "/solver/certify", '"auto"'),
    ],
)
def test_refusal_names_the_place(client, change, pointer, words):
    errors = refusal(client, ROUTE, REQUEST | change)
    assert errors.keys() == {pointer}
    assert words in errors[pointer]


def test_long_list_of_transitions_is_read_whole_and_faulted_in_place(client):
    entries = [{"from": "AB"[place % 2], "to": 7, "count": place} for place in range(45_000)]
    request = {"data": {"transitions": entries}, "loss": {"A": 0, "B": 0, "7": 0}}
    assert WorstCaseRequest.model_validate(request).model_dump(exclude_unset=True) == request
    assert answer(client, ROUTE, request)["transition_count"] == sum(range(45_000))
    entries[44_000]["count"] = entries[44_001]["count"] = -1
    assert refusal(client, ROUTE, request).keys() == {"/data/transitions/44000/count"}


def test_too_many_states_are_refused():
    with pytest.raises(Problem, match="at most 1"):
        run(REQUEST, limits=Limits(max_states=1))


@pytest.mark.parametrize(
    ("guarantee", "budget"),
    [
        ("pointwise", stats.norm.ppf(0.95) ** 2 / 2),
        ("simultaneous", stats.chi2.ppf(0.95, 1) / 2),
        ("consistent", 2),
    ],
)
def test_answer_states_the_radius_and_the_promise(client, guarantee, budget):
    found = answer(client, ROUTE, REQUEST | {"ambiguity": {"guarantee": guarantee}})
    calibration = found["calibration"]
    assert found["radius"] == calibration["radius"] == pytest.approx(budget / 100)
    assert calibration["guarantee"] == guarantee
    assert "100 transitions" in calibration["derivation"]
    assert ("95%" in found["promise"]) == (guarantee != "consistent")
    assert "no_customer_correction" in warned(found)


def test_answer_lists_what_smoothing_assumed(client):
    data = {"states": list("ABZ"), "counts": [[30, 10, 1], [10, 50, 0], [0, 0, 0]]}
    found = answer(client, ROUTE, {"data": data, "loss": [0, 1, 2]})
    (assumption,) = found["calibration"]["assumptions"]
    assert (assumption["states"], assumption["reason"]) == (["Z"], "few_exits")
    assert assumption["added_transitions"] > 1


def test_method_with_no_chain_says_why_there_is_no_matrix(client):
    found = answer(
        client, ROUTE, REQUEST | {"ambiguity": {"method": "iid"}, "include_matrix": True}
    )
    assert found["worst_case_matrix"] is None
    assert "no_matrix" in warned(found)


def test_large_worst_case_is_listed_and_never_square():
    size, rng = 4000, np.random.default_rng(0)
    transitions = [
        {"from": state, "to": int(target), "count": 50}
        for state in range(size)
        for target in ((state + 1) % size, *rng.integers(size, size=3))
    ]
    request = {"data": {"transitions": transitions}, "loss": rng.random(size).tolist()}
    request |= {"include_matrix": True}
    run(request)  # loading the kernels takes memory of its own
    tracemalloc.start()
    try:
        found = run(request)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert peak < 2 * size**2, "a quarter of one square array of floats"
    assert found.worst_case_matrix is None
    law, following = np.array(found.worst_case_distribution), np.zeros(size)
    for entry in json.loads(found.model_dump_json())["worst_case_transitions"]:
        following[entry["to"]] += law[entry["from"]] * entry["probability"]
    assert following == pytest.approx(law, rel=1e-5)


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_every_field_is_described(operation):
    for model in (operation.request, operation.response):
        schema = model.model_json_schema()
        for part in (schema, *schema.get("$defs", {}).values()):
            fields = part.get("properties", {})
            assert [name for name, field in fields.items() if "description" not in field] == []
