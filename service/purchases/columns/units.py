"""Which column holds the units bought, where no name says so plainly.

Missing it is costly, since every line would count as one unit. So a column of small whole numbers
under any name is taken if the money follows it: if it multiplies a price to give a total, or if the
money rises in proportion to it (`arithmetic` has that test).
"""

from dataclasses import replace
from itertools import product

import numpy as np

from service.purchases.cells.thresholds import ALL_BUT_STRAYS
from service.purchases.columns.arithmetic import are_whole, multiply_to, ratios, slope_of
from service.purchases.columns.reading import Evidence, Money
from service.purchases.columns.sample import SampledColumn
from service.purchases.columns.weights import FEWEST_GRAMS
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import UNITS_OR_MONEY

_ALIKE = 0.25
"""Numbers whose logarithms differ by less are the same money, perhaps with and without tax."""
_A_DOZEN = 12
"""Few buy more at a time. An "amount" whose median is higher is taken for money with no warning."""
_SUSPECT_SLOPES = 0.3, 2
"""Money that rises with a count by a slope in this range may follow it, and a warning says so.
Below it lie dearer goods in larger packs, and above it nothing that units could explain."""


def amount_as_units(money: Money, totals: list[SampledColumn], evidence: Evidence) -> Money:
    """An "amount" of small whole numbers is the units, unless it follows the money."""
    vague = (c for c in evidence.numbers if c.is_called(UNITS_OR_MONEY) and c.has_counts)
    if (column := next(vague, None)) is None:
        return money
    paid = money.price or money.amount or next((c for c in totals if c is not column), None)
    if paid:
        shares = ratios(column.numbers, paid.numbers)
        alike = len(shares) > 0 and float(np.median(np.abs(np.log(shares)))) < _ALIKE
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
    if not paid and float(np.nanmedian(column.numbers)) <= _A_DOZEN:
        return money.saying(
            f"{column} holds small whole numbers, and was read as the money paid. Set "
            "`amount_column` to it to confirm that, or `quantity_column` if it is units."
        )
    return money


def weight_as_units(money: Money, evidence: Evidence) -> Money:
    """A price for a kilo goes with the weight in kilos or grams, where the quantity is always 1.

    Of several weights only a net one is taken. Any other case is left to the warnings of `unused`.
    """
    measures = (
        c for c in evidence.beside(money) if c.says(words.MEASURES) and not c.says(words.MONEY)
    )
    weights = [c for c in measures if c.says(words.KILOS, "g grams")]
    weights, count = [c for c in weights if c.says("net netto")] or weights, money.quantity
    by_the_kilo = money.price and money.price.says(words.KILOS) and not money.amount
    says_nothing = count is None or (count.share("1$") == 1 and "quantity" not in evidence.known)
    if not (len(weights) == 1 and by_the_kilo and says_nothing):
        return money
    (weight,) = weights
    converted = weight.says(words.KILOS) or np.median(weight.sizes) >= FEWEST_GRAMS
    if not converted or np.mean(weight.sizes > 0) < ALL_BUT_STRAYS:
        return money
    explained = (*money.explained, *filter(None, [count]))
    return replace(money, quantity=weight, explained=explained).saying(
        f"{money.price} is for a kilo, so {weight} was read as the amount bought. Set "
        "`quantity_column` to confirm or correct that."
    )


def units_under_any_name(money: Money, evidence: Evidence) -> Money:
    """Look for a column of counts that the money follows. The likeliest is tried first."""
    others, brand = evidence.beside(money), evidence.known["brand"]
    counts = sorted(
        filter(may_be_units, others),
        key=lambda column: (
            not column.says(words.UNITS),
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
        if slope.is_above(_SUSPECT_SLOPES[0]) and slope.value < _SUSPECT_SLOPES[1]:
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
    return column.has_counts and not is_id and not column.says(others, "pack")
