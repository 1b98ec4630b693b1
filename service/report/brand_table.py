"""A range review's table of brands as a file for a spreadsheet. A name never becomes a formula."""

import csv
import io
import re

from service.schemas.range_review import RangeReviewAnswer

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ENDINGS = {CSV: ".csv", XLSX: ".xlsx"}

_FIELDS = [
    "delisting_order",
    "brand",
    "selected",
    "sales",
    "buyers",
    "exclusive_buyers",
    "horizon_sales",
    "lost_sales",
    "moved_sales",
    "gained_sales",
]
_LIFE_FIELDS = ("life", "first_sold", "last_sold")
_DESTINATIONS = 3
_HEADER = (
    *_FIELDS,
    *(f"{name}_{place + 1}" for place in range(_DESTINATIONS) for name in ("moves_to", "moved")),
    *_LIFE_FIELDS,
)
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


def as_csv(answer: RangeReviewAnswer) -> bytes:
    """CSV has no types, so text that a spreadsheet would work out gets an apostrophe in front.

    The byte-order mark tells Excel that the file is UTF-8.
    """
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in _rows(answer)
    )
    return stream.getvalue().encode("utf-8-sig")


def as_workbook(answer: RangeReviewAnswer) -> bytes:
    """One sheet, with a frozen header and a filter."""
    import xlsxwriter

    stream, rows = io.BytesIO(), _rows(answer)
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("Brands")
        bold, money = map(workbook.add_format, ({"bold": True}, {"num_format": "#,##0.00"}))
        for line, row in enumerate(rows):
            for place, cell in enumerate(row):
                if not isinstance(cell, str):
                    sheet.write_number(
                        line, place, cell, money if isinstance(cell, float) else None
                    )
                elif cell:
                    sheet.write_string(line, place, cell, None if line else bold)
        sheet.freeze_panes(1, 2)
        sheet.autofilter(0, 0, len(rows) - 1, len(_HEADER) - 1)
        sheet.set_column(0, len(_HEADER) - 1, 18)
    return stream.getvalue()


def _rows(answer: RangeReviewAnswer) -> list[list[str | float]]:
    rows: list[list[str | float]] = [list(_HEADER)]
    for brand in answer.brands:
        fields = vars(brand) | {"selected": "yes" if brand.selected else "no"}
        row = [fields[name] for name in _FIELDS]
        row += [cell for move in brand.moves_to for cell in (move.brand, move.sales)]
        row += [""] * (len(_HEADER) - len(row) - len(_LIFE_FIELDS))
        row += ["" if fields[name] is None else fields[name] for name in _LIFE_FIELDS]
        rows.append([round(cell, 4) if isinstance(cell, float) else cell for cell in row])
    return rows


DOWNLOADS = {CSV: as_csv, XLSX: as_workbook}
