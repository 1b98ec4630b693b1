"""Answers found independently: by many starts of IPOPT, and by enumerating selections."""

import numpy as np
import pytest
from scipy.special import rel_entr

from tests.support.answers import answer

CHOCOLATE = [
    [563, 452, 33, 117, 135],
    [435, 3164, 74, 246, 391],
    [45, 53, 612, 33, 56],
    [123, 275, 47, 2116, 291],
    [153, 422, 49, 310, 3943],
]
CHOCOLATE_LOSS = [0.0, -1.78, 0.0, -2.16, -2.65]
WORST_CASES = {  # counts, loss, radius, nominal, worst case
    "two states": ([[30, 10], [10, 50]], [1.0, 0.0], 0.02, 0.4, 0.6010209),
    "periodic": ([[0, 20, 0], [0, 0, 20], [20, 0, 0]], [0.0, 1.0, 5.0], 0.05, 2.0, 2.153551),
    "unobserved transitions": (
        [[12, 6, 0, 0], [5, 20, 4, 0], [0, 5, 9, 3], [1, 0, 2, 7]],
        [0.0, 1.0, 2.0, 6.0],
        0.03,
        1.4322917,
        3.169758,
    ),
    "costly state seen only first": (
        [[0, 1, 0], [0, 25, 9], [0, 8, 17]],
        [9.0, 1.0, 2.0],
        0.02,
        1.4527163,
        1.64532,
    ),
    "chocolate panel, radius 0.0001": (CHOCOLATE, CHOCOLATE_LOSS, 0.0001, -1.8601343, -1.8308683),
    "chocolate panel, radius 0.01": (CHOCOLATE, CHOCOLATE_LOSS, 0.01, -1.8601343, -1.4170751),
    "chocolate panel, radius 0.1": (CHOCOLATE, CHOCOLATE_LOSS, 0.1, -1.8601343, -0.004521),
    "one-state trap, 5 states": (
        [
            [117, 18, 2, 1, 20],
            [13, 36, 0, 9, 9],
            [0, 0, 0, 1, 1],
            [4, 11, 0, 2, 10],
            [23, 3, 0, 14, 6],
        ],
        [-8.0, -10.0, 0.0, 0.0, 0.0],
        0.05,
        -6.450982,
        -0.350635,
    ),
    "one-state trap, 8 states": (
        [
            [0, 3, 1, 0, 0, 0, 0, 0],
            [0, 9, 8, 3, 5, 5, 0, 18],
            [1, 13, 27, 9, 22, 0, 3, 19],
            [0, 0, 10, 5, 1, 3, 0, 3],
            [1, 2, 31, 3, 1, 1, 2, 11],
            [0, 11, 2, 2, 2, 3, 0, 0],
            [0, 1, 1, 0, 1, 0, 0, 2],
            [1, 9, 14, 0, 21, 8, 0, 2],
        ],
        [0.0, -5.0, -7.0, 0.0, 0.0, -10.0, -9.0, 0.0],
        0.05,
        -3.8086971,
        -2.2459816,
    ),
    "two-state trap": (
        [
            [123, 61, 135, 110, 1, 0],
            [72, 32, 58, 189, 0, 0],
            [185, 38, 168, 110, 0, 0],
            [103, 186, 133, 127, 0, 0],
            [0, 0, 0, 0, 0, 3],
            [0, 1, 0, 0, 3, 0],
        ],
        [7.0, 4.0, 6.0, 5.0, 6.0, 6.0],
        0.0029,
        5.6361676,
        5.9200896,
    ),
    "costly state never left": ([[10, 5, 1], [5, 10, 0], [0, 0, 0]], [0, 1, 4], 0.001, None, 4.0),
}
SELECTION = {
    "brands": ["A", "B", "C", "D", "E", "F", "G", "H"],
    "prices": [8.0, 10.0, 7.0, 4.0, 4.0, 6.0, 10.0, 6.0],
    "segments": [
        {
            "weight": 0.5,
            "data": {
                "counts": [
                    [7, 0, 2, 0, 8, 0, 1, 4],
                    [1, 17, 1, 1, 0, 1, 1, 0],
                    [2, 1, 17, 1, 1, 3, 1, 6],
                    [5, 0, 1, 44, 0, 2, 3, 14],
                    [0, 0, 4, 8, 78, 8, 0, 6],
                    [4, 0, 3, 8, 7, 59, 0, 4],
                    [0, 3, 2, 0, 0, 2, 1, 0],
                    [3, 1, 2, 8, 10, 9, 1, 24],
                ]
            },
        },
        {
            "weight": 0.3,
            "data": {
                "counts": [
                    [6, 4, 3, 3, 1, 0, 0, 0],
                    [1, 20, 3, 0, 1, 4, 2, 0],
                    [1, 3, 36, 3, 1, 0, 1, 2],
                    [2, 0, 1, 7, 0, 2, 1, 10],
                    [1, 1, 1, 3, 22, 0, 0, 0],
                    [5, 2, 1, 0, 0, 3, 1, 1],
                    [0, 2, 2, 0, 2, 0, 2, 0],
                    [1, 0, 0, 7, 1, 4, 0, 20],
                ]
            },
        },
        {
            "weight": 0.2,
            "data": {
                "counts": [
                    [98, 14, 5, 10, 14, 15, 17, 5],
                    [6, 177, 9, 7, 2, 10, 4, 9],
                    [0, 1, 9, 3, 3, 23, 3, 4],
                    [19, 5, 1, 106, 24, 11, 11, 1],
                    [22, 4, 5, 10, 6, 5, 9, 12],
                    [15, 14, 7, 9, 9, 6, 12, 15],
                    [17, 5, 4, 9, 13, 7, 4, 1],
                    [1, 5, 6, 23, 2, 10, 0, 7],
                ]
            },
        },
    ],
    "constraints": {"budget": {"costs": [8, 9, 17, 14, 11, 15, 25, 17], "limit": 52}},
}
TEST = {
    "data": {"counts": [[70, 16, 6], [17, 45, 8], [5, 9, 21]]},
    "models": [
        {
            "name": "loyal",
            "transition_matrix": [[0.8, 0.15, 0.05], [0.2, 0.7, 0.1], [0.1, 0.3, 0.6]],
        },
        {
            "name": "restless",
            "transition_matrix": [[0.7, 0.2, 0.1], [0.25, 0.6, 0.15], [0.2, 0.2, 0.6]],
        },
    ],
}


