"""Goods that are priced by weight, in a file whose money is units times price.

Grams at a price for a kilo cost 1,000 times too much as they stand, and a weight beside a quantity
of 1 would count a slice as a whole kilo. With a total for each line neither bears on the sales.
"""

import re

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import Fields, rule
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.sample import SampledColumn
from service.purchases.vocabulary import words
from service.text.wording import listed
from solver_core.arrays import BoolArray

_FEWEST_GRAMS = 30
"""Goods that are priced by the gram, such as saffron or gold, are bought in less than this."""
_FAR_DEARER = 1000**0.5
"""Halfway, by ratio, between a line that costs as much as the others and 1,000 times that."""


def propose_weights(draft: Draft) -> None:
    """Settle what a name or a unit says, and ask about the rest."""
    if (price := draft.get("price")) is None or draft.product is None:
        return
    if draft.lacks("weight") and not draft.get("amount"):
        _propose_weight(draft, price, draft.product)
    if (quantity := draft.get("weight", "quantity")) and "gram_rows" not in draft.options:
        _propose_grams(draft, quantity, price, draft.product)


def _propose_weight(draft: Draft, price: SampledColumn, product: SampledColumn) -> None:
    """The size of a pack is the same on all of a product's rows, and the amount bought is not. A
    weighed line has a quantity of 1, if any. In an unknown tongue, three decimals are the sign."""

    def is_weighed(column: SampledColumn) -> bool:
        named = column.says(words.MEASURES) or column.share(r"\d\d?[.,]\d{3}$") > 0.5
        if not (named and column.sizes.any()) or column.says(words.NOT_SALES, words.PRICES):
            return False
        single = np.mean(draft.units[column.sizes > 0] == 1) >= NEARLY_ALL
        return bool(single and (column.varies_within(product) or price.says(words.KILOS)))

    found = list(filter(is_weighed, draft.free))
    certain = [c for c in found if c.says("net netto")] or found
    if len(certain) == 1 and price.says(words.KILOS) and _names_its_unit(certain[0]):
        draft.use("weight", certain[0])
    elif found:
        choices: dict[str, Fields] = {"One unit, whatever it weighs": ignoring(*found)}
        choices |= {f"The weight in {c}": {"weight_column": c.label} for c in found}
        draft.ask(f"What is {price} for?", choices)


def _names_its_unit(weight: SampledColumn) -> bool:
    grams = weight.says("g grams") and np.median(weight.sizes[weight.sizes > 0]) >= _FEWEST_GRAMS
    return bool(grams or weight.says(words.KILOS))


def _propose_grams(
    draft: Draft, quantity: SampledColumn, price: SampledColumn, product: SampledColumn
) -> None:
    money = quantity.sizes * price.sizes

    def is_far_dearer(weighed: BoolArray) -> bool:
        own, others = weighed & (money > 0), ~weighed & (money > 0)
        if not own.any() or np.median(quantity.sizes[own]) < _FEWEST_GRAMS:
            return False
        usual = np.median(money[others]) if others.any() else 0
        return bool(np.median(money[own]) > _FAR_DEARER * usual)

    if any(re.match(words.GRAMS, word) for word in words.words(quantity.name)):
        if is_far_dearer(money > 0):
            draft.settle({"gram_rows": rule(quantity.label, "*")})
        return
    for unit in (quantity, *(column for column in draft.free if len(column.values) < 20)):
        marks = [value for value in unit.values if re.match(words.GRAMS, value)]
        if is_far_dearer(np.isin(unit.cells, marks)):
            draft.settle(
                {"gram_rows": rule(unit.label, (re.sub(r"[\d.,\s]+", "*", m) for m in marks))}
            )
            return
    cells, few = np.array(product.cells), quantity.sizes < _FEWEST_GRAMS
    often = {name for name, rows in product.values.items() if rows >= FEWEST_ROWS}
    large = sorted(often - set(cells[few & (money > 0)].tolist()))
    ruled = any(draft.columns[at] is product for at in draft.layout.ruled("sale_rows"))
    if not (draft.get("amount") or ruled) and few.any() and is_far_dearer(np.isin(cells, large)):
        rows = rule(product.label, large)
        choices = {
            "Units": {"sale_rows": rows},
            "Grams, at a price for a kilo": {"gram_rows": rows},
        }
        draft.ask(
            f"{quantity} is always large for {listed(large, 4)}. What does it count?", choices
        )
