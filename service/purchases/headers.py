"""Giving columns their purposes: those that options name, then those with a usual name."""

import csv
import re
from collections.abc import Callable
from itertools import groupby

from service.purchases.layout import Layout
from service.purchases.names import ALTERNATIVES, RANKS, UNITS_OR_MONEY, bare_key, is_cyclic, key
from service.purchases.refusals import Faults, refusal
from service.purchases.sample import SampledColumn, sample_columns
from service.purchases.sources.table import Table
from service.purchases.suggestions import ask_for_missing, closest_name, columns_found
from service.schemas.reading_options import ReadingOptions
from service.wording import listed, quoted

_BRAND_PRICE = re.compile(r"\s*price[\s_.:-]*(.+)|(.+?)[\s_.:-]*price", re.IGNORECASE | re.DOTALL)
_COARSER = {"day": ("week", "month", "year"), "week": ("year",), "month": ("year",)}
_FEWEST_ORDERS = 20


def choose_columns(table: Table, options: ReadingOptions, faults: Faults) -> Layout:
    """Note in `faults` whatever is missing or could be in several columns."""
    layout = Layout(sample_columns(table.names, table.sample))
    _follow_options(layout, options, faults)
    if "order" not in layout.purposes:
        _find_order_name(layout)
    for purpose in RANKS:
        if purpose not in layout.purposes and _is_wanted(purpose, layout, options, faults):
            with faults.noted():
                if found := recognise(layout, purpose):
                    layout.purposes[purpose] = found
        if purpose == "sequence" and not faults.concern("time_column"):
            _use_sequence(layout)
    ask_for_missing(layout, options, faults)
    if "time" in layout.purposes and "time" not in layout.given:
        with faults.noted():
            _refuse_partial_time(layout)
    if not (layout.is_firm("price") or layout.is_firm("amount")):
        _find_brand_prices(layout)
    return layout


def recognise(layout: Layout, purpose: str) -> SampledColumn | None:
    """The free column with the most telling name, among those whose values suit the purpose."""
    ranks = RANKS[purpose]
    named = sorted((c for c in layout.free if c.key in ranks), key=lambda c: ranks[c.key])
    for rank, tied in groupby(named, lambda column: ranks[column.key]):
        found = [column for column in tied if _suits(column, purpose, rank.plain, layout)]
        found = [column for column in found if not _gives_way(column, found)] or found
        if any(column.cells != found[0].cells for column in found):
            if rank.plain or purpose in ("customer", "brand", "time"):
                raise refusal(
                    f"The {purpose.replace('_', ' ')} could be in any of the columns "
                    f"{listed([column.label for column in found])}. "
                    f"Set `{purpose}_column` to the right one.",
                    f"{purpose}_column",
                )
        elif found:
            return found[0]
    # A plainly named column is read all the same, so that its fault is named.
    return next((column for column in named if ranks[column.key].plain), None)


def _gives_way(column: SampledColumn, tied: list[SampledColumn]) -> bool:
    """As "Item #" does to "Item Name", and "Quantity (- Refund)" to "Quantity"."""
    qualified = key(column.name) != column.key and all(other.key == column.key for other in tied)
    counts = column.key in UNITS_OR_MONEY.split() and column.has_counts
    return qualified or counts or column.name.endswith("#")


def _suits(column: SampledColumn, purpose: str, plain: bool, layout: Layout) -> bool:
    if not column.values:
        return purpose in ("segment", "category") and plain
    match purpose:
        case "brand" if column.key == "item" and column.name.endswith("#"):
            return column.values.most_common(1)[0][0] != "1"  # WooCommerce's line of the order
        case "brand":
            labels = column.key in ALTERNATIVES.split() or not column.has_flags
            return plain or (labels and len(column.values) > 1)
        case "time":
            return column.share(r".*\d") > 0.5 and (
                plain or not _describes_customers(column, layout)
            )
        case "time_of_day":
            fitting = plain or (layout.counts_days and not column.has_dates)
            return fitting and column.share(r".*\d:\d\d|[\d.,]+$") > 0.5
        case "sequence":
            return column.share(r"\d+$") == 1 and _is_nearly_full(column)
        case "order":
            time = layout.purposes.get("time")
            if time and column.key == "order":  # or is it the place in a basket?
                return len(column.values) >= _FEWEST_ORDERS
            if time and column.key in RANKS["sequence"] and is_cyclic(time.name):
                return False  # it would be the better time, and is left for a warning to say so
            return len(column.values) > 1 and not column.has_dates and not column.has_flags
        case "quantity" | "price" | "amount":
            return plain or column.has_numbers
    return True


def _describes_customers(column: SampledColumn, layout: Layout) -> bool:
    """As the day on which an account was opened does."""
    customer = layout.purposes.get("customer")
    if customer is None or customer.values.total() < 3 * len(customer.values):
        return False
    return not column.varies_within(customer)


def _is_nearly_full(column: SampledColumn) -> bool:
    return column.values.total() >= 0.9 * len(column.cells) - 1


