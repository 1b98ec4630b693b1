import numpy as np
import pytest

from benchmarks.instances import awkward_instance, sparse_instance
from solver_core import Constraints, select_brands, worst_case_expectation
from solver_core.ambiguity.smoothing import add_missing_exits
from solver_core.chains.counts import Counts
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.structure import classify

LEADERS = np.array([[700, 160, 60], [170, 450, 80], [50, 90, 210]])


def with_rare(block, entries):
    counts = np.pad(LEADERS, (0, len(block))).astype(float)
    counts[3:, 3:], counts[0, 3] = block, entries
    return counts, np.r_[-1, -1, -1, np.zeros(len(block))]


@pytest.mark.parametrize(
    ("block", "entries", "code"),
    [
        ([[0]], 0, "state_never_seen"),
        ([[0]], 1, "state_never_left"),
        ([[6]], 1, "state_never_left"),
        ([[5, 9], [9, 5]], 0, "disconnected_groups"),
    ],
)
def test_rare_states_empty_the_papers_bound_but_not_the_default(block, entries, code):
    counts, loss = with_rare(block, entries)
    labels = ["A", "B", "C", "Y", "Z"][: len(loss)]
    default = worst_case_expectation(counts, loss, guarantee="simultaneous", labels=labels)
    exact = worst_case_expectation(counts, loss, radius=default.radius, labels=labels)
    assert default.worst_case < -0.85
    assert [assumed.states for assumed in default.calibration.assumptions] == [
        tuple(range(3, len(loss)))
    ]
    assert exact.worst_case == pytest.approx(0, abs=1e-9)
    assert exact.calibration.assumptions == ()
    for found, expected in ((default, "smoothed"), (exact, code)):
        assert '"Y"' in next(w.message for w in found.warnings if w.code == expected)


def test_an_empty_bound_names_the_state_and_the_remedy():
    counts, loss = with_rare([[2]], 1)
    counts[3, 1] = 1
    found = worst_case_expectation(counts, loss, radius=0.01, labels=["A", "B", "C", "Z"])
    message = next(w.message for w in found.warnings if w.code == "empty_bound")
    assert '"Z"' in message
    assert 'smoothing to "auto"' in message


def test_smoothing_keeps_the_share_of_a_loyal_minority():
    counts, _ = with_rare([[200]], 2)
    counts[3, 0] = 2
    before = Counts.from_matrix(counts)
    after, _ = add_missing_exits(before, 20)
    assert after.exits[3] == pytest.approx(20)
    assert nominal_distribution(after) == pytest.approx(nominal_distribution(before), abs=0.002)


@pytest.mark.parametrize("seed", range(60))
def test_smoothing_only_adds_lists_what_it_adds_and_leaves_one_closed_class(seed):
    matrix, _, radius = awkward_instance(seed)
    before = Counts.from_matrix(matrix)
    after, assumptions = add_missing_exits(before, radius * before.total)
    assert (after.to_sparse().toarray() >= matrix).all()
    added = sum(assumed.added_transitions for assumed in assumptions)
    assert after.total - before.total == pytest.approx(added, abs=1e-6)
    assert len(classify(after).closed) == 1


def test_smoothing_a_large_chain_keeps_it_sparse():
    before = Counts.from_matrix(sparse_instance(5000, "mixed")[0])
    after, assumptions = add_missing_exits(before, 1000)
    mended = [state for assumed in assumptions for state in assumed.states]
    assert len(mended) > 500
    assert after.exits[mended].min() >= 1000 - 1e-6
    assert len(after.values) < 7 * len(before.values)


def test_a_pseudo_count_with_a_radius_is_the_papers_problem_on_perturbed_counts():
    counts, loss = with_rare([[0]], 1)
    smoothed = worst_case_expectation(counts, loss, radius=0.01, smoothing=0.5)
    assert smoothed.worst_case == pytest.approx(
        worst_case_expectation(counts + 0.5, loss, radius=0.01).worst_case, rel=1e-12
    )


def test_smoothing_that_touches_much_of_the_data_is_flagged():
    found = worst_case_expectation([[300, 0], [0, 300]], [0, 1], guarantee="simultaneous")
    assert found.nominal == pytest.approx(0.5)
    assert "heavily_smoothed" in [warning.code for warning in found.warnings]


def test_the_doubt_about_large_states_with_few_exits_is_kept_and_flagged():
    found = worst_case_expectation([[300, 1], [1, 300]], [0, 1], guarantee="simultaneous")
    assert found.calibration.assumptions == ()
    assert "few_switches" in [warning.code for warning in found.warnings]


def test_an_unseen_state_is_assumed_to_hold_customers_as_long_as_the_others():
    after, _ = add_missing_exits(Counts.from_matrix([[900, 100, 0], [100, 900, 0], [0, 0, 0]]), 2)
    assert after.row_totals[2] / after.exits[2] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("stays", "returns"), [(0, 0), (150, 0), (150, 1)])
def test_smoothing_a_state_of_lost_customers_is_flagged(stays, returns):
    counts = [[2820, 30], [returns, stays]]
    found = worst_case_expectation(counts, [0, 1], labels=["active", "lost"])
    assert '"lost"' in next(w.message for w in found.warnings if w.code == "possibly_absorbing")


@pytest.mark.parametrize(("pseudo_count", "flagged"), [(0.5, False), (100, True)])
def test_a_pseudo_count_that_swamps_the_data_is_flagged(pseudo_count, flagged):
    found = worst_case_expectation([[1000, 5], [5, 1000]], [1, 0], smoothing=pseudo_count)
    assert ("heavily_smoothed" in [warning.code for warning in found.warnings]) == flagged


def test_a_selection_that_only_hedges_against_a_trap_says_so():
    counts, _ = with_rare([[2]], 1)
    counts[3, 1] = 1
    problem = {"constraints": Constraints(max_brands=2), "labels": ["A", "B", "C", "Z"]}
    found = select_brands([counts], [1, 1, 1, 1], radius=0.01, **problem)
    assert 3 in found.selected
    assert '"Z"' in next(w.message for w in found.warnings if w.code == "trap_drives_choice")
    assert select_brands([counts], [1, 1, 1, 1], **problem).selected == (0, 1)
