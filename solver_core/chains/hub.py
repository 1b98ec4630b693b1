"""The hub: one more state, numbered last, that ends each history and begins the next.

With it the counts are balanced, so the stationary law off the hub is the observed share of
purchases. No purchase is made there, and it never shows in an answer.
"""

import numpy as np
from scipy import sparse

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.chain import Chain
from solver_core.chains.trajectories import GAP, Trajectories

_MOST_JOINED_IN_FULL = 200
"""Trades the size of the chain that an answer shows against its detail. The law is the same."""


def through_hub(data: Trajectories, ending: BoolArray | None = None) -> Trajectories:
    """The histories with a visit to the hub before and after each unbroken run of purchases.

    A run also ends with a purchase of any state marked in `ending`.
    """
    present = data.states != GAP
    follows = np.zeros(len(present), dtype=bool)
    follows[data.departures + 1] = True if ending is None else ~ending[data.states[data.departures]]
    first, customers = ~follows[present], data.customers[present]
    buying = np.bincount(customers, minlength=data.customer_count) > 0
    lengths = np.bincount(customers, 1 + first, data.customer_count).astype(np.int64) + buying
    states = np.full(lengths.sum(), data.size)
    closed_before: IntArray = (np.cumsum(buying) - buying)[customers]
    states[np.arange(len(first)) + np.cumsum(first) + closed_before] = data.states[present]
    return Trajectories(states, np.append(0, np.cumsum(lengths)), data.size + 1)


def without_hub(chain: Chain, law: FloatArray, in_full: int = _MOST_JOINED_IN_FULL) -> Chain:
    """The chain in which a step to the hub is followed at once by the step from it.

    `law` is stationary off the hub, and stays so. Joining every exit to every entry would be
    dense, so that is done for the `in_full` largest of each, and the rest are paired off in turn.
    """
    matrix, size = chain.to_sparse(), chain.size - 1
    leaving = matrix[:size, [size]].toarray().ravel()
    entering = matrix[[size], :size].toarray().ravel()
    entering = entering / entering.sum() if entering.any() else law
    outflow = law * leaving
    sources, targets = (np.argsort(-part, kind="stable")[:in_full] for part in (outflow, entering))
    rows, columns = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
    chances = entering[columns]
    if size > in_full:
        flows = outflow[rows] * chances
        more_rows, more_columns, more = _pair_off(
            outflow - np.bincount(rows, flows, size),
            outflow.sum() * entering - np.bincount(columns, flows, size),
        )
        rows, columns = np.append(rows, more_rows), np.append(columns, more_columns)
        chances = np.append(chances, more / np.maximum(outflow[more_rows], 1e-300))
    # A row with no long-run share has no flow to pair off.
    unplaced = np.maximum(1 - np.bincount(rows, chances, size), 0)
    rows, columns = np.append(rows, np.arange(size)), np.append(columns, np.full(size, targets[0]))
    chances = np.append(chances, np.where(unplaced > 1e-9, unplaced, 0)) * leaving[rows]
    joined = sparse.csr_array((chances, (rows, columns)), shape=(size, size))
    return Chain.from_matrix(matrix[:size, :size] + joined)


def _pair_off(supply: FloatArray, demand: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Flows with these margins, by the north-west corner rule; the last demand is met first."""
    supplied, demanded = np.cumsum(supply.clip(0)), np.cumsum(demand[::-1].clip(0))
    ends = np.unique(np.append(supplied, demanded).clip(max=min(supplied[-1], demanded[-1])))
    rows, columns = np.searchsorted(supplied, ends), np.searchsorted(demanded, ends)
    return rows, len(demand) - 1 - columns, np.diff(ends, prepend=0.0)
