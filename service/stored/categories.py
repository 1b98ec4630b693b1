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
from solver_core.arrays import FloatArray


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


@dataclass(frozen=True, eq=False)
class Takings:
    """What the statement of money of some categories is made from."""

    heading: Heading
    sums: Sums

    def statement(self, unpriced: float) -> MoneyStatement:
        """`unpriced` is the sum of theirs."""
        return self.heading.statement(self.sums, unpriced)


def take_apart(
    stored: bytes,
    names: Sequence[str] | None,
    period: Period,
    by: By = "product",
    stores: Sequence[str] | None = None,
) -> tuple[list[StoredCategory], Takings | None]:
    """All categories or those named, in the dataset's order, less any that sold nothing in these
    stores and this period. There are no takings without money, or in format 1 or 2."""
    archive = Archive(stored)
    asked = enumerate(names or ())
    places = sorted({archive.place_of(name, ("categories", at)) for at, name in asked})
    if not archive.has_lines:
        return [StoredCategory(EVERYONE, archive.histories(by, stores), period)], None
    book = archive.book(places or None)
    chosen, titles, found = book.chosen(stores), archive.categories or [EVERYONE], []
    places = places or list(range(len(titles)))
    for at in places:
        if usual := book.ledger(at, chosen):
            own = usual.by(by)
            pooled = len(own.brand_names) > (book.heading.top_brands or len(own.brand_names))
            told = by if pooled or own.brand_names != usual.brand_names else None
            found.append(StoredCategory(titles[at], own, period, bool(archive.categories), told))
    if not found:
        raise book.nothing_sold(stores)
    selling = _selling(found, book.heading.times_are_dates) if period else found
    if "money" not in book.lines:
        return selling, None
    sums = Sums.total(book.categories[titles[at]] for at in places) if names else book.sums
    if chosen is not None:
        sums = sums.with_other_stores(sum(book.elsewhere(at, chosen) for at in places))
    return selling, Takings(book.heading, sums)


def _selling(found: list[StoredCategory], are_dates: bool) -> list[StoredCategory]:
    period, times = found[0].period, [replace(each, period=Period()).times() for each in found]
    selling = list(compress(found, (period.holds(own, are_dates).any() for own in times)))
    if not selling:
        raise period.empty(np.concatenate([own for own in times if own is not None]), are_dates)
    return selling
