"""One segment's data, read as one Markov chain, and the counts that its set is built around.

The data passes through three forms. `counted` holds the transitions as observed, and a radius is
relative to their number. `centre` adds the smoothing that needs no radius. `firmed` adds the rest,
once the budget is known.

The rest of the solver asks a sample for whatever depends on how the data is read. This class reads
it as the paper does, for the long run. `turnover.TurnoverSample` reads it as customers who come
and go, and overrides just what differs.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.smoothing import (
    EXITS_WANTED,
    Smoothed,
    add_pseudo_count,
    firm_up,
    open_up,
    rare_states,
)
from solver_core.ambiguity.takings import Takings
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.groups import fewest_exits
from solver_core.chains.hub import without_hub
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.trajectories import Trajectories, as_counts, visits
from solver_core.chains.warnings import structure_warnings, trajectory_warnings
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice
from solver_core.options import Settings

_SHARE_OF_SWITCHES = 0.2
"""A rare row gets at most this share of all the data's switches. More would assume away real doubt
on short samples, where `benchmarks.coverage` would show the bound holding less often."""
_FEWEST_CUSTOMERS_REDRAWN = 10
"""Fewer can be redrawn in too few ways, so the chain's own noise is drawn in their place."""


class Sample:
    """`counted`, `paths` and `centre` may have a hub (`chains.hub`) after the data's states."""

    turnover: ClassVar[bool] = False
    figure: ClassVar[str] = "long-run value"
    """What a promise calls the figure that it bounds."""

    def __init__(
        self, data: Counts | Trajectories, settings: Settings, takings: Takings | None = None
    ) -> None:
        smoothing = settings.smoothing
        if smoothing is None:
            smoothing = "auto" if settings.asymptotic else 0
        self.data, self.settings, self.kind = data, settings, KINDS[settings.method]
        self.takings = takings
        """What the trips paid, if a loss is valued by that."""
        self.automatic = smoothing == "auto"
        self.paths, self.counted = self._count()
        """The transitions by customer, where that is known, and pooled."""
        smoothed: Smoothed = self.counted, ()
        if smoothing != "auto" and smoothing > 0:
            smoothed = add_pseudo_count(self.counted, smoothing, data.size)
        elif self.automatic and self.kind.holds_chains:
            smoothed = self.opened(self.counted)
        self.centre, self.assumptions = smoothed

    @property
    def has_hub(self) -> bool:
        """Whether `centre` has one."""
        return self.centre.size > self.data.size

    @cached_property
    def shares(self) -> FloatArray:
        """Each state's plain share of the observed purchases."""
        bought = visits(self.data)
        return np.asarray(bought / bought.sum())

    def valued(self, shares: FloatArray) -> FloatArray:
        """What a loss is multiplied by under these shares of the states, or under each row."""
        return shares if self.takings is None else np.asarray(shares @ self.takings.means)

    @property
    def corrected(self) -> bool:
        """Whether the radius is widened for the differences between customers."""
        asked = self.settings.derives_radius and self.settings.customer_correction
        return asked and self.kind.holds_chains and (self.customers or 0) > 1

    @cached_property
    def transitions(self) -> tuple[IntArray, IntArray, IntArray]:
        """The source, the target and the customer of each step of the `paths`."""
        assert self.paths is not None
        places, states = self.paths.departures, self.paths.states
        return states[places], states[places + 1], self.paths.customers[places]

    def firmed(self, budget: float) -> Smoothed:
        """`centre`, with enough exits from its thin rows that this budget cannot close them."""
        counts, wanted = self.centre, EXITS_WANTED * budget
        if counts.exits.min() >= wanted and fewest_exits(counts) >= wanted / 2:
            return counts, ()
        return firm_up(counts, self._exits_assumed(budget), self.data.size)

    # All that follows depends on how the data is read.

    @cached_property
    def law(self) -> FloatArray:
        """Each state's nominal share."""
        law = nominal_distribution(self.centre)[: self.data.size]
        return np.asarray(law / law.sum())

    @cached_property
    def nominal_chain(self) -> Chain:
        """The estimate after smoothing, on the data's own states."""
        estimate = Chain.estimate(self.centre)
        return without_hub(estimate, self.law) if self.has_hub else estimate

    @cached_property
    def pairs(self) -> Counts:
        """The observed pairs of consecutive purchases."""
        return as_counts(self.data)

    @cached_property
    def customers(self) -> int | None:
        """The customers who count, where the data tells them apart."""
        paths = self.paths
        return None if paths is None else int(np.count_nonzero(paths.transitions_by_customer))

    @property
    def steps(self) -> str:
        """What a derivation calls the things that are `counted`."""
        return "transitions"

    @property
    def rests_on_customers(self) -> bool:
        """Whether the customers alone give the error, so that thin rows cannot make it rosy."""
        return False

    @property
    def can_redraw_customers(self) -> bool:
        """Whether redrawing them shows the error of the estimate."""
        return (self.customers or 0) >= _FEWEST_CUSTOMERS_REDRAWN

    @cached_property
    def leverage(self) -> FloatArray:
        """For each transition, its customer's part in what is estimated from it: its row."""
        sources, _, customers = self.transitions
        _, pair, own = np.unique(
            customers * self.counted.size + sources, return_inverse=True, return_counts=True
        )
        return np.asarray(own[pair] / self.counted.row_totals[sources])

    def opened(self, counts: Counts) -> Smoothed:
        """The counts, with a way out of every state and only one closed class."""
        return open_up(counts)

    def warnings(self, outcome: str, labels: Labels) -> Iterator[Notice]:
        """What the data lacks. `outcome` says what follows for a state that is never left."""
        if isinstance(self.data, Trajectories):
            yield from trajectory_warnings(self.data)
        if self.kind.holds_chains:
            yield from structure_warnings(self.counted, outcome, labels)

    def _count(self) -> tuple[Trajectories | None, Counts]:
        data = self.data
        if not isinstance(data, Trajectories):
            return None, data
        if len(data.departures) == 0 and visits(data).any():
            method = "" if self.kind.takes_hub else ' and use the method "markov"'
            raise InputError(
                "The data holds no transition, since no customer has two purchases in a row, and "
                "without turnover only those count. To count every purchase, set turnover to true"
                f"{method}.",
                "trajectories",
            )
        return data, data.counts

    def _exits_assumed(self, budget: float) -> FloatArray:
        """For each row, the exits that `firmed` brings it up to. Only rare rows get any.

        Where the whole data has few switches, a rare row gets only the budget's worth, which still
        lets a stay be six times as long as was seen.
        """
        plausible = max(budget, _SHARE_OF_SWITCHES * self.centre.exits.sum())
        return np.where(rare_states(self.centre), min(EXITS_WANTED * budget, plausible), 0.0)
