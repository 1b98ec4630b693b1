"""Goods that are weighed in grams and priced by the kilo."""

from dataclasses import dataclass

import numpy as np

from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary.names import UNIT_NAMES
from service.purchases.vocabulary.words import GRAMS, words

_FEWEST_GRAMS = 30
"""Goods that are priced by the gram, such as saffron or gold, are bought in less than this."""


@dataclass(frozen=True, eq=False)
class Grams:
    """The quantities that are a thousandth of what their price is for."""

    unit: SampledColumn | None = None
    """The column that marks such rows."""
    throughout: bool = False
    doubts: tuple[str, ...] = ()


def find_grams(free: list[SampledColumn], purposes: Purposes) -> Grams:
    """Of the two readings, take the one that makes such a line cost more like any other."""
    quantity, price = purposes.get("quantity"), purposes.get("price")
    if quantity is None or price is None:
        return Grams()
    named = (column for column in free if column.key in UNIT_NAMES.split())
    unit = next((c for c in named if not GRAMS.isdisjoint(map(str.casefold, c.values))), None)
    if unit is not None:
        weighed = np.array([cell.casefold() in GRAMS for cell in unit.cells])
    else:
        written = [*words(quantity.name), *words(next(iter(quantity.values), ""))]
        weighed = np.full(len(quantity.cells), not GRAMS.isdisjoint(written))
    money = quantity.numbers * price.numbers
    own, others = money[weighed & (money > 0)], money[~weighed & (money > 0)]
    if len(own) == 0:
        return Grams()
    if len(others):
        by_the_kilo = np.median(own) > 1000**0.5 * np.median(others)
    else:
        by_the_kilo = np.nanmedian(quantity.numbers) >= _FEWEST_GRAMS
    if not by_the_kilo:
        return Grams()
    if "amount" in purposes:  # the total is the money, and needs no guess
        return Grams(unit, unit is None)
    remedy = f"put {unit} in `ignore_columns`" if unit else f"take the unit out of {quantity}"
    doubt = (
        f"{quantity} is in grams or millilitres{' on some rows' if len(others) else ''}, and "
        f"{price} was taken to be for a kilo or a litre there. If it is for one gram, "
        f"{remedy}."
    )
    return Grams(unit, unit is None, (doubt,))
