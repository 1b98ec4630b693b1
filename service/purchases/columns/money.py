"""Which columns hold the units, the price of one, and the line's total.

Names mislead here: an "amount" may be units, a "price" the line's total, and a "total" the whole
order's. So names only propose, and the sampled numbers decide, in three questions:

1. Which total is the line's own, if any?
2. Which column holds the units?
3. Does the money come from the price or from the total?

Wherever the numbers overrule a name or fail to back it, a doubt says so.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from service.errors import Problem
from service.purchases.columns.arithmetic import (
    ALL_BUT_STRAYS,
    FEWEST_ROWS,
    NEARLY_ALL,
    agree,
    are_close,
    are_whole,
    baskets_of,
    divides,
    includes,
    multiply_to,
    ratios,
    slope_of,
)
from service.purchases.columns.headers import of_customers, recognise
from service.purchases.columns.layout import Purposes, is_plain
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import Faults
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import (
    LINE_TOTALS,
    NET_TOTALS,
    ORDER_TOTALS,
    PRICE_OR_TOTAL,
    RANKS,
    UNITS_OR_MONEY,
)
from service.purchases.vocabulary.words import has_word, key
from solver_core.arrays import IntArray

_BRAND_PRICE = re.compile(r"\s*price[\s_.:-]*(.+)|(.+?)[\s_.:-]*price", re.IGNORECASE | re.DOTALL)
_MOST_COMPARED = 30
"""Columns of numbers that are tried against each other, three at a time."""
_MOST_TAX = 1.3
"""A total up to this many times the price is taken to include tax; VAT goes up to 27%."""
_LEAST_PAID = 0.25
"""Of the list price. Few lines are discounted further."""
_TO_OVERRULE = 20
"""Orders of each size that it takes to show that a "total" is the line's after all."""
_SMALLEST_FEE = 0.01
"""Of a total. A smaller one is lost in the rounding that `agree` allows."""
_VAGUE = f"{PRICE_OR_TOTAL} {UNITS_OR_MONEY}".split()


@dataclass(frozen=True, eq=False)
class Money:
    """A reading of the money. Where both are there, `amount` comes before `price`."""

    quantity: SampledColumn | None = None
    price: SampledColumn | None = None
    amount: SampledColumn | None = None
    doubts: tuple[str, ...] = ()
    explained: tuple[SampledColumn, ...] = ()
    """Columns that were weighed and set aside, and need no further warning."""

    @property
    def purposes(self) -> Purposes:
        """Those that have a column."""
        named = {"quantity": self.quantity, "price": self.price, "amount": self.amount}
        return {purpose: column for purpose, column in named.items() if column}

    def saying(self, doubt: str, *about: SampledColumn) -> "Money":
        """The same reading, with one more doubt."""
        return replace(self, doubts=(*self.doubts, doubt), explained=(*self.explained, *about))


@dataclass(frozen=True, eq=False)
class _Evidence:
    known: Purposes
    numbers: list[SampledColumn]
    """The columns of numbers that have no other purpose."""
    brands: IntArray
    given: bool
    """Whether an option named the price or the total."""

    def beside(self, money: Money) -> list[SampledColumn]:
        return [column for column in self.numbers if column not in money.purposes.values()]

    def named(self, wanted: str) -> list[SampledColumn]:
        return [c for c in self.numbers if has_word(c.name, wanted) and not c.is_zero]


def find_brand_prices(free: list[SampledColumn], known: Purposes) -> Mapping[SampledColumn, str]:
    """Columns such as `Price_1` for the brand 1, where no column is plainly the line's money."""
    brand, purposes = known.get("brand"), ("price", "amount")
    if brand is None or any(p in known or is_plain(c, p) for p in purposes for c in free):
        return {}
    matches = {column: _BRAND_PRICE.fullmatch(column.name) for column in free}
    named = {column: match[1] or match[2] for column, match in matches.items() if match}
    brands = set(map(key, {*brand.values, *brand.written}))
    return named if brands & set(map(key, named.values())) else {}


