"""A proof that the best chain found is the global worst case, where every state is well observed.

Another local maximum needs another law, and moving the law costs divergence. Where that cost
outweighs all that the move can bring, there is none. The proof takes a few passes over the
transitions and one Cholesky factorisation. Where it fails it says nothing, and a box is needed.

The counts are irreducible, so each chain `P` of the ball has one law `π`, and that is positive.
Let `B` be the budget. Three facts are used.

(1) For any `ν_ij ≥ 0`, by `z ≥ 1 + log z` at `z = P_ij ν_ij / Q_ij`,

        Σ n_i P_ij (1 − ν_ij) ≤ B − Σ n_ij log ν_ij.

(2) For any positive law `c`, put `θ = log(π / c)` and `δ_ij = θ_i − θ_j`. As `π P = π`,

        Σ c_i P_ij (exp δ_ij − 1) = 0.

(3) For `0 ≤ σ ≤ 1`, as the left side's second derivative is at least `σ (1 − σ) exp −|δ|`,

        log(1 + σ (exp δ − 1)) ≥ σ δ + σ (1 − σ) δ² / (2 + |δ|).

**No law is far from the estimate's.** Take that law as `c`, and `ν_ij = 1 + σ_i (exp δ_ij − 1)`
with `σ_i` in proportion to `c_i / n_i`. By (2) the left side of (1) is 0, so by (3)

    E(θ) = Σ n_ij σ_i (1 − σ_i) δ_ij²  ≤  (2 + W) (B − Σ n_ij σ_i δ_ij),

where `W` is the range of `θ`. The last sum would vanish but for rounding in the law. From here on
`c` is the law of the best chain, and means and variances are under it. Suppose a *stiffness* `γ`
with `E(θ) ≥ γ Var θ` for every `θ`. Since `W² ≤ 2 Var θ / min c`, that is a quadratic inequality in
`W`; call its larger root `R`. Then `W ≤ R`, and `θ` is within `R / √2` of its mean, because
`(θ_i − mean)² ≤ Var θ / min c ≤ R² / 2`. Both limits pass to the new `c` by adding the range of the
log ratio of the two laws; call them `W` and `V`.

**Within that reach nothing is better.** With the best chain's gain `g` and bias `h`, and a price
`λ > 0`, put `x_ij = c_i (L_i − g + h_j − h_i) / λ n_i`, `e = x / (1 − x)` and `ψ = π / c − 1`. Take

    ν_ij = (1 − x_ij) · mean of [1 − 2 ψ_i e_ij] and [1 + τ_ij (exp δ_ij − 1)],

with `τ_ij (1 − x_ij)` in proportion to `c_i / n_i`. By (2) and `π P = π` the left side of (1) is
`(gain − g) / λ`. The logarithm is concave, so it splits over the two brackets. To the second apply
(3), and to the first `−log(1 − u) ≤ u + u² / 2 (1 − ū)`, where `0 ≤ ū < 1` limits `u = 2 ψ_i e_ij`:

    (gain − g) / λ  ≤  B − Σ n_ij log(1 − x_ij)  +  Σ n_ij (e_ij ψ_i − τ_ij δ_ij / 2)
                       +  Σ n_ij e_ij² ψ_i² / (1 − ū)  −  Σ n_ij τ_ij (1 − τ_ij) δ_ij² / 2 (2 + W).

At an exact local maximum the first line is 0, since its chain is `Q_ij / (1 − x_ij)`; nothing here
assumes that. Now `Var ψ ≤ Var θ · ((exp V − 1) / V)²`, because the mean of `θ` is at most 0, by
Jensen's inequality. So the whole is at most a parabola in `√Var θ`, whose top is the bound if it
opens downwards.

The least `γ` that gives a close bound is worked out first. Cholesky's method then checks it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from solver_core.arrays import FloatArray
from solver_core.chains.counts import CountArrays, Counts
from solver_core.chains.long_run import LongRun
from solver_core.compiled import kernel
from solver_core.worst_case.chords import rounding_allowance

_HALVINGS = 7
"""Of the search for the least stiffness, in its fourth root. With too few, more
is asked of the data, and `benchmarks.certificate` finds fewer gaps within 0.1%."""


class _Peak(NamedTuple):
    """The best chain found, beside the estimate's law."""

    nominal: FloatArray
    law: FloatArray
    advantage: FloatArray
    """`L − g − h`."""
    bias: FloatArray
    price: float
    """A first guess at `λ`."""


