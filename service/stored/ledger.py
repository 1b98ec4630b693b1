"""The net sales that a request asks for: of all categories or one, in all stores or some."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from service.arrays import Codes, coded
from service.datasets import By, Identities, Totals
from service.errors import Problem
from service.schemas.money import MoneyStatement
from service.stored.statement import Sums, state_money
from solver_core.arrays import FloatArray
from solver_core.notices import Notice

NO_CATEGORY, NO_SUPPLIER, NO_STORE = "(no category)", "(no supplier)", "(no store)"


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
    totals: Totals | None = None
    """The period that each line adds up, where the lines are no purchases but totals."""
    has_units: bool = False
    """Whether the files gave units. Otherwise each line counts as one."""

    def statement(self, sums: Sums, unpriced: float) -> MoneyStatement:
        """`unpriced` is what the lines with no price are worth."""
        return state_money(sums, unpriced, self.basis, self.unused_columns)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger:
    """Lines are in the order of their trips, and trips by customer and time. Every code is used."""

    heading: Heading
    sums: Sums
    category_names: list[str]
    """Empty where the files name no categories."""
    brand_names: list[str]
    customer_ids: list[str]
    """Of the first customers. Each of the others is one trip with no customer."""
    segment_names: list[str]
    store_names: list[str]
    """Empty where the files name no stores."""
    catalogue: dict[str, list[Any]]
    """The products, as a list for each field: the `label` that a store review lists it by, its
    `code` and `name`, and its `brand`, `supplier`, `subcategory` and `cost` where the files have
    such a column. It is empty where everything goes by the brands."""
    # One entry a customer
    segments: Codes
    # One entry a trip
    customers: Codes
    times: FloatArray | None
    stores: Codes | None
    # One entry a line
    trips: Codes
    brands: Codes
    products: Codes | None
    units: FloatArray
    money: FloatArray | None
    """NaN where a line has no price."""

    def by(self, by: By | None) -> "Ledger":
        """The same lines with these in the place of their brands. Only the default is pooled."""
        if by is None:
            return self
        heading = replace(self.heading, top_brands=None)
        if by == "supplier":
            if self.products is None or "supplier" not in self.catalogue:
                raise no_suppliers()
            suppliers = [name or NO_SUPPLIER for name in self.catalogue["supplier"]]
            names, brands = coded(suppliers, self.products)
        elif by == "product" and self.products is not None:
            names, brands = self.catalogue["label"], self.products
        else:
            return replace(self, heading=heading)
        heading = replace(heading, brands_are_products=by == "product")
        return replace(self, heading=heading, brands=brands, brand_names=names)

    def of_brands(self, field: str) -> list[Any] | None:
        """A field of the catalogue for each brand, where the brands are single products."""
        if self.products is None or not self.heading.brands_are_products:
            return None
        if field not in self.catalogue:
            return None
        if self.brand_names == self.catalogue["label"]:
            return self.catalogue[field]
        products = np.empty(len(self.brand_names), np.int32)
        products[self.brands] = self.products
        return [self.catalogue[field][at] for at in products.tolist()]

    @property
    def identities(self) -> Identities:
        """Of its products, where the brands are those."""
        fields = self.catalogue if self.heading.brands_are_products else {}
        labels, codes, names = (fields.get(field, ()) for field in ("label", "code", "name"))
        return dict(zip(labels, zip(codes, names, strict=True), strict=True))


def no_suppliers() -> Problem:
    """The refusal of `by` set to supplier."""
    detail = (
        "The dataset names no suppliers. Add a table of products that has them, or upload the "
        "file again with `supplier_column`."
    )
    return Problem.at(("by",), detail)
