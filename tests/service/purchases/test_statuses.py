import pytest

from service.purchases.sources import table
from tests.support.purchase_files import (
    answered,
    assert_refused,
    left_out,
    picked_by_the_till,
    read,
    warnings,
)
from tests.support.shop import PRICES, assert_true, changed, export, shop_lines

LINES = shop_lines(12, 8)


def with_status(name, bought, others, lines=LINES):
    """Every second purchase is followed, a day later, by a row that is none."""
    rows = []
    for place, line in enumerate(lines):
        rows.append(changed(line, status=bought[place % len(bought)]))
        if others and place % 2:
            later = line.day.replace(day=line.day.day + 1)
            status = others[place // 2 % len(others)]
            rows.append(changed(line, status=status, brand="Dogwood", day=later))
    return export(rows, f"customer_id,date,{name},brand,price", "customer day status brand price")


@pytest.mark.parametrize(
    ("name", "bought", "others"),
    [
        ("order_status", ["Approved"], ["Cancelled"]),
        ("event_type", ["purchase"], ["view", "cart", "remove_from_cart"]),
        ("event", ["transaction"], ["view", "addtocart"]),
        ("behavior_type", ["buy"], ["pv", "fav", "cart"]),
        ("eventName", ["Order Completed"], ["productViewed", "begin_checkout"]),
        ("Status", ["wc-completed", "wc-processing"], ["wc-cancelled", "wc-failed", "wc-refunded"]),
        ("Financial Status", ["paid", "partially_refunded"], ["voided", "refunded"]),
        ("Status", ["Shipped - Delivered to Buyer"], ["Shipped - Returned to Seller"]),
        ("Fulfillment Status", ["fulfilled", "on its way", ""], ["restocked"]),
        ("Receipt type", ["Sale"], ["Refund"]),
        ("x7", ["COMPLETE"], ["CANCELED"]),
        ("remark", [""], ["VOID"]),
        ("Bestellstatus", ["Bezahlt"], ["Storniert"]),
        ("is_cancelled", ["FALSE", ""], ["TRUE"]),
        ("Returned", ["", "No"], ["Yes"]),
        ("Cancelled at", ["", "NULL"], ["2024-05-01 10:00:00 +0100"]),
        ("purchased", ["1.0"], ["0.0", ""]),
    ],
)
def test_rows_that_are_not_purchases_are_known_by_name_or_by_values(name, bought, others):
    log = read(with_status(name, bought, others))
    assert_true(log, LINES)
    assert sum(left_out(log).values()) == log.account.reading.filter_columns[name] == 48
    assert left_out(log).keys() <= {"not_bought", "returns"}
    assert warnings(log) == {}


@pytest.mark.parametrize(
    ("name", "bought", "others"),
    [
        ("order_status", ["A"], ["X", "Z"]),
        ("behavior_type", ["4"], ["1", "2"]),
        ("status", ["1"], ["0"]),
        ("event_type", ["purchase"], ["view", "share"]),
        ("status", ["Shipped", "Paid"], ["Cancelled", "Held up"]),
        ("chosen", ["1"], ["2"]),
    ],
)
def test_values_that_are_not_plain_are_asked_about(name, bought, others):
    rows = with_status(name, bought, others)
    log = picked_by_the_till(rows, sum(line.price for line in LINES))
    assert_true(log, LINES)
    assert sum(left_out(log).values()) == 48
    assert left_out(read(rows, ignore_columns=name)) == {}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("order_status", ["Shipped", "Delivered", "In Process"]),
        ("order_status", ["Q"]),
        ("status", ["gold", "silver"]),
        ("status", ["active", "cancelled"]),
        ("marital_status", ["M", "S", "D"]),
        ("transaction_type", ["cash", "card", "voucher"]),
        ("type", ["Draft", "Bottle", "Can", "Ready to drink", "Keg"]),
        ("customer_type", ["New", "Returning", "Return"]),
        ("promo", ["0", "1"]),
    ],
)
def test_a_column_that_says_nothing_of_purchases_changes_nothing(name, values):
    log = read(with_status(name, values, []))
    assert_true(log, LINES)
    assert (left_out(log), warnings(log)) == ({}, {})


