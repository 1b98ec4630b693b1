"""Read back by another program, a table is what XlsxWriter's own cells give."""

import io
import zipfile
from xml.etree import ElementTree

import fastexcel
import xlsxwriter

from service.report.xlsx import as_spreadsheet

NAMES = ["=1+1", "<b>&amp;", " padded ", "a\x01\r\nb", "_x0041_", "קפה", "007", "x" * 40_000]
TABLE = [["name", "count", "=sales"], *([name, at, at / 7] for at, name in enumerate(NAMES))]


def cells(content, sheet):
    found = fastexcel.read_excel(content).load_sheet(sheet, header_row=None, dtypes="string")
    return found.to_polars().rows()


def test_cells_are_those_that_the_library_writes():
    table, stream = [*TABLE, ["", None, 1e-300], ["short"]], io.BytesIO()
    with xlsxwriter.Workbook(stream, {"strings_to_formulas": False}) as workbook:
        sheet = workbook.add_worksheet()
        for row, values in enumerate(table):
            for column, value in enumerate(values):
                sheet.write(row, column, value)
    ours = as_spreadsheet({"Empty": [["only a header"]], "Brands": table})
    assert cells(ours, "Brands") == cells(stream.getvalue(), 0)
    assert cells(ours, "Empty") == [("only a header",)]


def test_a_sheet_is_well_formed_states_its_size_and_has_no_formula():
    with zipfile.ZipFile(io.BytesIO(as_spreadsheet({"Brands": TABLE}))) as archive:
        sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    assert (
        sheet.find("{*}dimension").get("ref") == sheet.find("{*}autoFilter").get("ref") == "A1:C9"
    )
    assert [row.get("r") for row in sheet.findall(".//{*}row")] == list("123456789")
    assert sheet.find(".//{*}f") is None
