import numpy as np
import polars as pl
import pytest

from service.limits import Limits
from service.operations.upload import summary_of
from service.purchases.cells import column as columns
from tests.support.purchase_files import (
    as_text,
    assert_refused,
    histories,
    left_out,
    prices,
    read,
    warnings,
)


def test_every_row_left_out_is_counted_once_by_reason():
    log = read(
        "customer,day,brand,qty,category\n"
        "c,1,A,1,Tea\nc,9,B,1,tea\n"
        "\n"
        "customer,day,brand,qty,category\n"
        "c,2,X,1,Soap\n"
        "c,3,none,0,Tea\n"
        ",4,A,1,Tea\nNULL,4,,1,Tea\nguest,4,A,1,Tea\n"
        "c,5, ,1,Tea\nc,5,#N/A,1,Tea\n"
        "c,,A,-1,Tea\n"
        "c,6,Y,-1,Tea\n"
        "c,7,Z,0,Tea\n",
        category="TEA",
        no_purchase="None",
        no_customer="GUEST",
        anonymous="leave_out",
        skip_rows="day=",
    )
    assert (histories(log), log.dataset.brands) == ({"c": ["A", "B"]}, ("A", "B"))
    assert len(log.ledger.trips) == 2
    assert left_out(log) == {
        "empty": 1,
        "repeated_header": 1,
        "other_category": 1,
        "no_purchase": 1,
        "no_customer": 3,
        "no_brand": 2,
        "not_bought": 1,
        "returns": 1,
        "zero_quantity": 1,
    }
    assert "71%" in warnings(log)["many_rows_left_out"]


def test_a_file_with_no_purchase_says_where_its_rows_went():
    assert_refused(
        "id,brand,qty\n1,,1\n2,A,0\n", "/file", "1 row with no brand, 1 row with a quantity"
    )


def test_visits_with_no_purchase_give_the_same_histories_with_and_without_the_option():
    content = "ID,Day,Brand,Quantity\nc,1,0,0\nc,2,2,1\nc,3,0,0\nc,10,1,4\n"
    told, untold = read(content, no_purchase="0"), read(content)
    assert histories(told) == histories(untold) == {"c": ["2", "1"]}
    assert (left_out(told), warnings(told)) == ({"no_purchase": 2}, {})
    assert left_out(untold) == {"zero_quantity": 2}


def test_a_brand_0_that_may_be_real_is_kept_with_a_warning():
    log = read("ID,Day,Brand\nc,1,0\nc,2,2\n")
    assert histories(log) == {"c": ["0", "2"]}
    assert "read as a brand" in warnings(log)["no_purchase_suspected"]


def test_a_dataset_keeps_the_warnings_that_bear_on_answers():
    log = read("id,brand\n1,Café\n1,B\n".encode("cp1252"))
    assert list(warnings(log)) == ["encoding_assumed", "no_time_column"]
    assert log.dataset.warnings == log.warnings[1:]


def test_a_label_that_no_row_has_is_reported():
    assert '"nil"' in warnings(read("id,brand\n1,A\n1,B\n", no_purchase="nil"))["label_not_found"]


def test_mixed_categories_are_reported_and_an_unknown_one_is_refused():
    content = "id,brand,category\n1,A,Tea\n1,B,Soap\n"
    assert '"Soap" and "Tea"' in warnings(read(content))["several_categories"]
    assert_refused(content, "/category", '"Soap" and "Tea"', category="Coffee")


def test_spellings_that_differ_in_case_or_spaces_are_merged_and_reported():
    spellings = ["Coca Cola", "COCA  COLA ", "cocacola", "Coca\u00a0Cola", "Ｃｏｃａ Cola"]
    log = read([["id", "brand"], *(["c", brand] for brand in [*spellings, "Coca-Cola"])])
    assert histories(log) == {"c": ["Coca Cola"] * 5 + ["Coca-Cola"]}
    assert log.account.spellings == {"Coca Cola": sorted(spellings)}
    assert '"Coca Cola" and "Coca-Cola"' in warnings(log)["similar_brands"]


def test_brands_are_listed_in_natural_order_and_stay_as_typed():
    brands = ["1", "2", "007", "10", '<b>"$x$"</b>', "Almond", "Alpha", "NAN", "雀巢 👨\u200d🔧"]
    log = read([["id", "brand"], *(["c", brand] for brand in brands[::-1])])
    assert list(log.dataset.brands) == brands


def test_ids_that_a_spreadsheet_rounded_are_refused():
    assert_refused("id,brand\n4.00123E+15,A\n4.00123E+15,B\n", "/file", "Line 2", "rounded")


def test_one_id_for_all_guests_is_pointed_out():
    rows = [["id", "brand"], *([n, "A"] for n in range(1, 30)), *([0, "B"] for _ in range(60))]
    assert '"0" made 67%' in warnings(read(rows))["dominant_customer"]


def test_the_long_tail_is_pooled_under_a_name_that_no_brand_has():
    brands = [("other", 5)] * 3 + [("B", 4)] * 2 + [("C", 1), ("D", 2)]
    text = as_text([["id", "brand", "price"], *(["c", *line] for line in brands)])
    summary = summary_of(log := read(text, top_brands=2), Limits())
    assert prices(log) == {"B": 4, "other": 5, "Other (pooled)": 1.5}
    assert histories(log)["c"][-3:] == ["B", "Other (pooled)", "Other (pooled)"]
    assert (summary.pooled_brand, summary.pooled_brand_count) == ("Other (pooled)", 2)


def test_too_many_brands_point_to_pooling():
    rows = [["id", "brand"], *(["c", brand] for brand in "ABCD")]
    warning = summary_of(read(rows), Limits(max_brands=3)).warnings[-1]
    assert (warning.code, "`top_brands` set to 2" in warning.message) == ("many_brands", True)
    assert read(rows, {"max_states": 3}, top_brands=2).dataset.pooled_brand == "Other"
    assert read(rows, top_brands=4).dataset.pooled_brand is None


@pytest.mark.parametrize("most_looked_up", [5, 10**6])
def test_a_column_is_coded_without_loss_even_when_hashes_clash(most_looked_up, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_LOOKED_UP", most_looked_up)
    true_hash = pl.Series.hash
    monkeypatch.setattr(pl.Series, "hash", lambda cells: true_hash(cells) // 2**61 * 2**61)
    cells = ["a", None, *map(str, np.random.default_rng(0).integers(40, size=500)), "", None]
    builder = columns.ColumnBuilder("id")
    for batch in (cells[:2], cells[2:100], cells[100:]):
        builder.add(pl.Series(batch, dtype=pl.String))
    column = builder.finish(np.arange(len(cells)))
    assert column.values.gather(column.codes).to_list() == [cell or "" for cell in cells]
    assert column.values.is_unique().all()
