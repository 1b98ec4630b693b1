"""A product's code, name and brand, in the requests and the answers of the reviews."""

import pytest

from tests.support.answers import answer, refusal
from tests.support.stores import store_file, upload_store


def with_makers():
    """The codes P0-1 and P0-2 have one name, and the own label has the best and the worst."""
    _, *rows = store_file(2, products=8).splitlines()
    lines = ["customer,day,category,sku,price,product_name,brand"]
    for row in rows:
        code = row.split(",")[3]
        name = "Twin" if code in ("P0-1", "P0-2") else f"Item {code[1:]}"
        lines.append(f"{row},{name},{'Private' if code[-1] in '07' else 'National'}")
    return "\n".join(lines)


@pytest.fixture(scope="module")
def source(client):
    return {"dataset_id": upload_store(client, with_makers())}


def going(found):
    return {(row["code"], row["name"]) for each in found["categories"] for row in each["left_out"]}


def test_a_store_review_judges_products_and_other_routes_their_brands(client, source):
    found = answer(client, "store-review", source | {"keep_share": 0.75})
    assert ("P0-7", "Item 0-7") in going(found)
    assert ("P0-0", "Item 0-0") not in going(found)
    first = found["categories"][0]
    assert answer(client, "range-review", first["range_review"])["selected"] == first["selected"]
    by_brand = answer(client, "range-review", source | {"category": "Aisle 0"})
    assert {row["brand"] for row in by_brand["brands"]} == {"National", "Private"}


def test_with_brand_column_the_store_review_goes_by_it(client):
    source = {"dataset_id": upload_store(client, with_makers(), brand_column="brand")}
    found = answer(client, "store-review", source | {"keep_share": 1})
    assert {name for each in found["categories"] for name in each["selected"]} == {
        "National",
        "Private",
    }


def test_a_request_may_use_the_code_or_the_name(client, source):
    rules = {"keep_share": 1, "excluded": ["P0-0", "Item 1-0"]}
    assert going(answer(client, "store-review", source | rules)) >= {
        ("P0-0", "Item 0-0"),
        ("P1-0", "Item 1-0"),
    }
    alone = source | {"category": "Aisle 0", "by": "product"}
    found = answer(client, "range-review", alone | {"offered": ["P0-1", "Item 0-3"]})
    assert {row["code"] for row in found["brands"] if row["selected"]} == {"P0-1", "P0-3"}
    assert "Give the code" in str(refusal(client, "range-review", alone | {"offered": ["Twin"]}))
