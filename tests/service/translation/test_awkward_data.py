"""Inputs that other Markov chain tools have got wrong, on every route that takes `data`."""

import math
import unicodedata

import numpy as np
import pytest

from tests.support.answers import answer, refusal, warned

SOLVING = ["worst-case-expectation", "brand-selection", "decision"]
DESCRIBING = [*SOLVING, "chain-analysis"]
ANSWERING = [*DESCRIBING, "hypothesis-test"]
EVERY = [*ANSWERING, "backtest"]


def request_for(route, data, labels, **more):
    """The last label costs most, and earns least."""
    size = len(labels)
    loss = {str(label): float(place) for place, label in enumerate(labels)}
    prices = {label: size - value for label, value in loss.items()}
    selection = {"segments": [{"data": data}], "prices": prices}
    models = [
        {"states": list(labels), "transition_matrix": matrix.tolist()}
        for matrix in (np.full((size, size), 1 / size), 0.5 / size + 0.5 * np.eye(size))
    ]
    return {
        "worst-case-expectation": {"data": data, "loss": loss},
        "brand-selection": selection,
        "backtest": selection,
        "decision": {"data": data, "candidates": [{"name": "only", "loss": loss}]},
        "chain-analysis": {"data": data},
        "hypothesis-test": {"data": data, "models": models},
    }[route] | more


@pytest.fixture
def ask(client, route):
    return lambda *given, **more: answer(client, route, request_for(route, *given, **more))


@pytest.fixture
def long_run(route):
    """The option without which a selection counts purchases, and so needs no switches."""
    return {"ambiguity": {"turnover": False}} if route == "brand-selection" else {}


@pytest.fixture
def refused(client, route):
    """The one error, with its pointer taken from `data` on."""

    def send(*given):
        ((pointer, detail),) = refusal(client, route, request_for(route, *given)).items()
        return pointer.removeprefix("/segments/0"), detail

    return send


def shares(found):
    found = found.get("segments", [found])[0]
    return found.get("stationary_distribution") or found["nominal_distribution"]


def unsmoothed(route):
    return {"ambiguity": {"radius": 0.01}} if route in SOLVING else {}


@pytest.mark.parametrize("route", ANSWERING)
def test_state_seen_only_last_is_named(ask):
    found = ask({"trajectories": [list("ABABZ")]}, "ABZ")
    assert '"Z"' in warned(found)["state_never_left"]


@pytest.mark.parametrize("route", SOLVING)
def test_state_seen_only_last_can_hold_the_chain_at_a_given_radius(ask, route):
    found = ask({"trajectories": [list("ABABZ")]}, "ABZ", **unsmoothed(route))
    warning = warned(found)["state_never_left"]
    assert all(words in warning for words in ('"Z"', "for ever", "smoothing"))
    if route == "brand-selection":
        assert found["worst_case_revenue"] == pytest.approx(1)
    else:
        assert found["worst_case"] == pytest.approx(2)


@pytest.mark.parametrize("route", DESCRIBING)
def test_state_seen_only_first_has_no_share(ask, route):
    found = ask({"trajectories": [list("ZABAA")]}, "ABZ", **unsmoothed(route))
    assert shares(found) == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize("route", ANSWERING)
@pytest.mark.parametrize(
    ("trajectories", "counts"),
    [
        ([["A", "B", None, "B", "A"]], [[0, 1], [1, 0]]),
        ([["A", "B"], ["C", "A"], [], ["B"]], [[0, 1, 0], [0, 0, 0], [1, 0, 0]]),
        ([list("AAAB")], [[2, 1], [0, 0]]),
    ],
    ids=["gap", "several customers", "repeats"],
)
def test_transitions_are_counted_within_unbroken_histories(ask, route, trajectories, counts):
    labels = list("ABC"[: len(counts)])
    found, expected = (
        ask(data, labels, **unsmoothed(route))
        for data in ({"trajectories": trajectories}, {"states": labels, "counts": counts})
    )
    figures = {"counts", "divergences", "transition_count", "worst_case", "nominal_revenue"}
    assert found.keys() & figures
    for name in found.keys() & figures:
        assert np.allclose(found[name], expected[name])


