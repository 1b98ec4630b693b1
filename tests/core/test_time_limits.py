"""Loops over many segments once time is up. The grace is set to none, so nothing is timed."""

import numpy as np
import pytest

from solver_core import InputError, Trajectories, backtest, select_brands
from solver_core.ambiguity.build import build_ambiguity
from solver_core.ambiguity.weights import Weights
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.conflicts import conflict_in
from solver_core.options import Settings
from solver_core.selection.rules import Constraints, selection_rules

COUNTS = [[9, 3], [2, 8]]


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr("solver_core.control._SECONDS_OF_GRACE", 0)


def test_preparing_many_segments_stops_with_the_remedy_but_one_always_gets_its_answer():
    with pytest.raises(InputError, match="before all segments") as raised:
        select_brands([COUNTS] * 3, [1, 2], time_limit=0)
    assert raised.value.path == ("time_limit",)
    assert select_brands([COUNTS], [1, 2], time_limit=0).status == "time_limit"


def test_planning_many_windows_stops_with_the_remedy():
    history = Trajectories(np.arange(40) % 2, np.array([0, 40]), 2)
    with pytest.raises(InputError, match="before all windows"):
        backtest([history], [1, 2], time_limit=0)


def test_a_segment_that_was_not_searched_says_so():
    member = build_ambiguity(COUNTS, Settings(radius=0.1)).set
    adversary = Adversary([member] * 2, Weights(np.full(2, 0.5)))
    _, late = adversary.respond(np.array([0.0, 1.0]), Control(Settings(time_limit=0)))
    assert (late.status, late.iterations) == ("time_limit", 0)


def test_the_search_for_a_small_conflict_stops_and_names_few_places():
    rules = selection_rules(Constraints(at_most_one_of=[[0, 1]] * 500), 2, None)
    error = conflict_in(rules, pytest.fail, "selection", "constraints", stop=lambda: True)
    assert (len(error.conflicts), "488 more" in error.message) == (100, True)
