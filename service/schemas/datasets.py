"""The answers of `/v1/datasets`."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from pydantic import Field

from service.schemas.common import AnswerModel, Warnings
from service.schemas.money import MoneyStatement
from service.schemas.questions import Question
from service.schemas.reading_options import DateOrder, DecimalMark

FileFormat: TypeAlias = Literal["text", "xlsx", "parquet", "xls"]
TimeFormat: TypeAlias = (
    DateOrder | Literal["month_names", "spreadsheet_serial", "numbers", "typed", "row_order"]
)
Totals: TypeAlias = Literal["day", "week", "month"]
UnixUnit: TypeAlias = Literal["seconds", "milliseconds", "microseconds", "nanoseconds"]


def _if_any() -> Any:
    return Field(default=None, exclude_if=lambda value: value is None)


class FileReading(AnswerModel):
    """How the file was read."""

    format: FileFormat
    """`text` is CSV, TSV and the like."""
    gzip: bool
    """Whether the file was gzipped."""
    zip_member: str | None = None
    """The file that was read, if it came in a zip archive."""
    encoding: str | None
    """The encoding of a text file."""
    separator: str | None
    """What stands between the fields of a text file."""
    sheet: str | None
    """The sheet of a workbook."""
    header_line: int | None
    """The line, from 1, that names the columns. Whatever stands above it was skipped."""
    columns: dict[str, str]
    """The column used for each purpose, which is an option's name without `_column`. `brand` is
    what the routes other than a store review go by. Where columns share a name, they are `name#1`
    and `name#2`; a second column of discounts or refunds is `discount 2` or `refund 2`."""
    brand_price_columns: list[str]
    """The columns used where each brand has its own price column, such as `Price_1`."""
    attribute_columns: list[str]
    """The columns that customers were clustered on."""
    filter_columns: dict[str, int] = Field(default_factory=dict)
    """The columns that tell purchases from other rows, such as a status or those of `only`, and
    how many rows each ruled out."""
    unused_columns: list[str]
    """All other columns."""
    time_format: TimeFormat
    """How times were written. `typed`: as dates, by Parquet itself. `numbers`: as day numbers,
    sequence numbers or Unix times. `row_order`: there is no time column."""
    unix_unit: UnixUnit | None = None
    """Where the times are Unix times, which were read as dates: what they count."""
    decimal_mark: DecimalMark | None
    """What stood before the decimals of prices and quantities; null if none had any."""


class RowsLeftOut(AnswerModel):
    """The rows that were not used. Each counts once, for the first reason that applies."""

    empty: int = 0
    """Rows with nothing in any column that was used."""
    repeated_header: int = 0
    """Rows that repeat the column names, as where two exports were joined."""
    subtotals: int = 0
    """Rows that add up other rows."""
    other_category: int = 0
    """Rows outside the `category` asked for."""
    other_values: int = 0
    """Rows outside the values that `only` asks for."""
    no_purchase: int = 0
    """Rows whose brand is the `no_purchase` label."""
    not_bought: int = 0
    """Rows that a column marks as no purchase: a view, a cancelled order, an alternative that was
    not chosen."""
    no_customer: int = 0
    """Rows with no customer, where `anonymous` is `leave_out`."""
    no_brand: int = 0
    """Rows with no brand."""
    no_time: int = 0
    """Rows with nothing in the time column."""
    returns: int = 0
    """Rows of refunds and credit notes, and rows marked as returned or refunded."""
    zero_quantity: int = 0
    """Rows with a quantity of 0."""
    duplicates: int = 0
    """Rows that came again, that a later export replaced, or that only detail another row."""
    not_products: int = 0
    """Shipping, fees, gift cards, tips, discounts and the like."""
    stray_dates: int = 0
    """Rows dated far from all others."""
    refunded: int = 0
    """Purchases that a refund undid in full."""


class Baskets(AnswerModel):
    """The lines of one order, or else of one customer and time, are one trip and one purchase."""

    trips_with_several_lines: int
    """Trips of more than one line."""
    trips_with_several_brands: int
    """Trips in which the rule had to choose."""
    rule: str
    """How one brand was chosen for such a trip."""


class DatasetSegment(AnswerModel):
    """A group of customers."""

    name: str
    """What to give as `segment` beside `dataset_id`, to use this group alone."""
    customers: int
    """How many customers it has."""
    transition_count: int
    """How many pairs of consecutive purchases they made."""
    profile: dict[str, float] | None
    """Where customers were clustered: the average of each numeric attribute, and the share with
    each value of the others."""


class DatasetCategory(AnswerModel):
    """A category of products."""

    name: str
    """What to give as `category` beside `dataset_id`, to use it alone."""
    brands: list[str]
    """Its brands."""
    sales: float | None
    """Its net sales; null if the file has no prices."""


class DatasetProduct(AnswerModel):
    """A product, with the fields that the file has columns for."""

    label: str
    """What a store review lists it by. A request may also use its code or its name."""
    code: str | None
    """Its code, if it has one."""
    name: str
    """Its latest name, or else its code."""
    category: str | None = _if_any()
    """Its one category."""
    subcategory: str | None = _if_any()
    """Its group within that."""
    brand: str | None = _if_any()
    """Its maker."""
    supplier: str | None = _if_any()
    """Who supplies it."""
    cost: float | None = _if_any()
    """What one unit cost the shop, on average."""


class DatasetBrief(AnswerModel):
    """What the files hold, without the lists that grow with the range."""

    file_name: str | None
    """The name that the file was sent under; of several, the first."""
    file_names: list[str | None] = Field(default_factory=list)
    """The names of all the files."""
    customers: int
    """How many customers bought at least once. A trip with no customer counts as one."""
    anonymous_trips: int = 0
    """The trips with no customer."""
    transition_count: int
    """How many pairs of consecutive purchases by one customer there are: the sample size."""
    money: MoneyStatement | None = None
    """From the file's own sum down to the sales used; null if the file has no prices."""
    first_time: str | float | None
    """When the first purchase was made: a date and time, or the file's own number."""
    last_time: str | float | None
    """When the last purchase was made."""
    stores: list[str] = Field(default_factory=list)
    """The stores, if the files have a column of them. Any route takes some as `stores`."""
    totals: Totals | None = None
    """Where the rows are no purchases but totals: the period of each."""
    not_in_table: list[str] = Field(default_factory=list)
    """The codes that were sold, and that the table of products lacks. Their lines count."""
    rows: int
    """The rows below the header: those used and those left out."""
    rows_used: int
    """The rows that were read as purchases."""
    left_out: RowsLeftOut
    """The other rows, by reason."""
    reading: FileReading
    """How the file was read; of several, the first."""
    settled: dict[str, Any] = Field(default_factory=dict)
    """Every option as it was settled. Send it as `options` to read the next export just so."""
    questions: list[Question] = Field(default_factory=list)
    """What is open and does not bear on the sales. They need no answer."""
    warnings: Warnings


