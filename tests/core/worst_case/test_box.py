import math

import numpy as np
import pytest

from benchmarks.instances import awkward_instance, panel, paper_instance, selection_loss
from solver_core import worst_case_expectation
from solver_core.ambiguity.build import sample_of
from solver_core.ambiguity.calibration import calibrate
from solver_core.ambiguity.radii import Aim
from solver_core.chains.counts import Counts
from solver_core.chains.nominal import nominal_distribution
from solver_core.options import Settings
from solver_core.worst_case.box import ShareLimits
from solver_core.worst_case.relaxation import Dual, Relaxation


def smoothed_hub_counts(budget):
    data = panel(14, 150, 5, np.random.default_rng(0))
    radius = budget / (len(data.states) + data.customer_count)
    settings = Settings(radius=radius, smoothing="auto", turnover=True)
    return calibrate(sample_of(data, settings), Aim())[1].to_sparse().toarray()


CASES = {
    "long sample": lambda: (paper_instance(6, seed=0)[0], 2.0),
    "short sample": lambda: (paper_instance(6, seed=0, steps=150)[0], 3.0),
    "turnover": lambda: (smoothed_hub_counts(6.0), 6.0),
}


def worst_law(matrix, loss, budget):
    found = worst_case_expectation(matrix, loss, radius=budget / matrix.sum(), certify=False)
    return found.worst_case_distribution


def boxed(matrix, budget):
    counts = Counts.from_matrix(matrix)
    relaxation = Relaxation(counts, budget, lambda: False)
    limits = ShareLimits(relaxation)
    return relaxation, limits, limits.first_box(nominal_distribution(counts))


@pytest.mark.parametrize("case", CASES)
def test_the_first_box_holds_every_share_that_can_be_attained_and_little_more(case):
    matrix, budget = CASES[case]()
    lower, upper = boxed(matrix, budget)[2]
    lowest, highest = (
        np.diag([worst_law(matrix, sign * unit, budget) for unit in np.eye(len(matrix))])
        for sign in (-1, 1)
    )
    assert (lower <= lowest).all()
    assert (highest <= upper).all()
    assert (upper - lower < 2 * (highest - lowest)).all()


@pytest.mark.parametrize("case", CASES)
def test_a_tightened_box_keeps_every_chain_above_the_floor(case):
    matrix, budget = CASES[case]()
    size = len(matrix)
    loss = 1 + selection_loss(size, np.random.default_rng(1)) / 10
    nominal, worst = worst_law(matrix, loss, 0.0), worst_law(matrix, loss, budget)
    floor = (0.1 * nominal + 0.9 * worst) @ loss
    relaxation, limits, first = boxed(matrix, budget)
    box, dual = first, Dual(math.inf, loss, (worst - nominal) @ loss / budget, worst)
    for _ in range(5):
        dual = relaxation.level(loss, box, dual, 1e-6, spending=0.9)
        box = limits.tighten(loss, floor, box, dual)

    pushes = [sign * step * np.eye(size) for sign in (-1, 1) for step in (0.1, 0.2, 0.4, 0.8)]
    laws = np.array([worst_law(matrix, loss + push, budget) for push in np.vstack(pushes)])
    laws = laws[laws @ loss >= floor]
    assert ((box[0] <= laws) & (laws <= box[1])).all()
    assert np.ptp(laws, axis=0).sum() > 0.4 * np.ptp(box, axis=0).sum()
    assert np.ptp(box, axis=0).sum() < 0.75 * np.ptp(first, axis=0).sum()


@pytest.mark.parametrize("seed", range(30))
def test_the_quick_bound_on_a_shifted_row_is_never_below_its_exact_value(seed):
    rng = np.random.default_rng(seed)
    counts = Counts.from_matrix(awkward_instance(seed)[0])
    size, relaxation = counts.size, Relaxation(counts, 1.0, lambda: False)
    loss, bias, price = rng.random(size), rng.normal(size=size), 10 ** rng.uniform(-3.5, 0)
    box = np.sort(rng.random((2, size)) * (rng.random((2, size)) < 0.9), axis=0)
    shifts = rng.normal(size=(12, size)) * 10 ** rng.uniform(-3, 0.5, (12, 1))

    def rows(at, slight):
        relaxation.evaluate(loss, box, at, price)
        values, changes = (
            relaxation.chords.values,
            relaxation.shifted(np.eye(size), shifts, slight).changes,
        )
        return values, values[..., None] + changes[0] + changes[1]

    exact = np.stack([rows(bias + shift, 0.0)[0] for shift in shifts], axis=-1)
    assert (rows(bias, 1e300)[1] >= exact - 1e-9).all()
    assert rows(bias, 0.0)[1] == pytest.approx(exact, abs=0.05 * np.abs(shifts).max())
