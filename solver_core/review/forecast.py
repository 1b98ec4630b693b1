"""Each product's share of the category's sales in the period ahead, and how far it may be out.

    share_j ∝ Σ_i weight_i × figure_ij

The six *figures* are a product's past pace as seen through longer and shorter memories
(`_figures`). Two of them are square roots, which rise more slowly than sales do, and so pull a
lucky product down and an unlucky one up.

No one memory suits every log, so `tune` learns the weights from the log itself. It goes back to two
earlier dates, works out the figures as they were then, and finds the weights, none negative, that
best foretell the shares that followed. The fit is by quasi-likelihood with a variance of
`share^1.5`. That lies between the chance in a rare product, which has power 1, and the promotions
of a large one, which have power 2. The weights are pulled towards `USUAL_WEIGHTS`.

The same two dates teach three more things: the size of the errors, which the ceiling needs;
whether the weakest products, which are the ones that get cut, were forecast too low; and how much
of the money went to products that were not yet known.

`forecast` then takes these steps:

1. It blends the figures, and flattens the shares if they differ by little more than chance.
2. It lifts the weakest products by what they lacked at the earlier dates (`_with_tail`).
3. It sets aside a share for products that the log has not seen: those too rare, and launches.
4. If the log reaches back a year, it repeats what was clearly seasonal then (`_with_season`), and
   wakes products that sold only at this time of year (`_with_sleepers`).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.review.life import Life, Lives, lives_in
from solver_core.review.pace import YEAR
from solver_core.review.sales import Ledger

USUAL_WEIGHTS = (0.05, 0.12, 0.6, 0.18, 0.05, 0.2)
"""In the order of `_figures`. They are near the best for all the logs of `benchmarks.range_review
--settling` taken together."""
_HALF_LIVES = np.array([1 / 40, 1 / 16, 1 / 2, np.inf, 1 / 6])
"""The memories, as shares of the log's purchases. The last is for money, and the others for
purchases."""
_PULL, _PULL_ON_A_FEW, _FEW_OUTCOMES = 12.0, 400.0, 10
"""The strength of the pull towards the usual weights. The last two add to it where few products are
fitted, since six weights can fit a handful by luck. With no pull, and with no fit, ranges sell less
in the six-week windows of `benchmarks.range_review`."""
_FIT_POWER, _ROUNDS, _STRIDE = 1.5, 4, 0.8
"""The power of the variance; and the rounds of the fit, each of which goes this part of the way to
its answer. At power 1, ranges sell 1% less on Online Retail in `benchmarks.range_review`. The
rounds hardly matter there."""
_LAUNCH_PACE = 0.85
"""The part of its pace so far that a new product is taken to keep, since a launch is often
promoted. A lower value underrates the launches of `benchmarks.small_shops`, and at 1 ranges sell
less on Online Retail in `benchmarks.range_review`."""
_HORIZONS_BACK = (1.0, 1.5)
"""The earlier dates, in horizons before the log's end. With only the first, the ceiling holds less
often in `benchmarks.range_review`. Each further one costs as much time again."""
_FEWEST_PURCHASES = 10
"""An earlier date is used only if the ledger had so many entries by then."""
_ERROR_POWER, _USUAL_ERROR = 1.6, 0.3
"""A squared error grows as the share to this power. In `benchmarks.range_review`, a lower power
raises the ceiling on a small cut, and a higher one that on a large cut. The second stands in for
`Tuning.error` where no earlier date can be used."""
_UNSEEN_BY_ONCE, _MOST_UNSEEN = 1.2, 0.85
"""The share left for products too rare to have been seen, as a multiple of that of the products
seen once; and the most that it may be. A rare product's one buyer often comes back, hence more than
1. At 1, the floor holds less often in the shops of `benchmarks.store_review`."""
_CHURN_THAT_RECURS = 0.4
"""The part of what launches took in the past that they are expected to take again, since they come
in waves. At 0 the real sales in `benchmarks.range_review` fall short of the forecast in thin
categories, and at 1 they exceed it nearly everywhere."""
_FEWEST_TO_FLATTEN, _LUCK_LEFT_TO_THE_ROOTS = 4, 0.4
"""Shares are flattened only if there are so many products, and chance explains more than this part
of their variance; the roots deal with less. A lower part overrates the loss in
`benchmarks.range_review`. Without flattening, the floor holds less often for the equal products of
`benchmarks.small_shops`."""
_TAIL, _MOST_LIFT, _PRODUCTS_OF_A_TAIL = 0.15, 2.0, 30
"""The weakest products, as a part of all; the most that they are lifted, as a multiple of their
forecast; and the products that a category needs for a lift to count in full. With no lift, the
ceiling holds only half the time in the long tail of `benchmarks.small_shops`. With no limit to it,
the ceilings on Online Retail are higher."""
_TAIL_DOUBT, _LUCK_OF_THE_UNSEEN = 0.5, 3.5
"""The forecast takes the lift less so many of its standard errors, and the ceiling the lift plus as
many. The ceiling also adds the second times the share of unseen products, since the thinner a log
is, the more its weakest owe to luck. Both trade the height of the ceiling on a small cut in
`benchmarks.range_review` against how often it holds in the long tail of `benchmarks.small_shops`.
"""
_SEASON_LEAD = 28
"""The days that a log needs before last year's horizon, to show what a product sold until then."""
_SEEN_TO_START, _MOSTLY = 14, 0.5
"""A silent product is taken as seasonal if it began at least so many days into the log, and had
this part of all its sales in last year's horizon. In `benchmarks.small_shops`, the line that came
and went needs the rule, and the brand that went 300 days ago must not meet it."""
_CLEAR_SEASON = 2.0
"""In errors of the forecast. A smaller change in a share at this time last year is taken for
chance. At 0, the range sells less in the January sale of `benchmarks.small_shops`."""


