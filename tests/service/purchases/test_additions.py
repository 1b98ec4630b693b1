from datetime import timedelta

import numpy as np
import pytest

from service.errors import Problem
from service.limits import Limits
from service.operations.store_review import OPERATION
from service.operations.upload import summary_of
from service.purchases import PurchaseLog
from service.stored import store
from service.translation.context import Context
from tests.release.test_stored_data import CONTENT
from tests.support.chain import PLAIN, between, chain, table, truth
from tests.support.purchase_files import histories, read_all, sales

LAYOUTS = [
    "date time order_id customer store sku product category brand qty price",
    "date store receipt product category qty price",
    "date customer sku category qty price",
    "date product category qty price",
]


def reviewed(log):
    request = OPERATION.request(dataset_id="x", keep_share=0.75)
    found = OPERATION.answer(request, Context().reading(lambda _: store(log.book)))
    lists = [(each.name, each.selected, each.delisted) for each in found.categories]
    return lists, [found.expected_sales, found.floor_sales, found.loss_ceiling_share]


def with_history(rows, rng):
    """With late refunds, postage, a launch and a new name."""
    rows = [row for row in rows if row["product"] != "Cork Tea" or row["date"].month > 1]
    more = []
    for row in rows:
        if rng.random() < 0.03:
            late = {"date": row["date"] + timedelta(int(rng.integers(1, 30))), "qty": -row["qty"]}
            more.append(row | late | {"order_id": 90_000 + len(more), "receipt": 900 + len(more)})
        elif rng.random() < 0.05:
            fee = {"sku": "Shipping", "product": "Shipping", "category": "", "brand": ""}
            more.append(row | fee | {"qty": 1, "price": 4.9, "status": "fee"})
    return sorted(between(rows + more, 0, 70), key=lambda row: row["date"])


@pytest.mark.parametrize("seed", range(8))
def test_overlapping_weeks_added_with_repeats_give_the_review_of_one_upload(seed):
    rng, layout = np.random.default_rng(seed), LAYOUTS[seed % len(LAYOUTS)]
    rows = with_history(chain(seed, "AB", orders=3), rng)
    if "sku product" in layout:
        rows = [r | {"product": r["product"] + " 2" * (r["date"].month > 2)} for r in rows]
    weeks = [
        table(between(rows, day - rng.integers(4), day + 7), layout) for day in range(0, 70, 7)
    ]
    # With no order ids, a customer's two orders of one day may have the same line.
    log = read_all(weeks[0], **{"duplicates": "none"} if layout == LAYOUTS[2] else {})
    for at in range(1, len(weeks)):
        log = read_all(weeks[at], onto=log)
        if rng.random() < 0.4:  # an earlier week again, as it was or exported anew
            header, *again = weeks[rng.integers(at + 1)]
            log = read_all([header, *again[:: rng.choice([1, -1])]], onto=log)
    whole = read_all(table(rows, layout))
    assert log.dataset.money.used == pytest.approx(sum(truth(rows).values()), abs=0.006)
    assert histories(log) == histories(whole)
    mine, its = (summary_of(each, Limits()) for each in (log, whole))
    for field in ("products", "categories", "purchases", "customers", "stores", "rows_used"):
        assert getattr(mine, field) == getattr(its, field)
    (lists, figures), (its_lists, its_figures) = reviewed(log), reviewed(whole)
    assert (lists, figures) == (its_lists, pytest.approx(its_figures, rel=1e-9))


def test_a_late_refund_undoes_the_purchase_that_it_belongs_to():
    head = ["date", "customer", "product", "qty", "price"]
    first = [
        ["2024-01-01", "a", "X", 1, 5],
        ["2024-01-02", "a", "Y", 1, 3],
        ["2024-01-09", "b", "X", 1, 5],
    ]
    log = read_all([head, ["2024-01-10", "a", "X", -1, 5]], onto=read_all([head, *first]))
    assert (histories(log), log.dataset.money.refunds) == ({"a": ["Y"], "b": ["X"]}, 5)


