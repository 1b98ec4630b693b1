"""A purchase log as the operations take it: each customer's brands in order, and the money paid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from service.schemas.data import By as By
from service.schemas.datasets import Totals as Totals
from service.schemas.money import MoneyStatement
from service.text.wording import listed
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

EVERYONE = "all"
"""The name of the one segment of a dataset that was not divided."""


Identities: TypeAlias = Mapping[str, tuple[str | None, str]]
"""By its label, each product's code and name."""


class DatasetKey(NamedTuple):
    """An upload, or a part of it."""

    id: str
    category: str | None = None
    by: By | None = None
    stores: tuple[str, ...] | None = None

    @classmethod
    def of(cls, holder: Any) -> "DatasetKey":
        """What a request, or its `data`, names."""
        stores = holder.stores and tuple(map(str, holder.stores))
        return cls(holder.dataset_id, getattr(holder, "category", None), holder.by, stores)


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """State `i` of `trajectories` is `brands[i]`, and trajectory `c` is `customer_ids[c]`."""

    brands: tuple[str, ...]
    trajectories: Trajectories
    customer_ids: tuple[str, ...]
    """Of the first trajectories. Each of the others is one trip with no customer."""
    segment_names: tuple[str, ...]
    """At least one name."""
    customer_segments: IntArray
    """Each customer's place in `segment_names`."""
    prices: FloatArray | None = None
    """One finite price a brand, where the file gave prices."""
    money: MoneyStatement | None = None
    """None with no prices, and in a dataset stored in format 1 or 2."""
    categories: tuple[str, ...] = ()
    brands_are_products: bool = False
    """Whether the brand column is known to name single products, and not makers."""
    identities: Identities = field(default_factory=dict)
    """For the brands that are single products, the code and the name."""
    subcategories: tuple[str | None, ...] | None = None
    """One for each of `brands`, where those are products and the files name subcategories."""
    suppliers: tuple[str | None, ...] | None = None
    """Likewise."""
    stores: IntArray | None = None
    """Each trip's place in `store_names`, where the files name stores."""
    store_names: tuple[str, ...] = ()
    totals: Totals | None = None
    """Where each trajectory is no trip, but one product's total for such a period."""
    in_units: bool = False
    """Whether `spend` counts units, since the files have no money."""
    pooled_brand: str | None = None
    """The entry of `brands` that stands for the long tail, and cannot be selected."""
    times_are_dates: bool = False
    """Whether `trajectories.times` counts days from 1970-01-01, or is the file's own numbers."""
    warnings: tuple[Notice, ...] = ()
    """The upload's warnings that bear on every answer drawn from it."""

    @property
    def spend(self) -> csr_array | None:
        """The money paid on each trip (a row) for each brand in its basket, stored even where it
        is 0. None with no prices, and in a dataset stored in format 1."""
        return self.trajectories.spend

    @property
    def paid(self) -> csr_array | FloatArray | None:
        """As a review takes it: the `spend`, or else one price a brand."""
        return self.prices if self.spend is None else self.spend

    def segment(self, name: str) -> Trajectories:
        """The trajectories of the customers in one of `segment_names`."""
        members = np.flatnonzero(self.customer_segments == self.segment_names.index(name))
        everyone = len(members) == len(self.customer_segments)
        return self.trajectories if everyone else self.trajectories.take(members)

    def too_many_brands(self, limit: int, whose: str = "this server takes at most") -> str:
        """Say that there are more than `limit`, and what to do."""
        found = f"The dataset has {len(self.brands):,} brands, and {whose} {limit:,}."
        if len(self.categories) > 1:
            return (
                f"{found} It has {len(self.categories):,} categories: set `category` to one, such "
                f"as {listed(self.categories, 3)}, or take a store review of all "
                "(POST /v1/store-review, or markov-dro review-store)."
            )
        return (
            f"{found} Read the file again with `top_brands` set to {max(limit - 1, 1)} or less, "
            "which pools the small ones; or check `brand_column`."
        )
