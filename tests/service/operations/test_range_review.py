import csv
import io
import json
import re
import zipfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import fastexcel
import pytest
from typer.testing import CliRunner

from service.cli import app
from service.operations.range_review import OPERATION
from service.report.spreadsheets import CSV, XLSX
from service.schemas.range_review import RangeReviewRequest
from service.translation.context import Context
from tests.support.answers import answer, refusal, warned
from tests.support.pages import parse, section, solved, text
from tests.support.purchase_files import as_text, read
from tests.support.requests import reaches

ROUTE = "range-review"
BRANDS = {"=1+1": 1.0, "<b>Café</b>": 5.0, "@Plain": 3.0}
HEADER = ["customer", "date", "brand", "quantity", "price"]
ROWS = [
    [
        f"c{customer}",
        date(2024, 1, 1) + timedelta(30 * visit + customer % 30),
        brand,
        1 + visit % 2,
        BRANDS[brand],
    ]
    for customer in range(240)
    for visit in range(4)
    for brand in [list(BRANDS)[(customer // 30 + visit * (customer % 7 // 3)) % 3]]
]
LOG = as_text([HEADER, *ROWS])
TWO = {"constraints": {"max_brands": 2}}


def upload(client, log=LOG):
    return client.post("/v1/datasets", files={"file": ("log.csv", log)}).json()["id"]


@pytest.fixture(scope="module")
def request_(client):
    return {"dataset_id": upload(client), "substitution": {"=1+1": 0.5}} | TWO


def test_the_review_is_in_the_money_of_the_file(client, request_):
    found = answer(client, ROUTE, request_ | {"substitution": 0})
    spent = sum(row[3] * row[4] for row in ROWS if row[2] != "=1+1")
    assert set(found["selected"]) == {"<b>Café</b>", "@Plain"}
    assert (found["log_days"], found["horizon_days"]) == (120, 60)
    assert sum(each["sales"] for each in found["brands"] if each["selected"]) == spent
    assert found["expected_sales"] == pytest.approx(spent / 2, rel=0.15)
    assert found["expected_per_purchase"] == pytest.approx(spent / len(ROWS), rel=0.15)
    assert found["expected_loss_share"] == pytest.approx(1 - found["share_kept"])
    assert (found["brands"][0]["first_sold"], found["history"][0]["date"]) == (
        "2024-01-01",
        "2024-01-02",
    )
    assert [past["date"] for past in found["track_record"]] == [
        "2024-01-31",
        "2024-03-01",
        "2024-03-31",
    ]


def test_names_stay_text_in_the_page_and_the_tables_of_a_job(client, request_):
    job = client.post(f"/v1/jobs/{ROUTE}", json=request_).headers["location"]
    reaches(client, job, "succeeded")
    page, table, workbook = (
        client.get(f"{job}/report", headers={"accept": kind}) for kind in ("*/*", CSV, XLSX)
    )
    assert "&lt;b&gt;Café" in page.text
    for word in ("radius", "nominal", "smoothing", "trajector"):
        visible = page.text.partition("<main>")[2].partition("<h2>Method")[0]
        assert word not in visible.replace('class="tile nominal"', "")
    rows = list(csv.DictReader(io.StringIO(table.content.decode("utf-8-sig"))))
    assert [row["brand"] for row in rows] == ["'=1+1", "'@Plain", "<b>Café</b>"]
    assert float(rows[0]["moved_sales"]) == pytest.approx(float(rows[0]["horizon_sales"]) / 2)
    assert "brands.csv" in table.headers["content-disposition"]
    sheet = fastexcel.read_excel(workbook.content).load_sheet(0).to_polars()
    assert sheet["brand"].to_list() == ["=1+1", "@Plain", "<b>Café</b>"]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(workbook.content)).read(
        "xl/worksheets/sheet1.xml"
    )
    assert (
        client.post(f"/v1/{ROUTE}", json=request_, headers={"accept": CSV}).content == table.content
    )


def test_a_stored_dataset_gets_the_warning_that_its_upload_lacked():
    dataset = read(LOG).dataset
    old = replace(dataset, brands=("unknown", *dataset.brands[1:]))
    found = OPERATION.run(RangeReviewRequest(dataset_id="old"), Context(load_dataset=lambda _: old))
    assert "missing_as_label" in warned(found.model_dump())


def test_a_dataset_stored_without_spend_is_valued_at_one_unit():
    new = read(LOG).dataset
    old = replace(new, trajectories=replace(new.trajectories, spend=None))
    request = RangeReviewRequest(dataset_id="old", offered=["@Plain"])
    found = OPERATION.run(request, Context(load_dataset=lambda _: old))
    assert "one unit" in warned(found.model_dump())["valued_at_one_unit"]
    assert found.brands[-1].sales == 3 * sum(row[2] == "@Plain" for row in ROWS)


@pytest.mark.parametrize(
    ("columns", "remedy"), [((0, 2, 4), "time_column"), ((0, 1, 2), "price_column")]
)
def test_a_log_with_no_dates_or_no_prices_is_refused(client, columns, remedy):
    log = as_text([[row[place] for place in columns] for row in (HEADER, *ROWS)])
    assert remedy in refusal(client, ROUTE, {"dataset_id": upload(client, log)})["/dataset_id"]


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"horizon_days": 400}, "/horizon_days"),
        ({"substitution": 60}, "/substitution"),
        ({"substitution": {"@Plain": -20}}, "/substitution/@Plain"),
        ({"margins": 1e-320}, "/margins"),
        ({"keep_share": 0.5, "max_loss_share": 0.1}, "/max_loss_share"),
        ({"keep_share": 80}, "/keep_share"),
        ({"life": {"Plane": "gone"}}, "/life/Plane"),
        ({"margins": {"@Plain": 0.2}}, "/margins"),
        ({"constraints": None, "offered": ["Plane"]}, "/offered/0"),
        ({"constraints": {"max_brands": 1, "min_brands": 2}}, "/constraints/max_brands"),
    ],
)
def test_a_fault_is_refused_at_its_place(client, request_, changes, pointer):
    assert pointer in refusal(client, ROUTE, request_ | changes)


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [({"substitution": 40}, "/substitution"), ({"margins": {"@Plain": -20}}, "/margins/@Plain")],
)
def test_a_job_with_a_share_that_is_none_is_refused_at_once(client, request_, changes, pointer):
    assert "to 1, such as 0.25" in refusal(client, f"jobs/{ROUTE}", request_ | changes)[pointer]


