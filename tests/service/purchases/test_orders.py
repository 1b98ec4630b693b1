from datetime import timedelta

import pytest

from tests.support.purchase_files import read, warnings
from tests.support.shop import assert_true, changed, export, shop_lines, shuffled

BASKETS = shop_lines(10, 5, most_lines=3)
TWICE_A_DAY = shop_lines(orders_a_day=2)
BASKETS_TWICE_A_DAY = shop_lines(most_lines=3, orders_a_day=2)


def scrambled(line):
    return line.order * 7919 % 10_007


@pytest.mark.parametrize(
    ("arrange", "spell"),
    [
        (list, lambda line: line.order),
        (list, scrambled),
        (list, lambda line: f"k{scrambled(line):x}z"),
        (list, lambda line: f"{line.order}.0" if line.place > 1 else line.order),
        (shuffled, lambda line: f"INV-{line.order - 995}"),
        (lambda lines: lines[::-1], lambda line: line.order),
    ],
)
def test_with_no_time_an_order_is_a_trip(arrange, spell):
    lines = [changed(line, id=spell(line)) for line in arrange(BASKETS)]
    log = read(export(lines, "order_id,customer_id,brand,price", "id customer brand price"))
    assert_true(log, BASKETS)
    assert "no_time_column" in warnings(log)


def test_shuffled_orders_of_one_line_are_put_right_by_the_warnings_advice():
    rows = export(shuffled(TWICE_A_DAY), "Receipt #,id,brand,price", "order customer brand price")
    assert "gives another order" in warnings(read(rows))["no_time_column"]
    assert_true(read(rows, time_column="Receipt #"), TWICE_A_DAY)


@pytest.mark.parametrize("options", [{}, {"order_column": "order_number"}])
def test_a_sequence_number_gives_the_order_where_there_is_no_date(options):
    rows = export(
        shuffled(BASKETS),
        "order_id,add_to_cart_order,user_id,order_number,order_hour_of_day,product_name,price",
        lambda x: [scrambled(x), x.place, x.customer, x.number, x.order % 24, x.brand, x.price],
    )
    assert_true(read(rows, **options), BASKETS)


def test_a_number_that_counts_the_lines_of_an_order_is_no_sequence():
    assert_true(
        read(export(BASKETS, "basket,seq,id,brand,price", "order place customer brand price")),
        BASKETS,
    )
    assert_true(
        read(export(BASKETS, "date,order,id,brand,price", "day place customer brand price")),
        BASKETS,
    )


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("transaction_id", lambda line: line.order),
        ("InvoiceNo", lambda line: f"A{line.order - 1005}"),
        ("Receipt number", lambda line: 2 - line.number % 2),
    ],
)
def test_two_orders_on_one_day_are_two_trips_in_any_row_order(name, spell):
    lines = [changed(line, id=spell(line)) for line in shuffled(BASKETS_TWICE_A_DAY)]
    log = read(export(lines, f"date,customer,{name},sku,price", "day customer id brand price"))
    assert_true(log, lines)
    assert warnings(log) == {}


def test_an_id_that_differs_on_every_row_numbers_lines_if_the_clock_shows_that():
    header = "date,customer,transaction_id,brand,price"
    log = read(export(TWICE_A_DAY, header, "day customer order brand price"))
    assert_true(log, TWICE_A_DAY)
    lines = [changed(line, row=row) for row, line in enumerate(BASKETS)]
    assert_true(read(export(lines, header, "when customer row brand price")), BASKETS)
    by_day = export(lines, header, "day customer row brand price")
    assert_true(read(by_day, ignore_columns="transaction_id"), BASKETS)


@pytest.mark.parametrize("field", ["order", "number"])
def test_lines_scanned_seconds_apart_are_one_trip(field):
    lines = [changed(x, when=x.when + timedelta(seconds=x.place)) for x in shuffled(BASKETS)]
    rows = export(lines, "timestamp,id,slip,brand,price", f"when customer {field} brand price")
    assert_true(read(rows, order_column="slip"), BASKETS)


def test_lines_with_no_order_id_go_by_their_time():
    lines = [changed(line, id=line.order if line.place == 1 else "NULL") for line in BASKETS]
    rows = export(lines, "date,id,order_id,brand,price", "day customer id brand price")
    assert_true(read(rows), BASKETS)


def test_a_mark_on_one_line_does_not_spread_to_its_order():
    lines = [changed(line, back="yes" if line.place == 3 else "") for line in BASKETS]
    rows = export(lines, "date,id,order_id,brand,returned", "day customer order brand back")
    assert_true(read(rows), BASKETS, priced=False)


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("TRANS_TIME", lambda when: f"{when:%H%M}"),
        ("TRANS_TIME", lambda when: int(f"{when:%H%M}")),
        ("time", lambda when: int(f"{when:%H%M%S}")),
        ("time", lambda when: (when.hour * 60 + when.minute) / 1440),
    ],
)
def test_clock_times_written_as_numbers(name, spell):
    lines = [changed(line, clock=spell(line.when)) for line in shuffled(TWICE_A_DAY)]
    log = read(export(lines, f"id,date,{name},brand,price", "customer day clock brand price"))
    assert_true(log, lines)
    assert log.dataset.trajectories.times[:2] % 1 * 1440 == pytest.approx([40, 940])


@pytest.mark.parametrize(
    ("name", "field", "option"),
    [("pos_ticket_ref", "order", "order_column"), ("rung up", "clock", "time_of_day_column")],
)
def test_a_column_that_splits_trips_is_found_under_an_odd_name(name, field, option):
    lines = [changed(line, clock=f"{line.when:%H:%M}") for line in TWICE_A_DAY]
    rows = export(lines, f"id,date,{name},brand,price", f"customer day {field} brand price")
    assert read(rows).settled[option] == name
    assert_true(read(rows), lines)
