"""The pieces that messages about a file are made of."""

from collections.abc import Sequence

from service.errors import Problem
from service.limits import Limits

_LONGEST_SHOWN = 60


def quoted(value: str) -> str:
    """A cell or a name for a message, cut short if it is long."""
    return f'"{value}"' if len(value) <= _LONGEST_SHOWN else f'"{value[:_LONGEST_SHOWN]}…"'


def listed(values: Sequence[str], most: int = 40) -> str:
    """Cells or names for a message."""
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + more


def counted(count: int, thing: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def refusal(detail: str, option: str = "file") -> Problem:
    """A file that cannot be read. `option` is the one that would help, if any would."""
    return Problem.at((option,), detail)


def check_unpacked_size(size: int, limits: Limits) -> None:
    """Refuse a file that would take too much memory once unpacked."""
    if size > limits.max_decompressed_bytes:
        raise _too_large(f"unpacks to more than {limits.max_decompressed_bytes:,} bytes", "bytes")


def check_rows(rows: int, columns: int, limits: Limits) -> None:
    """Refuse a table with too many rows. Past ten columns in use, fewer rows are allowed."""
    most = limits.max_rows * 10 // max(columns, 10)
    if rows > most:
        raise _too_large(f"has more than {most:,} rows", "rows")


def _too_large(fault: str, unit: str) -> Problem:
    setting = "MARKOV_DRO_MAX_ROWS" if unit == "rows" else "MARKOV_DRO_MAX_DECOMPRESSED_BYTES"
    return Problem.at(
        ("file",),
        f"The file {fault}. Send one category or a shorter period, or raise {setting}.",
        413,
    )
