"""From a confidence level to a budget `rT`, and what the budget then promises.

T times the divergence is a log-likelihood ratio, and every budget here is a bound on that ratio.
By Wilks' theorem, twice the ratio for `k` smooth functions of the chain tends to `χ²_k`. One loss,
bounded on one side, so needs `z² / 2`. All losses are functions of the `d − 1` free shares, and
need `χ²_{d−1} / 2`. For any T, Ville's inequality bounds the ratio itself: see `_regret`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.options import Guarantee


@dataclass(frozen=True)
class Budget:
    """`level` is the confidence asked of this one sample, and `formula` says how `value` arose."""

    value: float
    level: float
    formula: str


@dataclass(frozen=True, eq=False)
class Aim:
    """What a radius has to cover."""

    loss: FloatArray | None = None
    """The one loss, or None for all."""
    chosen: bool = False
    """Whether a decision is made from the data."""
    parts: int = 1
    """How many estimates share the confidence: the segments, and perhaps their weights."""
    quantile: float | None = None
    """For the selective guarantee, the standard errors of `loss` to allow for, and why."""
    reason: str = ""
    likely: FloatArray | None = None
    """The loss of the decision that is best at face value, where the money paid is in doubt."""


def derive_budget(
    counts: Counts, size: int, guarantee: Guarantee, confidence: float, aim: Aim, independent: bool
) -> Budget:
    """The budget for one sample of `size` states. `independent` takes purchases as i.i.d."""
    if guarantee == "consistent":
        return Budget(size, confidence, f"the number of states, {size:,}")
    if guarantee != "finite_sample":
        return normal_budget(size, guarantee, confidence, aim)
    risk, level = _share_of_risk(confidence, aim.parts)
    formula = f"the finite-sample limit on the log-likelihood ratio at {level}"
    return Budget(_regret(counts, independent) - math.log(risk), 1 - risk, formula)


def normal_budget(size: int, guarantee: Guarantee, confidence: float, aim: Aim) -> Budget:
    """The budget for `size` shares whose errors are about normal.

    Where the optimism of a choice could not be measured, "selective" covers every choice.
    """
    if aim.quantile is not None:
        formula = f"half the square of {aim.quantile:.3g}, which is {aim.reason}"
        return Budget(aim.quantile**2 / 2, confidence, formula)
    if guarantee == "pointwise" or (guarantee == "selective" and not aim.chosen):
        value = float(special.ndtri(confidence)) ** 2 / 2
        formula = f"half the squared normal quantile at {percent(confidence)}"
        return Budget(value, confidence, formula)
    (risk, level), freedom = _share_of_risk(confidence, aim.parts), max(size - 1, 1)
    formula = f"half the chi-squared quantile with {freedom:,} degrees of freedom at {level}"
    return Budget(float(special.chdtri(freedom, risk)) / 2, 1 - risk, formula)


def _share_of_risk(confidence: float, parts: int) -> tuple[float, str]:
    risk = -math.expm1(math.log(confidence) / parts)
    together = f", for {percent(confidence)} over {parts:,} estimates together"
    return risk, percent(1 - risk) + (together if parts > 1 else "")


def promise(guarantee: Guarantee, confidence: float, assumption: str, figure: str) -> str:
    """What holds of the `figure`, in one sentence. `assumption` completes "provided that …"."""
    chance = percent(confidence)
    claim = {
        "pointwise": f"In about {chance} of samples of this size, the true {figure} of a loss or "
        "selection fixed before seeing the data is no worse than the worst case",
        "simultaneous": f"In at least about {chance} of samples of this size, the true {figure} of "
        "every loss or selection at once, one chosen from this data included, is no worse than its "
        "worst case",
        "selective": f"In about {chance} of samples of this size, the true {figure} of the choice "
        "made from the data, taken as a whole, is no worse than its worst case",
        "finite_sample": f"In at least {chance} of samples of any size, the true {figure} of every "
        "loss or selection at once is no worse than its worst case",
        "consistent": "No confidence level is promised, only that the worst case approaches the "
        f"true {figure} as the data grows",
    }[guarantee]
    return f"{claim}, provided that {assumption}."


def percent(level: float) -> str:
    """A level as a percentage that never rounds up to 100."""
    digits = 4 + max(0, int(-math.log10(max(1 - level, 1e-15))) - 2)
    return f"{100 * level:.{digits}g}%"


def _regret(counts: Counts, independent: bool) -> float:
    """log(max likelihood) − log(likelihood mixed over Dirichlet(½) rows).

    The mixture's ratio to the true likelihood is a martingale, so by Ville's inequality it ever
    exceeds 1/risk with probability at most risk. Stirling's remainder keeps huge counts exact.
    """
    totals = counts.row_totals[counts.row_totals > 0]
    cells, rows = (totals, np.array([counts.total])) if independent else (counts.values, totals)
    return max(_excess(rows, counts.size / 2) - _excess(cells, 0.5), 0.0)


def _excess(counts: FloatArray, prior: float) -> float:
    """Σ log Γ(n + prior) − log Γ(prior) − (n log n − n)."""
    shifted = counts + prior
    direct = special.gammaln(shifted) - counts * np.log(counts) + counts
    stirling = (
        counts * np.log1p(prior / counts)
        + (prior - 0.5) * np.log(shifted)
        - prior
        + 0.5 * math.log(2 * math.pi)
        + 1 / (12 * shifted)
    )
    return float((np.where(counts > 1e4, stirling, direct) - math.lgamma(prior)).sum())
