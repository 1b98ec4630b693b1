"""How a brand selection reads its brands, segments, prices and rules."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support.answers import answer, refusal, upload_panel
from tests.support.servers import ROOT

ROUTE = "brand-selection"
COUNTS = np.array([[50, 10, 5], [12, 80, 9], [3, 11, 40]])
SEGMENT = {"data": {"counts": COUNTS.tolist()}}
REQUEST = {"brands": list("ABC"), "prices": [1, 2, 3], "segments": [SEGMENT]}


def test_segments_may_order_their_brands_as_they_like(client):
    backwards = {"data": {"states": list("CBA"), "counts": COUNTS[::-1, ::-1].tolist()}}
    first, second = answer(client, ROUTE, REQUEST | {"segments": [SEGMENT, backwards]})["segments"]
    assert first["nominal_distribution"] == pytest.approx(second["nominal_distribution"])
    assert (first["name"], second["name"], first["weight"]) == ("segment 1", "segment 2", 0.5)


def test_brands_are_gathered_from_the_segments(client):
    segments = [{"data": {"trajectories": [list(brands * 20)]}} for brands in ("CCB", "ABB")]
    request = {"prices": {"C": 3, "B": 2, "A": 1}, "segments": segments}
    found = answer(client, ROUTE, request)
    assert (found["brands"], found["prices"]) == (list("ABC"), [1, 2, 3])


def test_mixed_segments_state_each_promise(client):
    histories = {
        "name": "panel",
        "data": {"trajectories": [list("AABCCB" * 3), list("CABB" * 4)] * 5},
    }
    found = answer(client, ROUTE, REQUEST | {"segments": [SEGMENT, histories]})
    for segment in found["segments"]:
        assert f'For "{segment["name"]}": {segment["calibration"]["promise"]}' in found["promise"]


@pytest.mark.parametrize(
    ("rules", "selected"),
    [
        ({}, "ABC"),
        ({"max_brands": 1}, "B"),
        ({"max_brands": 1, "required": ["A"]}, "A"),
        ({"excluded": ["B"]}, "AC"),
        ({"at_most_one_of": [["B", "C"]]}, "AB"),
        ({"budget": {"costs": {"A": 1, "B": 9, "C": 2}, "limit": 3}}, "AC"),
        ({"linear": [{"coefficients": {"C": 1}, "limit": 0}]}, "AB"),
    ],
)
def test_rules_go_by_label(client, rules, selected):
    assert answer(client, ROUTE, REQUEST | {"constraints": rules})["selected"] == list(selected)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"dataset_id": "also"}, ""),
        ({"prices": None}, "/prices"),
        ({"brands": list("AB"), "prices": [1, 2]}, "/segments/0/data/counts"),
        ({"segments": [SEGMENT | {"weight": 1}, SEGMENT]}, "/segments/1/weight"),
        ({"segments": [SEGMENT | {"weight": 0}]}, "/segments/0/weight"),
        ({"segments": [SEGMENT | {"name": "twin"}] * 2}, "/segments/1/name"),
        (
            {"segments": [{"data": {"trajectories": [list("ABX")]}}]},
            "/segments/0/data/trajectories/0/2",
        ),
        (
            {"brands": None, "segments": [{"data": {"trajectories": [list("CBA")]}}, SEGMENT]},
            "/segments/1/data/counts",
        ),
        ({"constraints": {"at_most_one_of": [["A", "X"]]}}, "/constraints/at_most_one_of/0/1"),
        ({"constraints": {"budget": {"costs": {"A": 1}, "limit": 1}}}, "/constraints/budget/costs"),
    ],
)
def test_refusal_names_the_place(client, change, pointer):
    assert refusal(client, ROUTE, REQUEST | change).keys() == {pointer}


def test_dataset_gives_the_segments_and_the_prices(client):
    dataset, histories = upload_panel(client)
    rules = {"constraints": {"max_brands": 2}}
    everyone = list(histories.values())
    young = [history for number, history in enumerate(everyone) if number % 3]
    segments = [
        {"name": name, "data": {"trajectories": some}}
        for name, some in (("old", everyone[::3]), ("young", young))
    ]
    found = answer(client, ROUTE, rules | {"dataset_id": dataset["id"]})
    listed = answer(client, ROUTE, rules | {"segments": segments, "prices": dataset["prices"]})
    assert (found["money_paid"], listed["money_paid"]) == (True, False)
    for name in ("selected", "prices", "worst_case_revenue", "certified_revenue"):
        assert found[name] == pytest.approx(listed[name])  # every trip is one unit, at one price
    assert [segment["weight"] for segment in found["segments"]] == pytest.approx([1 / 3, 2 / 3])


def test_pooled_brand_is_never_selected_and_needs_no_price(client):
    dataset, _ = upload_panel(client, top_brands="3")
    whole, pooled = {"dataset_id": dataset["id"]}, dataset["pooled_brand"]
    known = {"C": 1, "Rare": 1, "Scarce": 1}
    for request in (
        whole,
        {"segments": [{"data": whole | {"segment": "old"}}]},
        whole | {"prices": known, "constraints": {"budget": {"costs": known, "limit": 9}}},
    ):
        found = answer(client, ROUTE, request)
        assert pooled in found["brands"]
        assert found["selected"] == list(known)
    errors = refusal(client, ROUTE, whole | {"constraints": {"required": [pooled]}})
    assert "pooled" in errors["/constraints/required/0"]


def test_example_client_prints_the_best_three_brands(server, tmp_path):
    rng, rows = np.random.default_rng(0), ["ID,Day,Brand,Price_1,Price_2,Price_3,Price_4,Price_5"]
    for customer in range(40):
        brands = rng.permutation(np.repeat(range(6), 10))
        rows += [f"{customer},{day},{brand},1,5,1,6,7" for day, brand in enumerate(brands)]
    purchases = tmp_path / "purchases.csv"
    purchases.write_text("\n".join(rows))

    command = [
        sys.executable,
        ROOT / "examples/chocolate_client.py",
        purchases,
        "--url",
        server.url,
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()

    assert lines[:2] == ["40 customers, 1,960 transitions", "Best brands: 2, 4, 5"]
    nominal, worst_case = (float(line.split()[-1]) for line in lines[2:4])
    assert nominal == pytest.approx(18 / 5, rel=0.02)
    assert 0.9 * nominal < worst_case < nominal


def test_among_segments_of_one_customer_each_a_silent_one_is_left_out(client):
    rows = [f"a,{day},{brand},north" for day, brand in enumerate("ABBABA")]
    log = "\n".join(["customer,day,brand,segment", *rows, "b,1,A,south"])
    stored = client.post("/v1/datasets", files={"file": ("log.csv", log)}).json()
    found = answer(client, ROUTE, {"dataset_id": stored["id"], "prices": {"A": 1, "B": 2}})
    assert [segment["name"] for segment in found["segments"]] == ["north"]
    assert "segment_left_out" in {warning["code"] for warning in found["warnings"]}


def test_histories_of_one_purchase_each_serve_where_turnover_is_asked_for(client):
    body = {
        "segments": [{"data": {"trajectories": [["A"], ["B"], ["A"]] * 9}}],
        "prices": {"A": 3, "B": 6},
    }
    found = client.post("/v1/brand-selection", json=body | {"ambiguity": {"turnover": True}})
    assert found.json()["nominal_revenue"] == pytest.approx(4)
    assert client.post("/v1/brand-selection", json=body).status_code == 422
