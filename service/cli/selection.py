"""`markov-dro select`: the request, and the selection as sentences and tables."""

import math

from rich.console import Console
from rich.table import Table

from service.cli.printing import as_text, new_table, print_closing
from service.cli.requests import Flags, selection_request, with_file_prices
from service.cli.running import run_on_file
from service.operations.brand_selection import OPERATION
from service.report.shares import Shares
from service.report.trust import is_smoothed, nominal_title
from service.schemas.brand_selection import BrandSelectionAnswer
from service.schemas.datasets import DatasetSummary
from solver_core.notices import in_words

_MOST_NOT_OFFERED = 15


def run_selection(flags: Flags) -> None:
    """Upload the file and select, in this process."""
    run_on_file(flags, OPERATION, selection_request, _print_selection, with_file_prices)


def _print_selection(
    console: Console, summary: DatasetSummary, _request: object, answer: BrandSelectionAnswer
) -> None:
    """The decision first, then the figures, the reading of the file and the warnings."""
    largest = max(abs(price) for price in answer.prices)
    decimals = 3 if largest == 0 else min(12, max(2, 4 - math.floor(math.log10(largest) + 0.7)))
    console.print(as_text(f"Offer {in_words(answer.selected) or 'nothing'}.", "bold"))
    console.print(as_text(answer.promise), end="\n\n")
    console.print(_revenue_table(answer, decimals), "")
    console.print(_brand_table(answer, decimals), "")
    if is_smoothed(*(segment.calibration for segment in answer.segments)):
        console.print("All figures and shares include switches that smoothing added to the data.")
    if len(answer.selected) == len(answer.brands) - (summary.pooled_brand is not None):
        console.print("Every brand is offered. To have to choose, set --max-brands or --budget.")
    print_closing(console, summary, answer.warnings)


def _revenue_table(answer: BrandSelectionAnswer, decimals: int) -> Table:
    def money(*values: float | None) -> list[str]:
        return ["" if value is None else f"{value:,.{decimals}f}" for value in values]

    nominal = nominal_title(*(segment.calibration for segment in answer.segments))
    table = new_table("Revenue per purchase", nominal, "Worst case", "Proved")
    figures = answer.nominal_revenue, answer.worst_case_revenue, answer.certified_revenue
    table.add_row("This selection", *money(*figures), style="bold")
    for segment in answer.segments if len(answer.segments) > 1 else ():
        figures = segment.nominal_revenue, segment.worst_case_revenue, segment.certified_revenue
        table.add_row(as_text(f"  {segment.name} ({segment.weight:.0%})"), *money(*figures))
    other = answer.non_robust
    if other.selected != answer.selected:
        table.add_row(
            as_text(f"With no caution: {in_words(other.selected) or 'nothing'}"),
            *money(other.nominal_revenue, other.worst_case_revenue),
        )
    return table


def _brand_table(answer: BrandSelectionAnswer, decimals: int) -> Table:
    nominal, worst = Shares.of(answer).overall()
    selected = set(answer.selected)
    order = sorted(
        range(len(answer.brands)),
        key=lambda brand: (answer.brands[brand] not in selected, -nominal[brand]),
    )
    price = "Paid a purchase" if answer.money_paid else "Price"
    shown = len(selected) + _MOST_NOT_OFFERED
    table = new_table("Brand", "Offer", price, "Share", "Share in the worst case")
    for brand in order[:shown]:
        offered = answer.brands[brand] in selected
        table.add_row(
            as_text(answer.brands[brand]),
            "yes" if offered else "no",
            f"{answer.prices[brand]:,.{max(decimals - 1, 2)}f}",
            f"{nominal[brand]:.1%}",
            f"{worst[brand]:.1%}",
            style="bold" if offered else "",
        )
    if rest := order[shown:]:
        shares = f"{nominal[rest].sum():.1%}", f"{worst[rest].sum():.1%}"
        table.add_row(f"({len(rest):,} more)", "no", "", *shares)
    return table
