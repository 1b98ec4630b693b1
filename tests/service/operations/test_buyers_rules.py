"""The list that a store review gives, and the rules that a buyer sets on it."""

import csv
import io
from collections import Counter, defaultdict
from datetime import date, timedelta

import fastexcel
import pytest

from service.report.spreadsheets import CSV, XLSX
from tests.support.answers import answer, refusal, warned
from tests.support.chain import FIRST_DAY, PRODUCTS, chain, send, table, truth
from tests.support.pages import parse, section, tables, text

ROUTE, LINES = "store-review", "date store receipt sku qty price"
ROWS = chain(stores="AB", days=420, orders=4)
LAST_DAY = FIRST_DAY + timedelta(419)
CATALOGUE = [
    each
    | {
        "subcategory": f"{'Rare' if each['brand'] == 'Date' else 'Usual'} {each['category']}",
        "cost": round(each["price"] * (1.2 if each["product"] == "Ash Tea" else 0.6), 4),
    }
    for each in PRODUCTS
]
FREE = {"keep_at_least": {"subcategory": 0}}


def stored(client, rows=ROWS, products=CATALOGUE):
    catalogue = table(products, "sku product category subcategory supplier cost")
    found = send(client, table(rows, LINES), catalogue).raise_for_status().json()
    return {"dataset_id": found["id"]}


def listed(found, field="delisted"):
    return {label for each in found["categories"] for label in each[field]}


def rows_of(found):
    rows = (
        row | {"category": each["name"]} for each in found["categories"] for row in each["left_out"]
    )
    return [row for row in rows if row["life"] != "gone"]


@pytest.fixture(scope="module")
def shop(client):
    return stored(client)


@pytest.mark.parametrize("rate", [0, 0.4])
def test_each_row_says_what_the_files_do_and_the_rows_add_up_to_the_headline(client, shop, rate):
    found = answer(client, ROUTE, shop | FREE | {"max_loss_share": 0.3, "substitution": rate})
    year = truth([row for row in ROWS if (LAST_DAY - row["date"]).days < 365])
    rows = rows_of(found)
    assert len(rows) == found["delisted_count"] > 2
    for row in rows:
        [own] = [each for each in CATALOGUE if each["sku"] == row["code"]]
        assert [row[field] for field in ("name", "category", "supplier", "subcategory")] == [
            own[field] for field in ("product", "category", "supplier", "subcategory")
        ]
        assert row["year_sales"] == pytest.approx(year[row["name"]])
        assert row["last_sold"] == str(max(r["date"] for r in ROWS if r["sku"] == row["code"]))
        assert (row["stores"], bool(row["reason"])) == (["A", "B"], True)
    loss = found["expected_loss_share"] * found["full_range_sales"]
    assert sum(row["lost_sales"] for row in rows) == pytest.approx(loss)
    assert sum(store["expected_loss"] for store in found["stores"]) == pytest.approx(loss)


def test_idle_products_are_told_apart_and_stock_notes_are_not_listed(client):
    odd = {"category": "Tea", "qty": 1, "price": 2.0}
    rows = [*ROWS, ROWS[300] | odd | {"product": "Lone Tea"}]
    rows += [row | odd | {"product": "thrown away", "price": 0} for row in ROWS[::900]]
    sent = send(client, table(rows, "date receipt product category qty price"), unpriced="free")
    found = answer(client, ROUTE, {"dataset_id": sent.json()["id"], "max_loss_share": 0.02})
    assert set.union(*(listed(found, f) for f in ("selected", "delisted", "gone"))) == {
        *(each["product"] for each in PRODUCTS),
        "Lone Tea",
    }
    rows[len(ROWS)] |= {"date": LAST_DAY - timedelta(125)}
    sent = send(client, table(rows, "date receipt product category qty price"), unpriced="free")
    asked = {"dataset_id": sent.json()["id"], "keep_share": 0.4, "categories": ["Tea"]}
    found = answer(client, ROUTE, asked)
    assert (found["idle_count"], rows_of(found)[0]["reason"]) == (1, "No sale for 4 months")
    page = parse(client.post(f"/v1/{ROUTE}", json=asked, headers={"Accept": "text/html"}).text)
    assert "2 that still sell, and 1 with no sale for a quarter" in text(page.find(".//header"))


