"""Every sale counts once, net. Each export is held to the true sales of the shop behind it."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from tests.support.exports import HEADERS, PRICES, Export
from tests.support.purchase_files import (
    answered,
    as_workbook,
    assert_refused,
    histories,
    left_out,
    picked_by_the_till,
    questions,
    read,
    sales,
    warnings,
)
from tests.support.shop import refusal_of

KINDS = [
    ("walk_ins", "no_customers"),
    ("discounts",),
    ("refund_rows", "credit_notes", "refund_columns"),
    ("fees",),
    ("renamed",),
    ("line_ids",),
    ("stray",),
    ("overlap",),
    ("unix_times",),
    ("shuffled",),
]


def listed(row):
    return row["units"] * row["price"]


def assert_sells(shop, rows=None, *, asked=False, **options):
    rows = rows or shop.table()
    log = (
        picked_by_the_till(rows, shop.truth.total(), **options) if asked else read(rows, **options)
    )
    assert sales(log) == pytest.approx(shop.truth)
    return log


@pytest.mark.parametrize("kind", [kind for kinds in KINDS for kind in kinds])
def test_each_kind_alone(kind):
    shop = getattr(Export(), kind)()
    log = assert_sells(shop)
    assert log.dataset.money.file_total == pytest.approx(shop.own_sum)
    assert len(log.ledger.trips) + sum(left_out(log).values()) == len(shop.rows)
    assert log.dataset.times_are_dates
    assert np.ptp(log.dataset.trajectories.times) < 182
    said = {
        "walk_ins": "unknown_customers",
        "no_customers": "unknown_customers",
        "stray": "stray_dates",
    }
    assert list(warnings(log)) == [said[kind]] if kind in said else warnings(log) == {}


@pytest.mark.parametrize("seed", range(len(HEADERS)))
def test_any_mixture_in_any_language_gives_the_sales_back(seed):
    shop = Export(seed, list(HEADERS)[seed])
    for kinds in KINDS:
        if shop.rng.random() < 0.7:
            getattr(shop, shop.rng.choice(kinds))()
    assert assert_sells(shop).dataset.money.file_total == pytest.approx(shop.own_sum)


def test_the_statement_names_each_step():
    shop = Export().discounts()
    discounted = sum(shop.truth.values())
    discounts = shop.own_sum - discounted
    before = shop.refund_rows().own_sum
    with_fees = shop.fees().own_sum
    money = read(shop.overlap().table()).dataset.money
    assert money.duplicates == pytest.approx(shop.own_sum - with_fees)
    assert money.not_products == pytest.approx(with_fees - before)
    assert list(money.not_product_labels) == ["Shipping", "Gift Card"]
    assert money.discounts == pytest.approx(discounts)
    assert money.refunds == pytest.approx(discounted - sum(shop.truth.values()))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("discounts", {"ignore_columns": "discount_amount"}),
        ("refund_columns", {"ignore_columns": "qty_refunded"}),
        ("fees", {"products": ["shipping", "Gift Card"]}),
        ("overlap", {"duplicates": "none"}),
        ("stray", {"stray_dates": "count"}),
    ],
)
def test_each_step_can_be_turned_off(kind, options):
    shop = getattr(Export(), kind)()
    gross = sum(listed(row) for row in shop.rows if row["units"] > 0)
    assert read(shop.table(), **options).dataset.money.used == pytest.approx(gross)


def test_an_order_with_no_customer_is_a_customer_of_one_trip():
    shop = Export().walk_ins()
    dataset = read(shop.table()).dataset
    strangers = {row["order"] for row in shop.rows if not row["customer"]}
    trips = np.diff(dataset.trajectories.starts)
    assert trips[len(dataset.customer_ids) :].tolist() == [1] * len(strangers)
    by_row = read(shop.no_customers().table(order_id=None)).dataset
    assert by_row.trajectories.customer_count == len(shop.rows)


def test_receipt_numbers_that_start_again_each_day_are_different_trips():
    rows = [[n, f"2024-01-{day:02} 10:0{n}", "A", 2] for day in range(1, 20) for n in (1, 2)]
    log = read([["slip", "date", "item", "price"], *rows], order_column="slip")
    assert log.dataset.trajectories.customer_count == 38


HEAD = "customer,date,product,quantity,price\n"


def test_a_refund_undoes_its_own_purchase_and_else_the_nearest_sale():
    log = read(
        HEAD + "a,2024-01-01,X,5,2\na,2024-01-02,X,1,2\na,2024-01-03,Y,1,3\na,2024-01-09,X,-5,2\n"
        "b,2024-01-05,X,3,2\nb,2024-01-20,X,4,2\nc,2024-01-18,X,-1,2\nc,2024-01-04,Y,-2,3\n"
    )
    assert histories(log) == {"a": ["X"], "b": ["X", "X"]}
    assert log.dataset.spend.toarray().ravel().tolist() == [2, 6, 6]
    assert (log.dataset.money.refunds, log.dataset.money.refunds_beyond_sales) == (15, 3)
    assert left_out(log) == {"returns": 3, "refunded": 2}


def test_a_marked_refund_counts_unless_its_purchase_is_marked_too():
    head = HEAD.replace("\n", ",status\n")
    sold = "a,2024-01-01,X,3,2,paid\nb,2024-01-01,X,2,2,{}\nb,2024-01-02,X,-2,2,refunded\n"
    for status in ("paid", "refunded"):
        assert sales(read(head + sold.format(status))) == {"X": 6}


def test_refunds_that_name_no_product_come_off_their_order_or_are_asked_about():
    content = HEAD + "a,2024-01-01,X,3,2\na,2024-01-02,Y,1,2\na,2024-01-0{},,-1,2\n"
    assert sales(read(content.format(1))) == {"X": 4, "Y": 2}
    assert sales(answered(content.format(3), "all sales")) == {"X": 4.5, "Y": 1.5}


def test_square_writes_refunds_with_a_minus_and_a_type():
    shop = Export().refund_rows()
    rows = shop.table(
        unit_price=None,
        **{
            "Gross Sales": lambda row: f"{'-' * (row['units'] < 0)}${abs(listed(row)):.2f}",
            "Discounts": lambda _: "$0.00",
            "Net Sales": lambda row: f"{'-' * (row['units'] < 0)}${abs(listed(row)):.2f}",
            "Event Type": lambda row: "Refund" if row["units"] < 0 else "Payment",
        },
    )
    assert warnings(assert_sells(shop, rows)) == {}


def test_credit_notes_known_only_by_their_number_and_a_type_that_is_not_known():
    shop = Export().credit_notes()
    number = {"order_id": lambda row: f"{'CN' if row['order'] > 5000 else 'INV'}-{row['order']}"}
    assert_sells(shop, shop.table(**number, **{"Document Type": None}))
    shop.rows.append(shop.rows[0] | {"type": "Memo", "order": 4000, "units": 9})
    assert sales(answered(shop.table(), "No sale")) == pytest.approx(shop.truth)


def test_magento_repeats_a_variant_under_its_parent():
    shop = Export().refund_columns().line_ids()
    shop.rows += [
        row | {"price": 0, "parent": row["line"], "line": 9000 + row["line"]}
        for row in shop.rows[::3]
    ]
    rows = shop.table(
        line_id=None,
        product=None,
        item_id=lambda row: row["line"] + 1,
        parent_item_id=lambda row: row.get("parent", -1) + 1 or "",
        product_type=lambda row: "simple" if "parent" in row else "configurable",
        sku=lambda row: row["product"],
        row_total=listed,
        amount_refunded=lambda row: row["refunded"] * row["price"],
    )
    log = assert_sells(shop, rows)
    assert (log.dataset.prices.tolist(), warnings(log)) == (list(PRICES.values()), {})


@pytest.mark.parametrize(
    ("name", "cell", "options"),
    [
        ("discount rate", lambda row: round(row["discount"] / listed(row), 2), {}),
        ("Rabatt %", lambda row: round(100 * row["discount"] / listed(row)), {}),
        ("sconto", lambda row: f"{row['discount'] / listed(row):.0%}", {}),
        ("discount", lambda row: -row["discount"], {}),
        ("unit_discount", lambda row: row["discount"] / row["units"], {}),
        ("alennus", lambda row: row["discount"], {"discount_column": "alennus"}),
    ],
)
def test_discounts_as_rates_or_money(name, cell, options):
    shop = Export().discounts()
    assert (
        warnings(assert_sells(shop, shop.table(discount_amount=None, **{name: cell}), **options))
        == {}
    )


@pytest.mark.parametrize(
    ("price", "options"),
    [(None, {}), *((lambda row: row["price"], o) for o in ({}, {"amount_column": "line_total"}))],
)
@pytest.mark.parametrize("net", [False, True])
def test_a_discount_comes_off_a_total_only_if_it_is_not_in_it(net, price, options):
    shop = Export().discounts()
    rows = shop.table(
        unit_price=price, line_total=lambda row: round(listed(row) - net * row["discount"], 2)
    )
    assert warnings(assert_sells(shop, rows, **options)) == {}


def offer_on_alder():
    shop, off = Export(), {}
    shop.truth["Alder"] *= 0.4
    for row in shop.rows:
        row["first"] = row["order"] not in off
        row["off"] = 0.6 * listed(row) * (row["product"] == "Alder")
        off[row["order"]] = off.get(row["order"], 0) + row["off"]
    return shop, off


@pytest.mark.parametrize("elsewhere", [0, "", None])
def test_an_orders_discount_on_its_first_line_or_on_all(elsewhere):
    shop, off = offer_on_alder()
    whole = {
        "Discount Amount": lambda row: (
            off[row["order"]] if row["first"] or elsewhere is None else elsewhere
        )
    }
    assert_sells(shop, shop.table(**whole, **{"Item Total": listed}), asked=elsewhere is None)
    assert_sells(
        shop,
        shop.table(**whole, **{"Lineitem discount": lambda row: row["off"]}),
        asked=elsewhere is None,
    )


def test_a_discount_on_a_line_of_its_own_comes_off_its_order():
    log = read(
        "order_id,customer,date,product,price\n1,a,2024-01-01,X,30\n1,a,2024-01-01,Y,10\n"
        "1,a,2024-01-01,Discount: WELCOME,-4\n2,a,2024-01-02,X,30\n"
    )
    assert sales(log) == {"X": 57, "Y": 9}


def test_whole_numbers_that_may_be_percent_or_money_are_asked_about():
    rows = [["customer", "day", "product", "price", "discount"]]
    rows += [["a", day, "X", 40 + day, 10 * (day % 2)] for day in range(20)]
    assert sales(answered(rows, "off the line")) == {"X": sum(range(40, 60)) - 100}


@pytest.mark.parametrize("name", ["Cases", "销售数量", "Pezzi"])
def test_a_quantity_under_another_name(name):
    assert_sells(Export(), Export().table(quantity=None, **{name: lambda row: row["units"]}))


@pytest.mark.parametrize(
    ("name", "cell", "option"),
    [
        ("Määrä", lambda row: row["units"], "quantity_column"),
        ("Скидка", lambda row: row["discount"], "discount_column"),
        ("Tutar", lambda row: listed(row) - row["discount"], "amount_column"),
    ],
)
def test_a_column_in_an_unknown_language_is_found_or_asked_about(name, cell, option):
    shop = Export() if option == "quantity_column" else Export().discounts()
    without = "quantity" if option == "quantity_column" else "discount_amount"
    rows = shop.table(**{without: None, name: cell})
    log = assert_sells(shop, rows, asked=option != "amount_column")  # that one multiplies out
    assert name in log.account.reading.columns.values()


def test_an_items_own_total_goes_before_one_after_postage_and_fees():
    def postage(row):
        return row["order"] % 13

    columns = {
        "Net amount": lambda row: round(0.87 * (listed(row) + postage(row)) - 0.3, 2),
        "Shipping and handling": postage,
        "unit_price": None,
    }
    for own in ("Item subtotal", "Purchase value"):
        assert_sells(Export(), Export().table(**columns, **{own: listed}))


def test_fees_are_no_products():
    labels = ["POSTAGE", "DOTCOM POSTAGE", "Next Day Carriage", "Postage & Packaging", "UPS Ground"]
    labels += ["AMAZON FEE", "Bank Charges", "Manual", "Tip", "Shipping (DHL)", "Adjust bad debt"]
    labels += ["Acme Gift Voucher £10.00", "Service charge", "SAMPLES"]
    rows = "".join(f"a,2024-01-{day + 2:02},{label},1,2\n" for day, label in enumerate(labels))
    assert sales(read(f"{HEAD}a,2024-01-01,X,1,2\n{rows}")) == {"X": 2}


def test_products_that_sound_like_fees_stay():
    labels = [
        "Carriage Clock",
        "PG Tips",
        "Gift Card Holder",
        "Shipping Box",
        "Post",
        "Pop",
        "Coffee",
    ]
    labels += ["Manual Juicer", "Vat 69", "Turbo Charge", "Fee Brothers Bitters", "Tip Top"]
    rows = "".join(f"a,2024-01-{day + 1:02},{label},1,2\n" for day, label in enumerate(labels))
    assert sorted(sales(read(HEAD + rows))) == sorted(labels)


def test_a_fee_in_an_unknown_language_is_pointed_out_and_can_be_named():
    shop = Export().fees()
    rows = shop.table(
        product=lambda row: {"Shipping": "Toimitus"}.get(row["product"], row["product"])
    )
    assert_sells(shop, rows, asked=True)
    assert_sells(shop, rows, not_products="toimitus")
    assert_sells(shop, rows, no_purchase=["Toimitus", "Gift Card"])


def test_a_fee_is_known_by_its_name_where_the_brand_is_a_code_or_a_maker():
    shop = Export().fees()
    for name in ("StockCode", "Vendor"):
        rows = shop.table(**{name: lambda row: row["product"][:2]})
        assert sorted(sales(read(rows, brand_column=name))) == ["Al", "Bi", "Ce", "Da", "El"]


def test_a_sku_takes_its_latest_paid_name_and_a_catch_all_merges_nothing():
    rows = [["customer", "day", "description", "sku", "price"], ["a", 1, "Old", "s", 2]]
    rows += [["a", 2, "New", "S", 2], ["a", 3, "damaged", "s", 0], ["a", 4, "", "s", -1]]
    rows += [["b", day, f"Thing {day}", "MISC", 1] for day in range(6)]
    log = read(rows, brand_column="description", sku_column="sku")
    assert sales(log) == {"New": 3} | {f"Thing {day}": 1 for day in range(6)}
    assert log.account.spellings == {"New": ["New", "Old"]}


def test_pots_scanned_one_by_one_all_count_and_are_said():
    shop = Export()
    shop.rows = [row | {"units": 1} for row in shop.rows for _ in range(row["units"])]
    money = assert_sells(shop).dataset.money
    once = read(shop.table(), duplicates="all").dataset.money
    assert money.repeated_lines == once.duplicates > 0
    assert_sells(shop.overlap())
    assert_sells(shop.no_customers(), shop.table(order_id=None))


def test_scattered_copies_are_in_doubt_unless_line_ids_settle_it():
    shop = Export().line_ids()
    shop.rows += [row for row in shop.rows if row["order"] % 4 == 0]
    assert_sells(shop)
    rows = shop.table(line_id=None)
    assert_sells(shop, rows, asked=True)


def test_grams_at_a_price_a_kilo_and_at_a_price_a_gram():
    shop = Export()
    weighed = {"unit": lambda row: "g" if row["product"] == "Elm" else "pc"}
    grams = {"quantity": lambda row: row["units"] * (1000 if row["product"] == "Elm" else 1)}
    assert assert_sells(shop, shop.table(**weighed, **grams)).settled["gram_rows"] == ["unit=g"]
    assert warnings(assert_sells(shop, shop.table(**weighed))) == {}


def test_a_stray_date_is_named_and_last_years_season_is_not_one():
    assert "line 52 (2014-" in warnings(read(Export().stray().table()))["stray_dates"]
    shop = Export()
    for row in shop.rows[:30]:
        row["date"] -= timedelta(days=365)
    assert warnings(assert_sells(shop)) == {}


def test_a_mistyped_line_does_not_take_its_order_along():
    shop = Export()
    row = next(row for row, after in pairwise(shop.rows) if row["order"] == after["order"])
    row["date"] -= timedelta(days=3650)
    shop.truth[row["product"]] -= listed(row)
    assert left_out(assert_sells(shop)) == {"stray_dates": 1}


def test_points_between_thousands_as_text_are_asked_about():
    shop = Export()
    rows = shop.table(
        unit_price=None, amount=lambda row: f"{130 * listed(row):,.0f}".replace(",", ".")
    )
    assert_refused(as_workbook(Sales=rows), "/decimal_mark", "`decimal_mark`")
    log = read(as_workbook(Sales=rows), decimal_mark="comma")
    assert (log.dataset.money.used, warnings(log)) == (130 * shop.own_sum, {})


@pytest.mark.parametrize("name", ["sales_value", "line_total"])
def test_a_total_that_is_the_same_for_every_product_of_a_day_is_the_lines(name):
    shop = Export()
    rows = shop.table(
        quantity=None, unit_price=None, **{name: lambda row: 2.5 + row["date"].day / 10}
    )
    assert read(rows).dataset.money.used == pytest.approx(sum(row[-1] for row in rows[1:]))


def test_pooling_goes_by_money():
    rows = [["id", "brand", "price"], ["a", "Dear", 90], *[["a", "Cheap", 1]] * 5, ["a", "Rare", 1]]
    assert read(rows, top_brands=1).dataset.brands == ("Dear", "Other")


def test_a_suggestion_suits_its_purpose_or_is_not_made():
    columns = {
        "product": None,
        "Branch": lambda row: "ABC"[row["order"] % 3],
        "Customer type": lambda row: ["Member", "Normal"][row["order"] % 2],
        "Day name": lambda row: f"{row['date']:%A}",
        "Tax 5%": lambda row: round(0.05 * listed(row), 3),
    }
    shop = Export().no_customers()
    rows = shop.table(**columns, **{"Product line": lambda row: row["product"]})
    (question,) = questions(rows)
    assert [each["options"] for each in question["choices"]] == [{"product_column": "Product line"}]
    assert not refusal_of(shop.table(**columns)).questions
