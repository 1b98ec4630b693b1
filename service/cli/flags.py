"""The flags of the commands that read a purchase file.

Typer reads flags from a function's signature, and has no way to share them between commands. So
each group of flags is the signature of a function that is never called, and `taking` joins groups
into one command's signature. A default that the help states is the request's: a flag that is left
out is None here, and is then left out of the request.
"""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

_Command: TypeAlias = Callable[..., None]


def taking(*groups: _Command) -> Callable[[_Command], _Command]:
    """Give a command these groups of flags, and the file and the flags that all such have."""

    def decorate(command: _Command) -> _Command:
        every: list[_Command] = [_file, *groups, _any_solve, _reading_options]
        flags = [flag for group in every for flag in inspect.signature(group).parameters.values()]
        vars(command)["__signature__"] = inspect.Signature(flags)
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return command

    return decorate


def _in_panel(panel: str) -> Any:
    """A maker of options that `--help` shows under one heading."""

    def option(text: str, metavar: str | None = None, *names: str) -> Any:
        return typer.Option(
            *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
        )

    return option


_column = _in_panel("Columns (usual names are recognised)")
_reading = _in_panel("Reading the file")
_rare = _in_panel("Reading the file, as a question may offer")
_rule = _in_panel("Prices and rules")
_caution = _in_panel("Caution and effort")
_output = _in_panel("Output")
_Text = str | None
_Texts = list[str] | None


def _file(
    file: Annotated[
        list[Path],
        typer.Argument(
            help="One log, in one or more files: CSV, TSV, Excel or Parquet. - is stdin."
        ),
    ],
) -> None:
    """The one argument."""


def range_review(
    *,
    keep: Annotated[_Text, _rule("Keep this share of what is on sale, as in 80%.", "X")] = None,
    max_loss: Annotated[
        _Text, _rule("Delist as much as costs at most this share of sales, as in 2%.", "X")
    ] = None,
    offered: Annotated[_Texts, _rule("Judge this range, in place of choosing one.", "A,B")] = None,
    table: Annotated[
        Path | None, _output("Also write the brands as .csv or .xlsx.", "FILE")
    ] = None,
) -> None:
    """Of `review` alone."""


def store_review(
    *,
    keep: Annotated[
        _Texts, _rule("Keep this share of each category, as in 80%. Repeatable.", "[CATEGORY=]X")
    ] = None,
    max_loss: Annotated[
        _Text, _rule("Delist as much as costs the store at most this, as in 1%.", "X")
    ] = None,
    objective: Annotated[
        _Text, _rule("sales, or profit from the costs or --margin.", "WHAT")
    ] = None,
    categories: Annotated[_Texts, _rule("Review only this category. Repeatable.", "NAME")] = None,
    time_limit: Annotated[float | None, _caution("Seconds for the whole store; 3600.", "X")] = None,
    table: Annotated[Path | None, _output("Also write the list as .csv or .xlsx.", "FILE")] = None,
) -> None:
    """Of `review-store` alone."""


def any_review(
    *,
    substitution: Annotated[
        _Texts, _rule("The share of shoppers who try another brand; 0. Repeatable.", "[BRAND=]X")
    ] = None,
    margin: Annotated[_Texts, _rule("Profit as a share of sales. Repeatable.", "[BRAND=]X")] = None,
    keep_at_least: Annotated[
        _Texts, _rule("In each subcategory (1), or of each supplier (0). Repeatable.", "KIND=N")
    ] = None,
    life: Annotated[
        _Texts, _rule("Overrule the log: new, established or gone. Repeatable.", "BRAND=LIFE")
    ] = None,
    horizon_days: Annotated[float | None, _caution("The period ahead; 91.", "N")] = None,
) -> None:
    """Of both kinds of review."""


def selection(
    *,
    price: Annotated[
        _Texts,
        _rule("A brand's price or margin, in place of the file's. Repeatable.", "BRAND=X"),
    ] = None,
    guarantee: Annotated[
        _Text,
        _caution(
            "simultaneous (default), selective, pointwise, finite_sample or consistent.", "KIND"
        ),
    ] = None,
    radius: Annotated[float | None, _caution("A radius, in place of a confidence.", "X")] = None,
    method: Annotated[
        _Text, _caution("markov (default), or a rival such as iid or saa.", "NAME")
    ] = None,
    smoothing: Annotated[_Text, _caution("auto, or a pseudo-count for every cell.", "X")] = None,
    turnover: Annotated[
        bool | None,
        _caution(
            "Count every purchase, or give long-run figures.", None, "--turnover/--no-turnover"
        ),
    ] = None,
    no_customer_correction: Annotated[
        bool, _caution("Take all customers to behave alike.", None, "--no-customer-correction")
    ] = False,
) -> None:
    """Of `select` alone."""


