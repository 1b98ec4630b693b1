"""Each customer's trips, with one brand for each and the money paid on it.

It runs whenever a dataset is opened, on all its categories or on one.
"""

import numpy as np

from service.arrays import Labelled
from service.datasets import Dataset
from service.schemas.datasets import Baskets
from service.stored.histories.baskets import (
    basket_shares,
    choose_brands,
    pool_long_tail,
    rank_brands,
)
from service.stored.histories.doubts import warn_of_customers, warn_of_similar_brands
from service.stored.histories.prices import average_prices, sums_by_trip
from service.stored.ledger import Ledger
from service.sums import exact_sums
from service.text.spellings import warn_of_missing_as_brand
from solver_core.chains.trajectories import Trajectories


def histories_of(ledger: Ledger, *, checked: bool = True) -> tuple[Dataset, Baskets]:
    """The dataset, and what was done with its baskets.

    Pooling comes after the draw in each basket, so that it changes no other brand's trips. Unless
    `checked`, the names are not searched for doubts, which on a small category is most of the work.
    """
    heading, money, trips = ledger.heading, ledger.money, np.bincount(ledger.customers)
    brands = Labelled(ledger.brand_names, ledger.brands, {})
    several = len(ledger.category_names) > 1
    notices = [each for each in heading.warnings if several or each.code != "several_categories"]
    if checked:
        notices += [] if heading.totals else warn_of_customers(trips, ledger.customer_ids)
        notices += warn_of_similar_brands(brands.names)
    ranks = rank_brands(ledger.trips, brands.codes, len(brands.names))
    states, baskets = choose_brands(ledger.trips, brands.codes, ranks, ledger.units, heading.seed)
    pooled = max(0, len(ranks) - (heading.top_brands or len(ranks)))
    if pooled:
        if money is not None and heading.pool_by == "money":
            sales = exact_sums(brands.codes, np.nan_to_num(money), len(ranks))
            ranks = np.argsort(np.lexsort((ranks, -sales))).astype(np.int32)
        brands, new_codes = pool_long_tail(brands, ranks, len(ranks) - pooled)
        states = new_codes[states]
    notices += warn_of_missing_as_brand(brands.names) if checked else []
    prices = spend = statement = None
    if money is not None:
        prices, unpriced = average_prices(brands, money, ledger.units, notices), np.isnan(money)
        if unpriced.any():
            money = np.where(unpriced, prices[brands.codes] * ledger.units, money)
        spend = sums_by_trip(ledger.trips, brands.codes, money, len(prices))
        statement = heading.statement(ledger.sums, float(money[unpriced].sum()))
    elif heading.has_units:
        spend = sums_by_trip(ledger.trips, brands.codes, ledger.units, len(brands.names))
    starts, size, shares = np.append(0, np.cumsum(trips)), len(brands.names), None
    if baskets.trips_with_several_brands:
        shares = basket_shares(ledger.trips, brands.codes, ledger.units, size)
    groups, suppliers = ledger.of_brands("subcategory"), ledger.of_brands("supplier")
    dataset = Dataset(
        brands=tuple(brands.names),
        trajectories=Trajectories(
            states.astype(np.int64), starts, size, ledger.times, shares, spend
        ),
        customer_ids=tuple(ledger.customer_ids),
        segment_names=tuple(ledger.segment_names),
        customer_segments=ledger.segments.astype(np.int64),
        prices=prices,
        money=statement,
        categories=tuple(ledger.category_names),
        brands_are_products=heading.brands_are_products,
        identities=ledger.identities,
        subcategories=None if groups is None or pooled else tuple(groups),
        suppliers=None if suppliers is None or pooled else tuple(suppliers),
        stores=None if ledger.stores is None else ledger.stores.astype(np.int64),
        store_names=tuple(ledger.store_names),
        totals=heading.totals,
        in_units=money is None and heading.has_units,
        pooled_brand=brands.names[-1] if pooled else None,
        times_are_dates=heading.times_are_dates,
        warnings=tuple(notices),
    )
    return dataset, baskets
