"""A plan is kept, and followed up against the files that its dataset gains."""

import pytest

from service.report.spreadsheets import CSV
from tests.support.answers import answer
from tests.support.chain import PRODUCTS, between, chain, send, table, truth
from tests.support.pages import parse, text
from tests.support.requests import EXPECTATION_JOB, expectation, problem_of, reaches
from tests.support.servers import Server

LAYOUT, START = "date store receipt sku product category qty price", 210
ROWS = chain(stores="AB", days=START + 100, orders=8)


def kept_as_plan(client, asked, name=None):
    job = client.post("/v1/jobs/store-review", json=asked).headers["Location"]
    body = {"job_id": reaches(client, job, "succeeded")["id"], "name": name}
    made = client.post("/v1/plans", json=body)
    assert made.status_code == 201, made.text
    return made.headers["Location"]


def planned(client, rows=ROWS, layout=LAYOUT, name=None, **asked):
    dataset = send(client, table(between(rows, 0, START), layout)).raise_for_status().json()["id"]
    return kept_as_plan(client, {"dataset_id": dataset, "keep_share": 0.75} | asked, name), dataset


def add(client, dataset, rows, layout=LAYOUT):
    send(client, table(rows, layout), onto=dataset).raise_for_status()


def followed(client, plan):
    return client.get(f"{plan}/follow-up").raise_for_status().json()


def lists(client, plan):
    parts = client.get(plan).json()["review"]["categories"]
    return ({name for each in parts for name in each[key]} for key in ("selected", "delisted"))


def test_the_follow_up_has_the_figures_of_the_files(client):
    plan, dataset = planned(client)
    kept, delisted = lists(client, plan)
    empty = followed(client, plan)
    assert (empty["on_track"], empty["days"], empty["start"]) == (None, 0, "2024-07-29")

    novel = {"sku": "00999", "product": "Elm Tea", "category": "Tea"}
    later = between(ROWS, START, START + 100)
    later += [row | novel for row in later[::50]]
    later = [row for row in later if row["product"] != min(delisted)]
    add(client, dataset, between(later, 0, START + 17))
    found, sold = followed(client, plan), truth(between(later, 0, START + 17))
    assert (found["days"], found["until"], found["on_track"]) == (17, "2024-08-14", True)
    assert found["actual_sales"] == pytest.approx(sum(sold[name] for name in kept))
    assert found["other_sales"] == pytest.approx(sold["Elm Tea"])
    assert {each["name"]: each["sales"] for each in found["still_selling"]} == pytest.approx(
        {name: sold[name] for name in delisted if name in sold}
    )
    assert {each["name"]: each["actual_sales"] for each in found["categories"]} == pytest.approx(
        {kind: sum(sold[n] for n in kept if kind in n) for kind in ("Jam", "Oil", "Tea")}
    )
    assert [week["until"] for week in found["weeks"]] == ["2024-08-04", "2024-08-11", "2024-08-14"]

    add(client, dataset, between(later, START + 17, START + 100))
    found, promise = followed(client, plan), client.get(plan).json()
    sold = truth(between(later, 0, START + 91))
    assert (found["days"], found["verdict"][:15]) == (91, "The floor held.")
    assert [found[name] for name in ("actual_sales", "floor_so_far", "expected_so_far")] == (
        pytest.approx(
            [sum(sold[n] for n in kept), promise["floor_sales"], promise["expected_sales"]]
        )
    )
    page = text(parse(client.get(f"{plan}/follow-up", headers={"Accept": "text/html"}).text))
    assert all(words in page for words in ("The floor held", "no longer be seen", max(delisted)))


def test_a_fall_is_off_track_and_a_week_that_was_never_added_is_not(client):
    plan, dataset = planned(client)
    add(client, dataset, between(ROWS, START, START + 7) + between(ROWS, START + 21, START + 28))
    found = followed(client, plan)
    assert (found["days"], found["on_track"]) == (14, True)
    add(
        client,
        dataset,
        [r for r in between(ROWS, START + 28, START + 56) if r["category"] == "Oil"],
    )
    found = followed(client, plan)
    assert (found["on_track"], found["verdict"][:9]) == (False, "Off track")
    assert [each["name"] for each in found["categories"] if not each["on_track"]] == ["Jam", "Tea"]


def test_a_plan_follows_its_own_stores_categories_and_margins(client):
    margins = {"Tea": 0.5, "Beech Tea": 0.1}
    plan, dataset = planned(client, stores=["B"], categories=["Tea"], margins=margins)
    add(client, dataset, later := between(ROWS, START, START + 14))
    sold, (kept, _) = truth([row for row in later if row["store"] == "B"]), lists(client, plan)
    found = followed(client, plan)
    assert found["is_profit"]
    assert found["actual_sales"] == pytest.approx(sum(sold[n] * margins.get(n, 0.5) for n in kept))


def test_a_table_of_products_that_comes_later_changes_no_figure(client):
    layout = "date receipt sku qty price"
    plan, dataset = planned(client, chain(days=START + 14), layout)
    add(client, dataset, between(chain(days=START + 14), START, START + 14), layout)
    before = followed(client, plan)
    add(client, dataset, PRODUCTS, "sku product category")
    after = followed(client, plan)
    for name in ("actual_sales", "delisted_sales", "floor_so_far"):
        assert after[name] == pytest.approx(before[name])
    assert before["delisted_sales"] > 0