@pytest.mark.parametrize("certify", [False, "auto"])
@pytest.mark.parametrize("name", WORST_CASES)
def test_worst_case_matches_and_is_attained_by_a_feasible_matrix(client, name, certify):
    counts, loss, radius, nominal, worst_case = WORST_CASES[name]
    request = {
        "data": {"counts": counts},
        "loss": loss,
        "ambiguity": {"radius": radius},
        "solver": {"certify": certify},
        "include_matrix": True,
    }
    found = answer(client, "worst-case-expectation", request)

    tolerance = 1e-5 * np.ptp(loss)
    assert found["status"] == "converged"
    assert found["worst_case"] == pytest.approx(worst_case, abs=tolerance)
    assert nominal is None or found["nominal"] == pytest.approx(nominal, abs=tolerance)
    assert not certify or found["certified_bound"] >= worst_case - tolerance
    matrix, law = np.array(found["worst_case_matrix"]), np.array(found["worst_case_distribution"])
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert law @ matrix == pytest.approx(law, abs=1e-9)
    assert law @ loss == pytest.approx(found["worst_case"])
    expected = np.sum(counts, axis=1, keepdims=True) * matrix
    assert rel_entr(counts, expected).sum() / np.sum(counts) <= radius * (1 + 1e-6)


@pytest.mark.parametrize(
    ("radius", "selected", "revenue"),
    [(0.0001, "BCEF", 3.6105812), (0.02, "BEFH", 2.4227921), (0.05, "BEFH", 1.6905484)],
)
def test_brand_selection_matches_enumeration(client, radius, selected, revenue):
    found = answer(client, "brand-selection", SELECTION | {"ambiguity": {"radius": radius}})

    assert found["selected"] == list(selected)
    assert found["worst_case_revenue"] == pytest.approx(revenue, abs=1e-4)
    assert found["revenue_ceiling"] >= found["worst_case_revenue"]
    parts = [segment["weight"] * segment["worst_case_revenue"] for segment in found["segments"]]
    assert sum(parts) == pytest.approx(found["worst_case_revenue"])
    assert found["non_robust"]["nominal_revenue"] >= found["nominal_revenue"] - 1e-12
    assert found["non_robust"]["worst_case_revenue"] <= found["worst_case_revenue"] + 1e-12


def test_hypothesis_test_matches(client):
    found = answer(client, "hypothesis-test", TEST)

    first, second = [0.00702171, 0.010414962]
    assert found["decision"] == "loyal"
    assert found["divergences"] == pytest.approx([first, second], rel=1e-6)
    assert found["log_likelihood_ratio"] == pytest.approx(197 * (second - first), rel=1e-5)
    assert found["error_exponent"] == pytest.approx(0.008248337, rel=1e-6)
