"""`since` and `until` give what a file of only those dates gives."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.answers import answer, refusal
from tests.support.stores import upload_store

HEADER = "customer,date,category,product,price"
SPRING = {"since": "2024-03-01", "until": "2024-06-30"}


def shop_rows():
    """One line a trip. "Late" and the whole of "Sun" sell only after June."""
    rng, rows = np.random.default_rng(0), []
    for number in range(2400):
        day = date(2024, 1, 1) + timedelta(number // 10)
        category, product = rng.choice(["Tea", "Jam"]), rng.choice(5, p=[0.4, 0.3, 0.15, 0.1, 0.05])
        name = f"{category} {product}"
        if day.month > 6 and number % 7 < 2:
            category, name = ("Tea", "Late") if number % 7 else ("Sun", f"Sun {product}")
        time = f"{day} {14 + number % 10}:59"
        customer = 10 * rng.integers(9) + number % 10
        rows.append((str(day), f"c{customer},{time},{category},{name},{2 + product + day.month}"))
    return rows


@pytest.fixture(scope="module")
def uploads(client):
    """The ids of the whole log and of its spring, and what the spring sold."""
    rows = shop_rows()
    spring = [row for day, row in rows if SPRING["since"] <= day <= SPRING["until"]]
    files = ("\n".join([HEADER, *lines]) for lines in ([row for _, row in rows], spring))
    sales = sum(float(row.rsplit(",", 1)[1]) for row in spring)
    return *(upload_store(client, file) for file in files), sales


@pytest.mark.parametrize(
    ("route", "rest", "figures"),
    [
        ("brand-selection", {"constraints": {"max_brands": 2}}, ["brands", "worst_case_revenue"]),
        ("range-review", {"keep_share": 0.8}, ["selected", "expected_sales", "floor_sales"]),
        ("chain-analysis", None, ["states", "transition_count", "stationary_distribution"]),
    ],
)
def test_a_period_of_a_category_is_that_period_uploaded(client, uploads, route, rest, figures):
    whole, spring, _ = uploads
    parts = [{"dataset_id": whole} | SPRING, {"dataset_id": spring}]
    parts = [part | {"category": "Tea"} for part in parts]
    cut, alone = (answer(client, route, part | rest if rest else {"data": part}) for part in parts)
    for name in figures:
        assert cut[name] == pytest.approx(alone[name]), name


def test_a_store_review_leaves_out_what_sold_on_other_dates(client, uploads):
    whole, spring, sales = uploads
    cut = answer(client, "store-review", {"dataset_id": whole, "keep_share": 0.8} | SPRING)
    alone = answer(client, "store-review", {"dataset_id": spring, "keep_share": 0.8})
    assert [each["selected"] for each in cut["categories"]] == [
        each["selected"] for each in alone["categories"]
    ]
    assert cut["floor_sales"] == pytest.approx(alone["floor_sales"])
    money = cut["money"]
    assert money["used"] == pytest.approx(sales)
    assert money["file_total"] - money["other_dates"] == pytest.approx(sales)
    assert cut["categories"][0]["range_review"].items() >= SPRING.items()


def test_a_log_of_numbered_days_is_cut_by_numbers(client):
    log = "customer,day,brand\n" + "\n".join(f"c,{day},{'AB'[day % 2]}" for day in range(1, 11))
    data = {"dataset_id": upload_store(client, log), "since": 3, "until": 7}
    assert answer(client, "chain-analysis", {"data": data})["transition_count"] == 4
    found = refusal(client, "chain-analysis", {"data": data | {"until": "2024-01-01"}})
    assert "plain numbers, from 1 until 10" in found["/data/until"]


@pytest.mark.parametrize(
    ("period", "said"),
    [
        ({"since": "2025-01-01"}, "run from 2024-01-01 until 2024-08-27"),
        ({"since": "2024-05-01", "until": "2024-04-01"}, "swap"),
        ({"since": "01/03/2024"}, "2024-03-31"),
        ({"since": "2024-02-30"}, "2024-03-31"),
        ({"since": 20240301}, "are dates"),
    ],
)
@pytest.mark.parametrize("route", ["brand-selection", "store-review"])
def test_a_period_that_cannot_be_meant_is_refused(client, uploads, route, period, said):
    assert said in refusal(client, route, {"dataset_id": uploads[0]} | period)["/since"]


def test_only_an_upload_with_times_has_periods(client):
    inline = {"data": {"counts": [[1, 1], [1, 1]], "until": 3}}
    assert "needs dataset_id" in refusal(client, "chain-analysis", inline)["/data/until"]
    data = {"dataset_id": upload_store(client, "customer,brand\nc,A\nc,B"), "since": 1}
    assert "time_column" in refusal(client, "chain-analysis", {"data": data})["/data/since"]
