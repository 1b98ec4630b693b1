"""`differences`, in the answer of a chain analysis of two segments."""

from service.schemas.common import AnswerModel, from_field
from service.schemas.range_review import Day


class ComparedPart(AnswerModel):
    """One of the two things compared."""

    name: str
    """The segment."""
    purchases: float
    """How many it holds. A trip is one."""
    since: Day | None
    """The date of its first purchase, where that is known."""
    until: Day | None
    """And of its last."""


class Change(AnswerModel):
    """A share in both parts. 0.05 is five percentage points."""

    first: float
    """In the first part."""
    second: float
    """In the second."""
    change: float
    """The second less the first."""
    lower: float
    """The lowest true change that the data leaves likely, at the request's `confidence`."""
    upper: float
    """The highest."""
    clear: bool
    """Whether it is more than chance. That allows for the many figures looked at, so it asks for
    more than an interval that leaves out 0."""
    earlier_change: float | None = None
    """The most that it moved, up or down, from one of `earlier_periods` to the next. Where the two
    parts lie further apart than those, their trend over the rest of the way is added. Null if there
    are none, and for a switch."""
    unusual: bool | None = None
    """Whether it is `clear`, and larger than that too."""


class BrandDifference(AnswerModel):
    """How one brand fared."""

    state: str | int
    """The brand."""
    share: Change
    """Its share of the purchases."""
    repeat_rate: Change | None
    """How often a purchase of it was followed by another of it. Null if a part does not show."""


class SwitchDifference(Change):
    """How often a purchase of one brand was followed by one of another."""

    source: str | int = from_field()
    """The brand bought first."""
    to: str | int
    """The brand bought next."""


class BrandGain(AnswerModel):
    """What one brand won from another, less what it lost to it, among the customers of both."""

    source: str | int | None = from_field()
    """The loser. Null for all small brands together."""
    to: str | int | None
    """The winner. Null for all small brands together."""
    share: float
    """The gain, as a share of those customers' purchases."""
    lower: float
    """The lowest true gain that the data leaves likely."""
    upper: float
    """The highest."""
    clear: bool
    """Whether `lower` is above 0, and one of the two clearly changed its share."""


class EarlierPeriod(AnswerModel):
    """Both ends are included."""

    since: Day
    """Its first day."""
    until: Day
    """Its last."""


class Differences(AnswerModel):
    """What changed from the first segment to the second. In each list, clear and large changes
    stand first."""

    verdict: str
    """What changed, in a few sentences."""
    changed: bool
    """Whether the two differ by more than chance: `tests.alike_across_segments` is rejected."""
    parts: list[ComparedPart]
    """The two, in the request's order."""
    shared_customers: int
    """How many customers bought in both. Only uploads show that."""
    brands: list[BrandDifference]
    """Each brand that was bought, up to the 2,000 largest."""
    repeat_rate: Change | None
    """How often any purchase was followed by one of the same brand."""
    switches: list[SwitchDifference]
    """The ten whose change touches most purchases, among the 20 largest brands."""
    gains: list[BrandGain]
    """Who gained from whom: the ten largest. Empty with under ten `shared_customers`."""
    earlier_periods: list[EarlierPeriod]
    """For two periods of one upload: those before the later of the two, from which the usual
    change is taken. They are as long as the shorter part, unless fewer than four would fit."""
