"""The most that a delisting costs, as a share of the full range's sales.

A share holds where money does not: at Christmas the loss and the full range's sales rise together.
Let brand j's forecast be `f_j`, with variance `v_j`, and let the part `l_j` of it be lost: 0 if the
brand stays, 1 if it goes and nobody substitutes. With `F = Σ f_j`, the forecast of the loss is

    p = Σ l_j f_j / F

Its derivative by `f_j` is `(l_j − p) / F`. So, to first order and with independent errors,

    own = Σ v_j (l_j − p)² / F²

is its variance. A small loss can double sooner than vanish, so the ceiling goes up from `p` on the
logit scale. There the variance is taken as that of a log-normal law. Three errors are added that
do not average out over products: an allowance for any log, one that grows with the range's
restlessness, and the one that the track record has shown. The record also gives a factor `q` on
the loss itself (see `track_record`).

    error² = log(1 + own / (p (1 − p))²) + allowance² + (3.8 × restlessness)² + record²
    ceiling = expit(logit(p) + log q + t × error) + overrating / F

`t` is the floor's quantile. The *overrating* is money that is only assumed to move, and is added
whole. Only sums over brands are needed, and `Risk` holds them. So a store's risk is that of its
categories added up.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.review.bounds.floor import quantile
from solver_core.review.forecast.outlook import Outlook

_ALLOWANCE = 0.1
"""It is most of the ceiling on a large cut of a calm range, and trades how often that holds against
its height."""
_BY_RESTLESSNESS = 3.8
"""Where shares change fast, the weakest products wake up together, as before Christmas. It trades
how often a giftware seller's ceiling holds against the height of a grocer's."""


@dataclass(frozen=True)
class Correction:
    """How a log's own track record moves its figures. None means that it bears out no bound."""

    loss_factor: float = 1.0
    """On the expected loss."""
    ceiling_error: float | None = 0.0
    """A further standard error in the ceiling, on the logit scale."""
    floor_shift: float | None = 0.0
    """How much lower the floor is, on the log scale."""


class Risk(NamedTuple):
    """Sums over brands, in the horizon's money, before any correction."""

    full: float
    """`F`."""
    loss: float
    """`Σ l f`."""
    variance: float
    """`Σ v`."""
    variance_lost: float
    """`Σ v l`."""
    variance_of_loss: float
    """`Σ v l²`, and the variance of what moves to other brands."""
    overrating: float
    restless: float
    restless_weight: float
    """The restlessness is their ratio."""


def risks_of(outlook: Outlook, ranges: FloatArray) -> FloatArray:
    """The fields of a `Risk` for one range, or a row of them for each row of `ranges`."""
    forecast, lost = outlook.forecast, 1 - outlook.shoppers.kept(ranges)
    overrating, moved = outlook.shoppers.doubt(ranges, outlook.ledger.usual_spend)
    ahead, variances = forecast.ahead, forecast.variances
    spread = variances.sum(), lost @ variances, lost**2 @ variances + moved
    fields = ahead.sum(), lost @ ahead, *spread, overrating, *forecast.restless
    return np.stack(np.broadcast_arrays(*fields), axis=-1)


def forecast_of_loss(risks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`p` and `own`, from the fields of a `Risk` or from rows of them."""
    full, loss, variance, variance_lost, variance_of_loss = risks.T[:5]
    full = np.where(full > 0, full, 1.0)
    share = np.clip(loss / full, 0, 1)
    own = np.maximum(variance_of_loss - 2 * share * variance_lost + share**2 * variance, 0)
    return share, own / full**2


def ceilings(risks: FloatArray, correction: Correction, confidence: float) -> FloatArray:
    """With that confidence, the loss is no higher. It is 1 where the record bears out none."""
    (share, own), t = forecast_of_loss(risks), quantile(confidence)
    if correction.ceiling_error is None:
        return np.asarray(1.0 * (share > 0))
    full, *_, overrating, restless, weight = risks.T
    inner = np.clip(share, 1e-12, 1 - 1e-12)
    shared = _BY_RESTLESSNESS * np.clip(restless / np.maximum(weight, 1), 0, 1)
    squares = np.log1p(own / (inner * (1 - inner)) ** 2) + _ALLOWANCE**2 + shared**2
    reach = max(t, 0) * np.sqrt(squares + correction.ceiling_error**2)
    most = special.expit(special.logit(inner) + np.log(correction.loss_factor) + reach)
    return np.asarray(np.minimum(most * (share > 0) + overrating / np.where(full > 0, full, 1), 1))