def test_a_file_that_comes_again_changes_nothing_even_after_a_correction():
    rows = chain()
    week = between(rows, 63, 70)
    corrected = [week[0] | {"qty": 9}, *week[1:]]
    log = read_all(table(corrected), onto=read_all(table(between(rows, 0, 63)), table(week)))
    assert sales(log) == pytest.approx(truth(between(rows, 0, 63) + corrected))
    assert store(read_all(table(week), onto=log).book) == store(log.book)


def test_a_week_that_is_exported_again_corrects_the_year():
    rows = chain()
    week = between(rows, 20, 27)
    corrected = [*week[:9], week[9] | {"qty": 9}, *week[10:]]
    right = between(rows, 0, 20) + corrected + between(rows, 27, 70)
    assert sales(read_all(table(corrected), onto=read_all(table(rows)))) == pytest.approx(
        truth(right)
    )


def test_an_addition_is_read_as_the_first_files_were():
    head = ["date", "product", "qty", "Net", "Gross", "Kind"]
    first = [
        [f"{day}/01/2024", "X", 1 + day % 2, 10 + 10 * (day % 2), 12 + 12 * (day % 2), "a"]
        for day in range(10, 20)
    ]
    log = read_all([head, *first], amount_column="Net", skip_rows=["Kind=b"])
    more = [["01/02/2024", "X", 1, 10, 12, "a"], ["02/02/2024", "X", 1, 10, 12, "b"]]
    later = read_all([head, *more], onto=log)
    assert (sales(later), later.ledger.times.max()) == ({"X": 160}, log.ledger.times.max() + 13)
    renamed = [[name.replace("Net", "Netto") for name in head], *more]
    with pytest.raises(Problem, match='`amount_column` names "Net"'):
        read_all(renamed, onto=log)
    assert sales(read_all(renamed, onto=log, amount_column="Netto")) == {"X": 160}


@pytest.mark.parametrize(
    ("column", "usual", "new"), [("discount_amount", 0, 1), ("status", "Paid", "Cancelled")]
)
def test_a_column_that_showed_nothing_at_first_counts_once_it_does(column, usual, new):
    rows = [row | {column: usual} for row in chain()]
    rows[-20:] = [row | {column: new} for row in rows[-20:]]
    files = [table(between(rows, *days), f"{PLAIN} {column}") for days in ((0, 63), (63, 70))]
    log = read_all(files[1], onto=read_all(files[0]))
    assert sales(log) == pytest.approx(sales(read_all(*files)))
    assert log.dataset.money.used < sum(row["qty"] * row["price"] for row in rows) - 19


def test_a_mistyped_year_in_one_days_file_is_a_stray():
    rows = chain()
    day = between(rows, 69, 70)
    day[0] = day[0] | {"date": day[0]["date"].replace(year=2042)}
    log = read_all(table(between(rows, 0, 69)))
    with pytest.raises(Problem, match="dated far outside"):
        read_all(table(day), onto=log)
    log = read_all(table(day), onto=log, stray_dates="leave_out")
    assert sales(log) == pytest.approx(truth(between(rows, 0, 69) + day[1:]))


def test_customers_keep_their_segments():
    rows = [row | {"segment": f"G{int(row['customer'][1:]) % 2}"} for row in chain(orders=2)]
    files = [
        table(between(rows, *days), "date customer product segment") for days in ((0, 5), (5, 70))
    ]
    dataset = read_all(files[1], onto=read_all(files[0])).dataset
    assert dataset.customer_segments.tolist() == [
        int(each[1:]) % 2 for each in dataset.customer_ids
    ]


@pytest.mark.parametrize(
    ("first", "options", "words"),
    [
        ("customer product", {}, "has no dates"),
        ("qty customer product", {"time_column": "qty"}, "names .qty"),
        ("date customer product qty", {"attribute_columns": "qty"}, "clustered"),
    ],
)
def test_what_cannot_be_added_says_why(first, options, words):
    rows = chain()
    with pytest.raises(Problem, match=words):
        read_all(
            table(rows[300:], "date customer product"),
            onto=read_all(table(rows[:300], first), **options),
        )


@pytest.mark.parametrize("stored", CONTENT.values(), ids=CONTENT)
def test_a_dataset_of_an_earlier_release_says_how_to_get_one_that_takes_files(stored):
    with pytest.raises(Problem, match="Upload all of them again") as refusal:
        PurchaseLog.open(stored)
    assert refusal.value.status == 409
