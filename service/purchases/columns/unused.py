"""Warnings of columns that were not used, but look as if they would change the result.

No vocabulary knows every export, so this is the net under all the other rules. Each function asks
of one column whether it could bear on the rows, the brands, the trips or the money. It returns the
end of the sentence "… was not used, but may …", which names the option that would use it.
"""

import numpy as np

from service.purchases.cells.thresholds import ALL_BUT_STRAYS, NEARLY_ALL
from service.purchases.columns.arithmetic import ratios
from service.purchases.columns.headers import names_makers
from service.purchases.columns.layout import Layout
from service.purchases.columns.sample import SampledColumn
from service.purchases.columns.statuses import likely_credit_notes
from service.purchases.columns.suggestions import likely
from service.purchases.columns.units import may_be_units
from service.purchases.refusals import only_rule
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import ALTERNATIVES, ORDER_TOTALS, RANKS, is_cyclic
from service.purchases.vocabulary.statuses import REFUND_OR_REFUNDED, YES
from service.text.wording import listed
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

_OF_ANOTHER_TIME = "last previous prior next first lag favorite favourite preferred"
_ORDERS = "order basket receipt invoice transaction ticket cart checkout bill docket"
_NUMBERS = "id no nr num number nbr ref reference code key uuid"
_AS_PAID = "sale sales selling discounted net final paid actual promo discount special offer"
_NOT_PAID = "cost costs cogs ek profit margin compare msrp rrp stock *kosten *gewinn 成本 利润"
_MAY_UNDO = "cancelled canceled cancelado cancelada void voided refunded returned test fraud"
"""In much of Latin America "cancelado" means paid, so no row is left out for it."""
_UNITS = "hold the units bought. If so, set `quantity_column`."
_SOME_WEIGHED = "be the amount bought on some rows. If so, write it as the quantity on those."
_MOST_OF_A_KIND = 4
_UNREDUCED = 0.25
"""More than this share of lines have no discount or refund, whereas a cost or tax is on nearly
all."""
_SMALL_CODES = (0, 1, 2, 3, 4)
"""A column of just these is a code, unless they could be units that came back."""


def warn_of_unused_columns(
    layout: Layout, used: set[SampledColumn], *, priced: bool, has_baskets: bool
) -> list[Notice]:
    """One warning for each doubt. A column in `ignore_columns` raises none."""
    spoken_for = {*used, *layout.explained, *layout.statuses}
    doubts: dict[str, list[str]] = {}
    customers = [] if "customer" in layout.purposes else likely(layout.free, "customer")
    for column in layout.free:
        if column in spoken_for or len(column.values) < 2 or column.says(_OF_ANOTHER_TIME):
            continue
        doubt = (
            _of_rows(column, layout)
            or _of_brands(column, layout)
            or _of_trips(column, layout, has_baskets)
            or (_of_money if priced else _of_prices)(column, layout)
            or ("say who bought. If so, set `customer_column`." if column in customers else None)
        )
        if doubt:
            doubts.setdefault(doubt, []).append(column.label)
    return _warn_of_credit_notes(layout) + [
        Notice(
            "unused_column",
            f"{listed(labels, _MOST_OF_A_KIND)} {'was' if len(labels) == 1 else 'were'} not used, "
            f"but may {doubt} To silence this, set `ignore_columns`.",
        )
        for doubt, labels in doubts.items()
    ]


def _warn_of_credit_notes(layout: Layout) -> list[Notice]:
    """A file that writes no minus may mark its refunds by a code that could mean anything."""
    numbers = filter(None, map(layout.purposes.get, ("quantity", "price", "amount")))
    if layout.refund_rows or any(np.any(column.numbers < 0) for column in numbers):
        return []
    columns = [*filter(None, [layout.purposes.get("order")]), *layout.free]
    doubts = []
    for column in (column for column in columns if column not in layout.asked.only):
        if column not in layout.statuses:
            codes, taken = likely_credit_notes(column), "counted as sales"
        elif column.key in REFUND_OR_REFUNDED and column.has_flags:
            codes = [value for value in column.values if value.casefold() in YES]
            taken = "were left out as purchases that came back"
        else:
            continue
        if codes:
            doubts.append(
                f"The rows with {listed(codes)} in {column} {taken}. If they are refunds of other "
                f"rows, set `refund_rows` to {only_rule(column.label, codes)}."
            )
    return [Notice("money_in_doubt", doubt) for doubt in doubts]


