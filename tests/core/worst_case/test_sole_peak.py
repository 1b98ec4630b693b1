import numpy as np
import pytest
from scipy import optimize, special

from benchmarks.certificate import gap_share, sole_peak_trial
from benchmarks.instances import paper_instance
from solver_core import worst_case_expectation
from solver_core.chains.chain import Chain
from solver_core.chains.counts import Counts
from solver_core.chains.long_run import LongRunSolver
from solver_core.chains.nominal import nominal_distribution
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.worst_case.search import Landscape, Search
from solver_core.worst_case.sole_peak import prove_sole_peak


@pytest.mark.parametrize("size", [10, 100, 200])
def test_on_the_papers_chains_the_bound_all_but_meets_the_worst_case(size):
    counts, loss = paper_instance(size, seed=0)
    assert 0 <= gap_share(worst_case_expectation(counts, loss, radius=1.35 / 5000)) <= 1.001e-3


def test_on_two_states_it_is_the_maximum_along_the_boundary():
    counts, budget = np.array([[3000.0, 400], [450, 1200]]), 2.0
    totals, leaving = counts.sum(axis=1), np.array([40 / 340, 45 / 165])

    def cost(row, rate):
        seen = leaving[row]
        return totals[row] * (special.rel_entr(seen, rate) + special.rel_entr(1 - seen, 1 - rate))

    def share(spent):
        entry = optimize.brentq(lambda rate: cost(0, rate) - spent, leaving[0], 0.9)
        leave = optimize.brentq(lambda rate: cost(1, rate) - budget + spent, 1e-6, leaving[1])
        return entry / (entry + leave)

    truth = max(map(share, np.linspace(0.01, budget - 0.01, 400)))
    found = worst_case_expectation(counts, [0, 1], radius=budget / counts.sum())
    assert truth <= found.certified_bound <= truth + 1e-3 * (truth - found.nominal)


def test_from_a_wrong_peak_the_bound_is_still_above_the_worst_case():
    leads = [lead for seed in range(40) for lead in sole_peak_trial(seed)]
    assert len(leads) > 60
    assert 0 <= min(leads) < 1e-3


def test_a_local_maximum_beside_a_trap_is_not_proved():
    counts = Counts.from_matrix([[500, 500, 3], [500, 500, 0], [3, 0, 1]])
    loss, budget = np.array([0.0, 1.0, 0.9]), 30.0
    local = Search(Landscape(counts, budget), loss, Control(Settings()))
    local.climb(LongRunSolver(loss)(Chain.estimate(counts)))
    peak = local.ascent.point
    worst = worst_case_expectation(counts, loss, radius=budget / counts.total).worst_case
    assert worst > peak.gain + 0.1
    assert prove_sole_peak(counts, budget, loss, nominal_distribution(counts), peak, worst) is None


def test_two_clusters_that_barely_meet_are_not_taken_for_stiff():
    """Every single state is well observed, so only the factorisation can object."""
    matrix = np.kron(np.eye(2), np.full((3, 3), 500.0))
    matrix[0, 3] = matrix[3, 0] = 0.01
    counts, loss, budget = Counts.from_matrix(matrix), np.tile([0, 1, 0.45], 2), 6.0
    local = Search(Landscape(counts, budget), loss, Control(Settings()))
    local.climb(LongRunSolver(loss)(Chain.estimate(counts)))
    peak = local.ascent.point
    worst = worst_case_expectation(counts, loss, radius=budget / counts.total).worst_case
    found = prove_sole_peak(counts, budget, loss, nominal_distribution(counts), peak, worst - 1e-3)
    assert worst > peak.gain + 2e-3
    assert found is None
