import pytest

from service.operations.backtest import OPERATION

HELD_OUT = OPERATION.examples["Hold out customers"]


def test_an_upload_is_split_on_its_calendar(client):
    # Everyone buys A four times in five until day 30, and only B from then on.
    lines = [
        f"{customer},{day},{'AB'[day >= 30 or (day + customer) % 5 == 0]}"
        for customer in range(10)
        for day in reversed(range(40))
    ]
    log = "\n".join(["customer,day,brand", *lines])
    upload = client.post("/v1/datasets", files={"file": ("log.csv", log)}).json()
    body = {
        "dataset_id": upload["id"],
        "prices": {"A": 1, "B": 1},
        "constraints": {"max_brands": 1},
        "radii": [0.001],
        "methods": ["markov"],
        "windows": 2,
    }
    answer = client.post("/v1/backtest", json=body).json()
    (result,) = answer["results"]
    assert [window["selected"] for window in result["windows"]] == [["A"], ["A"]]
    assert [window["revenue"] for window in result["windows"]] == pytest.approx([0.8, 0])
    assert result["disappointment"] == 0.5
    assert answer["windows"] == [{"training_transitions": 190, "test_purchases": 100}] * 2
    assert answer["recommended_radius"] is None


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"segments": [{"data": {"counts": [[1, 1], [1, 1]]}}], "prices": [1, 2]}, "/segments/0"),
        ({"ambiguity": {"radius": 0.1}}, "/ambiguity/radius"),
        ({"windows": 9}, "/windows"),
        ({"constraints": {"min_brands": 9}}, "/constraints/min_brands"),
    ],
)
def test_bad_requests_are_placed(client, change, pointer):
    response = client.post("/v1/backtest", json=HELD_OUT | change)
    assert response.status_code == 422
    assert [error["pointer"] for error in response.json()["errors"]] == [pointer]
