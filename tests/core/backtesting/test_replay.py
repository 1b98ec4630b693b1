import pickle
from dataclasses import replace

import numpy as np
import pytest

from solver_core import Constraints, InputError, Trajectories, backtest, select_brands
from solver_core.backtesting.splits import held_out_customers, rolling_windows
from solver_core.chains.simulation import simulate

CHAIN = 0.5 * np.eye(4) + 0.5 * np.array([0.3, 0.3, 0.2, 0.2])
PRICES = np.array([2.0, 2.1, 3.0, 3.1])
TWO = Constraints(max_brands=2)
PLAN = {"constraints": TWO, "radii": [0, 0.003, 0.03], "methods": ["markov", "saa"], "windows": 4}


def panel(seed, customers=12, steps=39):
    data = simulate(CHAIN, steps, customers=customers, seed=seed)
    return replace(data, times=np.tile(np.arange(steps + 1.0), customers))


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize(("expanding", "smoothing"), [(False, None), (True, "auto")])
def test_each_window_is_a_selection_on_the_past_tried_on_the_next_period(expanding, smoothing):
    segments, weights = [panel(0), panel(1, customers=4)], np.array([0.75, 0.25])
    result = backtest(segments, PRICES, expanding=expanding, smoothing=smoothing, **PLAN)
    assert [(row.method, row.radius) for row in result.rows] == [
        ("markov", 0), ("markov", 0.003), ("markov", 0.03), ("saa", 0)
    ]  # fmt: skip
    tables = [data.states.reshape(-1, 40) for data in segments]
    for row in result.rows:
        for cut, window in zip(range(20, 40, 5), row.windows, strict=True):
            past = [
                Trajectories.from_lists(t[:, 0 if expanding else cut - 20 : cut], 4) for t in tables
            ]
            alone = select_brands(
                past,
                PRICES,
                constraints=TWO,
                method=row.method,
                radius=row.radius,
                smoothing=smoothing,
                certify=False,
            )
            earnings = PRICES * np.isin(range(4), alone.selected)
            earned = weights @ [earnings[table[:, cut : cut + 5]].mean() for table in tables]
            assert window.selected == alone.selected
            assert window.promised_revenue == pytest.approx(alone.worst_case_revenue, abs=1e-5)
            assert window.revenue == pytest.approx(earned)
            assert window.disappointed == (earned < alone.worst_case_revenue)
        assert row.disappointment == np.mean([window.disappointed for window in row.windows])


def test_changing_the_future_changes_no_selection_and_no_promise():
    data = panel(2)
    altered = replace(data, states=np.where(data.times >= 35, 0, data.states))
    before, after = (backtest([part], PRICES, **PLAN) for part in (data, altered))
    for old, new in zip(before.rows, after.rows, strict=True):
        assert old.windows[:-1] == new.windows[:-1]
        assert old.windows[-1].selected == new.windows[-1].selected
        assert old.windows[-1].promised_revenue == new.windows[-1].promised_revenue
        assert old.windows[-1].revenue != new.windows[-1].revenue


def test_each_customer_is_held_out_once_and_then_not_trained_on():
    own_brands = Trajectories.from_lists([[customer] * 3 for customer in range(7)])
    windows = list(held_out_customers([own_brands], 3, seed=0))
    assert sum(window.purchases[0] for window in windows).tolist() == [3] * 7
    for window in windows:
        (training,) = window.training
        assert set(training.states) == set(np.flatnonzero(window.purchases[0] == 0))
        assert training.customer_count == len(set(training.states))


def test_no_transition_crosses_a_gap_or_a_cut():
    data = Trajectories.from_lists([[0, None, 1, 1, 2, 2], [2, 0, 0]])
    data = replace(data, times=np.array([0, 1, 2, 3, 8, 9, 1, 8, 9.0]))
    (window,) = rolling_windows([data], 1, 0.5, expanding=False)
    assert window.training[0].counts.to_sparse().toarray().tolist() == [[0] * 3, [0, 1, 0], [0] * 3]
    assert window.purchases.tolist() == [[2, 0, 2]]