@pytest.mark.parametrize("cut", [{"keep_share": 0.25}, {"max_loss_share": 0.9}])
def test_no_subcategory_is_emptied_unless_that_is_allowed(client, shop, cut):
    def left(field, **rule):
        kept = listed(answer(client, ROUTE, shop | cut | {"keep_at_least": rule}), "selected")
        return Counter((p["category"], p[field]) for p in CATALOGUE if p["product"] in kept)

    groups = Counter((each["category"], each["subcategory"]) for each in CATALOGUE)
    assert left("subcategory") == dict.fromkeys(groups, 1)
    assert left("subcategory", subcategory=2) == {at: min(n, 2) for at, n in groups.items()}
    assert len(left("subcategory", subcategory=0)) == 3
    assert len(left("supplier", subcategory=0, supplier=1)) == 6
    row = answer(client, ROUTE, shop | cut | {"until": "2024-12-31"})["categories"][0]
    assert answer(client, "range-review", row["range_review"])["selected"] == row["selected"]


def test_a_share_by_category_leaves_the_others_alone(client, shop):
    found = answer(client, ROUTE, shop | FREE | {"keep_share": {"tea": 0.5, "Jam": 0.75}})
    assert {own["name"]: len(own["delisted"]) for own in found["categories"]} == {
        "Jam": 1,
        "Oil": 0,
        "Tea": 2,
    }
    assert "/keep_share/Soap" in refusal(client, ROUTE, shop | {"keep_share": {"Soap": 0.5}})
    unnamed = {"dataset_id": "sample-store", "keep_at_least": {"supplier": 1}}
    assert "/keep_at_least/supplier" in refusal(client, ROUTE, unnamed)
    assert "/keep_share/Tea" in refusal(client, ROUTE, shop | {"keep_share": {"Tea": 80}})


def test_by_profit_a_best_seller_that_sells_below_cost_goes_first(client, shop):
    asked = shop | {"max_loss_share": 0.01, "objective": "profit"}
    found = answer(client, ROUTE, asked)
    assert [(row["name"], row["reason"]) for row in rows_of(found)] == [
        ("Ash Tea", "Sells at or below cost")
    ]
    margins = {"Tea": 0.4, "Jam": 0.4, "Oil": 0.4, "00101": -0.2}
    given = answer(client, ROUTE, shop | {"max_loss_share": 0.01, "margins": margins})
    assert found["is_profit"]
    assert given["floor_sales"] == pytest.approx(found["floor_sales"], rel=1e-4)
    kept = answer(client, ROUTE, asked | {"required": ["Ash Tea"]})
    lately = truth([row for row in ROWS if (LAST_DAY - row["date"]).days < 91])
    assert kept["below_cost"] == pytest.approx(0.2 * lately["Ash Tea"], rel=1e-3)
    assert 1.05 < (found["floor_sales"] - kept["floor_sales"]) / kept["below_cost"] < 1.5
    losing = answer(client, ROUTE, shop | {"margins": -0.1})
    assert losing["floor_sales"] < 1.05 * losing["expected_sales"] < 0
    whole = 0.4 * sum(lately.values()) - 0.6 * lately["Ash Tea"]
    assert kept["expected_sales"] == pytest.approx(whole, rel=0.15)


def test_a_category_that_loses_money_keeps_what_is_asked_and_what_loses_least(client, shop):
    margins = {"Tea": 0.4, "Oil": 0.4, "Jam": -0.01, "Ash Jam": -1, "Ash Oil": -0.1}
    asked = shop | FREE | {"margins": margins}
    found = answer(client, ROUTE, asked | {"keep_share": {"Jam": 0.75}})
    assert listed(found) == {"Ash Jam"}
    lately = truth([row for row in ROWS if (LAST_DAY - row["date"]).days < 91])
    lost = 0.01 * sum(lately[f"{tree} Jam"] for tree in ("Beech", "Cork", "Date"))
    assert found["below_cost"] == pytest.approx(lost + 0.1 * lately["Ash Oil"])
    found = answer(client, ROUTE, asked | {"max_loss_share": 0.001})
    assert listed(found) == {"Ash Jam", "Beech Jam", "Cork Jam", "Ash Oil"}


def test_a_store_that_has_closed_is_expected_to_lose_nothing(client):
    rows = [r for r in ROWS if r["store"] == "A" or (LAST_DAY - r["date"]).days > 60]
    found = answer(client, ROUTE, stored(client, rows) | {"max_loss_share": 0.2})
    assert [(own["full_range_sales"], own["judged"]) for own in found["stores"]] == [
        (pytest.approx(found["full_range_sales"]), True),
        (pytest.approx(0, abs=0.01), False),
    ]


def test_a_product_with_no_cost_is_not_cut_by_profit(client):
    products = [each | {"cost": ""} if each["brand"] == "Date" else each for each in CATALOGUE]
    asked = FREE | {"keep_share": 0.5, "objective": "profit"}
    found = answer(client, ROUTE, stored(client, products=products) | asked)
    assert {"Date Tea", "Date Jam", "Date Oil"} <= listed(found, "selected")
    assert "3 products" in warned(found)["costs_missing"]
    assert (
        "no costs" in refusal(client, ROUTE, asked | {"dataset_id": "sample-store"})["/objective"]
    )


