"""Two parts of the data, side by side."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from benchmarks.real_customers import alarmed, by_dates, by_households, promotion
from solver_core import InputError, Trajectories, analyse_chain, simulate
from solver_core.chains import steps
from solver_core.diagnostics.differences import compare

EVERYONE = [np.arange(300)] * 2


def test_the_observed_steps_are_the_mean_over_every_draw(monkeypatch):
    shares = np.array([[0.5, 0.25, 0.25], [0, 1, 0], [0.2, 0, 0.8], [0.6, 0.4, 0], [0, 0.1, 0.9]])
    data = Trajectories(
        shares.argmax(axis=1), np.array([0, 3, 5]), 3, None, sparse.csr_array(shares)
    )
    mean = sum(
        shares[range(5), draw].prod() * replace(data, states=np.array(draw)).counts.to_sparse()
        for draw in itertools.product(range(3), repeat=5)
    )
    assert analyse_chain(data).counts.to_sparse().toarray() == pytest.approx(mean.toarray())
    monkeypatch.setattr(steps, "_MOST_PAIRS", 12)  # so that the first basket is too large
    assert steps.Steps.of(data).table.sum(axis=1) == pytest.approx([1.6, 1.4, 0])


def test_a_promotion_is_found_and_named_and_nothing_else_is():
    rng = np.random.default_rng(0)
    lifted = [compare(promotion(rng, 1.5), EVERYONE, 0.05) for _ in range(30)]
    assert (
        np.mean([each.brands[0].state == 0 and each.brands[0].share.clear for each in lifted]) > 0.9
    )
    assert np.mean([each.gains[0].target == 0 and each.gains[0].clear for each in lifted]) > 0.9
    quiet = [compare(promotion(rng, 1.0), EVERYONE, 0.05) for _ in range(100)]
    assert np.mean([alarmed(each) for each in quiet]) <= 0.1
    shares = [brand.share for each in quiet for brand in each.brands]
    assert 0.92 <= np.mean([each.lower <= 0 <= each.upper for each in shares]) <= 0.98


@pytest.mark.parametrize(("split", "share"), [(by_households, 0.1), (by_dates, 0.1)])
def test_a_small_part_that_lacks_the_heavy_buyers_is_no_alarm(split, share):
    rng = np.random.default_rng(1)
    lengths = np.ceil(rng.lognormal(1.8, 1.1, 400)).astype(int)
    tastes = np.repeat(rng.dirichlet(2 / np.arange(2, 10), 400), lengths, axis=0).cumsum(axis=1)
    states = (rng.random((len(tastes), 1)) > tastes).sum(axis=1)
    panel = Trajectories(states, np.append(0, np.cumsum(lengths)), 8)
    found = [split(panel, share, rng) for _ in range(80)]
    assert np.mean([alarmed(each) for each in found]) <= 0.1


def test_a_short_period_of_frequent_loyal_buyers_is_no_change_in_loyalty():
    rng = np.random.default_rng(0)
    heavy = rng.random(20_000) < 0.2
    lengths = 1 + rng.poisson(np.where(heavy, 30, 3))
    favourite, loyal = (np.repeat(own, lengths) for own in (rng.integers(3, size=20_000), heavy))
    states = np.where(loyal, favourite, rng.integers(3, size=len(loyal)))
    found = by_dates(Trajectories(states, np.append(0, np.cumsum(lengths)), 3), 0.35, rng)
    assert found.repeat_rate.lower > 0
    assert not alarmed(found)


def test_counts_with_no_brand_in_common_differ():
    found = analyse_chain([[900, 50, 0], [50, 50, 0], [0, 0, 0]], np.diag([0, 0, 1000]))
    assert found.tests.alike_across_segments.outcome == "rejected"
    assert found.differences.brands[0].share.clear


def test_gains_say_who_took_whose_customers_where_no_switch_shows_it():
    """Everyone is wholly loyal within each part. A quarter of brand 1's customers go to 2."""
    before = np.repeat([0, 1, 2], 80)
    after = np.where((before == 1) & (np.arange(240) % 4 == 0), 2, before)
    parts = [Trajectories(np.repeat(own, 3), np.arange(241) * 3, 3) for own in (before, after)]
    found = analyse_chain(*parts, customers=[range(240)] * 2).differences
    (gain,) = found.gains
    assert (gain.source, gain.target, gain.share, gain.clear) == (1, 2, pytest.approx(1 / 12), True)
    assert (found.switches, found.shared_customers) == ((), 240)
    assert [each.share.clear for each in found.brands] == [True, True, False]


def test_the_same_customers_twice_are_not_twice_the_evidence():
    data = promotion(np.random.default_rng(0), 1.0, variety=0.3)[0]
    widths = [
        np.mean([each.upper - each.lower for each in analysis.intervals])
        for analysis in (analyse_chain(data), analyse_chain(data, data, customers=EVERYONE))
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.03)
    with pytest.raises(InputError, match="each trajectory"):
        analyse_chain(data, data, customers=[[1], [2]])


def test_the_intervals_of_counts_allow_for_loyalty():
    chain, held = 0.6 * np.eye(3) + 0.4 * np.array([0.5, 0.3, 0.2]), []
    for seed in range(150):
        parts = [simulate(chain, 800, seed=2 * seed + part).counts for part in range(2)]
        held += [b.share.lower <= 0 <= b.share.upper for b in compare(parts, None, 0.05).brands]
    assert 0.92 <= np.mean(held) <= 0.98
