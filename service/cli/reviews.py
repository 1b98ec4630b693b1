"""`markov-dro review` and `review-store`: each review as sentences and a table."""

from rich.console import Console
from rich.table import Table

from service.cli.printing import as_text, new_table, print_closing
from service.cli.requests import Flags, review_request, store_request
from service.cli.running import run_on_file
from service.operations import range_review, store_review
from service.report.numbers import Amounts
from service.report.range_review import Decision, Listing, heir, loss_share, money_word
from service.report.store_review import judged_stores, ranked
from service.report.trust import ABOUT_CUSTOMERS, group_warnings
from service.schemas.datasets import DatasetSummary
from service.schemas.range_review import RangeReviewAnswer, RangeReviewRequest
from service.schemas.store_review import StoreReviewAnswer, StoreReviewRequest
from service.text.wording import counted
from solver_core.ambiguity.radii import percent
from solver_core.notices import in_words

_MOST_NAMED, _MOST_CATEGORIES = 3, 15
"""What fits on a screen. `--table` and `--report` have the rest."""


def run_range_review(flags: Flags) -> None:
    """Upload the file and review it, in this process."""
    run_on_file(flags, range_review.OPERATION, review_request, _print_review)


def run_store_review(flags: Flags) -> None:
    """Upload the files and review every category, in this process."""
    run_on_file(flags, store_review.OPERATION, store_request, _print_store)


def _print_promises(
    console: Console,
    request: RangeReviewRequest | StoreReviewRequest,
    answer: RangeReviewAnswer | StoreReviewAnswer,
    amount: Amounts,
) -> None:
    """The cost and its ceiling, if anything can be lost; the floor; and how both have held."""
    what = money_word(request)
    sure = f"with {percent(answer.confidence)} confidence"
    codes = {each.code for each in answer.warnings}
    if ceiling := answer.loss_ceiling_share:
        most = "no ceiling" if "no_ceiling" in codes else f"at most {loss_share(ceiling)} {sure}"
        console.print(
            f"Cost: {loss_share(answer.expected_loss_share or 0)} of {what} expected, and {most}."
        )
    floor = f"{amount(answer.floor_sales)} in {what} over the next {answer.horizon_days:,.0f} days"
    console.print(
        f"Floor: {'none' if 'no_floor' in codes else f'{floor}, {sure}'}.\n"
        f"Expected: {amount(answer.expected_sales)}, of the full range's "
        f"{amount(answer.full_range_sales)}."
    )
    if record := answer.track_record:
        floors = sum(bool(past.held_in_total) for past in record)
        ceilings = f", and the ceiling {sum(bool(past.ceiling_held) for past in record)}"
        console.print(
            f"At earlier dates of this log the floor held {floors} of "
            f"{counted(len(record), 'time')}{ceilings if ceiling else ''}."
        )
    if any(group.serious for group in group_warnings(answer.warnings, ABOUT_CUSTOMERS)):
        console.print("Before you rely on this, read the first warning below.", style="bold yellow")


def _print_review(
    console: Console,
    summary: DatasetSummary,
    request: RangeReviewRequest,
    answer: RangeReviewAnswer,
) -> None:
    amount, decision = Amounts.for_totals(answer.full_range_sales), Decision.of(answer)
    opening = f"{named[0]} {in_words(named[1])}" if (named := decision.named) else decision.counted
    console.print(as_text(f"{opening}.", "bold"))
    _print_promises(console, request, answer, amount)
    for title, listing in (("Already gone", decision.gone), ("New", decision.new)):
        if names := [brand.title for brand in listing.all]:
            console.print(as_text(f"{title}: {in_words(names, most=_MOST_NAMED)}."))
    if decision.delisted.shown:
        console.print("", _delisted_table(decision.delisted, amount))
    elif decision.delisted.rest:
        console.print("Those to delist sell next to nothing; --table FILE lists them.")
    console.print()
    unsaid = [each for each in answer.warnings if each.code != "brands_gone"]
    print_closing(console, summary, unsaid, ABOUT_CUSTOMERS)
    if unsaid != answer.warnings:
        console.print("If one that is gone is only out of stock, add --life NAME=established.")


def _delisted_table(listing: Listing, amount: Amounts) -> Table:
    """Without the columns that would tell nothing."""
    money = {"In the log": "sales"}
    if not listing.faint:
        money["Lost"] = "lost_sales"
        money |= {"Moves": "moved_sales"} if any(each.moved_sales for each in listing.all) else {}
    buyers = (
        {"Buyers": "buyers", "Buy nothing else": "exclusive_buyers"} if listing.has_buyers else {}
    )
    table = new_table("Delist", *buyers, *money, *["Most to"] * listing.has_heirs)
    for brand in listing.shown:
        table.add_row(
            as_text(brand.title),
            *(f"{getattr(brand, field):,}" for field in buyers.values()),
            *(amount(getattr(brand, field)) for field in money.values()),
            *([as_text(to.brand)] if listing.has_heirs and (to := heir(brand)) else []),
        )
    if rest := listing.rest:
        sums = (sum(getattr(brand, field) for brand in rest) for field in money.values())
        table.add_row(f"({len(rest):,} more)", *[""] * len(buyers), *map(amount, sums))
    return table


def _print_store(
    console: Console,
    summary: DatasetSummary,
    request: StoreReviewRequest,
    answer: StoreReviewAnswer,
) -> None:
    rows = ranked(answer)
    amount = Amounts.for_totals(answer.full_range_sales / len(rows))
    on_sale = counted(answer.selected_count + answer.delisted_count, "product")
    gone = f" {answer.gone_count:,} more had already gone." if answer.gone_count else ""
    idle = f" {answer.idle_count:,} of them have not sold for a quarter." * bool(answer.idle_count)
    opening = f"Delist {answer.delisted_count:,} of the {on_sale}."
    console.print(as_text(f"{opening}{idle}{gone}", "bold"))
    _print_promises(console, request, answer, amount)
    for worst in judged_stores(answer)[:1]:
        share = loss_share(worst.expected_loss_share)
        console.print(as_text(f"Of the stores, {worst.name} should lose most: {share}."))
    table = new_table("Category", "Delist", "Of", "Cost", "At most", "Floor", "")
    for row in rows[:_MOST_CATEGORIES]:
        each = row.category
        table.add_row(
            as_text(each.name),
            *(f"{count:,}" for count in (len(each.delisted), row.on_sale)),
            *map(loss_share, (each.expected_loss_share, each.loss_ceiling_share)),
            amount(each.floor_sales),
            "not judged" if each.unjudged else "check" if row.doubts and each.delisted else "",
        )
    if rest := rows[_MOST_CATEGORIES:]:
        counts = sum(len(row.category.delisted) for row in rest), sum(row.on_sale for row in rest)
        table.add_row(f"({len(rest):,} more)", *(f"{count:,}" for count in counts))
    console.print("", table, "")
    console.print(
        "--table LIST.xlsx writes the list to delist, and --report PAGE.html says what to check."
    )
    print_closing(console, summary, answer.warnings, ABOUT_CUSTOMERS)
