"""Lines that are no product: shipping, fees, gift cards, tips, discounts and rows of totals.

Counted as products, they would swell the sales and take places in the range. A line is known by any
of its labels (brand, description, type or category) through `vocabulary/charges`. Where a word may
be either, as "Porto" may, its lines decide: a fee is one unit beside other lines, whereas a product
is often bought alone or several at a time. The options `products` and `not_products` overrule all.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from service.purchases.cells.column import Codes, starts_of_runs
from service.purchases.cells.labels import is_label
from service.purchases.cells.order_shares import spread_over_order
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.vocabulary.charges import ALSO_DEPARTMENTS, Charge, charge_of
from service.purchases.vocabulary.words import SUMS, key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray
from solver_core.notices import Notice

_PRODUCT, _PERHAPS, _FEE, _DISCOUNT, _INSISTED = range(5)
"""What a label says of its line. The highest of a line's labels decides."""
_CODES = {None: _PRODUCT, Charge.PERHAPS: _PERHAPS, Charge.FEE: _FEE, Charge.DISCOUNT: _DISCOUNT}
_MOST_IN_A_CATEGORY_OF_FEES = 12
"""A category with more brands than this holds goods, even if it is called "Packaging"."""
_FEWEST_TRIPS, _OF_ALL_TRIPS = 30, 0.25
"""A product is pointed out as a likely fee only if it is on this many trips, and this share of
them. With less, every small extra that is sold beside something else would be named."""
_AS_A_PRODUCT = 0.25
"""A product is bought alone, or several at a time, on at least this share of its lines. A fee is
so only now and then, as when postage is billed later."""
_ROUNDING_OF_SUMS = 1e-3
"""Rows of totals add up to the other lines within this share. A wider one would drop a real brand
that happens to sell half of everything; one that is further off stays, with a doubt."""


def drop_charges(lines: Lines, options: ReadingOptions) -> Step:
    """Leave out those lines. One that is a discount comes off the products of its trip."""
    names = lines.names
    sources = [(names.brands, lines.brands)]
    sources += [(names.descriptions, lines.descriptions)] if lines.descriptions is not None else []
    sources += [(names.row_types, lines.row_types)] if lines.row_types is not None else []
    kinds = np.zeros(len(lines), np.int32)
    for labels, codes in sources:
        np.maximum(kinds, _kinds(labels, options)[codes], out=kinds)
    if np.any(kinds == _PERHAPS):
        doubtful = kinds == _PERHAPS
        is_product = _sell_as_products(lines, lines.brands, doubtful)[lines.brands[doubtful]]
        kinds[doubtful] = np.where(is_product, _PRODUCT, _FEE)
    if lines.money is not None and lines.is_refund.any():
        kinds[(kinds == _PRODUCT) & _discount_codes(lines)[lines.brands]] = _DISCOUNT
    totals, doubts = _rows_of_totals(lines, kinds)
    kinds[totals[lines.brands] & (kinds == _PRODUCT)] = _FEE
    by_label = kinds != _PRODUCT
    if any(names.categories):
        of_categories, kept = _kinds_of_categories(lines, options, ~by_label)
        of_category, doubts = of_categories[lines.categories], doubts + kept
        of_category[(of_category == _DISCOUNT) & ~lines.is_refund] = _FEE  # coupons that are sold
        np.maximum(kinds, of_category, out=kinds)
    gone = (kinds == _FEE) | (kinds == _DISCOUNT)
    every_label = [label for labels, _ in sources for label in labels] + names.categories
    advice = "It counted as a product. Put it in `not_products` or in `products`."
    warnings = _warn_of_absent(every_label, options) + tuple(
        Notice("money_in_doubt", f"{doubt}. {advice}")
        for doubt in doubts + _hangers_on(lines, gone, kinds)
    )
    if not gone.any():
        return Step(lines, warnings=warnings)

    lines = _with_spread_discounts(lines, kinds == _DISCOUNT, gone)
    step = dropping(lines, gone, "not_products", "not_products")
    return replace(step, warnings=warnings, labels=_by_label(lines, gone, by_label))


