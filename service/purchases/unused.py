"""Warnings of columns that were not used, but look as if they would change the result."""

import numpy as np

from service.purchases.layout import Layout
from service.purchases.names import ALTERNATIVES, ORDER_TOTALS, RANKS, has_word, is_cyclic, words
from service.purchases.sample import SampledColumn
from service.purchases.statuses import only_rule
from service.wording import listed
from solver_core.notices import Notice

_MAKERS = "brand brands manufacturer vendor maker marke marque marca hersteller"
_OF_ANOTHER_TIME = "last previous prior next first lag favorite favourite preferred"
_ORDERS = "order basket receipt invoice transaction ticket cart checkout bill docket"
_NUMBERS = "id no nr num number nbr ref reference code key uuid"
_AS_PAID = "sale sales selling discounted net final paid actual promo"
_MOST_OF_A_KIND = 4


def warn_of_unused_columns(
    layout: Layout, used: set[SampledColumn], *, priced: bool, has_baskets: bool
) -> list[Notice]:
    """One warning for each doubt. A column in `ignore_columns` raises none."""
    spoken_for = {*used, *layout.explained, *layout.statuses}
    doubts: dict[str, list[str]] = {}
    for column in layout.free:
        if (
            column in spoken_for
            or len(column.values) < 2
            or has_word(column.name, _OF_ANOTHER_TIME)
        ):
            continue
        doubt = (
            _of_rows(column, layout)
            or _of_brands(column, layout)
            or _of_trips(column, layout, has_baskets)
            or _of_money(column, layout, priced)
        )
        if doubt:
            doubts.setdefault(doubt, []).append(column.label)
    return [
        Notice(
            "unused_column",
            f"{listed(labels, _MOST_OF_A_KIND)} {'was' if len(labels) == 1 else 'were'} not used, "
            f"but may {doubt} To silence this, set `ignore_columns`.",
        )
        for doubt, labels in doubts.items()
    ]


def _of_rows(column: SampledColumn, layout: Layout) -> str | None:
    if (
        layout.purposes["brand"].key in ALTERNATIVES.split()
        and column.has_flags
        and not layout.only
        and not layout.statuses
    ):
        return "mark the alternative that was chosen. If so, set `only` to its value for yes."
    example = only_rule(column.label, [max(sorted(column.values), key=column.values.__getitem__)])
    if has_word(column.name, "currency währung devise moneda") and not column.has_numbers:
        return f"mean that several currencies were added up. If so, set `only`, as in {example}."
    undone = has_word(column.name, "cancelled canceled void voided refunded returned test fraud")
    coded = column.key.endswith(("transactiontype", "saletype", "invoicetype", "documenttype"))
    if (undone and column.has_flags) or (coded and column.share(r"\w\w?$") == 1):
        return f"mark rows that are not purchases. If so, set `only`, as in {example}."
    return None


def _of_brands(column: SampledColumn, layout: Layout) -> str | None:
    brand = layout.purposes["brand"]
    if "brand" in layout.given or has_word(brand.name, _MAKERS) or column.key.startswith("card"):
        return None
    named = has_word(column.name, _MAKERS + " choice") and not column.has_flags
    if named and not (column.has_numbers and has_word(column.name, "price cost")):
        return f"hold the brand, which was read from {brand}. If so, set `brand_column`."
    return None


def _of_trips(column: SampledColumn, layout: Layout, has_baskets: bool) -> str | None:
    purposes = layout.purposes
    time = purposes.get("time")
    undated = time is None or not time.has_dates
    if (
        undated
        and "time" not in layout.given
        and column.has_dates
        and column.varies_within(purposes["customer"])
    ):
        return "give the order of purchases. If so, set `time_column`."
    cyclic = time is None or is_cyclic(time.name)
    if cyclic and (column.key in RANKS["sequence"] or has_word(column.name, "sequence seq")):
        return "give the order of purchases. If so, set `time_column`."
    if "order" not in purposes and (has_baskets or time is None):
        numbered = has_word(column.name, _ORDERS) and words(column.name)[-1] in _NUMBERS.split()
        if (numbered or column.key in RANKS["order"]) and not has_word(column.name, "line item"):
            return "say which lines are one trip. If so, set `order_column`."
        clock = column.share(r"\d\d?:\d\d") > 0.9 or column.key in RANKS["time_of_day"]
        if time and clock and "time_of_day" not in purposes and column.share(r"\d") > 0.5:
            return "tell apart the trips of one day. If so, set `time_of_day_column`."
    return None


def _of_money(column: SampledColumn, layout: Layout, priced: bool) -> str | None:
    purposes = layout.purposes
    units = has_word(column.name, "quantity qty units pieces") or column.key in ("count", "items")
    if "quantity" not in purposes and units and column.has_numbers:
        return "hold the units bought. If so, set `quantity_column`."
    if not priced:
        named = has_word(
            column.name, "price cost amount total sales revenue paid spend spent value purchase"
        )
        if (
            named or "price" in column.key or column.key in ORDER_TOTALS.split()
        ) and column.has_numbers:
            return (
                "hold prices. If so, set `price_column` (one unit) or `amount_column` (the line)."
            )
    elif "amount" not in purposes and "price" not in layout.given:
        reduces = has_word(column.name, "discount discounts disc rebate markdown")
        price = purposes.get("price")
        as_paid = "price" in column.key and has_word(column.name, _AS_PAID) and column.has_numbers
        if price and as_paid and column.cells != price.cells:
            return f"be the price paid, in place of {price}. Set `price_column` to choose."
        if (
            reduces
            and column.has_numbers
            and not has_word(column.name, "code id")
            and np.nanmax(np.abs(column.numbers)) > 0
        ):
            return (
                "mean that less was paid than the prices say. If so, set `amount_column` to a "
                "total after discounts, or give the prices with the request."
            )
    return None
