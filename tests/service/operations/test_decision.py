import numpy as np
import pytest

from service.operations.decision import OPERATION

CANDIDATES, NEWSVENDOR, DIRECT, QUADRATIC = OPERATION.examples.values()
ORDER = {"name": "order", "lower": 0, "upper": 150}


def decide(client, body):
    response = client.post("/v1/decision", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def test_the_candidate_is_the_one_with_the_least_worst_case(client):
    answer = decide(client, CANDIDATES)
    worst = {
        candidate["name"]: client.post(
            "/v1/worst-case-expectation",
            json={
                "data": CANDIDATES["data"],
                "loss": candidate["loss"],
                "ambiguity": {"guarantee": "simultaneous"},
            },
        ).json()["worst_case"]
        for candidate in CANDIDATES["candidates"]
    }
    assert answer["decision"] == min(worst, key=worst.get)
    assert answer["worst_case"] == pytest.approx(min(worst.values()))


def test_the_newsvendor_orders_the_critical_quantile_by_either_search(client):
    for body, search in [(NEWSVENDOR, "cutting_planes"), (DIRECT, "direct_search")]:
        reordered = dict(reversed(body["loss"].items()))
        answer = decide(client, body | {"loss": reordered})
        assert np.searchsorted(np.cumsum(answer["worst_case_distribution"]), 3 / 5) == 1
        assert answer["decision"] == {"order": pytest.approx(50, abs=1e-3)}
        assert answer["loss"] == pytest.approx([0, -150, -150], abs=1e-2)
        assert answer["search"] == search


def test_the_quadratic_has_its_closed_form_at_face_value(client):
    answer = decide(client, QUADRATIC | {"ambiguity": {"method": "saa"}})
    mean = np.dot(answer["nominal_distribution"], [20, 50, 90])
    excess = 1.5 * mean - 70
    expected = {"bread": mean - 0.8 * excess, "cake": mean / 2 - 0.2 * excess}
    assert answer["decision"] == pytest.approx(expected, abs=1e-3)


def each_day(formula):
    return {"loss": dict.fromkeys(NEWSVENDOR["loss"], formula)}


@pytest.mark.parametrize(
    ("change", "pointers"),
    [
        ({"loss": "lambda x: x"}, ["/loss"]),
        ({"loss": {"quiet": {}}}, ["/loss"]),
        (each_day({"slopes": {"price": 1}}), ["/loss/quiet/slopes/price"]),
        (each_day({"quadratic": [[1, 2]]}), ["/loss/quiet"]),
        (each_day({"quadratic": [[-1]]}) | {"search": "cutting_planes"}, ["/search"]),
        (each_day({"slopes": [-1]}) | {"variables": [{"name": "order"}]}, ["/variables/0"]),
        ({"variables": [ORDER, ORDER]}, ["/variables/0"]),
        ({"variables": [ORDER | {"lower": 200}]}, ["/variables/0"]),
        ({"variables": [ORDER | {"start": 200}]}, ["/variables"]),
        ({"constraints": [{"coefficients": [1], "limit": -1}]}, ["/variables/0", "/constraints/0"]),
        ({"candidates": CANDIDATES["candidates"]}, [""]),
    ],
)
def test_bad_requests_are_placed(client, change, pointers):
    response = client.post("/v1/decision", json=NEWSVENDOR | change)
    assert response.status_code == 422
    assert [error["pointer"] for error in response.json()["errors"]] == pointers
