"""How programs write "nothing" and whole numbers. Files, flags and requests all go by this.

The patterns suit both `re` and Polars, and expect text with no padding.
"""

import re
from collections.abc import Sequence

from service.text.wording import listed
from solver_core.notices import Notice

NOTHING = (
    r"^(?:|-+|–|—|\?+|\.|NaN|nan|NaT|\\N|(?i:null|n/a|undefined|#n/a|#[a-z/0]+[!?]"
    r"|[(<\[](?:null|na|none|blank|empty|missing|not set)[)>\]]))$"
)
"""What stands for a missing value wherever it is."""
NOTHING_OR_A_NAME = r"^(?:NA|na|N\.A\.|n\.a\.|None|none|NONE)$"
"""Missing too, except as a brand, segment or category: NA may be North America."""
WHOLE_NUMBER = r"^(-?[0-9]+)[.,](?:00?|0{4,})$|^(-?[0-9]{4,})[.,]000$"
"""4100.0 is 4100, which is the first group or the second. 1.000 may be a thousand."""

_WHOLE_NUMBER = re.compile(WHOLE_NUMBER)
_NOTHING = re.compile(NOTHING)
_PERHAPS_NOTHING = re.compile(r"(?i)n\.?a\.?|nan|none|nil|unknown|missing|blank|not available")


def without_zero_decimals(text: str) -> str:
    """Write 4100.0 as 4100, and leave all else."""
    whole = text.endswith("0") and _WHOLE_NUMBER.match(text)
    return whole[1] or whole[2] if whole else text


def means_nothing(text: str) -> bool:
    """Whether a text is a missing value wherever it stands."""
    return bool(_NOTHING.match(text.strip()))


def warn_of_missing_as_brand(brands: Sequence[str]) -> list[Notice]:
    """Point out the brands of a file whose names may say that the brand is not known."""
    suspects = [name for name in brands if means_nothing(name) or _PERHAPS_NOTHING.fullmatch(name)]
    if not suspects:
        return []
    message = (
        f"{listed(suspects, 8)} may stand for a missing value, but counted as a brand and can be "
        "offered. If it is no brand, read the file again with `no_purchase` set to it, or exclude "
        "it from the selection."
    )
    return [Notice("missing_as_label", message)]