def one_shelf(
    *,
    max_brands: Annotated[int | None, _rule("Offer at most this many brands.", "N")] = None,
    min_brands: Annotated[int | None, _rule("Offer at least this many brands.", "N")] = None,
    budget: Annotated[float | None, _rule("The most that the selection may cost.", "X")] = None,
    cost: Annotated[_Texts, _rule("What a brand takes of the budget.", "BRAND=X")] = None,
    at_most_one_of: Annotated[_Texts, _rule("Rival brands; one at most is offered.", "A,B")] = None,
    certify: Annotated[_Text, _caution("Prove the bound: auto, true or false.", "WHEN")] = None,
    time_limit: Annotated[float | None, _caution("Seconds for the search; 30.", "X")] = None,
) -> None:
    """Of the commands that choose within one category: `review` and `select`."""


def _any_solve(
    *,
    require: Annotated[_Texts, _rule("A brand that must be offered.", "BRAND")] = None,
    exclude: Annotated[_Texts, _rule("A brand that must not be offered.", "BRAND")] = None,
    request: Annotated[
        Path | None, _rule("The route's request as JSON, less its data. Flags override it.", "FILE")
    ] = None,
    stores: Annotated[_Texts, _rule("Only this store. Repeatable.", "NAME")] = None,
    by: Annotated[_Text, _rule("Choose between each product, brand or supplier.", "WHAT")] = None,
    confidence: Annotated[float | None, _caution("How sure to be; 0.95.", "X")] = None,
    seed: Annotated[int | None, _caution("Fixes whatever is random; 0.", "N")] = None,
    as_json: Annotated[bool, _output("Print the answer as JSON.", None, "--json")] = False,
    report: Annotated[Path | None, _output("Also write an HTML report.", "FILE")] = None,
) -> None:
    """Of every command that solves."""


