"""The order in which labels are listed."""

import re

_DIGITS = re.compile(r"([0-9]+)")
_INTEGER = re.compile(r"-?[0-9]+")


def natural_order(key: str) -> tuple[int, int, list[str | int], str]:
    """Whole numbers by size, then text, with "Brand 2" before "Brand 10"."""
    if _INTEGER.fullmatch(key):
        return 0, int(key), [], key
    parts = enumerate(_DIGITS.split(key.casefold()))
    return 1, 0, [int(part) if place % 2 else part for place, part in parts], key
