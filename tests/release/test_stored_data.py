"""What releases stored: a dataset, its summary, and the results of jobs. These are never rewritten.

The log behind them is `Export().table()`. That of 3326a5c, in format 2, has a column of segments,
and that of ceae414, in format 3, a column of categories.
"""

import json
from pathlib import Path

import pytest

from service.execution.tasks import BY_NAME
from service.schemas.datasets import DatasetSummary
from service.stored import open_dataset
from service.translation.context import Context
from tests.support.exports import Export
from tests.support.pages import parse, text
from tests.support.purchase_files import read, sales

FOLDER = Path(__file__).with_name("stored")
COMMITS = ("3326a5c", "ceae414")
CONTENT = {commit: (FOLDER / f"{commit}.dataset").read_bytes() for commit in COMMITS}
RECORDED = {commit: json.loads((FOLDER / f"{commit}.json").read_text()) for commit in COMMITS}


def context(commit):
    stored = CONTENT[commit]
    return Context(
        load_dataset=lambda key: open_dataset(stored, key.category), load_stored=lambda _: stored
    )


def run(commit, name, request):
    operation = BY_NAME[name]
    return operation.answer(operation.request.model_validate(request), context(commit))


@pytest.mark.parametrize("commit", COMMITS)
def test_the_dataset_opens_whole_and_is_what_the_same_file_gives_today(commit):
    old = open_dataset(CONTENT[commit])
    summary = DatasetSummary.model_validate(RECORDED[commit]["summary"])
    assert sales(old) == Export().truth
    assert (list(old.brands), len(old.customer_ids)) == (summary.brands, summary.customers)
    assert old.money == summary.money
    new = read(Export().table()).dataset
    assert old.trajectories.states.tolist() == new.trajectories.states.tolist()
    assert (old.spend != new.spend).nnz == 0


def test_segments_and_categories_are_kept():
    old = open_dataset(CONTENT["3326a5c"])
    assert old.customer_segments.tolist() == [int(name[1:]) % 2 for name in old.customer_ids]
    hardwood = {name: Export().truth[name] for name in ("Alder", "Birch", "Elm")}
    assert sales(open_dataset(CONTENT["ceae414"], "Hardwood")) == hardwood


@pytest.mark.parametrize("commit", COMMITS)
def test_a_selection_on_it_at_the_uploads_prices_is_as_it_was(commit):
    """That is the changelog's step for the earlier figure."""
    job = RECORDED[commit]["jobs"]["brand-selection"]
    prices = {"prices": RECORDED[commit]["summary"]["prices"]}
    found = run(commit, "brand-selection", prices | job["request"])
    assert found.selected == job["result"]["selected"]
    assert found.worst_case_revenue == pytest.approx(job["result"]["worst_case_revenue"], rel=1e-4)


def test_one_with_no_categories_can_be_reviewed_alone_and_as_a_store():
    request = {"dataset_id": "stored", "keep_share": 0.6}
    (category,) = run("3326a5c", "store-review", request).categories
    assert category.selected == run("3326a5c", "range-review", request).selected
    assert (len(category.selected), category.selected[0]) == (3, "Alder")


@pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit in COMMITS for name in RECORDED[commit]["jobs"]]
)
def test_a_stored_result_still_gives_its_report(commit, name):
    operation, job = BY_NAME[name], RECORDED[commit]["jobs"][name]
    request = operation.request.model_validate(job["request"])
    page = operation.report(
        request, operation.response.model_validate(job["result"]), context(commit)
    )
    assert ("Hardwood" if name == "store-review" else "Alder") in text(parse(page))