def _kinds(labels: list[str], options: ReadingOptions) -> Codes:
    values = pl.Series(labels, dtype=pl.String)
    kinds = np.zeros(len(labels), np.int32)
    for place in values.str.contains(r"\p{L}").arg_true():
        kinds[place] = _CODES[charge_of(labels[place])]
    if options.not_products:
        kinds[is_label(values, *options.not_products).to_numpy() & (kinds <= _PERHAPS)] = _FEE
    if options.products:
        kinds[is_label(values, *options.products).to_numpy()] = _INSISTED
    return kinds


def _is_unlike_a_fee(lines: Lines) -> BoolArray:
    """The lines that are a whole trip, or are of several units."""
    starts = starts_of_runs(lines.trips)
    return np.asarray(
        (starts & np.append(starts[1:], True) & ~lines.is_refund) | (lines.units != 1)
    )


def _sell_as_products(lines: Lines, groups: Codes, among: BoolArray) -> BoolArray:
    """For each brand or category, whether its lines `among` these are bought as products are."""
    unlike = np.bincount(groups, among & _is_unlike_a_fee(lines))
    return (unlike > 0) & (unlike >= _AS_A_PRODUCT * np.bincount(groups, among))


def _rows_of_totals(lines: Lines, kinds: Codes) -> tuple[BoolArray, list[str]]:
    """Which brands, such as "Day total", only add up the other lines; and a doubt of any that may.

    "Total" is also a yoghurt and a motor oil, so the label must hold as much money as all the
    rest, on fewer lines.
    """
    names = lines.names.brands
    named = pl.Series(names, dtype=pl.String).str.contains(f"^(?:{SUMS})$").to_numpy()
    if lines.money is None or not named.any():
        return np.zeros(len(names), np.bool_), []
    money, others = np.nan_to_num(lines.money), ~named[lines.brands]
    own = np.bincount(lines.brands, money * (kinds == _PRODUCT), len(names))
    rest = money[others].sum()
    few = np.bincount(lines.brands, minlength=len(names)) < NEARLY_ALL * others.sum()
    totals = named & few & (np.abs(own - rest) < _ROUNDING_OF_SUMS * rest)
    large = np.flatnonzero(named & ~totals & (2 * own > rest))
    return totals, [f"{quoted(names[at])} may be a sum of other lines" for at in large]


def _discount_codes(lines: Lines) -> BoolArray:
    """The brands, such as WELCOME10, that are never sold, and only ever lower an order's sum.

    One or two such lines may be exchanges of a product that was sold before the log began.
    """
    size, refunds = len(lines.names.brands), lines.is_refund
    buying = np.zeros(len(lines.trip_table.customers), np.bool_)
    buying[lines.trips[~refunds]] = True
    buying &= ~lines.trip_table.is_crowd
    beside_sales = np.bincount(lines.brands[refunds & buying[lines.trips]], minlength=size)
    codes = (beside_sales == np.bincount(lines.brands, minlength=size)) & (
        beside_sales >= FEWEST_ROWS
    )
    return np.asarray(codes & np.array([bool(name) for name in lines.names.brands]))


