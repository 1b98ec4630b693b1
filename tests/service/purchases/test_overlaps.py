"""Files are periods: a later export replaces an earlier one, and two tills add up."""

from itertools import permutations

import pytest

from service.errors import Problem
from service.purchases.sources.workbook import ALL_SHEETS
from service.stored import open_dataset, store
from tests.support.chain import PLAIN, between, chain, table, trips, truth
from tests.support.purchase_files import as_workbook, left_out, read, read_all, sales

LAYOUTS = [
    PLAIN,
    "date product qty price",
    "date time product qty price",
    "date customer product qty price",
    "date time order_id customer sku product qty price",
]


def added(first, second, **options):
    return read_all(second, onto=read_all(first), **options)


both_ways = pytest.mark.parametrize("send", [read_all, added])


@both_ways
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shared", [1, 7])
def test_shared_days_count_once_in_either_order_though_a_column_differs(send, layout, shared):
    rows = chain()
    files = (
        table(between(rows, 0, 35 + shared), layout),
        table(between(rows, 35, 70), f"{layout} status"),
    )
    for order in permutations(files):
        log = send(*order)
        assert sales(log) == pytest.approx(truth(rows))
        assert left_out(log) == {"duplicates": len(between(rows, 35, 35 + shared))}


@both_ways
def test_a_clock_in_one_export_only_does_not_hide_the_overlap(send):
    rows = chain()
    log = send(table(between(rows, 0, 42)), table(between(rows, 35, 70), f"{PLAIN} time"))
    assert sales(log) == pytest.approx(truth(rows))


@both_ways
@pytest.mark.parametrize("orders", [1, 5])
@pytest.mark.parametrize("shown", [True, False])
def test_the_later_export_settles_new_names_and_cancelled_orders(send, orders, shown):
    rows, layout = chain(orders=orders), "date order_id status product qty price"
    week = sorted({row["order_id"] for row in between(rows, 35, 42)})
    cancelled = week[:: 3 if shown else 7] if shown else week[1::7] * (orders > 1)
    later = [
        row
        | {"product": row["product"].replace("Ash Tea", "Ash Tea, new pack")}
        | {"status": "Cancelled" if row["order_id"] in cancelled else "Completed"}
        for row in between(rows, 35, 70)
    ]
    written = [row for row in later if shown or row["status"] == "Completed"]
    log = send(table(between(rows, 0, 42), layout), table(written, layout))
    assert sales(log) == pytest.approx(truth(between(rows, 0, 35) + later))


@both_ways
@pytest.mark.parametrize("layout", [*LAYOUTS[:3], f"{PLAIN} store"])
@pytest.mark.parametrize(("days", "orders"), [(70, 5), (1, 40), (10, 80)])
def test_two_tills_add_up_however_alike_their_days(send, layout, days, orders):
    rows = chain(1, "AB", days, orders)
    log = send(*(table([row for row in rows if row["store"] == each], layout) for each in "AB"))
    assert sales(log) == pytest.approx(truth(rows))
    assert "receipt" not in layout or len(log.ledger.customers) == trips(rows)


def test_two_tills_that_each_overlap_with_their_own_next_export():
    rows = chain(2, "AB")
    tills = [[row for row in rows if row["store"] == each] for each in "AB"]
    files = [table(between(till, *days)) for till in tills for days in ((0, 42), (35, 70))]
    assert sales(read_all(*files)) == pytest.approx(truth(rows))


@both_ways
@pytest.mark.parametrize("layout", [LAYOUTS[4], "date order_id product qty price"])
@pytest.mark.parametrize("shared", [0, 1, 40])
def test_files_that_are_cut_in_the_middle_of_a_basket_lose_nothing(send, layout, shared):
    rows = chain()
    inside = (at for at in range(300, 600) if rows[at]["order_id"] == rows[at - 1]["order_id"])
    for cut in [next(inside) for _ in range(6)]:
        log = send(table(rows[: cut + shared], layout), table(rows[cut:], layout))
        assert sales(log) == pytest.approx(truth(rows))
        assert len(log.ledger.customers) == trips(rows)


def test_a_later_file_replaces_only_the_days_that_it_has():
    rows = chain()
    log = read_all(table(between(rows, 0, 50)), table(between(rows, 0, 10) + between(rows, 50, 70)))
    assert sales(log) == pytest.approx(truth(rows))


