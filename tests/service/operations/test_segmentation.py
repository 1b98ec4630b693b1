import pytest

from tests.support.answers import answer, refusal, upload_panel, warned

ROUTE = "segmentation"
CUSTOMERS = [
    {"attributes": {"age": age, "area": area}, "trajectory": history}
    for age, area, history in [
        (60, "town", list("CCBC")),
        (20, "city", list("AAB")),
        (24, "city", ["B", None, "A", "A"]),
        (64, "town", list("BCC")),
        (22, "city", list("ABAA")),
    ]
]
REQUEST = {"customers": CUSTOMERS, "segment_count": 2}


def test_segments_have_profiles_and_can_be_posted(client):
    found = answer(client, ROUTE, REQUEST)
    assert found["assignments"] == [f"segment {number}" for number in (2, 1, 1, 2, 1)]
    young, old = found["segments"]
    assert (young["weight"], old["weight"]) == pytest.approx((10 / 17, 7 / 17))
    assert young["data"]["trajectories"] == [CUSTOMERS[place]["trajectory"] for place in (1, 2, 4)]
    profile = found["profiles"][0]
    assert profile["means"] == {"age": 22}
    assert profile["categories"] == {"area": {"city": 1, "town": 0}}
    assert profile["purchase_shares"] == pytest.approx([0.7, 0.3, 0])

    selection = {"segments": found["segments"], "prices": [1, 2, 3]}
    posted = answer(client, "brand-selection", selection)["segments"]
    assert [part["transition_count"] for part in posted] == [6, 5]
    assert posted[0]["weight"] == pytest.approx(10 / 17)
    assert posted[0]["worst_case_weight"] != pytest.approx(10 / 17)  # they are the sample's own


def test_joining_histories_is_an_option_with_a_warning(client):
    found = answer(client, ROUTE, REQUEST | {"join_histories": True})
    assert found["segments"][1]["data"]["trajectories"] == [list("CCBCBCC")]
    assert "histories_joined" in warned(found)


def test_segment_with_no_transition_is_left_out_aloud(client):
    loner = {"attributes": {"age": 200, "area": "moon"}, "trajectory": ["A"]}
    found = answer(client, ROUTE, {"customers": [*CUSTOMERS, loner], "segment_count": 3})
    assert (len(found["segments"]), len(found["profiles"])) == (2, 3)
    assert '"segment 3"' in warned(found)["segment_left_out"]


def test_histories_may_come_from_a_dataset(client):
    dataset, histories = upload_panel(client)
    ages = {"c00": 20, "c07": 70, "c04": 21, "stranger": 22}
    customers = [{"id": name, "attributes": {"age": age}} for name, age in ages.items()]
    request = {"customers": customers, "segment_count": 2, "dataset_id": dataset["id"]}
    found = answer(client, ROUTE, request)
    assert found["segments"][0]["data"]["trajectories"] == [histories["c00"], histories["c04"], []]
    assert "its 27 unlisted customers" in warned(found)["customers_unmatched"]
    assert refusal(client, ROUTE, request | {"customers": customers[3:]}).keys() == {
        "/customers/0/id"
    }


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"attributes": {"age": 30}}, "/attributes"),
        ({"attributes": {"age": "30", "area": "city"}}, "/attributes/age"),
        ({"attributes": {"age": None, "area": "city"}}, "/attributes/age"),
        ({"attributes": {"age": float("nan"), "area": "city"}}, "/attributes/age"),
        ({"trajectory": None}, ""),
        ({"trajectory": "ABA"}, "/trajectory"),
        ({"trajectory": ["A", "X"]}, "/trajectory/1"),
    ],
)
def test_refusal_names_the_customer(client, change, pointer):
    request = REQUEST | {"customers": [*CUSTOMERS, CUSTOMERS[0] | change], "states": list("ABC")}
    assert refusal(client, ROUTE, request).keys() == {f"/customers/5{pointer}"}
