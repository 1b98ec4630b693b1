"""What every kind of ambiguity set offers."""

from dataclasses import dataclass
from typing import Protocol

from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.control import Control, Status
from solver_core.notices import Notice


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


class AmbiguitySet(Protocol):
    """The long-run distributions that the data does not rule out. Instances can be pickled."""

    @property
    def nominal_distribution(self) -> FloatArray:
        """The long-run distribution with the data taken at face value."""

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        """Find the member of highest expected loss, or the worst so far when time runs out.

        `start` is a hint: an earlier answer for another loss, radius or sample.
        """

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        """Add a proved `bound`, as `control.settings.certify` asks.

        If the proof comes upon a worse member, that member is returned.
        """
