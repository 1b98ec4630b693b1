"""Each product's margin in a store review: as the request gives it, or from the dataset's costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from service.errors import Problem
from service.schemas.store_review import StoreReviewRequest
from service.stored.categories import Store
from service.translation.store_names import Names
from solver_core.notices import name_states
from solver_core.review.range.checks import LOWEST_MARGIN


@dataclass(frozen=True)
class Margins:
    """One category's."""

    shares: float | dict[str, float]
    unknown: tuple[str, ...] = ()
    """The products that have no cost. They count at the store's mean margin, and are not cut."""


def margins_of(request: StoreReviewRequest, store: Store, names: Names) -> list[Margins | None]:
    """For each category. A product's margin goes before its category's, and both before cost."""
    given, count = request.margins, len(store.categories)
    if not request.is_profit:
        return [None] * count
    if isinstance(given, float):
        return [Margins(given)] * count
    by_product, by_category = _given(given or {}, store, names)
    by_cost = [own.sales_and_costs() if request.objective else {} for own in store.categories]
    sums = np.sum([(0, 0), *(pair for own in by_cost for pair in own.values())], axis=0)
    if given is None and not sums[0]:
        message = (
            "The dataset has no costs of single products. Add a table of products that has them, "
            "or give `margins`."
        )
        raise Problem.at(("objective",), message)
    found: list[Margins | None] = []
    for category, brands, costs in zip(store.categories, names.own, by_cost, strict=True):
        shares = {name: _margin(*pair) for name, pair in costs.items()}
        if category.name in by_category:
            shares = dict.fromkeys(brands, by_category[category.name])
        shares |= {name: by_product[name] for name in brands if name in by_product}
        unknown = tuple(name for name in brands if name not in shares)
        if unknown and not sums[0]:
            missing = name_states(range(len(unknown)), unknown)
            message = f'margins has no number for {missing}; add it, or one for "{category.name}".'
            raise Problem.at(("margins",), message)
        usual = _margin(*sums) if unknown else 0.0
        found.append(Margins({name: shares.get(name, usual) for name in brands}, unknown))
    return found


def _margin(sales: float, costs: float) -> float:
    """Never 0, which a review takes to mean that a product is not worth a place."""
    return float(np.clip(1 - costs / sales, LOWEST_MARGIN, 1)) or -1e-9


def _given(
    given: Mapping[str, float] | Sequence[float], store: Store, names: Names
) -> tuple[dict[str, float], dict[str, float]]:
    """By product and by category. A name that is both is the category's."""
    categories = {}
    if isinstance(given, Mapping):
        categories = {name: given[name] for name in store.archive.categories if name in given}
        given = {name: share for name, share in given.items() if name not in categories}
    return names.numbers(given, "margins"), categories