def columns_of_money(layout: Layout, used: set[SampledColumn]) -> list[str]:
    """The unused columns of numbers that are not known to be something else, in any language."""
    return [column.label for column in layout.free if column not in used and _may_be_money(column)]


def _may_be_money(column: SampledColumn) -> bool:
    if not column.name or not column.has_numbers or column.has_dates or column.is_zero:
        return False
    if column.says(words.MONEY, words.UNITS, words.DISCOUNTS, words.REFUNDS):
        return words.words(column.name)[-1] not in words.IDS.split()
    known = any(column.key in ranks for ranks in RANKS.values())
    return not (known or column.has_flags or column.says(words.IDS, words.NOT_MONEY))


def _of_rows(column: SampledColumn, layout: Layout) -> str | None:
    unmarked = not (layout.asked.only or layout.statuses)
    if layout.purposes["brand"].is_called(ALTERNATIVES) and column.has_flags and unmarked:
        return "mark the alternative that was chosen. If so, set `only` to its value for yes."
    example = only_rule(column.label, [max(sorted(column.values), key=column.values.__getitem__)])
    if column.says(words.CURRENCIES) and not column.has_numbers:
        return f"mean that several currencies were added up. If so, set `only`, as in {example}."
    undone = column.says(_MAY_UNDO)
    coded = column.key.endswith(("transactiontype", "saletype", "invoicetype", "documenttype"))
    if (undone and column.has_flags) or (coded and column.share(r"\w\w?$") == 1):
        return f"mark rows that are not purchases. If so, set `only`, as in {example}."
    return None


def _of_brands(column: SampledColumn, layout: Layout) -> str | None:
    brand = layout.purposes["brand"]
    if "brand" in layout.asked.purposes or names_makers(brand) or column.key.startswith("card"):
        return None
    named = column.says(words.MAKERS, "choice") and not column.has_flags
    if named and not (column.has_numbers and column.says("price cost")):
        return f"hold the brand, which was read from {brand}. If so, set `brand_column`."
    return None


def _of_trips(column: SampledColumn, layout: Layout, has_baskets: bool) -> str | None:
    purposes = layout.purposes
    time = purposes.get("time")
    customer = purposes.get("customer")
    undated = (time is None or not time.has_dates) and "time" not in layout.asked.purposes
    dates = undated and column.has_dates and (not customer or column.varies_within(customer))
    cyclic = time is None or is_cyclic(time.name)
    if dates or (cyclic and (column.key in RANKS["sequence"] or column.says("sequence seq"))):
        return "give the order of purchases. If so, set `time_column`."
    if "order" not in purposes and (has_baskets or time is None):
        numbered = column.says(_ORDERS) and words.words(column.name)[-1] in _NUMBERS.split()
        if (numbered or column.key in RANKS["order"]) and not column.says("line item"):
            return "say which lines are one trip. If so, set `order_column`."
        clock = column.share(r"\d\d?:\d\d") > NEARLY_ALL or column.key in RANKS["time_of_day"]
        if time and clock and "time_of_day" not in purposes and column.share(r"\d") > 0.5:
            return "tell apart the trips of one day. If so, set `time_of_day_column`."
    return None


