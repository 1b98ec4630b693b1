"""From data and settings to an ambiguity set, with the record and the warnings that go with it."""

from collections.abc import Callable
from dataclasses import dataclass

from solver_core.ambiguity.answer_warnings import answer_warnings
from solver_core.ambiguity.calibration import Calibration, calibrate
from solver_core.ambiguity.conditional_entropy import ConditionalEntropyBall
from solver_core.ambiguity.data_warnings import (
    SMOOTHING_REMEDY,
    calibration_warnings,
    structure_warnings,
    trajectory_warnings,
)
from solver_core.ambiguity.iid import RelativeEntropyBall, SampleAverage
from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.wasserstein import WassersteinBall
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import Data, Trajectories, as_counts
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import Method, Settings

__all__ = ["Ambiguity", "Calibration", "build_ambiguity"]

_SETS: dict[Method, Callable[[Counts, float, float], AmbiguitySet]] = {
    "markov": ConditionalEntropyBall,
    "iid": RelativeEntropyBall,
    "wasserstein": WassersteinBall,
    "saa": SampleAverage,
}
_MENDED = "Smoothing assumes exits that follow the overall shares."
_UNMENDED = f"The worst case may stay there for ever, however small the radius. {SMOOTHING_REMEDY}"


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """`counts` are as observed, and `nominal_chain` is the estimate after smoothing."""

    set: AmbiguitySet
    counts: Counts
    nominal_chain: Chain
    calibration: Calibration
    warnings: tuple[Notice, ...]

    def review(
        self, loss: FloatArray, scenario: Scenario, settings: Settings
    ) -> tuple[Notice, ...]:
        """The warnings that a final answer needs, beside those about the data."""
        law = self.set.nominal_distribution
        return tuple(answer_warnings(self.counts, self.calibration, law, loss, scenario, settings))


def build_ambiguity(
    data: Data, settings: Settings, *, loss: FloatArray | None = None, segments: int = 1
) -> Ambiguity:
    """`loss` is None for an optimised decision, and `segments` samples share the confidence."""
    observed = as_counts(data)
    if settings.labels is not None and len(settings.labels) != observed.size:
        raise InputError(
            f"There are {len(settings.labels)} labels; give {observed.size}, one for each state.",
            "labels",
        )
    histories = data if isinstance(data, Trajectories) else None
    calibrated = calibrate(observed, histories, settings, loss, segments)
    calibration = calibrated.calibration
    warnings = [] if histories is None else list(trajectory_warnings(histories))
    if settings.method in ("markov", "wasserstein"):
        outcome = _MENDED if calibration.assumptions else _UNMENDED
        warnings += structure_warnings(observed, outcome, settings.labels)
    warnings += calibration_warnings(observed, calibrated, settings, optimised=loss is None)
    return Ambiguity(
        _SETS[settings.method](calibrated.counts, calibration.radius, calibrated.sample_size),
        observed,
        Chain.estimate(calibrated.counts),
        calibration,
        tuple(warnings),
    )