def test_later_files_move_no_product_category_or_margin_of_the_plan(client):
    asked = {"categories": ["Tea", "Jam"], "margins": {"Tea": 0.5, "Jam": 0.2, "Ash Tea": 0.1}}
    plan, dataset = planned(client, **asked)
    add(client, dataset, between(ROWS, START, START + 14))
    before = followed(client, plan)
    anew = [each | {"product": f"New {each['sku']}", "category": "Food"} for each in PRODUCTS]
    add(client, dataset, anew, "sku product category")
    after = followed(client, plan)
    assert len(before["categories"]) == 2
    for name in ("actual_sales", "delisted_sales", "floor_so_far"):
        assert after[name] == pytest.approx(before[name])
    for own, earlier in zip(after["categories"], before["categories"], strict=True):
        assert own["actual_sales"] == pytest.approx(earlier["actual_sales"])


def test_a_categorys_own_review_is_that_of_the_plan_after_later_files(client):
    plan, dataset = planned(client, keep_share=None, max_loss_share=0.2)
    later = between(ROWS, START, START + 30)
    add(
        client,
        dataset,
        [*later, later[0] | {"sku": "00777", "product": "Ash Tea", "category": "Tea"}],
    )
    row = client.get(plan).json()["review"]["categories"][2]
    own = answer(client, "range-review", row["range_review"])
    assert own["floor_sales"] == pytest.approx(row["floor_sales"])


def test_a_new_store_does_not_make_up_for_one_that_is_silent(client):
    plan, dataset = planned(client)
    later = [
        row | {"store": row["store"].replace("B", "C")} for row in between(ROWS, START, START + 28)
    ]
    add(client, dataset, later)
    found, (kept, out) = followed(client, plan), lists(client, plan)
    sold, new = (truth([row for row in later if row["store"] == name]) for name in "AC")
    assert found["actual_sales"] == pytest.approx(sum(sold[name] for name in kept))
    assert found["other_sales"] == pytest.approx(sum(new[name] for name in kept))
    assert found["delisted_sales"] == pytest.approx(sum(sold[name] + new[name] for name in out))
    assert (found["on_track"], found["silent_stores"]) == (False, ["B"])


def test_a_category_that_stops_selling_is_no_missing_file(client):
    plan, dataset = planned(client, categories=["Tea"])
    add(client, dataset, [r for r in between(ROWS, START, START + 28) if r["category"] != "Tea"])
    found = followed(client, plan)
    assert (found["days"], found["actual_sales"], found["on_track"]) == (28, 0, False)


def test_a_bad_month_of_totals_is_off_track(client):
    def months(numbers, factor=1.0):
        return [["month", "product", "sales"]] + [
            [
                f"{2023 + at // 12}-{1 + at % 12:02}",
                f"P{size}",
                round(factor * (9000 + 40 * (at * size % 7)) / size),
            ]
            for at in numbers
            for size in range(1, 9)
        ]

    dataset = send(client, months(range(18))).raise_for_status().json()["id"]
    plan = kept_as_plan(client, {"dataset_id": dataset, "keep_share": 0.75})
    send(client, months([18], 0.75), onto=dataset).raise_for_status()
    found = followed(client, plan)
    assert (found["until"], found["on_track"]) == ("2024-07-31", False)
    assert "part done" in found["verdict"]


def test_only_a_finished_store_review_can_be_a_plan(client):
    job = reaches(
        client, client.post(EXPECTATION_JOB, json=expectation()).headers["Location"], "succeeded"
    )
    refused = problem_of(client.post("/v1/plans", json={"job_id": job["id"]}), 422)
    assert refused["errors"][0]["pointer"] == "/job_id"
    problem_of(client.post("/v1/plans", json={"job_id": "none"}), 404)


def test_a_plan_outlives_its_job_its_dataset_and_a_restart_and_is_its_owners_alone(tmp_path):
    settings = {"workers": 1, "data_dir": tmp_path / "data", "api_keys": "mine,theirs"}
    mine, theirs = ({"Authorization": f"Bearer {key}"} for key in ("mine", "theirs"))
    with Server(tmp_path, **settings) as server:
        server.client.headers.update(mine)
        plan, dataset = planned(server.client, name="<b>Spring</b>")
        whole = server.client.get(plan).json()
        job = f"/v1/jobs/{whole['job_id']}"
        assert whole["review"] == server.client.get(f"{job}/result").json()
        problem_of(
            server.client.post("/v1/plans", json={"job_id": whole["job_id"]}, headers=theirs), 404
        )
        page = server.client.get(f"{plan}/follow-up", headers={"Accept": "text/html"}).text
        assert "<b>Spring" not in page
        server.client.delete(job).raise_for_status()
    with Server(tmp_path, **settings) as server:
        client = server.client
        client.headers.update(mine)
        for address in (plan, f"{plan}/report", f"{plan}/follow-up"):
            problem_of(client.get(address, headers=theirs), 404)
        problem_of(client.delete(plan, headers=theirs), 404)
        assert client.get("/v1/plans", headers=theirs).json()["items"] == []
        client.delete(f"/v1/datasets/{dataset}").raise_for_status()
        assert client.get(plan).json() == whole
        assert [each["name"] for each in client.get("/v1/plans").json()["items"]] == [whole["name"]]
        assert "Delist 3 of" in text(parse(client.get(f"{plan}/report").text))
        assert len(client.get(f"{plan}/report", headers={"Accept": CSV}).text.splitlines()) == 4
        assert "deleted" in problem_of(client.get(f"{plan}/follow-up"), 409)["detail"]
        assert client.delete(plan).status_code == 204
        problem_of(client.get(plan), 404)
