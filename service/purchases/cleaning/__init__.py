"""Stage 4: which lines are sales, each once and net.

Each step returns the lines that are left and the money that it took out, by category. The
statement of money is just those sums, so it cannot fail to add up.

An upload and an addition take the same steps. The first ones see the new lines alone, and the last
ones all lines, so that an overlap or a late refund finds the lines that were stored before it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from service.arrays import only_rows, stable_order
from service.datasets import Totals
from service.purchases.cleaning.additions import stacked, together
from service.purchases.cleaning.charges import drop_charges
from service.purchases.cleaning.duplicates import drop_duplicates
from service.purchases.cleaning.listing import join_table, keep_category
from service.purchases.cleaning.ordering import put_in_order
from service.purchases.cleaning.periods import settle_overlaps
from service.purchases.cleaning.products import drop_nameless, label_products
from service.purchases.cleaning.refunds import take_off_discounts, take_off_refunds, value_unpriced
from service.purchases.cleaning.step import Step, dropping
from service.purchases.cleaning.strays import drop_strays
from service.purchases.cleaning.totals import period_of_totals
from service.purchases.doubts import Findings
from service.purchases.lines.account import Account
from service.purchases.lines.table import Lines
from service.purchases.refusals import nothing_left, refusal
from service.schemas.reading_options import ReadingOptions

_MOSTLY_REFUNDS, _FEWEST_TO_TELL = 0.6, 20
"""No shop refunds this share of its lines, in a log of more than so many."""


@dataclass(eq=False)
class Cleaning:
    """Some lines on their way through the steps, and the account of what was taken from them."""

    lines: Lines
    account: Account
    findings: Findings
    totals: Totals | None = None

    def run(self, *steps: Callable[[Lines], Step]) -> None:
        """Take these steps, as long as any line is left."""
        for step in steps:
            if len(self.lines):
                done = step(self.lines)
                self.lines = done.lines
                self.account.left_out.update(done.rows)
                self.account.note(done.money, done.labels, done.renamed)
                self.findings.notices += done.warnings
                self.findings.doubts += done.doubts

    def add_to(self, lines: Lines, account: Account) -> None:
        """Put a stored dataset before the lines."""
        self.lines = together(lines, self.lines, len(account.sources))
        self.account = account.then(self.account)

    def clean(self, table: pl.DataFrame | None, stored: int, options: ReadingOptions) -> Lines:
        """The net lines, by category and trip; its own `lines` are those before their refunds.

        `table` is a new table of products, and the first `stored` files were cleaned before.
        """
        if table is not None:
            self._take_table(table)
        self.run(partial(join_table, account=self.account), label_products)
        new = self.lines.are_new
        old = None if new.all() else only_rows(self.lines, ~new)
        if old is not None and table is not None:  # its names may show that a code is a fee
            new_lines, self.lines = (
                only_rows(self.lines, new),
                only_rows(old, stable_order(old.trips)),
            )
            self.run(partial(drop_charges, options=options), take_off_discounts)
            old, self.lines = self.lines, replace(new_lines, names=self.lines.names)
        else:
            self.lines = only_rows(self.lines, new)
        repeats = any(self.account.taken.get("repeated_lines", {}).values())
        self.run(*_steps_of_new_lines(options, repeats))
        self.lines = replace(self.lines, filed_under=None, line_ids=None)
        if old is not None:
            self.lines = stacked(
                replace(old, filed_under=None, line_ids=None, discounts=None), self.lines
            )
        del old
        self._settle_periods(stored, options)
        lines = self.lines
        keys = lines.categories.astype(np.int64) * len(lines.trip_table.customers) + lines.trips
        if np.any(keys[1:] < keys[:-1]):
            self.lines = lines = only_rows(lines, stable_order(keys))
        self._check_sales()
        self.run(partial(take_off_refunds, loose=options.loose_refunds))
        net, self.lines = self.lines, lines
        if not net.units.any():
            raise nothing_left(self.account.left_out)
        return net

    def _take_table(self, table: pl.DataFrame) -> None:
        """Its rows go over those of any earlier one. Every label is then judged anew, so the stored
        refunds get their minus back, and come out of the statement."""
        lines, names = self.lines, self.lines.names
        if names.table is not None:
            table = pl.concat([table, names.table], how="diagonal")
        table = table.group_by("key", maintain_order=True).agg(pl.all().drop_nulls().first())
        catalogue = names.catalogue.with_columns(kind=pl.lit(""))
        self.lines = replace(lines, names=replace(names, table=table, catalogue=catalogue))
        if lines.money is not None:
            stored = lines.is_refund & ~lines.are_new
            self.account.note({"refund_rows": lines.by_category(lines.money, stored)}, {}, {})
            self.lines = replace(self.lines, money=np.where(stored, -lines.money, lines.money))

    def _settle_periods(self, stored: int, options: ReadingOptions) -> None:
        if options.stray_dates != "count":
            self.run(partial(drop_strays, declared=options.stray_dates is not None))
        if options.totals != "none" and len(self.lines):
            self.totals = options.totals or period_of_totals(self.lines)
        if self.totals and not self.account.has_units and self.lines.money is not None:
            nothing = self.lines.money == 0
            self.run(lambda lines: dropping(lines, nothing, "zero_quantity", "left_out"))
        sources, are_totals = self.account.sources, self.totals is not None
        self.run(
            lambda lines: settle_overlaps(
                lines, sources, stored, options.overlap, are_totals=are_totals
            )
        )

    def _check_sales(self) -> None:
        if len(self.lines) == 0:
            raise nothing_left(self.account.left_out)
        if len(self.lines) > _FEWEST_TO_TELL and self.lines.is_refund.mean() > _MOSTLY_REFUNDS:
            raise refusal(
                "Most rows are refunds. If the file writes sales with a minus, reverse the signs."
            )


def _steps_of_new_lines(
    options: ReadingOptions, repeats: bool
) -> Iterator[Callable[[Lines], Step]]:
    """They follow the names, since a line that was renamed is still a duplicate. Discounts come
    off before any refund is matched, so that it meets what was really paid."""
    if options.category:
        yield partial(keep_category, asked=options.category)
    yield partial(drop_duplicates, which=options.duplicates or "plain", repeats=repeats)
    yield partial(drop_charges, options=options)
    yield drop_nameless
    yield partial(value_unpriced, how=options.unpriced)
    yield put_in_order
    yield take_off_discounts
