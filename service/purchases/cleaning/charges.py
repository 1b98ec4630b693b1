"""Lines that are no product: shipping, fees, gift cards, tips and discounts.

Counted as products, they would swell the sales and take places in the range. The firm rules are:

- A label is a fee or a discount if all of it says so (`vocabulary/charges`).
- Money that was paid is never a discount, and a label that only ever lowers orders is one.
- A label of which a part says so, such as "Porto" or "Frais de chèvre", is a product if it is
  bought alone, and a fee if it only ever comes as one unit beside other lines.

The rest is asked, as is a label in any language that sells just as a fee does. The options
`products`, `not_products` and `discount_labels` overrule all.
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from service.arrays import Codes, starts_of_runs
from service.purchases.cells.order_shares import spread_over_order
from service.purchases.cells.thresholds import FEWEST_ROWS
from service.purchases.cleaning.step import Step, dropping
from service.purchases.doubts import Doubt
from service.purchases.lines.table import ByCategory, Lines
from service.purchases.vocabulary.charges import (
    ALSO_DEPARTMENTS,
    BY_THE_PIECE,
    GIFT_CARD,
    VOUCHERS,
    Charge,
    charge_of,
)
from service.purchases.vocabulary.words import has_word, key, words
from service.schemas.reading_options import ReadingOptions
from service.text.labels import is_label
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray, FloatArray
from solver_core.notices import Notice

_PRODUCT, _FEE, _DISCOUNT = "products", "not_products", "discount_labels"
"""What a label may be. Each is named as the option that declares it."""
_ANSWERS = {
    _PRODUCT: "Goods that the shop sells",
    _FEE: "No product: a fee, a voucher or the like",
    _DISCOUNT: "A discount on its order",
}
_MOST_IN_A_CATEGORY_OF_FEES = 12
"""A category with more products than this holds goods, even if it is called "Packaging"."""
_FEWEST_TRIPS, _OF_ALL_TRIPS = 30, 0.25
"""A label with no word of a fee is asked about only if it is on this many trips, and this share of
them. With less, every small extra that is sold beside something else would be."""
_ALONE = 0.05
"""Goods are bought alone, or several at once, on at least this share of their lines. A fee is so
only now and then, as when postage is billed later."""


class _Habits:
    """How each product or category sells."""

    def __init__(self, lines: Lines, groups: Codes, count: int) -> None:
        starts, sold, table = starts_of_runs(lines.trips), ~lines.is_refund, lines.trip_table
        crowd = table.is_crowd[lines.trips]
        buying = np.zeros(len(table.customers), np.bool_)
        buying[lines.trips[sold]] = True
        money = lines.units if lines.money is None else np.abs(np.nan_to_num(lines.money))

        def tally(values: BoolArray | FloatArray) -> FloatArray:
            return np.bincount(groups, values, count).astype(np.float64)

        self.sold, self.money = tally(sold), tally(np.where(sold, money, -money))
        alone = tally(starts & np.append(starts[1:], True) & sold & ~crowd)
        self.as_goods = alone > _ALONE * self.sold
        several = tally(sold & (lines.units != 1))
        self.in_numbers = several > _ALONE * self.sold
        self.as_a_fee = (alone == 0) & (several == 0)
        self.as_a_fee &= tally(sold & ~crowd) > 0  # a crowd does not show what is bought alone
        beside = tally(~sold & buying[lines.trips] & ~crowd) if not sold.all() else 0 * alone
        self.only_lowers = (beside >= FEWEST_ROWS) & (self.sold == 0)
        self.stakes = np.abs(self.money) / max(abs(self.money.sum()), 1e-9)
        self.telling = table.has_orders and bool(np.any(lines.units != 1))
        self.trips = int(starts.sum())


def drop_charges(lines: Lines, options: ReadingOptions) -> Step:
    """Leave out those lines. One that is a discount comes off the products of its trip.

    A label that is beyond doubt keeps its `kind` in the catalogue, so a short addition reads as the
    first files did.
    """
    names, doubts = lines.names, list[Doubt]()
    catalogue = names.catalogue
    fields = [catalogue[field] for field in ("label", "name", "code")]
    fields += [catalogue["brand"]] if names.by_brand and "brand" in catalogue else []
    declared = _declared(fields, options)
    habits = _Habits(lines, lines.products, len(declared))
    kinds = np.where(declared != "", declared, catalogue["kind"].to_numpy())
    common = habits.sold >= max(_FEWEST_TRIPS, _OF_ALL_TRIPS * habits.trips)
    sure, charge = kinds.copy(), cache(charge_of)
    new = np.flatnonzero((kinds == "") & (np.bincount(lines.products, minlength=len(kinds)) > 0))
    for at, name in zip(new.tolist(), catalogue["name"].gather(new), strict=True):
        kinds[at], *others = _may_be(name, charge(name), habits, at, common=bool(common[at]))
        if others:
            doubts.append(_doubt(name, [kinds[at], *others], float(habits.stakes[at])))
        elif habits.sold[at] or kinds[at] != _PRODUCT:
            sure[at] = kinds[at]
    catalogue = catalogue.with_columns(kind=pl.Series(sure.tolist(), dtype=pl.String))
    lines = replace(lines, names=replace(names, catalogue=catalogue))
    by_label = ((kinds == _FEE) | (kinds == _DISCOUNT))[lines.products]
    discounts, gone = (kinds == _DISCOUNT)[lines.products], by_label | lines.is_fee
    if any(names.categories):
        of_categories = _kinds_of_categories(lines, options, doubts)
        unruled = ~by_label & (declared != _PRODUCT)[lines.products]
        gone |= (of_categories != _PRODUCT)[lines.categories] & unruled
        discounts |= (of_categories == _DISCOUNT)[lines.categories] & unruled & lines.is_refund
    warnings = _warn_of_absent([*fields, pl.Series(names.categories)], options)
    if not gone.any():
        return Step(lines, warnings=warnings, doubts=doubts)
    labels = _by_label(lines, gone, by_label | lines.is_fee)
    lines, loose = _with_spread_discounts(lines, discounts, gone)
    step = dropping(lines, gone & ~loose, "not_products", "not_products")
    return replace(step, warnings=warnings, labels=labels, doubts=doubts)


def _declared(fields: list[pl.Series], options: ReadingOptions) -> np.ndarray:
    """For each entry, the option that names it by any of its labels, or ""."""
    kinds = np.full(len(fields[0]), "", object)
    for option in (_FEE, _DISCOUNT, _PRODUCT):
        for labels in fields if getattr(options, option) else ():
            kinds[is_label(labels.fill_null(""), *getattr(options, option)).to_numpy()] = option
    return kinds


def _may_be(
    name: str, charge: Charge | None, habits: _Habits, at: int, *, common: bool
) -> list[str]:
    """What a label may be, the likeliest first."""
    lowers = habits.money[at] < 0
    if charge is Charge.FEE:
        return [_FEE, _DISCOUNT] if lowers and re.search(VOUCHERS, name) else [_FEE]
    if (habits.only_lowers[at] and name) or (lowers and charge in (Charge.DISCOUNT, Charge.OFFER)):
        return [_DISCOUNT]
    if charge is Charge.DISCOUNT:
        return [_FEE, _DISCOUNT, _PRODUCT]
    if charge is Charge.PERHAPS and not habits.as_goods[at]:
        return [_FEE] if habits.as_a_fee[at] else [_FEE, _PRODUCT]
    mentioned = charge is Charge.MENTION and habits.sold[at] >= FEWEST_ROWS
    as_goods = habits.as_goods[at] or (habits.in_numbers[at] and not has_word(name, BY_THE_PIECE))
    # Gift cards are bought alone, as goods are.
    if mentioned and (not as_goods or GIFT_CARD.match(" ".join(words(name)) + " ")):
        return [_PRODUCT, _FEE]
    return [_PRODUCT, _FEE] if common and habits.telling and habits.as_a_fee[at] else [_PRODUCT]


def _doubt(label: str, kinds: list[str], stake: float) -> Doubt:
    choices = {_ANSWERS[kind]: {kind: [label]} for kind in kinds}
    return Doubt(f"What is {quoted(label)}?", choices, stake=2 * stake)


def _kinds_of_categories(lines: Lines, options: ReadingOptions, doubts: list[Doubt]) -> np.ndarray:
    """A category that is wholly named like a fee, and has few products, holds fees."""
    categories = lines.names.categories
    kinds = _declared([pl.Series(categories)], options)
    for at, name in enumerate(categories):
        charge = None if kinds[at] else charge_of(name)
        kinds[at] = kinds[at] or _PRODUCT
        if charge not in (Charge.FEE, Charge.DISCOUNT):
            continue
        if (lines.names.catalogue["category"] == name).sum() > _MOST_IN_A_CATEGORY_OF_FEES:
            continue
        habits = _Habits(lines, lines.categories, len(categories))
        kinds[at] = _DISCOUNT if charge is Charge.DISCOUNT else _FEE
        sold = charge is Charge.DISCOUNT and habits.money[at] > 0
        if sold and habits.as_goods[at]:
            kinds[at] = _PRODUCT
        elif sold or (key(name) in ALSO_DEPARTMENTS.split() and not habits.as_a_fee[at]):
            doubts.append(_doubt(name, [_FEE, _PRODUCT], float(habits.stakes[at])))
    return kinds


def _with_spread_discounts(
    lines: Lines, discounts: BoolArray, gone: BoolArray
) -> tuple[Lines, BoolArray]:
    """Share each line of discount among the products of its trip. Those of a trip with no product
    are also returned: they stay, as refunds that find no sale."""
    if lines.money is None or not discounts.any():
        return lines, np.zeros_like(gone)
    money, count = np.nan_to_num(lines.money), len(lines.trip_table.customers)
    worth = np.where(gone | lines.is_refund, 0, money)
    earlier = 0 if lines.discounts is None else lines.discounts
    worth -= np.minimum(earlier, worth)
    # Most files write a discount with a minus, and then one with none takes a discount back.
    off = money * discounts * np.sign(np.bincount(lines.products, money))[lines.products]
    sums = np.bincount(lines.trips, off, count)
    loose = (off > 0) & (np.bincount(lines.trips, worth, count) == 0)[lines.trips]
    spread = spread_over_order(sums.clip(0), lines.trips, worth, lines.products)
    if (sums < 0).any():  # on a credit note, which gives back only what was paid
        returned = np.where(lines.is_refund & ~gone, np.abs(money), 0)
        spread += spread_over_order((-sums).clip(0), lines.trips, returned, lines.products)
    return replace(lines, discounts=spread + earlier, is_refund=lines.is_refund | loose), loose


def _by_label(lines: Lines, gone: BoolArray, own: BoolArray) -> dict[str, ByCategory]:
    """The money of the lines that are `gone`, by their `own` name or else their category's."""
    products, categories = lines.names.catalogue["name"], pl.Series(lines.names.categories)
    frame = pl.DataFrame(
        {
            "label": products.gather(lines.products[gone])
            .zip_with(pl.Series(own[gone]), categories.gather(lines.categories[gone]))
            .replace("", "(no name)"),
            "of": lines.categories[gone],
            "sum": 0.0 if lines.money is None else np.nan_to_num(lines.money[gone]),
        }
    )
    found: dict[str, ByCategory] = {}
    for label, category, total in sorted(frame.group_by("label", "of").sum().rows()):
        found.setdefault(label, {})[lines.names.category_keys[category]] = round(total, 6)
    return found


def _warn_of_absent(fields: list[pl.Series], options: ReadingOptions) -> tuple[Notice, ...]:
    notices = []
    for option in (option for option in _ANSWERS if getattr(options, option)):
        asked = pl.Series(getattr(options, option), dtype=pl.String)
        labels = (label for labels in fields for label in labels if label)
        if absent := asked.filter(~is_label(asked, *labels)).to_list():
            message = f"`{option}` has {listed(absent)}, which no row has. Check the spelling."
            notices.append(Notice("label_not_found", message))
    return tuple(notices)
