import json

import pytest

from service.sample import sample_log
from service.schemas.reading_options import ReadingOptions
from tests.support.exports import Export
from tests.support.purchase_files import HEADER, HISTORIES, PRICES, ROWS, as_text, as_workbook


def upload(client, content, name="sales.csv", **options):
    return client.post("/v1/datasets", files={"file": (name, content)}, data=options)


def test_a_dataset_is_uploaded_shown_listed_and_deleted(client):
    created = upload(client, as_workbook(Sales=[HEADER, *ROWS, ["9"]]), "März.xlsx")
    assert created.status_code == 201
    answer, address = created.json(), created.headers["Location"]
    assert address == f"/v1/datasets/{answer['id']}"
    assert (answer["brands"], answer["prices"]) == (list(PRICES), PRICES)
    assert (answer["customers"], answer["transition_count"]) == (2, 4)
    assert answer["segments"] == [
        {"name": "all", "customers": 2, "transition_count": 4, "profile": None}
    ]
    assert (answer["rows"], answer["rows_used"], answer["left_out"]["no_brand"]) == (7, 6, 1)
    assert answer["purchases"] == {"Café Noir": 2, "NA": 2, "None": 2}
    assert (answer["first_time"], answer["file_name"]) == ("2024-01-03T00:00:00", "März.xlsx")
    assert client.get(address).json() == answer

    newest = client.get("/v1/datasets", params={"limit": 1}).json()["items"]
    brief = ("id", "created_at", "file_name", "customers", "transition_count")
    assert newest == [{field: answer[field] for field in brief}]

    assert client.delete(address).status_code == 204
    assert [client.get(address).status_code, client.delete(address).status_code] == [404, 404]


def test_fields_that_a_form_sends_empty_count_as_left_out(client):
    answer = upload(client, as_text(), **dict.fromkeys(ReadingOptions.model_fields, ""))
    assert (answer.status_code, answer.json()["transition_count"]) == (201, 4)


def test_the_form_starts_with_every_option_empty(client):
    """Swagger UI sends a field's example, or else its first choice, as if the user had set it."""
    fields = client.get("/openapi.json").json()["components"]["schemas"]["Upload"]["properties"]
    for name in ReadingOptions.model_fields:
        assert fields[name].get("enum", [fields[name].get("example")])[0] in ("", [])


def test_only_may_be_repeated(client):
    answer = upload(client, as_text(), only=["customer_id=7", "", "brand=None,Café Noir"]).json()
    assert (answer["purchases"], answer["left_out"]["other_values"]) == ({"None": 2}, 4)


def test_options_reach_the_reader(client):
    answer = upload(client, as_text(), no_purchase="none", top_brands="1").json()
    assert (answer["left_out"]["no_purchase"], answer["pooled_brand"]) == (2, "Other")


@pytest.mark.parametrize(
    ("content", "options", "pointer"),
    [
        ("", {}, "/file"),
        ("id,what\n1,A\n", {}, "/product_column"),
        ("id,brand,date\n1,A,01/02/2024\n1,B,03/02/2024\n", {}, "/date_order"),
        (as_text(), {"date_order": "backwards"}, "/date_order"),
        (as_text(), {"top_brands": "0"}, "/top_brands"),
        (as_text(), {"segment_count": "2"}, "/segment_count"),
        (as_text(), {"brand_colum": "brand"}, "/brand_colum"),
    ],
    ids=range(7),
)
def test_a_failed_upload_names_the_field_and_leaves_nothing(
    server, client, content, options, pointer
):
    before = client.get("/v1/datasets").json()
    answer = upload(client, content, **options)
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    assert answer.json()["errors"][0]["pointer"] == pointer
    assert client.get("/v1/datasets").json() == before
    (scratch,) = server.data_dir.glob("*/server-*")
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("body", [{"content": as_text()}, {"data": {"file": "sales.csv"}}])
def test_a_file_that_is_not_sent_as_a_file_is_told_how(client, body):
    answer = client.post("/v1/datasets", **body)
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/file")
    assert "-F file=@" in answer.json()["detail"]


def test_a_dataset_gives_the_same_selection_as_its_histories(client):
    dataset = upload(client, as_text()).json()
    rules = {"constraints": {"max_brands": 1}, "ambiguity": {"radius": 0.05, "smoothing": 0.5}}
    listed = {"prices": PRICES, "segments": [{"data": {"trajectories": [*HISTORIES.values()]}}]}
    one, other = (
        client.post("/v1/brand-selection", json=rules | data).json()
        for data in ({"dataset_id": dataset["id"], "prices": PRICES}, listed)
    )
    assert one["selected"] == other["selected"] == ["NA"]
    assert one["worst_case_revenue"] == other["worst_case_revenue"]


