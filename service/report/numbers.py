"""How a page writes its numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

_DIGITS = 4
_MOST_DIGITS = 12
_PLAIN_EXPONENTS = range(-6, 15)


@dataclass(frozen=True)
class Amounts:
    """Writes all the amounts on one page alike, so that they can be compared at a glance."""

    pattern: str

    @classmethod
    def telling_apart(cls, first: float, second: float) -> "Amounts":
        """Four significant digits, or as many more as the difference of the two needs."""
        size, difference = max(abs(first), abs(second)), abs(first - second)
        exponent = _exponent(size) if size else 0
        digits = _DIGITS
        if difference > size * 10.0 ** (2 - _MOST_DIGITS):
            digits = max(digits, exponent - _exponent(difference) + 2)
        if exponent not in _PLAIN_EXPONENTS:
            return cls(f"z.{digits - 1}e")
        return cls(f"z,.{max(digits - 1 - exponent, 0)}f")

    @classmethod
    def for_prices(cls, prices: Sequence[float]) -> "Amounts":
        """Whole numbers as they are; others in cents, or finer if a typical one needs it."""
        sizes = [abs(price) for price in prices if price] or [1.0]
        exponent = _exponent(median(sizes))
        if exponent not in _PLAIN_EXPONENTS or _exponent(max(sizes)) not in _PLAIN_EXPONENTS:
            return cls("z.2e")
        whole = all(size.is_integer() for size in sizes)
        return cls(f"z,.{0 if whole else max(2, 1 - exponent)}f")

    @classmethod
    def for_totals(cls, largest: float) -> "Amounts":
        """Whole units of money, unless even the largest sum is small."""
        return cls("z,.0f") if 1000 <= largest < 1e15 else cls.telling_apart(largest, largest)

    def between(self, larger: float, smaller: float) -> str:
        """The difference of the two as they are written, so that a reader's sum comes out."""
        first, second = (
            float(f"{each:{self.pattern}}".replace(",", "")) for each in (larger, smaller)
        )
        return self(first - second)

    def __call__(self, value: float) -> str:
        return _with_minus(format(value, self.pattern))


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))


def share(value: float, decimals: int = 1) -> str:
    """A percentage that keeps "rare" apart from "never"."""
    least = 0.01 * 10.0**-decimals
    return f"<{least:.{decimals}%}" if 1e-12 < value < least / 2 else f"{value:z.{decimals}%}"


def share_decimals(largest: float) -> int:
    """One decimal, or enough to give the largest of many tiny shares two digits."""
    return max(1, -1 - _exponent(largest))


def points(change: float, decimals: int = 1) -> str:
    """A change of share in percentage points, with its sign unless it rounds to nothing."""
    text = f"{100 * change:+.{decimals}f}"
    return _with_minus(text) if float(text) else text[1:]


def brief(value: float, digits: int = 6) -> str:
    """A count or a radius, with no trailing zeros."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e15
    return _with_minus(f"{value:,.0f}" if whole else f"{value:z,.{digits}g}")


def _with_minus(text: str) -> str:
    return f"−{text[1:]}" if text.startswith("-") else text
