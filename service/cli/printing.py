"""What the commands print alike. Names from the file are shown as text, never obeyed."""

import json
import re
import sys
from collections.abc import Sequence

from pydantic import BaseModel
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from service.cli.requests import with_flags
from service.purchases.refusals import describe
from service.report.trust import group_warnings
from service.schemas.common import Notice
from service.schemas.datasets import DatasetSummary
from service.schemas.money import MoneyStatement
from service.text.wording import counted
from solver_core.notices import in_words

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def terminal(*, stderr: bool = False) -> Console:
    """A console that reads no markup, and escapes what its encoding cannot show."""
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def as_text(words: object, style: str = "") -> Text:
    """Control characters, which could move the cursor or recolour the screen, are spelled out."""
    return Text(_CONTROLS.sub(lambda match: ascii(match[0])[1:-1], str(words)), style)


def print_json(summary: DatasetSummary, answer: BaseModel) -> None:
    """The service's answer, with the upload's under `dataset`. It is plain ASCII."""
    document = answer.model_dump(mode="json") | {"dataset": summary.model_dump(mode="json")}
    print(json.dumps(document, indent=2), flush=True)


def print_closing(
    console: Console,
    summary: DatasetSummary,
    warnings: Sequence[Notice],
    remarks: Sequence[str] = (),
) -> None:
    """How the file was read, and then the warnings, in the order and weight of the report's."""
    for sentence in _account(summary):
        console.print(as_text(sentence))
    if summary.money:
        _print_money(console, summary.money)
    for group in group_warnings(warnings, remarks):
        more = len(group.consequences)
        same = f" (--json has {more} more with the same cause.)" if more else ""
        for message in group.messages:
            heading = "Warning: ", "bold yellow" if group.serious else "yellow"
            console.print(Text.assemble(heading, as_text(with_flags(message) + same)))
            same = ""


def _print_money(console: Console, money: MoneyStatement) -> None:
    table = new_table("Money", "")
    for title, amount in money.rows():
        table.add_row(as_text(title), f"{amount:,.2f}")
    console.print("", table)
    for remark in money.remarks():
        console.print(as_text(with_flags(remark)))
    console.print()


def new_table(first: str, *others: str) -> Table:
    """A column of names, and columns of figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in others:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _account(summary: DatasetSummary) -> list[str]:
    reading = summary.reading
    used = dict(reading.columns)
    if list(used.values()).count(used["brand"]) > 1:
        del used["brand"]
    columns = [f"{purpose.replace('_', ' ')}: {name}" for purpose, name in used.items()]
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
        sentences.append(f"Left out: {with_flags(describe(dict(summary.left_out)))}.")
    if mixed := summary.baskets.trips_with_several_brands:
        sentences.append(f"{counted(mixed, 'trip')} held several brands; one stands for each.")
    if summary.merged_brands:
        sentences.append(
            f"Several names were merged for {in_words(list(summary.merged_brands), most=5)}."
        )
    if summary.pooled_brand:
        pooled = counted(summary.pooled_brand_count, "small brand")
        sentences.append(f"{summary.pooled_brand} stands for {pooled}.")
    return sentences
