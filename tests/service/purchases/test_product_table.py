import pytest

from service.errors import Problem
from service.limits import Limits
from service.operations.upload import summary_of
from service.stored import open_dataset, store
from tests.support.chain import PRODUCTS, between, chain, table, truth
from tests.support.purchase_files import as_workbook, read_all, sales, warnings

LINES, FIELDS = "date order_id sku qty", "sku product category brand supplier price"
LISTED = table(PRODUCTS, FIELDS)


def with_the_lines(lines, listed, **options):
    return read_all(listed, lines, **options)


def later(lines, listed, **options):
    return read_all(listed, onto=read_all(lines), **options)


def on_a_sheet(lines, listed, **options):
    return read_all(as_workbook(Products=listed, Sales=lines), **options)


any_way = pytest.mark.parametrize("send", [with_the_lines, later, on_a_sheet])


def by(log, what):
    return sales(open_dataset(store(log.book), by=what))


@any_way
def test_two_tables_give_what_the_joined_file_gives(send):
    rows = chain()
    log = send(table(rows, LINES), LISTED)
    joined = read_all(table(rows, f"date order_id qty {FIELDS}"))
    for field in ("products", "categories", "brands", "prices", "purchases"):
        assert getattr(summary_of(log, Limits()), field) == getattr(
            summary_of(joined, Limits()), field
        )
    for what in ("product", "brand", "supplier"):
        assert by(log, what) == pytest.approx(truth(rows, what))
    assert log.dataset.money.file_total == pytest.approx(sum(truth(rows).values()))


@any_way
def test_codes_that_it_lacks_count_and_are_named(send):
    rows = chain()
    log = send(table(rows, f"{LINES} price"), table(PRODUCTS[1:], "sku product category"))
    assert by(log, "product")["00101"] == pytest.approx(truth(rows)["Ash Tea"])
    assert summary_of(log, Limits()).not_in_table == ["00101"]
    assert '"00101"' in warnings(log)["not_in_table"]
    mended = read_all(table(PRODUCTS[:1], "sku product category"), onto=log)
    assert (by(mended, "product"), "not_in_table" in warnings(mended)) == (
        pytest.approx(truth(rows)),
        False,
    )


@any_way
def test_what_a_line_was_sold_for_goes_before_the_tables_price(send):
    rows = [row | {"price": row["price"] / 2} for row in chain()]
    assert by(send(table(rows, f"{LINES} price"), LISTED), "product") == pytest.approx(truth(rows))


@any_way
def test_its_names_show_which_codes_are_fees_and_refunds_still_come_off(send):
    rows, fee = chain(), {"sku": "9", "product": "Shipping", "price": 5, "qty": 1, "status": "fee"}
    rows += [row | {"qty": -row["qty"], "order_id": 9000 + at} for at, row in enumerate(rows[:9])]
    rows += [row | fee for row in rows[:30:3]]
    log = send(table(rows, f"{LINES} price"), table([*PRODUCTS, fee], "sku product"))
    assert sales(log) == pytest.approx(truth(rows))
    own_sum = sum(row["qty"] * row["price"] for row in rows)
    assert (log.dataset.money.file_total, log.dataset.money.not_products) == (
        pytest.approx(own_sum),
        50,
    )


def test_it_is_joined_by_the_column_that_has_the_codes_though_their_zeros_are_lost():
    header = ["EAN", "id", "name", "Department", "Cost", "Stock", "Created at"]
    listed = [
        [4000 + at, int(p["sku"]), p["product"], p["category"], 0.5, 7, "2020-01-01"]
        for at, p in enumerate(PRODUCTS)
    ]
    rows = chain()
    log = read_all(table(rows, f"{LINES} price"), [header, *listed])
    assert sales(log) == pytest.approx(truth(rows))
    first = summary_of(log, Limits()).products[0]
    assert (first.code, first.name, first.category, first.cost) == ("00102", "Ash Jam", "Jam", 0.5)


def test_later_weeks_are_joined_too_and_a_new_price_is_for_them_alone():
    rows = chain()
    early = [row for row in between(rows, 0, 35) if row["product"] != "Cork Oil"]
    log = read_all(table(early, LINES), LISTED)
    dearer = [row | {"price": row["price"] + 1} for row in between(rows, 35, 70)]
    log = read_all(table([p | {"price": p["price"] + 1} for p in PRODUCTS], "sku price"), onto=log)
    assert by(read_all(table(dearer, LINES), onto=log), "product") == pytest.approx(
        truth(early + dearer)
    )


def test_settled_reads_both_files_again_and_one_category_may_be_asked_for():
    rows = chain()
    files = table(rows, LINES), LISTED
    log = read_all(*files, category="tea")
    teas = truth([row for row in rows if row["category"] == "Tea"])
    assert (
        by(log, "product") == by(read_all(*files, **log.settled), "product") == pytest.approx(teas)
    )


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        ([["sku", "name"], ["7", "X"], ["8", "Y"]], "has none of those that were sold"),
        ([*LISTED, [*LISTED[1][:-1], 99]], 'Line 2 of "2.csv" has "00101".*another price'),
        ([*LISTED, ["1.2E+12", *LISTED[1][1:]]], "rounded"),
    ],
)
def test_a_table_that_cannot_be_joined_is_refused(listed, words):
    with pytest.raises(Problem, match=words):
        read_all(table(chain(), LINES), listed)


def test_a_discount_that_the_tables_prices_cannot_take_is_not_passed_over():
    rows = [row | {"discount": 0.1 * (at % 2)} for at, row in enumerate(chain())]
    with pytest.raises(Problem, match='"discount" cannot be taken off'):
        read_all(table(rows, f"{LINES} discount"), LISTED)


def test_it_may_have_a_sheet_a_category_or_a_row_a_store_and_an_update_fewer_columns():
    rows = chain()
    lines = table(rows, f"{LINES} price")
    sheets = {
        each: table([p for p in PRODUCTS if p["category"] == each], FIELDS)
        for each in ("Tea", "Jam", "Oil")
    }
    by_store = table(
        [p | {"location": each} for p in PRODUCTS for each in "AB"], f"{FIELDS} location"
    )
    for listed in (as_workbook(**sheets), by_store):
        log = read_all(
            table([PRODUCTS[0] | {"category": "New"}], "sku category"), onto=read_all(lines, listed)
        )
        assert (by(log, "product"), list(log.book.categories)) == (
            pytest.approx(truth(rows)),
            ["Jam", "New", "Oil", "Tea"],
        )


def test_the_id_of_a_line_is_no_customer():
    rows = [row | {"id": at} for at, row in enumerate(chain())]
    assert read_all(table(rows, f"id {LINES}"), LISTED).dataset.customer_ids == ()
