"""The stages in turn, from the bytes of some files to a dataset and an account of the reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from service.datasets import Dataset
from service.limits import Limits
from service.purchases.cleaning import clean
from service.purchases.cleaning.ledger import Ledger
from service.purchases.columns import choose_columns
from service.purchases.columns.options import options_for
from service.purchases.histories import histories_of
from service.purchases.lines.account import Account
from service.purchases.lines.joining import join_parts
from service.purchases.lines.part import Part, read_part
from service.purchases.lines.table import Lines
from service.purchases.refusals import Faults, describe, refusal
from service.purchases.sources import Export, in_file, open_tables
from service.purchases.sources.table import Table
from service.schemas.datasets import Baskets, FileReading
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed
from solver_core.notices import Notice

_OF_THE_UPLOAD_ALONE = ("encoding_assumed", "fewer_segments", "segment_changes")
"""Warnings that later answers need not repeat."""
_UNASKED = ("no_customer", "no_brand", "no_time")
"""The reasons for leaving out a row that may well have been a purchase."""
_WORRYING_SHARE = 0.05
"""Rows that lack a cell are only counted, with no warning, below this share of the purchases."""
_MOST_OFFERED = 500
"""A refusal lists at most this many columns to choose from."""


@dataclass(frozen=True, eq=False)
class PurchaseLog:
    """The cleaned lines, their histories, and what happened on the way."""

    ledger: Ledger
    dataset: Dataset
    account: Account
    baskets: Baskets
    warnings: tuple[Notice, ...]


def read_log(
    files: bytes | Sequence[Export],
    options: ReadingOptions | None = None,
    limits: Limits | None = None,
) -> PurchaseLog:
    """Read one log, or raise a `Problem` that names the line, the value and the remedy."""
    options, limits = options or ReadingOptions(), limits or Limits()
    exports = [Export(None, lambda: files)] if isinstance(files, bytes) else files
    notices: list[Notice] = []
    ledger, account = clean(_read_lines(exports, options, limits, notices), options, notices)
    notices += _warn_of_rows(account.left_out, len(ledger.trips))
    notices += _warn_of_categories(list(ledger.category_sums), options, account.reading)
    if account.basis and ledger.money is None:
        message = "The price column is empty, so a selection will need `prices`."
        notices.append(Notice("prices_missing", message))
    lasting = tuple(each for each in notices if each.code not in _OF_THE_UPLOAD_ALONE)
    ledger = replace(ledger, heading=replace(ledger.heading, warnings=lasting))
    dataset, baskets = histories_of(ledger)
    warnings = dict.fromkeys([*notices, *dataset.warnings, *_check_size(dataset, limits)])
    return PurchaseLog(ledger, dataset, account, baskets, tuple(warnings))


def _read_lines(
    exports: Sequence[Export], options: ReadingOptions, limits: Limits, notices: list[Notice]
) -> tuple[Lines, Account]:
    tables = open_tables(exports, options, limits, notices)
    every_name = [name for _, table in tables for name in table.names]
    parts = []
    while tables:
        file, table = tables.pop(0)
        with in_file(file):
            own = options_for(options, list(table.names), every_name) if file else options
            parts.append(_read_part(table, own, notices))
        del table  # and with it the file's bytes
    return join_parts(parts, options, limits.max_segments, notices)


def _read_part(table: Table, options: ReadingOptions, notices: list[Notice]) -> Part:
    """The columns that are known are read even if others are missing, to list their faults too."""
    faults = Faults()
    layout = choose_columns(table, options, faults)
    notices += layout.warnings
    header = [column.label for column in layout.columns[:_MOST_OFFERED] if column.name]
    if not layout.purposes:
        faults.refuse_if_any(header)
    with faults.noted():
        part = read_part(table, layout, options, faults, notices)
    faults.refuse_if_any(header)
    return part


def _warn_of_rows(left_out: dict[str, int], used: int) -> list[Notice]:
    lost = {reason: left_out.get(reason, 0) for reason in _UNASKED}
    share = sum(lost.values()) / (sum(lost.values()) + used)
    if share < _WORRYING_SHARE:
        return []
    message = (
        f"{share:.0%} of the purchases could not be used: {describe(lost)}. The results describe "
        "only the others; fill in those cells to count them."
    )
    return [Notice("many_rows_left_out", message)]


def _warn_of_categories(
    names: list[str], options: ReadingOptions, reading: FileReading
) -> list[Notice]:
    narrowed = options.category or reading.columns.get("category") in reading.filter_columns
    if len(names) < 2 or narrowed:
        return []
    message = (
        f"The file mixes the categories {listed(names, 8)}, so that buying from one after another "
        "counts as switching brands. Set `category` to use one, or take a store review of all."
    )
    return [Notice("several_categories", message)]


def _check_size(dataset: Dataset, limits: Limits) -> list[Notice]:
    count = len(dataset.brands) if len(dataset.categories) < 2 else 0  # a store goes by category
    if count > limits.max_states:
        raise refusal(dataset.too_many_brands(limits.max_states, "the limit is"), "top_brands")
    if count > limits.max_brands:
        message = dataset.too_many_brands(limits.max_brands, "a selection takes at most")
        return [Notice("many_brands", message)]
    return []
