from dataclasses import replace

import pytest

from service.errors import Problem
from service.intake.parsing import validate
from service.schemas.data import PurchaseData
from service.translation.context import Context
from service.translation.inputs import read_data
from service.translation.labels import States
from solver_core.chains.trajectories import GAP
from tests.support.purchase_files import read


def observe(context=None, **data):
    observed = read_data(validate(PurchaseData, data), context or Context())
    return observed, {notice.code: notice.message for notice in observed.warnings}


@pytest.mark.parametrize(
    "data",
    [
        {"trajectories": [["Alder", " Alder ", "Birch"]]},
        {"trajectories": [["Alder", " Alder "]], "states": ["Birch", "Alder", " Alder "]},
        {"transitions": [{"from": "Alder", "to": " Alder ", "count": 2}]},
    ],
)
def test_labels_that_differ_in_padding_are_named(data):
    _, warnings = observe(**data)
    assert warnings["similar_labels"].startswith('" Alder " and "Alder" differ')


def test_ordinary_labels_raise_no_doubt():
    assert observe(trajectories=[["a", "A", "none", "1.5", 1, "1.000", None]])[1] == {}


@pytest.mark.parametrize("blank", ["", float("nan")])
def test_blank_padding_is_a_gap_and_points_to_null(blank):
    observed, warnings = observe(trajectories=[["A", blank, "B", "A", blank]])
    assert observed.data.states.tolist() == [0, GAP, 1, 0, GAP]
    assert "null" in warnings["blank_as_gap"]


@pytest.mark.parametrize("word", ["nan", "NULL", "NA", "None", " "])
def test_a_word_for_nothing_is_named_and_points_to_null(word):
    _, warnings = observe(trajectories=[["A", "B", word, word]])
    assert f'"{word}"' in warnings["missing_as_label"]
    assert "null" in warnings["missing_as_label"]


def test_padding_beside_listed_states_is_refused_with_the_same_advice():
    with pytest.raises(Problem, match="Write null"):
        observe(trajectories=[["A", "B", "nan"]], states=["A", "B"])


def test_a_whole_number_is_one_label_however_it_was_saved():
    observed, _ = observe(trajectories=[["4100.0", 4100, "4100", "7.0"]])
    assert observed.states.labels == ("7.0", 4100)
    assert len(set(observed.data.states[:3])) == 1
    assert States(("1.0", "2")).vector({"2.0": 5, "1": 4}, ("prices",)).tolist() == [4, 5]
    assert States(("1.0", "2")).choice(1, ()) == 0


def test_a_caller_who_lists_both_spellings_keeps_them_apart():
    observed, warnings = observe(trajectories=[["1.0", "1"]], states=["1", "1.0"])
    assert observed.data.states.tolist() == [1, 0]
    assert "similar_labels" in warnings


def test_a_stored_dataset_with_a_brand_null_gets_the_warning():
    stored = replace(read("id,day,brand\nc,1,A\nc,2,B\n").dataset, brands=("A", "NULL"))
    _, warnings = observe(Context(load_dataset=lambda _id: stored), dataset_id="d")
    assert '"NULL"' in warnings["missing_as_label"]
