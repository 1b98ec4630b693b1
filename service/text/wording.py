"""The pieces that messages are made of."""

from collections.abc import Sequence

from solver_core.notices import in_words

_LONGEST_SHOWN = 60


def quoted(value: str) -> str:
    """A cell or a name for a message, cut short if it is long."""
    return f'"{value}"' if len(value) <= _LONGEST_SHOWN else f'"{value[:_LONGEST_SHOWN]}…"'


def listed(values: Sequence[str], most: int = 40) -> str:
    """Cells or names for a message."""
    return in_words(values, quoted, most)


def counted(count: int, thing: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
