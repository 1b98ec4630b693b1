"""Kinds of export that a plain reading gets wrong, each held to the true sales of its shop."""

import random
from itertools import groupby

import pytest

from service.errors import Problem
from service.stored import open_dataset, store
from tests.support.purchase_files import (
    assert_refused,
    left_out,
    picked_by_the_till,
    read,
    sales,
)
from tests.support.systems import PRICES, assert_sells, changed, shop, written

GROUPS = dict(zip(PRICES, ["Drinks", "Snacks"] * 3, strict=True))
LINES, TRUTH = shop(orders=240)
LINES = changed(
    LINES, lambda x: {"group": GROUPS[x["product"]], "date": x["date"][:8] + "1" + x["date"][9]}
)
HEAD = "Date=date|Receipt=order|Product=product|Category=group"
TILL = f"{HEAD}|Qty=units|Unit Price=price|Line Total=net"


def assert_right(rows, total=None, products=6, *, asked=False):
    total = total or TRUTH.total()
    log = picked_by_the_till(rows, total) if asked else read(rows)
    assert log.dataset.money.used == pytest.approx(total, abs=0.011)
    assert (len(log.ledger.by("product").brand_names), log.questions) == (products, [])
    return log


def test_refund_only_in_total():
    refunds = changed(LINES[::20], lambda x: {"order": x["order"] + 9000, "net": -x["net"]})
    assert_right(written(TILL, LINES + refunds), sum(x["net"] for x in LINES + refunds))


def test_discount_rows_only_in_total():
    offers = {"product": "Discount 10%", "group": "", "units": "", "price": "", "net": -0.2}
    rows = changed(LINES[::5], lambda _: offers)
    assert_right(written(TILL, LINES + rows), TRUTH.total() - 0.2 * len(rows))


@pytest.mark.parametrize("price", [0.0, "", "POA"])
def test_priced_at_the_till(price):
    lines = changed(LINES, lambda x: {"price": price} if x["product"] == "Elm" else {})
    assert_right(written(TILL, lines))


def test_units_times_price_fills_in_for_an_empty_total():
    assert_right(written(TILL, changed(LINES, lambda x: {"net": ""} if x["line"] % 4 else {})))


@pytest.mark.parametrize(
    ("money", "asked"),
    [
        ("Qty=units|Purchase Price=unit_cost|Retail Price=price", False),
        ("Qty=units|Item Cost=unit_cost|Takings=net", False),
        ("Menge=units|Netto=net|MwSt=tax|Brutto=taxed", True),
        ("Qty=units|Price (Gross)=taxed|Price (Net)=net", True),
        ("prices=price|quantities=units", False),
        ("price_actual=price|volume=units", False),
    ],
)
def test_names_of_money(money, asked):
    assert_right(written(f"{HEAD}|{money}", LINES), asked=asked)


@pytest.mark.parametrize("most", [2, 9])
@pytest.mark.parametrize("name", ["y", "sales", "demand"])
def test_a_row_for_every_product_and_day_whether_it_sold_or_not(name, most):
    days = [f"2025-01-{day:02}" for day in range(1, 29)]
    rows = [
        [f"Item {item}", day, (at * at + item * at + item) % (most + 1), f"{2 + item}.50"]
        for at, day in enumerate(days)
        for item in range(6)
    ]
    total = sum(row[2] * float(row[3]) for row in rows)
    with pytest.raises(Problem) as refusal:
        read([["unique_id", "ds", name, "sell_price"], *rows])
    assert total in [each["sales"] for each in refusal.value.questions[-1]["choices"]]


def test_coupons_in_cents():
    lines = changed(LINES, lambda x: {"off": x["line"] % 4 * 0.25})
    rows = written(f"{HEAD}|Qty=units|Price=price|Discount=off", lines)
    assert_right(rows, sum(x["net"] - x["off"] for x in lines), asked=True)


def test_mixed_discounts():
    lines = changed(LINES, lambda x: {"role": x["line"] % 3})
    total = sum([x["net"], 0.9 * x["net"], x["net"] - 0.5][x["role"]] for x in lines)
    assert_right(written(f"{HEAD}|Qty=units|Price=price|Discount=/10%/0.50", lines), total)


