"""What the commands that read a purchase file share: the file, and the flags for reading it."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

PurchaseFile: TypeAlias = Annotated[
    Path,
    typer.Argument(help="A purchase log: CSV, TSV, Excel or Parquet, or zipped. - is stdin."),
]


def in_panel(panel: str) -> Any:
    """A maker of options that `--help` shows under one heading."""

    def option(text: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(
            *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
        )

    return option


_column = in_panel("Columns (usual names are recognised)")
_reading = in_panel("Reading the file")
_Text = str | None


def _reading_flags(
    *,
    customer_column: Annotated[_Text, _column("Who bought.", "NAME")] = None,
    brand_column: Annotated[_Text, _column("What was bought.", "NAME")] = None,
    time_column: Annotated[_Text, _column("Dates, timestamps or day numbers.", "NAME")] = None,
    time_of_day_column: Annotated[_Text, _column("Clock times, if kept apart.", "NAME")] = None,
    order_column: Annotated[_Text, _column("The order, receipt or basket id.", "NAME")] = None,
    quantity_column: Annotated[_Text, _column("Units bought.", "NAME")] = None,
    price_column: Annotated[_Text, _column("The price of one unit.", "NAME")] = None,
    amount_column: Annotated[_Text, _column("The total paid for a line.", "NAME")] = None,
    segment_column: Annotated[_Text, _column("The customer's segment.", "NAME")] = None,
    category_column: Annotated[_Text, _column("The product's category.", "NAME")] = None,
    attribute_columns: Annotated[_Text, _column("Columns to cluster customers on.", "A,B")] = None,
    ignore_columns: Annotated[_Text, _column("Columns not to use.", "A,B")] = None,
    category: Annotated[_Text, _reading("Use only this category's rows.", "NAME")] = None,
    only: Annotated[
        list[str] | None, _reading("Use only rows with these values. Repeatable.", "COLUMN=A,B")
    ] = None,
    no_purchase: Annotated[_Text, _reading("The brand that means no purchase.", "LABEL")] = None,
    no_customer: Annotated[_Text, _reading("The id of unknown shoppers.", "LABEL")] = None,
    segment_count: Annotated[int | None, _reading("How many clusters to make; 3.", "N")] = None,
    top_brands: Annotated[int | None, _reading("Pool all brands but this many.", "N")] = None,
    date_order: Annotated[_Text, _reading("day_first, month_first or year_first.", "ORDER")] = None,
    decimal_mark: Annotated[_Text, _reading("point or comma.", "MARK")] = None,
    encoding: Annotated[_Text, _reading("A code page, such as cp1251.", "NAME")] = None,
    sheet: Annotated[_Text, _reading("The sheet of a workbook.", "NAME")] = None,
) -> None:
    """Each is the field of `ReadingOptions` with its name. `seed` is left to the command."""


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the column and reading flags in place of the command's `**reading`."""
    signature = inspect.signature(command)
    own = [flag for flag in signature.parameters.values() if flag.kind is not flag.VAR_KEYWORD]
    shared = inspect.signature(_reading_flags).parameters.values()
    vars(command)["__signature__"] = signature.replace(parameters=[*own, *shared])
    command.__annotations__ |= _reading_flags.__annotations__
    return command


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were set, from the `locals()` of a command that takes `**reading`."""
    flags = {**arguments, **arguments["reading"], "reading": None}
    return {name: value for name, value in flags.items() if value is not None}