def choose_money(
    free: list[SampledColumn],
    known: Purposes,
    brand_prices: Mapping[SampledColumn, str],
    faults: Faults,
) -> Money:
    """`known` holds the purposes that options settled, those of money among them."""
    given = bool(known.keys() & {"price", "amount"})
    named = dict(known)
    for purpose in ("quantity", "price") if not given else ("quantity",):
        if purpose not in named and not faults.concern(f"{purpose}_column"):
            with faults.noted():
                named |= {purpose: found} if (found := recognise(free, named, purpose)) else {}
    money = Money(named.get("quantity"), named.get("price"), named.get("amount"))
    if brand_prices:
        return money
    totals = [] if given else _totals(free, named, faults)
    totals = [total for total in totals if _may_be_the_total(total, money, known)]
    if "brand" not in known:
        return replace(money, amount=money.amount or next(iter(totals), None))
    numbers = [column for column in free if column.has_numbers][:_MOST_COMPARED]
    evidence = _Evidence(known, numbers, known["brand"].codes, given)

    if money.quantity is None:
        money = _amount_as_units(money, totals, evidence)
    money = _own_total(money, [c for c in totals if c is not money.quantity], evidence)
    if money.quantity is None and (money.price or money.amount):
        money = _units_under_any_name(money, evidence)
    if money.price and money.amount:
        return _price_or_total(money, evidence)
    return _for_unit_or_line(money, evidence)


def _totals(free: list[SampledColumn], named: Purposes, faults: Faults) -> list[SampledColumn]:
    """The columns named like a total, the most telling first."""
    totals: list[SampledColumn] = []
    needed = not is_plain(named.get("price"), "price") and not faults.concern("amount_column")
    with faults.noted() if needed else suppress(Problem):
        totals += filter(None, [recognise(free, named, "amount")])
    with suppress(Problem):
        while totals and (
            found := recognise([c for c in free if c not in totals], named, "amount")
        ):
            totals.append(found)
    return totals


def _may_be_the_total(total: SampledColumn, money: Money, known: Purposes) -> bool:
    """Beside a price, a customer's total is none, and a mere phrase needs numbers to back it."""
    if money.price is None:
        return True
    if total.key in RANKS["amount"]:
        return not of_customers(total, known) or of_customers(money.price, known)
    units = 1 if money.quantity is None else money.quantity.numbers
    shares = ratios(total.numbers, money.price.numbers * units)
    near = (shares > _LEAST_PAID) & (shares < _MOST_TAX)
    return len(shares) > 0 and (near.mean() >= NEARLY_ALL or are_whole(shares))


def _amount_as_units(money: Money, totals: list[SampledColumn], evidence: _Evidence) -> Money:
    """An "amount" of small whole numbers is the units, unless it follows the money."""
    vague = (c for c in evidence.numbers if c.key in UNITS_OR_MONEY.split() and c.has_counts)
    if (column := next(vague, None)) is None:
        return money
    paid = money.price or money.amount or next((c for c in totals if c is not column), None)
    if paid:
        shares = ratios(column.numbers, paid.numbers)
        # Within about a quarter of the money, it is that money with or without tax.
        alike = len(shares) > 0 and float(np.median(np.abs(np.log(shares)))) < 0.25
        is_units = not (alike or are_whole(shares))
    else:
        mostly_one = column.values.most_common(1)[0][0] == "1"
        is_units = mostly_one and column.varies_within(evidence.known["brand"])
        is_units &= not any("." in cell or "," in cell for cell in column.written)
    if is_units:
        return replace(money, quantity=column).saying(
            f"{column} holds small whole numbers, and was read as the units bought. Set "
            "`quantity_column` to it to confirm that, or `amount_column` if it is money."
        )
    if not paid and float(np.nanmedian(column.numbers)) <= 12:  # few buy more than a dozen
        return money.saying(
            f"{column} holds small whole numbers, and was read as the money paid. Set "
            "`amount_column` to it to confirm that, or `quantity_column` if it is units."
        )
    return money


def _own_total(money: Money, totals: list[SampledColumn], evidence: _Evidence) -> Money:
    """The first total that is not the order's. Beside postage and fees, the one without them."""
    of_orders = [total for total in totals if _is_of_the_order(total, money, evidence)]
    own = [total for total in totals if total not in of_orders]
    charged = {
        total: _charge_in(total, own, money, evidence) for total in {*own, money.amount} if total
    }
    own = [total for total in own if not charged[total]] or ([] if money.price else own)
    if evidence.named(words.CHARGES) and len(own) > 1 and own[0].key not in NET_TOTALS.split():
        by_name = [total for total in own if has_word(total.name, words.OF_A_LINE)]
        unexplained = not evidence.named(words.DISCOUNTS)
        steadiest = min(own, key=lambda total: _prices_seen(total, money, evidence))
        own = [*by_name, *([steadiest] if unexplained else []), *own]
    money = replace(money, amount=money.amount or next(iter(own), None))
    if money.amount and (charge := charged[money.amount]):
        money = money.saying(
            f"{money.amount} was read as the line's total, but seems to have {charge} in it. Set "
            "`amount_column` or `price_column` to a column of the item's own; or, to take postage "
            f"off, set `discount_column` to {charge}."
        )
    if of_orders and not (money.price or money.amount):
        money = money.saying(
            f"{of_orders[0]} is the same for all lines of an order, so it was taken for the "
            "order's total, which gives no price for a brand. Set `price_column` or "
            "`amount_column` to a column of the line's own, or give the prices with the request."
        )
    return replace(money, explained=(*money.explained, *of_orders))


