"""The order in which labels are listed."""

import re

_DIGITS = re.compile(r"[0-9]+")
_INTEGER = re.compile(r"-?[0-9]+")


def natural_order(key: str) -> tuple[int, int, str, str]:
    """Whole numbers by size, then text, with "Brand 2" before "Brand 10"."""
    if _INTEGER.fullmatch(key):
        return 0, int(key), "", key
    return 1, 0, _DIGITS.sub(_by_length, key.casefold()), key


def _by_length(number: re.Match[str]) -> str:
    """Sorts before any letter, and after any shorter number."""
    digits = number[0].lstrip("0")
    return f"\0{chr(len(digits))}{digits}"
