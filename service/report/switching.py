"""The heat maps: what is bought after what, and where the worst case differs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from service.report.evidence import Evidence
from service.report.shares import Group, Shares
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Table

_MOST_ROWS = 50
_ROWS_OF_A_LONG_LIST = 18
_LEAST_SHARE_MAPPED = 0.1
_MOST_SHIFTS = 6
_VISIBLE_CHANGE = 0.0005
_TRACE = 1e-12
"""The weight of a row with no long-run share, so that it is still drawn."""


@dataclass(frozen=True)
class Shift:
    """A switch between two brands whose chance the worst case changes."""

    source: str | int
    target: str | int
    observed: float
    change: float


@dataclass(frozen=True)
class Switching:
    """Square tables over `groups`; row is from, column is to."""

    groups: list[Group]
    telling: bool
    """False if the brands that fit on a map hold next to none of the purchases."""
    observed: list[list[float]]
    """A row of zeros for a brand after which nothing was ever bought."""
    change: list[list[float]] | None = None
    """The worst case less the nominal; None if there is no worst-case chain."""
    largest_change: float = 0.0
    """0 if no change would show."""
    shifts: Sequence[Shift] = ()
    """The changes that touch the most purchases, among all brands."""


def switching(shares: Shares, evidence: Evidence) -> Switching | None:
    """Pool the segments' chains, never forming a brands × brands array. None with no data."""
    if evidence.observed is None:
        return None
    groups = shares.groups(_MOST_ROWS, _ROWS_OF_A_LONG_LIST)
    purchases = shares.weights @ np.maximum(shares.nominal, shares.worst_case)
    named = sum(purchases[group.members[0]] for group in groups if group.label is not None)
    telling = bool(named >= _LEAST_SHARE_MAPPED)
    table = _grouped(evidence.observed, groups).tolist()
    if not evidence.chains:
        return Switching(groups, telling, table)
    # The same row weights for both maps: else a shift in who buys would pass for one in switching.
    row_weights = (shares.weights[:, None] + _TRACE) * (shares.nominal + _TRACE)
    row_weights *= [estimate.sum(axis=1) > 0 for estimate, _ in evidence.chains]
    nominal, worst_case = (_flows(own, row_weights) for own in zip(*evidence.chains, strict=True))
    change = _grouped(worst_case, groups) - _grouped(nominal, groups)
    largest = float(np.abs(change).max())
    moved = _chances(worst_case) - _chances(nominal)
    return Switching(
        groups,
        telling,
        table,
        change.tolist(),
        largest if largest >= _VISIBLE_CHANGE else 0.0,
        _shifts(_chances(evidence.observed), moved, purchases, shares.labels),
    )


def _flows(chains: Sequence[Table], row_weights: FloatArray) -> Table:
    """How often each pair of brands is bought in a row, over all segments."""
    total: Table = sparse.csr_array(chains[0].shape)
    for chain, weights in zip(chains, row_weights, strict=True):
        total = total + sparse.csr_array(sparse.diags_array(weights) @ _chances(chain))
    return total


def _chances(flows: Table) -> Table:
    totals: FloatArray = flows.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ flows)


def _grouped(flows: Table, groups: Sequence[Group]) -> FloatArray:
    """The chance of each group after each."""
    brands = np.concatenate([group.members for group in groups])
    places = np.repeat(np.arange(len(groups)), [len(group.members) for group in groups])
    membership = sparse.csr_array((np.ones(len(brands)), (brands, places)))
    return _chances(sparse.csr_array(membership.T @ flows @ membership)).toarray()


def _shifts(
    observed: Table, moved: Table, purchases: FloatArray, labels: Sequence[str | int]
) -> list[Shift]:
    change = moved.tocoo()
    visible = np.abs(change.data) >= _VISIBLE_CHANGE
    rows, columns = change.row[visible], change.col[visible]
    touched = purchases[rows] * np.abs(change.data[visible])
    largest = np.argsort(-touched, kind="stable")[:_MOST_SHIFTS]
    return [
        Shift(labels[row], labels[column], observed[row, column], moved[row, column])
        for row, column in zip(rows[largest].tolist(), columns[largest].tolist(), strict=True)
    ]
