"""Whether the money comes from the price or the total, and which of the two a column is.

With both, the total is what was paid as long as it lies below the price times the units (discounts)
or a little above (tax). With one column, the question is whether to multiply it by the units. An
exact product with a third column settles that, and otherwise the slope of `arithmetic` does. A name
is overruled only on strong evidence; weaker evidence keeps the name's reading, with a doubt.
"""

from dataclasses import replace

import numpy as np

from service.purchases.cells.thresholds import ALL_BUT_STRAYS
from service.purchases.columns.arithmetic import (
    MOST_TAX,
    agree,
    are_close,
    are_whole,
    divides,
    multiply_to,
    ratios,
    slope_of,
)
from service.purchases.columns.layout import is_plain
from service.purchases.columns.reading import Evidence, Money
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import (
    LINE_TOTALS,
    ORDER_TOTALS,
    PRICE_OR_TOTAL,
    UNITS_OR_MONEY,
)

_SLIGHT = 0.15
"""A slope surely above this is too steep for a price, though dearer goods may sell in larger lots.
One surely below it is too flat for a total, even with deep bulk discounts."""
_HALFWAY, _NEARER_A_TOTAL = 0.5, 0.7
"""A slope surely past halfway overrules the name "price". One that is measured nearer a total, and
is surely above 0, is doubted even where a small file can show no more."""
_PRECISE = 0.02
"""The standard error that it takes to doubt a plain name such as "line_total"."""


def price_or_total(money: Money, evidence: Evidence) -> Money:
    """Choose between a price and a total. Where both stay, the price serves rows with no total."""
    price, total, units = money.price, money.amount, money.quantity
    assert price is not None
    assert total is not None
    by_price = replace(money, amount=None, explained=(*money.explained, total))
    by_total = replace(money, price=None, explained=(*money.explained, price))
    of_the_order = total.is_called(ORDER_TOTALS)
    by_name = by_price if is_plain(price, "price") or of_the_order else by_total
    listed = price.numbers * (1 if units is None else units.numbers)
    shares, both = ratios(total.numbers, listed), (listed > 0) & (total.numbers >= 0)
    if len(shares) == 0 or are_close(total.numbers, listed)[both].all():
        return by_name
    if units is None and are_whole(shares) and shares.max() > 1.5:
        return money  # each total is some number of units at the price
    if (overruled := for_unit_or_line(by_name, evidence)).doubts != money.doubts:
        return overruled
    with_fees = evidence.named(words.CHARGES) and not total.says(words.OF_A_LINE)
    at_most = (total.numbers <= listed) | are_close(total.numbers, listed)
    only_fees = with_fees and not evidence.named(words.DISCOUNTS)
    if at_most[both].mean() >= ALL_BUT_STRAYS and not only_fees:
        return money
    if of_the_order or (with_fees and not total.is_called(LINE_TOTALS)):
        return by_price
    share = float(total.numbers[both].sum() / listed[both].sum())
    chosen = money if units is None or share < MOST_TAX or by_name is by_total else by_price
    alike = agree(total.numbers, listed, both) or abs(share - 1) <= 1 - ALL_BUT_STRAYS
    if alike or by_name is by_total:
        return chosen
    return chosen.saying(
        f"{total} adds up to {share:.0%} of {price}{f' times {units}' if units else ''}, as with "
        f"tax or uncounted units. The money comes from {chosen.amount or price}. Set "
        f"`amount_column` to {total} or `price_column` to {price} to choose."
    )


def for_unit_or_line(money: Money, evidence: Evidence) -> Money:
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
    slope, vague = (
        slope_of(units, paid, evidence.brands),
        paid.is_called(PRICE_OR_TOTAL, UNITS_OR_MONEY),
    )
    if paid is money.amount:
        flat = f"{paid} does not rise with {units}"
        if vague and slope.is_near(0) and slope.is_below(_SLIGHT):
            return read_as(True, flat)
        if slope.is_below(_SLIGHT) and (vague or slope.error < _PRECISE):
            return _doubting(money, evidence, flat)
    elif slope.is_near(1) or slope.is_above(_SLIGHT if divides(units, paid) else _HALFWAY):
        return read_as(False, f"{paid} rises in step with {units}")
    elif slope.is_above(_SLIGHT) or (slope.value > _NEARER_A_TOTAL and slope.is_above(0)):
        return _doubting(money, evidence, f"{paid} rises with {units}")
    elif vague and not slope.is_below(_HALFWAY) and not evidence.given:
        if divides(units, paid):
            return read_as(False, f"{paid} is always a multiple of {units}")
        finding = f"The numbers do not show whether {paid} is for a unit or a line"
        return _doubting(money, evidence, finding)
    return money


def _doubting(money: Money, evidence: Evidence, finding: str, link: str = "but") -> Money:
    """Say what was found, how the column was read, and which option confirms or changes that."""
    readings = {"price": "the price of one unit", "amount": "the line's total"}
    used, other = ("price", "amount") if money.price else ("amount", "price")
    confirm = "" if evidence.given else f" Set `{used}_column` to it to confirm that."
    return money.saying(
        f"{finding}, {link} {money.price or money.amount} was read as {readings[used]}.{confirm} "
        f"If it is {readings[other]}, set `{other}_column` to it instead."
    )