class _Terms(NamedTuple):
    """The sums of the module's argument. A norm of `v` is `√Σ v_i² / c_i`."""

    price: float
    base: float
    """`B − Σ n_ij log(1 − x_ij)`."""
    pull: float
    """The norm of `Σ_j n_ij e_ij`."""
    imbalance: float
    """The norm of each state's outflow less its inflow, of `n_ij τ_ij`."""
    drift: float
    """Half the sum of the same in absolute value, of `n_ij σ_i`."""
    curvature: float
    """The largest `Σ_j n_ij e_ij² / c_i`."""
    highest: float
    lowest: float
    """The greatest and least `e_ij`, over unobserved transitions too."""
    firmness: float
    """The least `τ_ij (1 − τ_ij) / σ_i (1 − σ_i)`."""
    offset: float
    """The range of the log ratio of the two laws."""
    rarest: float
    """`min c`."""
    stiffest: float
    """No stiffness is higher: it is the least `E / Var` of one state's indicator."""


def prove_sole_peak(
    counts: Counts,
    budget: float,
    loss: FloatArray,
    nominal: FloatArray,
    peak: LongRun,
    goal: float,
) -> tuple[float, FloatArray] | None:
    """A bound of at most `goal` on the gain, and upper limits on the law; or None.

    The counts must be irreducible. Nothing need be exact about `peak` or the `nominal` law.
    """
    law, margin = peak.distribution, peak.gain - float(nominal.dot(loss))
    if not margin > 0:
        return None
    floor = peak.gain + rounding_allowance(loss, peak.bias, 1 + margin)
    centre = _Peak(nominal, law, loss - peak.gain - peak.bias, peak.bias, margin / (2 * budget))
    excess, rise, form = _plan(counts.arrays, centre, budget, goal - floor)
    if excess == math.inf or lapack.dpotrf(form.T, lower=1, clean=0, overwrite_a=1)[1] != 0:
        return None
    return floor + excess, np.minimum(law * (1 + rise), 1.0)


@kernel
def _plan(
    observed: CountArrays, peak: _Peak, budget: float, allowed: float
) -> tuple[float, float, FloatArray]:
    """`_top_of_parabola` at the least stiffness that keeps it within what is `allowed`, and the
    matrix that must be positive definite for that stiffness to hold. Infinite if there is none.
    """
    terms, links, degrees = _sum_up(observed, peak, budget)
    low, high = 0.0, 1.0
    excess, rise = _top_of_parabola(terms, budget, terms.stiffest)
    if not excess <= allowed:
        return math.inf, math.inf, np.zeros((1, 1))
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        found = _top_of_parabola(terms, budget, terms.stiffest * share**4.0)
        if found[0] <= allowed:
            high, (excess, rise) = share, found
        else:
            low = share
    stiffness = terms.stiffest * high**4.0
    return excess, rise, _stiffness_form(observed, links, degrees, peak.law, stiffness)


@kernel
def _top_of_parabola(terms: _Terms, budget: float, stiffness: float) -> tuple[float, float]:
    """A bound on `gain − g`, and one on `ψ`, if this stiffness holds."""
    nothing = math.inf, math.inf
    if not stiffness * terms.rarest > 0:
        return nothing
    give = 2 / (stiffness * terms.rarest)  # W² ≤ give (2 + W) (B + drift W)
    square, linear = 1 - give * terms.drift, give * (budget + 2 * terms.drift)
    if not (square > 0.5 and linear < 100):
        return nothing
    reach = (linear + math.sqrt(linear * linear + 8 * square * give * budget)) / (2 * square)
    width, above = reach + terms.offset, reach / math.sqrt(2) + terms.offset
    if not 0 < above < 100:
        return nothing
    rise = math.expm1(above)
    room = 1 - 2 * max(rise * terms.highest, math.expm1(-width) * terms.lowest, 0.0)
    if not room > 0:
        return nothing
    stretch = rise / above
    bend = (
        stiffness * terms.firmness / (2 * (2 + width)) - terms.curvature * stretch * stretch / room
    )
    if not bend > 0:
        return nothing
    slope = terms.pull * stretch + terms.imbalance / 2
    return terms.price * (terms.base + slope * slope / (4 * bend)), rise


