import math

import numpy as np
import pytest

from service.sums import exact_sums
from tests.support.purchase_files import (
    as_text,
    assert_clean,
    assert_refused,
    histories,
    left_out,
    prices,
    read,
    respelled,
    warnings,
)


def priced(*cells, separator=";"):
    rows = [["c", f"b{n}", cell] for n, cell in enumerate(cells)]
    return as_text([["id", "brand", "price"], *rows], separator=separator)


def continental(price, thousands="."):
    return f"{price:,.2f}".translate({ord(","): thousands, ord("."): ","})


@pytest.mark.parametrize(
    "spell",
    [
        "{:,.2f}".format,
        "${:,.2f}".format,
        "USD {}".format,
        "{:.4e}".format,
        "{:,.3f}".format,
        lambda price: f"CHF {price:,.2f}".replace(",", "'"),
        lambda price: str(price).translate({48 + n: 0xFF10 + n for n in range(10)}),
        continental,
        lambda price: continental(price, "") + " €",
        lambda price: continental(price, "\u202f") + "\u00a0zł",
        lambda price: "R$ " + continental(price),
        lambda price: "kr. " + continental(price),
    ],
)
def test_prices_in_any_form(spell):
    """Between commas, where a point is the usual mark and must be overruled by the cells."""
    assert_clean(read(as_text(respelled("price", spell))))


def test_a_mark_that_could_be_either_names_the_line_the_value_and_the_option():
    content = priced("12", "1.234")
    assert_refused(content, "/decimal_mark", 'Line 3 has "1.234"', "`decimal_mark`")
    assert prices(read(content, decimal_mark="point"))["b1"] == 1.234
    assert prices(read(content, decimal_mark="comma"))["b1"] == 1234
    assert_refused(priced("12", "1,234", separator=","), "/decimal_mark", '"1,234"')
    assert prices(read(priced("12", "1.234", separator=",")))["b1"] == 1.234


def test_a_decimal_mark_that_the_file_contradicts():
    assert_refused(priced("1", "2.49"), "/decimal_mark", '"2.49"', decimal_mark="comma")


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("about 2", "not a number"),
        ("1.2k", "not a number"),
        ("2-3", "not a number"),
        ("inf", "not a number"),
        ("1 2", "not a number"),
        ("1e999", "beyond"),
        ("2,49", "decimal comma"),
        ("€2", "one unit"),
    ],
)
def test_a_price_that_cannot_be_trusted_is_named(bad, words):
    assert_refused(priced("$1.5", bad), "/file", f'Line 3 has "{bad}"', words)


def test_a_negative_price_is_a_return():
    refunds = ["-2.5", "−2.5", "(2.50)", "2.5-", "-$2.50", "$-2.5", "($2.50)"]
    assert left_out(read(priced("1", "2", *refunds))) == {"returns": len(refunds)}


def test_whole_prices_written_with_a_dash_are_not_returns():
    assert prices(read(priced("2,50", "3,-"))) == {"b0": 2.5, "b1": 3}


def test_a_purchase_with_no_price_still_counts():
    log = read("id,brand,price\nc,A,2\nc,A,\nc,A,n/a\nc,B,NaN\nc,B,#DIV/0!\n", unpriced="average")
    assert (histories(log), prices(log)) == ({"c": list("AAABB")}, {"A": 2, "B": 0})
    assert '"B" got 0' in warnings(log)["prices_missing"]


def test_an_empty_price_column_gives_no_prices():
    assert read(priced("", "")).dataset.prices is None


def test_line_totals_are_divided_by_the_units():
    log = read("id,brand,quantity,sales_value\nc,A,3,6\nc,A,1,4\nc,B,0.5,4\n")
    assert prices(log) == {"A": 2.5, "B": 8}


def test_each_brand_may_have_a_price_column_of_its_own():
    content = "ID,Day,Brand,Price_1,Price_2\nc,1,1,1.5,9\nc,2,2,9,2.5\nc,3,0,9,9\nc,4,1,2.5,9\n"
    log = read(content, no_purchase="0")
    assert prices(log) == {"1": 2, "2": 2.5}
    assert log.account.reading.brand_price_columns == ["Price_1", "Price_2"]


def test_sums_are_accurate_and_the_same_in_any_order():
    rng = np.random.default_rng(0)
    values, groups = rng.lognormal(0, 2, 10_000), rng.integers(3, size=10_000, dtype=np.int32)
    sums, order = exact_sums(groups, values, 3), rng.permutation(10_000)
    assert sums.tolist() == exact_sums(groups[order], values[order], 3).tolist()
    assert sums == pytest.approx([math.fsum(values[groups == g]) for g in range(3)], rel=1e-15)
