"""The stages in turn, from the bytes of some files to a dataset and an account of the reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from service.datasets import Dataset
from service.errors import Problem
from service.limits import Limits
from service.purchases.cleaning import clean
from service.purchases.cleaning.ledger import Ledger
from service.purchases.doubts import Fields, Findings
from service.purchases.headers import as_settled, options_for
from service.purchases.histories import histories_of
from service.purchases.histories.prices import total_sales
from service.purchases.layout import Header, lay_out
from service.purchases.lines.account import Account
from service.purchases.lines.joining import join_parts
from service.purchases.lines.part import Part, read_part
from service.purchases.lines.table import Lines
from service.purchases.proposal import propose
from service.purchases.questions import Outcome, Weigher, beside_answer
from service.purchases.refusals import Faults, describe, refusal
from service.purchases.sources import Export, in_file, open_tables
from service.purchases.sources.table import Table
from service.schemas.datasets import Baskets, FileReading
from service.schemas.questions import Question
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted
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
    settled: dict[str, Any]
    """The options that read the files just so again."""
    questions: list[Question]
    """What is open and does not bear on the sales."""
    warnings: tuple[Notice, ...]


def read_log(
    files: bytes | Sequence[Export],
    options: ReadingOptions | None = None,
    limits: Limits | None = None,
) -> PurchaseLog:
    """Read one log, or raise a `Problem` with every fault found and every question that is open."""
    options, limits = options or ReadingOptions(), limits or Limits()
    exports = [Export(None, lambda: files)] if isinstance(files, bytes) else files
    exports = [replace(export) for export in exports]  # with no sheets kept from an earlier call
    findings, given = Findings(), options.model_dump(exclude_none=True)

    def attempt(fields: Fields) -> Outcome | None:
        own = Findings()
        return _outcome(_read(exports, ReadingOptions(**fields), limits, own), own)

    read = _read(exports, options, limits, findings)
    needed = Weigher(attempt).questions(findings.doubts, given, _outcome(read, findings))
    for question in needed:
        findings.faults.add(_as_problem(question))
    if read is None or needed:
        raise findings.faults.as_one(findings.columns[:_MOST_OFFERED])

    (ledger, account), notices = read, findings.notices
    notices += _warn_of_rows(account.left_out, len(ledger.trips))
    notices += _warn_of_categories(list(ledger.category_sums), options, account.reading)
    if "0" in ledger.brand_names and not options.no_purchase:
        message = (
            '"0" was read as a brand. If it marks a visit with no purchase, set `no_purchase`.'
        )
        notices.append(Notice("no_purchase_suspected", message))
    if account.basis and ledger.money is None:
        message = "The price column is empty, so a selection will need `prices`."
        notices.append(Notice("prices_missing", message))
    lasting = tuple(each for each in notices if each.code not in _OF_THE_UPLOAD_ALONE)
    ledger = replace(ledger, heading=replace(ledger.heading, warnings=lasting))
    dataset, baskets = histories_of(ledger)
    warnings = dict.fromkeys([*notices, *dataset.warnings, *_check_size(dataset, limits)])
    settled, optional = as_settled(given, account.settled), beside_answer(findings.doubts, given)
    return PurchaseLog(ledger, dataset, account, baskets, settled, optional, tuple(warnings))


def _read(
    exports: Sequence[Export], options: ReadingOptions, limits: Limits, findings: Findings
) -> tuple[Ledger, Account] | None:
    """One reading, with every doubt taken at its first choice. None if it has faults."""
    with findings.faults.noted():
        return clean(_read_lines(exports, options, limits, findings), options, findings)
    return None


def _outcome(read: tuple[Ledger, Account] | None, findings: Findings) -> Outcome | None:
    return read and Outcome(total_sales(read[0]), len(read[0].trips), findings.doubts)


def _as_problem(question: Question) -> Problem:
    """For people who read only the `detail`, it spells out the choices."""
    ways = []
    for choice in question.choices:
        sales = "" if choice.sales is None else f", for sales of {choice.sales:,.2f}"
        fields = " and ".join(f"`{name}`" for name in choice.options)
        ways.append(f"{choice.label} ({fields}{sales})")
    detail = f"{question.text} The choices are: {'; '.join(ways)}."
    pointer = f"/{next(iter(question.choices[0].options))}"
    return Problem(422, detail, [(pointer, question.text)], questions=[question.model_dump()])


def _read_lines(
    exports: Sequence[Export], options: ReadingOptions, limits: Limits, findings: Findings
) -> tuple[Lines, Account]:
    tables = open_tables(exports, options, limits, findings)
    headers, parts = [Header(table.names) for _, table in tables], []
    findings.columns = list(dict.fromkeys(label for header in headers for label in header.named))
    for header in headers:
        file, table = tables.pop(0)
        own = Findings(notices=findings.notices)
        with findings.faults.noted(), in_file(file):
            parts.append(_read_part(table, options_for(options, header, headers), own))
        del table  # and with it the file's bytes
        for doubt in own.doubts:
            text, names = f"In {quoted(file or '')}: {doubt.text}", tuple(header.names)
            findings.doubts.append(
                replace(doubt, text=text, header=names) if headers[1:] else doubt
            )
    if findings.faults:
        raise findings.faults.taken()
    return join_parts(parts, options, limits.max_segments, findings.notices)


def _read_part(table: Table, options: ReadingOptions, findings: Findings) -> Part:
    """The columns that are known are read even if others are missing, to list their faults too."""
    with findings.faults.noted():
        layout = lay_out(Header(table.names), propose(table, options, findings), Faults())
        if layout.purposes:
            part = read_part(table, layout, findings)
    if findings.faults:
        raise findings.faults.taken()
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