@dataclass(frozen=True)
class Tuning:
    """What a log's earlier dates teach."""

    weights: tuple[float, ...] = USUAL_WEIGHTS
    error: float = _USUAL_ERROR
    """The error of a product with the mean share, as a part of that share."""
    churn: float = 0.0
    """The share of a horizon's money that went to launches."""
    tail: float = 0.0
    tail_error: float = 1.0
    """By what part of their forecast the weakest products sold more, and its standard error."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """`shares` add up to 1 over the known brands, unless none is left."""

    shares: FloatArray
    variances: FloatArray
    """Of each share."""
    luck: FloatArray
    """How much too low each share may be, for having been unlucky so far. These errors all go the
    same way, so a ceiling adds them up whole."""
    lives: Lives
    unknown: float
    """The share of the category's money that will go to products which the log lacks."""
    churn: float
    """As in `Tuning`."""


def tune(ledger: Ledger, horizon: float) -> Tuning:
    """Forecast from earlier dates, over the horizon or a third of the log, and fit to what came."""
    days = int(min(horizon, ledger.length / 3))
    tables, outcomes, launches = [], [], []
    for back in _HORIZONS_BACK:
        day = ledger.length - int(back * days)
        past, sold = ledger.before(day), ledger.sold(day, day + days)
        if len(past.days) < _FEWEST_PURCHASES or not past.totals.any():
            continue
        table = _figures(past, {})[0]
        judged = table.any(axis=1)
        if sold[judged].any():
            tables.append(table[judged] / (table @ USUAL_WEIGHTS).sum())
            outcomes.append(sold[judged] / sold[judged].sum())
            launches.append(max(sold[past.counts == 0].sum() / sold.sum() - _unseen(past), 0))
    if not tables:
        return Tuning()
    weights = _fitted(np.vstack(tables), np.concatenate(outcomes), len(tables))
    squares, weakest = [], []
    for table, outcome in zip(tables, outcomes, strict=True):
        shares = _normalised(table @ weights)
        squares.append(np.mean((outcome - shares) ** 2 / _error_shape(shares)))
        tail = _tail(shares)
        weakest.append([(outcome - shares)[tail], _cushioned(shares)[tail]])
    surprises, forecast_tail = np.hstack(weakest)
    # The horizon may be longer than the period tried. Chance would shrink the variance by
    # days / horizon, and drift not at all, so the root of that ratio is taken.
    error = np.sqrt(np.mean(squares) * np.sqrt(days / horizon))
    churn = 1 - (1 - np.mean(launches)) ** (horizon / days)
    return Tuning(
        tuple(weights.tolist()),
        float(error),
        float(churn),
        tail=float(surprises.sum() / forecast_tail.sum()),
        tail_error=float(np.linalg.norm(surprises) / forecast_tail.sum()),
    )


