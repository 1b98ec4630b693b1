"""Models in a hypothesis test and in a chain analysis: their forms, states and faults."""

import math
import sys

import numpy as np
import pytest

from tests.support.answers import answer, refusal, upload_panel, warned

ROUTE = "hypothesis-test"
LOYAL = [[0.8, 0.15, 0.05], [0.2, 0.7, 0.1], [0.1, 0.3, 0.6]]
EVEN = [[1 / 3] * 3] * 3
NO_A_TO_C = [[0.5, 0.5, 0], *LOYAL[1:]]
NO_C_TO_A = [*LOYAL[:2], [0, 0.5, 0.5]]
DATA = {"states": list("ABC"), "counts": [[70, 16, 6], [17, 45, 8], [5, 9, 21]]}


def request_for(first, second, data=DATA):
    forms = [
        form if isinstance(form, dict) else {"transition_matrix": form} for form in (first, second)
    ]
    return {"data": data, "models": forms}


def test_rounded_rows_are_renormalised(client):
    exact = answer(client, ROUTE, request_for(LOYAL, EVEN))
    for third in (0.333, 0.33):
        rounded = answer(client, ROUTE, request_for(LOYAL, [[third] * 3] * 3))
        assert rounded["divergences"] == pytest.approx(exact["divergences"], rel=1e-12)
        assert "model_renormalised" in warned(rounded)


@pytest.mark.parametrize(
    ("form", "table", "place", "words"),
    [
        ("transition_matrix", [LOYAL[0], [0.2, 0.7, 0.2], LOYAL[2]], "/1", '"B"'),
        ("transition_matrix", np.transpose(LOYAL).tolist(), "/0", "columns sum to 1"),
        ("transition_matrix", [[1 / 9] * 3] * 3, "/0", "doublet_distribution"),
        ("transition_matrix", [LOYAL[0], [1], LOYAL[2]], "/1", "square"),
        ("transition_matrix", [[1.5, -0.5, 0], *LOYAL[1:]], "/0/1", "at least 0"),
        ("transition_matrix", [[0.5, 0.5]] * 2, "", "3 states"),
        ("doublet_distribution", LOYAL, "", "transition_matrix"),
        ("doublet_distribution", [[0.5, 0.5, 0], [0] * 3, [0] * 3], "/1", '"B"'),
    ],
)
def test_faulty_model_is_refused_by_place(client, form, table, place, words):
    errors = refusal(client, ROUTE, request_for(LOYAL, {form: table}))
    assert words in errors[f"/models/1/{form}{place}"]
    errors = refusal(client, "chain-analysis", {"data": DATA, "model": {form: table}})
    assert words in errors[f"/model/{form}{place}"]


def test_doublets_and_other_orders_are_the_same_model(client):
    doublets = np.array([[6, 1, 2], [2, 3, 1], [1, 2, 7]]) / 25
    matrix = doublets / doublets.sum(axis=1, keepdims=True)
    expected = answer(client, ROUTE, request_for(LOYAL, matrix.tolist()))
    backwards = {"states": list("CBA"), "doublet_distribution": doublets[::-1, ::-1].tolist()}
    first = {"states": list("ABC"), "transition_matrix": LOYAL}
    for request in (request_for(first, backwards), request_for(LOYAL, backwards)):
        found = answer(client, ROUTE, request)
        for name in ("divergences", "error_exponent", "error_bound"):
            assert found[name] == pytest.approx(expected[name])


@pytest.mark.parametrize(
    "data",
    [{"states": list("ABC"), "trajectories": [list("AABBA")]}, {"trajectories": [[0, 0, 1, 1, 0]]}],
)
def test_data_may_lack_one_of_the_states(client, data):
    found = answer(client, ROUTE, request_for(LOYAL, EVEN, data))
    assert found["log_likelihood_ratio"] == pytest.approx(math.log(0.8 * 0.15 * 0.7 * 0.2 * 3**4))
    assert found["warnings"] == []
    analysis = answer(
        client, "chain-analysis", {"data": data, "model": {"transition_matrix": LOYAL}}
    )
    assert len(analysis["states"]) == 3


def test_order_of_the_rows_is_never_guessed_in_silence(client):
    errors = refusal(client, ROUTE, request_for(LOYAL, EVEN, {"trajectories": [list("ABCA")]}))
    assert "`states`" in errors["/models/0/transition_matrix"]
    found = answer(client, ROUTE, request_for(LOYAL, EVEN, {"trajectories": [[1, 2, 1]]}))
    assert "states_counted_from_0" in warned(found)


def test_transition_that_one_model_forbids(client):
    found = answer(client, ROUTE, request_for(NO_A_TO_C, EVEN))
    assert found["decision"] == "model 2"
    assert found["divergences"][0] is found["log_likelihood_ratio"] is None
    assert '"A" to "C"' in warned(found)["model_ruled_out"]
    assert answer(client, ROUTE, request_for(EVEN, NO_A_TO_C))["decision"] == "model 1"
    request = {"data": DATA, "model": {"transition_matrix": NO_A_TO_C}}
    fit = answer(client, "chain-analysis", request)["tests"]["fit_to_model"]
    assert (fit["outcome"], fit["p_value"]) == ("rejected", 0)
    assert '"A" to "C"' in fit["verdict"]


def test_data_that_both_models_forbid(client):
    detail = refusal(client, ROUTE, request_for(NO_A_TO_C, NO_A_TO_C))["/models"]
    assert 'both forbid the transition from "A" to "C"' in detail
    detail = refusal(client, ROUTE, request_for(NO_A_TO_C, NO_C_TO_A))["/models"]
    assert '"A" to "C"' in detail
    assert '"C" to "A"' in detail


def test_tiny_probabilities_and_huge_counts(client):
    rare, data = [[1, 1e-130], [1, 1e-130]], {"counts": [[1e12, 1], [1, 0]]}
    found = answer(client, ROUTE, request_for(rare, [row[::-1] for row in rare], data))
    log_rare = 130 * math.log(10)
    assert found["log_likelihood_ratio"] == pytest.approx(1e12 * log_rare)
    assert found["divergences"][0] * 1e12 == pytest.approx(log_rare - math.log(1e12) - 1, rel=1e-5)
    assert found["error_exponent"] == pytest.approx(-math.log(2e-65))
    assert (found["error_bound"], found["transitions_needed"]) == (sys.float_info.min, 1)


def test_dataset_is_tested_customer_by_customer(client):
    dataset, histories = upload_panel(client)
    models = np.full((5, 5), 0.2).tolist(), (0.15 + 0.25 * np.eye(5)).tolist()
    listed = {"states": dataset["brands"], "trajectories": list(histories.values())}
    found = answer(client, ROUTE, request_for(*models, {"dataset_id": dataset["id"]}))
    assert found == answer(client, ROUTE, request_for(*models, listed))
    assert found["error_bound_basis"] == "trajectories"
    assert "neither_model_fits" in warned(found)


def test_unlabelled_counts_are_not_read_by_whichever_model_comes_first(client):
    matrix = [[0.9, 0.1], [0.6, 0.4]]
    models = [
        {"name": name, "states": list(name), "transition_matrix": matrix} for name in ("AB", "BA")
    ]
    counts = {"counts": [[90, 10], [12, 8]]}
    for pair in (models, models[::-1]):
        request = {"data": counts, "models": pair}
        assert refusal(client, "hypothesis-test", request).keys() == {"/data/states"}
        request["data"] = counts | {"states": ["A", "B"]}
        found = answer(client, "hypothesis-test", request)
        assert (found["decision"], found["conclusive"]) == ("AB", True)
