"""A stored upload taken apart, so that its categories can be opened in different processes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from service.datasets import EVERYONE, Dataset, Identities
from service.errors import Problem
from service.periods import Period
from service.purchases.cleaning.ledger import Heading, Sums, identities, state_money
from service.purchases.histories import histories_of
from service.purchases.stored import FORMAT_VERSION, Archive, Block, open_dataset
from service.schemas.money import MoneyStatement
from solver_core.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class StoredCategory:
    """One category's bytes. An upload that keeps no categories is one, called `all`."""

    name: str
    content: bytes
    heading: Heading | None
    """None where `content` is a whole dataset of an earlier format."""
    is_part: bool = False
    """Whether the upload knows it by this name."""
    period: Period = Period()  # noqa: RUF009 (it is frozen)

    def open(self, *, checked: bool = True) -> Dataset:
        """Its histories by product, none pooled; unless `checked`, without all their warnings."""
        if self.heading is None:
            return self.period.cut(open_dataset(self.content))
        ledger = Block(self.content).ledger(self.heading)[0].by_product()
        return self.period.cut(histories_of(ledger, checked=checked)[0])

    def brands(self) -> Sequence[str]:
        """Without making the histories, if that can be."""
        if self.heading is None or self.period:
            return self.open(checked=False).brands
        return Block(self.content).products

    def identities(self) -> Identities:
        """Of its products."""
        return {} if self.heading is None else identities(Block(self.content).catalogue)

    def has_own_products(self) -> bool:
        """Whether any other route goes by brands that are not its products."""
        return self.heading is not None and Block(self.content).has_own_products

    def is_pooled_alone(self, brands: int) -> bool:
        """Whether any other route sees fewer than its `brands`."""
        pooled = self.heading is not None and brands > (self.heading.top_brands or brands)
        return pooled and not self.has_own_products()

    def times(self) -> FloatArray | None:
        """Of its trips, without making the histories."""
        if self.heading is None:
            return self.open().trajectories.times
        times = Block(self.content).times
        if times is not None and self.period:
            return times[self.period.holds(times, self.heading.times_are_dates)]
        return times


@dataclass(frozen=True, eq=False)
class Totals:
    """What the statement of money of some categories is made from."""

    heading: Heading
    sums: Sums

    def statement(self, unpriced: float) -> MoneyStatement:
        """`unpriced` is the sum of theirs."""
        return state_money(self.heading, self.sums, unpriced)


def take_apart(
    stored: bytes, names: Sequence[str] | None, period: Period
) -> tuple[list[StoredCategory], Totals | None]:
    """All categories or those named, in the dataset's order, less any with no sale in the period.

    An unknown one raises a `Problem`.
    """
    archive = Archive(stored)
    places = set(range(archive.block_count)) if names is None else set()
    for at, name in enumerate(names or ()):
        try:
            places.add(archive.place_of(name))
        except Problem as problem:
            raise Problem.at(("categories", at), problem.detail) from None
    if archive.version < FORMAT_VERSION:
        return [StoredCategory(EVERYONE, stored, None, period=period)], None
    heading, titles = archive.heading, archive.categories or [EVERYONE]
    found = [
        StoredCategory(titles[at], archive.block(at), heading, bool(archive.categories), period)
        for at in sorted(places)
    ]
    selling = _selling(found, period, heading.times_are_dates) if period else found
    if names is None:
        return selling, Totals(heading, archive.sums)
    figures, labels = Counter[str](), Counter[str]()
    for sums in (Block(category.content).sums for category in found):
        figures.update(sums.figures)
        labels.update(sums.labels)
    return selling, Totals(heading, Sums(dict(figures), dict(labels)))


def _selling(found: list[StoredCategory], period: Period, are_dates: bool) -> list[StoredCategory]:
    times = [Block(category.content).times for category in found]
    selling = list(compress(found, (period.holds(own, are_dates).any() for own in times)))
    if not selling:
        raise period.empty(np.concatenate([own for own in times if own is not None]), are_dates)
    return selling
