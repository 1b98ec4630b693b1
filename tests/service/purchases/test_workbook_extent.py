"""Small workbooks that span much. The reader is watched, so that a fault here costs no memory."""

import io

import fastexcel
import pytest
import xlsxwriter

from service.errors import Problem
from service.limits import Limits
from service.purchases.sources import workbook
from service.purchases.sources.workbook import open_workbook
from service.schemas.reading_options import ReadingOptions
from tests.support.workbooks import HEADER, raw_workbook

LONG_TEXT = "x" * 32_000


def opened(content):
    return open_workbook(content, ReadingOptions(), Limits())


def test_cells_that_leave_out_their_place_are_measured_and_keep_their_lines(monkeypatch):
    heights, read_excel = [], fastexcel.read_excel

    def watched(content):
        heights.append(read_excel(content).load_sheet(0, header_row=None).height)
        return read_excel(content)

    monkeypatch.setattr(fastexcel, "read_excel", watched)
    cells = [(row, column, f"{row}.{column}") for row in (1, 1_048_575) for column in range(3)]
    table = opened(raw_workbook(cells, placed=False))
    [(columns, lines)] = table.read([0, 2])
    assert (table.names, list(lines), heights) == (HEADER, [2, 1_048_576], [3])
    assert list(columns[2]) == ["1.2", "1048575.2"]


@pytest.mark.parametrize(
    "cells",
    [
        [(step, step, "x") for step in range(1, 6000)],
        [(row, 0, LONG_TEXT) for row in range(1, 8000)],
    ],
    ids=["a diagonal", "one long text, reused"],
)
def test_a_small_workbook_that_would_take_a_gigabyte_is_refused(cells, monkeypatch):
    monkeypatch.setattr(fastexcel, "read_excel", lambda _: pytest.fail("It was read."))
    with pytest.raises(Problem, match="save the sheet of purchases as CSV") as raised:
        opened(raw_workbook(cells))
    assert raised.value.errors[0][0] == "/file"


def test_a_short_wide_sheet_is_not_charged_with_the_rows_of_another(monkeypatch):
    monkeypatch.setattr(workbook, "_HELD_BY_ANY_FILE", 0)
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sales, by_day = book.add_worksheet(), book.add_worksheet()
        for row, values in enumerate([HEADER, *([n % 9, n, "A"] for n in range(1000))]):
            sales.write_row(row, 0, values)
        sales.write(1, 2000, "a stray note")
        by_day.write_row(0, 0, range(366))
    assert opened(stream.getvalue()).names[:3] == HEADER