@kernel
def _sum_up(
    observed: CountArrays, peak: _Peak, budget: float
) -> tuple[_Terms, FloatArray, FloatArray]:
    """The `_Terms`, the weight of each switch in `E`, and the sum of those at each state.

    No `σ` is above ½, and no `τ` above 1 so long as no `x` is above ½. If one is, `stiffest` is 0.
    """
    starts, columns, counts, totals, _, _ = observed
    nominal, law, advantage, bias, price = peak
    size = len(law)
    for _ in range(2):  # Newton on the price, at whose best value `Σ n_ij e_ij` is 0
        first = second = 0.0
        for i in range(size):
            tilt = law[i] / (price * totals[i])
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                x = tilt * (advantage[i] + bias[np.uint64(columns[entry])])
                e = x / (1 - x)
                first += counts[entry] * e
                second += counts[entry] * e * e
        price /= 1 - first / second if abs(first) < 0.5 * second else 1.0

    top, bottom, rarest, busiest, busiest_before = -np.inf, np.inf, np.inf, 0.0, 0.0
    most, least, usable = -np.inf, np.inf, True
    for i in range(size):
        top, bottom, rarest = max(top, bias[i]), min(bottom, bias[i]), min(rarest, law[i])
        most, least = max(most, law[i] / nominal[i]), min(least, law[i] / nominal[i])
        busiest = max(busiest, law[i] / totals[i])
        busiest_before = max(busiest_before, nominal[i] / totals[i])
        usable = usable and law[i] > 0 and nominal[i] > 0 and abs(bias[i]) < np.inf

    links, degrees = np.zeros(len(counts)), np.zeros(size)
    surplus, surplus_before = np.zeros(size), np.zeros(size)
    base = pull = curvature = highest = lowest = 0.0
    firmness = np.inf
    for i in range(size):
        tilt = law[i] / (price * totals[i])
        sigma = nominal[i] / totals[i] / (2 * busiest_before)
        weight, grip = law[i] / totals[i] / (2 * busiest), sigma * (1 - sigma)
        for x in (tilt * (advantage[i] + top), tilt * (advantage[i] + bottom)):
            usable, e = usable and x <= 0.5, x / (1 - x)
            highest, lowest = max(highest, e), min(lowest, e)
            firmness = min(firmness, weight * (1 + e) * (1 - weight * (1 + e)) / grip)
        first = second = leaving = outflow = 0.0
        for entry in range(starts[i], starts[i + 1]):
            n, j = counts[entry], columns[entry]
            x = tilt * (advantage[i] + bias[j])
            e = x / (1 - x)
            base -= n * math.log1p(-x)
            first += n * e
            second += n * e * e
            if j != i:
                leaving += n
                outflow += n * weight * (1 + e)
                surplus[j] -= n * weight * (1 + e)
                surplus_before[j] -= n * sigma
                links[entry] = n * grip
                degrees[j] += n * grip
        surplus[i] += outflow
        surplus_before[i] += leaving * sigma
        degrees[i] += leaving * grip
        pull, curvature = pull + first * first / law[i], max(curvature, second / law[i])

    imbalance = drift = 0.0
    stiffest, rounding = np.inf, 1e-15 * (size + 10)
    for i in range(size):  # no flow at a state is more than 4 times its degree
        imbalance += (abs(surplus[i]) + 4 * rounding * degrees[i]) ** 2 / law[i]
        drift += (abs(surplus_before[i]) + 4 * rounding * degrees[i]) / 2
        stiffest = min(stiffest, degrees[i] / (law[i] * (1 - law[i])))
    terms = _Terms(
        price,
        budget + base,
        math.sqrt(pull),
        math.sqrt(imbalance),
        drift,
        curvature,
        highest,
        lowest,
        firmness,
        math.log(most / least),
        rarest,
        stiffest if usable else 0.0,
    )
    return terms, links, degrees


@kernel
def _stiffness_form(
    observed: CountArrays, links: FloatArray, degrees: FloatArray, law: FloatArray, stiffness: float
) -> FloatArray:
    """The upper triangle of `E(θ) − γ Var θ`. Both ignore a constant, so the last `θ` is 0.

    The diagonal is lowered by more than rounding, here and in the factorisation, could add.
    """
    (starts, columns), last = observed[:2], len(law) - 1
    form, rounding = np.zeros((last, last)), 1e-15 * (last + 10) * (last + 10)
    for i in range(last):
        for j in range(np.uint64(i), np.uint64(last)):
            form[i, j] = stiffness * law[i] * law[j]
        form[i, i] += degrees[i] * (1 - rounding) - stiffness * law[i] * (1 + rounding)
    for i in range(last):
        for entry in range(starts[i], starts[i + 1]):
            k = columns[entry]
            if k < last:
                form[min(i, k), max(i, k)] -= links[entry]
    return form
