"""A selection as sentences and a table. Names from the file are shown as text, never obeyed."""

import json
import math
import re
import sys

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from service.cli.selection_request import with_flags
from service.purchases.rows import describe
from service.report.trust import is_smoothed, nominal_title
from service.schemas.brand_selection import BrandSelectionAnswer
from service.schemas.datasets import DatasetSummary
from service.wording import counted
from solver_core.notices import in_words

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_MOST_NOT_OFFERED = 15


def terminal(*, stderr: bool = False) -> Console:
    """A console that reads no markup, and escapes what its encoding cannot show."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def as_text(words: object, style: str = "") -> Text:
    """Control characters, which could move the cursor or recolour the screen, are spelled out."""
    return Text(_CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(words)), style)


def print_json(summary: DatasetSummary, answer: BrandSelectionAnswer) -> None:
    """The service's answer, with the upload's under `dataset`. It is plain ASCII."""
    document = answer.model_dump(mode="json") | {"dataset": summary.model_dump(mode="json")}
    print(json.dumps(document, indent=2), flush=True)


def print_selection(
    console: Console, summary: DatasetSummary, answer: BrandSelectionAnswer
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
    for sentence in _account(summary):
        console.print(as_text(sentence))
    if len(answer.selected) == len(answer.brands) - (summary.pooled_brand is not None):
        console.print("Every brand is offered. To have to choose, set --max-brands or --budget.")
    for warning in answer.warnings:
        console.print(Text.assemble(("Warning: ", "yellow"), as_text(with_flags(warning.message))))


def _table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in others:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _revenue_table(answer: BrandSelectionAnswer, decimals: int) -> Table:
    def money(*values: float | None) -> list[str]:
        return ["" if value is None else f"{value:,.{decimals}f}" for value in values]

    nominal = nominal_title(*(segment.calibration for segment in answer.segments))
    table = _table("Revenue per purchase", nominal, "Worst case", "Proved")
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
    weights = np.array([segment.weight for segment in answer.segments])
    nominal = weights @ [segment.nominal_distribution for segment in answer.segments]
    worst = weights @ [segment.worst_case_distribution for segment in answer.segments]
    selected = set(answer.selected)
    order = sorted(
        range(len(answer.brands)),
        key=lambda brand: (answer.brands[brand] not in selected, -nominal[brand]),
    )
    shown = len(selected) + _MOST_NOT_OFFERED
    table = _table("Brand", "Offer", "Price", "Share", "Share in the worst case")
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


def _account(summary: DatasetSummary) -> list[str]:
    reading = summary.reading
    columns = [f"{purpose.replace('_', ' ')}: {name}" for purpose, name in reading.columns.items()]
    if reading.brand_price_columns:
        columns.append(f"prices: {in_words(reading.brand_price_columns)}")
    if reading.attribute_columns:
        columns.append(f"attributes: {in_words(reading.attribute_columns)}")
    sentences = [
        f"Read {counted(summary.rows, 'row')}: {counted(summary.customers, 'customer')} and "
        f"{counted(summary.transition_count, 'transition')}.",
        f"Columns used: {'; '.join(columns)}.",
    ]
    if summary.rows_used < summary.rows:
        sentences.append(f"Left out: {with_flags(describe(summary.left_out))}.")
    if mixed := summary.baskets.trips_with_several_brands:
        sentences.append(f"{counted(mixed, 'trip')} held several brands; one was drawn from each.")
    if summary.merged_brands:
        sentences.append(f"Spellings were merged for {in_words(list(summary.merged_brands))}.")
    if summary.pooled_brand:
        pooled = counted(summary.pooled_brand_count, "small brand")
        sentences.append(f"{summary.pooled_brand} stands for {pooled}.")
    return sentences
