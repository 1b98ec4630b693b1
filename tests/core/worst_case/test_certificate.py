from dataclasses import replace

import numpy as np
import pytest

from benchmarks.certificate import gap_share
from benchmarks.instances import awkward_instance, paper_instance, sparse_instance
from solver_core import worst_case_expectation
from solver_core.ambiguity.build import build_ambiguity
from solver_core.chains.counts import Counts
from solver_core.chains.nominal import nominal_distribution
from solver_core.control import Control
from solver_core.options import Settings
from solver_core.worst_case.box import ShareLimits
from solver_core.worst_case.relaxation import Relaxation


def first_box(matrix, budget):
    counts = Counts.from_matrix(matrix)
    limits = ShareLimits(Relaxation(counts, budget, lambda: False))
    return limits.first_box(nominal_distribution(counts))


@pytest.mark.parametrize("size", [10, 30])
@pytest.mark.parametrize(("budget", "widest"), [(1.35, 0.05), (13.5, 0.10)])
@pytest.mark.parametrize("certify", ["auto", True])
def test_the_gap_is_a_small_share_of_the_margin(size, budget, widest, certify):
    counts, loss = paper_instance(size, seed=1)
    found = worst_case_expectation(counts, loss, radius=budget / 5000, certify=certify)
    assert 0 <= gap_share(found) <= widest


@pytest.mark.parametrize("steps", [300, 5000])
def test_the_first_box_holds_every_share_that_can_be_attained(steps):
    counts, _ = paper_instance(6, seed=0, steps=steps)
    lower, upper = first_box(counts, 2.0)
    highest, lowest = (
        sign
        * np.array(
            [
                worst_case_expectation(counts, sign * unit, radius=2 / steps).worst_case
                for unit in np.eye(6)
            ]
        )
        for sign in (1, -1)
    )
    assert (lower <= lowest).all()
    assert (highest <= upper).all()
    assert (upper - lower < 3 * (highest - lowest)).all()


def test_with_the_trap_search_off_the_certificate_still_holds_and_finds_traps(monkeypatch):
    cases = [awkward_instance(seed, most_states=7) for seed in range(150)]

    def values(case, certify):
        return worst_case_expectation(*case[:2], radius=case[2], certify=certify)

    truths = [values(case, False).worst_case for case in cases]
    monkeypatch.setattr("solver_core.worst_case.search.screen", lambda *arguments: [])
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


def test_a_cut_kept_without_its_chain_is_still_certified():
    counts, loss = paper_instance(6, seed=0)
    ball, control = build_ambiguity(counts, Settings(radius=1e-3)).set, Control(Settings())
    found = ball.worst_case(loss, control)
    assert ball.certify(loss, replace(found, chain=None), control).bound >= found.value


def test_at_radius_zero_the_worst_closed_class_is_its_own_proof():
    found = worst_case_expectation([[1, 1, 0], [1, 1, 0], [0, 0, 4]], [0, 10, 3], radius=0)
    assert [found.certified_bound, found.worst_case] == pytest.approx([5, 5])
