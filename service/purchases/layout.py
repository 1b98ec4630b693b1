"""What each column of a file is used for."""

import re
from dataclasses import dataclass, field

from service.purchases.names import RANKS
from service.purchases.sample import SampledColumn
from service.purchases.status_words import StatusKind


@dataclass(eq=False)
class Layout:
    """It is filled in step by step: from the options, the names, and the sampled values."""

    columns: list[SampledColumn]
    purposes: dict[str, SampledColumn] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    """The purposes that an option settled."""
    attributes: list[SampledColumn] = field(default_factory=list)
    ignored: list[SampledColumn] = field(default_factory=list)
    only: dict[SampledColumn, list[str]] = field(default_factory=dict)
    """The values to keep, by the option `only`."""
    statuses: dict[SampledColumn, StatusKind] = field(default_factory=dict)
    """The columns that may tell purchases from other rows."""
    brand_prices: dict[SampledColumn, str] = field(default_factory=dict)
    """Columns such as `Price_1`, each with the brand in its name."""
    explained: list[SampledColumn] = field(default_factory=list)
    """Unused columns that need no warning, or have had one."""

    @property
    def free(self) -> list[SampledColumn]:
        """The columns that have no purpose yet, and may be given one."""
        taken = {*self.purposes.values(), *self.ignored}
        return [column for column in self.columns if column not in taken]

    @property
    def counts_days(self) -> bool:
        """Whether the times are days, and not weeks or a sequence, so that a clock adds to them."""
        time = self.purposes.get("time")
        return time is not None and (time.has_dates or bool(re.search("da[yt]|dt$", time.key)))

    def is_firm(self, purpose: str) -> bool:
        """Whether an option or a plain name gave the purpose, and not a hint or the values."""
        if purpose not in self.purposes:
            return False
        rank = RANKS[purpose].get(self.purposes[purpose].key)
        return purpose in self.given or bool(rank and rank.plain)
