"""A store review's list to delist, ready to hand on, as CSV or as a workbook."""

from service.report.spreadsheets import CSV, XLSX, Sheet, as_code, as_csv, as_date, as_workbook
from service.report.store_review import ranked
from service.schemas.store_review import StoreReviewAnswer

_PRODUCT = ["Category", "Product", "First sold", "Last sold", "Sales in the log", "Buyers"]
_AHEAD = ["Forecast", "Expected loss", "Moves to others", "Most of that to"]
_ABOUT = ["Code", "Name", "Subcategory", "Supplier", "Sales in the last 12 months", "Stores", "Why"]
_FIGURES = {
    "expected_loss_share": "Expected cost, %",
    "loss_ceiling_share": "Ceiling on the cost, %",
    "expected_sales": "Expected sales",
    "floor_sales": "Floor",
    "full_range_sales": "Full range's sales",
}


def _worded(title: str, answer: StoreReviewAnswer) -> str:
    """With margins, all money is profit, and the titles say so."""
    in_profit = title.replace("Sales", "Profit").replace("sales", "profit")
    return in_profit if answer.is_profit else title


def _figure(part: object, name: str) -> float:
    return float(getattr(part, name)) * (100 if name.endswith("share") else 1)


def _products(answer: StoreReviewAnswer, *, gone: bool) -> Sheet:
    """By category, and in each in the order of delisting."""
    rows: Sheet = [[*(_worded(title, answer) for title in (*_PRODUCT, *_AHEAD)), *_ABOUT]]
    for category in answer.categories:
        for each in category.left_out:
            if (each.life == "gone") == gone:
                past = [as_date(each.first_sold), as_date(each.last_sold), each.sales, each.buyers]
                heir = as_code(each.moves_to[0].brand) if each.moves_to else None
                ahead = [each.horizon_sales, each.lost_sales, each.moved_sales, heir]
                about = [as_code(each.code), as_code(each.name), each.subcategory, each.supplier]
                why = [each.year_sales, ", ".join(each.stores), each.reason]
                rows.append([category.name, as_code(each.brand), *past, *ahead, *about, *why])
        if not (gone or category.left_out):  # it could not be reviewed, and these were excluded
            rows += [
                [category.name, as_code(brand), *[None] * (len(rows[0]) - 2)]
                for brand in category.delisted
            ]
    return rows


def _categories(answer: StoreReviewAnswer) -> Sheet:
    titles = [_worded(title, answer) for title in _FIGURES.values()]
    rows: Sheet = [["Category", "Keep", "Delist", "Already gone", *titles, "To check"]]
    for row in ranked(answer):
        each = row.category
        counts = [len(each.selected), len(each.delisted), len(each.gone)]
        figures = [_figure(each, name) for name in _FIGURES]
        rows.append([each.name, *counts, *figures, each.unjudged or " ".join(row.doubts)])
    return rows


def _store(answer: StoreReviewAnswer) -> Sheet:
    rows: Sheet = [["The whole store", ""], ["Products to delist", answer.delisted_count]]
    rows += [["Products that stay", answer.selected_count], ["Days ahead", answer.horizon_days]]
    rows += [[_worded(title, answer), _figure(answer, name)] for name, title in _FIGURES.items()]
    rows += [["Promise", answer.promise]]
    rows += [["Warning", each.message] for each in answer.warnings]
    return rows + [list(row) for row in (answer.money.rows() if answer.money else ())]


def _stores(answer: StoreReviewAnswer) -> Sheet:
    titles = ["Store", "Full range's sales", "Expected cost", "Expected cost, %", "Judged"]
    rows: Sheet = [[_worded(title, answer) for title in titles]]
    for own in answer.stores:
        figures = [own.full_range_sales, own.expected_loss, 100 * own.expected_loss_share]
        rows.append([own.name, *figures, "yes" if own.judged else "no"])
    return rows


def _workbook(answer: StoreReviewAnswer) -> bytes:
    return as_workbook(
        {
            "Delist": _products(answer, gone=False),
            "Already gone": _products(answer, gone=True),
            "Categories": _categories(answer),
            "Store": _store(answer),
        }
        | ({"By store": _stores(answer)} if answer.stores else {})
    )


DOWNLOADS = {CSV: lambda answer: as_csv(_products(answer, gone=False)), XLSX: _workbook}