def test_the_page_opens_with_the_decision_and_sets_what_is_gone_apart(client, request_):
    asked = request_ | {"constraints": None, "keep_share": 0.5, "life": {"=1+1": "gone"}}
    found = answer(client, ROUTE, asked)
    page = parse(client.post(f"/v1/{ROUTE}", json=asked, headers={"accept": "text/html"}).text)
    opening = [float(each.get("value")) for each in page.findall(".//h1/data")]
    assert opening == [
        found[name] for name in ("expected_loss_share", "loss_ceiling_share", "floor_sales")
    ]
    assert "=1+1" in text(section(page, "gone"))
    assert "@Plain" in text(section(page, "dropped"))
    assert "=1+1" not in text(section(page, "dropped"))
    assert f"{sum(row[3] * row[4] for row in ROWS):,.2f}" in text(section(page, "money"))
    assert not re.search(
        r"[a-z%]\.[A-Z]", " ".join(map(text, [page.find(".//h1"), *page.iter("p")]))
    )
    assert section(page, "forecast").find(".//svg") is not None


def test_a_category_is_reviewed_as_if_it_had_been_uploaded_alone(client, request_):
    other = [[*row[:2], "Soap", 1, 9.0, "Bath"] for row in ROWS[::3]]
    store = as_text([[*HEADER, "category"], *([*row, "Coffee"] for row in ROWS), *other])
    alone = answer(client, ROUTE, request_)
    part = answer(
        client, ROUTE, request_ | {"dataset_id": upload(client, store), "category": "Coffee"}
    )
    assert part["selected"] == alone["selected"]
    assert part["floor_sales"] == pytest.approx(alone["floor_sales"])


def in_process(rows, **fields):
    dataset = read(as_text([HEADER, *rows])).dataset
    return solved(ROUTE, {"dataset_id": "log"} | fields, Context(load_dataset=lambda _: dataset))


def test_a_gap_is_named_by_its_date_and_the_record_admits_to_knowing_it():
    rows = [row for row in ROWS if not date(2024, 2, 10) <= row[1] < date(2024, 2, 22)]
    found, page = in_process(rows, **TWO)
    assert "12 days, starting 2024-02-10." in warned(found.model_dump())["gap_in_log"]
    assert "but the days that are missing" in text(section(page(), "record"))


def test_a_range_without_the_excluded_top_seller_is_not_called_the_top_sellers():
    _, page = in_process(ROWS, constraints={"excluded": ["<b>Café</b>"]})
    assert "top 2 sellers among those that you allow." in text(section(page(), "kept"))


def test_a_result_that_an_earlier_release_stored_still_draws_its_page_and_tables():
    stored = json.loads(Path(__file__).with_name("review_of_3326a5c.json").read_text())
    request = RangeReviewRequest.model_validate(stored["request"])
    old = OPERATION.response.model_validate(stored["answer"])
    page = parse(OPERATION.report(request, old, Context()))
    assert float(page.find(".//h1/data").get("value")) == old.floor_sales
    assert "as often as before" in text(page.find(".//h1"))
    assert all(download(old) for download in OPERATION.downloads.values())


def test_the_command_takes_a_cut_as_a_percentage(tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")

    def run(*flags):
        return CliRunner().invoke(app, ["review", str(tmp_path / "log.csv"), *flags])

    assert run("--keep", "67%").stdout.startswith("Delist =1+1.\nCost: ")
    assert "Already gone: =1+1." in run("--max-loss", "1%", "--life", "=1+1=gone").stdout
    assert "80% or as 0.8" in run("--keep", "67").stderr


def test_the_command_gives_the_routes_answer_and_writes_its_files(client, request_, tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    command = [
        "review",
        str(tmp_path / "log.csv"),
        "--max-brands",
        "2",
        "--substitution",
        "=1+1=0.5",
    ]
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert printed["floor_sales"] == pytest.approx(answer(client, ROUTE, request_)["floor_sales"])
    files = ["--report", str(tmp_path / "r.html"), "--table", str(tmp_path / "t.xlsx")]
    assert (
        f"Floor: {printed['floor_sales']:,.0f}" in CliRunner().invoke(app, command + files).stdout
    )
    assert f"{printed['floor_sales']:,.0f}" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert zipfile.is_zipfile(tmp_path / "t.xlsx")
    assert CliRunner().invoke(app, [*command, "--table", "t.txt"]).exit_code == 2


def test_a_bound_that_is_not_given_is_not_shown_as_a_number(client, request_):
    none = {"correction": {"ceiling_error": None, "floor_shift": None}}
    found = answer(client, ROUTE, request_ | none)
    assert (found["floor_sales"], found["loss_ceiling_share"]) == (0, 1)
    assert {"no_floor", "no_ceiling"} <= warned(found).keys()
    page = client.post(f"/v1/{ROUTE}", json=request_ | none, headers={"Accept": "text/html"}).text
    headline = text(parse(page).find(".//h1"))
    assert ("can give no floor" in headline, "at most" in headline) == (True, False)
