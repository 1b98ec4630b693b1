"""A range review's table of brands, as CSV or as a workbook."""

from service.report.spreadsheets import CSV, XLSX, Sheet, as_code, as_csv, as_date, as_workbook
from service.schemas.range_review import RangeReviewAnswer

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
_LAST_FIELDS = ("life", "first_sold", "last_sold", "code", "name")
_DESTINATIONS = 3
_HEADER = (
    *_FIELDS,
    *(f"{name}_{place + 1}" for place in range(_DESTINATIONS) for name in ("moves_to", "moved")),
    *_LAST_FIELDS,
)


def _rows(answer: RangeReviewAnswer) -> Sheet:
    rows: Sheet = [list(_HEADER)]
    for brand in answer.brands:
        fields = vars(brand) | {"selected": "yes" if brand.selected else "no"}
        fields |= {name: as_date(fields[name]) for name in ("first_sold", "last_sold")}
        fields |= {name: as_code(fields[name]) for name in ("brand", "code", "name")}
        row = [fields[name] for name in _FIELDS]
        row += [cell for move in brand.moves_to for cell in (as_code(move.brand), move.sales)]
        row += [""] * (len(_HEADER) - len(row) - len(_LAST_FIELDS))
        row += [fields[name] for name in _LAST_FIELDS]
        rows.append(row)
    return rows


DOWNLOADS = {
    CSV: lambda answer: as_csv(_rows(answer)),
    XLSX: lambda answer: as_workbook({"Brands": _rows(answer)}),
}
