"""What was paid: for one unit of each brand on average, and for each brand on each trip."""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from service.purchases.columns import Column, starts_of_runs
from service.purchases.labels import Labelled, folded
from service.purchases.numbers import NumberStyle, read_numbers
from service.purchases.sample import SampledColumn
from service.purchases.sums import exact_sums
from service.purchases.trips import Trips
from service.wording import counted, listed
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

_DIGITS = 8


def match_price_columns(brands: list[str], named: dict[SampledColumn, str]) -> list[SampledColumn]:
    """The column of each brand, where all have their own, such as `Price_1` for the brand 1."""
    if len(named) < len(brands):
        return []

    def keys(names: list[str]) -> list[str]:
        return folded(pl.Series(names, dtype=pl.String).str.replace_all("_", "")).to_list()

    positions = dict(zip(keys(list(named.values())), named, strict=True))
    wanted = keys(brands)
    return [positions[key] for key in wanted] if positions.keys() >= set(wanted) else []


def prices_of_own_brand(brands: Labelled, columns: list[Column], style: NumberStyle) -> FloatArray:
    """For each row, the price in the column of the brand that was bought."""
    prices = np.empty(len(brands.codes))
    for brand, column in enumerate(columns):
        bought = brands.codes == brand
        cells = column.only(bought, column.lines[bought])
        values, _ = read_numbers(cells, style)
        if (values < 0).any():
            raise cells.refusal(values < 0, "but a shelf price cannot be negative. Correct it.")
        prices[bought] = values[cells.codes]
    return prices


def average_prices(
    brands: Labelled,
    money: FloatArray,
    quantities: FloatArray | None,
    per_unit: bool,
    notices: list[Notice],
) -> FloatArray | None:
    """`money` is each row's unit price if `per_unit`, and otherwise its total."""
    unpriced = np.isnan(money)
    if unpriced.all():
        message = "The price column is empty, so a selection will need `prices`."
        notices.append(Notice("prices_missing", message))
        return None
    units = np.ones(len(money)) if quantities is None else np.nan_to_num(quantities, nan=1.0)
    units[unpriced] = 0
    paid = np.nan_to_num(money)
    if per_unit:
        paid *= units
    revenue, sold = (exact_sums(brands.codes, part, len(brands.names)) for part in (paid, units))
    if unpriced.any():
        message = (
            f"No price stands on {counted(int(unpriced.sum()), 'row')}. Such rows count as "
            "purchases, but not towards the average price."
        )
        if never := [brands.names[brand] for brand in np.flatnonzero(sold == 0)]:
            message += f" With no price at all, {listed(never, 8)} got 0; give `prices` instead."
        notices.append(Notice("prices_missing", message))
    averages = revenue / np.where(sold > 0, sold, 1)
    return np.array([float(f"{price:.{_DIGITS}g}") for price in averages])


def spend_by_trip(
    trips: Trips,
    brands: Labelled,
    unit_prices: FloatArray | None,
    amounts: FloatArray | None,
    quantities: FloatArray | None,
    prices: FloatArray,
) -> csr_array:
    """Trips by brands. A line with no price counts at its brand's average."""
    count = len(brands.codes)
    units = np.ones(count) if quantities is None else np.nan_to_num(quantities, nan=1.0)
    paid = np.full(count, np.nan) if unit_prices is None else unit_prices * units
    if amounts is not None:
        np.copyto(paid, amounts, where=~np.isnan(amounts))
    unpriced = np.flatnonzero(np.isnan(paid))
    paid[unpriced] = prices[brands.codes[unpriced]] * units[unpriced]
    del units
    paid, codes = paid[trips.order], brands.codes[trips.order]

    firsts = starts_of_runs(trips.numbers)
    in_baskets = np.flatnonzero(~(firsts & np.append(firsts[1:], True)))
    keys = trips.numbers[in_baskets].astype(np.int64) * len(prices) + codes[in_baskets]
    by_brand = np.argsort(keys, kind="stable")
    codes[in_baskets] = codes[in_baskets[by_brand]]
    entries = starts_of_runs(keys[by_brand])
    groups = np.cumsum(entries, dtype=np.int32) - 1
    sums = exact_sums(groups, paid[in_baskets[by_brand]], int(entries.sum()))
    paid[in_baskets[entries]] = sums
    kept = np.ones(len(paid), np.bool_)
    kept[in_baskets[~entries]] = False
    starts = np.flatnonzero(np.append(firsts[kept], True)).astype(np.int32)
    return csr_array((paid[kept], codes[kept], starts), shape=(len(starts) - 1, len(prices)))
