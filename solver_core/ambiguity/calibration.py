"""Choosing the radius and the smoothing for some data, and keeping a record of how.

A radius that is given is used as it stands. A derived one is

    r = budget / T · customer factor · restoring factor.

The budget is what the guarantee needs if the data is one Markov chain (`radii`). The customer
factor is how much more the estimate really varies (`customers`). Smoothing then multiplies thin
rows, so that the worst case cannot close them, and that takes variance away. The restoring factor
gives it back: the variance `Σ_i π_i² Var_i / n_i` before smoothing, over the same after it. So to
first order the margin is the one that the unsmoothed data has.

Where a loss goes by the money paid, that has a radius of its own: `_money_radius`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from solver_core.ambiguity import customers
from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.protocol import UnitLoss
from solver_core.ambiguity.radii import Aim, Budget, derive_budget, promise
from solver_core.ambiguity.sample import Sample
from solver_core.ambiguity.smoothing import EXITS_WANTED, Assumption, Smoothed
from solver_core.ambiguity.takings import Takings
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRun, law_of, long_run
from solver_core.chains.structure import classify
from solver_core.options import DEFAULT_CONFIDENCE, Guarantee, Method, Settings
from solver_core.worst_case.traps import EXITS_PER_BUDGET

_ROUNDS_OF_RESTORING = 4
"""A larger budget needs firmer rows, which take more variance, which needs a larger budget. Rounds
cost time. With none, the long-run margins of real categories are up to
7% narrower."""
_ROUNDS_OF_MATCHING = 3
"""Time against what the money's margin still lacks. A round at most doubles it."""


@dataclass(frozen=True)
class Calibration:
    """The radius that was used, where it came from, and what it promises."""

    method: Method
    radius: float
    derivation: str
    promise: str
    guarantee: Guarantee | None = None
    confidence: float | None = None
    uncorrected_radius: float | None = None
    """The derived radius before the correction for differences between customers."""
    design_effect: float | None = None
    """The variance between customers over the Markov variance, at least 1; None if not measured."""
    customers: int | None = None
    """The customers who count, where the data tells them apart."""
    assumptions: tuple[Assumption, ...] = ()
    turnover: bool = False
    """Whether the figures are averages over customers who come and go, or long-run ones."""
    money_radius: float | None = None
    """How far the trips of each state may be weighted anew, where figures go by the money paid."""


def calibrate(sample: Sample, aim: Aim) -> tuple[Calibration, Counts]:
    """Take or derive the radius, and finish the smoothing, which depends on it."""
    smoothed: Smoothed = sample.centre, ()
    if sample.settings.derives_radius:
        calibration, smoothed = _derive(sample, aim)
    else:
        calibration = _as_given(sample.settings)
        if sample.takings is not None:
            calibration = replace(calibration, money_radius=calibration.radius)
        if sample.automatic and sample.kind.has_traps:
            smoothed = sample.firmed(calibration.radius * sample.counted.total)
    assumptions = _merged((*sample.assumptions, *smoothed[1]))
    return replace(calibration, assumptions=assumptions, turnover=sample.turnover), smoothed[0]


def _merged(assumptions: tuple[Assumption, ...]) -> tuple[Assumption, ...]:
    """One entry for all single states; those of a listed group are not named again."""
    singles = [each for each in assumptions if each.reason == "few_exits"]
    others = [each for each in assumptions if each.reason != "few_exits"]
    states = {state for each in singles for state in each.states}
    states -= {state for each in others for state in each.states}
    added = sum(each.added_transitions for each in singles)
    merged = [Assumption(tuple(sorted(states)), added, "few_exits")] if states else []
    return (*merged, *others)


def _as_given(settings: Settings) -> Calibration:
    method = settings.method
    if settings.radius is None or KINDS[method].radius_means is None:
        derivation = "The sample average has no radius."
        return Calibration(method, 0.0, derivation, "Nothing is promised: no error is allowed for.")
    return Calibration(
        method,
        float(settings.radius),
        "The radius was given in the request.",
        "The worst case covers everything within this radius of the data; no confidence level is "
        "attached to it.",
    )


