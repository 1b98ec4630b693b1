"""Between the reader's lines and the stored `Book`.

Beyond what the operations read, a book keeps what an addition needs to carry on: each line's file,
its maker and what it was before refunds; each trip's till and order; the `Account`; the orders that
were called off; and the table of products.
"""

import io
import json
import math
from typing import Any

import numpy as np
import polars as pl

from service.errors import Problem
from service.purchases.cleaning import Cleaning
from service.purchases.lines.account import Account
from service.purchases.lines.table import ByCategory, Lines, Names, TripTable
from service.stored.archive import Archive, as_parquet
from service.stored.book import Book
from service.stored.ledger import NO_CATEGORY, Heading
from service.stored.statement import STEPS, Sums
from solver_core.notices import Notice

_MOST_LABELS = 20
"""The statement names this many of the lines that are no product."""
_NAMES = {kind: f"{kind}s" for kind in ("brand", "customer", "segment", "store", "till", "maker")}
_NAMES["category"] = "categories"
_TRIPS = {
    column: f"{column}s" for column in ("customer", "time", "segment", "store", "till", "order")
}
_TRIPS["is_crowd"] = "is_crowd"
_LINES = {column: f"{column}s" for column in ("trip", "brand", "product", "file", "maker")}
_LINES |= {column: column for column in ("units", "money", "refunded")}
_FLAGS = ("times_are_dates", "times_count_days", "has_orders")


def book_of(done: Cleaning, net: Lines, warnings: tuple[Notice, ...]) -> Book:
    """`net` is what `done.clean` gave."""
    given, account, names, table = done.lines, done.account, net.names, net.trip_table
    lines = {column: getattr(net, field) for column, field in _LINES.items()}
    if net is not given:
        lines |= {
            "is_refund": given.is_refund,
            "given_units": given.units,
            "given_money": given.money,
        }
    priced = net.money is not None and not np.isnan(net.money[net.units > 0]).all()
    trips = {column: getattr(table, field) for column, field in _TRIPS.items()}
    absent = [kind for kind in ("store", "till") if not any(getattr(names, f"{kind}s"))]
    absent += ["money", "given_money"] * (not priced)
    count, keys = len(names.categories), names.category_keys
    sizes = np.bincount(net.categories, minlength=count)
    # The lines of a category that has only refunds go along with those of the next.
    selling = np.flatnonzero(np.bincount(net.categories, net.units > 0, count))
    ends = np.append(np.cumsum(sizes)[selling[:-1]], len(net))
    sales = net.by_category(net.money)
    own = {names.categories[at] or NO_CATEGORY: _sums(account, sales, keys[at]) for at in selling}
    state = {name: getattr(table, name) for name in _FLAGS} | {"sizes": sizes.tolist()}
    state |= {"are_codes": names.are_codes, "by_brand": names.by_brand}
    frames = {"voids": net.voids, "table": names.table}
    frames["catalogue"] = names.catalogue if names.by_brand else None
    heading = Heading(
        times_are_dates=table.times_are_dates,
        brands_are_products="brand" not in names.catalogue,
        basis=" and ".join(account.bases),
        unused_columns=account.columns_of_money,
        top_brands=account.given.get("top_brands"),
        seed=account.given.get("seed", 0),
        warnings=warnings,
        totals=done.totals,
        has_units=account.has_units,
    )
    return Book(
        heading=heading,
        sums=_sums(account, sales, None),
        categories=own if any(names.categories) else {},
        sizes=np.diff(ends, prepend=0).tolist(),
        lines={name: a for name, a in lines.items() if a is not None and name not in absent},
        trips={name: a for name, a in trips.items() if a is not None and name not in absent},
        products=None if names.by_brand else names.catalogue,
        names={
            kind: pl.Series(getattr(names, own), dtype=pl.String) for kind, own in _NAMES.items()
        },
        kept={"account": account.model_dump_json().encode(), "state": json.dumps(state).encode()}
        | {name: as_parquet(frame) for name, frame in frames.items() if frame is not None},
    )


def _sums(account: Account, sales: ByCategory, category: str | None) -> Sums:
    """The figures of one category, or of all."""

    def own(money: ByCategory) -> float:
        return math.fsum(money.values()) if category is None else money.get(category, 0.0)

    figures = {item: own(money) for item, money in sorted(account.taken.items())}
    figures["file_total"] = math.fsum([own(sales), *(figures.get(item, 0.0) for item in STEPS)])
    labels = {n: own(m) for n, m in account.charges.items() if category is None or category in m}
    largest = sorted(labels, key=lambda label: (-abs(labels[label]), label))[:_MOST_LABELS]
    return Sums(figures, {label: round(labels[label], 2) for label in largest})


def account_in(book: Book) -> Account:
    """Of a book that was opened to add to it."""
    return Account.model_validate_json(book.kept["account"])


def open_to_add(stored: bytes) -> Book:
    """A `Problem` says how to get a dataset that takes files, if this one does not."""
    archive = Archive(stored)
    if archive.version < 4:
        raise Problem(
            409,
            f"This dataset was stored by an earlier release, in format {archive.version}, which "
            "kept too little of its files to add any. Upload all of them again with POST "
            "/v1/datasets; the new dataset takes additions.",
        )
    return archive.book(to_add=True)


def lines_of(book: Book) -> tuple[Lines, Account]:
    """The reverse of `book_of`, up to the refunds, which are netted anew with each addition."""
    state, account, count = (
        json.loads(book.kept["state"]),
        account_in(book),
        len(book.lines["trip"]),
    )
    frames = {
        name: pl.read_parquet(io.BytesIO(book.kept[name]))
        for name in book.kept.keys() & {"voids", "table", "catalogue"}
    }
    lines: dict[str, Any] = {field: book.lines.get(column) for column, field in _LINES.items()}
    lines["is_refund"] = book.lines.get("is_refund", np.zeros(count, np.bool_))
    if "given_units" in book.lines:
        lines |= {"units": book.lines["given_units"], "money": book.lines.get("given_money")}
        account.left_out["returns"] -= int(lines["is_refund"].sum())
        del account.left_out["refunded"]
    for item in ("refunds", "refunds_beyond_sales"):
        account.taken.pop(item, None)
    nowhere = np.zeros(len(book.trips["customer"]), np.int32)
    trips: dict[str, Any] = {field: book.trips.get(own, nowhere) for own, field in _TRIPS.items()}
    trips |= {"times": book.trips.get("time")} | {name: state[name] for name in _FLAGS}
    names: dict[str, Any] = {field: book.names[kind].to_list() for kind, field in _NAMES.items()}
    return Lines(
        trip_table=TripTable(**trips),
        names=Names(
            **names,
            are_codes=state["are_codes"],
            by_brand=state["by_brand"],
            catalogue=frames["catalogue"] if book.products is None else book.products,
            table=frames.get("table"),
        ),
        voids=frames["voids"],
        places=np.zeros(count, np.uint32),
        categories=np.repeat(np.arange(len(state["sizes"]), dtype=np.int32), state["sizes"]),
        is_fee=np.zeros(count, np.bool_),
        **lines,
    ), account
