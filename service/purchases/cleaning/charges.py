"""Lines that are no product: shipping, fees, gift cards, tips, discounts."""

from dataclasses import replace

import numpy as np
import polars as pl

from service.purchases.cells.column import Codes, starts_of_runs
from service.purchases.cells.labels import is_among
from service.purchases.cells.order_shares import spread_over_order
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.vocabulary.charges import Charge, charge_of
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice

_PRODUCT, _PERHAPS, _FEE, _DISCOUNT, _INSISTED = range(5)
"""What a label says of its line. The highest of a line's labels decides."""
_CODES = {None: _PRODUCT, Charge.PERHAPS: _PERHAPS, Charge.FEE: _FEE, Charge.DISCOUNT: _DISCOUNT}
_MOST_IN_A_CATEGORY_OF_FEES = 12
"""A category with more brands than this holds goods, even if it is called "Packaging"."""
_FEWEST_TRIPS, _OF_ALL_TRIPS = 30, 0.25
"""A product is pointed out as a fee only on this much evidence. Less names every small extra."""
_A_HABIT = 3
"""Fewer lines may be exchanges of a product that was sold before the log began."""
_AS_A_PRODUCT = 0.25
"""The share of its lines on which a product, and no fee, is bought alone or several at a time."""


def drop_charges(lines: Lines, options: ReadingOptions) -> Step:
    """A discount that is a line of its own comes off the products of its trip."""
    names = lines.names
    sources = [(names.brands, lines.brands)]
    sources += [(names.descriptions, lines.descriptions)] if lines.descriptions is not None else []
    sources += [(names.row_types, lines.row_types)] if lines.row_types is not None else []
    kinds = np.zeros(len(lines), np.int32)
    for labels, codes in sources:
        np.maximum(kinds, _kinds(labels, options)[codes], out=kinds)
    if np.any(kinds == _PERHAPS):
        kinds[kinds == _PERHAPS] = _by_how_they_sell(lines, kinds == _PERHAPS)
    if lines.money is not None and lines.is_refund.any():
        kinds[(kinds == _PRODUCT) & _discount_codes(lines)[lines.brands]] = _DISCOUNT
    by_label = kinds != _PRODUCT
    if names.categories:
        of_category = _kinds_of_categories(lines, options)[lines.categories]
        of_category[(of_category == _DISCOUNT) & ~lines.is_refund] = _FEE  # coupons that are sold
        np.maximum(kinds, of_category, out=kinds)
    gone = (kinds == _FEE) | (kinds == _DISCOUNT)
    every_label = [label for labels, _ in sources for label in labels] + (names.categories or [])
    warnings = (*_warn_of_absent(every_label, options), *_warn_of_hangers_on(lines, gone, kinds))
    if not gone.any():
        return Step(lines, warnings=warnings)

    spread = _spread_discounts(lines, kinds == _DISCOUNT, gone)
    if spread is not None:
        lines = replace(
            lines, discounts=spread + (0 if lines.discounts is None else lines.discounts)
        )
    step = dropping(lines, gone, "not_products", "not_products")
    return replace(step, warnings=warnings, labels=_by_label(lines, gone, by_label))


def _kinds(labels: list[str], options: ReadingOptions) -> Codes:
    values = pl.Series(labels, dtype=pl.String)
    kinds = np.zeros(len(labels), np.int32)
    for place in values.str.contains(r"\p{L}").arg_true():
        kinds[place] = _CODES[charge_of(labels[place])]
    if options.not_products:
        kinds[is_among(values, options.not_products).to_numpy() & (kinds <= _PERHAPS)] = _FEE
    if options.products:
        kinds[is_among(values, options.products).to_numpy()] = _INSISTED
    return kinds


def _by_how_they_sell(lines: Lines, doubtful: BoolArray) -> Codes:
    """For each doubtful line, whether its label is a product's or a fee's."""
    starts = starts_of_runs(lines.trips)
    alone = starts & np.append(starts[1:], True) & ~lines.is_refund
    brands, as_product = lines.brands[doubtful], (alone | (lines.units != 1))[doubtful]
    is_product = np.bincount(brands, as_product) >= _AS_A_PRODUCT * np.bincount(brands)
    return np.where(is_product[brands], _PRODUCT, _FEE).astype(np.int32)


