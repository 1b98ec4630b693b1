"""The cleaned lines of an upload, each sale once and net, and the money that was taken out.

This is what a dataset stores. It is stored category by category, so that a store review can open
one without the others: `Ledger.category` takes one out, and `joined` puts them together again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from service.datasets import Identities
from service.purchases.cells.column import Codes, renumbered, stable_order, starts_of_runs
from service.schemas.money import MoneyStatement
from solver_core.arrays import FloatArray, IntArray
from solver_core.notices import Notice

NO_CATEGORY = "(no category)"
_STEPS = ("left_out", "duplicates", "not_products", "refund_rows", "discounts", "refunds")


@dataclass(frozen=True)
class Sums:
    """The figures of a statement of money, before lines with no price are valued."""

    figures: dict[str, float]
    labels: dict[str, float]
    """The money of the largest lines that are no product, by their label."""


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What holds for all categories of an upload. Its fields are stored under these names."""

    times_are_dates: bool
    brands_are_products: bool
    basis: str
    unused_columns: list[str]
    top_brands: int | None
    pool_by: Literal["money", "lines"] = "money"
    """Only a dataset from an earlier release is pooled by its lines."""
    seed: int
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger:
    """Lines are in the order of their trips, and trips by customer and time. Every code is used."""

    heading: Heading
    sums: Sums
    brand_names: list[str]
    customer_ids: list[str]
    """Of the first customers. Each of the others is one trip with no customer."""
    segment_names: list[str]
    category_sums: dict[str, Sums]
    """By name. It is empty where the file names no categories."""
    catalogue: dict[str, list[Any]]
    """The products, as a list for each field: the `label` that a store review lists it by, its
    `code` and `name`, and its `brand`, `supplier`, `subcategory` and `cost` where the file has such
    a column. It is empty where everything goes by the brands."""
    # One entry a customer
    segments: Codes
    # One entry a trip
    customers: Codes
    times: FloatArray | None
    # One entry a line
    trips: Codes
    brands: Codes
    products: Codes | None
    categories: Codes
    units: FloatArray
    money: FloatArray | None
    """NaN where a line has no price."""

    def by_product(self) -> "Ledger":
        """The same lines with their products in the place of their brands, and none pooled."""
        heading = replace(self.heading, top_brands=None)
        if self.products is None:
            return replace(self, heading=heading)
        heading = replace(heading, brands_are_products=True)
        return replace(
            self, heading=heading, brands=self.products, brand_names=self.catalogue["label"]
        )

    def lines_by_category(self) -> Iterator[tuple[str, IntArray]]:
        """Each category's name and lines."""
        order = stable_order(self.categories)
        ends = np.cumsum(np.bincount(self.categories))
        return zip(self.category_sums, np.split(order, ends[:-1]), strict=False)

    def category(self, name: str, lines: IntArray) -> tuple["Ledger", dict[str, Codes]]:
        """One category as if it stood alone, and the numbers that its codes have in the whole."""
        trips, own_trips = _renumbered_runs(self.trips[lines])
        customers, own_customers = _renumbered_runs(self.customers[own_trips])
        segments, own_segments = renumbered(self.segments[own_customers])
        brands, own_brands = renumbered(self.brands[lines])
        known = own_customers[own_customers < len(self.customer_ids)]
        numbers = {"trips": own_trips, "customers": own_customers}
        numbers |= {"segments": own_segments, "brands": own_brands}
        products, catalogue = None, {}
        if self.products is not None:
            products, numbers["products"] = renumbered(self.products[lines])
            catalogue = entries(self.catalogue, numbers["products"])
        alone = Ledger(
            products=products,
            catalogue=catalogue,
            heading=self.heading,
            sums=self.category_sums[name],
            brand_names=[self.brand_names[at] for at in own_brands.tolist()],
            customer_ids=[self.customer_ids[at] for at in known.tolist()],
            segment_names=[self.segment_names[at] for at in own_segments.tolist()],
            category_sums={name: self.category_sums[name]},
            segments=segments,
            customers=customers,
            times=None if self.times is None else self.times[own_trips],
            trips=trips,
            brands=brands,
            categories=np.zeros(len(lines), np.int32),
            units=self.units[lines],
            money=None if self.money is None else self.money[lines],
        )
        return alone, numbers


