"""The one value that says how a file is read: form fields of an upload, flags of the command.

The user gives any part of it, the reader proposes the rest, and the answer returns it as `settled`.
"""

from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from service.errors import Problem
from service.schemas.common import Name, RequestModel
from service.text.wording import quoted

DateOrder: TypeAlias = Literal["day_first", "month_first", "year_first"]
DecimalMark: TypeAlias = Literal["point", "comma"]
_Names: TypeAlias = Annotated[str, Field(min_length=1, max_length=100_000)]
_Labels: TypeAlias = Annotated[list[Name], Field(max_length=1_000)]
_Rules: TypeAlias = Annotated[list[_Names], Field(max_length=100)]
DiscountKind: TypeAlias = Literal["share", "percent", "line", "unit", "order", "paid"]
RefundKind: TypeAlias = Literal["units", "line", "order"]
StatusKind: TypeAlias = Literal[
    "status", "delivery", "undone", "bought", "chosen", "refund", "number", "part", "fees"
]

ROW_RULES = ("only", "skip_rows", "refund_rows", "sale_rows", "gram_rows")
"""The options that are written COLUMN=VALUE[,VALUE]."""
KINDS: dict[str, tuple[str, ...]] = {
    "more_discounts": get_args(DiscountKind),
    "more_refunds": get_args(RefundKind),
    "status_columns": get_args(StatusKind),
}
"""The options that are written COLUMN=KIND, with their kinds."""
COLUMN_LISTS = ("attribute_columns", "ignore_columns", "brand_price_columns", "fill_down")
"""The options that name columns with commas between."""
REPEATABLE = (*ROW_RULES, *KINDS, "no_purchase", "not_products", "products", "discount_labels")


