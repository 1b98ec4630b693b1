"""From data and settings to an ambiguity set, with the record and the warnings that go with it.

    data → `sample_of` → sample → `calibrate` → radius and smoothed counts → a class of `kinds`

Counts with a hub have one state more than the data, so their set is wrapped in `PerPurchase`, and
no caller meets the hub. A set for the money paid is wrapped in `InMoney`.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.ambiguity.answer_warnings import answer_warnings
from solver_core.ambiguity.calibration import Calibration, calibrate
from solver_core.ambiguity.data_warnings import data_warnings
from solver_core.ambiguity.in_money import InMoney
from solver_core.ambiguity.kinds import check_method
from solver_core.ambiguity.per_purchase import PerPurchase
from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.radii import Aim
from solver_core.ambiguity.sample import Sample
from solver_core.ambiguity.takings import Takings
from solver_core.ambiguity.turnover import TurnoverSample
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.hub import without_hub
from solver_core.chains.trajectories import Data, Trajectories, as_counts
from solver_core.errors import InputError
from solver_core.notices import Notice
from solver_core.options import Settings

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

    def chain_of(self, scenario: Scenario) -> Chain | None:
        """The scenario's chain on the caller's states. The nominal scenario carries none."""
        chain = scenario.chain
        if chain is None:
            nominal = np.array_equal(scenario.distribution, self.set.nominal_distribution)
            return self.sample.nominal_chain if nominal and self.sample.kind.holds_chains else None
        hidden = chain.size > self.sample.data.size
        return without_hub(chain, self._law_of(scenario)) if hidden else chain

    def shares_of(self, scenario: Scenario | None) -> FloatArray:
        """Each state's share of the purchases in a scenario, or at face value.

        With money, a trip is divided among the brands of its basket, so that no draw shows.
        """
        law, takings = self._law_of(scenario), self.sample.takings
        return law if takings is None else np.asarray(law @ takings.baskets)

    def warnings_for(self, loss: FloatArray, scenario: Scenario) -> tuple[Notice, ...]:
        """All that a final answer needs: those about the data, and those about this worst case."""
        if isinstance(self.set, InMoney):
            loss, scenario = self.set.on_states(loss, scenario)
        return (
            *self.warnings,
            *answer_warnings(self.sample, self.calibration, self._law_of(None), loss, scenario),
        )

    def _law_of(self, scenario: Scenario | None) -> FloatArray:
        if not isinstance(self.set, InMoney):
            return self.set.nominal_distribution if scenario is None else scenario.distribution
        law = None if scenario is None else scenario.law
        return self.set.inner.nominal_distribution if law is None else law


def sample_of(data: Data, settings: Settings, takings: Takings | None = None) -> Sample:
    """Check the data, and read it as the settings ask."""
    data = data if isinstance(data, Trajectories) else as_counts(data)
    if settings.labels is not None and len(settings.labels) != data.size:
        raise InputError(
            f"There are {len(settings.labels)} labels; give {data.size}, one for each state.",
            "labels",
        )
    check_method(settings)
    return (TurnoverSample if settings.turnover else Sample)(data, settings, takings)


def build_ambiguity(
    data: "Data | Sample", settings: Settings, aim: Aim = _ANY_DECISION
) -> Ambiguity:
    """The set that covers the `aim`, as the settings ask."""
    sample = data if isinstance(data, Sample) else sample_of(data, settings)
    (calibration, counts), size = calibrate(sample, aim), sample.data.size
    # A given radius with a pseudo-count is the paper's problem on the perturbed counts.
    perturbed = not (settings.derives_radius or sample.automatic)
    sample_size = counts.total if perturbed else sample.counted.total
    if sample.has_hub and not sample.kind.takes_hub:  # smoothing added one
        joined = without_hub(Chain.estimate(counts), sample.law, min(size, _MOST_JOINED))
        counts = Counts.from_matrix(joined.to_sparse())
    members = sample.kind(counts, calibration.radius, sample_size)
    if counts.size > size:
        members = PerPurchase(members, Chain.estimate(counts), sample.law)
    if sample.takings is not None:
        ratio = (calibration.money_radius or 0) / calibration.radius if calibration.radius else 1.0
        members = InMoney(members, sample.takings, calibration.radius, ratio)
    return Ambiguity(members, sample, calibration, tuple(data_warnings(sample, calibration, aim)))
