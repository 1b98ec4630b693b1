import numpy as np
import pytest

from tests.support.purchase_files import prices, read, warnings
from tests.support.shop import PRICES, assert_true, changed, export, shop_lines

LINES = shop_lines()
TAKINGS = sum(line.total for line in LINES)


def with_money(header, fields, lines=LINES):
    return export(lines, f"customer,date,brand,{header}", f"customer day brand {fields}")


@pytest.mark.parametrize(
    ("header", "fields", "said"),
    [
        ("QUANTITYORDERED,PRICEEACH,SALES", "units price total", False),
        ("qty,list_price", "units price", False),
        ("qty,price,amount", "units price total", False),
        ("Qty,Net Sales", "units total", False),
        ("price,line_total", "price total", False),
        ("unit_price,qty,sales_value,line_total", "price units total total", False),
        ("AMOUNT,SALES_PRICE", "units total", True),
        ("amount,price", "units price", True),
        ("amount,revenue", "units total", True),
        ("quantity,price", "units total", True),
        ("quantity,unit_price", "units total", True),
        ("quantity,amount", "units price", True),
        ("quantity,price,amount", "units total price", True),
        ("n,price", "units total", True),
        ("bottles,revenue", "units total", False),
        ("flasks,revenue", "units total", True),
        ("each,n,sales", "price units total", True),
    ],
)
def test_the_numbers_settle_what_is_units_price_and_total(header, fields, said):
    log = read(with_money(header, fields))
    assert_true(log, LINES)
    assert log.dataset.spend.sum() == pytest.approx(TAKINGS)
    assert list(warnings(log)) == ["money_in_doubt"] * said


def test_units_that_never_vary_within_a_brand():
    units = {"Alder": 6, "Birch": 4, "Cedar": 1}
    lines = [changed(x, units=units[x.brand], total=units[x.brand] * x.price) for x in LINES]
    log = read(with_money("AMOUNT,SALES_PRICE", "units total", lines))
    assert_true(log, lines)
    assert "money_in_doubt" in warnings(log)
    lines = [changed(line, units=7) for line in LINES]
    log = read(with_money("quantity,sale_price", "units price", lines))
    assert_true(log, lines)
    assert "do not show" in warnings(log)["money_in_doubt"]


def test_an_option_stands_and_is_questioned_only_if_the_numbers_are_against_it():
    rows = with_money("quantity,price", "units total")
    assert warnings(read(rows, amount_column="price")) == {}
    log = read(rows, price_column="price")
    assert prices(log)["Birch"] > 15
    assert "`amount_column`" in warnings(log)["money_in_doubt"]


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


def test_an_amount_alone_is_never_taken_in_silence_if_it_is_small_and_whole():
    log = read(with_money("amount", "units"))
    assert (log.dataset.prices, log.account.reading.columns["quantity"]) == (None, "amount")
    assert "units bought" in warnings(log)["money_in_doubt"]
    lines = [changed(line, price=int(line.price / 3) + 2) for line in LINES]
    log = read(with_money("amount", "price", lines))
    assert prices(log) == {"Alder": 2, "Birch": 5, "Cedar": 11}
    assert "money paid" in warnings(log)["money_in_doubt"]
    assert warnings(read(with_money("amount", "price"))) == {}


def test_a_total_after_discounts_is_what_was_paid():
    lines = [changed(line, total=line.total * 0.8) for line in LINES]
    rows = with_money("quantity,price,sales", "units price total", lines)
    log = read(rows)
    assert log.dataset.spend.sum() == pytest.approx(0.8 * TAKINGS)
    assert prices(log) == pytest.approx({brand: 0.8 * price for brand, price in PRICES.items()})
    assert warnings(log) == {}
    assert prices(read(rows, price_column="price")) == PRICES


def test_a_total_above_the_price_is_named():
    lines = [changed(line, total=line.total * 1.2) for line in LINES]
    log = read(with_money("quantity,price,sales", "units price total", lines))
    assert log.dataset.spend.sum() == pytest.approx(1.2 * TAKINGS)
    assert "120%" in warnings(log)["money_in_doubt"]


@pytest.mark.parametrize("name", ["Total", "amount"])
def test_an_orders_total_on_each_of_its_lines_is_no_price(name):
    lines = [changed(line, total=line.total + 1.5) for line in LINES]
    lines += [changed(line, brand="Dogwood") for line in lines]
    log = read(with_money(f"order_id,{name}", "order total", lines))
    assert log.dataset.prices is None
    assert "order's total" in warnings(log)["money_in_doubt"]


@pytest.mark.parametrize(
    ("header", "fields", "named"),
    [
        ("shelf_cost_gross", "price", "`price_column`"),
        ("price,qty_in_pallets", "price number", "`quantity_column`"),
        ("price,kpl", "price number", "`quantity_column`"),
        ("price,discounted_price", "price total", "price paid"),
        ("price,currency", "price brand", "currencies"),
        ("list_price", "odd", "not a number"),
    ],
)
def test_an_unused_column_that_bears_on_money_is_named(header, fields, named):
    lines = [changed(line, odd="ask" if line is LINES[5] else line.price) for line in LINES]
    message = warnings(read(with_money(header, fields, lines)))["unused_column"]
    assert f'"{header.split(",")[-1]}"' in message
    assert named in message