def entries(catalogue: dict[str, list[Any]], products: Codes) -> dict[str, list[Any]]:
    """The part of a catalogue for some products."""
    places = products.tolist()
    return {field: [values[at] for at in places] for field, values in catalogue.items()}


def identities(catalogue: dict[str, list[Any]]) -> Identities:
    """Of a catalogue's products."""
    labels, codes, names = (catalogue.get(field, ()) for field in ("label", "code", "name"))
    return dict(zip(labels, zip(codes, names, strict=True), strict=True))


def joined(parts: list[tuple[Ledger, dict[str, Codes]]], heading: Heading, sums: Sums) -> Ledger:
    """The whole again, from what `Ledger.category` gives for each of its categories."""

    def gathered(kind: str, values: list[Any], dtype: Any) -> NDArray[Any]:
        places = [
            numbers[kind][: len(own)] for (_, numbers), own in zip(parts, values, strict=True)
        ]
        whole = np.empty(max(int(own.max(initial=-1)) for own in places) + 1, dtype)
        for own, value in zip(places, values, strict=True):
            whole[own] = value
        return whole

    def in_whole(kind: str) -> list[Codes]:
        return [numbers[kind][getattr(part, kind)] for part, numbers in parts]

    ledgers = [part for part, _ in parts]
    trips = np.concatenate(in_whole("trips"))
    order = stable_order(trips)
    sizes = [len(part.trips) for part in ledgers]
    times, money = [part.times for part in ledgers], [part.money for part in ledgers]
    return replace(
        ledgers[0],
        heading=heading,
        sums=sums,
        brand_names=gathered("brands", [p.brand_names for p in ledgers], object).tolist(),
        customer_ids=gathered("customers", [p.customer_ids for p in ledgers], object).tolist(),
        segment_names=gathered("segments", [p.segment_names for p in ledgers], object).tolist(),
        category_sums={name: own for p in ledgers for name, own in p.category_sums.items()},
        segments=gathered("customers", in_whole("segments"), np.int32),
        customers=gathered("trips", in_whole("customers"), np.int32),
        times=None if times[0] is None else gathered("trips", times, np.float64),
        trips=trips[order],
        products=np.concatenate(in_whole("products"))[order] if ledgers[0].catalogue else None,
        catalogue={
            field: gathered("products", [p.catalogue[field] for p in ledgers], object).tolist()
            for field in ledgers[0].catalogue
        },
        brands=np.concatenate(in_whole("brands"))[order],
        categories=np.repeat(np.arange(len(parts), dtype=np.int32), sizes)[order],
        units=np.concatenate([part.units for part in ledgers])[order],
        money=None if money[0] is None else np.concatenate(money)[order],  # type: ignore[arg-type]
    )


def _renumbered_runs(codes: Codes) -> tuple[Codes, Codes]:
    """As `renumbered`, for codes that never fall. Its time does not grow with the whole store's."""
    starts = starts_of_runs(codes)
    return np.cumsum(starts, dtype=np.int32) - 1, codes[starts]


def state_money(heading: Heading, sums: Sums, unpriced: float) -> MoneyStatement:
    """The statement of money, which adds up to the cent.

    Each running balance is rounded, and not each step, so that rounding errors cannot pile up.
    """
    figures = sums.figures | {"unpriced": -unpriced}
    balance, steps = figures["file_total"], {}
    for item in (*_STEPS, "unpriced"):
        before, balance = balance, balance - figures.get(item, 0.0)
        steps[item] = round(round(before, 2) - round(balance, 2), 2) + 0.0
    return MoneyStatement(
        basis=heading.basis,
        file_total=round(figures["file_total"], 2),
        **steps | {"unpriced": 0.0 - steps["unpriced"]},
        used=round(balance, 2) + 0.0,
        not_product_labels=sums.labels,
        refunds_beyond_sales=round(figures.get("refunds_beyond_sales", 0.0), 2),
        repeated_lines=round(figures.get("repeated_lines", 0.0), 2),
        unused_columns=heading.unused_columns,
    )
