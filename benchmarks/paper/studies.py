"""The experiments: training data, and the true shares on which each decision is judged."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.long_run import stationary_distribution
from solver_core.chains.simulation import paper_chain, simulate
from solver_core.segmentation.clustering import segment_customers

GROUPS = 5
TEST_PURCHASES = 200
_FIRST_PURCHASE_ID = 200_000_001


@dataclass(frozen=True, eq=False)
class Draw:
    """One history for each group, and the weighted brand shares out of sample."""

    histories: Sequence[IntArray]
    true_shares: FloatArray


@dataclass(frozen=True, eq=False)
class Study:
    """Many draws of one selection problem. Training on T uses each history's first T steps."""

    name: str
    prices: FloatArray
    weights: FloatArray
    max_brands: int
    sizes: Sequence[int]
    draws: Sequence[Draw]

    def true_minimum(self) -> float:
        """The risk of the best selection with hindsight, on average over the draws."""
        earnings = np.sort([self.prices * draw.true_shares for draw in self.draws])
        return -float(earnings[:, -self.max_brands :].sum(axis=1).mean())


def synthetic(sizes: Sequence[int], draws: int, seed: int) -> Study:
    """Five groups and ten brands, drawn as in the paper; every history starts at the first."""
    rng = np.random.default_rng(seed)
    prices, weights = _prices(10, rng), rng.dirichlet(np.ones(GROUPS))
    chains = [paper_chain(10, rng) for _ in range(GROUPS)]
    shares = weights @ [stationary_distribution(chain) for chain in chains]
    samples = [
        Draw([simulate(chain, max(sizes), start=0, seed=rng).states for chain in chains], shares)
        for _ in range(draws)
    ]
    return Study("synthetic", prices, weights, 3, sizes, samples)


def authors(file: Path, sizes: Sequence[int], draws: int, seed: int) -> Study:
    """The authors' chains and histories. Their file has no prices and no weights."""
    content = json.loads(file.read_text())
    chains, experiments = np.array(content["transition_matrices"]), np.array(content["experiments"])
    weights = np.full(len(chains), 1 / len(chains))
    shares = weights @ [stationary_distribution(chain) for chain in chains]
    prices = _prices(chains.shape[1], np.random.default_rng(seed))
    sizes = [min(size, experiments.shape[2] - 1) for size in sizes]
    samples = [Draw(list(histories), shares) for histories in experiments[:draws]]
    return Study("authors", prices, weights, 3, sizes, samples)


def chocolate(
    purchases: Path, customers: Path, sizes: Sequence[int], draws: int, seed: int
) -> Study:
    """The paper's real data: five clusters, each with its customers' histories end to end.

    Each draw joins the customers in another random order, and tests on the 200 purchases that
    follow the longest training set.
    """
    attributes = pl.read_csv(customers).select("Age", "Education", "Income").to_numpy()
    clusters = segment_customers(attributes, GROUPS, seed=seed)
    bought = pl.read_csv(purchases).filter(pl.col("Brand") > 0).sort("ID", "Day")
    groups: list[list[IntArray]] = [[] for _ in clusters.weights]
    for customer, brands in bought.group_by("ID", maintain_order=True).agg("Brand").iter_rows():
        groups[clusters.assignments[customer - _FIRST_PURCHASE_ID]].append(np.array(brands) - 1)

    first_test = max(sizes) + 1
    if min(sum(map(len, group)) for group in groups) < first_test + TEST_PURCHASES:
        raise SystemExit(
            "A cluster has too few purchases to train and test on; try another --seed."
        )
    rng = np.random.default_rng(seed)
    prices = _prices(5, rng)
    samples = []
    for _ in range(draws):
        joined = [np.concatenate([g[i] for i in rng.permutation(len(g))]) for g in groups]
        tests = [history[first_test : first_test + TEST_PURCHASES] for history in joined]
        shares = clusters.weights @ [np.bincount(test, minlength=5) / len(test) for test in tests]
        samples.append(Draw(joined, shares))
    return Study("chocolate", prices, clusters.weights, 2, sizes, samples)


def _prices(brands: int, rng: np.random.Generator) -> FloatArray:
    return rng.integers(1, 11, brands).astype(np.float64)
