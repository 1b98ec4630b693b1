import numpy as np

from benchmarks.follow_up import simulated
from solver_core.review.log.calendar import Calendar
from solver_core.review.store.follow_up import Window


def test_a_steady_shop_is_seldom_off_track_and_a_fall_is_soon_found():
    alarms, found = np.mean([simulated(seed, trips=30) for seed in range(40)], axis=0)
    assert alarms <= 0.1
    assert found >= 0.9


def test_a_peak_at_the_end_of_the_horizon_does_not_put_its_start_off_track():
    days = np.arange(364 + 2 * 91)
    sales = np.where(days % 364 >= 2 * 91 - 14, np.where(days % 364 < 2 * 91, 500.0, 100), 100)
    window = Window.of(Calendar(0, len(days), len(days)), sales, 364 + 91, 91)
    whole = sales[-91:].sum()
    so_far = window.so_far(sales, whole, 0.95 * whole)
    assert (so_far.actual >= so_far.floor).all()
    np.testing.assert_allclose([so_far.actual[-1], so_far.floor[-1]], [whole, 0.95 * whole])