def _kinds_of_categories(
    lines: Lines, options: ReadingOptions, unmarked: BoolArray
) -> tuple[Codes, list[str]]:
    """What each category's name says of its lines, and a doubt of each that seems not to be so."""
    categories, doubts = lines.names.categories, []
    kinds = _kinds(categories, options)
    kinds[kinds == _PERHAPS] = _PRODUCT
    asked = is_label(pl.Series(categories, dtype=pl.String), *options.not_products or ())
    for at in np.flatnonzero((kinds != _PRODUCT) & (kinds != _INSISTED) & ~asked.to_numpy()):
        may_hold_goods = key(categories[at]) in ALSO_DEPARTMENTS.split()
        if len(np.unique(lines.brands[lines.categories == at])) > _MOST_IN_A_CATEGORY_OF_FEES:
            kinds[at] = _PRODUCT
        elif (
            may_hold_goods
            and _sell_as_products(lines, lines.categories, unmarked)[at : at + 1].any()
        ):
            kinds[at] = _PRODUCT
            doubts.append(f"{quoted(categories[at])} is named like a fee, but sells as goods do")
    return kinds, doubts


def _with_spread_discounts(lines: Lines, discounts: BoolArray, gone: BoolArray) -> Lines:
    """Share each line of discount among the products of its trip."""
    if lines.money is None or not discounts.any():
        return lines
    money, trips = np.nan_to_num(lines.money), lines.trip_table
    worth = np.where(gone | lines.is_refund, 0, money)
    earlier = 0 if lines.discounts is None else lines.discounts
    worth -= np.minimum(earlier, worth)
    # Most files write a discount with a minus, and then one with none takes a discount back.
    sign = np.sign(money[discounts].sum())
    sums = np.bincount(lines.trips[discounts], sign * money[discounts], len(trips.customers))
    spread = spread_over_order(sums.clip(0), lines.trips, worth, lines.brands)
    return replace(lines, discounts=spread + earlier)


def _by_label(lines: Lines, gone: BoolArray, own: BoolArray) -> dict[tuple[int, str], float]:
    """The money of the lines that are `gone`, by category and by the label to show for them.

    A line with no telling label of its `own` goes by its category's name, or else by its type.
    """
    names, codes = lines.names.brands, lines.brands
    if lines.descriptions is not None:
        names, codes = lines.names.descriptions, lines.descriptions
    codes = np.where(own, codes, len(names) + lines.categories)
    names = names + lines.names.categories
    if lines.row_types is not None:
        codes = np.where(
            (np.array(names, object) == "")[codes], len(names) + lines.row_types, codes
        )
        names = names + lines.names.row_types
    money = np.zeros(len(lines)) if lines.money is None else np.nan_to_num(lines.money)
    frame = pl.DataFrame({"of": lines.categories[gone], "code": codes[gone], "sum": money[gone]})
    found: dict[tuple[int, str], float] = {}
    for category, code, total in sorted(frame.group_by("of", "code").sum().rows()):
        label = category, names[code].strip()
        found[label] = found.get(label, 0.0) + total
    return found


def _warn_of_absent(labels: list[str], options: ReadingOptions) -> tuple[Notice, ...]:
    notices = []
    for option in ("not_products", "products"):
        asked = pl.Series(getattr(options, option) or [], dtype=pl.String)
        if len(asked) and (absent := asked.filter(~is_label(asked, *labels)).to_list()):
            message = f"`{option}` has {listed(absent)}, which no row has. Check the spelling."
            notices.append(Notice("label_not_found", message))
    return tuple(notices)


def _hangers_on(lines: Lines, gone: BoolArray, kinds: Codes) -> list[str]:
    """In any language, a fee is on many trips, always one of it, and never on its own."""
    if not lines.trip_table.has_orders or np.all(lines.units == 1):
        return []
    trips = np.count_nonzero(starts_of_runs(lines.trips))
    counts = np.bincount(lines.brands[~gone & ~lines.is_refund], minlength=len(lines.names.brands))
    counts[lines.brands[_is_unlike_a_fee(lines) | (kinds == _INSISTED)]] = 0
    return [
        f"{quoted(lines.names.brands[brand])} is on {min(counts[brand] / trips, 1):.0%} of all "
        "orders, always one of it and never alone, as a fee would be"
        for brand in np.flatnonzero(counts >= max(_FEWEST_TRIPS, _OF_ALL_TRIPS * trips))[:3]
    ]
