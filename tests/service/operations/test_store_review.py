import csv
import io
import json
from dataclasses import replace

import fastexcel
import pytest
from typer.testing import CliRunner

from service.cli import app
from service.limits import Limits
from service.operations.store_review import OPERATION
from service.report.spreadsheets import CSV, XLSX
from service.sample import sample_log
from service.sample.store_generator import LAUNCHED, WITHDRAWN
from service.schemas.store_review import StoreReviewRequest
from service.stored import store
from service.translation.context import Context
from service.translation.split import run_here
from tests.support.answers import answer, refusal, warned
from tests.support.pages import parse, section, tables, text
from tests.support.purchase_files import read
from tests.support.requests import reaches
from tests.support.stores import store_file, upload_store

ROUTE, SAMPLE = "store-review", {"dataset_id": "sample-store"}
FIGURES = ("expected_sales", "floor_sales", "expected_loss_share", "loss_ceiling_share")


def by_name(found):
    return {category["name"]: category for category in found["categories"]}


def in_process(content, context=None, **fields):
    stored = store(read(content).book)
    context = replace(context or Context(), load_stored=lambda _: stored)
    request = StoreReviewRequest(dataset_id="x", **fields)
    return run_here(OPERATION.run(request, context), context).model_dump()


@pytest.fixture(scope="module")
def fifth(client):
    return answer(client, ROUTE, SAMPLE | {"keep_share": 0.8, "substitution": 0.4})


def test_the_sample_store_keeps_its_launch_and_sets_the_withdrawn_product_apart(fifth):
    categories = by_name(fifth)
    assert LAUNCHED in set(categories["Tea"]["selected"]) & set(categories["Tea"]["new"])
    assert categories["Biscuits"]["gone"] == [WITHDRAWN]
    assert (len(categories["Coffee"]["selected"]), len(categories["Jam"]["delisted"])) == (10, 2)
    assert (categories["Candles"]["delisted"], bool(categories["Candles"]["unjudged"])) == (
        [],
        True,
    )
    rows = list(csv.DictReader(io.StringIO(sample_log("sample-store").decode())))
    sold = [row for row in rows if row["category"]]
    for name, category in categories.items():
        listed = category["selected"] + category["delisted"] + category["gone"]
        assert sorted(listed) == sorted({row["product"] for row in sold if row["category"] == name})
    own_sum = sum(int(row["quantity"]) * float(row["unit_price"]) for row in sold)
    assert fifth["money"]["used"] == pytest.approx(own_sum)
    assert "several_categories" not in warned(fifth)


def test_expected_figures_add_up_and_the_bounds_are_closer_than_their_sums(fifth):
    def total(figure):
        return sum(figure(category) for category in fifth["categories"])

    assert fifth["expected_sales"] == pytest.approx(total(lambda each: each["expected_sales"]))
    assert total(lambda each: each["floor_sales"]) < fifth["floor_sales"] < fifth["expected_sales"]
    ceilings = total(lambda each: each["loss_ceiling_share"] * each["full_range_sales"])
    assert (
        fifth["expected_loss_share"]
        < fifth["loss_ceiling_share"]
        < ceilings / fifth["full_range_sales"]
    )


@pytest.mark.parametrize(
    "cut", [{"keep_share": 0.7, "excluded": ["Granvello Penne"]}, {"max_loss_share": 0.05}]
)
def test_a_category_is_its_own_range_review(client, cut):
    found = by_name(
        answer(client, ROUTE, SAMPLE | cut | {"substitution": {"Granvello Penne": 0.5}})
    )
    category = found["Pasta"]
    own = answer(client, "range-review", category["range_review"])
    assert (category["borrowed"], category["selected"]) == ([], own["selected"])
    assert [category[name] for name in FIGURES] == pytest.approx([own[name] for name in FIGURES])


def test_a_cut_across_the_store_keeps_its_limit_its_rules_and_every_category(client):
    rules = {"required": ["Plumstow Fig"], "excluded": ["Oatwick Lemon"]}
    for limit in (0.03, 0.95):
        found = answer(client, ROUTE, SAMPLE | rules | {"max_loss_share": limit})
        categories = by_name(found)
        assert 0 < found["loss_ceiling_share"] <= limit
        assert all(category["selected"] for category in found["categories"])
        assert "Plumstow Fig" in categories["Jam"]["selected"]
        assert "Oatwick Lemon" in categories["Biscuits"]["delisted"]


