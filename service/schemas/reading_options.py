"""The options for reading a purchase file: form fields of an upload, flags of the command."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, WithJsonSchema, model_validator

from service.errors import Problem
from service.schemas.common import Name, RequestModel
from service.text.wording import quoted

DateOrder: TypeAlias = Literal["day_first", "month_first", "year_first"]
DecimalMark: TypeAlias = Literal["point", "comma"]
_Names: TypeAlias = Annotated[str, Field(min_length=1, max_length=5_000)]
_Labels: TypeAlias = Annotated[list[Name], Field(max_length=1_000)]
_AS_ONE_LABEL = WithJsonSchema({"type": "string", "maxLength": 500})
"""A form describes a field that may be repeated as a list, which would change its released type."""
DiscountKind: TypeAlias = Literal["share", "percent", "line", "unit", "order"]
REPEATABLE = ("only", "refund_rows", "no_purchase", "not_products", "products")


class ReadingOptions(RequestModel):
    """How to read a purchase file. Every option may be left out or empty."""

    customer_column: Name | None = None
    """The column that says who bought, if any. Usual names, such as `customer_id`, are
    recognised."""
    brand_column: Name | None = None
    """The column that says what was bought, unless it has a usual name such as `brand`."""
    time_column: Name | None = None
    """The column of dates, timestamps, day or sequence numbers. With none, the file's order
    is used."""
    time_of_day_column: Name | None = None
    """The column of clock times, where the file keeps them apart from the dates."""
    order_column: Name | None = None
    """The column of order, receipt or basket ids. The lines of one order are one trip."""
    quantity_column: Name | None = None
    """The column of units bought. A negative quantity is a refund."""
    price_column: Name | None = None
    """The column with the price of one unit. With it, a selection needs no `prices`."""
    amount_column: Name | None = None
    """The column with the total paid for a line, where the file has no unit price."""
    discount_column: Name | None = None
    """The column of discounts that the price or the total does not yet allow for."""
    discount_kind: DiscountKind | None = None
    """What a discount is: a `share` (0.1), a `percent` (10), or money off the `line`, off each
    `unit` or off the whole `order`. Needed only where the numbers do not settle it."""
    refund_column: Name | None = None
    """The column of money or units refunded, where refunds have no rows of their own."""
    refund_rows: Annotated[list[_Names], Field(max_length=100)] | None = None
    """The rows that are refunds although they have no minus, as `COLUMN=VALUE[,VALUE]`, such as
    `type=R`. `number=CN*` stands for all that begin so. It may be repeated."""
    sku_column: Name | None = None
    """The column of product codes. All lines of one code count under its latest name."""
    segment_column: Name | None = None
    """The column that puts customers into groups, such as a region or a life stage."""
    category_column: Name | None = None
    """The column of product categories, unless it has a usual name such as `category`."""
    category: Name | None = None
    """Use only the rows of this category, such as `Coffee`."""
    only: Annotated[list[_Names], Field(max_length=100)] | None = None
    """Use only the rows with one of these values in a column, as `COLUMN=VALUE[,VALUE]`, such as
    `status=paid,shipped`. It may be repeated, and a row must then pass for every column."""
    ignore_columns: _Names | None = None
    """Columns that must not be used although their names are recognised, with commas between."""
    no_purchase: Annotated[_Labels, _AS_ONE_LABEL] | None = None
    """A brand that means a visit with no purchase, such as `0`. Its rows are left out. It may be
    repeated."""
    not_products: _Labels | None = None
    """A label that is a fee or the like, and was taken for a product. It may be repeated."""
    products: _Labels | None = None
    """A label that is a product, and was taken for a fee or the like. It may be repeated."""
    no_customer: Name | None = None
    """The id that stands for all unknown shoppers, such as `GUEST`. Its rows have no customer."""
    anonymous: Literal["count", "leave_out"] | None = None
    """Rows with no customer `count` by default, each order as a customer of one trip."""
    refunds: Literal["net", "leave_out"] | None = None
    """By default sales are `net` of refunds. With `leave_out`, a refund undoes nothing."""
    duplicates: Literal["plain", "all", "none"] | None = None
    """Which identical lines count once: by default the `plain` duplicates, which repeat a line id
    or a run of whole orders."""
    stray_dates: Literal["leave_out", "count"] | None = None
    """A few rows dated far from all others are left out by default."""
    attribute_columns: _Names | None = None
    """Columns that describe customers, with commas between, such as `age, income`. Customers who
    are alike in them become one segment. Excludes `segment_column`."""
    segment_count: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """How many segments to make from `attribute_columns`; 3 if left out."""
    top_brands: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Keep this many brands, and pool the rest into one, "Other", which cannot be selected."""
    pool_by: Literal["money", "lines"] | None = None
    """What makes a top brand: by default its `money`, where the file has any."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024. Needed only where the file does not settle it."""
    decimal_mark: DecimalMark | None = None
    """What stands before the decimals. Needed only where the file does not settle it (1,234)."""
    encoding: Name | None = None
    """The code page of a text file, such as `cp1251` or `shift_jis`. UTF-8, UTF-16 and
    Windows-1252 are recognised."""
    sheet: Name | None = None
    """The sheet of a workbook, where more than one holds purchases."""
    seed: Annotated[int, Field(ge=0, le=2**53)] | None = None
    """Fixes which brand stands for a trip that holds several, and the clustering; 0 if left out."""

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
        for one, other in (
            ("segment_column", "attribute_columns"),
            ("price_column", "amount_column"),
        ):
            if getattr(self, one) and getattr(self, other):
                raise Problem.at((other,), f"Set `{one}` or `{other}`, not both.")
        for option, example in (("only", "status=paid"), ("refund_rows", "type=R")):
            for rule in getattr(self, option) or ():
                if "=" not in rule[1:]:
                    raise Problem.at(
                        (option,),
                        f"`{option}` is {quoted(rule)}; write it as COLUMN=VALUE, as in {example}.",
                    )
        if self.segment_count and not self.attribute_columns:
            raise Problem.at(
                ("segment_count",),
                "`segment_count` needs `attribute_columns`: the columns to group customers by.",
            )
        return self