def _discount_codes(lines: Lines) -> BoolArray:
    """The brands, such as WELCOME10, that are never sold, and only ever lower an order's sum."""
    size, refunds = len(lines.names.brands), lines.is_refund
    buying = np.zeros(len(lines.trip_table.customers), np.bool_)
    buying[lines.trips[~refunds]] = True
    buying &= ~lines.trip_table.is_crowd
    beside_sales = np.bincount(lines.brands[refunds & buying[lines.trips]], minlength=size)
    codes = (beside_sales == np.bincount(lines.brands, minlength=size)) & (beside_sales >= _A_HABIT)
    return np.asarray(codes & np.array([bool(name) for name in lines.names.brands]))


def _kinds_of_categories(lines: Lines, options: ReadingOptions) -> Codes:
    categories = lines.names.categories or []
    kinds = _kinds(categories, options)
    kinds[kinds == _PERHAPS] = _PRODUCT
    asked = is_among(pl.Series(categories, dtype=pl.String), options.not_products or [])
    for category in np.flatnonzero((kinds != _PRODUCT) & (kinds != _INSISTED) & ~asked.to_numpy()):
        if len(np.unique(lines.brands[lines.categories == category])) > _MOST_IN_A_CATEGORY_OF_FEES:
            kinds[category] = _PRODUCT
    return kinds


def _spread_discounts(lines: Lines, discounts: BoolArray, gone: BoolArray) -> FloatArray | None:
    if lines.money is None or not discounts.any():
        return None
    money, trips = np.nan_to_num(lines.money), lines.trip_table
    worth = np.where(gone | lines.is_refund, 0, money)
    worth -= 0 if lines.discounts is None else np.minimum(lines.discounts, worth)
    # Most files write a discount with a minus, and then one with none takes a discount back.
    sign = np.sign(money[discounts].sum())
    sums = np.bincount(lines.trips[discounts], sign * money[discounts], len(trips.customers))
    return spread_over_order(sums.clip(0), lines.trips, worth, lines.brands)


def _by_label(lines: Lines, gone: BoolArray, own: BoolArray) -> dict[tuple[int, str], float]:
    """A line with no telling label of its `own` goes by that of its category, or else its type."""
    names, codes = lines.names.brands, lines.brands
    if lines.descriptions is not None:
        names, codes = lines.names.descriptions, lines.descriptions
    codes = np.where(own, codes, len(names) + lines.categories)
    names = names + (lines.names.categories or [])
    if lines.row_types is not None:
        blank = np.array([not name for name in names + [""] * lines.category_count])
        codes = np.where(blank[codes], len(names) + lines.row_types, codes)
        names = names + lines.names.row_types
    money = np.zeros(len(lines)) if lines.money is None else np.nan_to_num(lines.money)
    frame = pl.DataFrame({"of": lines.categories[gone], "code": codes[gone], "sum": money[gone]})
    found: dict[tuple[int, str], float] = {}
    for category, code, total in sorted(frame.group_by("of", "code").sum().rows()):
        label = category, names[code].strip()
        found[label] = found.get(label, 0.0) + total
    return found


def _warn_of_absent(labels: list[str], options: ReadingOptions) -> list[Notice]:
    notices = []
    for option in ("not_products", "products"):
        asked = pl.Series(getattr(options, option) or [], dtype=pl.String)
        if len(asked) and (absent := asked.filter(~is_among(asked, labels)).to_list()):
            message = f"`{option}` has {listed(absent)}, which no row has. Check the spelling."
            notices.append(Notice("label_not_found", message))
    return notices


def _warn_of_hangers_on(lines: Lines, gone: BoolArray, kinds: Codes) -> list[Notice]:
    """In any language, a fee is on many trips, always one of it, and never on its own."""
    starts = starts_of_runs(lines.trips)
    alone, trips = starts & np.append(starts[1:], True), np.count_nonzero(starts)
    counts = np.bincount(lines.brands[~gone & ~lines.is_refund], minlength=len(lines.names.brands))
    counts[lines.brands[(alone & ~lines.is_refund) | (lines.units != 1) | (kinds == _INSISTED)]] = 0
    if not lines.trip_table.has_orders or np.all(lines.units == 1):
        return []
    return [
        Notice(
            "money_in_doubt",
            f"{quoted(lines.names.brands[brand])} is on {min(counts[brand] / trips, 1):.0%} of all "
            "orders, always one of it and never alone, as a fee would be. It counted as a product. "
            "Put it in `not_products` or in `products`.",
        )
        for brand in np.flatnonzero(counts >= max(_FEWEST_TRIPS, _OF_ALL_TRIPS * trips))[:3]
    ]