def test_some_categories_alone_have_their_own_money(client):
    found = answer(client, ROUTE, SAMPLE | {"categories": ["tea", "Jam"], "keep_share": 0.5})
    assert list(by_name(found)) == ["Jam", "Tea"]
    own = [answer(client, "range-review", each["range_review"]) for each in found["categories"]]
    assert found["money"]["used"] == pytest.approx(sum(each["money"]["used"] for each in own))


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"categories": ["Tea", "Soap"]}, "/categories/1", '"Biscuits"'),
        ({"required": ["Plumstow Fog"]}, "/required/0", "Plumstow Fig"),
        (
            {"required": ["Plumstow Fig"], "excluded": ["Plumstow Fig"]},
            "/excluded/0",
            "also required",
        ),
        ({"margins": {"Plumstow Fig": 0.3}}, "/margins", "Crumbleby Almond"),
        ({"horizon_days": 900}, "/horizon_days", "too short"),
        ({"keep_share": 0.5, "max_loss_share": 0.1}, "/max_loss_share", "only one"),
    ],
)
def test_a_refusal_names_its_place(client, change, pointer, words):
    assert words in refusal(client, ROUTE, SAMPLE | change)[pointer]


def test_a_log_with_no_prices_is_refused_and_one_with_no_categories_is_one(client):
    unpriced = upload_store(client, store_file(2), ignore_columns="price")
    assert "price_column" in refusal(client, ROUTE, {"dataset_id": unpriced})["/dataset_id"]
    (whole,) = answer(client, ROUTE, {"dataset_id": "sample", "keep_share": 0.5})["categories"]
    assert whole["selected"] == answer(client, "range-review", whole["range_review"])["selected"]


def test_a_category_that_cannot_be_reviewed_fails_no_other():
    content = store_file(2) + "".join(
        f"\nc{n},{n},Wide,W{n},1\nc{n},{n},Free,F,0" for n in range(60)
    )
    found = in_process(content, Context(limits=Limits(max_review_brands=20)), keep_share=0.5)
    categories = by_name(found)
    assert [len(categories[name]["selected"]) for name in ("Aisle 0", "Wide", "Free")] == [6, 60, 1]
    assert "60 brands" in categories["Wide"]["unjudged"]
    assert '"Wide"' in warned(found)["categories_left_out"]


def test_a_product_that_has_stopped_selling_is_listed_apart_and_costs_nothing():
    content = store_file(2) + "".join(f"\nc{day},{day},Aisle 0,Silent,9" for day in range(120))
    found = in_process(content, max_loss_share=0.03)
    aisle = by_name(found)["Aisle 0"]
    assert (aisle["gone"], found["gone_count"]) == (["Silent"], 1)
    assert [row["lost_sales"] for row in aisle["left_out"] if row["brand"] == "Silent"] == [0]
    request = StoreReviewRequest(dataset_id="x", max_loss_share=0.03)
    page = parse(OPERATION.report(request, OPERATION.response.model_validate(found), Context()))
    assert "1 product has stopped selling" in text(page.find(".//header"))
    assert "Silent" in text(section(page, "category-1"))


@pytest.mark.parametrize("cut", [{"keep_share": 0.6}, {"max_loss_share": 0.05}])
@pytest.mark.parametrize("categories", [None, ["Thin"]])
def test_a_categorys_own_review_has_the_figures_and_the_list_of_its_row(client, cut, categories):
    thin = "".join(
        f"\nc{day},{day},Thin,T{day % 13 // 2},{1 + day % 3}" for day in range(3, 190, 2)
    )
    asked = {"dataset_id": upload_store(client, store_file(2) + thin), "substitution": 0.3} | cut
    found = answer(client, ROUTE, asked | {"categories": categories})
    assert by_name(found)["Thin"]["borrowed"] == ["calendar"]
    for row in found["categories"]:
        direct = [asked | {"category": row["name"]}] * ("keep_share" in cut)
        for request in (row["range_review"], *direct):
            own = answer(client, "range-review", request)
            assert [own[name] for name in FIGURES] == pytest.approx([row[name] for name in FIGURES])
            out = [each for each in own["brands"] if not each["selected"]]
            assert out == [{name: each[name] for name in out[0]} for each in row["left_out"]]


def test_monthly_totals_are_reviewed_without_the_month_that_has_just_begun(client):
    rows = [
        f"2024-{month:02}-01,Tea,{kind},{kind} {size},{days * 100 / size + month % 2}"
        for month, days in enumerate([31, 29, 31, 30, 31, 30, 4], start=1)
        for kind in ("Green", "Black")
        for size in (1, 2, 20)
    ]
    content = "\n".join(["month,category,subcategory,product,sales", *rows])
    dataset = upload_store(client, content, totals="month")
    found = answer(client, ROUTE, {"dataset_id": dataset, "keep_share": 0.67, "substitution": 0.5})
    assert (list(warned(found)), found["log_days"]) == (["part_period"], 182)
    assert found["full_range_sales"] == pytest.approx(91 * 310, rel=0.01)
    assert found["floor_sales"] > 0.8 * found["expected_sales"]
    (tea,) = found["categories"]
    heirs = {row["brand"]: [to["brand"] for to in row["moves_to"]] for row in tea["left_out"]}
    assert heirs == {f"{kind} 20": [f"{kind} 1", f"{kind} 2"] for kind in ("Green", "Black")}
    own = answer(client, "range-review", tea["range_review"])
    assert (own["margin"], "no_worst_case" in warned(own)) == (None, True)
    page = client.post(
        "/v1/range-review", json=tea["range_review"], headers={"Accept": "text/html"}
    )
    assert "The log holds totals" in text(parse(page.text))


