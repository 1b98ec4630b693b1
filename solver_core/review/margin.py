"""How far the next period may fall below the past, per trip.

    margin = √(sample² + noise² + drift² + doubt²) + decay + overrating

These stay outside the radius: one that large would bring the traps back.
"""

import math

import numpy as np
from scipy import special

from solver_core.arrays import FloatArray
from solver_core.decisions.limits import Rules
from solver_core.review.results import Margin
from solver_core.review.sales import Sales
from solver_core.review.substitution import Substitution
from solver_core.selection.earnings import Earnings
from solver_core.selection.quick_choice import QuickChoice

_FEWEST_BLOCKS, _MOST_BLOCKS = 6, 26
_NOT_LUCK = 0.6
"""Of the decay seen. The later range has seen the second half, and its luck is in the sample."""


def margin_of(
    shoppers: Substitution,
    offered: FloatArray,
    rules: Rules,
    chain: tuple[float, float],
    horizon: float,
    confidence: float,
) -> Margin:
    """`chain` is the distance down to the worst case, and the standard errors that it stands for.

    Where nearly every brand is kept, what varies is the money on a trip and not its brand. The
    chain cannot show that, so the sample's part is never less than those errors of the money.
    """
    sales, kept = shoppers.sales, shoppers.kept(offered)
    by_trip = np.asarray(sales.money @ kept)
    normal = float(special.ndtri(confidence))
    by_customer = np.bincount(sales.customers, by_trip - by_trip.mean())
    error = float(np.linalg.norm(by_customer)) / sales.trips
    sample = max(chain[0], chain[1] * error)
    noise = normal * error * math.sqrt(sales.length / horizon)
    drift = _drift(sales, by_trip, horizon, confidence)
    decay = _decay(shoppers, offered, rules, horizon)
    overrating, doubt = shoppers.doubt(offered, horizon)
    without = math.hypot(sample, noise, drift)
    spread = math.hypot(without, normal * doubt)
    return Margin(
        total=spread + decay + overrating,
        sample=sample,
        noise=noise,
        drift=drift,
        decay=decay,
        substitution=spread - without + overrating,
    )


def _drift(sales: Sales, by_trip: FloatArray, horizon: float, confidence: float) -> float:
    """From the variance of the means of equal blocks, beyond that of independent trips.

    It is not divided by the number of blocks, since drift does not average out. The quantile
    is halfway to Student's, since about half of the whole variance is known well.
    """
    count = min(max(round(sales.length / horizon), _FEWEST_BLOCKS), _MOST_BLOCKS)
    blocks = ((sales.days - sales.start) * count / sales.length).astype(np.int64)
    sizes = np.bincount(blocks)
    means = np.bincount(blocks, by_trip)[sizes > 0] / sizes[sizes > 0]
    if len(means) < 2:
        return 0.0
    beyond = means.var(ddof=1) - by_trip.var() * np.mean(1 / sizes[sizes > 0])
    quantile = special.stdtrit(len(means) - 1, confidence) + special.ndtri(confidence)
    return float(quantile) / 2 * math.sqrt(max(beyond, 0))


def _decay(shoppers: Substitution, offered: FloatArray, rules: Rules, horizon: float) -> float:
    """Products come and go. This is what a range chosen on the first half of the log lost in the
    second half against one chosen on all of it, as a share of the `offered` range's figure.
    """
    sales = shoppers.sales
    middle = sales.start + sales.length / 2
    early, late = sales.between(sales.start, middle), sales.between(middle, sales.end)
    ones = Earnings(np.ones(len(offered)))
    then, now = (
        late.totals @ shoppers.kept(QuickChoice(ones, rules, part.totals).best * (part.totals > 0))
        for part in (early, sales)
    )
    if not now > then or early.trips == 0:
        return 0.0
    # It grows with the distance between the middles of the log and the horizon.
    distance = _NOT_LUCK * (sales.length + horizon) / (1.5 * sales.length)
    return float(
        (1 - then / now) * distance * (sales.totals @ shoppers.kept(offered)) / sales.trips
    )
