import io

import polars as pl
import pytest

from service.errors import Problem
from tests.support.exports import Export
from tests.support.purchase_files import (
    as_workbook,
    histories,
    left_out,
    read,
    read_all,
    sales,
)


def test_files_of_any_format_and_column_order_that_overlap_by_one_line_are_one_log():
    shop = Export().refund_rows()
    header, *rows = shop.table()
    stream = io.BytesIO()
    pl.DataFrame(rows[200:], header, orient="row").write_parquet(stream)
    reversed_columns = [row[::-1] for row in [header, *rows[99:201]]]
    log = read_all([header, *rows[:100]], as_workbook(Sales=reversed_columns), stream.getvalue())
    assert sales(log) == pytest.approx(shop.truth)
    assert (histories(log), left_out(log)["duplicates"]) == (histories(read(shop.table())), 2)


def test_a_till_and_a_web_shop_with_headers_of_their_own():
    till, web = Export(1, "de").no_customers().discounts(), Export(2).credit_notes()
    log = read_all(till.table(), web.table(), customer_column="customer_id")
    assert sales(log) == pytest.approx(till.truth + web.truth)
    assert log.dataset.money.file_total == pytest.approx(till.own_sum + web.own_sum)


def test_one_file_settles_the_dates_of_another():
    head = ["id", "date", "brand"]
    log = read_all([head, ["a", "01/02/2024", "X"]], [head, ["a", "13/01/2024", "Y"]])
    assert histories(log) == {"a": ["Y", "X"]}


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (b"id,date,brand\na,soon,X\n", 'Line 2 of "2.csv" has "soon"'),
        (b"id,date,brand\na,2024-01-01,X,Y\nb,2024-01-01,X\n", 'In "2.csv": Line 2 has 4 fields'),
        (b"", 'In "2.csv": The file is empty'),
        (b"id,date,what\na,2024-01-01,X\n", 'In "2.csv": No column'),
        (b"id,brand\na,X\na,X\n", "Some of the files have dates"),
    ],
)
def test_a_refusal_names_the_file(second, words):
    with pytest.raises(Problem) as refusal:
        read_all(b"id,date,brand\na,2024-01-01,X\na,2024-01-02,Y\n", second)
    assert refusal.value.detail.startswith(words)
