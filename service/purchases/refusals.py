"""Refusing a file."""

from service.errors import Problem
from service.limits import Limits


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
