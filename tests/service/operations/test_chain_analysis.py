import numpy as np
import pytest

from service.sample.requests import BRANDS, FAMILY_COUNTS, STUDENT_COUNTS
from tests.support.answers import answer, upload_panel, warned

ROUTE = "chain-analysis"


def outcomes(found):
    return {name: test["outcome"] for name, test in found["tests"].items()}


def test_counts_give_the_estimate_and_the_tests_that_they_can(client):
    found = answer(client, ROUTE, {"data": {"states": ["A", "B"], "counts": [[30, 10], [10, 40]]}})
    assert found["transition_matrix"] == [pytest.approx(row) for row in ([0.75, 0.25], [0.2, 0.8])]
    assert found["stationary_distribution"] == pytest.approx([4 / 9, 5 / 9])
    first, second = found["stationary_intervals"]
    assert first["lower"] < 4 / 9 < first["upper"]
    assert second["upper"] == pytest.approx(1 - first["lower"])
    assert (found["irreducible"], found["period"], found["mixing_time"]) == (True, 1, 2)
    assert list(outcomes(found).values()) == ["rejected", *["not_tested"] * 4]
    assert "too narrow" in warned(found)["no_customer_correction"]


def test_periodic_chain_never_mixes(client):
    found = answer(client, ROUTE, {"data": {"counts": [[0, 9], [9, 0]]}})
    assert (found["period"], found["mixing_time"]) == (2, None)
    assert "periodic" in warned(found)
    assert found["stationary_intervals"][0]["upper"] > 0.5


def test_classes_are_labelled(client):
    found = answer(client, ROUTE, {"data": {"trajectories": [list("ZABABA"), list("CCDC")]}})
    classes = [(group["states"], group["closed"], group["period"]) for group in found["classes"]]
    assert classes == [(["A", "B"], True, 2), (["C", "D"], True, 1), (["Z"], False, None)]
    assert found["period"] is found["mixing_time"] is None


@pytest.mark.parametrize(
    ("other", "outcome"), [(STUDENT_COUNTS, "rejected"), (FAMILY_COUNTS, "not_rejected")]
)
def test_segments_are_compared_and_pooled(client, other, outcome):
    segments = [{"data": {"counts": counts}} for counts in (FAMILY_COUNTS, other)]
    found = answer(client, ROUTE, {"brands": BRANDS, "segments": segments})
    assert found["counts"] == np.add(FAMILY_COUNTS, other).tolist()
    assert outcomes(found)["alike_across_segments"] == outcome


def test_dataset_allows_every_test(client):
    dataset, _ = upload_panel(client)
    model = {"transition_matrix": np.full((5, 5), 0.2).tolist()}
    found = answer(client, ROUTE, {"data": {"dataset_id": dataset["id"]}, "model": model})
    assert found["transition_count"] == dataset["transition_count"]
    assert "not_tested" not in outcomes(found).values()
    assert found["tests"]["alike_across_segments"]["allows_for_customers"]
    assert all(interval["design_effect"] >= 1 for interval in found["stationary_intervals"])


def test_large_chain_gets_a_reduced_answer(client):
    size, rng = 3000, np.random.default_rng(0)
    transitions = [
        {"from": state, "to": int(target), "count": 99 if state == target == 0 else 20}
        for state in range(size)
        for target in (0, (state + 1) % size, *rng.integers(1, size, size=3))
    ]
    request = {"data": {"transitions": transitions}, "solver": {"time_limit": 1}}
    found = answer(client, ROUTE, request)
    assert found["counts"] is found["transition_matrix"] is None
    assert len(found["frequent_transitions"]) == 1000
    leading = {"from": 0, "to": 0, "count": 99, "probability": 99 / 179}
    assert found["frequent_transitions"][0] == leading
    assert sum(found["stationary_distribution"]) == pytest.approx(1)
    assert (found["classes"][0]["size"], len(found["classes"][0]["states"])) == (size, 200)
    assert not found["mixing_time_exact"]
    assert "some_intervals_left_out" in warned(found)
