"""The products that a store review's request names, by their labels, codes or names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from service.errors import Problem
from service.stored.categories import Store
from service.text.ordering import natural_order
from service.translation.labels import Path, States


@dataclass(frozen=True, eq=False)
class Names:
    """Nothing is looked up until a request names a product. One brand may be in many categories."""

    store: Store

    @cached_property
    def own(self) -> list[Sequence[str]]:
        """The labels in each category."""
        return [category.brands() for category in self.store.categories]

    def label(self, name: str | int, path: Path) -> str | None:
        """None for a product of the dataset that is outside the categories, stores or dates."""
        if not self._reviewed.knows(name) and self._all.knows(name):
            return None
        return str(self._reviewed.labels[self._reviewed.choice(name, path)])

    def numbers(self, given: Mapping[str, float] | Sequence[float], field: str) -> dict[str, float]:
        """By label. A list has one for every product, in the natural order of their labels."""
        if not isinstance(given, Mapping):
            values = self._reviewed.vector(given, (field,)).tolist()
            return dict(zip(map(str, self._reviewed.labels), values, strict=True))
        found: dict[str, float] = {}
        for name, value in given.items():
            label = self.label(name, (field, name))
            if label is not None and found.setdefault(label, value) != value:
                raise Problem.at((field, name), f'"{name}" is given twice; give it once.')
        return found

    @cached_property
    def _reviewed(self) -> States:
        labels = sorted({label for brands in self.own for label in brands}, key=natural_order)
        pairs = (each for own in self.store.categories for each in own.identities().items())
        return States(tuple(labels), identities=dict(pairs))

    @cached_property
    def _all(self) -> States:
        labels, identities = self.store.all_brands()
        return States(tuple(labels), identities=identities)
