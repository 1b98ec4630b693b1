"""Stores, totals and additions, through a server."""

import pytest

from tests.support.answers import answer, refusal, warned
from tests.support.chain import between, chain, send, table, trips, truth
from tests.support.pages import parse, text
from tests.support.requests import problem_of, result_of

LAYOUT = "date store receipt customer product category brand supplier qty price"
ROWS = chain(stores="ABC", days=120)


def uploaded(client, rows, layout=LAYOUT):
    return send(client, table(rows, layout)).raise_for_status().json()["id"]


@pytest.fixture(scope="module")
def whole(client):
    return uploaded(client, ROWS)


def test_an_order_belongs_to_its_store_or_till(client):
    for layout in ("date store receipt product qty price", "date till receipt product qty price"):
        found = send(client, table([r | {"till": r["store"]} for r in ROWS], layout)).json()
        assert (found["customers"], found["stores"]) == (
            trips(ROWS),
            list("ABC") * ("store" in layout),
        )


@pytest.mark.parametrize(
    ("route", "fields", "figure"),
    [
        ("store-review", {"keep_share": 0.75}, "floor_sales"),
        ("range-review", {"keep_share": 0.75, "category": "Tea"}, "floor_sales"),
        ("brand-selection", {"constraints": {"max_brands": 2}}, "worst_case_revenue"),
    ],
)
def test_some_stores_are_as_if_they_had_been_uploaded_alone(client, whole, route, fields, figure):
    alone = uploaded(client, [row for row in ROWS if row["store"] != "B"])
    mine = answer(client, route, {"dataset_id": whole, "stores": ["a", "C"]} | fields)
    its = answer(client, route, {"dataset_id": alone} | fields)
    assert mine[figure] == pytest.approx(its[figure])
    if money := mine.get("money"):
        assert money["used"] == its["money"]["used"]
        assert money["file_total"] == pytest.approx(money["used"] + money["other_stores"])


@pytest.mark.parametrize("by", ["product", "brand", "supplier"])
def test_any_route_goes_by_what_it_is_told(client, whole, by):
    data, names = {"dataset_id": whole, "by": by}, sorted(truth(ROWS, by))
    assert answer(client, "chain-analysis", {"data": data})["states"] == names
    assert answer(client, "brand-selection", data)["brands"] == names
    found = answer(client, "store-review", data | {"keep_share": 1})["categories"]
    assert sorted({name for each in found for name in each["selected"]}) == names


def test_a_store_or_a_supplier_that_is_not_there_is_refused_at_its_place(client, whole):
    request = {"data": {"dataset_id": whole, "stores": ["A", "Z"]}}
    assert '"A", "B" and "C"' in refusal(client, "chain-analysis", request)["/data/stores/1"]
    request = {"dataset_id": "sample-store", "keep_share": 0.5}
    assert "store_column" in refusal(client, "store-review", request | {"stores": [1]})["/stores"]
    assert "supplier_column" in refusal(client, "store-review", request | {"by": "supplier"})["/by"]


def test_totals_in_units_are_reviewed_in_units_and_what_needs_customers_says_so(client):
    rows = [
        [f"2024-{month:02}", f"P{at}", 300 * at + month]
        for month in range(1, 13)
        for at in range(1, 9)
    ]
    found = send(client, [["month", "product", "units"], *rows]).json()
    assert (found["totals"], found["money"]) == ("month", None)
    data = {"dataset_id": found["id"]}
    for route in ("range-review", "store-review"):
        review = answer(client, route, data | {"keep_share": 0.75})
        assert review["expected_sales"] == pytest.approx(3 * 300 * 33, rel=0.05)
        assert "in_units" in warned(review)
    assert "totals by month" in refusal(client, "brand-selection", data)["/dataset_id"]
    assert (
        "single customers" in refusal(client, "chain-analysis", {"data": data})["/data/dataset_id"]
    )


def test_a_week_is_added_once_and_a_faulty_one_not_at_all(client, whole):
    dataset, week = uploaded(client, between(ROWS, 0, 113)), table(between(ROWS, 110, 120), LAYOUT)
    before = client.get(f"/v1/datasets/{dataset}").json()
    faulty = [week[0], ["soon 1", *week[1][1:]]]
    assert "soon 1" in send(client, week, faulty, onto=dataset).json()["detail"]
    assert client.get(f"/v1/datasets/{dataset}").json() == before

    first, again = (send(client, week, onto=dataset).json() for _ in range(2))
    gain = sum(truth(between(ROWS, 113, 120)).values())
    assert (first["id"], first["added"]["sales"]) == (dataset, pytest.approx(gain))
    assert again == first | {"added": {"sales": 0, "rows_used": 0, "had_already": ["0.csv"]}}
    mine, its = (client.get(f"/v1/datasets/{each}").json() for each in (dataset, whole))
    for field in ("products", "purchases", "transition_count", "last_time"):
        assert mine[field] == its[field]
    assert mine["money"] == first["money"]
    problem_of(send(client, week, onto="0" * 32), 404)


def test_a_jobs_report_does_not_mix_its_result_with_files_that_came_later(client):
    dataset = uploaded(client, [r for r in between(ROWS, 0, 60) if r["brand"] != "Date"])
    job = client.post("/v1/jobs/brand-selection", json={"dataset_id": dataset}).headers["Location"]
    result = result_of(client, job)
    report = client.get(f"{job}/report")
    assert ("can no longer be read" in report.text, report.headers["Vary"]) == (False, "Accept")
    send(client, table(between(ROWS, 60, 120), LAYOUT), onto=dataset).raise_for_status()
    assert "files have been added" in text(parse(client.get(f"{job}/report").text))
    assert result_of(client, job) == result


@pytest.mark.parametrize(
    ("route", "fields", "words"),
    [
        ("brand-selection", {"category": "Tea"}, "The category Tea in B."),
        ("range-review", {"category": "Tea"}, "The category Tea in B."),
        ("store-review", {"categories": ["Tea", "Jam"]}, "The categories Tea and Jam in B."),
        ("backtest", {"category": "Tea", "methods": ["markov", "iid"]}, "with the method"),
    ],
)
def test_a_report_says_which_part_of_the_file_it_is_about(client, whole, route, fields, words):
    asked = {"dataset_id": whole, "stores": ["B"]} | fields
    page = text(
        parse(client.post(f"/v1/{route}", json=asked, headers={"Accept": "text/html"}).text)
    )
    assert words in page
    assert "that of the file's rows of Tea" in page
