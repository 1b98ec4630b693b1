"""The heat maps: what is bought after what, and where the worst case differs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from service.report.evidence import Evidence
from service.report.shares import Group, Shares
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain

_MOST_ROWS = 50
_ROWS_OF_A_LONG_LIST = 18
_MOST_SHIFTS = 6
_VISIBLE_CHANGE = 0.0005
_TRACE = 1e-12
"""The weight of a row with no long-run share, so that it is still drawn."""


@dataclass(frozen=True)
class Shift:
    """A switch whose chance the worst case changes."""

    source: Group
    target: Group
    nominal: float
    worst_case: float


@dataclass(frozen=True)
class Switching:
    """Square tables over `groups`; row is from, column is to."""

    groups: list[Group]
    nominal: list[list[float]]
    """A row of zeros for a brand after which nothing was ever bought."""
    change: list[list[float]] | None
    """The worst case less the nominal; None if there is no worst-case chain."""
    largest_change: float
    shifts: list[Shift]
    """The visible changes that touch the most purchases."""


def switching(shares: Shares, evidence: Evidence) -> Switching | None:
    """Pool the segments' chains. None if there are none to draw."""
    if not evidence.nominal_chains:
        return None
    groups = shares.groups(_MOST_ROWS, _ROWS_OF_A_LONG_LIST)
    # The same row weights for both maps: else a shift in who buys would pass for one in switching.
    row_weights = (shares.weights[:, None] + _TRACE) * (shares.nominal + _TRACE)
    nominal = _pooled(evidence.nominal_chains, row_weights, groups)
    if not evidence.worst_case_chains:
        return Switching(groups, nominal.tolist(), None, 0.0, [])
    worst_case = _pooled(evidence.worst_case_chains, row_weights, groups)
    change = worst_case - nominal
    visible = np.where(np.abs(change) >= _VISIBLE_CHANGE, np.abs(change), 0)
    purchases = shares.weights @ np.maximum(shares.nominal, shares.worst_case)
    touched = visible * [[purchases[group.members].sum()] for group in groups]
    largest = np.argsort(-touched, axis=None, kind="stable")[:_MOST_SHIFTS]
    shifts = [
        Shift(groups[row], groups[column], nominal[row, column], worst_case[row, column])
        for row, column in (divmod(int(place), len(groups)) for place in largest)
        if touched[row, column] > 0
    ]
    return Switching(groups, nominal.tolist(), change.tolist(), float(visible.max()), shifts)


def _pooled(
    chains: Sequence[Chain], row_weights: FloatArray, groups: Sequence[Group]
) -> FloatArray:
    """The chance of each group after each, never forming a brands × brands array."""
    brands = np.concatenate([group.members for group in groups])
    places = np.repeat(np.arange(len(groups)), [len(group.members) for group in groups])
    membership = sparse.csr_array((np.ones(len(brands)), (brands, places)))
    flows = np.zeros((len(groups), len(groups)))
    for chain, weights in zip(chains, row_weights, strict=True):
        flows += (
            membership.T @ sparse.diags_array(weights) @ chain.to_sparse() @ membership
        ).toarray()
    totals = flows.sum(axis=1, keepdims=True)
    return np.asarray(flows / np.where(totals > 0, totals, 1))
