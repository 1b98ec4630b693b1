"""Which total is the line's own: not the order's, and with no postage or fees in it.

Either mistake would overstate a product's sales. An order's total shows by standing alike on all
the order's lines while it grows with their number. Postage shows by raising the total one for one
among lines that are otherwise alike. test_money.py and test_systems.py hold the cases.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from service.errors import Problem
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.columns.arithmetic import (
    MOST_TAX,
    agree,
    are_whole,
    baskets_of,
    includes,
    ratios,
)
from service.purchases.columns.headers import of_customers, recognise
from service.purchases.columns.layout import Purposes, is_plain
from service.purchases.columns.reading import Evidence, Money
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import Faults
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import LINE_TOTALS, NET_TOTALS, ORDER_TOTALS, RANKS

_LEAST_PAID = 0.25
"""Few lines sell for less than this share of their price, so a column that does is no total."""
_FEWEST_ORDERS = 5
"""Fewer orders may hold equally dear lines by chance. Under a name like "Total", one is enough."""
_TO_OVERRULE = 20
"""It takes this many orders of each size to show that a "Total" is the line's after all, and as
many rows to show that it is a balance."""
_GROWTH, _GROWTH_IF_CALLED_SO = 1.3, 1.1
"""An order of several lines comes to about twice one of a single line, and a line's total does not
grow at all. The line is drawn between the two, and lower where the name points to the order."""
_SMALLEST_FEE = 0.01
"""A fee below this share of a total is lost in the rounding that `agree` allows."""


def named_totals(free: list[SampledColumn], named: Purposes, faults: Faults) -> list[SampledColumn]:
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


def may_be_the_total(total: SampledColumn, money: Money, known: Purposes) -> bool:
    """Whether a column that is named like a total can be the line's, given the price beside it.

    It cannot if it is the customer's total so far. A name that is only a phrase of known words must
    be backed by numbers near the price times the units.
    """
    if money.price is None:
        return True
    if total.key in RANKS["amount"]:
        return not of_customers(total, known) or of_customers(money.price, known)
    units = 1 if money.quantity is None else money.quantity.numbers
    shares = ratios(total.numbers, money.price.numbers * units)
    near = (shares > _LEAST_PAID) & (shares < MOST_TAX)
    return len(shares) > 0 and (near.mean() >= NEARLY_ALL or are_whole(shares))


def own_total(money: Money, totals: list[SampledColumn], evidence: Evidence) -> Money:
    """Take the first total that is not the order's, and if possible has no postage or fees in
    it."""
    of_orders = [total for total in totals if _is_of_the_order(total, money, evidence)]
    own = [total for total in totals if total not in of_orders]
    charged = {
        total: _charge_in(total, own, money, evidence) for total in {*own, money.amount} if total
    }
    own = [total for total in own if not charged[total]] or ([] if money.price else own)
    if evidence.named(words.CHARGES) and len(own) > 1 and not own[0].is_called(NET_TOTALS):
        by_name = [total for total in own if total.says(words.OF_A_LINE)]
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
    if money.amount and not money.price and _runs_one_way(money.amount):
        money = money.saying(
            f"{money.amount} was read as the line's total, but moves one way, as a running "
            "balance does. If it is one, set `amount_column` to a column of the line's own."
        )
    if of_orders and not (money.price or money.amount):
        money = money.saying(
            f"{of_orders[0]} is the same for all lines of an order, so it was taken for the "
            "order's total, which gives no price for a brand. Set `price_column` or "
            "`amount_column` to a column of the line's own, or give the prices with the request."
        )
    return replace(money, explained=(*money.explained, *of_orders))


def _runs_one_way(total: SampledColumn) -> bool:
    """A file that is only sorted by its totals repeats many of them, and a balance hardly ever."""
    steps = np.diff(total.numbers[np.isfinite(total.numbers)])
    return len(steps) >= _TO_OVERRULE and bool(
        max(np.mean(steps > 0), np.mean(steps < 0)) >= NEARLY_ALL
    )


def _charge_in(
    total: SampledColumn, totals: list[SampledColumn], money: Money, evidence: Evidence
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
        paid_out = charge.says(words.COMMISSIONS) and any(less)
        if paid_out or includes(total, charge, alike):
            return charge
    return None


def _prices_seen(total: SampledColumn, money: Money, evidence: Evidence) -> int:
    """How many different unit prices a total implies for the products.

    A product has few prices of its own, and many once postage or fees are in them.
    """
    each = total.numbers / (1 if money.quantity is None else money.quantity.numbers.clip(1e-9))
    return len(set(zip(evidence.brands.tolist(), np.nan_to_num(each).round(2), strict=True)))


def _is_of_the_order(total: SampledColumn, money: Money, evidence: Evidence) -> bool:
    """It stands alike on all lines of an order, or on only one, and grows with their number."""
    if total.is_called(LINE_TOTALS):
        return False
    baskets, called_so = baskets_of(evidence.known), total.is_called(ORDER_TOTALS)
    mixed = [rows for rows in baskets if len(set(evidence.brands[rows])) > 1]
    sums = [found for rows in mixed if (found := {total.cells[row] for row in rows} - {""})]
    alike = sum(len(found) == 1 for found in sums)
    if len(sums) < (1 if called_so else _FEWEST_ORDERS) or alike < NEARLY_ALL * len(sums):
        return False
    if len(set().union(*sums)) < min(len(sums), FEWEST_ROWS):
        return False  # all brands cost the same
    if money.quantity and len(set(ratios(total.numbers, money.quantity.numbers).round(2))) == 1:
        return False
    several = np.nan_to_num(total.numbers[[rows[0] for rows in mixed]])
    alone = np.nan_to_num(total.numbers[[rows[0] for rows in baskets if len(rows) == 1]])
    if min(len(alone), len(several)) < (_TO_OVERRULE if called_so else FEWEST_ROWS):
        return True
    return bool(several.mean() > (_GROWTH_IF_CALLED_SO if called_so else _GROWTH) * alone.mean())
