"""The stages in turn, from the bytes of some files to a dataset and an account of the reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.limits import Limits
from service.purchases.books import account_in, book_of, lines_of, open_to_add
from service.purchases.cleaning.listing import not_in_table
from service.purchases.doubts import Fields, Findings, added
from service.purchases.files import read_files
from service.purchases.headers import as_settled, lasting
from service.purchases.lines.account import Account
from service.purchases.lines.table import Lines
from service.purchases.questions import Outcome, Weigher, beside_answer
from service.purchases.refusals import check_rows, describe, refusal
from service.purchases.sources import Export
from service.schemas.datasets import Baskets, FileReading
from service.schemas.questions import Question
from service.schemas.reading_options import ReadingOptions
from service.stored.book import Book
from service.stored.histories import histories_of
from service.stored.ledger import NO_CATEGORY, Ledger
from service.text.wording import counted, listed
from solver_core.notices import Notice

_OF_THE_UPLOAD_ALONE = ("encoding_assumed", "fewer_segments", "segment_changes", "not_in_table")
"""Warnings that later answers need not repeat."""
_OF_ALL_FILES = (
    "many_rows_left_out several_categories no_purchase_suspected prices_missing not_in_table"
)
"""Warnings that are made anew with each addition."""
_UNASKED = ("no_customer", "no_brand", "no_time")
"""The reasons for leaving out a row that may well have been a purchase."""
_WORRYING_SHARE = 0.05
"""Rows that lack a cell are only counted, with no warning, below this share of the purchases."""
_MOST_OFFERED = 500
"""A refusal lists at most this many columns to choose from."""


@dataclass(frozen=True, eq=False)
class PurchaseLog:
    """A dataset as it is stored, and how it came to be."""

    book: Book
    account: Account
    passed_over: Sequence[str | None] = ()
    """The files of an addition that it had had already."""

    @cached_property
    def ledger(self) -> Ledger:
        """All its sales."""
        whole = self.book.ledger()
        assert whole is not None
        return whole

    @cached_property
    def histories(self) -> tuple[Dataset, Baskets]:
        """Of all its sales."""
        return histories_of(self.ledger)

    @property
    def dataset(self) -> Dataset:
        """As the operations take it."""
        return self.histories[0]

    @property
    def settled(self) -> dict[str, Any]:
        """The options that read the files just so again."""
        return as_settled(self.account.given, self.account.settled)

    @property
    def questions(self) -> list[Question]:
        """What is open and does not bear on the sales."""
        return self.account.questions

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of the reading, and those of the histories."""
        return tuple(dict.fromkeys([*self.account.notices, *self.dataset.warnings]))

    @classmethod
    def open(cls, stored: bytes) -> "PurchaseLog":
        """Of a dataset that takes additions."""
        book = open_to_add(stored)
        return cls(book, account_in(book))


def read_log(
    files: bytes | Sequence[Export],
    options: ReadingOptions | None = None,
    limits: Limits | None = None,
    *,
    onto: PurchaseLog | None = None,
) -> PurchaseLog:
    """Read one log, or raise a `Problem` with every fault found and every question that is open.

    Files that are added `onto` a log are read as its first ones were. Those that it has had already
    are passed over.
    """
    options, limits = options or ReadingOptions(), limits or Limits()
    exports = [Export(None, lambda: files)] if isinstance(files, bytes) else files
    exports = [replace(export) for export in exports]  # with no sheets kept from an earlier call
    findings, given, before = Findings(), options.model_dump(exclude_none=True), 0.0
    passed_over: list[str | None] = []
    if onto is not None:
        _check_addition(onto, given)
        had = {source.digest for source in onto.account.sources}
        sheet = options.sheet or onto.account.given.get("sheet")
        again = [export for export in exports if export.known_as(sheet) in had]
        passed_over = [export.name for export in again]
        if not (exports := [export for export in exports if export not in again]):
            return replace(onto, passed_over=passed_over)
        before = _size(onto.book)

    def outcome(log: PurchaseLog | None, own: Findings) -> Outcome | None:
        if log is None:
            return None
        gain, priced = round(_size(log.book) - before, 2), "money" in log.book.lines
        return Outcome(gain if priced else None, int(gain), own.doubts)

    def attempt(fields: Fields) -> Outcome | None:
        own = Findings()
        return outcome(_read(exports, ReadingOptions(**fields), limits, own, onto), own)

    log = _read(exports, options, limits, findings, onto)
    needed = Weigher(attempt).questions(findings.doubts, given, outcome(log, findings))
    for question in needed:
        findings.faults.add(_as_problem(question))
    if log is None or needed:
        raise findings.faults.as_one(findings.columns[:_MOST_OFFERED])
    return replace(log, passed_over=passed_over)


