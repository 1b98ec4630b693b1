import pytest

from service.errors import Problem
from tests.support.purchase_files import (
    ROWS,
    answered,
    as_text,
    assert_clean,
    assert_refused,
    histories,
    questions,
    read,
    warnings,
)

ODD = [["Who", "When", "What", "How many", "Each"], *ROWS]


def test_unrecognised_columns_are_asked_about_and_listed():
    with pytest.raises(Problem) as refusal:
        read(ODD)
    assert refusal.value.columns == tuple(ODD[0])
    log = answered(ODD, '"What"', '"How many"')
    assert log.dataset.money.used == sum(row[3] * row[4] for row in ROWS)
    (optional,) = read([["Who", "brand"], *([f"c{n}", "A"] for n in range(12))]).questions
    assert optional.choices[1].options == {"customer_column": "Who"}


def test_options_name_columns_in_any_case_and_find_the_header_below_a_title():
    names = {"customer": "who", "time": "WHEN", "brand": " What", "quantity": "how_many"}
    options = {f"{purpose}_column": name for purpose, name in names.items()}
    assert_clean(read("a;b;c;d;e;f;g\n" + as_text(ODD), price_column="Each", **options))


def test_an_option_that_names_no_column():
    assert_refused(as_text(), "/segment_column", '"region"', '"brand"', segment_column="region")


def test_one_column_cannot_be_both_customer_and_brand():
    assert_refused(
        as_text(), "/brand_column", "both", customer_column="brand", brand_column="brand"
    )


def test_the_more_telling_name_wins():
    log = read("id,product,brand,customer_id\n1,x,A,c\n2,y,B,c\n")
    assert histories(log) == {"c": ["A", "B"]}
    assert log.account.reading.unused_columns == ["id"]


@pytest.mark.parametrize("header", ["customer_id,household_id", "customer,Customer"])
def test_two_equally_likely_columns_are_not_guessed_between(header):
    content = f"{header},brand\n1,2,A\n1,2,B\n"
    assert len(questions(content)[0]["choices"]) == 2
    assert histories(answered(content, '"2"')) == {"2": ["A", "B"]}


def test_dates_under_an_odd_name_are_not_overlooked():
    content = "id,brand,bought\n1,A,2024-02-01\n1,B,2024-01-01\n"
    assert histories(read(content)) == {"1": ["B", "A"]}
    in_file_order = read(content, ignore_columns="bought")
    assert histories(in_file_order) == {"1": ["A", "B"]}
    assert "no_time_column" in warnings(in_file_order)


def test_a_day_beside_a_month_is_not_taken_for_a_day_number():
    content = "id,brand,month,day\n1,A,1,31\n1,B,2,32\n"
    assert_refused(content, "/time_column", '"day" may start again with each "month"')
    assert histories(read(content, time_column="day")) == {"1": ["A", "B"]}


def test_an_id_that_numbers_the_rows_is_found_out():
    assert "`customer_column`" in warnings(read("id,brand\n1,A\n2,B\n"))["unknown_customers"]


def test_options_that_exclude_each_other():
    assert_refused("", "/attribute_columns", "not both", segment_column="a", attribute_columns="b")
    assert_refused("", "/segment_count", "needs", segment_count=2)
