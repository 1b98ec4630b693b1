"""`markov-dro review`: the request, and the review as sentences and a table."""

from rich.console import Console
from rich.table import Table

from service.cli.printing import as_text, new_table, print_closing
from service.cli.requests import Flags, review_request
from service.cli.running import run_on_file
from service.operations.range_review import OPERATION
from service.report.numbers import Amounts
from service.report.range_review import Listing, dropped_brands, money_word
from service.schemas.datasets import DatasetSummary
from service.schemas.range_review import RangeReviewAnswer, RangeReviewRequest
from service.wording import counted
from solver_core.ambiguity.radii import percent
from solver_core.notices import in_words

_MOST_NAMED = 12


def run_review(flags: Flags) -> None:
    """Upload the file and review it, in this process."""
    run_on_file(flags, OPERATION, review_request, _print_review)


def _print_review(
    console: Console,
    summary: DatasetSummary,
    request: RangeReviewRequest,
    answer: RangeReviewAnswer,
) -> None:
    amount, what = Amounts.for_totals(answer.full_range_sales), money_word(request)
    kept = [brand.brand for brand in reversed(answer.brands) if brand.selected]
    console.print(as_text(f"Keep {in_words(kept, most=_MOST_NAMED) or 'nothing'}.", "bold"))
    console.print(
        f"Floor: {amount(answer.floor_sales)} in {what} over the next {answer.horizon_days:,.0f} "
        f"days, with {percent(answer.confidence)} confidence, at today's pace of trips.\n"
        f"Expected: {amount(answer.expected_sales)}, which is {answer.share_kept:.1%} of the full "
        f"range's {amount(answer.full_range_sales)}."
    )
    if record := answer.track_record:
        held = sum(past.held for past in record)
        console.print(
            f"At earlier dates of this log it held {held} of {counted(len(record), 'time')}."
        )
    if dropped := dropped_brands(answer):
        console.print("", _dropped_table(Listing.of(dropped), amount))
    console.print()
    print_closing(console, summary, answer.warnings)


def _dropped_table(listing: Listing, amount: Amounts) -> Table:
    table = new_table("Delist", "Buyers", "Buy nothing else", "Lost", "Moves", "Mostly to")
    for brand in listing.shown:
        table.add_row(
            as_text(brand.brand),
            *(f"{count:,}" for count in (brand.buyers, brand.exclusive_buyers)),
            *map(amount, (brand.lost_sales, brand.moved_sales)),
            as_text(brand.moves_to[0].brand if brand.moves_to else ""),
        )
    if rest := listing.rest:
        sums = sum(each.lost_sales for each in rest), sum(each.moved_sales for each in rest)
        table.add_row(f"({len(rest):,} more)", "", "", *map(amount, sums))
    return table
