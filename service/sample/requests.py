"""Made-up data for the examples in the OpenAPI file."""

from collections.abc import Sequence

SAMPLE_BRANDS = ["Dawnmill", "Fernhollow", "Goldmoth", "Larkbrew", "Pennycup", "Tavolino"]
"""Those of the dataset `sample`."""
BRANDS = ["Alpine", "Bonbon", "Cocoa", "Dulce"]
PRICES = dict(zip(BRANDS, [2.4, 1.9, 3.1, 1.5], strict=True))
FAMILY_COUNTS = [[210, 40, 12, 28], [38, 320, 15, 47], [14, 12, 95, 9], [27, 49, 8, 260]]
STUDENT_COUNTS = [[45, 20, 18, 12], [22, 60, 14, 25], [16, 15, 110, 19], [13, 26, 17, 70]]

_BY_INITIAL = {brand[0]: brand for brand in BRANDS}
HISTORIES = [
    [_BY_INITIAL.get(initial) for initial in history]
    for history in (
        "AAABBDAACC",
        "BBBDDDCCAB",
        "CCCAABBBDD",
        "DDBB-BAACD",
        "AADDDCCBBA",
        "BCCCDAAABB",
        "CCBBAADDDB",
        "DAACCCBBDD",
    )
]
"""Eight customers' purchases; the fourth record has a gap."""


def loyal_customers(
    stay: float, switch: float, brands: Sequence[str] = BRANDS
) -> list[list[float]]:
    """A transition matrix with these chances of the same brand, and of each other one."""
    return [[stay if last == following else switch for following in brands] for last in brands]