def test_the_recommendation_is_the_smallest_radius_that_meets_the_target():
    plan = PLAN | {"radii": [0.05, 0, 0.01, 0.03], "windows": 10, "split": "customers"}
    result = backtest([panel(3, customers=30)], PRICES, **plan)
    shares = {row.radius: row.disappointment for row in result.rows if row.method == "markov"}
    assert 0 < result.recommended_radius == min(r for r, share in shares.items() if share <= 0.1)
    assert result.recommended_radii == {"markov": result.recommended_radius, "saa": None}


def test_what_cannot_be_trusted_is_said():
    newcomers = Trajectories.from_lists([[None] * 30 + [0, 1, 2, 3] * 2], 4)
    segments = [replace(panel(4), times=None), newcomers]
    result = backtest(segments, PRICES, **PLAN | {"radii": [0]}, segment_names=["old", "new"])
    assert result.recommended_radius is None
    assert codes(result) >= {"target_not_met", "few_windows", "no_times", "segments_left_out"}
    dead_end = Trajectories.from_lists([[0, 1, 2] * 8, [0, 3, 3, 3]])
    assert "unsmoothed_windows" in codes(backtest([dead_end], PRICES, **PLAN))
    assert "unsmoothed_windows" not in codes(backtest([dead_end], PRICES, **PLAN, smoothing="auto"))
    assert "empty_promise" in codes(backtest([panel(4)], PRICES, **PLAN | {"radii": [50]}))


@pytest.mark.parametrize(("split", "sent_away"), [("time", 3), ("customers", 4)])
def test_windows_in_other_processes_give_the_same_answer(split, sent_away):
    batches = []

    def far_away(function, items):
        batches.append(len(items))
        return [function(pickle.loads(pickle.dumps(item))) for item in items]

    arguments = {"segments": [panel(5)], "prices": PRICES, "split": split} | PLAN
    assert backtest(**arguments, parallel_map=far_away) == backtest(**arguments)
    assert batches == [sent_away]


def test_a_stop_keeps_the_finished_windows(monkeypatch):
    monkeypatch.setattr("solver_core.control._SECONDS_BETWEEN_REPORTS", 0)
    whole = backtest([panel(6)], PRICES, **PLAN)
    part = backtest([panel(6)], PRICES, **PLAN, monitor=lambda progress: progress.fraction >= 0.5)
    assert part.status == "time_limit"
    assert part.rows[0].windows == whole.rows[0].windows[:2]
    assert backtest([panel(6)], PRICES, **PLAN, time_limit=0).rows == ()


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"segments": [np.ones((4, 4))]}, ("segments", 0)),
        ({"segments": [Trajectories.from_lists([[0, 3]])]}, ("windows",)),
        ({"segments": [panel(0, customers=1)], "split": "customers"}, ("windows",)),
        ({"radii": []}, ("radii",)),
        ({"methods": "markov"}, ("methods",)),
        ({"confidence": 0.9}, ("confidence",)),
        ({"training_share": 1}, ("training_share",)),
        ({"constraints": Constraints(min_brands=5)}, ("constraints",)),
    ],
)
def test_bad_input_is_placed(change, path):
    with pytest.raises(InputError) as caught:
        backtest(**{"segments": [panel(0)], "prices": PRICES} | change)
    assert caught.value.path == path


def test_advice_fits_a_method_with_no_radius_and_a_single_window():
    drifting = Trajectories.from_lists([[2, 3] * 10 + [0, 1] * 10])
    result = backtest([drifting], PRICES, constraints=TWO, methods=["saa"], windows=1)
    messages = {notice.code: notice.message for notice in result.warnings}
    assert '"markov"' in messages["target_not_met"]
    assert "radii" not in messages["target_not_met"]
    assert messages["few_windows"].startswith("1 window cannot")


def test_histories_with_no_purchase_are_refused():
    with pytest.raises(InputError, match="No window"):
        backtest([Trajectories.from_lists([[], []], 4)], PRICES, **PLAN)
