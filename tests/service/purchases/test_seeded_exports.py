"""Each kind of awkward export in other words, held to the sales of the ledger behind it."""

import pytest

from service.errors import Problem
from tests.service.purchases.seeded_exports import KINDS, Shop, export, with_subtotals
from tests.support.purchase_files import as_text, assert_refused, questions, read

HEAD = "Date=date,Receipt=order,Product=product,"


def assert_right(text, sales, products, may_ask=False):
    """The owner answers each question with the choice that is nearest to the till's figure."""
    log, options = None, {}
    while log is None:
        try:
            log = read(text, **options)
        except Problem as problem:
            if not (may_ask and problem.questions):
                raise
            choices = problem.questions[0]["choices"]
            options |= min(choices, key=lambda each: abs((each["sales"] or 0) - sales))["options"]
    assert log.dataset.money.used == pytest.approx(sales, abs=0.02)
    assert len(log.ledger.by("product").brand_names) == products


def written(shop, layout):
    names, fields = zip(*(pair.split("=") for pair in layout.split(",")), strict=True)
    cells = ([row.get(field, "") for field in fields] for row in shop.rows)
    rows = ([f"{cell:.2f}" if isinstance(cell, float) else cell for cell in row] for row in cells)
    return as_text([names, *rows])


def check(shop, layout, may_ask=False):
    assert_right(written(shop, layout), shop.sales, shop.products, may_ask)


@pytest.fixture
def shop():
    return Shop(2)


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_in_other_words(kind):
    assert_right(*export(kind, 0, most_orders=40), KINDS[kind])


@pytest.mark.parametrize(
    ("money", "may_ask"),
    [
        ("Prezzo di acquisto=cost,Incasso=total", False),
        ("Precio de compra=cost,PVP=price", False),
        ("Coût unitaire=cost,Prix de vente=price", False),
        ("Unit Purchase Price=cost,Unit Retail Price=price", False),
        ("Price In=cost,Price Out=price", True),
        ("Cost=cost,RRP=price", True),
        ("Item Cost=cost,Income=total", True),
        ("Ex VAT=total,Inc VAT=taxed", True),
        ("Before Tax=total,After Tax=taxed", True),
        ("AveragePrice=price", False),
    ],
)
def test_the_money_is_neither_a_cost_nor_lost(shop, money, may_ask):
    for row in shop.rows:
        row |= {"cost": 0.4 * row["price"], "taxed": 1.2 * row["total"]}
    check(shop, f"{HEAD}Qty=units,{money}", may_ask)


@pytest.mark.parametrize("units", ["sales", "sales_volume"])
def test_units_by_the_hundred_under_a_name_for_money(shop, units):
    shop.rows = [row | {"units": 70 * row["units"]} for row in shop.rows]
    shop.sales *= 70
    check(shop, f"date=date,item=product,{units}=units,avg_price=price", may_ask=True)


def test_a_penny_stands_for_a_price_that_is_keyed_in(shop):
    for row in shop.rows:
        row["price"] = 0.01 if row["category"] == "Home" else row["price"]
    check(shop, f"{HEAD}Qty=units,Price=price,Total=total")


def test_a_ledger_of_stock_counts_sales_with_a_minus(shop):
    shop.sales -= shop.rows[0]["total"]
    returned = shop.rows[0] | {"order": 9000, "total": -shop.rows[0]["total"]}
    shop.rows = [*(row | {"units": -row["units"]} for row in shop.rows), returned]
    check(shop, f"{HEAD}Quantity=units,Sales Amount=total")


def test_a_credit_note_gives_back_only_what_was_paid():
    rows = [("Invoice", 1, "Alder", 200), ("Invoice", 1, "Discount", -20)]
    rows += [("Credit Memo", 2, "Alder", -100), ("Credit Memo", 2, "Discount", 10)]
    rows = [(f"2025-01-0{row[1]}", *row) for row in rows]
    assert_right([("Date", "Type", "Invoice", "Item", "Amount"), *rows], 90, 1)


