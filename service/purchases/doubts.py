"""What a stage finds open about a file. `questions` decides which of it is worth asking."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from service.purchases.refusals import Faults
from service.schemas.reading_options import COLUMN_LISTS, REPEATABLE
from solver_core.notices import Notice

Fields: TypeAlias = Mapping[str, Any]
"""Some options by name."""

MATERIAL = 0.005
"""Readings whose sales differ by more than this share are put to the user. It is about the least
that a delisting is decided on, and leaves a few odd rows in a year's file unasked about."""


@dataclass(frozen=True)
class Doubt:
    """Several ways to read a file. The stage goes on with the first, to find what else is open."""

    text: str
    choices: Mapping[str, Fields]
    """By its label, the options that declare each way. Given those, the doubt does not arise."""
    ask: Literal["if_material", "always", "beside_answer"] = "if_material"
    stake: float | None = None
    """A bound on the share of the sales that it could move, where that is cheaply known."""
    header: tuple[str, ...] = ()
    """The columns of the files that it is about, where the upload has several headers."""


@dataclass(eq=False)
class Findings:
    """All that one reading has to say."""

    faults: Faults = field(default_factory=Faults)
    notices: list[Notice] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """Those of all the files, for a refusal to offer."""


def with_commas(values: Iterable[str]) -> str:
    """Names or values as an option lists them: one that holds a comma is in double quotes."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([" ".join(value.split()) for value in values])
    return text.getvalue()


def between_commas(text: str | None) -> list[str]:
    """The reverse of `with_commas`."""
    return next(csv.reader([" ".join((text or "").split())], skipinitialspace=True))


def rule(column: str, values: Iterable[str]) -> list[str]:
    """The value of an option such as `skip_rows` that marks these values of a column."""
    return [f"{column}={with_commas(sorted(set(values)))}"]


def added(options: Fields, more: Fields) -> dict[str, Any]:
    """The options with some more. Those that hold several values keep their earlier ones."""
    merged = {**options, **more}
    for name in options.keys() & more.keys():
        if name in REPEATABLE:
            merged[name] = list(dict.fromkeys([*options[name], *more[name]]))
        elif name in COLUMN_LISTS:
            both = between_commas(options[name]) + between_commas(more[name])
            merged[name] = with_commas(dict.fromkeys(both))
    return merged
