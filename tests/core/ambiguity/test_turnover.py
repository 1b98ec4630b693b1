"""Every purchase counts, and no default answer is rosier than the data without saying so."""

import numpy as np
import pytest
from scipy import optimize, special

from benchmarks import redraws
from solver_core import (
    Constraints,
    InputError,
    Trajectories,
    analyse_chain,
    backtest,
    choose_candidate,
    select_brands,
    worst_case_expectation,
)
from solver_core.chains.hub import through_hub

T = Trajectories.from_lists
ONE = Constraints(max_brands=1)
SHORT, LONG = T([[0, 0, 0, 1, 0]] * 800), T([[1, 1, 1, 0, 1] * 12] * 200)
PANELS = redraws.small_panels()


def warned(found):
    return {warning.code: warning.message for warning in found.warnings}


def sparse_log(seed, size, customers=300):
    """Most customers buy once; some histories have gaps, and the last brand is never bought."""
    rng = np.random.default_rng(seed)
    brands = [None, *range(size - 1)]
    chances = np.r_[0.3, 1 / np.arange(1, size)]
    picks = [rng.choice(size, n, p=chances / chances.sum()) for n in rng.geometric(0.6, customers)]
    return T([[brands[pick] for pick in history] for history in picks], size)


def test_the_hub_stands_before_and_after_each_run():
    paths = through_hub(T([[0, None, None, 1, 1], [], [None], [None, 0]]))
    assert paths.states.tolist() == [2, 0, 2, 1, 1, 2, 2, 0, 2]
    assert paths.starts.tolist() == [0, 6, 6, 6, 9]


