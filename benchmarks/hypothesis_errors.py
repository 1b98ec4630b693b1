"""The paper's Proposition 9 by simulation, and two coins that are ever harder to tell apart.

Run as `python -m benchmarks.hypothesis_errors [--draws N]`.

Both errors of the test must stay under the reported bound and decay at the reported exponent.
Errors of 1e-10 cannot be met by plain simulation, so histories are also drawn from a chain
between the two models and weighted by their likelihood, which is unbiased for any such chain.
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np

from solver_core import HypothesisTest, Model, Trajectories, hypothesis_test, simulate
from solver_core.arrays import FloatArray
from solver_core.chains.long_run import stationary_distribution
from solver_core.chains.simulation import paper_chain

Pair = tuple[FloatArray, FloatArray]


def coins(flip: float) -> Pair:
    """Two coins that seldom turn over. One shows heads 75% of the time, and the other 25%."""
    first = np.array([[1 - flip, flip], [3 * flip, 1 - 3 * flip]])
    return first, first[::-1, ::-1]


PAIRS: dict[str, Pair] = {
    "loyal or restless, 3 states": (
        np.array([[0.8, 0.15, 0.05], [0.2, 0.7, 0.1], [0.1, 0.3, 0.6]]),
        np.array([[0.7, 0.2, 0.1], [0.25, 0.6, 0.15], [0.2, 0.2, 0.6]]),
    ),
    "two of the paper's chains, 10 states": (
        paper_chain(10, np.random.default_rng(1)),
        paper_chain(10, np.random.default_rng(2)),
    ),
    "coins, flip 0.05": coins(0.05),
}


@dataclass(frozen=True)
class Errors:
    """The chance of the wrong decision when the first model is true, and when the second is."""

    steps: int
    plain: tuple[float, float]
    weighted: tuple[float, float]
    bound: float


def run_test(pair: Pair, data: Trajectories) -> HypothesisTest:
    return hypothesis_test(data, [Model("first", pair[0]), Model("second", pair[1])])


def log_likelihoods(histories: Trajectories, *matrices: FloatArray) -> list[FloatArray]:
    """Of each history under each matrix. The histories are equally long."""
    states = histories.states.reshape(histories.customer_count, -1)
    pairs = states[:, :-1] * histories.size + states[:, 1:]
    return [np.log(matrix).ravel()[pairs].sum(axis=1) for matrix in matrices]


def between(pair: Pair) -> FloatArray:
    """A chain whose histories make the two models about equally likely."""
    blends = [pair[0] ** tilt * pair[1] ** (1 - tilt) for tilt in np.linspace(0, 1, 101)]
    blend = min(blends, key=lambda blend: np.abs(np.linalg.eigvals(blend)).max())
    values, vectors = np.linalg.eig(blend)
    twisted = blend * np.abs(vectors[:, np.argmax(values.real)])
    return twisted / twisted.sum(axis=1, keepdims=True)


def measure(pair: Pair, steps: int, draws: int, seed: int = 0) -> Errors:
    """Histories of `steps` transitions from state 0."""
    rng = np.random.default_rng(seed)
    plain = []
    for truth, matrix in enumerate(pair):
        histories = simulate(matrix, steps, customers=draws, start=0, seed=rng)
        first, second = log_likelihoods(histories, *pair)
        plain.append(float(np.mean((first <= second) != truth)))
    middle = between(pair)
    histories = simulate(middle, steps, customers=draws, start=0, seed=rng)
    first, second, drawn = log_likelihoods(histories, *pair, middle)
    weighted = (
        float(np.mean(np.exp(first - drawn) * (first <= second))),
        float(np.mean(np.exp(second - drawn) * (first > second))),
    )
    bound = run_test(pair, histories.take([0])).error_bound
    return Errors(steps, (plain[0], plain[1]), weighted, bound)


def decay_rates(shorter: Errors, longer: Errors) -> list[float]:
    """Each error falls like exp(−rate × steps) / √steps; solve for the rate."""
    root = 0.5 * math.log(longer.steps / shorter.steps)
    return [
        (math.log(before / after) - root) / (longer.steps - shorter.steps)
        for before, after in zip(shorter.weighted, longer.weighted, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000)
    draws = parser.parse_args().draws
    for name, pair in PAIRS.items():
        exponent = run_test(pair, simulate(pair[0], 1)).error_exponent or math.nan
        rows = [measure(pair, round(fall / exponent), draws) for fall in (1, 2, 4, 10, 20)]
        print(f"\n{name}\n\n| steps | plain errors | weighted errors | bound |\n{'| --- ' * 4}|")
        for row in rows:
            cells = [f"{first:.2g}, {second:.2g}" for first, second in (row.plain, row.weighted)]
            print(f"| {row.steps:,} | {' | '.join(cells)} | {row.bound:.2g} |")
        first, second = decay_rates(*rows[-2:])
        print(f"\nReported exponent {exponent:.5f}; measured {first:.5f} and {second:.5f}.")

    print(f"\n| flip | long-run heads | exponent | transitions for 5% |\n{'| --- ' * 4}|")
    for flip in (1e-1, 1e-3, 1e-6, 1e-12):
        pair = coins(flip)
        result = run_test(pair, simulate(pair[0], 1))
        heads = " and ".join(f"{stationary_distribution(coin)[0]:.0%}" for coin in pair)
        print(
            f"| {flip:g} | {heads} | {result.error_exponent:.3g} | {result.transitions_needed:,} |"
        )


if __name__ == "__main__":
    main()