def _derive(sample: Sample, aim: Aim) -> tuple[Calibration, Smoothed]:
    settings = sample.settings
    guarantee = settings.guarantee or ("simultaneous" if aim.chosen else "pointwise")
    confidence = settings.confidence or DEFAULT_CONFIDENCE
    independent, total = not sample.kind.holds_chains, sample.counted.total
    budget = derive_budget(
        sample.counted, sample.data.size, guarantee, confidence, aim, independent
    )
    assumption = "all the data comes from one Markov chain"
    if independent:
        assumption = "each purchase is independent of the one before"
    derivation = f"{budget.value:.4g} ({budget.formula}) divided by {total:,.10g} {sample.steps}"

    loss = aim.loss if guarantee in ("pointwise", "selective") else None
    money_radius = None
    if sample.takings is not None:
        money_radius = _money_radius(sample, sample.takings, budget, aim, loss is not None)
        loss = None if loss is None else np.asarray(sample.takings.means @ loss)
    run = cache(lambda: _nominal_run(sample, loss))
    heads, effect, factor = sample.customers, None, 1.0
    if sample.corrected:
        if sample.data.size == 1:
            effect = customers.DesignEffect(1.0, 1.0)
        elif loss is None:
            effect = customers.effect_on_all_losses(sample, run(), budget.level)
        else:
            effect = customers.effect_on_one_loss(sample, run(), budget.level, aim)
        factor = effect.factor
        derivation += f", times {factor:.3g} for differences between {heads:,} customers"
        if guarantee != "finite_sample":
            assumption = "these customers are a fair sample and their habits last"

    smoothed: Smoothed = sample.centre, ()
    if sample.automatic and not independent:
        smoothed, restored = _restoring(sample, budget.value * factor, run, loss)
        factor *= restored
        if restored > 1:
            derivation += f", times {restored:.3g} to restore the variance that smoothing took"
    if (sample.assumptions or smoothed[1]) and not (sample.automatic and sample.rests_on_customers):
        assumption += ", and that what smoothing assumed is plausible"
    if money_radius:
        derivation += f". What each brand's trips pay may move by a radius of {money_radius:.3g}"
        if guarantee == "finite_sample":
            assumption += ", and that the trips show how much the money paid on one varies"
    uncorrected = budget.value / total
    return Calibration(
        method=settings.method,
        radius=uncorrected * factor,
        derivation=f"The radius {uncorrected * factor:.3g} is {derivation}.",
        promise=promise(guarantee, confidence, assumption, sample.figure),
        guarantee=guarantee,
        confidence=None if guarantee == "consistent" else confidence,
        uncorrected_radius=uncorrected,
        design_effect=None if effect is None else effect.effect,
        customers=heads,
        money_radius=money_radius,
    ), smoothed


def _money_radius(sample: Sample, takings: Takings, budget: Budget, aim: Aim, one: bool) -> float:
    """The radius at which the money's margin is `√(2 · budget · factor)` standard errors.

    To first order a radius `ρ` takes `√(2ρ) σ_i` off the mean of state `i`, whose trips have the
    spread `σ_i`, and so `√(2ρ) Σ π_i σ_i` off the whole. The two are matched for the decision that
    is best at face value. The factor is for customers who differ, in that `one` loss or in all.
    Money is skewed, so a radius really takes off less. For one loss, whose bound has no slack, it
    is raised to make up for that.

    The errors of the chain and of the money add up to no more than their two margins do.
    """
    assert aim.likely is not None
    influence, residuals = takings.influence(sample.law), takings.residuals(aim.likely)
    error = float(np.linalg.norm(influence * residuals))
    spread = float(
        np.sqrt(sample.law * np.bincount(takings.states, influence * residuals**2)).sum()
    )
    factor = 1.0
    if sample.corrected and not one:
        factor = customers.effect_on_all_money(takings, influence, budget.level).factor
    elif sample.corrected and error > 0:
        paid, trips = takings.by_customer(influence)
        scores = np.asarray(paid @ aim.likely - trips @ (takings.means @ aim.likely)) / error
        factor = customers.effect_of(scores[np.diff(trips.indptr) > 0], budget.level, aim).factor
    if error == 0:
        return budget.value * factor / len(residuals)
    margin = math.sqrt(2 * budget.value * factor) * error
    radius, means = (margin / spread) ** 2 / 2, np.asarray(takings.means @ aim.likely)
    for _ in range(_ROUNDS_OF_MATCHING if one and margin > 0 else 0):
        reached = float(sample.law @ (takings.worst(aim.likely, radius)[0] - means))
        radius *= (margin / max(min(reached, margin), margin / 2)) ** 2
    return radius


def _nominal_run(sample: Sample, loss: FloatArray | None) -> LongRun:
    """The nominal chain's law, and its bias for the loss. A hub's loss is the mean."""
    counts = sample.centre
    if len(classify(counts).closed) > 1 or not counts.row_totals.all():  # not smoothed
        counts = sample.opened(counts)[0]
    if loss is None:
        return law_of(Chain.estimate(counts))
    unit = UnitLoss.of(loss).values
    hub = [sample.law @ unit] * (counts.size - len(unit))
    return long_run(Chain.estimate(counts), np.append(unit, hub))


def _restoring(
    sample: Sample, budget: float, run: Callable[[], LongRun], loss: FloatArray | None
) -> tuple[Smoothed, float]:
    """Firm the rows up, and find the factor on the budget that gives the old variance back.

    That is the variance of the one loss, or else its sum over the shares of all states.
    """
    counts, smoothed = sample.centre, sample.firmed(budget)
    if smoothed[0] is counts:
        return smoothed, 1.0
    if loss is None:
        spread = 1 - np.bincount(counts.rows, counts.frequencies**2, counts.size)
    else:
        rises = run().bias[counts.columns] - counts.expected(run().bias)[counts.rows]
        spread = np.bincount(counts.rows, counts.frequencies * rises**2, counts.size)
    spread = spread.clip(0) * run().distribution ** 2

    def lost(firm: Counts) -> float:
        after = float(spread @ (1 / firm.row_totals))
        return float(spread @ (1 / counts.row_totals)) / after if after > 0 else 1.0

    allowed, restored = 1.0, lost(smoothed[0])
    for _ in range(0 if loss is None else _ROUNDS_OF_RESTORING):
        if EXITS_PER_BUDGET * restored < EXITS_WANTED * allowed:
            break
        allowed, smoothed = restored, sample.firmed(budget * restored)
        restored = lost(smoothed[0])
    return smoothed, restored