@pytest.mark.parametrize(("size", "segments"), [(3, 1), (8, 3), (40, 2), (320, 1)])
def test_the_nominal_revenue_is_the_observed_average(size, segments):
    logs = [sparse_log(seed, size, 150 * (seed + 1)) for seed in range(segments)]
    prices = np.random.default_rng(0).uniform(1, 3, size)
    found = select_brands(logs, prices, constraints=Constraints(max_brands=2), certify=False)
    bought = np.concatenate([log.states[log.states >= 0] for log in logs])
    average = np.mean(prices[bought] * np.isin(bought, found.selected))
    assert [found.nominal_revenue, found.observed_revenue] == pytest.approx(
        [average] * 2, abs=1e-12
    )
    assert 0 < found.worst_case_revenue < average
    for segment in found.segments:
        law, matrix = segment.worst_case_distribution, segment.worst_case_chain.to_sparse()
        assert matrix.sum(axis=1) == pytest.approx(np.ones(size))
        assert law @ matrix == pytest.approx(law, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_case_per_purchase_is_that_of_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    data = T([rng.integers(3, size=n).tolist() for n in rng.geometric(0.4, 80)])
    counts, loss = through_hub(data).counts.to_sparse().toarray(), rng.random(3)
    rows = counts / counts.sum(axis=1, keepdims=True)

    def chain(logits):
        return special.softmax(logits.reshape(4, 4), axis=1)

    def ratio(logits):
        law = np.linalg.solve(np.eye(4) - chain(logits).T + 1, np.ones(4))[:3]
        return law @ loss / law.sum()

    def room(logits):
        return 0.02 * counts.sum() - counts.sum(axis=1) @ special.rel_entr(rows, chain(logits)).sum(
            axis=1
        )

    start, within = np.log(rows + 1e-9).ravel(), {"type": "ineq", "fun": room}
    best = optimize.minimize(lambda x: -ratio(x), start, constraints=within, tol=1e-11)
    found = worst_case_expectation(data, loss, radius=0.02, turnover=True)
    assert found.worst_case == pytest.approx(-best.fun, abs=2e-6)
    assert (
        -best.fun - 1e-7
        <= found.certified_bound
        <= -best.fun + 0.1 * (found.worst_case - found.nominal)
    )


def test_customers_who_buy_once_get_the_binomial_bound():
    data = T([[0]] * 600 + [[1]] * 400)
    found = worst_case_expectation(data, [0, 1], turnover=True)
    assert found.worst_case - 0.4 == pytest.approx(1.645 * np.sqrt(0.24 / 1000), rel=0.03)


@pytest.mark.parametrize("regulars", [0, 100])
def test_a_selection_among_customers_who_buy_once_keeps_its_promise(regulars):
    shop, two = redraws.walk_ins(6, regulars), Constraints(max_brands=2)
    assert shop.selection_coverage(two, 40, guarantee="selective") >= 0.87


def test_a_selection_with_no_transition_gets_the_bound_for_independent_trips():
    (data,) = redraws.walk_ins(6, regulars=0).draw(np.random.default_rng(0))
    prices, two = np.linspace(1, 2, 6), Constraints(max_brands=2)
    found = select_brands([data], prices, constraints=two)
    earned = (prices * np.isin(np.arange(6), found.selected))[data.states]
    margin = np.sqrt(special.chdtri(5, 0.05)) * earned.std() / np.sqrt(len(earned))
    assert earned.mean() - found.certified_revenue == pytest.approx(margin, rel=0.05)
    assert not found.warnings


@pytest.mark.parametrize(
    "options", [{"turnover": False}, {"guarantee": "finite_sample"}, {"radius": 0.01}]
)
def test_a_long_run_figure_needs_a_transition(options):
    with pytest.raises(InputError, match=r"two purchases in a row.*set turnover to true"):
        select_brands([T([[0], [1], [0]])], [1, 1], **options)


def test_segments_count_by_their_purchases():
    found = select_brands([SHORT, LONG], [1, 1], constraints=ONE)
    assert (found.selected, found.nominal_revenue) == ((1,), pytest.approx(0.65))
    (row,) = backtest(
        [SHORT, LONG], [1, 1], constraints=ONE, methods=["saa"], split="customers"
    ).rows
    assert {window.selected for window in row.windows} == {(1,)}
    assert row.out_of_sample_revenue == pytest.approx(0.65)


def test_weights_from_the_sample_are_in_doubt_and_given_ones_are_not():
    segments = redraws.random_segments().draw(np.random.default_rng(0))
    options = {"constraints": ONE, "guarantee": "selective"}
    sampled = select_brands(segments, [1, 1], **options)
    spent = np.concatenate([data.purchases[:, [0]].toarray().ravel() / 50 for data in segments])
    margin = sampled.nominal_revenue - sampled.worst_case_revenue
    assert 1.6 < margin / (spent.std() / np.sqrt(1000)) < 2.1
    parts = [each.worst_case_weight * each.worst_case_revenue for each in sampled.segments]
    assert sum(parts) == pytest.approx(sampled.worst_case_revenue)
    given = select_brands(segments, [1, 1], weights=[0.499, 0.501], **options)
    assert given.nominal_revenue - given.worst_case_revenue < 0.5 * margin


def test_a_selection_with_weights_in_doubt_equals_enumeration():
    logs, prices = [sparse_log(seed, 6, 60) for seed in range(3)], [1, 2, 3, 4, 5, 6]
    found = select_brands(logs, prices, constraints=Constraints(max_brands=1), certify=False)
    each = [
        select_brands(
            logs, prices, constraints=Constraints(max_brands=1, required=[brand]), certify=False
        )
        for brand in range(6)
    ]
    assert found.worst_case_revenue == pytest.approx(max(one.worst_case_revenue for one in each))


@pytest.mark.parametrize("turnover", [False, True])
def test_brands_bought_once_keep_their_tiny_share(turnover):
    case = PANELS["ten brands bought once"]
    found = worst_case_expectation(case.panel, -case.prices, turnover=turnover)
    assert (
        -found.certified_bound
        <= -found.worst_case
        < -found.nominal
        == pytest.approx(0.0016, abs=1e-4)
    )


@pytest.mark.parametrize(
    ("name", "seen"), [("long and short histories", "0.5882"), ("a shift under way", "0.2317")]
)
def test_a_long_run_figure_above_the_observed_one_is_warned_of(name, seen):
    data, share = PANELS[name].panel, PANELS[name].prices
    only_first = Constraints(required=[0], max_brands=1)
    long_run = select_brands([data], share, constraints=only_first, turnover=False)
    assert seen in warned(long_run)["rosier_than_observed"]
    assert f"{long_run.worst_case_revenue:.4g}" in warned(long_run)["rosier_than_observed"]
    assert "rosier_than_observed" in warned(worst_case_expectation(data, -share))
    assert "rosier_than_observed" in warned(choose_candidate(data, [-share]))
    default = select_brands([data], share, constraints=only_first)
    assert (
        default.worst_case_revenue < default.nominal_revenue == pytest.approx(float(seen), abs=1e-4)
    )
    assert not default.warnings
    assert analyse_chain(data).observed_distribution[0] == pytest.approx(float(seen), abs=1e-4)


@pytest.mark.parametrize("turnover", [False, True])
def test_the_bound_on_rare_brands_beside_loyal_ones_holds(turnover):
    assert redraws.rare_beside_loyal().coverage(60, turnover=turnover) >= 0.88


@pytest.mark.parametrize(
    ("options", "on"),
    [
        ({}, True),
        ({"method": "iid"}, True),
        ({"radius": 0.01}, False),
        ({"guarantee": "finite_sample"}, False),
    ],
)
def test_turnover_is_the_default_of_a_selection_with_a_derived_radius(options, on):
    found = select_brands([SHORT], [1, 1], constraints=ONE, **options)
    assert found.segments[0].calibration.turnover is on


@pytest.mark.parametrize(
    ("data", "options"), [([[5, 1], [1, 5]], {}), (SHORT, {"method": "wasserstein", "radius": 0.1})]
)
def test_turnover_is_refused_where_it_has_no_meaning(data, options):
    with pytest.raises(InputError) as refusal:
        worst_case_expectation(data, [0, 1], turnover=True, **options)
    assert refusal.value.path == ("turnover",)
