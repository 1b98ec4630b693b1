import numpy as np
import pytest
from scipy import sparse

from benchmarks.instances import awkward_instance, sparse_instance
from solver_core import Constraints, select_brands, worst_case_expectation
from solver_core.ambiguity.smoothing import firm_up, open_up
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


def test_firming_up_changes_no_frequency_and_leaves_no_small_trap():
    counts, _ = with_rare([[0, 40], [40, 0]], 1)
    counts[4, 0] = 1
    before = Counts.from_matrix(counts)
    after, (assumed,) = firm_up(before, np.array([0, 0, 0, 60, 60.0]), 5)
    assert after.frequencies == pytest.approx(before.frequencies, rel=1e-12)
    assert after.to_sparse()[3:, :3].sum() == pytest.approx(60)
    assert assumed.states == (3, 4)
    assert assumed.added_transitions == pytest.approx(after.total - before.total)


@pytest.mark.parametrize("seed", range(60))
def test_smoothing_leaves_one_closed_class_and_moves_no_share(seed):
    matrix, loss, radius = awkward_instance(seed)
    before = Counts.from_matrix(matrix)
    after, _ = open_up(before)
    assert len(classify(after).closed) == 1
    assert after.row_totals.all()
    found = worst_case_expectation(matrix, loss, radius=radius, smoothing="auto", certify=False)
    if (
        sum(before.row_totals[states].sum() for states in classify(before).closed)
        >= before.total / 2
    ):
        assert found.nominal_distribution == pytest.approx(nominal_distribution(before), abs=1e-9)
    law = found.worst_case_distribution
    assert law @ found.worst_case_matrix == pytest.approx(law, abs=1e-7)


def test_closed_groups_keep_their_share_of_the_data():
    counts = np.zeros((6, 6))
    counts[:3] = [[0, 50, 50, 0, 0, 0], [0, 0, 99, 0, 0, 1], [0, 80, 0, 20, 0, 0]]
    counts[3, 4] = counts[4, 3] = counts[5, 5] = 100
    found = worst_case_expectation(counts, np.eye(6)[5])
    assert found.nominal_distribution == pytest.approx([0, 0, 0, 1 / 3, 1 / 3, 1 / 3], abs=1e-12)


@pytest.mark.parametrize(
    ("block", "entries", "share"), [([[6]], 1, 7), ([[6]], 0, 6), ([[0]], 2, 2)]
)
def test_a_rare_dead_end_keeps_about_its_observed_share(block, entries, share):
    counts, _ = with_rare(block, entries)
    found = worst_case_expectation(counts, np.eye(4)[3])
    assert found.nominal == pytest.approx(share / counts.sum(), rel=0.05)


def test_smoothing_a_large_chain_with_dead_ends_keeps_it_sparse():
    matrix, loss = sparse_instance(3000, "mixed")
    matrix = sparse.diags_array((np.arange(3000) % 4 > 0) * 1.0) @ matrix
    found = worst_case_expectation(matrix, loss, certify=False)
    law, worst = found.worst_case_distribution, found.worst_case_matrix
    assert found.nominal_distribution == pytest.approx(
        nominal_distribution(Counts.from_matrix(matrix)), abs=1e-9
    )
    assert worst.nnz < 2 * matrix.nnz + 10_000
    assert worst.sum(axis=1) == pytest.approx(1)
    assert law @ worst == pytest.approx(law, abs=1e-8)


def test_the_variance_that_smoothing_takes_is_given_back():
    counts, share = [[5000, 5000, 5], [5000, 5000, 0], [5, 0, 50]], [0, 0, -1]
    found = worst_case_expectation(counts, share, confidence=0.9)
    assert found.calibration.assumptions
    # Entries and the length of a stay are each known to one part in √5.
    assert np.log(found.nominal / found.worst_case) == pytest.approx(1.28 * 0.4**0.5, rel=0.15)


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


@pytest.mark.parametrize(
    ("lost", "stays", "flagged"), [(4, 96, True), (4, 8, False), (1, 96, False)]
)
def test_a_few_customers_who_stay_far_longer_than_others_look_lost(lost, stays, flagged):
    found = worst_case_expectation([[900, 600, lost], [600, 900, 0], [0, 0, stays]], [0, 0, 1])
    messages = {warning.code: warning.message for warning in found.warnings}
    assert ("possibly_absorbing" in messages) == flagged
    assert "No share is moved" not in messages["smoothed"]
