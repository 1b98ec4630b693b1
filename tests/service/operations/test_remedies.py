"""A newcomer's slips: each is accepted, or refused with the remedy that fits."""

import pytest

from tests.support.answers import answer, post, refusal, upload_panel, warned
from tests.support.requests import PURCHASES, problem_of

DATA = {"states": ["Alpen", "Bravo"], "counts": [[50, 10], [10, 30]]}
MODELS = [{"transition_matrix": [[share, 1 - share]] * 2} for share in (0.3, 0.6)]
WORST, SELECT = "worst-case-expectation", "brand-selection"
REQUESTS = {
    WORST: {"data": DATA, "loss": [0, 1]},
    SELECT: {"segments": [{"data": DATA}], "prices": [1, 2]},
    "chain-analysis": {"data": DATA},
    "decision": {
        "data": DATA,
        "variables": [{"name": "x", "lower": 0}],
        "loss": [{"slopes": [-1]}] * 2,
    },
}


@pytest.mark.parametrize(
    ("route", "change", "pointer", "words"),
    [
        (WORST, {"radius": 1}, "/radius", "`radius` goes in `ambiguity`"),
        (WORST, {"confidence": 0.9}, "/confidence", "goes in `ambiguity`"),
        (WORST, {"states": []}, "/states", "goes in `data`"),
        (WORST, {"dataset_id": "a"}, "/dataset_id", "goes in `data`"),
        (WORST, {"time_limit": 1}, "/time_limit", "goes in `solver`"),
        (WORST, {"solver": {"radius": 1}}, "/solver/radius", "goes in `ambiguity`"),
        (WORST, {"data": DATA | {"loss": []}}, "/data/loss", "at the top level"),
        (WORST, {"ambiguity": {"raduis": 1}}, "/ambiguity/raduis", "Did you mean `radius`?"),
        (
            WORST,
            {"data": {"transitions": [{"from": 1, "to": 2, "n": 3}]}},
            "/data/transitions/0/n",
            "The fields are `from`, `to`, `count`.",
        ),
        (WORST, {"loss": [1e308, 0]}, "/loss/0", "Give a number of at most 1e+150."),
        (WORST, {"loss": [-1e308, 0]}, "/loss/0", "Give a number of at least -1e+150."),
        (WORST, {"loss": [1]}, "/loss", "has 1 number;"),
        (WORST, {"data": {"counts": [[1], [1, 2]]}}, "/data/counts/0", "has 1 number,"),
        (WORST, {"data": {"trajectories": [[1, 1.5]]}}, "/data/trajectories/0/1", "whole number"),
        (WORST, {"data": {"trajectories": [[1, 1e17]]}}, "/data/trajectories/0/1", "whole number"),
        (WORST, {"data": {"trajectories": [[1, True]]}}, "/data/trajectories/0/1", "whole number"),
        (SELECT, {"data": DATA}, "/data", "goes in each entry of `segments`"),
        (SELECT, {"states": []}, "/states", "Use `brands`"),
        (
            SELECT,
            {"constraints": {"at_most_one_of": ["Alpen", "Bravo"]}},
            "/constraints/at_most_one_of",
            '[["A", "B"]]',
        ),
        (
            SELECT,
            {"constraints": {"required": ["alpin"]}},
            "/constraints/required/0",
            'brands: "Alpen" and "Bravo". Did you mean "Alpen"?',
        ),
        (SELECT, {"constraints": {"excluded": ["Z"]}}, "/constraints/excluded/0", "one of those"),
        ("chain-analysis", {"ambiguity": {}}, "/ambiguity", "Use `confidence`"),
        ("decision", {"loss": {"Alpen": {"slope": 1}}}, "/loss/Alpen/slope", "mean `slopes`?"),
        ("decision", {}, "/variables/0", 'variable "x"'),
        (
            "decision",
            {"constraints": [{"coefficients": [1], "limit": -1}]},
            "/constraints/0",
            'lower bound 0 of variable "x"',
        ),
    ],
)
def test_a_refusal_gives_the_remedy(client, route, change, pointer, words):
    assert words in refusal(client, route, REQUESTS[route] | change)[pointer]


def test_a_misplaced_field_is_named_before_the_one_that_it_leaves_missing(client):
    problem = problem_of(post(client, WORST, {"dataset_id": "a", "loss": [1]}), 422)
    assert "`dataset_id` goes in `data`" in problem["detail"]


def test_an_unknown_option_of_an_upload(client):
    response = client.post(
        "/v1/datasets", files={"file": ("log.csv", PURCHASES)}, data={"brand_colum": "brand"}
    )
    assert "Did you mean `brand_column`?" in problem_of(response, 422)["detail"]


def test_listing_too_few_of_a_datasets_brands(client):
    request = {"dataset_id": upload_panel(client)[0]["id"], "brands": list("ABC")}
    detail = refusal(client, SELECT, request)["/brands"]
    assert 'The dataset has purchases of "Rare"' in detail
    assert "`constraints.excluded`" in detail


@pytest.mark.parametrize("path", ["nope", "jobs/nope"])
def test_an_unknown_operation_lists_the_known_ones(client, path):
    assert "brand-selection" in problem_of(post(client, path, {}), 404)["detail"]


def test_whole_floats_are_labels(client):
    found = [
        post(client, WORST, {"data": {"trajectories": [history]}, "loss": [0, 1]})
        for history in ([1, 2, None, 2, 1, 1], [1.0, 2.0, None, 2.0, 1, 1.0])
    ]
    assert found[0].status_code == 200
    assert found[0].text == found[1].text


def test_numbers_are_names(client):
    request = REQUESTS[SELECT] | {"segments": [{"name": 0, "data": DATA}]}
    assert answer(client, SELECT, request)["segments"][0]["name"] == "0"
    models = [model | {"name": 2020 + place} for place, model in enumerate(MODELS)]
    assert answer(client, "hypothesis-test", {"data": DATA, "models": models})["decision"] == "2021"
    request = {"data": DATA, "candidates": [{"name": 7.0, "loss": [0, 1]}]}
    assert answer(client, "decision", request)["decision"] == "7"


def test_attributes_may_be_a_list(client):
    def request(*rows):
        customers = [{"attributes": row, "trajectory": list("ABA")} for row in rows]
        return {"customers": customers, "segment_count": 2}

    found = answer(client, "segmentation", request([20, 1], [22, 1], [60, 5]))
    assert found["profiles"][0]["means"] == {"attribute 1": 21, "attribute 2": 1}
    assert "/customers/1/attributes/0" in refusal(client, "segmentation", request([1], [None]))


def test_saa_answers_radius_0(client):
    request = REQUESTS[WORST] | {"ambiguity": {"method": "saa", "radius": 0.5}}
    assert answer(client, WORST, request)["radius"] == 0


def test_a_dead_end_breaks_the_cycle_for_period_and_mixing_time_alike(client):
    found = answer(client, "chain-analysis", {"data": {"trajectories": [list("ABABZ")]}})
    assert (found["period"], found["mixing_time"], found["classes"][0]["period"]) == (1, 4, 2)
    assert "periodic" not in warned(found)