def _charge_in(
    total: SampledColumn, totals: list[SampledColumn], money: Money, evidence: _Evidence
) -> SampledColumn | None:
    """The postage that was added to a total, or the fee that was taken from another to give it."""
    units = np.zeros(len(total.cells), np.int64) if money.quantity is None else money.quantity.codes
    alike = evidence.brands * (len(units) + 1) + units
    for charge in evidence.named(words.CHARGES):
        if charge is evidence.known.get("discount"):
            return None
        fees = np.abs(charge.numbers)
        rows = (fees > _SMALLEST_FEE * total.numbers) & (total.numbers > 0)
        less = (other for other in totals if agree(other.numbers - fees, total.numbers, rows))
        # The other total may as well be this one with postage added.
        paid_out = has_word(charge.name, words.COMMISSIONS) and any(less)
        if paid_out or includes(total, charge, alike):
            return charge
    return None


def _prices_seen(total: SampledColumn, money: Money, evidence: _Evidence) -> int:
    """A product has few prices of its own, and many once postage or fees are in them."""
    each = total.numbers / (1 if money.quantity is None else money.quantity.numbers.clip(1e-9))
    return len(set(zip(evidence.brands.tolist(), np.nan_to_num(each).round(2), strict=True)))


def _is_of_the_order(total: SampledColumn, money: Money, evidence: _Evidence) -> bool:
    """It stands alike on all lines of an order, or on only one, and grows with their number."""
    if total.key in LINE_TOTALS.split():
        return False
    baskets, called_so = baskets_of(evidence.known), total.key in ORDER_TOTALS.split()
    mixed = [rows for rows in baskets if len(set(evidence.brands[rows])) > 1]
    sums = [found for rows in mixed if (found := {total.cells[row] for row in rows} - {""})]
    alike = sum(len(found) == 1 for found in sums)
    # With no name to go by, a few orders may hold equally dear lines by chance.
    if len(sums) < (1 if called_so else 5) or alike < NEARLY_ALL * len(sums):
        return False
    if len(set().union(*sums)) < min(len(sums), FEWEST_ROWS):
        return False  # all brands cost the same
    if money.quantity and len(set(ratios(total.numbers, money.quantity.numbers).round(2))) == 1:
        return False
    several = np.nan_to_num(total.numbers[[rows[0] for rows in mixed]])
    alone = np.nan_to_num(total.numbers[[rows[0] for rows in baskets if len(rows) == 1]])
    # An order of several lines comes to about twice one of a single line, or more.
    if min(len(alone), len(several)) < (_TO_OVERRULE if called_so else FEWEST_ROWS):
        return True
    return bool(several.mean() > (1.1 if called_so else 1.3) * alone.mean())


def _units_under_any_name(money: Money, evidence: _Evidence) -> Money:
    """A column of counts that the money follows."""
    others, brand = evidence.beside(money), evidence.known["brand"]
    counts = sorted(
        filter(may_be_units, others),
        key=lambda column: (
            not has_word(column.name, words.UNITS),
            not column.varies_within(brand),
            float(np.nanmedian(column.numbers)),
        ),
    )
    known = list(filter(None, [money.price, money.amount]))
    pairs = [*product(known, known), *product(others, known), *product(known, others)]
    for count, (each, total) in product(counts, pairs):
        if count not in (each, total) and multiply_to(count, each, total):
            return replace(money, quantity=count).saying(
                f"{count} times {each} gives {total}, so {count} was read as the units bought. "
                "Set `quantity_column` to confirm or correct that."
            )
    paid = known[-1]
    for count in counts:
        slope = slope_of(count, paid, evidence.brands)
        if slope.is_near(1):
            return replace(money, quantity=count).saying(
                f"{paid} rises in step with {count}, which was therefore read as the units "
                "bought. Set `quantity_column` to confirm that, or put it in `ignore_columns`."
            )
        if slope.is_above(0.3) and slope.value < 2:
            money = money.saying(
                f"{paid} rises with {count}, which was not used. If that is the units bought "
                f"and {paid} the line's total, set `quantity_column` and `amount_column` to "
                f"them; if not, put {count} in `ignore_columns`.",
                count,
            )
    return money


def may_be_units(column: SampledColumn) -> bool:
    """Small whole numbers, under a name that says nothing against it."""
    others = f"{words.NOT_MONEY} {words.DISCOUNTS} {words.REFUNDS} {words.TAXES} {words.CHARGES}"
    is_id = words.words(column.name)[-1:] in (["id"], ["code"], ["key"], ["sku"])
    return column.has_counts and not is_id and not has_word(column.name, f"{others} pack")


