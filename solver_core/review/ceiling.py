"""The most that a delisting costs, as a share of the full range's sales.

A share holds where money does not: at Christmas the loss and the full range's sales rise together.
Let brand j's forecast be `f_j`, with variance `v_j`, and let the part `l_j` of it be lost: 0 if the
brand stays, 1 if it goes and nobody substitutes. With `F = Σ f_j`, the expected loss is

    p = Σ l_j f_j / F

Its derivative by `f_j` is `(l_j − p) / F`. So, to first order and with independent errors,

    own = Σ v_j (l_j − p)² / F²

is its variance. A small loss can double sooner than vanish, so the ceiling goes up from `p` on the
logit scale. There the variance is taken as that of a log-normal law, and an allowance is added for
the errors that products share, which their own past errors cannot show:

    error² = log(1 + own / (p (1 − p))²) + shared²
    ceiling = expit(logit(p) + t × error) + overrating / F

`t` is the floor's quantile. The *overrating* is what can err one way only, and is added whole.

For a very small or very unsure loss the logit goes too far. Cantelli's inequality says that, under
any law, a quantity exceeds its mean by `√(c / (1 − c))` standard errors with a chance of at most
`1 − c`. So the ceiling is never put higher than that, which lowers it in the thin categories of
`benchmarks.range_review`.

Only sums over brands are needed, and `Risk` holds them. So a store's risk is that of its
categories added up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.review.floor import quantile

_SHARED_ERROR = 0.175
"""On the logit scale. It trades how often the ceiling holds against its height, in
`benchmarks.range_review`. It is most of the ceiling on a large cut, and little of a small one's."""
_COMMON_TO_A_STORE = 0.5
"""The part of that variance which a store's categories share, since one method forecast them all.
The rest averages out over them. It trades the same two things in `benchmarks.store_review`."""


class Risk(NamedTuple):
    """Sums over brands, in the horizon's money."""

    full: float
    """`F`."""
    loss: float
    """`Σ l f`."""
    squared_loss: float
    """The square of `loss`. Added up over categories, it tells among how many that is spread."""
    variance: float
    """`Σ v`."""
    variance_lost: float
    """`Σ v l`."""
    variance_of_loss: float
    """`Σ v l²`, and the variance of what moves to other brands."""
    overrating: float
    """Further loss that errs one way only: doubtful moves, and the bad luck of the weakest."""


def loss_share(risk: Risk) -> float:
    """The expected loss, `p`."""
    return min(risk.loss / risk.full, 1.0) if risk.full > 0 else 0.0


def ceilings(risks: FloatArray, confidence: float) -> FloatArray:
    """The ceiling for each row of `risks`, whose columns are the fields of a `Risk`."""
    full, loss, squared_loss, variance, variance_lost, variance_of_loss, overrating = risks.T
    full = np.where(full > 0, full, 1.0)
    share = np.clip(loss / full, 0, 1)
    own = (variance_of_loss - 2 * share * variance_lost + share**2 * variance).clip(0) / full**2
    concentration = np.divide(squared_loss, loss**2, out=np.ones(len(loss)), where=loss**2 > 0)
    shared = _SHARED_ERROR**2 * (_COMMON_TO_A_STORE + (1 - _COMMON_TO_A_STORE) * concentration)
    inner = np.clip(share, 1e-12, 1 - 1e-12)
    slope = inner * (1 - inner)
    error = np.sqrt(np.log1p(own / slope**2) + shared)
    by_logit = special.expit(special.logit(inner) + quantile(confidence) * error)
    by_any_law = share + math.sqrt(confidence / (1 - confidence)) * np.sqrt(own + shared * slope**2)
    most = np.maximum(np.minimum(by_logit, by_any_law) * (share > 0), share)
    return np.asarray(np.minimum(most + overrating / full, 1))


def ceiling(risk: Risk, confidence: float) -> float:
    """The loss is no higher than this share, with that confidence."""
    return float(ceilings(np.array([risk]), confidence)[0])