def _is_wanted(purpose: str, layout: Layout, options: ReadingOptions, faults: Faults) -> bool:
    if faults.concern(f"{purpose}_column"):
        return False
    match purpose:
        case "price" | "amount":  # two totals beside a price are no reason to refuse
            return not (layout.given & {"price", "amount"} or layout.is_firm("price"))
        case "time_of_day":
            return "time" in layout.purposes
        case "sequence":
            return "time" not in layout.purposes and not faults.concern("time_column")
    return not (purpose == "segment" and options.attribute_columns)


def _use_sequence(layout: Layout) -> None:
    """With no dates, a sequence number serves as the time, unless it numbers an order's lines."""
    order = layout.purposes.get("order") or recognise(layout, "order")
    sequence = layout.purposes.pop("sequence", None)
    if order and order.key in RANKS["sequence"] and _suits(order, "sequence", False, layout):
        sequence = sequence or order
    if sequence and "time" not in layout.purposes:
        dated = any(column.has_dates for column in layout.free if column not in layout.attributes)
        lines = order and sequence.varies_within(order) and not _starts_again(order, layout)
        if not (dated or lines):
            layout.purposes["time"] = sequence


def _starts_again(order: SampledColumn, layout: Layout) -> bool:
    return "customer" in layout.purposes and layout.purposes["customer"].varies_within(order)


def _find_order_name(layout: Layout) -> None:
    """Shopify keeps an order's number, such as #1001, under "Name"."""
    itemised = any(column.key.startswith("lineitem") for column in layout.columns)
    for column in layout.free:
        if column.key == "name" and column.share(r".*\d" if itemised else r"#\w*\d") > 0.9:
            layout.purposes["order"] = column


def _find_brand_prices(layout: Layout) -> None:
    brand = layout.purposes.get("brand")
    matches = {column: _BRAND_PRICE.fullmatch(column.name) for column in layout.free}
    named = {column: match[1] or match[2] for column, match in matches.items() if match}
    if brand and set(map(key, named.values())) & set(map(key, {*brand.values, *brand.written})):
        layout.brand_prices = named


def _follow_options(layout: Layout, options: ReadingOptions, faults: Faults) -> None:
    for purpose in RANKS:
        option = f"{purpose}_column"
        if wanted := getattr(options, option, None):
            with faults.noted():
                column = _find(layout, wanted, option)
                _refuse_double_use(layout, column, purpose)
                layout.purposes[purpose] = column
                layout.given.add(purpose)
    with faults.noted():
        layout.attributes = _find_each(layout, options.attribute_columns, "attribute_columns")
    with faults.noted():
        layout.ignored = _find_each(layout, options.ignore_columns, "ignore_columns")
    for rule in options.only or ():
        name, _, values = rule.partition("=")
        with faults.noted():
            column = _find(layout, name, "only")
            listing = next(csv.reader([" ".join(values.split())], skipinitialspace=True)) or [""]
            if values.strip() in column.values:  # one value, with a comma in it
                listing = [values]
            layout.only.setdefault(column, []).extend(listing)


def _find(layout: Layout, wanted: str, option: str) -> SampledColumn:
    for column in layout.columns:
        if column.label != column.name and column.label.casefold() == wanted.strip().casefold():
            return column
    forms: tuple[Callable[[str], str], ...] = (str.strip, key, bare_key)
    for form in forms:
        found = [column for column in layout.columns if form(column.name) == form(wanted)]
        if len(found) > 1:
            raise refusal(
                f"{len(found)} columns are called {quoted(wanted)}. In `{option}`, write one of "
                f"{listed([column.label for column in found])}.",
                option,
            )
        if found:
            return found[0]
    raise refusal(
        f"`{option}` names {quoted(wanted)}, but the file has no such column. "
        f"{closest_name(layout, wanted)}{columns_found(layout)}",
        option,
    )


def _find_each(layout: Layout, wanted: str | None, option: str) -> list[SampledColumn]:
    parts = [part.strip() for part in (wanted or "").split(",") if part.strip()]
    return list(dict.fromkeys(_find(layout, part, option) for part in parts))


def _refuse_double_use(layout: Layout, column: SampledColumn, purpose: str) -> None:
    for other, taken in layout.purposes.items():
        if taken is column and (other, purpose) != ("time", "order"):
            raise refusal(
                f"{column} is named as both `{other}_column` and `{purpose}_column`; each needs a "
                "column of its own.",
                f"{purpose}_column",
            )


def _refuse_partial_time(layout: Layout) -> None:
    """A day beside a month is most likely the day of that month."""
    time = layout.purposes["time"]
    for column in layout.free:
        if column.key in _COARSER.get(time.key, ()):
            raise refusal(
                f"{time} may start again with each {column}, and so not give the order of "
                "purchases. Join them into one date column; or, if it does count on through the "
                "whole file, set `time_column` to it.",
                "time_column",
            )
