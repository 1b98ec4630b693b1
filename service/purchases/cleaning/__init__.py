"""Stage 4: which lines are sales, each once and net.

Each step returns the lines that are left and the money that it took out, by category. The
statement of money is just those sums, so it cannot fail to add up.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from service.purchases.cells.column import renumbered, starts_of_runs
from service.purchases.cleaning.charges import drop_charges
from service.purchases.cleaning.duplicates import drop_duplicates
from service.purchases.cleaning.ledger import NO_CATEGORY, Heading, Ledger, Sums, entries
from service.purchases.cleaning.ordering import put_in_order
from service.purchases.cleaning.products import drop_nameless, name_products
from service.purchases.cleaning.refunds import take_off_discounts, take_off_refunds, value_unpriced
from service.purchases.cleaning.step import Step
from service.purchases.cleaning.strays import drop_strays
from service.purchases.doubts import Findings
from service.purchases.lines.account import Account
from service.purchases.lines.table import Lines
from service.purchases.refusals import nothing_left
from service.schemas.reading_options import ReadingOptions
from solver_core.arrays import FloatArray

_MOST_LABELS = 20
"""The statement names this many of the lines that are no product."""


def clean(
    read: tuple[Lines, Account], options: ReadingOptions, findings: Findings
) -> tuple[Ledger, Account]:
    """The ledger, whose heading has no warnings yet, and the account brought up to date.

    The caller should keep no reference to `read`, or a large file's lines are held twice.
    """
    lines, account = read
    del read
    left_out, earlier = Counter(account.left_out), account.money_left_out
    money: dict[str, FloatArray] = {"left_out": earlier[:-1]}
    labels: dict[tuple[int, str], float] = {}
    renamed: dict[str, list[str]] = {}
    has_makers = lines.makers is not None
    for step in _steps(options):
        done = step(lines)
        lines, left_out = done.lines, left_out + Counter(done.rows)
        labels, renamed = labels | done.labels, renamed | done.renamed
        findings.notices += done.warnings
        findings.doubts += done.doubts
        for item, sums in done.money.items():
            money[item] = sums + money.get(item, 0)
        if step is name_products:  # now every line has its category
            money["file_total"] = money["left_out"] + lines.by_category(lines.money)
        if len(lines) == 0:
            raise nothing_left(left_out)
    heading = Heading(
        times_are_dates=lines.trip_table.times_are_dates,
        brands_are_products=not has_makers,
        basis=account.basis,
        unused_columns=account.columns_of_money,
        top_brands=options.top_brands,
        seed=options.seed or 0,
        warnings=(),
    )
    whole = _sums(money, labels, None, float(earlier[-1]))
    by_category = [_sums(money, labels, at) for at in range(len(lines.names.categories))]
    ledger = _ledger(lines, heading, whole, by_category)
    spellings = {
        name: sorted({*account.spellings.get(name, ()), *renamed.get(name, ())})
        for name in sorted((account.spellings.keys() | renamed.keys()) & set(ledger.brand_names))
    }
    return ledger, replace(account, left_out=left_out, spellings=spellings)


def _steps(options: ReadingOptions) -> Iterator[Callable[[Lines], Step]]:
    """The steps in their order.

    Names come first, since a line that was renamed between two exports is still a duplicate.
    Refunds come after discounts, so that they meet what was really paid.
    """
    yield name_products
    yield partial(drop_duplicates, which=options.duplicates or "plain")
    yield partial(drop_charges, options=options)
    yield drop_nameless
    if options.stray_dates != "count":
        yield partial(drop_strays, declared=options.stray_dates is not None)
    yield partial(value_unpriced, how=options.unpriced)
    yield put_in_order
    yield take_off_discounts
    yield partial(take_off_refunds, loose=options.loose_refunds)


def _sums(
    money: dict[str, FloatArray],
    labels: dict[tuple[int, str], float],
    category: int | None,
    outside: float = 0.0,
) -> Sums:
    """The figures of one category; or, for None, of all and of the money `outside` them."""
    own = slice(None) if category is None else slice(category, category + 1)
    figures = {item: float(sums[own].sum()) for item, sums in money.items()}
    figures |= {item: figures[item] + outside for item in ("file_total", "left_out")}
    totals: dict[str, float] = {}
    for (of, label), total in labels.items():
        if category in (None, of):
            totals[label] = totals.get(label, 0.0) + total
    largest = sorted(totals, key=lambda label: (-abs(totals[label]), label))[:_MOST_LABELS]
    return Sums(figures, {label: round(totals[label], 2) for label in largest})


def _ledger(lines: Lines, heading: Heading, whole: Sums, by_category: list[Sums]) -> Ledger:
    """Each line of a crowd becomes a trip, and each trip with no customer a customer."""
    table, names = lines.trip_table, lines.names
    starts = starts_of_runs(lines.trips) | table.is_crowd[lines.trips]
    old_trips = lines.trips[starts]
    old_customers = table.customers[old_trips]
    firsts = starts_of_runs(old_customers) | (old_customers == len(table.customer_ids))
    known = old_customers[firsts & (old_customers < len(table.customer_ids))]
    segments, own_segments = renumbered(table.segments[old_trips[firsts]])
    brands, own_brands = renumbered(lines.brands)
    categories, own_categories = renumbered(lines.categories)
    named = own_categories.tolist() if any(names.categories) else []
    priced = lines.money is not None and not np.isnan(lines.money).all()
    products, own_products = renumbered(lines.products)
    return Ledger(
        heading=heading,
        sums=whole,
        brand_names=[names.brands[at] for at in own_brands.tolist()],
        customer_ids=[table.customer_ids[at] for at in known.tolist()],
        segment_names=[table.segment_names[at] for at in own_segments.tolist()],
        category_sums={names.categories[at] or NO_CATEGORY: by_category[at] for at in named},
        segments=segments,
        customers=np.cumsum(firsts, dtype=np.int32) - 1,
        times=None if table.times is None else table.times[old_trips],
        trips=np.cumsum(starts, dtype=np.int32) - 1,
        brands=brands,
        products=None if names.by_brand else products,
        catalogue={} if names.by_brand else entries(names.catalogue, own_products),
        categories=categories,
        units=lines.units,
        money=lines.money if priced else None,
    )
