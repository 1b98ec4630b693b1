"""Totals by day, week or month, in any shape, are the same data."""

from collections import Counter
from datetime import date, timedelta

import pytest

from service.errors import Problem
from service.purchases import Export, read_log
from tests.support.chain import NAMES, chain, table, truth
from tests.support.purchase_files import answered, as_text, as_workbook, read, read_all, sales

ROWS = chain(days=182, orders=20)
START = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
}


def totals(period, value=lambda row: row["qty"] * row["price"], rows=ROWS):
    sums = Counter()
    for row in rows:
        sums[START[period](row["date"]), row["product"]] += value(row)
    return {cell: round(total, 2) for cell, total in sorted(sums.items())}


def long(period, rows=ROWS):
    return [
        ["date", "product", "sales"],
        *([*cell, s] for cell, s in totals(period, rows=rows).items()),
    ]


def cells(log):
    dataset = log.dataset
    found, days = dataset.spend.tocoo(), dataset.trajectories.times
    return {
        (date(1970, 1, 1) + timedelta(days[row]), dataset.brands[column]): round(value, 2)
        for row, column, value in zip(found.row, found.col, found.data, strict=True)
    }


@pytest.mark.parametrize("period", START)
def test_a_long_table_is_known_for_totals(period):
    log = read(long(period))
    assert (log.dataset.totals, cells(log), log.warnings) == (period, totals(period), ())
    assert read(long(period), totals="none").dataset.totals is None


@pytest.mark.parametrize("orders", [1, 3, 40])
def test_lines_with_only_a_date_are_no_totals(orders):
    assert read(table(chain(orders=orders), "date product qty price")).dataset.totals is None


@pytest.mark.parametrize(
    ("period", "columns", "parts"),
    [
        ("month", ["Year", "Month"], lambda day: [day.year, day.month]),
        ("month", ["Year", "Month"], lambda day: [day.year, f"{day:%B}"]),
        ("week", ["year", "week"], lambda day: day.isocalendar()[:2]),
        ("day", ["Year", "Month", "Day"], lambda day: [day.year, day.month, day.day]),
    ],
)
def test_the_year_may_stand_apart(period, columns, parts):
    rows = [[*parts(day), name, total] for (day, name), total in totals(period).items()]
    log = read([[*columns, "product", "sales"], *rows])
    assert (log.dataset.totals, cells(log)) == (period, totals(period))


def by_period(sums, heading):
    days = sorted({day for day, _ in sums})
    rows = [[name, *(sums.get((day, name), "") for day in days)] for name in NAMES]
    rows.append(
        ["Total", *(round(sum(row[at + 1] or 0 for row in rows), 2) for at in range(len(days)))]
    )
    return [
        ["Item", *map(heading, days), "Total"],
        *([*r, round(sum(filter(None, r[1:])), 2)] for r in rows),
    ]


@pytest.mark.parametrize(
    ("period", "form"),
    [
        ("month", "%b %Y"),
        ("month", "%b-%y"),
        ("month", "%Y-%m"),
        ("month", "%m/%Y"),
        ("week", "%d/%m/%Y"),
        ("week", "%G-W%V"),
        ("day", "%F"),
    ],
)
def test_a_column_for_each_period(period, form):
    log = read(by_period(totals(period), lambda day: day.strftime(form)))
    assert (log.dataset.totals, cells(log)) == (period, totals(period))


def test_a_workbook_with_real_dates_for_headings_or_a_sheet_a_month():
    sums = totals("month")
    assert cells(read(as_workbook(Sales=by_period(sums, lambda day: day)))) == sums
    sheets = {f"{day:%b %Y}": [["Product", "Sales"]] for day, _ in sums}
    for (day, name), total in sums.items():
        sheets[f"{day:%b %Y}"].append([name, total])
    assert cells(read(as_workbook(**sheets))) == sums


def test_whole_numbers_are_asked_about_and_may_be_units():
    units = totals("month", lambda row: row["qty"])
    log = answered(by_period(units, lambda day: f"{day:%b %Y}"), "Units")
    assert (cells(log), log.dataset.in_units, log.dataset.money) == (units, True, None)


def test_months_with_no_year_are_refused():
    with pytest.raises(Problem, match="name no year"):
        read(by_period(totals("month"), lambda day: f"{day:%b}"))


