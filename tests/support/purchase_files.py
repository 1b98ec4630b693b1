"""One small purchase log, the ways to save it, and what it must be read as."""

import csv
import io
from dataclasses import replace
from datetime import date, datetime

import pytest
import xlsxwriter

from service.errors import Problem
from service.limits import Limits
from service.purchases import Export, PurchaseLog, read_log
from service.schemas.reading_options import ReadingOptions
from service.stored import store

HEADER = ["customer_id", "date", "brand", "quantity", "price"]
ROWS = [
    ["007", date(2024, 1, 3), "Café Noir", 1, 2.5],
    ["007", date(2024, 1, 15), "NA", 2, 1200.5],
    ["007", date(2024, 2, 1), "Café Noir", 3, 3.5],
    ["7", date(2024, 1, 9), "None", 1, 0.75],
    ["7", date(2024, 3, 2), "None", 1, 1.25],
    ["7", date(2024, 12, 1), "NA", 1, 1200.5],
]
HISTORIES = {"007": ["Café Noir", "NA", "Café Noir"], "7": ["None", "None", "NA"]}
PRICES = {"Café Noir": 3.25, "NA": 1200.5, "None": 1.0}
DAYS = [(row[1] - date(1970, 1, 1)).days for row in ROWS]


def as_text(rows=None, *, separator=",", line_end="\n", **quoting):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=line_end, **quoting)
    writer.writerows([HEADER, *ROWS] if rows is None else rows)
    return stream.getvalue()


def respelled(column, spell):
    """The header and rows, with one column written another way."""
    place = HEADER.index(column)
    return [HEADER, *([*row[:place], spell(row[place]), *row[place + 1 :]] for row in ROWS)]


def as_workbook(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        dated = workbook.add_format({"num_format": "dd/mm/yyyy"})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for line, row in enumerate(rows):
                for place, cell in enumerate(row):
                    sheet.write(
                        line, place, cell, dated if isinstance(cell, date | datetime) else None
                    )
    return stream.getvalue()


def read(content, limits=None, **options):
    """Read bytes, text, or a list of rows."""
    if isinstance(content, list):
        content = as_text(content)
    if isinstance(content, str):
        content = content.encode()
    log = read_log(content, ReadingOptions(**options), Limits(**(limits or {})))
    assert_adds_up(log.dataset)
    return log


def as_files(*contents):
    """Each is bytes or a list of rows."""
    contents = [as_text(each).encode() if isinstance(each, list) else each for each in contents]
    return [Export(f"{at}.csv", lambda own=own: own) for at, own in enumerate(contents, start=1)]


def read_all(*contents, onto=None, **options):
    """Several files. Those added `onto` a log meet it as it was stored."""
    onto = onto and PurchaseLog.open(store(onto.book))
    log = read_log(as_files(*contents), ReadingOptions(**options), onto=onto)
    assert_adds_up(log.dataset)
    return log


def as_stored(log):
    """Its tables, without the account of the files that they came from."""
    return store(replace(log.book, kept={}))


def assert_adds_up(dataset):
    """Every file that a test reads is held to its statement, to the cent."""
    if dataset.money is not None:
        *steps, (_, used) = dataset.money.rows()
        assert sum(amount for _, amount in steps) == pytest.approx(used, abs=1e-3, rel=1e-12)
        assert dataset.spend.sum() == pytest.approx(used, abs=0.0051, rel=1e-12)
        assert dataset.spend.min() >= 0


def sales(log):
    dataset = getattr(log, "dataset", log)
    return dict(zip(dataset.brands, dataset.spend.sum(axis=0).tolist(), strict=True))


def histories(log):
    dataset = log.dataset
    states, starts = dataset.trajectories.states, dataset.trajectories.starts
    return {
        customer: [dataset.brands[state] for state in states[starts[place] : starts[place + 1]]]
        for place, customer in enumerate(dataset.customer_ids)
    }


def prices(log):
    return dict(zip(log.dataset.brands, log.dataset.prices.tolist(), strict=True))


def left_out(log):
    return dict(+log.account.left_out)


def warnings(log):
    return {notice.code: notice.message for notice in log.warnings}


def assert_clean(log):
    assert histories(log) == HISTORIES
    assert prices(log) == PRICES
    assert log.dataset.trajectories.times.tolist() == DAYS
    assert log.dataset.times_are_dates


def questions(content, **options):
    """Those of the refusal, which there must be."""
    with pytest.raises(Problem) as refusal:
        read(content, **options)
    assert refusal.value.questions, refusal.value.detail
    return refusal.value.questions


def answered(content, *words, **options):
    """The log after the choices whose labels hold these words, a question each in turn."""
    for word in words:
        choices = (choice for each in questions(content, **options) for choice in each["choices"])
        options |= next(choice for choice in choices if word in choice["label"])["options"]
    return read(content, **options)


def picked_by_the_till(content, total, **options):
    """There is one question. Each choice gives the sales it shows, and one gives the `total`."""
    (question,) = questions(content, **options)
    logs = [read(content, **options | choice["options"]) for choice in question["choices"]]
    used = [log.dataset.money and log.dataset.money.used for log in logs]
    assert used == [choice["sales"] for choice in question["choices"]]
    return logs[used.index(pytest.approx(total, rel=1e-4))]


def assert_refused(content, pointer, *words, status=422, **options):
    with pytest.raises(Problem) as refusal:
        read(content, **options)
    problem = refusal.value
    assert (problem.status, problem.errors[0][0]) == (status, pointer), problem.detail
    for word in words:
        assert word in problem.detail
