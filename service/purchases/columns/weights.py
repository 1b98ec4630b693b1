"""Goods that are weighed in grams and priced by the kilo.

Multiplied as they stand, such lines cost 1,000 times too much. Where a column or a name says grams,
the reading is taken that makes such a line cost about as much as any other. Where nothing says so,
products that always sell by the hundred are only pointed out.
"""

import re

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS
from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary.names import UNIT_NAMES
from service.purchases.vocabulary.words import GRAMS, words
from service.text.wording import listed
from solver_core.arrays import BoolArray, FloatArray

FEWEST_GRAMS = 30
"""Goods that are priced by the gram, such as saffron or gold, are bought in less than this."""
_FAR_DEARER = 1000**0.5
"""Halfway, by ratio, between a line that costs as much as the others and 1,000 times that."""
_MOST_UNIT_NAMES = 20
"""A column with more values than this names no units."""


def find_grams(
    free: list[SampledColumn], purposes: Purposes
) -> tuple[Purposes, bool, tuple[str, ...]]:
    """Find the rows whose quantity is to be divided by 1,000.

    This returns the purpose "unit" if a column marks such rows, whether all rows are such, and
    doubts.
    """
    quantity, price = purposes.get("quantity"), purposes.get("price")
    if quantity is None or price is None:
        return {}, False, ()
    money = quantity.numbers * price.numbers
    marking = (c for c in free if c.is_called(UNIT_NAMES) or 1 < len(c.values) <= _MOST_UNIT_NAMES)
    for unit in (*marking, quantity):
        weighed = np.isin(unit.cells, list(filter(re.compile(GRAMS).match, unit.values)))
        if unit is quantity and any(re.match(GRAMS, word) for word in words(quantity.name)):
            weighed[:] = True
        if _is_priced_by_the_kilo(weighed, quantity, money):
            break
    else:
        return {}, False, () if "amount" in purposes else _unmarked(purposes, money)
    throughout = unit is quantity and bool(weighed.all())
    remedy = (
        f"take the unit out of {unit}" if unit is quantity else f"put {unit} in `ignore_columns`"
    )
    doubt = (
        f"{quantity} is in grams or millilitres{'' if weighed.all() else ' on some rows'}, and "
        f"{price} was taken to be for a kilo or a litre there. If it is for one gram, {remedy}."
    )
    # A total is the money as it stands, and needs no guess.
    return (
        {} if throughout else {"unit": unit},
        throughout,
        () if "amount" in purposes else (doubt,),
    )


def _is_priced_by_the_kilo(weighed: BoolArray, quantity: SampledColumn, money: FloatArray) -> bool:
    own, others = weighed & (money > 0), ~weighed & (money > 0)
    if not own.any() or np.median(quantity.numbers[own]) < FEWEST_GRAMS:
        return False
    return not others.any() or bool(np.median(money[own]) > _FAR_DEARER * np.median(money[others]))


def _unmarked(purposes: Purposes, money: FloatArray) -> tuple[str, ...]:
    """Products that always sell by the hundred, for far more than others."""
    quantity, brand = purposes["quantity"], purposes.get("brand")
    if brand is None:
        return ()
    cells, few = np.array(brand.cells), quantity.numbers < FEWEST_GRAMS
    often = {name for name, rows in brand.values.items() if rows >= FEWEST_ROWS}
    names = sorted(often - set(cells[few].tolist()))
    weighed = np.isin(cells, names)
    if not np.any(few & (money > 0)) or not _is_priced_by_the_kilo(weighed, quantity, money):
        return ()
    return (
        f"{quantity} is always large for {listed(names, 4)}, and was read as units. If it is grams "
        f'at a price for a kilo, add a column "unit" that has g on those rows, or set '
        "`amount_column` to the lines' totals.",
    )
