"""Seeded problems for the benchmarks and the tests."""

import numpy as np
from scipy import sparse

from solver_core import Trajectories, simulate
from solver_core.arrays import FloatArray
from solver_core.chains.simulation import paper_chain


def sample_counts(chain: FloatArray, steps: int, rng: np.random.Generator) -> FloatArray:
    return simulate(chain, steps, seed=rng).counts.to_sparse().toarray()


def selection_loss(size: int, rng: np.random.Generator) -> FloatArray:
    """The paper's loss: minus the price, from 1 to 10, of a random half of the brands."""
    offered = rng.permutation(size) < (size + 1) // 2
    return -1.0 * rng.integers(1, 11, size) * offered


def paper_instance(size: int, seed: int, steps: int = 5000) -> tuple[FloatArray, FloatArray]:
    """Counts and a loss, as in the paper's timing study."""
    rng = np.random.default_rng([size, seed])
    return sample_counts(paper_chain(size, rng), steps, rng), selection_loss(size, rng)


def awkward_instance(seed: int, most_states: int = 12) -> tuple[FloatArray, FloatArray, float]:
    """Counts, a loss and a radius. The chains are skewed, clustered, sparse or sticky.

    Samples are short and budgets run from 0.5 to 60, so most instances have traps, and some have
    states that are never seen or never left.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, most_states + 1))
    uniform, cluster = rng.random((size, size)), rng.integers(0, 3, size)
    weights = [
        rng.dirichlet(np.full(size, 0.3), size) + 1e-3,
        uniform * rng.dirichlet(np.full(size, 0.6)) + 1e-4 + np.diag(0.3 * rng.random(size)),
        uniform**2 * np.where(cluster[:, None] == cluster, 1, 0.02),
        uniform * (rng.random((size, size)) < 0.3) + 0.3 * np.roll(np.eye(size), 1, axis=1),
        uniform**3 + size * rng.random() * np.eye(size),
    ][seed % 5]
    steps = int(rng.choice([30, 100, 300, 1000, 3000]))
    counts = sample_counts(weights / weights.sum(axis=1, keepdims=True), steps, rng)
    left = counts.any(axis=1)
    if rng.random() < 0.7 and left.sum() > 1:
        counts = counts[left][:, left]
    size = len(counts)
    loss = rng.normal(size=size) if rng.random() < 0.5 else selection_loss(size, rng)
    return counts, loss, float(np.exp(rng.uniform(np.log(0.5), np.log(60)))) / steps


def panel(size: int, customers: int, visits: float, rng: np.random.Generator) -> Trajectories:
    """Customers of a long-tailed category, each loyal to a few brands, with `visits` on average."""
    shares = 1 / np.arange(1, size + 1) ** rng.uniform(0.7, 1.5)
    own = rng.choice(size, (customers, 4), p=shares / shares.sum())
    lengths = rng.geometric(1 / visits, customers)
    buyer = np.repeat(np.arange(customers), lengths)
    bought = own[buyer, rng.choice(4, len(buyer), p=(0.55, 0.25, 0.12, 0.08))]
    seen, states = np.unique(bought, return_inverse=True)
    return Trajectories(states, np.append(0, np.cumsum(lengths)), len(seen))


def panel_instance(seed: int, most_states: int = 20) -> tuple[Trajectories, FloatArray, dict]:
    """Histories, a loss, and options that turn turnover on and, three times in four, smoothing."""
    rng = np.random.default_rng([1, seed])
    size, customers = int(rng.integers(3, most_states + 1)), int(rng.choice([30, 100, 300, 1000]))
    data = panel(size, customers, rng.uniform(1.5, 8), rng)
    loss = rng.normal(size=data.size) if rng.random() < 0.5 else selection_loss(data.size, rng)
    options = [
        {"guarantee": "pointwise"},
        {"guarantee": "simultaneous"},
        {"radius": rng.uniform(3, 25) / len(data.states), "smoothing": "auto"},
        {"radius": rng.uniform(1, 10) / len(data.states)},
    ][seed % 4]
    return data, loss, {"turnover": True, **options}


def sparse_instance(size: int, shape: str) -> tuple[sparse.csr_array, FloatArray]:
    """About 20 distinct transitions a state, each seen 1 to 9 times.

    A "mixed" chain jumps anywhere. A "ring" moves at most 10 places either way, so it mixes in
    about size² steps. "clusters" of 500 states are left once in 300 steps.
    """
    rng = np.random.default_rng(size)
    sources = np.repeat(np.arange(size), 20)
    targets = rng.integers(0, size, len(sources))
    if shape == "ring":
        targets = (sources + np.tile(np.r_[-10:0, 1:11], size)) % size
    elif shape == "clusters":
        within = sources // 500 * 500 + targets % 500
        targets = np.where(rng.random(len(sources)) < 1 / 300, targets, within)
    if shape == "mixed":
        targets[::20] = (np.arange(size) + 1) % size  # so that every state is entered
    seen = rng.integers(1, 10, len(sources)).astype(float)
    counts = sparse.csr_array((seen, (sources, targets)), shape=(size, size))
    loss = rng.random(size) + np.sin(2 * np.pi * np.arange(size) / size)
    return ((counts + counts.T) / 2 if shape == "ring" else counts), loss
