"""Seeded simulation of Markov chains."""

from typing import Any

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.counts import Counts
from solver_core.chains.nominal import nominal_distribution
from solver_core.chains.trajectories import Trajectories
from solver_core.compiled import kernel
from solver_core.errors import InputError


def simulate(
    transition_matrix: Any,
    steps: int,
    *,
    customers: int = 1,
    start: int | None = None,
    seed: int | np.random.Generator = 0,
) -> Trajectories:
    """Draw `steps` transitions for each customer from a dense or sparse transition matrix.

    Every customer begins in state `start`, or by default in a draw from the stationary law.
    """
    chain = _checked(transition_matrix)
    for name, value, least in (("steps", steps, 0), ("customers", customers, 1)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} is {value!r}; give a whole number, {least} or more.", name)
    if start is not None and start not in range(chain.size):
        raise InputError(f"start is {start!r}; give a state from 0 to {chain.size - 1}.", "start")
    rng = np.random.default_rng(seed)
    if start is None:
        first = rng.choice(chain.size, customers, p=nominal_distribution(chain))
    else:
        first = np.full(customers, int(start))
    draws = rng.random((customers, steps))
    states = _walk(chain.starts, chain.columns, chain.frequencies, first, draws)
    return Trajectories(states.ravel(), np.arange(customers + 1) * (steps + 1), chain.size)


def paper_chain(size: int, rng: np.random.Generator) -> FloatArray:
    """The paper's random chain: uniform entries, two raised to 4 and 5, rows normalised."""
    weights = rng.random((size, size))
    weights.flat[rng.choice(weights.size, 2, replace=size == 1)] = (4, 5)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _checked(transition_matrix: Any) -> Counts:
    try:
        chain = Counts.from_matrix(transition_matrix)
    except InputError as error:
        raise InputError(
            "transition_matrix must be square, with rows of probabilities that sum to 1.",
            "transition_matrix",
            *error.path[1:],
        ) from None
    row = int(np.argmax(np.abs(chain.row_totals - 1)))
    if abs(chain.row_totals[row] - 1) > 0.01:
        raise InputError(
            f"Row {row} of transition_matrix sums to {chain.row_totals[row]:g}; make it sum to 1.",
            "transition_matrix",
            row,
        )
    return chain


@kernel
def _walk(
    starts: IntArray, columns: IntArray, values: FloatArray, first: IntArray, draws: FloatArray
) -> IntArray:
    cumulative = values.copy()
    for row in range(len(starts) - 1):
        for entry in range(starts[row] + 1, starts[row + 1]):
            cumulative[entry] += cumulative[entry - 1]
    customers, steps = draws.shape
    states = np.empty((customers, steps + 1), np.int64)
    for customer in range(customers):
        state = states[customer, 0] = first[customer]
        for step in range(steps):
            low, high = starts[state], starts[state + 1] - 1
            while low < high:
                middle = (low + high) // 2
                if draws[customer, step] < cumulative[middle]:
                    high = middle
                else:
                    low = middle + 1
            state = states[customer, step + 1] = columns[low]
    return states
