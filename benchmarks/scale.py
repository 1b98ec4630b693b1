"""Large chains: dense against one LU factorisation, and sparse against a tenth of the size.

    python -m benchmarks.scale

The radius is rT = 1.35, traps are searched, and there is no certificate. Times are processor
seconds, except where two threads are compared with one.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from benchmarks.instances import selection_loss, sparse_instance
from benchmarks.timing import median_seconds
from solver_core import WorstCase, warm_up, worst_case_expectation
from solver_core.chains.simulation import paper_chain


def timed_solve(
    counts, loss, repeats, threads=1, clock=time.process_time
) -> tuple[float, WorstCase]:
    options = {"radius": 1.35 / counts.sum(), "certify": False, "threads": threads}
    return median_seconds(lambda: worst_case_expectation(counts, loss, **options), repeats, clock)


def dense(size: int = 2000) -> None:
    rng = np.random.default_rng(0)
    counts = rng.poisson(10 * size * paper_chain(size, rng)).astype(float)
    loss = selection_loss(size, rng)
    factorising, _ = median_seconds(lambda: linalg.lu_factor(counts), 3)
    seconds, _ = timed_solve(counts, loss, 3)
    one, two = (timed_solve(counts, loss, 3, n, time.perf_counter)[0] for n in (1, 2))
    print(
        f"Dense, {size:,} states, {np.count_nonzero(counts):,} distinct transitions: "
        f"{seconds:.2f} s, {seconds / factorising:.1f} times one LU ({factorising:.2f} s); "
        f"two threads take {two / one:.2f} of the time.\n"
    )


def sparse_row(shape: str) -> str:
    """Runs in a process of its own, so that the peak memory is this shape's."""
    warm_up()
    with threadpool_limits(1):
        small, _ = timed_solve(*sparse_instance(10_000, shape), 3)
        counts, loss = sparse_instance(100_000, shape)
        large, found = timed_solve(counts, loss, 3 if shape == "mixed" else 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    accurate = all(warning.code != "inaccurate" for warning in found.warnings)
    return (
        f"| {shape} | {counts.nnz:,} | {small:.3f} | {large:.2f} | {large / small:.1f} | "
        f"{peak:.2f} | {found.iterations} | {found.status if accurate else 'inaccurate'} |"
    )


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(sparse_row, ["mixed", "ring", "clusters"]))
    warm_up()
    with threadpool_limits(1):
        dense()
    print("| chain | distinct transitions | 10,000 states, s | 100,000, s | ratio | GB | steps | |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |", *rows, sep="\n")


if __name__ == "__main__":
    main()
