"""The paper's ambiguity set: chains with `Σ_i α_i KL(Q_i ‖ P_i) ≤ r`.

`Q` holds the observed frequencies and `α` the rows' shares of the data. Times the number of
transitions `T`, that sum is the log-likelihood ratio of `Q` to `P`. So the set holds the chains
under which the data is at most `exp(rT)` times less likely than under its own estimate, which is
why the radii of `radii` are quantiles of that ratio.

This module only fits the folder `worst_case`, where the search and the proof are, to the protocol.
"""

from dataclasses import replace
from functools import cached_property

from solver_core.ambiguity.protocol import INACCURATE, AmbiguitySet, Scenario, UnitLoss
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun
from solver_core.chains.nominal import NominalLaw, nominal_law
from solver_core.chains.structure import classify
from solver_core.control import Control, worst_status
from solver_core.notices import Notice
from solver_core.worst_case.certificate import Proof, worth_certifying
from solver_core.worst_case.closed_classes import linked, search_classes
from solver_core.worst_case.frank_wolfe import Ascent, frank_wolfe_gap
from solver_core.worst_case.search import Landscape, Search


class ConditionalEntropyBall(AmbiguitySet):
    """Its budget is the radius times the `sample_size`."""

    holds_chains = has_traps = True

    def __init__(self, counts: Counts, radius: float, sample_size: float) -> None:
        self._counts = counts
        self._sample_size = sample_size
        self._budget = min(radius * sample_size, 1e200)
        self._one_class = len(classify(counts).closed) == 1 and bool(counts.row_totals.all())

    @property
    def nominal_distribution(self) -> FloatArray:
        return self._nominal.distribution

    @cached_property
    def _nominal(self) -> NominalLaw:
        found = self._landscape.law if self._one_class else None
        return found or nominal_law(self._counts)

    @cached_property
    def _landscape(self) -> Landscape:
        return (Landscape if self._one_class else linked)(self._counts, self._budget)

    def resized(self, radius: float) -> "ConditionalEntropyBall":
        return ConditionalEntropyBall(self._counts, radius, self._sample_size)

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        unit = UnitLoss.of(loss)
        if self._one_class and (unit.span == 0 or self._budget == 0):
            law = self.nominal_distribution
            value = unit.restore(float(law @ unit.values))
            warnings = () if self._nominal.accurate else (INACCURATE,)
            return Scenario(value, law, Chain.estimate(self._counts), warnings=warnings)
        search = Search(self._landscape, unit.values, control)
        if not self._one_class:
            closed = classify(self._counts).closed
            search.keep(search_classes(self._counts, closed, self._landscape, unit.values, control))
        search.run(None if start is None else start.chain)
        return self._scenario(unit, search)

    def step(self, loss: FloatArray, control: Control, start: Scenario) -> Scenario:
        """One full Frank-Wolfe step, with no search for traps."""
        unit = UnitLoss.of(loss)
        if start.chain is not None and self._one_class:
            search = Search(self._landscape, unit.values, control)
            near = search.evaluate(start.chain)
            point = search.evaluate(search.newton(near.distribution, near.bias, self._budget))
            if point.accurate:
                return Scenario(unit.restore(point.gain), point.distribution, point.chain)
        return self.worst_case(loss, control, start)

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        unit = UnitLoss.of(loss)
        if control.settings.certify is False:
            return scenario
        if scenario.value >= unit.highest - control.settings.tolerance * unit.span:
            return replace(scenario, bound=unit.highest)
        if self._budget == 0 and self._counts.row_totals.all():  # the set holds one chain
            exact = self.worst_case(loss, control)
            bound = None if exact.warnings else max(scenario.value, exact.value)
            return replace(scenario, bound=bound)
        if not worth_certifying(self._counts, self._budget, control):
            return scenario
        if scenario.chain is None:  # a remembered cut, kept without its chain
            solved = self.certify(loss, self.worst_case(loss, control), control)
            if solved.bound is None or solved.value >= scenario.value:
                return solved
            return replace(scenario, bound=max(solved.bound, scenario.value))
        search = Search(self._landscape, unit.values, control)
        gain = float(scenario.distribution @ unit.values)
        again = search.evaluate(scenario.chain)
        point = LongRun(scenario.chain, scenario.distribution, gain, again.bias, again.accurate)
        search.keep(Ascent(point, scenario.iterations, 0.0, scenario.status))
        proved = Proof(self._counts, self._budget, search, self.nominal_distribution).run()
        if search.ascent.point is not point:
            search.traps_possible = True
            worse = self._scenario(unit, search)
            scenario = replace(worse, warnings=worse.warnings or scenario.warnings)
        return replace(
            scenario,
            bound=None if proved.bound is None else max(unit.restore(proved.bound), scenario.value),
            largest_shares=proved.largest_shares,
            status=worst_status([scenario.status, proved.status]),
        )

    def _scenario(self, unit: UnitLoss, search: Search) -> Scenario:
        ascent = search.ascent
        point, gap = ascent.point, ascent.gap
        warnings = [] if search.evaluate.accurate and self._nominal.accurate else [INACCURATE]
        if search.oracle is not search.newton and gap < 1 - point.gain:
            exact = search.newton(point.distribution, point.bias, self._landscape.budget)
            gap = min(max(frank_wolfe_gap(point, exact), 0.0), 1 - point.gain)
            if gap > 100 * search.control.settings.tolerance:
                message = (
                    f'The oracle "dual_sgd" is approximate: it stopped about {gap * unit.span:.3g}'
                    ' short of the worst case. Use "newton" for an exact answer.'
                )
                warnings.append(Notice("approximate_oracle", message))
        return Scenario(
            value=unit.restore(point.gain),
            distribution=point.distribution,
            chain=point.chain,
            iterations=ascent.iterations,
            gap=gap * unit.span,
            status=ascent.status,
            warnings=tuple(warnings),
            traps_possible=search.traps_possible,
        )
