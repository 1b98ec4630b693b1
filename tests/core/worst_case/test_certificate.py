from dataclasses import replace

import numpy as np
import pytest

from benchmarks.certificate import best_rival_per_purchase, gap_share
from benchmarks.instances import (
    awkward_instance,
    panel,
    panel_instance,
    paper_instance,
    selection_loss,
    sparse_instance,
)
from solver_core import worst_case_expectation
from solver_core.ambiguity.build import build_ambiguity
from solver_core.control import Control
from solver_core.options import Settings


@pytest.mark.parametrize("size", [10, 30])
@pytest.mark.parametrize(("budget", "widest"), [(1.35, 0.05), (13.5, 0.10)])
@pytest.mark.parametrize("certify", ["auto", True])
def test_the_gap_is_a_small_share_of_the_margin(size, budget, widest, certify):
    counts, loss = paper_instance(size, seed=1)
    found = worst_case_expectation(counts, loss, radius=budget / 5000, certify=certify)
    assert 0 <= gap_share(found) <= widest


@pytest.mark.parametrize("seed", range(1, 9))
def test_no_rival_beats_the_bound_on_an_average_per_purchase(seed):
    data, loss, options = panel_instance(seed, most_states=7)
    found = worst_case_expectation(data, loss, **options)
    rival = best_rival_per_purchase(data, loss, options, found.worst_case, restarts=5)
    assert rival == pytest.approx(found.worst_case, abs=1e-4 * np.ptp(loss))
    assert rival <= found.certified_bound


def test_auto_proves_a_useful_bound_on_hundreds_of_products():
    rng = np.random.default_rng(0)
    data = panel(500, 1500, 6, rng)
    found = worst_case_expectation(data, selection_loss(data.size, rng), turnover=True)
    assert data.size > 300
    assert 0 < gap_share(found) <= 0.25


def test_auto_leaves_a_large_chain_with_traps_uncertified():
    counts, loss = sparse_instance(400, "mixed")
    assert worst_case_expectation(counts, loss, radius=2 / counts.sum()).certified_bound
    assert worst_case_expectation(counts, loss, radius=200 / counts.sum()).certified_bound is None


def test_with_the_trap_search_off_the_certificate_still_holds_and_finds_traps(monkeypatch):
    cases = [awkward_instance(seed, most_states=7) for seed in range(150)]

    def values(case, certify):
        return worst_case_expectation(*case[:2], radius=case[2], certify=certify)

    truths = [values(case, False).worst_case for case in cases]
    monkeypatch.setattr("solver_core.worst_case.traps.Screen.likeliest", lambda *arguments: [])
    missed = [
        (case, truth)
        for case, truth in zip(cases, truths, strict=True)
        if values(case, False).worst_case < truth - 1e-2 * np.ptp(case[1])
    ]
    assert len(missed) >= 3
    for case, truth in missed:
        found = values(case, True)
        assert found.certified_bound >= truth - 1e-12
        assert found.worst_case >= truth - 0.02 * (truth - found.nominal)


def test_auto_leaves_very_large_chains_uncertified_and_true_does_not():
    counts, loss = sparse_instance(3000, "mixed")
    assert worst_case_expectation(counts, loss).certified_bound is None
    found = worst_case_expectation(counts, loss, certify=True)
    assert found.worst_case < found.certified_bound < loss.max()
    assert "wide_certificate" in [warning.code for warning in found.warnings]


def test_a_large_chain_with_no_time_left_for_an_unrequested_proof_is_still_converged():
    counts, loss = sparse_instance(400, "mixed")
    ball = build_ambiguity(counts, Settings(radius=2 / counts.sum())).set
    found = ball.worst_case(loss, Control(Settings()))
    late = ball.certify(loss, found, Control(Settings(monitor=lambda _: True)))
    assert (late.status, late.bound) == ("converged", None)


def test_a_cut_kept_without_its_chain_is_still_certified():
    counts, loss = paper_instance(6, seed=0)
    ball, control = build_ambiguity(counts, Settings(radius=1e-3)).set, Control(Settings())
    found = ball.worst_case(loss, control)
    assert ball.certify(loss, replace(found, chain=None), control).bound >= found.value


def test_at_radius_zero_the_worst_closed_class_is_its_own_proof():
    found = worst_case_expectation([[1, 1, 0], [1, 1, 0], [0, 0, 4]], [0, 10, 3], radius=0)
    assert [found.certified_bound, found.worst_case] == pytest.approx([5, 5])
