"""A category's rows in the list that a buyer acts on: what each product is, and why it goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from service.datasets import Dataset
from service.operations.range_review import brand_rows
from service.translation.store import Asked
from solver_core.review.answer.results import BrandReview
from solver_core.review.log.calendar import QUARTER, Calendar
from solver_core.review.log.sales import Sparse, dated_money

_TWELVE_MONTHS = 365
_RARE = 12
"""Purchases in a year. With more, a fall in its sales is no longer likely to be chance."""


@dataclass(frozen=True, eq=False)
class Listing:
    """What the log says of each product, up to the end of the store's calendar."""

    asked: Asked
    dataset: Dataset
    calendar: Calendar

    @cached_property
    def notes(self) -> set[int]:
        """Those that nobody ever paid for, such as "thrown away". They are in no list."""
        if not self.dataset.brands_are_products:
            return set()
        named = {*self.asked.required, *self.asked.excluded}
        unpaid = np.flatnonzero(self._log[1].sum(axis=0) == 0).tolist()
        return {at for at in unpaid if self.dataset.brands[at] not in named}

    def is_idle(self, row: BrandReview) -> bool:
        """Whether it has not sold for a quarter."""
        return row.last_sold is None or self.calendar.end - row.last_sold > QUARTER

    def rows(self, brands: Sequence[BrandReview]) -> list[dict[str, Any]]:
        """An answer's `left_out`, in the order of delisting."""
        dataset, (times, money) = self.dataset, self._log
        year, quarter = (times >= self.calendar.end - days for days in (_TWELVE_MONTHS, QUARTER))
        sales, lately = ((1.0 * days @ money).tolist() for days in (year, quarter))
        trips, bought = np.repeat(np.arange(len(times)), np.diff(money.indptr)), money.indices
        wanted = year[trips] & np.isin(bought, [row.brand for row in brands], kind="table")
        trips, bought = trips[wanted], bought[wanted].astype(np.int64)
        counts = np.bincount(bought, minlength=len(sales)).tolist()
        stores: dict[int, list[str]] = {}
        if dataset.stores is not None:
            pairs = np.unique(bought * len(dataset.store_names) + dataset.stores[trips])
            for pair in pairs.tolist():
                brand, store = divmod(pair, len(dataset.store_names))
                stores.setdefault(brand, []).append(dataset.store_names[store])
        ordered = sorted(brands, key=lambda row: row.delisting_order)
        whole, usual = sum(sales) or 1.0, QUARTER / min(self.calendar.length, _TWELVE_MONTHS)

        days = self.calendar.length
        span = "a year" if days >= _TWELVE_MONTHS else f"{days} days"

        def reason(row: BrandReview) -> str:
            at = row.brand
            if ruled := self._ruled_out(row):
                return ruled
            if self.is_idle(row):
                months = (self.calendar.end - (row.last_sold or self.calendar.start)) // (
                    QUARTER / 3
                )
                return f"No sale for {months:.0f} months"
            if row.moved_sales > row.lost_sales:
                return "Most of its buyers should switch"
            if counts[at] <= _RARE and not dataset.totals:
                return f"Bought {'once' if counts[at] == 1 else f'{counts[at]} times'} in {span}"
            if lately[at] < sales[at] * min(usual, 1) / 2:
                return "Selling at under half its earlier pace"
            margin = self._margin(row)
            at_margin = "" if margin is None else f", at a margin of {margin:.0%}"
            return f"{100 * sales[at] / whole:.2g}% of its category's sales{at_margin}"

        return [
            fields
            | {
                "supplier": dataset.suppliers and dataset.suppliers[row.brand],
                "subcategory": dataset.subcategories and dataset.subcategories[row.brand],
                "year_sales": sales[row.brand],
                "stores": stores.get(row.brand, []),
                "reason": reason(row),
            }
            for row, fields in zip(ordered, brand_rows(ordered, dataset), strict=True)
        ]

    def _ruled_out(self, row: BrandReview) -> str | None:
        label, margin = self.dataset.brands[row.brand], self._margin(row)
        if row.life == "gone":
            return "Has stopped selling"
        if label in self._excluded:
            return "Dropped by you"
        if margin is not None and margin <= 0:
            return "Sells at or below cost"
        return None

    def _margin(self, row: BrandReview) -> float | None:
        shares = self.asked.margins.shares if self.asked.margins else None
        return shares[self.dataset.brands[row.brand]] if isinstance(shares, dict) else shares

    @cached_property
    def _excluded(self) -> set[str]:
        return set(self.asked.excluded)

    @cached_property
    def _log(self) -> tuple[Any, Sparse]:
        return dated_money(self.dataset.trajectories, self.dataset.paid)[1:]
