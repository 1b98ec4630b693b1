"""From data and settings to an ambiguity set, with the record and the warnings that go with it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.ambiguity.answer_warnings import answer_warnings
from solver_core.ambiguity.calibration import Calibration, calibrate
from solver_core.ambiguity.data_warnings import data_warnings
from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.per_purchase import PerPurchase
from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.sample import Sample
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.hub import without_hub
from solver_core.chains.trajectories import Data
from solver_core.notices import Notice
from solver_core.options import Settings

__all__ = ["Ambiguity", "Calibration", "build_ambiguity"]

_ANY_DECISION = Aim(chosen=True)
_MOST_JOINED = 2000
"""States whose ways through the hub are all kept for a set that takes none. It is dense anyway."""


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """A set, with the sample that it is built around."""

    set: AmbiguitySet
    sample: Sample
    calibration: Calibration
    warnings: tuple[Notice, ...]

    @cached_property
    def nominal_chain(self) -> Chain:
        """The estimate, after smoothing."""
        sample = self.sample
        if sample.turnover and not KINDS[self.calibration.method].holds_chains:
            return Chain.estimate(sample.pairs)
        estimate = Chain.estimate(sample.centre)
        return without_hub(estimate, sample.law) if sample.has_hub else estimate

    def chain_of(self, scenario: Scenario) -> Chain | None:
        """The scenario's chain on the caller's states. The nominal scenario carries none."""
        chain = scenario.chain
        if chain is None:
            nominal = np.array_equal(scenario.distribution, self.set.nominal_distribution)
            ordered = KINDS[self.calibration.method].holds_chains
            return self.nominal_chain if nominal and ordered else None
        hidden = chain.size > self.sample.data.size
        return without_hub(chain, scenario.distribution) if hidden else chain

    def review(
        self, loss: FloatArray, scenario: Scenario, settings: Settings
    ) -> tuple[Notice, ...]:
        """The warnings that a final answer needs, beside those about the data."""
        law = self.set.nominal_distribution
        return tuple(answer_warnings(self.sample, self.calibration, law, loss, scenario, settings))


def build_ambiguity(
    data: "Data | Sample", settings: Settings, aim: Aim = _ANY_DECISION
) -> Ambiguity:
    """The set that covers the `aim`, as the settings ask."""
    sample = data if isinstance(data, Sample) else Sample.of(data, settings)
    calibrated = calibrate(sample, settings, aim)
    counts, calibration, size = calibrated.counts, calibrated.calibration, sample.data.size
    kind = KINDS[settings.method]
    if sample.has_hub and not kind.takes_hub:  # smoothing added one
        joined = without_hub(Chain.estimate(counts), sample.law, min(size, _MOST_JOINED))
        counts = Counts.from_matrix(joined.to_sparse())
    members = kind(counts, calibration.radius, calibrated.sample_size)
    if counts.size > size:
        members = PerPurchase(members, Chain.estimate(counts), sample.law)
    warnings = tuple(data_warnings(sample, calibration, settings, aim))
    return Ambiguity(members, sample, calibration, warnings)
