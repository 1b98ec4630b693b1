"""Warnings that travel with a result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

Labels: TypeAlias = Sequence[str | int] | None
"""Names for the states, used in messages alone. Without them states go by their index."""

Item = TypeVar("Item")

_MOST_NAMED = 8


@dataclass(frozen=True)
class Notice:
    """Something to know before trusting a number. `code` is stable; `message` is for people."""

    code: str
    message: str


def in_words(items: Sequence[Item], spell: Callable[[Item], str] = str, most: int = 0) -> str:
    """As in "a, b and c", or "a, b and 5 more" where only the first `most` are to be named."""
    names = [spell(item) for item in items[: most or None]]
    if len(items) > len(names):
        names.append(f"{len(items) - len(names):,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def name_states(states: Iterable[int], labels: Labels) -> str:
    """List states for a message, cutting a long list short."""

    def spell(state: int) -> str:
        return f"state {state}" if labels is None else f'"{labels[state]}"'

    return in_words([int(state) for state in states], spell, _MOST_NAMED)