class DatasetSummary(DatasetBrief):
    """What the files hold."""

    brands: list[str]
    """The brands, in the order that lists over brands follow."""
    products: list[DatasetProduct] = Field(default_factory=list)
    """What a store review judges. It is empty where that goes by the brands."""
    segments: list[DatasetSegment]
    """The groups of customers; one, called `all`, if they were not divided."""
    prices: dict[str, float] | None
    """The average price paid for one unit of each brand; null if the file has no prices."""
    categories: list[DatasetCategory] = Field(default_factory=list)
    """The categories, if the file has a column of them."""
    purchases: dict[str, int]
    """How many shopping trips count for each brand."""
    baskets: Baskets
    """What was done with trips of several lines."""
    merged_brands: dict[str, list[str]]
    """Each brand that had several spellings, or several names under one SKU, with those."""
    pooled_brand: str | None
    """The brand that stands for all beyond `top_brands`. It cannot be selected."""
    pooled_brand_count: int
    """How many brands it stands for."""


class StoredAnswer(AnswerModel):
    """What storing gives a dataset."""

    id: str
    """What to give as `dataset_id`."""
    created_at: datetime
    """When it was uploaded."""


class DatasetAnswer(DatasetSummary, StoredAnswer):
    """An uploaded purchase file. Use its `id` as `dataset_id` on any route."""


class Addition(AnswerModel):
    """What some files changed in a dataset."""

    sales: float | None
    """The sales that it gained, less any that were replaced or refunded; null with no prices."""
    rows_used: int
    """The same in rows."""
    had_already: list[str | None]
    """The files that it had been sent before. They were passed over."""


class AdditionAnswer(DatasetBrief, StoredAnswer):
    """A dataset after files were added. `GET /v1/datasets/{id}` also lists its products."""

    added: Addition
    """What these files changed."""


class DatasetEntry(StoredAnswer):
    """An uploaded purchase file, in brief."""

    file_name: str | None
    """The name that the file was sent under."""
    customers: int
    """How many customers bought at least once."""
    transition_count: int
    """How many pairs of consecutive purchases there are."""


class DatasetPage(AnswerModel):
    """A page of uploaded purchase files, the newest first."""

    items: list[DatasetEntry]
    """The datasets on this page."""
    next_cursor: str | None
    """What to give as `cursor` for the next page; null on the last."""