@pytest.mark.parametrize(
    ("status", "may_ask"), [("Erreur de paiement", False), ("Payment lost", True)]
)
def test_a_word_for_a_payment_makes_no_sale(shop, status, may_ask):
    for row in shop.rows:
        row["status"] = ("Livré", "Expédié")[row["order"] % 2] if row["order"] % 7 else status
    shop.sales = sum(row["total"] for row in shop.rows if row["status"] != status)
    check(shop, f"{HEAD}État=status,Total=total", may_ask)


def test_money_and_rates_that_both_say_off(shop):
    shop.rows[0]["off"], shop.rows[1]["off"] = "10% off", "1.00 off"
    shop.sales -= shop.rows[0]["total"] / 10 + 1
    check(shop, f"{HEAD}Qty=units,Price=price,Discount=off")


@pytest.mark.parametrize(
    ("name", "units", "asked"),
    [
        ("Frais de brebis", "", True),
        ("Shipping Tape", "Qty=units,", False),
        ("Crate deposit", "Qty=units,", True),
    ],
)
def test_a_name_like_a_fee_where_no_order_shows_how_it_sells(shop, name, units, asked):
    for row in shop.rows:
        row["product"] = name if row["code"] == "A100" else row["product"]
    check(shop, layout := f"Date=date,Product=product,{units}Total=total", asked)
    assert not asked or name in questions(written(shop, layout))[0]["text"]


@pytest.mark.parametrize(
    ("by", "label", "kept"),
    [("order", "Receipt {order}", "date order"), ("date", "{date}", "date order category")],
)
def test_totals_at_two_levels(shop, by, label, kept):
    with_subtotals(shop, by, label, kept.split())
    shop.rows.append({"date": shop.rows[-1]["date"], "product": "Grand", "total": shop.sales})
    check(shop, f"{HEAD}Category=category,Qty=units,Amount=total")


def test_words_for_a_date_make_a_footer_only_if_no_sale_is_lost(shop):
    shop.rows.append({"date": "Cierre", "product": "80 items", "total": shop.sales})
    shop.rows.append({"date": "Rows: 80", "product": "Page 1 of 1"})
    check(shop, f"{HEAD}Total=total")
    shop.rows[0]["date"] = "soon"
    with pytest.raises(Problem, match="not a date"):
        read(written(shop, f"{HEAD}Total=total"))


def test_a_row_with_neither_units_nor_money_is_no_product(shop):
    shop.rows.append({"date": shop.rows[0]["date"], "product": "To account 418", "total": 0})
    check(shop, f"{HEAD}Qty=units,Total=total")


@pytest.mark.parametrize(
    ("labels", "may_ask"),
    [
        ("Brand=brand,Model=product", False),
        ("Brand=brand,Wine=product", True),
        ("Sold by=customer,Item sold=product", False),
        ("Check #=order,Name=product", False),
    ],
)
def test_the_products_under_an_unusual_name(shop, labels, may_ask):
    check(shop, f"Date=date,{labels},Total=total", may_ask)


def test_a_seller_is_not_offered_as_the_product(shop):
    (question,) = questions(written(shop, "Date=date,Sold by=brand,Wine=product,Total=total"))
    assert [each["options"] for each in question["choices"]] == [{"product_column": "Wine"}]


@pytest.mark.parametrize(
    ("form", "between"), [("{product} × {units}", "\n"), ("{product} (Qty: {units})", " / ")]
)
def test_a_row_for_each_order_is_refused_with_no_way_round(shop, form, between):
    orders = shop.groups("order")
    shop.rows = [rows[0] | {"all": between.join(map(form.format_map, rows))} for rows in orders]
    text = written(shop, "Date=date,Order=order,Items=all,Total=total")
    assert_refused(text, "/file", "a row for each")
    with pytest.raises(Problem) as refusal:
        read(text)
    assert not refusal.value.questions


def test_magento_with_its_base_columns_alone(shop):
    shop.rows = [row | {"off": 0.5, "local": 4.0} for row in shop.rows]
    shop.sales -= 0.5 * len(shop.rows)
    money = "base_row_total=total,base_discount_amount=off,discount_amount=local"
    check(shop, f"created_at=date,sku=code,qty_ordered=units,{money}")