def test_a_column_for_each_product():
    sums = totals("day")
    rows = [
        [day, *(sums.get((day, name), 0) for name in NAMES)] for day in sorted({d for d, _ in sums})
    ]
    wide = [
        ["Date", *NAMES, "All", "Weekday"],
        *([*r, round(sum(r[1:]), 2), f"{r[0]:%A}"] for r in rows),
    ]
    log = answered(wide, "Money")
    assert (log.dataset.totals, cells(log)) == ("day", sums)
    assert cells(read(wide, **log.settled)) == sums


def test_the_next_export_of_a_wide_table_has_other_columns():
    sums = totals("month")
    early, late = (
        {c: s for c, s in sums.items() if c[0].month in m} for m in ((1, 2, 3, 4), (4, 5, 6))
    )
    files = [by_period(each, lambda day: f"{day:%b %Y}") for each in (early, late)]
    assert cells(read_all(*files)) == cells(read_all(files[1], onto=read_all(files[0]))) == sums


def test_a_month_that_was_sent_part_done_is_not_added_to_itself_in_silence():
    log = read_all(long("month", [row for row in ROWS if row["date"] < date(2024, 6, 10)]))
    june = long("month", [row for row in ROWS if row["date"].month == 6])
    with pytest.raises(Problem, match="agree only in part"):
        read_all(june, onto=log)
    assert sales(read_all(june, onto=log, overlap="replace")) == pytest.approx(truth(ROWS))


def test_the_totals_of_two_branches_add_up():
    other = chain(1, days=182, orders=20)
    log = read_all(long("week"), long("week", other))
    assert (log.dataset.totals, sales(log)) == ("week", pytest.approx(truth(ROWS + other)))


def test_all_stores_beside_each_store_is_a_subtotal():
    branches = {"A": ROWS, "B": chain(1, days=182), "All stores": ROWS + chain(1, days=182)}
    rows = [[name, *row] for name, own in branches.items() for row in long("month", own)[1:]]
    log = read([["store", "date", "product", "sales"], *rows])
    assert (sales(log), log.ledger.store_names) == (
        pytest.approx(truth(branches["All stores"])),
        ["A", "B"],
    )


def test_a_pivot_tables_categories_are_subtotals_and_its_stores_stand_once():
    sums = totals("month")
    header, *rows, _ = by_period(sums, lambda day: f"{day:%b %Y}")
    compact = [header]
    for thing in ("Tea", "Jam", "Oil"):
        own = [row for row in rows if row[0].endswith(thing)]
        compact += [
            [thing, *(round(sum(column), 2) for column in list(zip(*own, strict=True))[1:])],
            *own,
        ]
    assert cells(read(compact)) == sums
    blocks = [[store * (at == 0), *row] for store in "AB" for at, row in enumerate(rows)]
    assert read([["Store", *header], *blocks]).ledger.store_names == ["A", "B"]


def test_of_two_measures_for_each_period_the_money_is_read():
    sums = totals("week")
    money = by_period(sums, lambda day: f"w/c {day:%d/%m/%Y} Sales")
    units = by_period(
        totals("week", lambda row: row["qty"]), lambda day: f"w/c {day:%d/%m/%Y} Units"
    )
    assert (
        cells(read([one[:-1] + other[1:-1] for one, other in zip(units, money, strict=True)]))
        == sums
    )


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        (lambda day: f"{day:%b %Y}".replace("Mar", "Mrz"), '"Mrz 2024" stand among periods'),
        (lambda day: f"Q{day.month % 4 + 1} {2020 + day.month}", "are quarters"),
    ],
)
def test_a_heading_that_is_not_understood_loses_no_sales(heading, words):
    with pytest.raises(Problem, match=words):
        read(by_period(totals("month"), heading))


def test_weeks_may_be_packed_and_months_be_the_names_of_files():
    rows = [[f"{day:%G%V}", name, total] for (day, name), total in totals("week").items()]
    assert cells(read([["Week", "product", "sales"], *rows])) == totals("week")
    months = {}
    for (day, name), total in totals("month").items():
        months.setdefault(f"sales_{day:%Y-%m}.csv", [["product", "sales"]]).append([name, total])
    files = [Export(name, as_text(own).encode) for name, own in months.items()]
    assert cells(read_log(files)) == totals("month")


def test_a_row_for_each_measure_is_asked_about():
    rows = [[*cell, "Sales", total] for cell, total in totals("month").items()]
    rows += [[*cell, "Quantity", 7] for cell in totals("month")]
    log = answered([["date", "product", "Measure Names", "Amount"], *rows], "Sales")
    assert cells(log) == totals("month")
