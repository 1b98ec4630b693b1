"""Labels to positions: which labels are the same, their order, and vectors over them."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import TypeAlias

import numpy as np

from service.datasets import Dataset, Identities
from service.errors import Problem
from service.text.ordering import natural_order
from service.text.spellings import means_nothing, without_zero_decimals
from service.text.wording import counted, listed
from solver_core.arrays import FloatArray
from solver_core.notices import Notice, name_states

Path: TypeAlias = tuple[str | int, ...]
"""A place in a request, such as `("segments", 0, "data")`."""

_LONGEST_COMPARED = 60
"""Characters of a label, in looking for a near miss. That takes time as their square."""


def identity(label: str | int) -> str:
    """What two spellings of one label share. The keys of a JSON object are text, so 7 is "7"."""
    return without_zero_decimals(_as_written(label))


def _as_written(label: str | int) -> str:
    return unicodedata.normalize("NFC", str(label))


@dataclass(frozen=True, eq=False)
class States:
    """The labels of the states, in the order of the arrays."""

    labels: tuple[str | int, ...]
    ordered: bool = True
    """Whether the caller knows this order, and so may send a vector as a list."""
    named: bool = True
    """False for the rows of a bare matrix, which are only numbered."""
    identities: Identities = field(default_factory=dict)
    """Of the labels that are products, which a request may also call by code or by name."""

    @classmethod
    def of(cls, dataset: Dataset) -> "States":
        """An upload's brands."""
        return cls(dataset.brands, identities=dataset.identities)

    @classmethod
    def declared(cls, labels: Sequence[str | int], path: Path) -> "States":
        """The caller's own list, which may not repeat a label."""
        states = cls(tuple(labels))
        if len(states.positions) < len(labels):
            for place, label in enumerate(labels):
                if states.find(label) != place:
                    raise Problem.at((*path, place), f'"{label}" is listed twice; list it once.')
        return states

    @classmethod
    def numbered(cls, size: int) -> "States":
        """The rows of a matrix that came with no labels."""
        return cls(tuple(range(size)), named=False)

    @classmethod
    def found(cls, labels: Iterable[str | int]) -> "States":
        """The labels met in the data, sorted. Only numbers have an order that needs no telling."""
        spellings: dict[str, str | int] = {}
        for label in labels:
            key = identity(label)
            if isinstance(label, int) or key not in spellings:
                spellings[key] = label
            elif isinstance(spellings[key], str) and spellings[key] != label:
                spellings[key] = key
        ordered = tuple(spellings[key] for key in sorted(spellings, key=natural_order))
        return cls(ordered, ordered=all(isinstance(label, int) for label in ordered))

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position of each label as it is written. A caller may list both "1" and "1.0"."""
        return {_as_written(label): position for position, label in enumerate(self.labels)}

    @cached_property
    def _by_identity(self) -> dict[str, int]:
        return {identity(label): position for position, label in enumerate(self.labels)}

    @cached_property
    def _by_alias(self) -> dict[str, list[int]]:
        """The products with each code and each name. A code goes before a name."""
        by_name: dict[str, list[int]] = {}
        by_code: dict[str, list[int]] = {}
        for position, label in enumerate(self.labels):
            code, name = self.identities.get(str(label), (None, None))
            for known, alias in ((by_code, code), (by_name, name)):
                if alias:
                    known.setdefault(identity(alias), []).append(position)
        return by_name | by_code

    def find(self, label: str | int) -> int | None:
        """The position of a label, or of the one product with that code or name."""
        position = self.positions.get(_as_written(label))
        if position is None:
            position = self._by_identity.get(identity(label))
        if position is None and len(meant := self._by_alias.get(identity(label), [])) == 1:
            return meant[0]
        return position

    def knows(self, label: str | int) -> bool:
        """Whether that is a label, or the code or name of any products."""
        return self.find(label) is not None or identity(label) in self._by_alias

    def doubts(self, *, declared: bool) -> list[Notice]:
        """Labels that look like padding, or like one label written in two ways."""
        return list(self._declared_doubts) if declared else self._doubts(declared=False)

    @cached_property
    def _declared_doubts(self) -> list[Notice]:
        """Every segment asks for these."""
        return self._doubts(declared=True)

    def _doubts(self, *, declared: bool) -> list[Notice]:
        texts = [label for label in self.labels if isinstance(label, str)]
        notices = []
        names_too = () if declared else ("NA", "None")
        if missing := [text for text in texts if means_nothing(text) or text in names_too]:
            message = (
                f"{listed(missing, 8)} may stand for a missing value, but counted as a state like "
                "any other. Write null for a gap in a history, and leave out padding at its end."
            )
            notices.append(Notice("missing_as_label", message))
        bare = [" ".join(str(label).split()) for label in self.labels]
        bare = [identity(text if declared or len(text) == 1 else text.casefold()) for text in bare]
        uses = Counter(bare)
        alike = sorted(
            (key, str(label)) for key, label in zip(bare, self.labels, strict=True) if uses[key] > 1
        )
        if alike:
            message = (
                f"{listed([label for _, label in alike], 12)} differ only in spaces, case or a "
                "trailing .0, and counted as different states. If some are the same, write each "
                "one way."
            )
            notices.append(Notice("similar_labels", message))
        return notices

    def position(self, label: str | int, path: Path) -> int:
        """The position of a label that the request gives at `path`."""
        position = self.find(label)
        if position is None:
            raise self.unknown(label, path)
        return position

    def choice(self, label: str | int, path: Path) -> int:
        """The position of a brand that a rule picks, where an unknown one can only be a slip."""
        if self.knows(label) or not self.named:
            return self.position(label, path)
        spellings = {str(known)[:_LONGEST_COMPARED].casefold(): known for known in self.labels}
        near = get_close_matches(str(label)[:_LONGEST_COMPARED].casefold(), spellings, n=1)
        remedy = f'Did you mean "{spellings[near[0]]}"?' if near else "Name one of those."
        raise Problem.at(path, f'"{label}" is not among the brands: {self.listed()}. {remedy}')

    def listed(self) -> str:
        """The labels for a message, cut short if there are many."""
        return name_states(range(len(self)), self.labels)

    def unknown(self, label: str | int, path: Path) -> Problem:
        """The refusal of a label that is none of these."""
        if meant := self._by_alias.get(identity(label)):
            names = name_states(meant, self.labels)
            return Problem.at(path, f'"{label}" is the name of {names}. Give the code of one.')
        remedy = (
            "Correct it, or list it in `states` (`brands` in a brand selection)."
            if self.named
            else "Name the rows of the matrix with `states` (`brands` in a brand selection)."
        )
        return Problem.at(
            path, f'"{label}" is not among the known labels: {self.listed()}. {remedy}'
        )

    def pick(self, positions: Iterable[int]) -> list[str | int]:
        """The labels at these positions."""
        return [self.labels[position] for position in positions]

    def vector(
        self,
        values: Mapping[str, float] | Sequence[float],
        path: Path,
        *,
        optional: Collection[int] = (),
    ) -> FloatArray:
        """One number a state. The positions in `optional` are 0 where an object omits them."""
        if not isinstance(values, Mapping):
            return self._listed_vector(values, path)
        vector = np.full(len(self), np.nan)
        for label, value in values.items():
            position = self.position(label, (*path, label))
            if not np.isnan(vector[position]) and vector[position] != value:
                raise Problem.at((*path, label), f'"{label}" is given twice; give it once.')
            vector[position] = value
        absent = np.flatnonzero(np.isnan(vector))
        needed = [] if len(optional) == len(self) else absent.tolist()
        if missing := [position for position in needed if position not in optional]:
            raise Problem.at(
                path, f"{path[-1]} has no number for {name_states(missing, self.labels)}; add it."
            )
        vector[absent] = 0
        return vector

    def _listed_vector(self, values: Sequence[float], path: Path) -> FloatArray:
        if not self.ordered:
            raise Problem.at(
                path,
                f"{path[-1]} is a list, but nothing says which number belongs to which label. Send "
                f'an object such as {{"{self.labels[0]}": 1.5, …}}, or fix the order with `states` '
                "(`brands` in a brand selection).",
            )
        if len(values) != len(self):
            raise Problem.at(
                path,
                f"{path[-1]} has {counted(len(values), 'number')}; give {len(self):,}, one each "
                f"for {self.listed()}.",
            )
        return np.array(values, dtype=np.float64)