class ReadingOptions(RequestModel):
    """How to read a purchase file. Every option may be left out or empty."""

    preset: Name | None = None
    """The system that wrote the file, such as `shopify`, or `none`. The header tells it."""
    customer_column: Name | None = None
    """The column that says who bought, if any. Usual names, such as `customer_id`, are
    recognised."""
    product_column: Name | None = None
    """The column that says what was bought: the product's code, or its name."""
    name_column: Name | None = None
    """The column of the products' names, where `product_column` holds codes."""
    maker_column: Name | None = None
    """The column of each product's brand. A store review judges the products, and the other
    routes their brands."""
    brand_column: Name | None = None
    """A column for every route to go by, the store review too, in place of the products."""
    time_column: Name | None = None
    """The column of dates, timestamps, day or sequence numbers. With none, the file's order
    is used."""
    time_of_day_column: Name | None = None
    """The column of clock times, where the file keeps them apart from the dates."""
    order_column: Name | None = None
    """The column of order, receipt or basket ids. The lines of one order are one trip."""
    year_column: Name | None = None
    """The column of years, where `time_column` has only the month, the week or the day."""
    month_column: Name | None = None
    """The column of months, where it has only the day."""
    store_column: Name | None = None
    """The column of stores. An order belongs to its store, and any route takes `stores`."""
    till_column: Name | None = None
    """The column of tills, where each numbers its own receipts."""
    quantity_column: Name | None = None
    """The column of units bought. A negative quantity is a refund."""
    price_column: Name | None = None
    """The column with the price of one unit. With it, a selection needs no `prices`."""
    amount_column: Name | None = None
    """The column with the total paid for a line. Units times price fills in where it is empty."""
    money_unit: Literal["whole", "hundredths"] | None = None
    """With `hundredths`, the file counts in cents, and all its money is divided by 100."""
    weight_column: Name | None = None
    """A weight that the price is for. Where a row has one, it stands in for the quantity."""
    gram_rows: _Rules | None = None
    """The rows whose quantity is in grams at a price for a kilo, as `COLUMN=VALUE[,VALUE]`."""
    brand_price_columns: _Names | None = None
    """A column of prices for each brand, such as `Price_1, Price_2`."""
    cost_column: Name | None = None
    """What the goods cost the shop. It is kept with each product, and is never its price."""
    cost_kind: Literal["unit", "line"] | None = None
    """Whether a cost is for one `unit` or the whole `line`."""
    discount_column: Name | None = None
    """The column of discounts that the price or the total does not yet allow for."""
    discount_kind: DiscountKind | None = None
    """What a discount is: a `share` (0.1), a `percent` (10), or money off the `line`, off each
    `unit` or off the whole `order`; or the part that was `paid` (0.9, 9 or 90). A cell with % is
    always a percentage."""
    more_discounts: _Rules | None = None
    """Further columns of discounts, each as `COLUMN=KIND`."""
    refund_column: Name | None = None
    """The column of money or units refunded, where refunds have no rows of their own."""
    refund_kind: RefundKind | None = None
    """What a refund is: a count of `units`, or money for the `line` or the whole `order`."""
    more_refunds: _Rules | None = None
    """Further columns of refunds, each as `COLUMN=KIND`."""
    order_net_column: Name | None = None
    """What an order's goods came to after discounts. The order's discount takes them no lower."""
    order_gross_column: Name | None = None
    """What an order's goods came to before discounts and refunds. What its lines fall short of
    that has come off already."""
    status_columns: _Rules | None = None
    """The columns that tell sales from other rows, each as `COLUMN=KIND`, such as
    `State=status`."""
    skip_rows: _Rules | None = None
    """The rows that are no sale, as `COLUMN=VALUE[,VALUE]`. It may be repeated."""
    sale_rows: _Rules | None = None
    """The rows that are sales whatever their status seems to say, written likewise."""
    refund_rows: _Rules | None = None
    """The rows that are refunds although they have no minus, as `COLUMN=VALUE[,VALUE]`, such as
    `type=R`. `number=CN*` stands for all that begin so. It may be repeated."""
    sku_column: Name | None = None
    """The column of product codes. All lines of one code count under its latest name."""
    line_column: Name | None = None
    """The column with an id for each line. A line that repeats one counts once."""
    subcategory_column: Name | None = None
    """The column of groups within a category."""
    supplier_column: Name | None = None
    """The column of each product's supplier."""
    segment_column: Name | None = None
    """The column that puts customers into groups, such as a region or a life stage."""
    category_column: Name | None = None
    """The column of product categories, unless it has a usual name such as `category`."""
    category: Name | None = None
    """Use only the rows of this category, such as `Coffee`."""
    only: _Rules | None = None
    """Use only the rows with one of these values in a column, as `COLUMN=VALUE[,VALUE]`, such as
    `status=paid,shipped`. It may be repeated, and a row must then pass for every column."""
    ignore_columns: _Names | None = None
    """Columns that must not be used although their names are recognised, with commas between."""
    fill_down: _Names | None = None
    """Columns in which an empty cell repeats the one above, with commas between."""
    no_purchase: _Labels | None = None
    """A brand that means a visit with no purchase, such as `0`. Its rows are left out. It may be
    repeated."""
    not_products: _Labels | None = None
    """A label that is a fee or the like, and was taken for a product. It may be repeated."""
    products: _Labels | None = None
    """A label that is a product, and was taken for a fee or the like. It may be repeated."""
    discount_labels: _Labels | None = None
    """A label whose lines are discounts, although they have no minus. It may be repeated."""
    no_customer: Name | None = None
    """The id that stands for all unknown shoppers, such as `GUEST`. Its rows have no customer."""
    anonymous: Literal["count", "leave_out"] | None = None
    """Rows with no customer `count` by default, each order as a customer of one trip."""
    unpriced: Literal["average", "free"] | None = None
    """Lines with no money count at their product's `average` price, or as `free`."""
    loose_refunds: Literal["spread", "leave_out"] | None = None
    """Refunds and discounts that name no product and no order with sales are `spread` over all
    sales, or left out."""
    duplicates: Literal["plain", "all", "none"] | None = None
    """Which identical lines of one file count once: by default the `plain` duplicates, which
    repeat a line id or a run of whole orders."""
    overlap: Literal["replace", "merge", "add", "keep"] | None = None
    """Where two files share days, and it is not clear how: the later export is to `replace` the
    earlier there, or to `merge` only the lines that it has; or they `add` up. With `keep`, all
    lines of all files count, even where they agree."""
    totals: Literal["day", "week", "month", "none"] | None = None
    """The period that each row adds up; or `none`, where rows are single purchases."""
    rows_hold: Literal["sales", "products"] | None = None
    """Whether a file has `sales`, or is a table of `products` to join to them by its code."""
    columns_hold: Literal["periods", "products", "fields"] | None = None
    """A table may have a column for each of its `periods` or `products`, and not the usual
    `fields`. Its cells are then the column `value`, and their headings `period` or `product`."""
    stray_dates: Literal["leave_out", "count"] | None = None
    """A few rows dated far from all others are left out by default."""
    attribute_columns: _Names | None = None
    """Columns that describe customers, with commas between, such as `age, income`. Customers who
    are alike in them become one segment. Excludes `segment_column`."""
    segment_count: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How many segments to make from `attribute_columns`; 3 if left out."""
    top_brands: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Keep this many brands, and pool the rest into one, "Other", which cannot be selected."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024. Needed only where the file does not settle it."""
    decimal_mark: DecimalMark | None = None
    """What stands before the decimals. Needed only where the file does not settle it (1,234)."""
    encoding: Name | None = None
    """The code page of a text file, such as `cp1251` or `shift_jis`. UTF-8, UTF-16 and
    Windows-1252 are recognised."""
    sheet: Name | None = None
    """The sheet of a workbook, where only one is to be read."""
    header_line: Annotated[int, Field(ge=1, le=120)] | None = None
    """The line that names the columns, from 1, if that is not found."""
    seed: Annotated[int, Field(ge=0, le=2**53)] | None = None
    """Fixes which brand stands for a trip that holds several, and the clustering; 0 if left out."""
    layouts: Annotated[str, Field(min_length=1, max_length=1_000_000)] | None = None
    """For files with different headers, a JSON list of objects: each has the `header` that it is
    for, as a list of names, and options for the files that have those columns."""

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: Any) -> Any:
        """A web form sends the fields that nobody touched as empty text."""
        if not isinstance(fields, dict):
            return fields
        for name in REPEATABLE:
            if isinstance(given := fields.get(name), str | list):
                values = [given] if isinstance(given, str) else given
                filled = [value for value in values if not isinstance(value, str) or value.strip()]
                fields = fields | {name: filled or None}
        return {
            name: value
            for name, value in fields.items()
            if not (isinstance(value, str) and not value.strip())
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.segment_column and self.attribute_columns:
            raise Problem.at(
                ("attribute_columns",), "Set `segment_column` or `attribute_columns`, not both."
            )
        for option in (*ROW_RULES, *KINDS):
            kinds = KINDS.get(option)
            for rule in getattr(self, option) or ():
                if "=" not in rule[1:] or (kinds and rule.rpartition("=")[2].strip() not in kinds):
                    form = "VALUE, as in status=paid"
                    form = f"KIND, with one of {', '.join(kinds)}" if kinds else form
                    detail = f"`{option}` is {quoted(rule)}; write it as COLUMN={form}."
                    raise Problem.at((option,), detail)
        if self.segment_count and not self.attribute_columns:
            raise Problem.at(
                ("segment_count",),
                "`segment_count` needs `attribute_columns`: the columns to group customers by.",
            )
        return self
