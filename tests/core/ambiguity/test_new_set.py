"""A set that gives only what the protocol asks for works everywhere."""

import numpy as np
import pytest

from solver_core import Constraints, InputError, Trajectories, select_brands, worst_case_expectation
from solver_core.ambiguity.kinds import KINDS
from solver_core.ambiguity.protocol import AmbiguitySet, Scenario


class Contamination(AmbiguitySet):
    """A share `radius` of the purchases may go anywhere."""

    def __init__(self, counts, radius, sample_size):
        self.counts, self.radius = counts, min(radius, 1.0)

    @property
    def nominal_distribution(self):
        return self.counts.row_totals / self.counts.total

    def worst_case(self, loss, control, start=None):
        law = (1 - self.radius) * self.nominal_distribution
        law[np.argmax(loss)] += self.radius
        return Scenario(float(law @ loss), law)

    def resized(self, radius):
        return Contamination(self.counts, radius, self.counts.total)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, "contamination", Contamination)
    monkeypatch.setattr("solver_core.options._METHODS", tuple(KINDS))


def test_it_gives_a_worst_case():
    found = worst_case_expectation([[6, 2], [1, 1]], [0, 1], method="contamination", radius=0.5)
    assert (found.worst_case, found.certified_bound) == (pytest.approx(0.6), None)


def test_it_selects_brands_with_turnover():
    data, one = Trajectories.from_lists([[0], [1, 1], [1, 2]]), Constraints(max_brands=1)
    options = {"method": "contamination", "radius": 0.1, "turnover": True}
    found = select_brands([data], [2, 1, 1], constraints=one, **options)
    assert (found.selected, found.worst_case_revenue) == ((1,), pytest.approx(0.9 * 0.6))


def test_it_asks_for_its_radius_in_its_own_name():
    with pytest.raises(InputError, match='method "contamination"; give a radius: how far from'):
        worst_case_expectation([[6, 2], [1, 1]], [0, 1], method="contamination")
