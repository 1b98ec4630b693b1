"""A reading of the money, and the evidence that it is judged on."""

from dataclasses import dataclass, replace

from service.purchases.columns.layout import Purposes
from service.purchases.columns.sample import SampledColumn
from solver_core.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Money:
    """A reading of the money. Where both are there, `amount` comes before `price`."""

    quantity: SampledColumn | None = None
    price: SampledColumn | None = None
    amount: SampledColumn | None = None
    doubts: tuple[str, ...] = ()
    explained: tuple[SampledColumn, ...] = ()
    """Columns that were weighed and set aside, and need no further warning."""

    @property
    def purposes(self) -> Purposes:
        """Those that have a column."""
        named = {"quantity": self.quantity, "price": self.price, "amount": self.amount}
        return {purpose: column for purpose, column in named.items() if column}

    def saying(self, doubt: str, *about: SampledColumn) -> "Money":
        """The same reading with one more doubt, which speaks for the columns that it is `about`."""
        return replace(self, doubts=(*self.doubts, doubt), explained=(*self.explained, *about))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The sampled columns that bear on the money."""

    known: Purposes
    numbers: list[SampledColumn]
    """The columns of numbers that have no other purpose."""
    brands: IntArray
    given: bool
    """Whether an option named the price or the total."""

    def beside(self, money: Money) -> list[SampledColumn]:
        """The columns of numbers that this reading does not use."""
        return [column for column in self.numbers if column not in money.purposes.values()]

    def named(self, wanted: str) -> list[SampledColumn]:
        """The columns with one of these words in their name, and any number but 0."""
        return [c for c in self.numbers if c.says(wanted) and not c.is_zero]