def _reading_options(
    *,
    customer_column: Annotated[_Text, _column("Who bought.", "NAME")] = None,
    product_column: Annotated[_Text, _column("What was bought: a code or a name.", "NAME")] = None,
    name_column: Annotated[_Text, _column("The product's name, beside its code.", "NAME")] = None,
    maker_column: Annotated[_Text, _column("The product's brand.", "NAME")] = None,
    brand_column: Annotated[_Text, _column("Go by this, in place of products.", "NAME")] = None,
    time_column: Annotated[_Text, _column("Dates, timestamps or day numbers.", "NAME")] = None,
    time_of_day_column: Annotated[_Text, _column("Clock times, if kept apart.", "NAME")] = None,
    order_column: Annotated[_Text, _column("The order, receipt or basket id.", "NAME")] = None,
    year_column: Annotated[_Text, _column("Years, if apart from the months.", "NAME")] = None,
    month_column: Annotated[_Text, _column("Months, if apart from the days.", "NAME")] = None,
    store_column: Annotated[_Text, _column("The store or branch.", "NAME")] = None,
    till_column: Annotated[_Text, _column("The till, if each has its receipts.", "NAME")] = None,
    quantity_column: Annotated[_Text, _column("Units bought.", "NAME")] = None,
    price_column: Annotated[_Text, _column("The price of one unit.", "NAME")] = None,
    amount_column: Annotated[_Text, _column("The total paid for a line.", "NAME")] = None,
    discount_column: Annotated[_Text, _column("Discounts still to come off.", "NAME")] = None,
    refund_column: Annotated[_Text, _column("Money or units refunded.", "NAME")] = None,
    sku_column: Annotated[_Text, _column("The product's code.", "NAME")] = None,
    segment_column: Annotated[_Text, _column("The customer's segment.", "NAME")] = None,
    category_column: Annotated[_Text, _column("The product's category.", "NAME")] = None,
    subcategory_column: Annotated[_Text, _column("Its group in the category.", "NAME")] = None,
    supplier_column: Annotated[_Text, _column("The product's supplier.", "NAME")] = None,
    cost_column: Annotated[_Text, _column("What the goods cost the shop.", "NAME")] = None,
    attribute_columns: Annotated[_Text, _column("Columns to cluster customers on.", "A,B")] = None,
    ignore_columns: Annotated[_Text, _column("Columns not to use.", "A,B")] = None,
    options: Annotated[
        Path | None, _reading("Options as JSON. Flags override them.", "FILE")
    ] = None,
    save_options: Annotated[Path | None, _reading("Write the settled options.", "FILE")] = None,
    preset: Annotated[_Text, _reading("The shop system, such as shopify; or none.", "NAME")] = None,
    category: Annotated[_Text, _reading("Use only this category's rows.", "NAME")] = None,
    only: Annotated[
        _Texts, _reading("Use only rows with these values. Repeatable.", "COLUMN=A,B")
    ] = None,
    skip_rows: Annotated[_Texts, _reading("Rows that are no sale.", "COLUMN=A,B")] = None,
    refund_rows: Annotated[_Texts, _reading("Rows that are refunds.", "COLUMN=A,B")] = None,
    no_purchase: Annotated[_Texts, _reading("Means no purchase. Repeatable.", "LABEL")] = None,
    not_products: Annotated[_Texts, _reading("A fee or the like. Repeatable.", "LABEL")] = None,
    products: Annotated[_Texts, _reading("A product, and no fee. Repeatable.", "LABEL")] = None,
    no_customer: Annotated[_Text, _reading("The id of unknown shoppers.", "LABEL")] = None,
    anonymous: Annotated[_Text, _reading("Rows with no customer: count, leave_out.", "HOW")] = None,
    duplicates: Annotated[_Text, _reading("Which count once: plain, all, none.", "WHICH")] = None,
    stray_dates: Annotated[_Text, _reading("leave_out or count.", "HOW")] = None,
    discount_kind: Annotated[
        _Text, _reading("share, percent, line, unit, order, paid.", "KIND")
    ] = None,
    segment_count: Annotated[int | None, _reading("How many clusters to make; 3.", "N")] = None,
    top_brands: Annotated[int | None, _reading("Pool all brands but this many.", "N")] = None,
    date_order: Annotated[_Text, _reading("day_first, month_first or year_first.", "ORDER")] = None,
    decimal_mark: Annotated[_Text, _reading("point or comma.", "MARK")] = None,
    encoding: Annotated[_Text, _reading("A code page, such as cp1251.", "NAME")] = None,
    sheet: Annotated[_Text, _reading("The sheet of a workbook.", "NAME")] = None,
    header_line: Annotated[int | None, _reading("The line that names the columns.", "N")] = None,
    sale_rows: Annotated[_Texts, _rare("Rows that are sales.", "COLUMN=A,B")] = None,
    gram_rows: Annotated[_Texts, _rare("Rows in grams, priced by the kilo.", "COLUMN=A,B")] = None,
    status_columns: Annotated[_Texts, _rare("Tells sales from other rows.", "COLUMN=KIND")] = None,
    more_discounts: Annotated[_Texts, _rare("A further discount.", "COLUMN=KIND")] = None,
    more_refunds: Annotated[_Texts, _rare("A further refund.", "COLUMN=KIND")] = None,
    money_unit: Annotated[_Text, _rare("whole, or hundredths for cents.", "UNIT")] = None,
    refund_kind: Annotated[_Text, _rare("units, line or order.", "KIND")] = None,
    cost_kind: Annotated[_Text, _rare("unit or line.", "KIND")] = None,
    weight_column: Annotated[_Text, _rare("The weight that the price is for.", "NAME")] = None,
    line_column: Annotated[_Text, _rare("An id for each line.", "NAME")] = None,
    order_net_column: Annotated[_Text, _rare("An order's goods after discounts.", "NAME")] = None,
    order_gross_column: Annotated[_Text, _rare("The same before them.", "NAME")] = None,
    brand_price_columns: Annotated[_Text, _rare("A price for each brand.", "A,B")] = None,
    fill_down: Annotated[_Text, _rare("An empty cell repeats the one above.", "A,B")] = None,
    discount_labels: Annotated[_Texts, _rare("A discount with no minus.", "LABEL")] = None,
    unpriced: Annotated[_Text, _rare("Lines with no money: average, free.", "HOW")] = None,
    loose_refunds: Annotated[_Text, _rare("Of no product: spread, leave_out.", "HOW")] = None,
    overlap: Annotated[_Text, _rare("Shared days: replace, merge, add, keep.", "HOW")] = None,
    totals: Annotated[_Text, _rare("Rows add up a day, week, month; or none.", "WHAT")] = None,
    rows_hold: Annotated[_Text, _rare("sales, or products to join to them.", "WHAT")] = None,
    columns_hold: Annotated[_Text, _rare("periods, products or fields.", "WHAT")] = None,
    layouts: Annotated[_Text, _rare("Options for each of several headers.", "JSON")] = None,
) -> None:
    """Each but the two files is the field of `ReadingOptions` with its name."""
