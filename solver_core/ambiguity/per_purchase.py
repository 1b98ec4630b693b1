"""A set of chains with a hub, seen as averages over the purchases alone.

That average is the ratio `π·L / (1 − π_hub)`. It exceeds `v` just where the plain average does
with `v` as the hub's loss, so `v` is raised to the ratio found until it stands (Dinkelbach).

If no chain's plain average is above `g` with `v` as the hub's loss, no ratio is above
`v + (g − v) / (1 − π_hub)`. So a certificate made at `v`, with its limit on `π_hub`, serves.
"""

from dataclasses import replace

import numpy as np

from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.long_run import law_of
from solver_core.control import Control, worst_status

_MOST_ROUNDS = 30
"""A backstop: the method converges faster than linearly."""
_LEAP = 0.1
"""A search that raises the ratio by this share of its margin was made at too low a value, and is
repeated. Below it, cheap steps finish the job. It trades only time: `benchmarks.real_proofs`."""
_SMALL_HUB = 0.1
"""Too low a value misleads a search only through the hub, so under this share a rise counts in
proportion. Smoothing's hub is mostly smaller, and that of turnover larger."""
_LEAST_SHARE_OFF_THE_HUB = 0.5
"""Repeats of the hub cost budget and change no ratio, so only chains without them matter."""


class PerPurchase(AmbiguitySet):
    """A scenario's distribution leaves the hub out, and its chain keeps it."""

    def __init__(self, inner: AmbiguitySet, estimate: Chain, nominal: FloatArray) -> None:
        self._inner, self._estimate, self._nominal = inner, estimate, nominal

    @property
    def nominal_distribution(self) -> FloatArray:
        return self._nominal

    def resized(self, radius: float) -> "PerPurchase":
        return PerPurchase(self._inner.resized(radius), self._estimate, self._nominal)

    def worst_case(
        self, loss: FloatArray, control: Control, start: Scenario | None = None
    ) -> Scenario:
        best = Scenario(float(self._nominal @ loss), self._nominal, self._estimate)
        nominal, enough = best.value, control.settings.tolerance * float(np.ptp(loss))
        hint = self.step(loss, control, start if start and self._fits(start) else best)
        best, iterations = _worse(best, hint), 0
        for _ in range(_MOST_ROUNDS):
            found = self._inner.worst_case(_with_hub(loss, best.value), control, hint)
            iterations += found.iterations
            before, best = best.value, _worse(best, _off_hub(found, loss))
            hint = best
            felt = min(found.distribution[-1] / _SMALL_HUB, 1.0) * (best.value - before)
            if felt <= max(enough, _LEAP * (best.value - nominal)):
                break
            if found.status == "time_limit":
                break
        rise = best.value - nominal
        for _ in range(_MOST_ROUNDS):  # each rise is taken to shrink as the last one did
            earlier, rise = rise, best.value - before
            if rise <= enough or rise**2 <= enough * earlier or control.expired():
                break
            before, best = best.value, _worse(best, self.step(loss, control, best))
        return replace(
            found,
            value=float(np.clip(best.value, loss.min(), loss.max())),
            distribution=best.distribution,
            chain=best.chain,
            iterations=iterations,
        )

    def step(self, loss: FloatArray, control: Control, start: Scenario) -> Scenario:
        if start.chain is None:
            start = replace(start, chain=self._estimate)
        value = max(float(start.distribution @ loss), float(self._nominal @ loss))
        return _off_hub(self._inner.step(_with_hub(loss, value), control, start), loss)

    def certify(self, loss: FloatArray, scenario: Scenario, control: Control) -> Scenario:
        if control.settings.certify is False:
            return scenario
        found = scenario if scenario.chain else self.worst_case(loss, control)
        for _ in range(3):  # the proof is tight only at the ratio itself, which it may raise
            value, extended = found.value, _with_hub(loss, found.value)
            law = law_of(found.chain or self._estimate).distribution
            proved = self._inner.certify(extended, replace(found, distribution=law), control)
            found = _worse(found, _off_hub(proved, loss))
            if found.value - value <= _LEAP * (found.value - self._nominal @ loss):
                break
        found = _worse(scenario, found)
        bound = proved.bound
        if bound is not None:
            hub = 1.0 if proved.largest_shares is None else float(proved.largest_shares[-1])
            beyond = (bound - value) / max(1 - hub, _LEAST_SHARE_OFF_THE_HUB)
            bound = value + max(beyond, (proved.value - value) / _LEAST_SHARE_OFF_THE_HUB, 0.0)
            bound = max(min(bound, float(loss.max())), found.value)
        return replace(found, bound=bound, status=worst_status([found.status, proved.status]))

    def _fits(self, start: Scenario) -> bool:
        return start.chain is None or start.chain.size == self._estimate.size


def _with_hub(loss: FloatArray, value: float) -> FloatArray:
    return np.concatenate([loss, [min(max(value, loss[loss.argmin()]), loss[loss.argmax()])]])


def _off_hub(scenario: Scenario, loss: FloatArray) -> Scenario:
    """A chain that stays in the hub has no average, and counts as harmless."""
    law, total = scenario.distribution[:-1], scenario.distribution[:-1].sum()
    value, law = (float(law @ loss / total), law / total) if total > 0 else (-np.inf, law)
    return replace(scenario, value=value, distribution=law, largest_shares=None)


def _worse(first: Scenario, second: Scenario) -> Scenario:
    return second if second.value > first.value else first