def forecast(
    ledger: Ledger, tuning: Tuning, horizon: float, stated: Mapping[int, Life]
) -> Forecast:
    """The shares for the `horizon` days after the ledger's last."""
    table, lives = _figures(ledger, stated)
    shares = _normalised((table @ tuning.weights) ** _real_part(ledger))
    shares, luck = _with_tail(shares, tuning, lives.presence, _unseen(ledger))
    variances = tuning.error**2 * _error_shape(shares)
    unseen = min(_UNSEEN_BY_ONCE * _unseen(ledger, 1.0), _MOST_UNSEEN)
    unknown = 1 - (1 - unseen) * (1 - _CHURN_THAT_RECURS * tuning.churn)
    found = Forecast(shares, variances, luck, lives, unknown, tuning.churn)
    if ledger.length < YEAR or horizon >= YEAR:
        return found
    if ledger.length >= YEAR + _SEASON_LEAD:
        found = _with_season(found, ledger, tuning, horizon, stated)
    return _with_sleepers(found, ledger, horizon, stated)


def _figures(ledger: Ledger, stated: Mapping[int, Life]) -> tuple[FloatArray, Lives]:
    """The six figures, in a row for each brand, and the brands' lives.

    Each figure is a share of the log's money. The columns are:

        0, 1, 2   the pace of purchases with half-lives 1/40, 1/16 and none, times the usual spend
        3         the pace of money with the half-life 1/6
        4, 5      √(the first kind of figure × the category's usual spend), with 1/16 and 1/2

    A pace is a weighted sum, divided by the time that has `elapsed` under the same weights.
    """
    by_day = ledger.by_day(ledger.purchases)
    clock = np.append(0, np.cumsum(by_day))
    lives, total = lives_in(ledger, clock, stated), float(ledger.totals.sum())
    if not total > 0:
        return np.zeros((ledger.size, len(USUAL_WEIGHTS))), lives
    ages = 1 - (clock[1:] + clock[:-1]) / (2 * clock[-1])
    memories = np.exp2(-ages / _HALF_LIVES[:, None])
    entries = [ledger.purchases] * (len(memories) - 1) + [ledger.money / total]
    sums = [
        ledger.by_brand(each * row[ledger.days])
        for each, row in zip(entries, memories, strict=True)
    ]
    elapsed = np.zeros((len(memories), len(clock)))
    np.cumsum(memories * by_day / clock[-1], axis=1, out=elapsed[:, 1:])
    paces = np.array(sums) / elapsed[:, -1:]
    if (apart := (lives.new | lives.paused) & (ledger.counts > 0)).any():
        _on_own_time(paces, elapsed, lives, apart)
    spend = ledger.usual_spend / total
    latest, recent, middle, ever = paces[:-1] * spend
    usual = spend.sum() / np.count_nonzero(ledger.counts)
    columns = latest, recent, ever, paces[-1], np.sqrt(recent * usual), np.sqrt(middle * usual)
    return (np.array(columns) * lives.presence).T, lives