def out_of_time_after(reviewed):
    reviewing = []

    def watch(progress):
        reviewing.append(progress.stage.startswith("Reviewing") and progress.parts_done >= reviewed)

    return Context(monitor=watch, spent=lambda: 99.0 * any(reviewing))


def test_the_rules_are_not_blamed_for_a_limit_that_missing_categories_break():
    found = in_process(store_file(6), out_of_time_after(1), max_loss_share=0.05)
    assert "categories are missing" in warned(found)["loss_limit_exceeded"]


def test_when_time_runs_out_the_rest_keep_everything_and_say_so():
    found = in_process(store_file(4), out_of_time_after(2), keep_share=0.5)
    assert sorted(len(each["delisted"]) > 0 for each in found["categories"]) == [0, 0, 1, 1]
    assert found["status"] == "time_limit"
    assert {"review_unfinished", "categories_left_out"} <= warned(found).keys()


@pytest.mark.parametrize("cut", [{"keep_share": 0.5}, {"max_loss_share": 0.05}])
def test_a_server_that_is_stopping_gets_the_largest_category_and_no_more(cut):
    found = in_process(store_file(4), Context(monitor=lambda _: True), **cut)
    assert sorted(each["floor_sales"] > 0 for each in found["categories"]) == [0, 0, 0, 1]
    assert found["status"] == "time_limit"


def test_a_job_gives_the_same_bytes_a_report_and_a_list_in_which_names_stay_text(client):
    content = store_file(3).replace("Aisle 1", "<script>").replace("P1-9", "=1+1")
    request = {"dataset_id": upload_store(client, content), "keep_share": 0.5}
    direct = client.post(f"/v1/{ROUTE}", json=request)
    job = client.post(f"/v1/jobs/{ROUTE}", json=request).headers["location"]
    reaches(client, job, "succeeded")
    assert client.get(f"{job}/result").content == direct.content
    assert in_process(content, keep_share=0.5)["floor_sales"] == direct.json()["floor_sales"]
    listed = [
        [each["name"], name] for each in direct.json()["categories"] for name in each["delisted"]
    ]

    page = parse(client.get(f"{job}/report").text)
    assert page.find(".//script") is None
    assert f"Delist {len(listed)} of the" in text(page.find(".//h1"))
    links = {text(link): link.get("href")[1:] for link in section(page, "categories").iter("a")}
    assert "=1+1" in [row[0] for row in tables(section(page, links["<script>"]))[0]]

    book = fastexcel.read_excel(client.get(f"{job}/report", headers={"Accept": XLSX}).content)
    assert book.sheet_names == ["Delist", "Already gone", "Categories", "Store"]
    assert [list(row[:2]) for row in book.load_sheet("Delist").to_polars().rows()] == listed
    table = client.post(f"/v1/{ROUTE}", json=request, headers={"Accept": CSV}).content
    assert '"<script>","\'=1+1"' in table.decode("utf-8-sig")


def test_the_command_takes_several_files_and_gives_the_routes_answer(tmp_path, fifth):
    header, *rows = sample_log("sample-store").decode().splitlines()
    for name, part in (("a.csv", rows[:6000]), ("b.csv", rows[6000:])):
        (tmp_path / name).write_text("\n".join([header, *part]))
    arguments = ["review-store", str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]
    arguments += ["--keep", "80%", "--substitution", "0.4"]
    found = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert [found[name] for name in FIGURES] == pytest.approx([fifth[name] for name in FIGURES])
    shown = CliRunner().invoke(app, [*arguments, "--table", str(tmp_path / "list.csv")]).stdout
    assert shown.startswith(f"Delist {fifth['delisted_count']} of")
    assert len((tmp_path / "list.csv").read_text().splitlines()) == fifth["delisted_count"] + 1


def test_a_store_pools_nothing_and_drops_what_is_excluded_even_where_it_cannot_judge(client):
    content = store_file(2) + "".join(f"\nc{n},{n},Free,F{n % 2},0" for n in range(60))
    margins = {line.split(",")[3]: 0.3 for line in content.splitlines()[1:]}
    rules = {"keep_share": 0.5, "required": ["P0-9"], "excluded": ["F1"], "margins": margins}
    whole, pooled = (
        {"dataset_id": upload_store(client, content, **each)} | rules
        for each in ({}, {"top_brands": "3"})
    )
    found = answer(client, ROUTE, pooled)
    assert found["loss_ceiling_share"] == answer(client, ROUTE, whole)["loss_ceiling_share"] > 0
    assert "P0-9" in by_name(found)["Aisle 0"]["selected"]
    alone = by_name(found)["Aisle 0"]
    assert answer(client, "range-review", alone["range_review"])["selected"] == alone["selected"]
    table = client.post(f"/v1/{ROUTE}", json=pooled, headers={"Accept": CSV}).text
    assert ('"Free","F1"' in table, "Profit in the log" in table) == (True, True)