def test_a_refused_file_lists_its_columns_to_choose_from(client):
    assert upload(client, "id,what\n1,A\n").json()["columns"] == ["id", "what"]


@pytest.mark.parametrize("name", ["sample", "sample-store"])
def test_the_samples_can_be_downloaded(client, name):
    answer = client.get(f"/v1/datasets/{name}")
    assert answer.content == sample_log(name)
    assert "synthetic" in answer.headers["content-disposition"]


def test_several_files_are_one_log_with_a_statement_and_categories(client):
    shop = Export().refund_rows().fees()
    header, *rows = shop.table(category=lambda row: "Early" if row["product"] < "C" else "Late")
    files = [
        ("file", (f"{at}.csv", as_text([header, *part])))
        for at, part in enumerate((rows[:90], rows[80:]))
    ]
    answer = client.post(
        "/v1/datasets", files=files, data={"not_products": ["Elm", "Damson"]}
    ).json()
    assert answer["file_names"] == ["0.csv", "1.csv"]
    early, late = shop.truth["Alder"] + shop.truth["Birch"], shop.truth["Cedar"]
    assert answer["money"]["used"] == early + late
    assert answer["categories"] == [
        {"name": "Early", "brands": ["Alder", "Birch"], "sales": early},
        {"name": "Late", "brands": ["Cedar"], "sales": late},
    ]
    source = {"dataset_id": answer["id"], "category": "early"}
    for route, request in {
        "brand-selection": source,
        "backtest": source | {"constraints": {"max_brands": 1}, "windows": 1},
        "chain-analysis": {"data": source},
        "worst-case-expectation": {"data": source, "loss": {"Alder": 1, "Birch": 0}},
    }.items():
        response = client.post(f"/v1/{route}", json=request)
        assert (response.status_code, "Cedar" in response.text) == (200, False), response.text
    refused = client.post("/v1/chain-analysis", json={"data": source | {"category": "Noon"}}).json()
    assert refused["errors"][0]["pointer"] == "/data/category"


def test_a_file_with_no_customers_gives_a_selection_and_says_what_needs_switches(client):
    dataset = upload(client, as_text(Export().no_customers().table())).json()
    assert dataset["customers"] == dataset["anonymous_trips"] == 160
    source = {"dataset_id": dataset["id"]}
    found = client.post(
        "/v1/brand-selection", json=source | {"constraints": {"max_brands": 2}}
    ).json()
    assert found["selected"] == ["Alder", "Birch"]
    assert "unknown_customers" in [warning["code"] for warning in found["warnings"]]
    assert "needs switches" in client.post("/v1/chain-analysis", json={"data": source}).text


def test_a_selection_goes_by_the_money_paid(client):
    def selected(units):
        rows = Export().table(quantity=lambda row: units if row["product"] == "Elm" else 1)
        request = {
            "dataset_id": upload(client, as_text(rows)).json()["id"],
            "constraints": {"max_brands": 2},
        }
        return client.post("/v1/brand-selection", json=request).json()["selected"]

    assert selected(1) == ["Alder", "Birch"]
    assert selected(6) == ["Alder", "Elm"]


def test_it_does_so_too_where_more_brands_would_fit_the_budget(client):
    """A sells most, and most at one unit; B and C together take as much room, and sell more."""
    kinds = ("A,1,10", "B,3,3", "C,3,3")
    rows = [f"c{trip % 31},{trip},{kinds[trip % 3]}" for trip in range(300)]
    dataset = upload(client, "\n".join(["customer,day,brand,quantity,price", *rows])).json()
    request = {
        "dataset_id": dataset["id"],
        "constraints": {"budget": {"costs": [2, 1, 1], "limit": 2}},
    }
    found = client.post("/v1/brand-selection", json=request).json()
    assert found["selected"] == ["B", "C"]


def test_a_question_is_answered_by_a_choices_options_and_settled_needs_no_answer(client):
    content = as_text(Export().table(status=lambda row: "7" if row["product"] == "Elm" else "1"))
    refused = upload(client, content)
    assert (refused.status_code, "money" in refused.json()) == (422, False)
    (question,) = refused.json()["questions"]
    for choice in question["choices"]:
        first = upload(client, content, **choice["options"]).json()
        assert first["money"]["used"] == choice["sales"]
    for fields in (first["settled"], {"options": json.dumps(first["settled"])}):
        again = upload(client, content, **fields).json()
        assert (again["money"], again["settled"]) == (first["money"], first["settled"])
    assert upload(client, content, options="[").json()["errors"][0]["pointer"] == "/options"


def test_too_many_files_are_told_the_limit(client):
    answer = client.post("/v1/datasets", files=[("file", ("log.csv", "id,brand\n1,A\n"))] * 101)
    assert (answer.status_code, "at most 100 files" in answer.json()["detail"]) == (413, True)