def _on_own_time(paces: FloatArray, elapsed: FloatArray, lives: Lives, apart: BoolArray) -> None:
    """Average the new and the paused brands, which are set `apart`, over their own time on sale.

    `paces` is changed in place. A launch takes its sales from the others, so they share what is
    left of the category's pace, but keep at least half of their own.
    """
    whole, new = paces.sum(axis=1), lives.new[apart]
    until = elapsed[:, np.where(lives.paused, lives.last + 1, -1)[apart]]
    own = (until - elapsed[:, lives.first[apart]] * new) / np.where(new, _LAUNCH_PACE, 1)
    paces[:, apart] *= elapsed[:, -1:] / np.minimum(own, until)
    left, others = whole - paces[:, apart].sum(axis=1), paces[:, ~apart].sum(axis=1)
    paces[:, ~apart] *= np.clip(left / np.maximum(others, 1e-100), 0.5, 1)[:, None]


def _fitted(table: FloatArray, outcomes: FloatArray, dates: int) -> FloatArray:
    """The weights that best foretell the `outcomes` from the rows of `table`.

    Each round is a least-squares fit with no negative weight, in which an outcome counts by the
    inverse of its variance under the last round's weights. The pull is on each figure's part of the
    whole forecast. With few outcomes it is on the weights themselves too: in a dense log the roots
    are small figures, and would otherwise take any weight.
    """
    usual = weights = np.array(USUAL_WEIGHTS)
    pull = (_PULL + _PULL_ON_A_FEW / len(table)) * (table.sum(axis=0) / dates) ** 2
    pull += (_FEW_OUTCOMES / len(table)) ** 2
    for _ in range(_ROUNDS):
        means = table @ weights
        precisions = _cushioned(means) ** -_FIT_POWER
        precisions /= max(np.mean((outcomes - means) ** 2 * precisions), 1e-9)
        weighted = table.T * precisions
        root = np.linalg.cholesky(weighted @ table + np.diag(pull))
        target = np.linalg.solve(root, weighted @ outcomes + pull * usual)
        weights = weights + _STRIDE * (optimize.nnls(root.T, target, maxiter=200)[0] - weights)
    return weights


def _tail(shares: FloatArray) -> IntArray:
    """The products with the least forecast, of those that have any."""
    known = np.flatnonzero(shares)
    return known[np.argsort(shares[known], kind="stable")[: max(int(_TAIL * len(known)), 2)]]


def _with_tail(
    shares: FloatArray, tuning: Tuning, presence: FloatArray, unseen: float
) -> tuple[FloatArray, FloatArray]:
    """The shares, lifted by what the weakest lacked at the earlier dates; and each one's `luck`.

    The products that are cut are those that look weakest, and some look so by bad luck. All shares
    get the same amount, which matters only to the small ones. Where the weakest sold less than was
    forecast, they are not lowered: a cut across a store would seek out just the categories in which
    that was chance.
    """
    if not shares.any():
        return shares, shares
    counted = presence * (shares > 0)
    step = counted * _cushioned(shares)[_tail(shares)].mean()
    step *= min(counted.sum() / _PRODUCTS_OF_A_TAIL, 1)
    doubt = _TAIL_DOUBT * tuning.tail_error
    likely, possible = tuning.tail - doubt, tuning.tail + doubt + _LUCK_OF_THE_UNSEEN * unseen
    likely, possible = np.clip([likely, possible], 0, _MOST_LIFT)
    return _normalised(shares + likely * step), max(possible - likely, 0) * step