@both_ways
def test_files_that_agree_by_half_are_asked_about(send):
    rows = chain()
    later = [row | {"qty": row["qty"] + at % 2} for at, row in enumerate(between(rows, 35, 70))]
    files = table(between(rows, 0, 49)), table(later)
    with pytest.raises(Problem) as refusal:
        send(*files)
    (question,) = refusal.value.questions
    before = sum(truth(between(rows, 0, 49)).values()) * (send is added)
    for choice, end in zip(question["choices"], (49, 35), strict=True):
        right = truth(between(rows, 0, end) + later)
        assert sales(send(*files, **choice["options"])) == pytest.approx(right)
        assert choice["sales"] == pytest.approx(sum(right.values()) - before)


def test_every_line_counts_only_if_that_is_asked_for():
    rows = chain()
    log = read_all(table(rows), table(between(rows, 0, 9)), overlap="keep")
    assert sales(read_all(table(rows), table(rows[:99]), duplicates="none")) == sales(
        read(table(rows))
    )
    assert sales(log) == pytest.approx(truth(rows + between(rows, 0, 9)))


def test_a_workbook_with_a_sheet_a_month_and_a_summary():
    rows = chain()
    months = {"Jan": (0, 33), "Feb": (31, 60), "Mar": (60, 70)}
    sheets = {name: [["Sales"], *table(between(rows, *days))] for name, days in months.items()}
    summary = [["Product", "Total sales"], *truth(rows).items()]
    assert sales(read(as_workbook(Summary=summary, **sheets))) == pytest.approx(truth(rows))


def test_a_sheet_that_may_hold_something_else_is_read_only_on_request():
    rows = chain()
    book = as_workbook(Sales=table(between(rows, 0, 60)), Returns=table(between(rows, 60, 70)))
    with pytest.raises(Problem) as refusal:
        read(book)
    offered = [choice["options"]["sheet"] for choice in refusal.value.questions[0]["choices"]]
    assert offered == ["Sales", "Returns", ALL_SHEETS]
    assert sales(read(book, sheet=ALL_SHEETS)) == pytest.approx(truth(rows))


@both_ways
@pytest.mark.parametrize("layout", [PLAIN, "date product qty price"])
@pytest.mark.parametrize(
    "keeps", [lambda row: row["category"] == "Tea", lambda row: row["receipt"] == 2]
)
def test_an_export_of_some_lines_erases_none_unasked(send, layout, keeps):
    rows = chain()
    files = table(between(rows, 0, 60), layout), table(filter(keeps, between(rows, 20, 70)), layout)
    with pytest.raises(Problem, match="lacks many lines"):
        send(*files)
    right = between(rows, 0, 60) + list(filter(keeps, between(rows, 60, 70)))
    assert sales(send(*files, overlap="merge")) == pytest.approx(truth(right))


@both_ways
@pytest.mark.parametrize("change", [{"price": 9.99}, {"store": "A, renamed"}])
def test_the_same_orders_with_other_prices_or_another_stores_name_are_asked_about(send, change):
    rows, layout = chain(), f"{PLAIN} store"
    later = [row | change for row in between(rows, 35, 70)]
    files = table(between(rows, 0, 42), layout), table(later, layout)
    with pytest.raises(Problem, match="What now"):
        send(*files)
    assert sales(send(*files, overlap="replace")) == pytest.approx(
        truth(between(rows, 0, 35) + later)
    )


@both_ways
def test_a_spreadsheet_may_have_dropped_the_zeros_of_codes_and_stores(send):
    rows, layout = chain(stores=["001", "002"]), "date store receipt sku qty price"
    saved = [
        row | {"sku": int(row["sku"]), "store": int(row["store"])} for row in between(rows, 35, 70)
    ]
    log = send(table(between(rows, 0, 42), layout), table(saved, layout))
    assert (sales(log), log.ledger.store_names) == (
        pytest.approx(truth(rows, "sku")),
        ["001", "002"],
    )


def test_of_two_exports_of_the_same_days_the_one_with_more_cancellations_is_the_later():
    rows, layout = chain(), "date order_id status product qty price"
    later = [row | {"status": "Cancelled"} if row["order_id"] % 9 == 0 else row for row in rows]
    for files in permutations([table(rows, layout), table(later, layout)]):
        assert sales(read_all(*files)) == pytest.approx(truth(later))


def test_a_strangers_refund_comes_off_its_own_store():
    rows = chain(stores="AB")
    rows += [
        r | {"qty": -1, "receipt": 99, "date": rows[-1]["date"]}
        for r in rows[:200]
        if r["store"] == "A"
    ]
    stored = store(read(table(rows, f"{PLAIN} store")).book)
    for each in "AB":
        right = truth([row for row in rows if row["store"] == each])
        assert sales(open_dataset(stored, stores=[each])) == pytest.approx(right)
