"""A stored upload taken apart, so that its categories can be opened in different processes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from service.datasets import EVERYONE, By, Dataset, Identities
from service.periods import Period
from service.schemas.money import MoneyStatement
from service.stored.archive import Archive
from service.stored.histories import histories_of
from service.stored.ledger import Heading, Ledger
from service.stored.statement import Sums
from solver_core.arrays import FloatArray, IntArray
from solver_core.review.log.calendar import YEAR


@dataclass(frozen=True, eq=False)
class StoredCategory:
    """One category's sales. An upload that keeps no categories is one, called `all`."""

    name: str
    content: Ledger | Dataset
    """A dataset of format 1 or 2 has only its histories."""
    period: Period
    is_part: bool = False
    """Whether the upload knows it by this name."""
    by: By | None = None
    """What another route must be told to go by, in order to see the same brands."""

    def open(self, *, checked: bool = True) -> Dataset:
        """Its histories, none pooled; unless `checked`, without all their warnings."""
        whole = self.content
        return self.period.cut(
            whole if isinstance(whole, Dataset) else histories_of(whole, checked=checked)[0]
        )

    @property
    def size(self) -> int:
        """A measure of the work that it takes."""
        return len(self.content.trips) if isinstance(self.content, Ledger) else 0

    def brands(self) -> Sequence[str]:
        """Without making the histories, if that can be."""
        if isinstance(self.content, Dataset) or self.period:
            return self.open(checked=False).brands
        return self.content.brand_names

    def identities(self) -> Identities:
        """Of its products."""
        return self.content.identities

    def times(self) -> FloatArray | None:
        """Of its trips, without making the histories."""
        if isinstance(self.content, Dataset):
            return self.open().trajectories.times
        times = self.content.times
        if times is not None and self.period:
            return times[self.period.holds(times, self.content.heading.times_are_dates)]
        return times

    def sales_and_costs(self) -> dict[str, tuple[float, float]]:
        """Of each product that has a cost, over the last year in which it sold."""
        own = self.content
        if isinstance(own, Dataset) or own.money is None or own.times is None:
            return {}
        costs = np.array(own.catalogue.get("cost", ()), dtype=np.float64)
        if own.products is None or not len(costs):
            return {}
        times, costs = own.times[own.trips], costs[own.products] * own.units
        known = np.isfinite(costs + own.money) & self.period.holds(
            times, own.heading.times_are_dates
        )
        last = np.full(len(own.brand_names), -np.inf)
        np.maximum.at(last, own.brands[known], times[known])
        known &= times > last[own.brands] - YEAR
        sums = (
            np.bincount(own.brands[known], each[known], len(last)) for each in (own.money, costs)
        )
        pairs = zip(own.brand_names, *(each.tolist() for each in sums), strict=True)
        return {name: (sales, cost) for name, sales, cost in pairs if sales > 0}

    def stores(self) -> tuple[IntArray, list[str]]:
        """For each of its `times`, a place in the names of the stores. Empty if there are none."""
        own = self.content
        if isinstance(own, Dataset) or own.stores is None:
            return np.zeros(0, np.int64), []
        held = self.period.holds(own.times, own.heading.times_are_dates)
        used, places = np.unique(own.stores[held], return_inverse=True)
        return places, [own.store_names[at] for at in used.tolist()]


@dataclass(frozen=True, eq=False)
class Takings:
    """What the statement of money of some categories is made from."""

    heading: Heading
    sums: Sums

    def statement(self, unpriced: float) -> MoneyStatement:
        """`unpriced` is the sum of theirs."""
        return self.heading.statement(self.sums, unpriced)


@dataclass(frozen=True, eq=False)
class Store:
    """What a store review takes of an upload."""

    archive: Archive
    by: By
    categories: list[StoredCategory]
    takings: Takings | None = None
    """None without money, or in format 1 or 2."""

    def all_brands(self) -> tuple[Sequence[str], Identities]:
        """Of the whole upload, whatever the categories, stores and dates."""
        if not self.archive.has_lines:
            return self.archive.histories(None, None).brands, {}
        ledger = self.archive.book().ledger()
        assert ledger is not None
        return (own := ledger.by(self.by)).brand_names, own.identities


def take_apart(
    stored: bytes,
    names: Sequence[str] | None,
    period: Period,
    by: By = "product",
    stores: Sequence[str] | None = None,
) -> Store:
    """All categories or those named, in the dataset's order, less any that sold nothing in these
    stores and this period."""
    archive = Archive(stored)
    asked = enumerate(names or ())
    places = sorted({archive.place_of(name, ("categories", at)) for at, name in asked})
    if not archive.has_lines:
        return Store(archive, by, [StoredCategory(EVERYONE, archive.histories(by, stores), period)])
    book = archive.book(places or None)
    chosen, titles, found = book.chosen(stores), archive.categories or [EVERYONE], []
    places = places or list(range(len(titles)))
    for at in places:
        if own := book.ledger(at, chosen):
            found.append(
                StoredCategory(titles[at], own.by(by), period, bool(archive.categories), by)
            )
    if not found:
        raise book.nothing_sold(stores)
    selling = _selling(found, book.heading.times_are_dates) if period else found
    if "money" not in book.lines:
        return Store(archive, by, selling)
    sums = Sums.total(book.categories[titles[at]] for at in places) if names else book.sums
    if chosen is not None:
        sums = sums.with_other_stores(sum(book.elsewhere(at, chosen) for at in places))
    return Store(archive, by, selling, Takings(book.heading, sums))


def _selling(found: list[StoredCategory], are_dates: bool) -> list[StoredCategory]:
    period, times = found[0].period, [replace(each, period=Period()).times() for each in found]
    selling = list(compress(found, (period.holds(own, are_dates).any() for own in times)))
    if not selling:
        raise period.empty(np.concatenate([own for own in times if own is not None]), are_dates)
    return selling