@pytest.mark.parametrize("route", ANSWERING)
def test_trajectories_with_no_transition_are_counted(ask, long_run):
    found = ask({"trajectories": [["A", "B"], ["C", "A"], [], ["B"]]}, "ABC", **long_run)
    assert "2 of 4" in warned(found)["trajectories_without_transitions"]


@pytest.mark.parametrize("route", ANSWERING)
def test_disconnected_groups_are_named(ask, long_run):
    found = ask({"trajectories": [list("ABA"), list("CDC")]}, "ABCD", **long_run)
    assert '"A" and "B"; "C" and "D"' in warned(found)["disconnected_groups"]


@pytest.mark.parametrize("route", DESCRIBING)
def test_disconnected_groups_are_weighted_by_their_share_of_the_data(ask, route):
    found = ask({"trajectories": [list("ABABABA"), list("CDC")]}, "ABCD", **unsmoothed(route))
    assert shares(found) == pytest.approx([3 / 8, 3 / 8, 1 / 8, 1 / 8])


@pytest.mark.parametrize("route", DESCRIBING)
def test_periodic_counts_have_even_shares(ask):
    assert shares(ask({"counts": [[0, 9], [9, 0]]}, [0, 1])) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("route", DESCRIBING)
def test_one_state_has_every_share(ask):
    assert shares(ask({"counts": [[5]]}, [0])) == [1]


@pytest.mark.parametrize(
    ("counts", "loss", "ambiguity", "value"),
    [
        ([[5]], [7], {}, 7),
        ([[30, 10], [10, 50]], [3, 3], {}, 3),
        ([[30, 10], [10, 50]], [1, 0], {"radius": 0}, 0.4),
    ],
)
def test_no_room_for_a_worse_case(client, counts, loss, ambiguity, value):
    request = {"data": {"counts": counts}, "loss": loss, "ambiguity": ambiguity}
    found = answer(client, "worst-case-expectation", request)
    assert (found["worst_case"], found["nominal"]) == pytest.approx((value, value))


def test_brand_that_one_segment_never_bought(client):
    segments = [
        {"data": {"trajectories": [list("AABBAB" * 40)]}},
        {"data": {"trajectories": [list("ACBBCAB" * 40)]}},
    ]
    request = {"brands": list("ABC"), "prices": [1, 2, 3], "segments": segments}
    found = answer(client, "brand-selection", request | {"constraints": {"max_brands": 2}})
    assert found["segments"][0]["nominal_distribution"][2] < 1e-3
    assert found["selected"] == ["B", "C"]
    assert found["worst_case_revenue"] > 0.7 * found["nominal_revenue"]


COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "Café") for form in ("NFC", "NFD"))
LABELS = [
    ([10, 2, 1, 10, 1], [1, 2, 10]),
    (["10", "2", "1", "10", "1"], ["1", "2", "10"]),
    (["1", 2, 1, "2"], [1, 2]),
    (["007", "7", "007"], ["007", "7"]),
    (["Alpha", "Almond", "Alpha"], ["Almond", "Alpha"]),
    (["Brand 10", "Brand 2", "Brand 10"], ["Brand 2", "Brand 10"]),
    ([DECOMPOSED, "Tea", COMPOSED], [COMPOSED, "Tea"]),
]


@pytest.mark.parametrize("route", DESCRIBING)
@pytest.mark.parametrize(("history", "labels"), LABELS)
def test_labels_are_told_apart_and_sorted(ask, history, labels):
    found = ask({"trajectories": [history]}, labels)
    assert found.get("states", found.get("brands")) == labels


@pytest.mark.parametrize(("history", "labels"), LABELS)
def test_segmentation_reads_labels_alike(client, history, labels):
    request = {"customers": [{"attributes": {"age": 1}, "trajectory": history}], "segment_count": 1}
    assert answer(client, "segmentation", request)["states"] == labels


@pytest.mark.parametrize("route", ANSWERING)
def test_spellings_match_between_the_data_and_the_rest(ask):
    assert ask({"trajectories": [[DECOMPOSED, "Tea", DECOMPOSED]]}, [COMPOSED, "Tea"])