def test_a_rule_for_a_product_outside_the_review_is_no_error(client, shop):
    asked = shop | {"keep_share": 0.75, "categories": ["Tea"]}
    rules = {"required": ["Ash Jam"], "excluded": ["00103"], "life": {"Cork Oil": "gone"}}
    rules |= {"substitution": {"Ash Oil": 0.5}}
    found, plain = answer(client, ROUTE, asked | rules), answer(client, ROUTE, asked)
    assert (listed(found), found["floor_sales"]) == (
        listed(plain),
        pytest.approx(plain["floor_sales"]),
    )
    assert "/required/0" in refusal(client, ROUTE, asked | {"required": ["Ash Jan"]})


@pytest.mark.parametrize("rate", [0, 0.3])
def test_the_best_seller_of_one_store_in_thirty_stays(client, rate):
    rows = chain(stores=[f"S{at}" for at in range(30)], days=150, orders=4)
    local = {"product": "Village Tea", "category": "Tea", "qty": 1, "price": 5.0}
    rows += [row | local for row in rows if row["store"] == "S7"][::2]
    sales = truth([row for row in rows if row["store"] == "S7"])
    assert max(sales, key=sales.get) == "Village Tea"

    def reviewed(columns, **more):
        sent = send(client, table(rows, f"date order_id product category qty price {columns}"))
        asked = {"dataset_id": sent.json()["id"], "max_loss_share": 0.08, "substitution": rate}
        return answer(client, ROUTE, asked | more)

    assert "Village Tea" in listed(reviewed(""))
    found = reviewed("store")
    assert found["delisted_count"] > 0
    assert "Village Tea" in listed(found, "selected")
    assert found["loss_ceiling_share"] <= 0.08
    assert [store["judged"] for store in found["stores"]] == [True] * 30
    assert max(store["expected_loss_share"] for store in found["stores"]) <= 0.16
    forced = reviewed("store", excluded=["Village Tea"], max_loss_share=0, substitution=0)
    [own] = [store for store in forced["stores"] if store["expected_loss"]]
    share = sales["Village Tea"] / sum(sales.values())
    assert (own["name"], own["expected_loss_share"]) == ("S7", pytest.approx(share, rel=0.2))
    assert '"S7"' in warned(forced)["store_hit_hard"]
    assert "store_hit_hard" not in warned(found)


def test_a_categorys_report_names_every_product(client):
    rows = [row | {"product": f"{row['product']} {row['receipt']}"} for row in ROWS]
    sent = send(client, table(rows, "date order_id product qty price")).json()
    asked = {"dataset_id": sent["id"], "keep_share": 0.5}
    page = parse(client.post("/v1/range-review", json=asked, headers={"Accept": "text/html"}).text)
    named = {row[0].removesuffix(" new") for own in tables(page) for row in own}
    assert len(truth(rows)) > 60
    assert named >= truth(rows).keys()


def test_the_downloads_and_the_report_have_the_whole_list(client):
    codes = defaultdict(lambda: f"{4006381333900 + len(codes)}", {"00112": "00112"})
    rows, products = (
        [each | {"sku": codes[each["sku"]]} for each in own] for own in (ROWS, CATALOGUE)
    )
    asked = stored(client, rows, products) | FREE | {"keep_share": 0.25}
    found = rows_of(answer(client, ROUTE, asked))

    def document(kind):
        return client.post(f"/v1/{ROUTE}", json=asked, headers={"Accept": kind}).content

    sheet = fastexcel.read_excel(document(XLSX)).load_sheet("Delist").to_polars()
    assert sheet["Code"].to_list() == [row["code"] for row in found]
    assert "00112" in sheet["Code"]
    assert sheet["Last sold"].dt.date().to_list() == [
        date.fromisoformat(r["last_sold"]) for r in found
    ]
    lines = list(csv.DictReader(io.StringIO(document(CSV).decode("utf-8-sig"))))
    assert [(line["Code"], line["Why"], float(line["Expected loss"])) for line in lines] == [
        (f'="{row["code"]}"', row["reason"], pytest.approx(row["lost_sales"], abs=0.005))
        for row in found
    ]
    page = parse(document("text/html").decode())
    shown = [row[0] for at in "123" for row in tables(section(page, f"category-{at}"))[0]]
    assert sorted(shown) == sorted(f"{r['name']} {r['code']}, {r['supplier']}" for r in found)
