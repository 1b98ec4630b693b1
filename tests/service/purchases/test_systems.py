"""Exports as shop systems write them, each held to the true sales of the shop behind it."""

import re
from pathlib import Path

import pytest

from tests.support.purchase_files import read, sales, warnings
from tests.support.systems import PRICES, shop, written

_LINES = Path(__file__).with_name("systems.txt").read_text(encoding="utf-8").splitlines()[1:]
SYSTEMS = {name: rest for name, *rest in (line.split("; ") for line in _LINES)}
BY_CODE = {code: name for at, name in enumerate(PRICES) for code in (f"SK-{at}", f"{4400 + at}")}
PLAIN = "date=date|order_id=order|customer=customer|product=product|quantity=+units|price=price"


def assert_sells(truth, rows, **options):
    log = read(rows, **options)
    found = {BY_CODE.get(brand, brand): money for brand, money in sales(log).items()}
    assert found == pytest.approx(truth, rel=1e-3)
    return {code: text for code, text in warnings(log).items() if code != "unknown_customers"}


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_needs_no_option_and_raises_no_doubt(name):
    kinds, layout = SYSTEMS[name]
    lines, truth = shop(kinds, orders=80)
    assert assert_sells(truth, written(layout, lines)) == {}


@pytest.mark.parametrize("mark", ["type=S/R", "Document No=S{order}/R{order}", "Refund=No/Yes"])
def test_a_mark_that_may_mean_a_refund_is_asked_about_and_the_answer_nets_it(mark):
    lines, truth = shop("refunds")
    rows = written(f"{PLAIN}|{mark}", lines)
    rule = re.search(r'`refund_rows` to "(.*)"', warnings(read(rows))["money_in_doubt"])[1]
    assert assert_sells(truth, rows, refund_rows=rule) == {}


@pytest.mark.parametrize(
    "column", ["Payment type=Invoice//Credit", "State=PA//SC", "Type=Dine in//Delivery"]
)
def test_how_an_order_was_paid_or_sent_makes_no_credit_note_and_no_fee(column):
    lines, truth = shop()
    lines = [line | {"role": 2 * (line["order"] % 5 == 0)} for line in lines]
    assert assert_sells(truth, written(f"{PLAIN}|{column}", lines)) == {}


def test_rows_marked_refunded_that_repeat_their_purchases_are_refunds():
    lines, truth = shop("refunds same_order")
    assert assert_sells(truth, written(f"{PLAIN}|status=Completed/Refunded", lines)) == {}


def test_a_total_with_postage_in_it_is_said_and_the_advice_takes_it_off():
    lines, truth = shop()
    rows = written(PLAIN.replace("price=price", "amount=with_postage|Postage=postage"), lines)
    assert '`discount_column` to "Postage"' in warnings(read(rows))["money_in_doubt"]
    assert assert_sells(truth, rows, discount_column="Postage", discount_kind="line") == {}


def test_a_rare_discount_stays_on_its_line_where_other_cells_are_empty():
    lines, truth = shop("discounts", orders=40)
    for line in lines:
        if line["off"] and line["place"] != 2:
            truth[line["product"]] += line["off"]
            line["off"] = 0.0
    lines = [line | {"off": line["off"] or ""} for line in lines]
    assert assert_sells(truth, written(f"{PLAIN}|discount_amount=off", lines)) == {}


def test_money_off_each_unit_and_a_weight_are_said():
    lines, truth = shop("discounts")
    said = assert_sells(truth, written(f"{PLAIN}|discount=unit_off", lines))
    assert "each unit" in said["money_in_doubt"]
    weighed = written(PLAIN.replace("quantity", "Weight (kg)"), lines)
    assert "`quantity_column`" in warnings(read(weighed))["unused_column"]


@pytest.mark.parametrize("other", ["Tax amount=tax", "Total items=place", "Stock quantity=place"])
def test_a_phrase_with_another_meaning_is_neither_money_nor_units(other):
    log = read(written(f"date=date|customer=customer|product=product|{other}", shop()[0]))
    assert not log.reading.columns.keys() & {"amount", "price", "quantity"}


def test_a_place_in_the_order_is_no_line_id_without_the_order():
    lines, truth = shop(orders=600)
    layout = "date=date|Line No=place|product=product|quantity=units|price=price"
    assert_sells(truth, written(layout, lines))


def test_porto_is_postage_or_wine_by_how_it_sells():
    lines, truth = shop("fees", fee="Porto")
    assert_sells(truth, written(PLAIN, lines))
    lines = [line | {"product": line["product"].replace("Elm", "Porto")} for line in shop()[0]]
    assert sales(read(written(PLAIN, lines)))["Porto"] == pytest.approx(shop()[1]["Elm"])


def test_a_product_with_no_code_goes_by_its_name():
    lines, truth = shop("fees")
    lines = [line | {"sku": ""} if line["product"] == "Elm" else line for line in lines]
    layout = PLAIN.replace("product=product", "sku=sku|description=product")
    assert assert_sells(truth, written(layout, lines)) == {}
