"""Choosing the radius and the smoothing for some data, and keeping a record of how."""

from dataclasses import dataclass, replace

from solver_core.ambiguity import customers
from solver_core.ambiguity.protocol import UnitLoss
from solver_core.ambiguity.radii import derive_budget, promise
from solver_core.ambiguity.smoothing import Assumption, add_missing_exits, add_pseudo_count
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import Trajectories
from solver_core.errors import InputError
from solver_core.options import DEFAULT_CONFIDENCE, Guarantee, Method, Settings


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
    """The customers who gave a transition, where the data tells them apart."""
    assumptions: tuple[Assumption, ...] = ()


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The counts after smoothing, and the T by which the radius is multiplied."""

    counts: Counts
    sample_size: float
    calibration: Calibration


def calibrate(
    counts: Counts,
    histories: Trajectories | None,
    settings: Settings,
    loss: FloatArray | None,
    segments: int,
) -> Calibrated:
    """`loss` is None for an optimised decision, and `segments` samples share the confidence."""
    derived = settings.radius is None and settings.method in ("markov", "iid")
    if derived:
        calibration = _derive(counts, histories, settings, loss, segments)
    else:
        calibration = _as_given(settings)
    budget = calibration.radius * counts.total

    smoothing = settings.smoothing
    if smoothing is None:
        asymptotic = derived and calibration.guarantee != "finite_sample"
        smoothing = "auto" if asymptotic and settings.method == "markov" else 0
    sample_size = counts.total
    assumptions: list[Assumption] = []
    if smoothing == "auto":
        counts, assumptions = add_missing_exits(
            counts, budget if settings.method == "markov" else 1
        )
    elif smoothing > 0:
        counts, assumptions = add_pseudo_count(counts, smoothing)
        if not derived:  # the paper's problem on the perturbed counts
            sample_size = counts.total
    if assumptions:
        promised = calibration.promise
        if derived:
            promised = (
                f"{promised[:-1]}, and that the transitions added by smoothing are plausible."
            )
        calibration = replace(calibration, assumptions=tuple(assumptions), promise=promised)
    return Calibrated(counts, sample_size, calibration)


def _as_given(settings: Settings) -> Calibration:
    if settings.method == "saa":
        for name in ("confidence", "guarantee"):
            if getattr(settings, name) is not None:
                raise InputError(
                    f'The method "saa" takes the observed shares as true, so a {name} has no '
                    'meaning for it. Leave it out, or give a radius with the method "iid".',
                    name,
                )
        derivation = "The sample average has no radius."
        return Calibration("saa", 0.0, derivation, "Nothing is promised: no error is allowed for.")
    if settings.radius is None:
        raise InputError(
            f'A confidence has no meaning for the method "{settings.method}"; give a radius: how '
            "far, in places in the order of the states, each row's mass may move on average.",
            "radius",
        )
    return Calibration(
        settings.method,
        float(settings.radius),
        "The radius was given in the request.",
        "The worst case covers everything within this radius of the data; no confidence level is "
        "attached to it.",
    )


def _derive(
    counts: Counts,
    histories: Trajectories | None,
    settings: Settings,
    loss: FloatArray | None,
    segments: int,
) -> Calibration:
    guarantee = settings.guarantee or ("simultaneous" if loss is None else "pointwise")
    confidence = settings.confidence or DEFAULT_CONFIDENCE
    independent = settings.method == "iid"
    budget = derive_budget(counts, guarantee, confidence, segments, independent)
    derivation = (
        f"{budget.value:.4g} ({budget.formula}) divided by {counts.total:,.10g} transitions"
    )
    assumption = "all the data comes from one Markov chain"
    if independent:
        assumption = "each purchase is independent of the one before"

    heads = None if histories is None else customers.customers_with_transitions(histories)
    effect = None
    if histories and heads and heads > 1 and settings.customer_correction and not independent:
        opened = add_missing_exits(counts, budget.value)[0]
        if counts.size == 1:
            effect = customers.DesignEffect(1.0, 1.0)
        elif loss is not None and guarantee == "pointwise":
            unit = UnitLoss.of(loss).values
            effect = customers.effect_on_one_loss(histories, opened, unit, budget.level)
        else:
            effect = customers.effect_on_all_losses(histories, opened, budget.level)
        derivation += f", times {effect.factor:.3g} for differences between {heads:,} customers"
        if guarantee != "finite_sample":
            assumption = "these customers are a fair sample and their habits last"
    uncorrected = budget.value / counts.total
    radius = uncorrected if effect is None else uncorrected * effect.factor
    return Calibration(
        method=settings.method,
        radius=radius,
        derivation=f"The radius {radius:.3g} is {derivation}.",
        promise=promise(guarantee, confidence, assumption),
        guarantee=guarantee,
        confidence=None if guarantee == "consistent" else confidence,
        uncorrected_radius=uncorrected,
        design_effect=None if effect is None else effect.effect,
        customers=heads,
    )
