"""A stored upload taken apart, so that its categories can be opened in different processes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from service.datasets import EVERYONE, Dataset
from service.errors import Problem
from service.purchases.cleaning.ledger import Heading, Sums, state_money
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

    def open(self, *, checked: bool = True) -> Dataset:
        """Its histories with no brand pooled; unless `checked`, without all their warnings."""
        if self.heading is None:
            return open_dataset(self.content)
        heading = replace(self.heading, top_brands=None)
        return histories_of(Block(self.content).ledger(heading)[0], checked=checked)[0]

    def brands(self) -> Sequence[str]:
        """Without making the histories."""
        return self.open().brands if self.heading is None else Block(self.content).brands

    def is_pooled_alone(self, brands: int) -> bool:
        """Whether any other route sees fewer than its `brands`."""
        return self.heading is not None and brands > (self.heading.top_brands or brands)

    def times(self) -> FloatArray | None:
        """Of its trips, without making the histories."""
        return self.open().trajectories.times if self.heading is None else Block(self.content).times


@dataclass(frozen=True, eq=False)
class Totals:
    """What the statement of money of some categories is made from."""

    heading: Heading
    sums: Sums

    def statement(self, unpriced: float) -> MoneyStatement:
        """`unpriced` is the sum of theirs."""
        return state_money(self.heading, self.sums, unpriced)


def take_apart(
    stored: bytes, names: Sequence[str] | None
) -> tuple[list[StoredCategory], Totals | None]:
    """All categories or those named, in the dataset's order. An unknown one raises a `Problem`."""
    archive = Archive(stored)
    places = set(range(archive.block_count)) if names is None else set()
    for at, name in enumerate(names or ()):
        try:
            places.add(archive.place_of(name))
        except Problem as problem:
            raise Problem.at(("categories", at), problem.detail) from None
    if archive.version < FORMAT_VERSION:
        return [StoredCategory(EVERYONE, stored, None)], None
    heading, titles = archive.heading, archive.categories or [EVERYONE]
    found = [
        StoredCategory(titles[at], archive.block(at), heading, bool(archive.categories))
        for at in sorted(places)
    ]
    if names is None:
        return found, Totals(heading, archive.sums)
    figures, labels = Counter[str](), Counter[str]()
    for sums in (Block(category.content).sums for category in found):
        figures.update(sums.figures)
        labels.update(sums.labels)
    return found, Totals(heading, Sums(dict(figures), dict(labels)))
