"""Warnings that travel with a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

Labels: TypeAlias = Sequence[str | int] | None
"""Names for the states, used in messages alone. Without them states go by their index."""

_MOST_NAMED = 8


@dataclass(frozen=True)
class Notice:
    """Something to know before trusting a number. `code` is stable; `message` is for people."""

    code: str
    message: str


def name_states(states: Iterable[int], labels: Labels) -> str:
    """List states for a message, cutting a long list short."""
    indices = [int(state) for state in states]
    names = [
        f"state {index}" if labels is None else f'"{labels[index]}"'
        for index in indices[:_MOST_NAMED]
    ]
    if len(indices) > _MOST_NAMED:
        names.append(f"{len(indices) - _MOST_NAMED:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