@pytest.mark.parametrize(
    "name",
    ["Frais de chevre", "Promo - Coffee 500g", "Delivery - Pizza", "Cola discount", "Dim Sum"],
)
def test_products_named_like_fees(name):
    assert_right(
        written(TILL, changed(LINES, lambda x: {"product": x["product"].replace("Fir", name)}))
    )


def with_totals(field, label, lines=LINES, **cells):
    rows = []
    for value, own in groupby(sorted(lines, key=lambda x: x[field]), lambda x: x[field]):
        own = list(own)
        sums = {
            name: sum(x[name] for x in own if x["product"] in PRICES) for name in ("units", "net")
        }
        rows += [*own, own[-1] | sums | {"product": label.format(value), "price": ""} | cells]
    return rows


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(
    "lines",
    [
        with_totals("date", "Total for {}", order="", group=""),
        with_totals("date", "Päivän myynti {}", price=1.0),
        with_totals("group", "Total {}", order=""),
        with_totals("group", "{}", order=""),
        with_totals("order", "Yhteensä"),
        with_totals("role", "Kaikki", with_totals("date", "Päivä", order=""), order=""),
    ],
    ids=["days", "days in any words", "categories", "their names", "receipts", "two levels"],
)
def test_subtotals(lines, shuffle):
    lines = random.Random(0).sample(lines, len(lines)) if shuffle else lines
    assert left_out(assert_right(written(TILL, lines))) == {"subtotals": len(lines) - len(LINES)}


def test_a_total_that_does_not_add_up_is_asked_about():
    lines = changed(
        with_totals("group", "Total {}"), lambda x: {} if x["price"] else {"net": x["net"] + 3}
    )
    assert_right(written(TILL, lines), asked=True)


def test_footer():
    assert_right([*written(TILL, LINES), ["Total", "", "338 items", "", 480, "", TRUTH.total()]])


def test_row_for_each_unit():
    lines = [line for line in LINES for _ in range(line["units"])]
    assert_right(written(f"{HEAD}|Item Amount=net", lines), asked=True)


def test_line_for_each_category():
    again = [line | {"group": "Offers"} for line in LINES if line["product"] in ("Elm", "Fir")]
    assert_right(written(TILL, LINES + again))


def test_bundle_parts():
    parts = changed(LINES[::4], lambda _: {"product": "Cedar", "units": 7, "price": "", "net": ""})
    assert_right(written(TILL, LINES + parts), asked=True)


def test_some_without_code():
    lines = changed(LINES, lambda x: {"sku": ""} if x["price"] < 5 or x["line"] % 9 == 0 else {})
    layout = (
        "Date=date|Name=product|Quantity=units|Price (GBP)=price|Final price (GBP)=net|"
        "Product variant SKU=sku"
    )
    catalogue = assert_right(written(layout, lines)).ledger.catalogue
    assert dict(zip(catalogue["name"], catalogue["code"], strict=True)) == {
        name: f"SK-{at}" if price > 5 else None for at, (name, price) in enumerate(PRICES.items())
    }


def test_product_beside_brand():
    lines = changed(LINES, lambda x: {"maker": "Private" if x["price"] < 10 else "North Mill"})
    log = assert_right(written(f"{TILL}|brand=maker|supplier=Acme|cost=unit_cost", lines))
    assert log.dataset.brands == ("North Mill", "Private")
    assert sales(open_dataset(store(log.book), by="product")) == pytest.approx(TRUTH)
    alder = {field: values[0] for field, values in log.ledger.catalogue.items()}
    assert (alder["brand"], alder["supplier"], alder["cost"]) == ("North Mill", "Acme", 14.94)
    by_brand = read(written(f"{TILL}|brand=maker", lines), brand_column="brand")
    assert by_brand.ledger.by("product").brand_names == ["North Mill", "Private"]


def test_two_codes_with_one_name_are_two_products():
    lines = changed(LINES, lambda x: {"product": x["product"].replace("Fir", "Elm")})
    log = assert_right(written(f"{TILL}|SKU=sku", lines))
    assert log.ledger.catalogue["label"][-2:] == ["Elm (SK-4)", "Elm (SK-5)"]