def _price_or_total(money: Money, evidence: _Evidence) -> Money:
    """A total below the price times the units shows discounts, and is what was paid."""
    price, total, units = money.price, money.amount, money.quantity
    assert price is not None
    assert total is not None
    by_price = replace(money, amount=None, explained=(*money.explained, total))
    by_total = replace(money, price=None, explained=(*money.explained, price))
    of_the_order = total.key in ORDER_TOTALS.split()
    by_name = by_price if is_plain(price, "price") or of_the_order else by_total
    listed = price.numbers * (1 if units is None else units.numbers)
    shares, both = ratios(total.numbers, listed), (listed > 0) & (total.numbers >= 0)
    if len(shares) == 0 or are_close(total.numbers, listed)[both].all():
        return by_name
    if units is None and are_whole(shares) and shares.max() > 1.5:
        return money  # each total is some number of units at the price
    if (overruled := _for_unit_or_line(by_name, evidence)).doubts != money.doubts:
        return overruled
    with_fees = evidence.named(words.CHARGES) and not has_word(total.name, words.OF_A_LINE)
    at_most = (total.numbers <= listed) | are_close(total.numbers, listed)
    if at_most[both].mean() >= ALL_BUT_STRAYS and not (
        with_fees and not evidence.named(words.DISCOUNTS)
    ):
        return money
    if of_the_order or (with_fees and total.key not in LINE_TOTALS.split()):
        return by_price
    share = float(total.numbers[both].sum() / listed[both].sum())
    chosen = money if units is None or share < _MOST_TAX or by_name is by_total else by_price
    if (
        agree(total.numbers, listed, both)
        or abs(share - 1) <= 1 - ALL_BUT_STRAYS
        or by_name is by_total
    ):
        return chosen
    return chosen.saying(
        f"{total} adds up to {share:.0%} of {price}{f' times {units}' if units else ''}, as with "
        f"tax or uncounted units. The money comes from {chosen.amount or price}. Set "
        f"`amount_column` to {total} or `price_column` to {price} to choose."
    )


def _for_unit_or_line(money: Money, evidence: _Evidence) -> Money:
    """Is the one column of money for a unit or for the line?"""
    units, paid = money.quantity, money.price or money.amount
    if not (units and paid and np.any((units.numbers > 0) & (units.numbers != 1))):
        return money

    def read_as(per_unit: bool, finding: str) -> Money:
        if per_unit == (paid is money.price):
            return money
        if evidence.given:
            return _doubting(money, evidence, finding)
        swapped = replace(money, price=money.amount, amount=money.price)
        return _doubting(swapped, evidence, finding, "so")

    for other in evidence.beside(money):
        if multiply_to(units, paid, other):
            return read_as(True, f"{units} times {paid} gives {other}")
        if multiply_to(units, other, paid):
            return read_as(False, f"{units} times {other} gives {paid}")
    slope, vague = slope_of(units, paid, evidence.brands), paid.key in _VAGUE
    # A name is overruled where the slope is surely on the other side of a half, and doubted where
    # it is surely further from the name's own value than bulk discounts explain.
    if paid is money.amount:
        flat = f"{paid} does not rise with {units}"
        if vague and slope.is_near(0) and slope.is_below(0.1):
            return read_as(True, flat)
        if slope.is_below(0.15) and (vague or slope.error < 0.02):
            return _doubting(money, evidence, flat)
    elif slope.is_near(1) or slope.is_above(0.5) or (slope.is_above(0.1) and divides(units, paid)):
        return read_as(False, f"{paid} rises in step with {units}")
    elif slope.is_above(0.15) or (slope.value > 0.7 and slope.is_above(0)):
        return _doubting(money, evidence, f"{paid} rises with {units}")
    elif vague and not slope.is_below(0.5) and not evidence.given:
        if divides(units, paid):
            return read_as(False, f"{paid} is always a multiple of {units}")
        finding = f"The numbers do not show whether {paid} is for a unit or a line"
        return _doubting(money, evidence, finding)
    return money


def _doubting(money: Money, evidence: _Evidence, finding: str, link: str = "but") -> Money:
    readings = {"price": "the price of one unit", "amount": "the line's total"}
    used, other = ("price", "amount") if money.price else ("amount", "price")
    confirm = "" if evidence.given else f" Set `{used}_column` to it to confirm that."
    return money.saying(
        f"{finding}, {link} {money.price or money.amount} was read as {readings[used]}.{confirm} "
        f"If it is {readings[other]}, set `{other}_column` to it instead."
    )
