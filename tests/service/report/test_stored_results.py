"""A job's report, over HTTP, before and after its dataset is deleted."""

import pytest

from service.sample import sample_log
from tests.support.pages import parse, section, tables, text
from tests.support.requests import result_of


@pytest.mark.parametrize(
    ("operation", "figure"),
    [("brand-selection", "worst_case_revenue"), ("worst-case-expectation", "worst_case")],
)
def test_a_report_outlives_its_dataset(client, operation, figure):
    dataset = client.post("/v1/datasets", files={"file": ("log.csv", sample_log())}).json()
    body = {"dataset_id": dataset["id"], "constraints": {"max_brands": 3}}
    if operation == "worst-case-expectation":
        body = {"data": {"dataset_id": dataset["id"]}, "reward": dataset["prices"]}
    job = client.post(f"/v1/jobs/{operation}", json=body).headers["location"]
    result_of(client, job)
    stored = client.get(f"{job}/result").json()
    before = parse(client.get(f"{job}/report").raise_for_status().text)
    client.delete(f"/v1/datasets/{dataset['id']}").raise_for_status()
    after = parse(client.get(f"{job}/report").raise_for_status().text)

    for page, whole in ((before, True), (after, False)):
        assert float(page.find(".//h1/data").get("value")) == stored[figure]
        assert len(tables(section(page, "shares"))[0]) == len(dataset["brands"])
        assert (page.find(".//svg") is not None) == whole
        assert ("dataset has been deleted" in text(page.find(".//header"))) != whole
