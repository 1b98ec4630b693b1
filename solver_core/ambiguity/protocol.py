"""What every kind of ambiguity set offers, and all that the rest of the solver knows of one.

A new set extends `AmbiguitySet`, is built from `(counts, radius, sample_size)`, and gives
`nominal_distribution`, `worst_case` and `resized`. The rest has defaults. Every scenario that it
returns must be a member of the set, since decisions reuse it as a cut for other losses, and a
larger radius must give a set that contains the smaller one.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.control import Control, Status
from solver_core.notices import Notice

INACCURATE = Notice(
    "inaccurate",
    "The chain mixes so slowly that its long-run shares could not be computed to full accuracy, "
    "so every figure may be off in either direction. Merge states, or solve each group on its own.",
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A member of an ambiguity set, with its expected loss `value = distribution @ loss`."""

    value: float
    distribution: FloatArray
    chain: Chain | None = None
    """None where the set holds distributions and no chains."""
    bound: float | None = None
    """Proved: no member of the set has a higher expected loss."""
    iterations: int = 0
    gap: float = 0.0
    status: Status = "converged"
    warnings: tuple[Notice, ...] = ()
    traps_possible: bool = False
    """Whether the set may hold local maxima other than this one."""
    largest_shares: FloatArray | None = None
    """Proved along with `bound`: no member of a higher expected loss has a larger share."""
    law: FloatArray | None = None
    """The shares of the states, where `distribution` is in money. None for the nominal ones."""


class AmbiguitySet(Protocol):
    """The long-run distributions that the data does not rule out. Instances can be pickled."""

    holds_chains: ClassVar[bool] = False
    """Whether the order of purchases matters. If not, only the counts' row totals do."""
    has_traps: ClassVar[bool] = False
    """Whether a state with few exits is cheap to close, so that smoothing should firm it up."""
    takes_hub: ClassVar[bool] = True
    """Whether its chains may have one more state, for customers who come and go."""
    radius_means: ClassVar[str | None] = "how far from the data the truth may be"
    """Completes "give a radius: …". None for a set that has none."""

    def __init__(self, counts: Counts, radius: float, sample_size: float) -> None:
        """`counts` are smoothed. `sample_size` is the `T` that the radius is relative to: the
        transitions observed, and with a given radius also any pseudo-counts."""

    @property
    def nominal_distribution(self) -> FloatArray:
        """The long-run distribution of the estimate, after any smoothing."""

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        """Find the member of highest expected loss, or the worst so far when time runs out.

        `start` is a hint: an earlier answer for another loss, radius or sample.
        """

    def step(self, loss: FloatArray, control: Control, start: Scenario) -> Scenario:
        """A member that is bad for this loss, found cheaply from `start`: a cut, not an answer."""
        return self.worst_case(loss, control, start)

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        """Add a proved `bound`, as `control.settings.certify` asks.

        If the proof comes upon a worse member, that member is returned. By default none is made.
        """
        return scenario

    def resized(self, radius: float) -> "AmbiguitySet":
        """The same kind of set around the same data, with another radius."""


@dataclass(frozen=True, eq=False)
class UnitLoss:
    """A loss shifted and scaled to run from 0 to 1, so that tolerances are shares of its range."""

    values: FloatArray
    lowest: float
    highest: float

    @classmethod
    def of(cls, loss: FloatArray) -> "UnitLoss":
        """Rescale a loss; a constant one becomes 0."""
        lowest, highest = loss.item(loss.argmin()), loss.item(loss.argmax())  # quicker than `min`
        return cls((loss - lowest) / (highest - lowest or 1.0), lowest, highest)

    @property
    def span(self) -> float:
        """The range of the loss."""
        return self.highest - self.lowest

    def restore(self, value: float) -> float:
        """An expectation of the rescaled loss, in the original units."""
        if value >= 1:
            return self.highest
        return min(self.lowest + max(value, 0.0) * self.span, self.highest)