def _with_season(
    plain: Forecast, ledger: Ledger, tuning: Tuning, horizon: float, stated: Mapping[int, Life]
) -> Forecast:
    """Repeat what the same forecast missed a year ago, but go no further than last year's share.

    That limit keeps a launch or a decline of last year from being forecast a second time.
    """
    day = ledger.length - YEAR
    past, sold = ledger.before(day), ledger.sold(day, day + round(horizon))
    if len(past.days) < _FEWEST_PURCHASES or not sold.any():
        return plain
    then, came = _normalised(_figures(past, {})[0] @ tuning.weights), _normalised(sold)
    repeated = plain.shares + came - then
    change: FloatArray = np.median(np.array([plain.shares, repeated, came]), axis=0) - plain.shares
    change[[brand for brand, life in stated.items() if life == "gone"]] = 0
    chance = _CLEAR_SEASON**2 * tuning.error**2 * _error_shape(np.maximum(plain.shares, came))
    clear = np.maximum(1 - chance / np.maximum(change**2, 1e-200), 0) ** 0.25 * (past.counts > 0)
    shares = _normalised(plain.shares + clear * change)
    # It is one year's word: half of a rise that is left out, or of a fall put in, stays in doubt.
    doubt = np.maximum(plain.shares + np.maximum(change, 0) - shares, 0) / 2
    waking = plain.lives.gone & (clear * change > 0)
    lives = replace(plain.lives, gone=plain.lives.gone & ~waking)
    variances = tuning.error**2 * _error_shape(shares) + doubt**2
    return replace(plain, shares=shares, variances=variances, lives=lives)


def _with_sleepers(
    plain: Forecast, ledger: Ledger, horizon: float, stated: Mapping[int, Life]
) -> Forecast:
    """A product that came and went around last year's horizon is as likely seasonal as gone.

    It is forecast half the share that it had then, and a ceiling allows for the other half.
    """
    day, lives = ledger.length - YEAR, plain.lives
    sold = ledger.sold(day, day + round(horizon))
    came_then = lives.first >= max(day - _SEASON_LEAD, _SEEN_TO_START)
    asleep = lives.gone & came_then & (sold > _MOSTLY * ledger.totals)
    asleep[list(stated)] = False
    if not asleep.any():
        return plain
    half = asleep * _normalised(sold) / 2
    shares = _normalised(np.maximum(plain.shares * (1 - half.sum()), half))
    awake = replace(lives, gone=lives.gone & ~asleep)
    return replace(plain, shares=shares, luck=plain.luck + half, lives=awake)


def _real_part(ledger: Ledger) -> float:
    """The power that flattens the shares where the products differ by little more than chance.

    Two earlier dates are too few to learn that, so it is read from the whole log (James and Stein).
    It is not for products seen once or twice, whose totals differ by their prices.
    """
    totals = ledger.totals[ledger.totals > 0]
    counts = ledger.counts[ledger.totals > 0]
    if len(totals) < _FEWEST_TO_FLATTEN or np.median(counts) < _FEWEST_PURCHASES / 2:
        return 1.0
    chance = float((ledger.money**2 / ledger.purchases).sum())
    luck = chance / max(float(totals.var()) * len(totals), chance)
    return min(max((1 - luck) / (1 - _LUCK_LEFT_TO_THE_ROOTS), 0.05), 1.0)


def _unseen(ledger: Ledger, most: float = 0.5) -> float:
    """The share of the money that is expected to go to products too rare to have been seen.

    It is about that of the products which were seen just once (Good, 1953).
    """
    once = float(ledger.totals[ledger.counts == 1].sum())
    return min(once / float(ledger.totals.sum()), most) if once else 0.0


def _error_shape(shares: FloatArray) -> FloatArray:
    """The variance of each share where the error of the mean one is as large as itself."""
    count = max(int(np.count_nonzero(shares)), 1)
    return np.asarray((shares > 0) * (count * _cushioned(shares)) ** _ERROR_POWER / count**2)


def _cushioned(shares: FloatArray) -> FloatArray:
    """So that one surprise from a product forecast at next to nothing does not decide a fit."""
    return np.asarray(shares + 0.02 * shares.sum() / max(int(np.count_nonzero(shares)), 1))


def _normalised(values: FloatArray) -> FloatArray:
    return values / (values.sum() or 1.0)
