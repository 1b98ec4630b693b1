"""Cases that a threshold must tell apart, and that no usual export shows. Each names its own."""

import numpy as np
import pytest

from tests.support.purchase_files import histories, questions, read, warnings
from tests.support.systems import PLAIN, assert_sells, changed, doubts, shop, written

LINES, TRUTH = shop(orders=60)


def with_slope(name, slope, noise, rows=200):
    """A log whose money rises with the units by this slope."""
    units = np.resize([1, 2, 3, 5], rows)
    money = 7.13 * units**slope * np.random.default_rng(0).lognormal(0, noise, rows)
    body = [[day, "X", n, round(x, 2)] for day, (n, x) in enumerate(zip(units, money, strict=True))]
    return [["day", "product", "quantity", name], *body]


@pytest.mark.parametrize(
    ("name", "slope", "noise", "purpose"),
    [
        ("price", 0.9, 0.1, "amount"),
        ("price", 0.2, 0.2, "price"),
        ("price", 0.6, 0.3, None),
        ("line_total", 0.8, 0.2, "amount"),
        ("line_total", 0, 0.02, None),
    ],
)
def test_how_money_follows_the_units_bears_a_name_out_or_overrules_it_or_is_asked(
    name, slope, noise, purpose
):
    rows = with_slope(name, slope, noise)
    assert read(rows).settled[f"{purpose}_column"] == name if purpose else questions(rows)


def test_a_prefix_on_more_than_the_most_credits_is_a_branch():
    lines = changed(LINES, lambda line: {"role": line["order"] % 2})
    assert (
        assert_sells(TRUTH, written(f"{PLAIN}|Document No=INV{{order}}/CN{{order}}", lines)) == {}
    )


def test_a_large_order_is_not_outsized():
    lines = changed(LINES, lambda line: {"units": 900, "price": 9.0} if line is LINES[5] else {})
    assert doubts(read(written(PLAIN, lines))) == {}


def test_a_type_with_more_than_the_most_row_types_names_goods():
    lines = changed(LINES, lambda x: {"kind": "Samples" if x["price"] < 3 else x["line"] % 40})
    assert_sells(TRUTH, written(f"{PLAIN}|type=kind", lines))


def test_a_column_with_more_than_the_most_unknown_words_is_no_status():
    lines = changed(LINES, lambda line: {"n": ["ready", "draft", "can", "keg"][line["line"] % 4]})
    assert_sells(TRUTH, written(f"{PLAIN}|served=n", lines))


def test_refunds_on_more_than_the_most_refunded_rows_may_be_a_customers_sum():
    lines = changed(LINES, lambda line: {"so_far": line["buyer"] * 1.25})
    assert_sells(TRUTH, written(f"{PLAIN}|refunded_amount=so_far", lines))


@pytest.mark.parametrize(("orders", "first"), [(4, "b4"), (12, "b1")])
def test_the_fewest_falls_of_order_numbers_that_show_the_newest_to_be_first(orders, first):
    rows = [[number, "c", f"b{number}"] for number in range(orders, 0, -1)]
    assert histories(read([["order_id", "customer", "brand"], *rows]))["c"][0] == first


@pytest.mark.parametrize(("regular", "said"), [(0, True), (77, False)])
def test_the_customer_0_is_suspect_at_fewer_times_the_usual_trips(regular, said):
    rows = [["id", "brand"], *([n, "A"] for n in range(1, 30)), *[[regular, "B"]] * 10]
    assert ("dominant_customer" in warnings(read(rows))) == said