def _check_addition(log: PurchaseLog, given: Fields) -> None:
    if "attribute_columns" in log.account.given:
        raise Problem(
            409,
            "This dataset's customers were clustered on `attribute_columns`, and new ones would "
            "change the clusters. Upload all the files together, or use `segment_column`.",
        )
    for option in given.keys() & {"attribute_columns", "category", "top_brands", "seed"}:
        if given[option] != log.account.given.get(option):
            detail = f"`{option}` holds for a whole dataset. To change it, upload the files again."
            raise refusal(detail, option)


def _size(book: Book) -> float:
    """Its sales; or with no money, its lines."""
    money = book.statement()
    return money.used if money else float(np.count_nonzero(book.lines["units"]))


def _read(
    exports: Sequence[Export],
    options: ReadingOptions,
    limits: Limits,
    findings: Findings,
    onto: PurchaseLog | None,
) -> PurchaseLog | None:
    """One reading, with every doubt taken at its first choice. None if it has faults."""
    given = options.model_dump(exclude_none=True)
    earlier = {} if onto is None else onto.account.given
    options = ReadingOptions(**added(lasting(earlier), given))
    with findings.faults.noted():
        done, table = read_files(
            exports, options, limits, findings, lines_of(onto.book) if onto else None
        )
        check_rows(len(done.lines), 1, limits)
        account, stored = done.account, len(onto.account.sources) if onto else 0
        account.given = (
            {**earlier, **lasting(options.model_dump(exclude_none=True))} if onto else given
        )
        account.file_names = [
            *(onto.account.file_names if onto else ()),
            *(e.name for e in exports),
        ]
        net = done.clean(table, stored, options)
        account.questions = beside_answer(findings.doubts, given)
        notices = findings.notices
        if onto is not None:  # an earlier option's labels need not come up every week
            notices = [each for each in notices if given or each.code != "label_not_found"]
            fresh = {
                *_OF_ALL_FILES.split(),
                *_OF_THE_UPLOAD_ALONE,
                *(each.code for each in notices),
            }
            notices = [each for each in onto.account.notices if each.code not in fresh] + notices
        account.notices = list(dict.fromkeys([*notices, *_warn(net, account, options)]))
        kept = tuple(each for each in account.notices if each.code not in _OF_THE_UPLOAD_ALONE)
        return PurchaseLog(book_of(done, net, kept), account)
    return None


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


def _warn(lines: Lines, account: Account, options: ReadingOptions) -> Iterator[Notice]:
    names, sold = lines.names, lines.units > 0
    yield from _warn_of_rows(account.left_out, int(np.count_nonzero(sold)))
    selling = np.flatnonzero(np.bincount(lines.categories, sold)).tolist()
    categories = [names.categories[at] or NO_CATEGORY for at in selling]
    yield from _warn_of_categories(categories, options, account.reading)
    zero = "0" in names.brands and np.any(sold & (lines.brands == names.brands.index("0")))
    if zero and not options.no_purchase:
        message = (
            '"0" was read as a brand. If it marks a visit with no purchase, set `no_purchase`.'
        )
        yield Notice("no_purchase_suspected", message)
    if lines.money is not None and np.isnan(lines.money[sold]).all():
        yield Notice(
            "prices_missing", "The price column is empty, so a selection will need `prices`."
        )
    if absent := not_in_table(names.catalogue, lines.products[sold]):
        message = (
            f"The table of products lacks {counted(len(absent), 'code')}: {listed(absent, 8)}. "
            "Their lines count. Add a table that has them, to give them their category."
        )
        yield Notice("not_in_table", message)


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
