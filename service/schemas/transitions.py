"""Lists of transitions, which may run to millions of entries."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, repeat
from operator import contains, itemgetter
from typing import Annotated, Any, NotRequired

import numpy as np
import polars as pl
from pydantic import (
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainSerializer,
    TypeAdapter,
    WrapValidator,
    with_config,
)
from pydantic_core import core_schema, from_json, to_json
from typing_extensions import TypedDict

from service.schemas.common import FIRST_ERROR, Label, Labels, NonNegative
from solver_core.arrays import LARGEST_MAGNITUDE, FloatArray, IntArray

ENDS = ("from", "to")
_LABELS: TypeAdapter[Any] = TypeAdapter(Labels)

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
        """Checking each entry would take longer than parsing it. So a plain list is checked by its
        columns, and only any other goes to `check`, which names a fault's place."""
        if isinstance(value, cls):
            return value
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if isinstance(value, list):
                return cls._by_columns(value)
        return cls._by_columns(check(value))

    @classmethod
    def _by_columns(cls, entries: list[Any]) -> "TransitionList":
        labels = list(chain.from_iterable(map(itemgetter(*ENDS), entries)))
        counts = [entry.get("count", 1) for entry in entries]
        fields = len(labels) + sum(map(contains, entries, repeat("count")))
        kinds = {*map(type, labels)}
        plain = kinds <= {str, int} and {*map(type, counts)} <= {int, float}
        if not plain or sum(map(len, entries)) != fields:
            raise TypeError
        numbers = np.array(counts, dtype=np.float64)
        if not ((numbers >= 0) & (numbers <= LARGEST_MAGNITUDE)).all():
            raise ValueError
        keys = pl.Series(list(map(repr, labels)) if int in kinds else labels, dtype=pl.String)
        firsts = keys.arg_unique()
        ends = keys.cast(pl.Enum(keys.gather(firsts))).to_physical().to_numpy().astype(np.int64)
        # Fresh copies: the parsed labels lie all over the body's memory, and would keep it in use.
        spellings = from_json(to_json([labels[at] for at in firsts]))
        return cls(_LABELS.validate_python(spellings), ends.reshape(-1, 2), numbers)

    def _entries(self) -> list[Transition]:
        return [
            {"from": self.labels[source], "to": self.labels[target], "count": number}
            for (source, target), number in zip(
                self.ends.tolist(), self.counts.tolist(), strict=True
            )
        ]
