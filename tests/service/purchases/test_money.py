import numpy as np
import pytest

from tests.support.purchase_files import (
    answered,
    picked_by_the_till,
    prices,
    questions,
    read,
    warnings,
)
from tests.support.shop import PRICES, assert_true, changed, export, shop_lines

LINES = shop_lines()
TAKINGS = sum(line.total for line in LINES)


def with_money(header, fields, lines=LINES):
    return export(lines, f"customer,date,brand,{header}", f"customer day brand {fields}")


@pytest.mark.parametrize(
    ("header", "fields"),
    [
        ("QUANTITYORDERED,PRICEEACH,SALES", "units price total"),
        ("qty,list_price", "units price"),
        ("qty,price,amount", "units price total"),
        ("Qty,Net Sales", "units total"),
        ("price,line_total", "price total"),
        ("unit_price,qty,sales_value,line_total", "price units total total"),
        ("AMOUNT,SALES_PRICE", "units total"),
        ("amount,price", "units price"),
        ("amount,revenue", "units total"),
        ("quantity,price", "units total"),
        ("quantity,unit_price", "units total"),
        ("quantity,amount", "units price"),
        ("quantity,price,amount", "units total price"),
        ("n,price", "units total"),
        ("bottles,revenue", "units total"),
        ("flasks,revenue", "units total"),
        ("each,n,sales", "price units total"),
    ],
)
def test_the_numbers_settle_what_is_units_price_and_total(header, fields):
    log = read(with_money(header, fields))
    assert_true(log, LINES)
    assert log.dataset.spend.sum() == pytest.approx(TAKINGS)
    assert warnings(log) == {}


def test_a_name_that_may_be_a_price_or_a_total_is_asked_about_where_the_units_never_vary():
    lines = [changed(line, units=7) for line in LINES]
    total = sum(7 * line.price for line in LINES)
    assert_true(
        picked_by_the_till(with_money("quantity,sale_price", "units price", lines), total), lines
    )


def test_an_option_stands_whatever_the_numbers_say():
    assert (
        prices(read(with_money("quantity,price", "units total"), price_column="price"))["Birch"]
        > 15
    )


@pytest.mark.parametrize("seed", range(4))
def test_prices_that_vary_and_fall_with_the_quantity_raise_no_doubt(seed):
    rng = np.random.default_rng(seed)
    lines = [
        changed(x, price=round(x.price * rng.lognormal(0, 0.3) * x.units**-0.2, 2)) for x in LINES
    ]
    lines = [changed(x, total=round(x.units * x.price, 2), store=rng.integers(1, 9)) for x in lines]
    by_price = read(with_money("quantity,price,store", "units price store", lines))
    by_total = read(with_money("quantity,amount", "units total", lines))
    assert prices(by_price) == pytest.approx(prices(by_total))
    assert warnings(by_price) == warnings(by_total) == {}
    assert warnings(read(with_money("price,store", "price store", lines))) == {}


def test_an_amount_alone_is_asked_about_if_it_may_be_the_units():
    assert answered(with_money("amount", "units"), "units").dataset.prices is None
    assert prices(read(with_money("amount", "price"))) == PRICES


def test_a_total_after_discounts_is_what_was_paid():
    lines = [changed(line, total=line.total * 0.8) for line in LINES]
    rows = with_money("quantity,price,sales", "units price total", lines)
    log = read(rows)
    assert log.dataset.spend.sum() == pytest.approx(0.8 * TAKINGS)
    assert prices(log) == pytest.approx({brand: 0.8 * price for brand, price in PRICES.items()})
    assert warnings(log) == {}
    assert prices(read(rows, price_column="price")) == PRICES


@pytest.mark.parametrize("rate", [1, 1.2])
def test_a_total_with_tax_beside_a_price_without_is_asked_about(rate):
    lines = [changed(line, total=round(line.total * 1.2, 2)) for line in LINES]
    rows = with_money("quantity,price,sales", "units price total", lines)
    assert picked_by_the_till(rows, rate * TAKINGS).dataset.brands == tuple(PRICES)


@pytest.mark.parametrize("name", ["Total", "amount"])
def test_an_orders_total_on_each_of_its_lines_is_no_price(name):
    lines = [changed(line, total=line.total + 1.5) for line in LINES]
    lines += [changed(line, brand="Dogwood") for line in lines]
    rows = with_money(f"order_id,{name}", "order total", lines)
    assert "whole order" in questions(rows)[0]["text"]
    assert answered(rows, "no money").dataset.prices is None


@pytest.mark.parametrize(
    "name", ["Cost", "Unit Cost", "Purchase Price", "EK-Preis", "Prix d'achat"]
)
def test_a_cost_is_never_the_price(name):
    lines = [changed(line, cost=round(0.6 * line.price, 2)) for line in LINES]
    log = read(with_money(f"qty,{name},Selling Price", "units cost price", lines))
    assert prices(log) == PRICES
    assert log.settled["cost_column"] == name
    assert questions(with_money(f"qty,{name}", "units cost", lines))


@pytest.mark.parametrize("name", ["qty_in_pallets", "kpl"])
def test_a_column_that_may_be_the_units_is_asked_about(name):
    assert_true(picked_by_the_till(with_money(f"price,{name}", "price units"), TAKINGS), LINES)


def test_a_total_stays_one_where_two_often_cost_as_much_as_one():
    bought = [(1, 3.0)] * 6 + [(2, 3.0)] * 3 + [(2, 6.0)]
    rows = [
        f"c{at},2024-01-{1 + at % 28:02},A,{n},{paid}" for at, (n, paid) in enumerate(bought * 5)
    ]
    log = read("\n".join(["customer,date,brand,quantity,sales_value", *rows]))
    assert log.dataset.money.used == pytest.approx(5 * 33)


def test_two_flavours_of_one_maker_are_no_duplicates():
    """Every seventh basket has two lines of each maker, which only a product would tell apart."""
    lines = [
        ("A,2,4.0", "B,2,5.0") * 2 if at % 7 == 0 else ("A,1,2.0", "A,3,6.0") for at in range(70)
    ]
    rows = [
        f"c{at},2024-01-05 10:{at % 60:02},{each}" for at, own in enumerate(lines) for each in own
    ]
    log = read("\n".join(["customer,date,brand,quantity,sales_value", *rows]))
    assert log.dataset.money.used == pytest.approx(10 * 18 + 60 * 8)