@pytest.mark.parametrize(
    ("name", "bought", "other"),
    [
        ("Order Status", "Completed", "On hold"),
        ("status", "gut", "verloren"),
        ("is_test_order", "0", "1"),
        ("refunded", "no", "in part?"),
    ],
)
def test_rows_in_doubt_are_asked_about(name, bought, other):
    rows = with_status(name, [bought], [other])
    assert_true(picked_by_the_till(rows, sum(line.price for line in LINES)), LINES)


def test_a_rare_status_far_down_a_long_file_is_found(monkeypatch):
    rows = with_status("state", ["paid"], [], shop_lines(25, 20))
    monkeypatch.setattr(table, "_MOST_SAMPLED_ROWS", 100)
    assert 333 not in table.sampled_rows(len(rows), len(rows[0]))
    rows[1 + 333][2] = "cancelled"
    assert left_out(read(rows)) == {"not_bought": 1}


def alternatives(header, flag):
    offers = [changed(line, offer=brand) for line in shop_lines() for brand in PRICES]
    return export(
        offers, header, lambda o: [o.customer, flag(o), PRICES[o.offer], o.order, o.offer]
    )


@pytest.mark.parametrize(
    ("header", "flag"),
    [
        ("id,choice,price,chid,alt", lambda o: int(o.offer == o.brand)),
        ("individual,chosen,price,occasion,brand", lambda o: o.offer == o.brand),
        ("id,choice,price,chid,alternative", lambda o: o.brand),
    ],
)
def test_one_row_an_alternative(header, flag):
    log = read(alternatives(header, flag))
    assert_true(log, shop_lines())
    assert left_out(log) == {"not_bought": 120}


def test_a_row_of_totals_does_not_hide_a_flag():
    rows = alternatives("id,choice,price,chid,alt", lambda o: int(o.offer == o.brand))
    assert_true(read([*rows, ["Total", 60, 2549.4, 185_490, ""]]), shop_lines())


def test_the_day_a_customer_left_rules_out_no_purchase():
    lines = [changed(line, left="2025-01-01" * (line.customer > 8)) for line in LINES]
    log = read(export(lines, "id,date,brand,price,cancelled_at", "customer day brand price left"))
    assert_true(log, LINES)


def test_a_flag_of_the_choice_under_any_name_is_asked_about():
    rows = alternatives("id,y,price,set,brand", lambda o: "yes" if o.offer == o.brand else "no")
    assert_true(answered(rows, '"y" marks'), shop_lines())


def test_only_keeps_the_rows_that_pass_for_every_column():
    stores = ["4100", "4100.0", "Rome, Italy", "NULL", "", "7"]
    lines = [changed(line, store=stores[place % 6]) for place, line in enumerate(LINES)]
    rows = export(lines, "customer,date,Store No,brand", "customer day store brand")
    for only, kept in (
        (["store_no=4100"], stores[:2]),
        (["Store No=4100.0, 7"], [*stores[:2], "7"]),
        (["Store No=Rome, Italy"], stores[2:3]),
        (['Store No="rome, italy"', "Store No=7"], [stores[2], "7"]),
        (["Store No=N/A"], stores[3:5]),
    ):
        log = read(rows, only=[*only, "brand=alder,Birch"])
        expected = [line for line in lines if line.store in kept and line.brand != "Cedar"]
        assert_true(log, expected, priced=False)
        assert left_out(log) == {"other_values": len(lines) - len(expected)}


def test_only_overrules_what_was_recognised_and_names_what_is_wrong_with_it():
    rows = with_status("order_status", ["paid"], ["cancelled"])
    assert read(rows, only="order_status=cancelled").dataset.brands == ("Dogwood",)
    assert '"lost"' in warnings(read(rows, only="order_status=paid,lost"))["label_not_found"]
    assert_refused(rows, "/only", '"cancelled" and "paid"', only="order_status=payed")
    assert_refused(rows, "/only", 'Did you mean "order_status"', only="order_state=paid")
    assert_refused(rows, "/only", "COLUMN=VALUE", only="paid")
    assert_refused(with_status("order_status", ["void"], []), "/file", '"order_status"', "`only`")