@pytest.mark.parametrize("route", EVERY)
@pytest.mark.parametrize("flat", [["A", "B", "A"], "ABA", ["ABA", "BAB"]])
def test_flat_trajectories_get_the_right_shape(refused, flat):
    pointer, detail = refused({"trajectories": flat}, "AB")
    assert pointer == "/data/trajectories"
    assert '[["A", "B", "A"]]' in detail


@pytest.mark.parametrize("route", ANSWERING)
def test_probabilities_sent_as_counts_get_a_warning(ask):
    found = ask({"counts": [[0.75, 0.25], [0.4, 0.6]]}, [0, 1])
    assert "sample size" in warned(found)["counts_look_like_probabilities"]


@pytest.mark.parametrize("route", EVERY)
@pytest.mark.parametrize(
    ("data", "place"),
    [
        ({"counts": [[1, -2], [3, 4]]}, "counts/0/1"),
        ({"counts": [[1, 2], [math.nan, 4]]}, "counts/1/0"),
        ({"counts": [[1, 2], [3, "4"]]}, "counts/1/1"),
        ({"counts": [[1, 2], [3]]}, "counts/1"),
        ({"counts": [[0, 0], [0, 0]]}, "counts"),
        ({"counts": []}, "counts"),
        ({"transitions": []}, "transitions"),
        ({"transitions": [{"from": 0, "to": 1, "count": 0}]}, "transitions"),
        ({"transitions": [{"from": 0, "to": 1, "count": -1}]}, "transitions/0/count"),
        ({"transitions": [{"from": 0, "to": 1, "count": math.inf}]}, "transitions/0/count"),
        ({"trajectories": []}, "trajectories"),
        ({"trajectories": [[0], [1, None, 0]]}, "trajectories"),
        ({"trajectories": [[0, 1.5]]}, "trajectories/0/1"),
    ],
)
def test_unusable_data_is_refused_at_its_place(refused, data, place):
    assert refused(data, [0, 1])[0] == f"/data/{place}"


@pytest.mark.parametrize("route", ["brand-selection", "backtest"])
@pytest.mark.parametrize(
    ("prices", "pointer", "named"),
    [({"A": 1, "B": 2, "a/b": 3}, "/prices/a~1b", '"a/b"'), ({"A": 1}, "/prices", '"B"')],
)
def test_prices_must_match_the_brands(client, route, prices, pointer, named):
    request = request_for(route, {"trajectories": [list("ABA")]}, "AB", prices=prices)
    assert named in refusal(client, route, request)[pointer]


def test_conflicting_constraints_are_named(client):
    rules = {"required": ["A", "B"], "at_most_one_of": [["A", "B"]], "max_brands": 3}
    data = {"trajectories": [list("ABCA")]}
    request = request_for("brand-selection", data, "ABC", constraints=rules)
    assert refusal(client, "brand-selection", request).keys() == {
        "/constraints/required/0",
        "/constraints/required/1",
        "/constraints/at_most_one_of/0",
    }


@pytest.mark.parametrize("route", DESCRIBING)
def test_extreme_counts_keep_their_proportions(ask, route):
    huge = ask({"counts": [[3e12, 1e12], [1e12, 5e12]]}, [0, 1])
    assert shares(huge) == pytest.approx([0.4, 0.6], rel=1e-9)
    tiny = ask({"counts": [[1000, 1e-127], [500, 500]]}, [0, 1], **unsmoothed(route))
    assert shares(tiny) == pytest.approx([1, 2e-130], rel=1e-6, abs=0)


@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_extreme_losses_and_prices_scale(client, scale):
    data = {"counts": [[3e12, 1e12], [1e12, 5e12]]}
    given = {"ambiguity": {"radius": 0.02}}
    found = answer(client, "worst-case-expectation", given | {"data": data, "loss": [scale, 0]})
    assert found["worst_case"] / scale == pytest.approx(0.6010209, rel=1e-6)
    selection = {"segments": [{"data": data}], "prices": [scale / 2, scale]}
    found = answer(
        client, "brand-selection", given | selection | {"constraints": {"max_brands": 1}}
    )
    assert found["selected"] == [1]
    assert found["worst_case_revenue"] / scale == pytest.approx(1 - 0.6010209, rel=1e-6)
