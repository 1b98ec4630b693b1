"""The most that a delisting costs, as a share of the full range's sales.

A share holds where money does not: at Christmas both parts of it rise together. If brand `j`
sells `f_j` with a variance of `v_j`, and the part `l_j` of that is lost, then the loss is
`p = Σ l_j f_j / F`, where `F = Σ f_j`, and to first order it has the variance

    Σ v_j (l_j − p)² / F²

The ceiling goes up from `p` by Student's quantile on the logit scale, since a small loss can
double sooner than vanish. An allowance is added for errors that products share, which their own
past errors cannot show. What can err one way only is added whole.

All that is needed are sums, so a store's risk is that of its categories added up. The constants set
the coverage and the height that `benchmarks.range_review` prints.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.review.floor import quantile

_SHARED_ERROR = 0.175
"""On the logit scale. It is most of the ceiling on a large cut, and little of a small one's."""
_COMMON_TO_A_STORE = 0.5
"""The part of its variance which a store's categories share: one method forecast them all."""


class Risk(NamedTuple):
    """Sums over brands, in the horizon's money."""

    full: float
    loss: float
    squared_loss: float
    """Added up over categories, it tells among how many the loss is spread."""
    variance: float
    """`Σ v`."""
    variance_lost: float
    """`Σ v l`."""
    variance_of_loss: float
    """`Σ v l²`, and the variance of what moves to other brands."""
    overrating: float
    """Further loss that errs one way only: doubtful moves, and the bad luck of the weakest."""


def loss_share(risk: Risk) -> float:
    """What is expected."""
    return min(risk.loss / risk.full, 1.0) if risk.full > 0 else 0.0


def ceilings(risks: FloatArray, confidence: float) -> FloatArray:
    """For each row, which holds the fields of a `Risk`."""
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
    # Near 0 the logit means little. Cantelli's inequality holds whatever the distribution.
    by_any_law = share + math.sqrt(confidence / (1 - confidence)) * np.sqrt(own + shared * slope**2)
    most = np.maximum(np.minimum(by_logit, by_any_law) * (share > 0), share)
    return np.asarray(np.minimum(most + overrating / full, 1))


def ceiling(risk: Risk, confidence: float) -> float:
    """The loss is no higher than this share, with that confidence."""
    return float(ceilings(np.array([risk]), confidence)[0])
