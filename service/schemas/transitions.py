"""Lists of transitions, which may run to millions of entries."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain, count
from operator import itemgetter
from typing import Annotated, Any, NotRequired

import numpy as np
from pydantic import (
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainSerializer,
    ValidationError,
    WrapValidator,
    with_config,
)
from pydantic_core import core_schema, from_json, to_json
from typing_extensions import TypedDict

from service.schemas.common import FIRST_ERROR, Label, NonNegative
from solver_core.arrays import FloatArray, IntArray

ENDS = ("from", "to")
_ENTRIES_AT_ONCE = 20_000

Transition = TypedDict(
    "Transition",
    {
        "from": Annotated[Label, Field(description="The brand bought first.")],
        "to": Annotated[Label, Field(description="The brand that the same customer bought next.")],
        "count": NotRequired[
            Annotated[NonNegative, Field(description="How often that happened; 1 if left out.")]
        ],
    },
)
with_config(ConfigDict(extra="forbid"))(Transition)

ProbableTransition = TypedDict(
    "ProbableTransition",
    {
        "from": Annotated[str | int, Field(description="The brand bought last.")],
        "to": Annotated[str | int, Field(description="The brand bought next.")],
        "probability": Annotated[float, Field(description="The chance of that next purchase.")],
    },
)
ProbableTransitions = Annotated[
    Iterable[ProbableTransition],
    WrapValidator(lambda entries, _check: entries),
    PlainSerializer(lambda entries: iter(entries), return_type=Iterable[ProbableTransition]),
]
"""A list in JSON. Its entries may be made as they are written, and so never exist all at once."""


@dataclass(frozen=True, eq=False)
class TransitionList:
    """A request's list of `Transition`, kept as arrays: as objects, two million take a gigabyte."""

    labels: list[str | int]
    """Each spelling once, in order of appearance."""
    ends: IntArray
    """A row for each entry: the places of its "from" and "to" in `labels`."""
    counts: FloatArray

    @classmethod
    def __get_pydantic_core_schema__(
        cls, _source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            cls._read,
            handler.generate_schema(Annotated[list[Transition], FIRST_ERROR]),
            serialization=core_schema.plain_serializer_function_ser_schema(cls._entries),
        )

    @classmethod
    def _read(cls, value: Any, check: Callable[[Any], list[Transition]]) -> "TransitionList":
        """Check and convert a slice at a time, so that the list is never held twice."""
        if isinstance(value, cls):
            return value
        entries = value if isinstance(value, list) else check(value)
        places: dict[str | int, int] = defaultdict(count().__next__)
        ends, counts = np.empty((len(entries), 2), np.int64), np.empty(len(entries))
        for first in range(0, len(entries), _ENTRIES_AT_ONCE):
            part = slice(first, first + _ENTRIES_AT_ONCE)
            try:
                checked = check(entries[part])
            except ValidationError:
                check(entries[: part.stop])  # fails again, at the entry's place in the whole list
                raise
            labels = chain.from_iterable(map(itemgetter(*ENDS), checked))
            ends[part] = np.fromiter(map(places.__getitem__, labels), np.int64).reshape(-1, 2)
            counts[part] = [entry.get("count", 1) for entry in checked]
        # Fresh copies: the parsed labels lie all over the body's memory, and would keep it in use.
        return cls(from_json(to_json(list(places))), ends, counts)

    def _entries(self) -> list[Transition]:
        return [
            {"from": self.labels[source], "to": self.labels[target], "count": number}
            for (source, target), number in zip(
                self.ends.tolist(), self.counts.tolist(), strict=True
            )
        ]
