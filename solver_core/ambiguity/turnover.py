"""Turnover: the data read as customers who come and go, so that every purchase counts.

A customer with n purchases gives n − 1 transitions, so the long-run reading drops everyone who buys
once, and on a real log that is most customers. Here each history begins with a step from a hidden
*hub* state and ends with a step to it (`chains.hub`). Every state is then entered exactly as often
as it is left, so the counts' own row totals are a stationary law. Off the hub that is the observed
share of purchases, and the nominal figure is the plain average of the data.

The set is the usual one around those counts, and `per_purchase` turns its figures into averages
over purchases alone. As the estimate is a plain average over independent customers, its error can
be measured from them alone, and needs no switches and no row's own variance.

A method that ignores the order of purchases needs no hub: it is given the purchases themselves.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solver_core.ambiguity.sample import Sample
from solver_core.ambiguity.smoothing import EXITS_WANTED, Smoothed, open_unseen, rare_states
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.hub import through_hub
from solver_core.chains.trajectories import Trajectories, visits
from solver_core.chains.warnings import idle_trajectories
from solver_core.errors import InputError
from solver_core.notices import Labels, Notice, name_states

_TINY_SHARE, _MOST_TINY_PURCHASES = 0.01, 1000
"""A state under both is tiny, and its buyers are taken to choose afresh, through the hub. What
follows such a purchase is one or two customers' own history, and the worst case would send every
doubtful customer down the longest. The customer correction keeps the variance that this hides.
With a lower share, the margins of `benchmarks.real_logs` widen. The cap is for very large logs,
where a state under 1% is many customers' habit, and what follows it is worth keeping."""


class TurnoverSample(Sample):
    """Overrides what `Sample` says depends on how the data is read."""

    turnover, figure = True, "value per purchase"
    data: Trajectories

    @cached_property
    def law(self) -> FloatArray:
        moved = self.assumptions and not self.automatic  # only a pseudo-count moves a share
        return super().law if moved else self.shares

    @cached_property
    def nominal_chain(self) -> Chain:
        return super().nominal_chain if self.kind.holds_chains else Chain.estimate(self.pairs)

    @cached_property
    def pairs(self) -> Counts:
        return self.data.counts if len(self.data.departures) else Counts.empty(self.data.size)

    @cached_property
    def customers(self) -> int:
        return self.data.buyer_count

    @property
    def steps(self) -> str:
        return "purchases and departures of customers" if self.kind.holds_chains else "purchases"

    @property
    def rests_on_customers(self) -> bool:
        """Also under a given radius, which a backtest has then tuned on such customers."""
        return self.settings.customer_correction and self.kind.holds_chains and self.customers > 1

    @property
    def can_redraw_customers(self) -> bool:
        return True

    @cached_property
    def leverage(self) -> FloatArray:
        """The estimate is a plain average, so a customer's part is that of all the data."""
        customers = self.transitions[2]
        return np.asarray(np.bincount(customers)[customers] / self.counted.total)

    def opened(self, counts: Counts) -> Smoothed:
        """Every history ends in the hub, so only a state never seen has no way out."""
        return open_unseen(counts, self.data.size)

    def warnings(self, outcome: str, labels: Labels) -> Iterator[Notice]:
        yield from idle_trajectories(self.data, self.customers, "they are empty")
        if self.kind.holds_chains and not (bought := self.data.occurring()).all():
            names = name_states(np.flatnonzero(~bought), labels)
            yield Notice("state_never_seen", f"The data has no purchase of {names}. {outcome}")

    def _count(self) -> tuple[Trajectories, Counts]:
        if not isinstance(self.data, Trajectories):
            raise InputError(
                "turnover needs each customer's first and last purchase, which counts do not show. "
                "Send trajectories or a dataset, or leave turnover out.",
                "turnover",
            )
        bought, states = visits(self.data), np.arange(self.data.size)
        if not bought.any():
            raise InputError("The data holds no purchase; at least one is needed.", "trajectories")
        if not self.kind.holds_chains:
            return self.data, Counts.from_transitions(states, states, bought, len(states))
        tiny = bought < min(_TINY_SHARE * bought.sum(), _MOST_TINY_PURCHASES)
        paths = through_hub(self.data, tiny if self.automatic and self.rests_on_customers else None)
        return paths, paths.counts

    def _exits_assumed(self, budget: float) -> FloatArray:
        """Where the customers give the variance, large rows are firmed too, up to one exit a
        customer. The hub is left as often as customers arrive, which is known."""
        exits, wanted = super()._exits_assumed(budget), EXITS_WANTED * budget
        if self.rests_on_customers:
            exits = np.where(rare_states(self.centre), wanted, min(wanted, self.customers))
        exits[self.data.size :] = 0
        return exits
