import pytest

from tests.support.purchase_files import histories, left_out, prices, read, warnings


def test_a_word_for_nothing_is_missing_in_every_column():
    words = ["NULL", "null", "NaN", "n/a", "\\N", "<NA>", "(blank)", " - "]
    rows = "".join(f"c,2,A,{w},{w}\n{w},3,A,2,x\nc,4,{w},2,x\nc,{w},A,2,x\n" for w in words)
    log = read(
        f"customer,day,brand,price,segment\nc,1,A,2,\n{rows}",
        anonymous="leave_out",
        unpriced="average",
        skip_rows=["day=", "brand="],
    )
    assert left_out(log) == {"no_customer": len(words), "not_bought": 2 * len(words)}
    assert (histories(log), prices(log)) == ({"c": ["A", "A"]}, {"A": 2})
    assert log.dataset.segment_names == ("unknown",)


@pytest.mark.parametrize("word", ["NA", "None"])
def test_a_word_that_may_be_a_name_is_no_customer_but_stays_a_brand_with_a_warning(word):
    content = f"customer,day,brand\nNan,1,A\nNan,2,{word}\nNan,3,A\n{word},1,A\n{word},2,A\n"
    log = read(content)
    assert histories(log) == {"Nan": ["A", word, "A"]}
    assert [n.code for n in log.dataset.warnings if f'"{word}"' in n.message] == [
        "missing_as_label"
    ]
    assert histories(read(content, no_purchase=word)) == {"Nan": ["A", "A"]}


def test_whole_numbers_saved_as_floats_are_the_same_in_every_column_and_option():
    content = (
        "customer;date;brand;category;segment\n"
        "4100;20240101;1.0;5;2\n4100.0;20240102.0;1;5.0;2.0\n4100,00;20240103;1.0;5;2\n"
        "4100;20240104;0;5;2\n9.0;20240101;1;5;2\n4100;20240105;1;6;2\n4.100;20240101;1.5;5;2\n"
    )
    log = read(content, category="5.0", no_purchase="0.0", no_customer="9")
    assert histories(log) == {"4100": ["1", "1", "1"], "4.100": ["1.5"]}
    assert (log.dataset.segment_names, log.dataset.times_are_dates) == (("2",), True)


def test_labels_that_are_floats_throughout_keep_their_spelling():
    assert histories(read("id,brand\n7.0,1.0\n7.0,2.0\n")) == {"7.0": ["1.0", "2.0"]}


def test_an_id_that_names_all_guests_is_pointed_out():
    assert '"Guest"' in warnings(read("id,brand\nc,A\nc,B\nGuest,A\n"))["dominant_customer"]
