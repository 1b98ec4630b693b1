"""`markov-dro review-store`: the store's review as sentences and a table."""

from rich.console import Console

from service.cli.printing import as_text, new_table, print_closing
from service.cli.requests import Flags, store_request
from service.cli.running import run_on_file
from service.operations.store_review import OPERATION
from service.report.numbers import Amounts
from service.report.range_review import loss_share
from service.report.store_review import ranked
from service.schemas.datasets import DatasetSummary
from service.schemas.store_review import StoreReviewAnswer, StoreReviewRequest
from service.text.wording import counted
from solver_core.ambiguity.radii import percent

_MOST_ROWS = 15


def run_store_review(flags: Flags) -> None:
    """Upload the files and review every category, in this process."""
    run_on_file(flags, OPERATION, store_request, _print_store)


def _print_store(
    console: Console,
    summary: DatasetSummary,
    request: StoreReviewRequest,
    answer: StoreReviewAnswer,
) -> None:
    rows, what = ranked(answer), "sales" if request.margins is None else "profit"
    amount = Amounts.for_totals(answer.full_range_sales / len(rows))
    on_sale = counted(answer.selected_count + answer.delisted_count, "product")
    gone = f" {answer.gone_count:,} more had already gone." if answer.gone_count else ""
    console.print(as_text(f"Delist {answer.delisted_count:,} of the {on_sale}.{gone}", "bold"))
    sure = f"with {percent(answer.confidence)} confidence"
    console.print(
        f"Cost: {loss_share(answer.expected_loss_share)} of {what} expected, and at most "
        f"{loss_share(answer.loss_ceiling_share)} {sure}.\n"
        f"Floor: {amount(answer.floor_sales)} in {what} over the next {answer.horizon_days:,.0f} "
        f"days, {sure}.\nExpected: {amount(answer.expected_sales)}, of the full range's "
        f"{amount(answer.full_range_sales)}."
    )
    if record := answer.track_record:
        floors = sum(past.held_in_total for past in record)
        console.print(
            f"At earlier dates of this log the floor held {floors} of "
            f"{counted(len(record), 'time')}, and the ceiling "
            f"{sum(past.ceiling_held for past in record)}."
        )
    table = new_table("Category", "Delist", "Of", "Cost", "At most", "Floor", "")
    for row in rows[:_MOST_ROWS]:
        each = row.category
        table.add_row(
            as_text(each.name),
            *(f"{count:,}" for count in (len(each.delisted), row.on_sale)),
            *map(loss_share, (each.expected_loss_share, each.loss_ceiling_share)),
            amount(each.floor_sales),
            "not judged" if each.unjudged else "check" if row.doubts and each.delisted else "",
        )
    if rest := rows[_MOST_ROWS:]:
        counts = sum(len(row.category.delisted) for row in rest), sum(row.on_sale for row in rest)
        table.add_row(f"({len(rest):,} more)", *(f"{count:,}" for count in counts))
    console.print("", table, "")
    console.print(
        "--table LIST.xlsx writes the list to delist, and --report PAGE.html says what to check."
    )
    print_closing(console, summary, answer.warnings)