def test_stray_category():
    lines = changed(LINES, lambda x: {"group": "Tea"} if x["line"] % 30 == 0 else {})
    assert assert_right(written(TILL, lines)).dataset.categories == ("Drinks", "Snacks")


def test_category_code_and_name():
    lines = changed(LINES, lambda x: {"number": ord(x["group"][0])})
    layout = TILL.replace("Category=group", "category=number|category_name=group")
    assert assert_right(written(layout, lines)).dataset.categories == ("Drinks", "Snacks")


def test_rounded_barcodes():
    lines = changed(LINES, lambda x: {"ean": f"4.0063{x['code'] % 3}E+12"})
    assert_refused(written(TILL.replace("Product=product", "EAN=ean"), lines), "/file", "rounded")
    assert_right(written(f"{TILL}|EAN=ean", lines))


@pytest.mark.parametrize("form", ["{units}× {product}", "{product}"])
def test_a_row_for_each_order(form):
    orders = [list(own) for _, own in groupby(LINES, lambda line: line["order"])]
    lines = [own[0] | {"all": ", ".join(form.format(**x) for x in own)} for own in orders]
    rows = written("Date=date|Order #=order|Product(s)=all|Net Sales=order_net", lines)
    assert_refused(rows, "/file", "several products in one cell")


SHOPIFY = (
    "Name=hash|Email=email|Financial Status=^paid|Subtotal=^order_net|Shipping=^postage|"
    "Discount Amount=^off_all|Created at=stamp|Lineitem quantity=units|Lineitem name=product|"
    "Lineitem price=price|Lineitem sku=sku|Refunded Amount=^0.00|Vendor=vendor"
)


@pytest.mark.parametrize("vendors", [["My Store"], ["My Store", "My Store Ltd"]])
def test_shopify_with_free_shipping_and_the_shop_as_vendor(vendors):
    lines, truth = shop("order_discounts")
    lines = changed(lines, lambda x: {"off_all": x["order_off"] + x["postage"] * (x["order"] % 2)})
    lines = changed(lines, lambda x: {"vendor": vendors[x["order"] % len(vendors)]})
    assert_right(written(SHOPIFY, lines), truth.total())


def test_a_subtotal_that_never_shows_the_discount_is_asked_about():
    lines, truth = shop("order_discounts")
    layout = SHOPIFY.replace("order_net", "order_gross").replace("off_all", "order_off")
    assert_sells(truth, written(layout, lines), asked=True)


def test_magento_two_currencies():
    lines, truth = shop("discounts")
    rates = changed(lines, lambda x: {"rate": 150 if x["order"] % 3 else 1})
    lines = changed(rates, lambda x: {"paid": x["gross"] * x["rate"], "less": x["off"] * x["rate"]})
    layout = (
        "item_id=line|order_id=order|created_at=stamp|sku=sku|name=product|qty_ordered=units|"
        "discount_percent=percent|discount_amount=less|base_discount_amount=off|row_total=paid|"
        "base_row_total=gross"
    )
    assert_right(written(layout, lines), truth.total())


def test_woocommerce_money_refund():
    lines = changed(LINES, lambda x: {"refund": 1.5 * (x["order"] % 6 == 0)})
    layout = (
        "Order Number=order|Order Status=Completed|Order Date=stamp|"
        "Order Subtotal Amount=order_gross|"
        "Order Refund Amount=refund|Item #=place|Item Name=product|Quantity (- Refund)=units|"
        "Item Cost=price"
    )
    assert_right(written(layout, lines), TRUTH.total() - 1.5 * 40)


def test_ebay_relisted_with_a_summary_row_for_each_order():
    lines = []
    for _, own in groupby(LINES, lambda line: line["order"]):
        own = changed(list(own), lambda x: {"item": f"{x['code']}{x['when']:%m}"})
        summary = {"item": "", "product": "", "sku": "", "price": own[0]["order_net"], "units": 4}
        lines += [own[0] | summary] * (len(own) > 1) + own
    layout = (
        "Order Number=order|Item Number=item|Item Title=product|Custom Label=sku|Quantity=units|"
        "Sold For=price|Sale Date=date"
    )
    assert_right(written(layout, lines))
