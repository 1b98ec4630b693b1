"""What release 3326a5c stored: a dataset in format 2, its summary, and the results of two jobs.

The log behind them is `Export().table()` with a column of segments. The files are never rewritten.
"""

import json
from pathlib import Path

import pytest

from service.execution.tasks import BY_NAME
from service.purchases.stored import open_dataset
from service.schemas.datasets import DatasetSummary
from service.translation.context import Context
from tests.support.exports import Export
from tests.support.pages import parse, text
from tests.support.purchase_files import read, sales

FOLDER = Path(__file__).with_name("stored")
CONTENT = (FOLDER / "3326a5c.dataset").read_bytes()
RECORDED = json.loads((FOLDER / "3326a5c.json").read_text())
CONTEXT = Context(
    load_dataset=lambda key: open_dataset(CONTENT, key.category), load_stored=lambda _: CONTENT
)


def run(name, request):
    operation = BY_NAME[name]
    return operation.answer(operation.request.model_validate(request), CONTEXT)


def test_the_dataset_opens_whole_and_is_what_the_same_file_gives_today():
    old, summary = open_dataset(CONTENT), DatasetSummary.model_validate(RECORDED["summary"])
    assert sales(old) == Export().truth
    assert (list(old.brands), len(old.customer_ids)) == (summary.brands, summary.customers)
    new = read(Export().table(segment=lambda row: "ab"[int(row["customer"][1:]) % 2])).dataset
    assert old.trajectories.states.tolist() == new.trajectories.states.tolist()
    assert old.customer_segments.tolist() == new.customer_segments.tolist()
    assert (old.spend != new.spend).nnz == 0


def test_a_selection_on_it_is_as_it_was():
    job = RECORDED["jobs"]["brand-selection"]
    found = run("brand-selection", job["request"])
    assert found.selected == job["result"]["selected"]
    assert found.worst_case_revenue == pytest.approx(job["result"]["worst_case_revenue"], rel=1e-4)


def test_it_can_be_reviewed_alone_and_as_a_store():
    request = {"dataset_id": "stored", "keep_share": 0.6}
    (category,) = run("store-review", request).categories
    assert category.selected == run("range-review", request).selected
    assert (len(category.selected), category.selected[0]) == (3, "Alder")


@pytest.mark.parametrize("name", RECORDED["jobs"])
def test_a_stored_result_still_gives_its_report(name):
    operation, job = BY_NAME[name], RECORDED["jobs"][name]
    request = operation.request.model_validate(job["request"])
    page = parse(
        operation.report(request, operation.response.model_validate(job["result"]), CONTEXT)
    )
    assert "Alder" in text(page)
