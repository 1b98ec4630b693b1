"""The same ambiguity sets at many radii, each starting from what the smaller ones found.

A set contains every smaller one around the same data. So a scenario met at one radius is a member
at every larger one, and stays a valid cut and a good start.
"""

from collections.abc import Iterable, Iterator, Sequence

from solver_core.ambiguity.build import Ambiguity
from solver_core.ambiguity.weights import Weights
from solver_core.arrays import FloatArray
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary, Scenarios


class Sweep:
    """`hints` start the solves that have no smaller radius to start from."""

    def __init__(
        self, parts: Sequence[Ambiguity], weights: Weights, hints: Scenarios | None = None
    ) -> None:
        self._parts, self._weights, self._hints = parts, weights, hints
        self._met: dict[float, Adversary] = {}

    def radii(self, caution: float) -> tuple[float, ...]:
        """This multiple of each segment's own radius."""
        return tuple(caution * part.calibration.radius for part in self._parts)

    def at_caution(self, caution: float) -> Adversary:
        """An adversary for those radii, and for the same multiple of the weights' budget."""
        return self._at(caution, self.radii(caution), self._weights.scaled(caution))

    def at_radius(self, radius: float) -> Adversary:
        """One for the same radius in every segment. A sweep goes by radii or by cautions."""
        return self._at(radius, (radius,) * len(self._parts), self._weights)

    def trace(
        self, loss: FloatArray, cautions: Iterable[float], control: Control
    ) -> Iterator[float]:
        """One loss's worst case at each caution, until time runs out."""
        for caution in cautions:
            adversary = self.at_caution(caution)
            scenarios = adversary.respond(loss, control)
            if control.expired():
                return
            yield adversary.value(scenarios)

    def _at(self, size: float, radii: Sequence[float], weights: Weights) -> Adversary:
        sets = [
            part.set if radius == part.calibration.radius else part.set.resized(radius)
            for part, radius in zip(self._parts, radii, strict=True)
        ]
        if smaller := [other for other in self._met if other <= size]:
            self._met[size] = self._met[max(smaller)].widened(sets, weights)
        else:
            self._met[size] = Adversary(sets, weights, self._hints)
        return self._met[size]
