"""What the commands that read a purchase file share: the file, and most flags."""

import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

PurchaseFile: TypeAlias = Annotated[
    list[Path],
    typer.Argument(help="One log, in one or more files: CSV, TSV, Excel or Parquet. - is stdin."),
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
rule = in_panel("Prices and rules")
caution = in_panel("Caution and effort")
output = in_panel("Output")
_Text = str | None
_Texts = list[str] | None

# Of both kinds of review
Substitution: TypeAlias = Annotated[
    _Texts, rule("The share of shoppers who try another brand; 0. Repeatable.", "[BRAND=]X")
]
Margin: TypeAlias = Annotated[_Texts, rule("Profit as a share of sales. Repeatable.", "[BRAND=]X")]
Lives: TypeAlias = Annotated[
    _Texts, rule("Overrule the log: new, established or gone. Repeatable.", "BRAND=LIFE")
]
Horizon: TypeAlias = Annotated[float | None, caution("The period ahead; 91.", "N")]


def _solving_flags(
    *,
    max_brands: Annotated[int | None, rule("Offer at most this many brands.", "N")] = None,
    min_brands: Annotated[int | None, rule("Offer at least this many brands.", "N")] = None,
    budget: Annotated[float | None, rule("The most that the selection may cost.", "X")] = None,
    cost: Annotated[_Texts, rule("What a brand takes of the budget.", "BRAND=X")] = None,
    require: Annotated[_Texts, rule("A brand that must be offered.", "BRAND")] = None,
    exclude: Annotated[_Texts, rule("A brand that must not be offered.", "BRAND")] = None,
    at_most_one_of: Annotated[_Texts, rule("Rival brands; one at most is offered.", "A,B")] = None,
    request: Annotated[
        Path | None, rule("The route's request as JSON, less its data. Flags override it.", "FILE")
    ] = None,
    confidence: Annotated[float | None, caution("How sure to be; 0.95.", "X")] = None,
    certify: Annotated[_Text, caution("Prove the bound: auto, true or false.", "WHEN")] = None,
    time_limit: Annotated[float | None, caution("Seconds for the search; 30.", "X")] = None,
    seed: Annotated[int | None, caution("Fixes whatever is random; 0.", "N")] = None,
    as_json: Annotated[bool, output("Print the answer as JSON.", None, "--json")] = False,
    report: Annotated[Path | None, output("Also write an HTML report.", "FILE")] = None,
) -> None:
    """The rules of the shelf, the effort and the output."""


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
    discount_column: Annotated[_Text, _column("Discounts still to come off.", "NAME")] = None,
    refund_column: Annotated[_Text, _column("Money or units refunded.", "NAME")] = None,
    sku_column: Annotated[_Text, _column("The product's code.", "NAME")] = None,
    segment_column: Annotated[_Text, _column("The customer's segment.", "NAME")] = None,
    category_column: Annotated[_Text, _column("The product's category.", "NAME")] = None,
    attribute_columns: Annotated[_Text, _column("Columns to cluster customers on.", "A,B")] = None,
    ignore_columns: Annotated[_Text, _column("Columns not to use.", "A,B")] = None,
    category: Annotated[_Text, _reading("Use only this category's rows.", "NAME")] = None,
    only: Annotated[
        list[str] | None, _reading("Use only rows with these values. Repeatable.", "COLUMN=A,B")
    ] = None,
    refund_rows: Annotated[_Texts, _reading("Rows that are refunds.", "COLUMN=A,B")] = None,
    no_purchase: Annotated[_Texts, _reading("Means no purchase. Repeatable.", "LABEL")] = None,
    not_products: Annotated[_Texts, _reading("A fee or the like. Repeatable.", "LABEL")] = None,
    products: Annotated[_Texts, _reading("A product, and no fee. Repeatable.", "LABEL")] = None,
    no_customer: Annotated[_Text, _reading("The id of unknown shoppers.", "LABEL")] = None,
    anonymous: Annotated[_Text, _reading("Rows with no customer: count, leave_out.", "HOW")] = None,
    refunds: Annotated[_Text, _reading("net or leave_out.", "HOW")] = None,
    duplicates: Annotated[_Text, _reading("Which count once: plain, all, none.", "WHICH")] = None,
    stray_dates: Annotated[_Text, _reading("leave_out or count.", "HOW")] = None,
    discount_kind: Annotated[_Text, _reading("share, percent, line, unit, order.", "KIND")] = None,
    segment_count: Annotated[int | None, _reading("How many clusters to make; 3.", "N")] = None,
    top_brands: Annotated[int | None, _reading("Pool all brands but this many.", "N")] = None,
    pool_by: Annotated[_Text, _reading("What makes a top brand: money, lines.", "WHAT")] = None,
    date_order: Annotated[_Text, _reading("day_first, month_first or year_first.", "ORDER")] = None,
    decimal_mark: Annotated[_Text, _reading("point or comma.", "MARK")] = None,
    encoding: Annotated[_Text, _reading("A code page, such as cp1251.", "NAME")] = None,
    sheet: Annotated[_Text, _reading("The sheet of a workbook.", "NAME")] = None,
) -> None:
    """Each is the field of `ReadingOptions` with its name."""


def with_shared_flags(
    command: Callable[..., None], without: Collection[str] = ()
) -> Callable[..., None]:
    """Show Typer the shared flags in place of the command's `**shared`."""
    signature = inspect.signature(command)
    own = [flag for flag in signature.parameters.values() if flag.kind is not flag.VAR_KEYWORD]
    groups = _solving_flags, _reading_flags
    shared = [flag for group in groups for flag in inspect.signature(group).parameters.values()]
    shared = [flag for flag in shared if flag.name not in without]
    vars(command)["__signature__"] = signature.replace(parameters=[*own, *shared])
    command.__annotations__ |= {flag.name: flag.annotation for flag in shared}
    return command


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were set, from the `locals()` of a command that takes `**shared`."""
    flags = {**arguments, **arguments["shared"], "shared": None}
    return {name: value for name, value in flags.items() if value is not None}
