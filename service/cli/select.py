"""`markov-dro select`: its flags. The work is in `selection`, imported only when it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _in_panel(panel: str) -> Any:
    def option(text: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(
            *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
        )

    return option


_rule = _in_panel("Prices and rules")
_caution = _in_panel("Caution and effort")
_output = _in_panel("Output")
_column = _in_panel("Columns (usual names are recognised)")
_reading = _in_panel("Reading the file")

_Text = str | None
_Texts = list[str] | None


def select(
    file: Annotated[
        Path,
        typer.Argument(help="A purchase log: CSV, TSV, xlsx or Parquet, or gzipped. - is stdin."),
    ],
    *,
    max_brands: Annotated[int | None, _rule("Offer at most this many brands.", "N")] = None,
    min_brands: Annotated[int | None, _rule("Offer at least this many brands.", "N")] = None,
    price: Annotated[
        _Texts,
        _rule("A brand's price or margin, in place of the file's. Repeatable.", "BRAND=X"),
    ] = None,
    budget: Annotated[float | None, _rule("The most that the selection may cost.", "X")] = None,
    cost: Annotated[_Texts, _rule("What a brand takes of the budget.", "BRAND=X")] = None,
    require: Annotated[_Texts, _rule("A brand that must be offered.", "BRAND")] = None,
    exclude: Annotated[_Texts, _rule("A brand that must not be offered.", "BRAND")] = None,
    at_most_one_of: Annotated[_Texts, _rule("Rival brands; one at most is offered.", "A,B")] = None,
    request: Annotated[
        Path | None,
        _rule("A brand-selection request as JSON, less its data. Flags override it.", "FILE"),
    ] = None,
    confidence: Annotated[float | None, _caution("How sure to be; 0.95.", "X")] = None,
    guarantee: Annotated[
        _Text, _caution("simultaneous (default), pointwise, finite_sample or consistent.", "KIND")
    ] = None,
    radius: Annotated[float | None, _caution("A radius, in place of a confidence.", "X")] = None,
    method: Annotated[_Text, _caution("markov (default), iid, wasserstein or saa.", "NAME")] = None,
    smoothing: Annotated[_Text, _caution("auto, or a pseudo-count for every cell.", "X")] = None,
    no_customer_correction: Annotated[
        bool, _caution("Take all customers to behave alike.", None, "--no-customer-correction")
    ] = False,
    certify: Annotated[_Text, _caution("Prove the bound: auto, true or false.", "WHEN")] = None,
    time_limit: Annotated[float | None, _caution("Seconds for the search; 30.", "X")] = None,
    seed: Annotated[int | None, _caution("Fixes whatever is random; 0.", "N")] = None,
    as_json: Annotated[bool, _output("Print the answer as JSON.", None, "--json")] = False,
    report: Annotated[Path | None, _output("Also write an HTML report.", "FILE")] = None,
    customer_column: Annotated[_Text, _column("Who bought.", "NAME")] = None,
    brand_column: Annotated[_Text, _column("What was bought.", "NAME")] = None,
    time_column: Annotated[_Text, _column("Dates, timestamps or day numbers.", "NAME")] = None,
    time_of_day_column: Annotated[_Text, _column("Clock times, if kept apart.", "NAME")] = None,
    quantity_column: Annotated[_Text, _column("Units bought.", "NAME")] = None,
    price_column: Annotated[_Text, _column("The price of one unit.", "NAME")] = None,
    amount_column: Annotated[_Text, _column("The total paid for a line.", "NAME")] = None,
    segment_column: Annotated[_Text, _column("The customer's segment.", "NAME")] = None,
    category_column: Annotated[_Text, _column("The product's category.", "NAME")] = None,
    attribute_columns: Annotated[_Text, _column("Columns to cluster customers on.", "A,B")] = None,
    ignore_columns: Annotated[_Text, _column("Columns not to use.", "A,B")] = None,
    category: Annotated[_Text, _reading("Use only this category's rows.", "NAME")] = None,
    no_purchase: Annotated[_Text, _reading("The brand that means no purchase.", "LABEL")] = None,
    no_customer: Annotated[_Text, _reading("The id of unknown shoppers.", "LABEL")] = None,
    segment_count: Annotated[int | None, _reading("How many clusters to make; 3.", "N")] = None,
    top_brands: Annotated[int | None, _reading("Pool all brands but this many.", "N")] = None,
    date_order: Annotated[_Text, _reading("day_first, month_first or year_first.", "ORDER")] = None,
    decimal_mark: Annotated[_Text, _reading("point or comma.", "MARK")] = None,
    encoding: Annotated[_Text, _reading("A code page, such as cp1251.", "NAME")] = None,
    sheet: Annotated[_Text, _reading("The sheet of a workbook.", "NAME")] = None,
) -> None:
    """Choose the brands to offer from a purchase file, with no server."""
    flags = {name: value for name, value in locals().items() if value is not None}
    from service.cli.selection import run_selection

    run_selection(flags)
