"""Random selection problems, and their answers by enumeration."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from solver_core import Budget, Constraints, LinearLimit, select_brands, worst_case_expectation
from solver_core.chains.simulation import paper_chain, simulate


@dataclass
class Problem:
    segments: list
    prices: np.ndarray
    weights: np.ndarray
    constraints: Constraints

    def arguments(self):
        return {"weights": self.weights, "constraints": self.constraints}

    def select(self, **options):
        return select_brands(self.segments, self.prices, **self.arguments(), **options)

    def allows(self, x):
        rules = self.constraints
        return (
            (rules.min_brands or 0) <= x.sum() <= (rules.max_brands or len(x))
            and (rules.budget is None or rules.budget.costs @ x <= rules.budget.limit)
            and all(x[brand] for brand in rules.required)
            and not any(x[brand] for brand in rules.excluded)
            and all(x[group].sum() <= 1 for group in rules.at_most_one_of)
            and all(row.coefficients @ x <= row.limit for row in rules.linear)
        )

    def feasible(self):
        return [
            x for x in map(np.array, product((0, 1), repeat=len(self.prices))) if self.allows(x)
        ]

    def revenue(self, x, field="worst_case", **options):
        results = [
            worst_case_expectation(data, -self.prices * x, certify=False, **options)
            for data in self.segments
        ]
        return -self.weights @ [getattr(result, field) for result in results]


@pytest.fixture
def random_problem():
    def draw(seed, brands, *, segments=2, steps=400, constraints=None):
        rng = np.random.default_rng(seed)
        chains = []
        for _ in range(segments):
            loyalty = rng.uniform(0, 0.7, (brands, 1))
            chains.append(loyalty * np.eye(brands) + (1 - loyalty) * paper_chain(brands, rng))
        costs, order = rng.integers(1, 20, brands), rng.permutation(brands)
        coefficients = rng.integers(-3, 4, brands)
        every_kind = Constraints(
            max_brands=brands // 2,
            min_brands=2,
            budget=Budget(costs, max(0.45 * costs.sum(), costs[order[:2]].sum())),
            required=[order[0]] if seed % 2 else [],
            excluded=[order[2]] if seed % 3 else [],
            at_most_one_of=[order[-2:]],
            linear=[LinearLimit(coefficients, max(2, coefficients[order[:2]].sum()))],
        )
        return Problem(
            [simulate(chain, steps, seed=rng) for chain in chains],
            rng.uniform(3, 10, brands),
            rng.dirichlet(np.ones(segments)),
            constraints or every_kind,
        )

    return draw
