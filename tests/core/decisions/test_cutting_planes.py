"""The loop, against a set of listed distributions whose search misses some of them."""

from dataclasses import replace

import numpy as np
import pytest

from solver_core.ambiguity.protocol import AmbiguitySet, Scenario
from solver_core.ambiguity.weights import Weights
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import minimise_worst_case
from solver_core.options import Settings
from solver_core.prescription.candidates import TableMaster
from solver_core.selection import master as selection_master
from solver_core.selection.master import SelectionMaster
from solver_core.selection.rules import Constraints, selection_rules


class Listed:
    """The first member is nominal. The search sees the members that `visible` picks."""

    def __init__(self, members, visible=lambda loss: slice(None)):
        self.members, self.visible = np.array(members), visible
        self.nominal_distribution = self.members[0]
        self.starts = []

    step = AmbiguitySet.step

    def worst_case(self, loss, control, start=None):
        self.starts.append(start)
        seen = self.members[self.visible(loss)]
        return Scenario((seen @ loss).max(), seen[np.argmax(seen @ loss)])

    def certify(self, loss, scenario, control):
        values = self.members @ loss
        return Scenario(values.max(), self.members[values.argmax()], bound=values.max())


def solve(member, losses, **options):
    master, adversary = TableMaster(np.array(losses)), Adversary([member], Weights(np.ones(1)))
    control = Control(Settings(**options))
    return minimise_worst_case(master, adversary, [master.non_robust(adversary)], control)


def test_a_worse_chain_found_by_certifying_changes_the_decision():
    member = Listed([[0.9, 0.1], [0.8, 0.2], [0.1, 0.9]], visible=lambda loss: [0, 1])
    losses = [[0.0, 10.0], [3.0, 4.0]]
    assert solve(member, losses, certify=False).decision == 0
    outcome = solve(member, losses, certify=True)
    assert outcome.decision == 1
    assert [outcome.value, outcome.bound, outcome.floor] == pytest.approx([3.9] * 3)


def test_a_chain_met_for_another_decision_counts_against_every_one():
    member = Listed([[0.9, 0.1], [0.7, 0.3]], visible=lambda loss: [0] if loss[0] else [0, 1])
    outcome = solve(member, [[0.0, 10.0], [1.0, 2.0]], certify=False)
    assert outcome.decision == 1
    assert outcome.value == pytest.approx(1.3)
    assert outcome.scenarios[0].distribution.tolist() == [0.7, 0.3]
    assert member.starts[1].distribution.tolist() == [0.7, 0.3]


def test_a_solve_cut_short_does_not_take_the_lead():
    class Interrupted(Listed):
        def worst_case(self, loss, control, start=None):
            scenario = super().worst_case(loss, control, start)
            if len(self.starts) == 1:
                return scenario
            control.expired = lambda: True
            return replace(scenario, status="time_limit")

    outcome = solve(Interrupted([[0.9, 0.1], [0.5, 0.5]]), [[0.0, 10.0], [3.0, 4.0]])
    assert (outcome.decision, outcome.value, outcome.status) == (0, 5, "time_limit")
    assert outcome.floor <= 3.5 + 1e-12


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("trials_before_the_tree", [0, 100])
def test_ties_follow_the_rule_on_coarse_problems(seed, trials_before_the_tree, monkeypatch):
    monkeypatch.setattr(selection_master, "_TRIALS_BEFORE_THE_TREE", trials_before_the_tree)
    rng = np.random.default_rng(seed)
    sets = [Listed(rng.multinomial(8, np.ones(7) / 7, 4) / 8) for _ in range(2)]
    prices, control = rng.integers(1, 3, 7) * 1.0, Control(Settings())
    adversary = Adversary(sets, Weights(np.array([0.5, 0.5])))
    rules = selection_rules(Constraints(max_brands=3), 7, None)
    master = SelectionMaster(prices, rules, adversary.nominal, control)
    outcome = minimise_worst_case(master, adversary, [master.non_robust], control)

    def rank(x):
        worst = sum((member.members @ (prices * x)).min() for member in sets)
        return worst, adversary.nominal @ (prices * x), x

    assert tuple(outcome.decision) == max(
        (x for x in np.ndindex(*[2] * 7) if sum(x) <= 3), key=rank
    )