def _of_prices(column: SampledColumn, layout: Layout) -> str | None:
    """The doubt about a column, in a file in which no money was found."""
    if "quantity" not in layout.purposes and _is_called_units(column):
        return _UNITS
    named = column.says(words.MONEY) or "price" in column.key
    cents = _may_be_money(column) and column.share(r".*[.,]\d\d\D*$") > 0.5
    if (named or cents or column.is_called(ORDER_TOTALS)) and column.has_numbers:
        return "hold prices. If so, set `price_column` (one unit) or `amount_column` (the line)."
    return None


def _of_money(column: SampledColumn, layout: Layout) -> str | None:
    """Where a name says nothing, as in a language that is not known, the numbers are asked."""
    purposes = layout.purposes
    price, total = purposes.get("price"), purposes.get("amount")
    if _is_weighed(column, layout):
        return _UNITS if column.sizes.all() or "quantity" not in purposes else _SOME_WEIGHED
    if "quantity" not in purposes and _is_called_units(column):
        return _UNITS
    if not _may_be_money(column) or (paid := total or price) is None:
        return None
    as_paid = "price" in column.key and column.says(_AS_PAID)
    if (
        not total
        and "price" not in layout.asked.purposes
        and as_paid
        and column.cells != paid.cells
    ):
        return f"be the price paid, in place of {paid}. Set `price_column` to choose."
    if column.says(words.TAXES, words.CHARGES, words.NOT_MONEY, _NOT_PAID):
        return None
    if column.key in RANKS["price"] or column.key in RANKS["amount"]:
        return None
    counts = may_be_units(column) and bool(np.nanmin(np.abs(column.numbers)) > 0)
    if "quantity" not in purposes and not total and counts:
        return _UNITS
    units = 1 if total or "quantity" not in purposes else purposes["quantity"].numbers
    money, values = np.abs(paid.numbers * units), column.sizes
    if not (total or layout.discounts) and _is_a_little_less(values, money):
        return "be the line's total after discounts. If so, set `amount_column`."
    small = np.mean((values <= money) | (values <= 100)) >= NEARLY_ALL
    coded = bool(np.all(np.isin(values, _SMALL_CODES)) and np.any(values > np.abs(units)))
    of_others = column.says(words.OF_HABITS) or column.has_flags or coded
    if small and np.mean(values == 0) > _UNREDUCED and not of_others:
        return "hold discounts or refunds. If so, set `discount_column` or `refund_column`."
    return None


def _is_called_units(column: SampledColumn) -> bool:
    named = column.says(words.UNITS) or column.key in ("count", "items")
    return named and column.has_numbers


def _is_weighed(column: SampledColumn, layout: Layout) -> bool:
    """Whether a column may be the weight that the price is to be multiplied by.

    The size of a pack is the same on all of a product's rows, and the amount bought is not. A
    weighed line has a quantity of 1, if any. In an unknown language, three decimals are the sign.
    """
    brand, price, count = map(layout.purposes.get, ("brand", "price", "quantity"))
    other = column.says(words.MONEY, words.TAXES, words.CHARGES, words.RATES, _NOT_PAID, "order fx")
    to_the_gram = _may_be_money(column) and column.share(r"\d\d?[.,]\d{3}$") > 0.5
    measure = column.says(words.MEASURES) and (count is None or not other)
    named = (measure or (to_the_gram and not other)) and not column.is_zero
    if not (named and brand and price) or "amount" in layout.purposes:
        return False
    single = count is None or np.mean(count.sizes[column.sizes > 0] == 1) >= ALL_BUT_STRAYS
    varies = column.varies_within(brand) and not names_makers(brand)
    return bool(single and (varies or price.says(words.KILOS)))


def _is_a_little_less(values: FloatArray, money: FloatArray) -> bool:
    """Whether the values are never above the money, and mostly above half of it.

    A cost price fits that too, and is told apart by its name.
    """
    shares = ratios(values, money)
    return (
        len(shares) > len(values) / 2
        and bool(np.mean(shares < 1.001) >= ALL_BUT_STRAYS and np.median(shares) > 0.5)
        and bool(shares.min() < 0.99)
    )
