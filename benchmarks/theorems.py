"""Theorems 2 and 3 of the paper, by simulation: `python -m benchmarks.theorems`."""

from collections.abc import Sequence

import numpy as np

from solver_core import choose_candidate, worst_case_expectation
from solver_core.arrays import FloatArray
from solver_core.chains.long_run import stationary_distribution
from solver_core.chains.simulation import simulate

CHAIN = np.array([[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.2, 0.3, 0.5]])
LOSS = np.array([0.0, 0.4, 1.0])
TRUTH = stationary_distribution(CHAIN)
CANDIDATES = np.eye(3) - TRUTH[:, None]
"""Three bets with a true loss of 0 each, so that choosing one chases nothing but noise."""


def disappointment(radius: float, steps: int, draws: int, seed: int = 0) -> tuple[float, float]:
    """How often the true loss beats the worst case: for one loss, and for the best candidate."""
    rng = np.random.default_rng([seed, steps])
    predictor = prescriptor = 0
    for _ in range(draws):
        counts = simulate(CHAIN, steps, start=0, seed=rng).counts
        fixed = worst_case_expectation(counts, LOSS, radius=radius, certify=False)
        chosen = choose_candidate(counts, CANDIDATES, radius=radius, certify=False)
        predictor += bool(fixed.worst_case < TRUTH @ LOSS)
        prescriptor += bool(chosen.worst_case < TRUTH @ chosen.loss)
    return predictor / draws, prescriptor / draws


def decay_rate(sizes: Sequence[int], shares: FloatArray, draws: int) -> tuple[float, float]:
    """The slope of −log(share) against T, and its standard error."""
    seen = shares > 0
    weights = np.sqrt(draws * shares[seen] / (1 - shares[seen]))
    line, covariance = np.polyfit(
        np.array(sizes)[seen], -np.log(shares[seen]), 1, w=weights, cov="unscaled"
    )
    return float(line[0]), float(np.sqrt(covariance[0, 0]))


def consistency_errors(sizes: Sequence[int], paths: int, seed: int = 0) -> FloatArray:
    """Worst case less truth at r = d/T: one row a sample path, one column a length of it."""
    errors = np.empty((paths, len(sizes)))
    for path in range(paths):
        states = simulate(CHAIN, max(sizes), start=0, seed=seed + path).states
        for column, steps in enumerate(sizes):
            pairs = np.bincount(3 * states[:steps] + states[1 : steps + 1], minlength=9)
            result = worst_case_expectation(
                pairs.reshape(3, 3), LOSS, radius=3 / steps, certify=False
            )
            errors[path, column] = result.worst_case - TRUTH @ LOSS
    return errors


def main() -> None:
    """Print both studies as Markdown tables."""
    radius, sizes, draws = 0.01, (50, 100, 200, 300, 400), 5_000
    print(f"Theorem 2: disappointment at r = {radius}, {draws:,} draws\n")
    print("| T | exp(−rT) | one loss | best of three decisions |\n| --- | --- | --- | --- |")
    shares = []
    for steps in sizes:
        shares.append(one_and_best := disappointment(radius, steps, draws))
        row = " | ".join(f"{share:.4f}" for share in (np.exp(-radius * steps), *one_and_best))
        print(f"| {steps} | {row} |", flush=True)
    rates = [decay_rate(sizes, column, draws) for column in np.array(shares).T]
    print(f"| rate | {radius} |", " | ".join(f"{r:.4f} ± {e:.4f}" for r, e in rates), "|")

    lengths, paths = [10**power for power in range(2, 7)], 100
    print(f"\nTheorem 3: error at r = d/T, {paths} sample paths\n")
    print("| T | mean error | largest error |\n| --- | --- | --- |")
    for steps, errors in zip(lengths, consistency_errors(lengths, paths).T, strict=True):
        print(f"| {steps:,} | {errors.mean():.4f} | {np.abs(errors).max():.4f} |")


if __name__ == "__main__":
    main()
