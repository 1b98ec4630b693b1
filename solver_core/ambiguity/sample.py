"""One segment's data, and the counts that its ambiguity set is built around."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.ambiguity.kinds import KINDS, check_method
from solver_core.ambiguity.smoothing import Assumption, add_pseudo_count, open_up, tiny_states
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.hub import through_hub
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.trajectories import Data, Trajectories, as_counts, visits
from solver_core.errors import InputError
from solver_core.options import Settings


@dataclass(frozen=True, eq=False)
class Sample:
    """`counted`, `paths` and `centre` may have a hub after the states of the `data`."""

    data: Counts | Trajectories
    turnover: bool
    counted: Counts
    """The transitions that the radius is relative to."""
    paths: Trajectories | None
    """The same transitions by customer, where that is known."""
    centre: Counts
    """`counted`, plus the `assumptions`. Its frequencies are the nominal chain."""
    assumptions: tuple[Assumption, ...]
    automatic: bool
    """Whether smoothing is "auto"."""

    @classmethod
    def of(cls, data: Data, settings: Settings) -> "Sample":
        """Check the data, and apply turnover and all smoothing that needs no radius."""
        data = data if isinstance(data, Trajectories) else as_counts(data)
        if settings.labels is not None and len(settings.labels) != data.size:
            raise InputError(
                f"There are {len(settings.labels)} labels; give {data.size}, one for each state.",
                "labels",
            )
        check_method(settings)
        smoothing = settings.smoothing
        if smoothing is None:
            smoothing = "auto" if settings.asymptotic else 0
        ordered = KINDS[settings.method].holds_chains
        paths = data if isinstance(data, Trajectories) else None
        if not settings.turnover:
            counted = _switches(data, settings)
        elif ordered:
            histories = _histories(data)
            corrected = settings.derives_radius and settings.customer_correction
            afresh = smoothing == "auto" and corrected and histories.customer_count > 1
            paths = through_hub(histories, tiny_states(visits(histories)) if afresh else None)
            counted = paths.counts
        else:
            states, bought = np.arange(data.size), visits(_histories(data))
            counted = Counts.from_transitions(states, states, bought, data.size)

        centre, assumptions = counted, tuple[Assumption, ...]()
        if smoothing != "auto":
            if smoothing > 0:
                centre, assumptions = add_pseudo_count(counted, smoothing, data.size)
        elif ordered:
            centre, assumptions = open_up(counted, data.size)
        automatic = smoothing == "auto"
        return cls(data, bool(settings.turnover), counted, paths, centre, assumptions, automatic)

    @property
    def has_hub(self) -> bool:
        """Whether `centre` has one."""
        return self.centre.size > self.data.size

    @cached_property
    def pairs(self) -> Counts:
        """The observed pairs of consecutive purchases. With turnover there may be none."""
        data = self.data
        if isinstance(data, Trajectories) and len(data.departures) == 0:
            return Counts(np.zeros(data.size + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))
        return as_counts(data)

    @cached_property
    def shares(self) -> FloatArray:
        """Each state's plain share of the observed purchases."""
        bought = visits(self.data)
        return np.asarray(bought / bought.sum())

    @cached_property
    def law(self) -> FloatArray:
        """Each state's nominal share."""
        if self.turnover and (self.automatic or not self.assumptions):
            return self.shares
        law = nominal_distribution(self.centre)[: self.data.size]
        return np.asarray(law / law.sum())

    @cached_property
    def customers(self) -> int | None:
        """The customers who count, where the data tells them apart."""
        if self.paths is None:
            return None
        if self.turnover:
            return int(np.count_nonzero(np.diff(self.paths.purchases.indptr)))
        return int(np.count_nonzero(self.paths.transitions_by_customer))


def _switches(data: Counts | Trajectories, settings: Settings) -> Counts:
    if isinstance(data, Trajectories) and len(data.departures) == 0 and visits(data).any():
        method = "" if KINDS[settings.method].takes_hub else ' and use the method "markov"'
        raise InputError(
            "The data holds no transition, since no customer has two purchases in a row, and "
            "without turnover only those count. To count every purchase, set turnover to true"
            f"{method}.",
            "trajectories",
        )
    return as_counts(data)


def _histories(data: Counts | Trajectories) -> Trajectories:
    if not isinstance(data, Trajectories):
        raise InputError(
            "turnover needs each customer's first and last purchase, which counts do not show. "
            "Send trajectories or a dataset, or leave turnover out.",
            "turnover",
        )
    if not visits(data).any():
        raise InputError("The data holds no purchase; at least one is needed.", "trajectories")
    return data
