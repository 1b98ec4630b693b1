"""Which column holds the units bought, where no name says so."""

from dataclasses import replace
from itertools import product

import numpy as np

from service.purchases.columns.arithmetic import (
    are_whole,
    multiply_to,
    ratios,
    slope_of,
)
from service.purchases.columns.reading import Evidence, Money
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import (
    UNITS_OR_MONEY,
)
from service.purchases.vocabulary.words import has_word


def amount_as_units(money: Money, totals: list[SampledColumn], evidence: Evidence) -> Money:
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


def units_under_any_name(money: Money, evidence: Evidence) -> Money:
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
