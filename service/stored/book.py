"""All that a dataset holds for the operations, whatever format it was stored in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.arrays import renumbered, stable_order, starts_of_runs
from service.errors import Problem
from service.schemas.money import MoneyStatement
from service.stored.ledger import NO_STORE, Heading, Ledger
from service.stored.statement import Sums
from service.sums import total, unit_prices
from service.text.labels import folded
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray

Columns: TypeAlias = dict[str, NDArray[Any]]
"""A table, as an array for each column. It lacks those that the files did not have."""

LINE_COLUMNS = ("trip", "brand", "product", "units", "money")
TRIP_COLUMNS = ("customer", "time", "segment", "store", "is_crowd")
PRODUCT_COLUMNS = ("label", "code", "name", "brand", "supplier", "subcategory", "cost")
"""What the operations read. The reader keeps further columns in each table, for additions."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Book:
    """Three tables, which refer to each other and to the `names` by row number."""

    heading: Heading
    sums: Sums
    categories: dict[str, Sums]
    """By name, in their order. It is empty where the files name none."""
    sizes: list[int]
    """How many lines each category has here; or else all lines."""
    lines: Columns
    """By category and then by trip, each net of its discounts and refunds. A refund itself, and a
    purchase that was undone, has no `units`. `money` is NaN where there is no price."""
    trips: Columns
    """By customer and time. A trip with no customer has the number after the last. A *crowd* is a
    day's lines that name no customer, order or clock time: each of them counts as a trip."""
    products: pl.DataFrame | None
    """None where everything goes by the brands."""
    names: Mapping[str, pl.Series]
    """Those of each `brand`, `customer`, `segment` and `store`."""
    kept: Mapping[str, bytes]
    """What else the reader needs in order to add files. Nothing here looks into it."""

    def chosen(self, stores: Sequence[str] | None) -> BoolArray | None:
        """Which of its stores a request names; None for all."""
        if stores is None:
            return None
        if "store" not in self.trips:
            raise no_stores()
        names = self.names["store"].replace("", NO_STORE)
        known, asked = folded(names), folded(pl.Series(stores, dtype=pl.String))
        for at in (~asked.is_in(known.implode())).arg_true():
            detail = f"The dataset has no store {quoted(stores[at])}; it has {listed(list(names))}."
            raise Problem.at(("stores", at), detail)
        return known.is_in(asked.implode()).to_numpy()

    def nothing_sold(self, stores: Sequence[str] | None) -> Problem:
        """The refusal of stores that have no line in the categories asked for."""
        detail = f"Nothing of this was sold in {listed(list(stores or ()))}; choose other stores."
        return Problem.at(("stores",), detail)

    def ledger(self, place: int | None = None, stores: BoolArray | None = None) -> Ledger | None:
        """The sales of the category at this place, or of all, in the stores that are marked.

        It is as if they had been uploaded alone. None if there are none.
        """
        names = list(self.categories)
        whole = place is None or not names
        rows = self.rows(place)
        sums = self.sums if whole else self.categories[names[place or 0]]
        lines = {name: self.lines[name][rows] for name in LINE_COLUMNS if name in self.lines}
        kept = lines["units"] > 0
        if stores is not None:
            sums = sums.with_other_stores(self.elsewhere(place, stores))
            kept &= stores[self.trips["store"][lines["trip"]]]
        if not kept.any():
            return None
        if not kept.all():
            lines = {name: column[kept] for name, column in lines.items()}
        if whole and names[1:]:
            order = stable_order(lines["trip"])
            lines = {name: column[order] for name, column in lines.items()}
        return self._renumbered(lines, sums, names if whole else [names[place or 0]])

    def statement(self) -> MoneyStatement | None:
        """Of all its money, without making the histories."""
        if (money := self.lines.get("money")) is None:
            return None
        unpriced, brands, units = 0.0, self.lines["brand"], self.lines["units"]
        if (blank := np.isnan(money)).any():
            prices = np.nan_to_num(unit_prices(brands, money, units, int(brands.max()) + 1))
            unpriced = total(prices[brands[blank]] * units[blank])
        return self.heading.statement(self.sums, unpriced)

    def elsewhere(self, place: int | None, stores: BoolArray) -> float:
        """The net sales of a category, or of all, outside the stores that are marked."""
        rows = self.rows(place)
        others = ~stores[self.trips["store"][self.lines["trip"][rows]]]
        return total(self.lines["money"][rows][others]) if "money" in self.lines else 0.0

    def rows(self, place: int | None) -> slice:
        """The lines of a category, or all."""
        return slice(None) if place is None else slice(*self._starts[place : place + 2])

    def _renumbered(self, lines: Columns, sums: Sums, categories: list[str]) -> Ledger:
        """Each line of a crowd becomes a trip, and each trip with no customer a customer."""
        table, nobody = self.trips, len(self.names["customer"])
        starts = starts_of_runs(lines["trip"]) | table["is_crowd"][lines["trip"]]
        trips = lines["trip"][starts]
        customers = table["customer"][trips]
        firsts = starts_of_runs(customers) | (customers == nobody)
        segments, own_segments = renumbered(table["segment"][trips[firsts]])
        brands, own_brands = renumbered(lines["brand"])
        stores, store_names, products, catalogue = None, [], None, {}
        if "store" in table:
            stores, own = renumbered(table["store"][trips])
            store_names = [name or NO_STORE for name in self.names["store"].gather(own)]
        if self.products is not None:
            products, own = renumbered(lines["product"])
            catalogue = self._catalogue[own].to_dict(as_series=False)
        return Ledger(
            heading=self.heading,
            sums=sums,
            category_names=categories,
            brand_names=self.names["brand"].gather(own_brands).to_list(),
            customer_ids=self._customer_ids[customers[firsts & (customers < nobody)]].tolist(),
            segment_names=self.names["segment"].gather(own_segments).to_list(),
            store_names=store_names,
            catalogue=catalogue,
            segments=segments,
            customers=np.cumsum(firsts, dtype=np.int32) - 1,
            times=table["time"][trips] if "time" in table else None,
            stores=stores,
            trips=np.cumsum(starts, dtype=np.int32) - 1,
            brands=brands,
            products=products,
            units=lines["units"],
            money=lines.get("money"),
        )

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *np.cumsum(self.sizes).tolist()]

    @cached_property
    def _customer_ids(self) -> NDArray[Any]:
        return self.names["customer"].to_numpy()

    @cached_property
    def _catalogue(self) -> pl.DataFrame:
        assert self.products is not None
        return self.products.select(n for n in PRODUCT_COLUMNS if n in self.products.columns)


def no_stores() -> Problem:
    """The refusal of `stores`, for a dataset that has none."""
    detail = (
        "The dataset keeps no stores. Name none, or upload the file again, with `store_column` if "
        "that column has no usual name."
    )
    return Problem.at(("stores",), detail)
