"""The worst-case long-run expectation of one loss."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver_core.ambiguity.answer_warnings import rosier_than_observed
from solver_core.ambiguity.build import build_ambiguity, sample_of
from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.protocol import UnitLoss
from solver_core.ambiguity.radii import Aim
from solver_core.arrays import FloatArray
from solver_core.chains.chain import Chain
from solver_core.chains.trajectories import Data
from solver_core.checks import as_vector
from solver_core.control import Control, Status
from solver_core.notices import Notice
from solver_core.options import Options, Settings

_MOST_DENSE_STATES = 2000
"""A dense matrix of that size takes 32 MB."""


@dataclass(frozen=True, eq=False)
class WorstCase:
    """`nominal ≤ worst_case ≤ the global worst case ≤ certified_bound`, in the loss's units."""

    worst_case: float
    """Attained by `worst_case_matrix`, which lies in the ambiguity set."""
    nominal: float
    certified_bound: float | None
    radius: float
    calibration: Calibration
    nominal_distribution: FloatArray
    worst_case_distribution: FloatArray
    iterations: int
    """Frank-Wolfe steps, over all starts."""
    gap: float
    """The last Frank-Wolfe gap: how far from a local maximum the search stopped."""
    status: Status
    warnings: tuple[Notice, ...]
    nominal_chain: Chain = field(repr=False)
    worst_case_chain: Chain | None = field(repr=False)
    _dense: bool = field(repr=False)
    observed: float = math.nan
    """The plain average of the loss over the purchases."""

    @property
    def worst_case_matrix(self) -> "FloatArray | sparse.csr_array[np.float64] | None":
        """Sparse if the counts were, or are very large. None for the methods without a chain."""
        if self.worst_case_chain is None:
            return None
        matrix = self.worst_case_chain.to_sparse()
        return matrix.toarray() if self._dense else matrix


def worst_case_expectation(counts: Data, loss: ArrayLike, **options: Unpack[Options]) -> WorstCase:
    """Maximise the long-run expected loss over the chains that the data does not rule out.

        maximise  π(P)·loss   subject to   Σ_i α_i KL(Q_i ‖ P_i) ≤ radius

    `counts` is a d × d matrix (dense or SciPy sparse; row is from, column is to) or
    `Trajectories`, `Q` its row frequencies and `α` its row shares. `loss` has d entries; for a
    reward, negate it and the results. With no `radius`, one is derived from `confidence`.
    With `turnover`, `π` is the share of purchases among customers who come and go.

    The problem is not convex. The answer is the best of Frank-Wolfe runs from the data and from
    every likely trap, and `certified_bound` is a proved bound on the global maximum. Reaching a
    limit is a `status`, not an error.

    Raises:
        InputError: if an argument cannot be used.
    """
    settings = Settings.from_options(options)
    control = Control(settings)
    sample = sample_of(counts, settings)
    losses = as_vector(loss, sample.data.size, "loss")
    ambiguity = build_ambiguity(sample, settings, Aim(losses))
    control.report("searching")
    scenario = ambiguity.set.worst_case(losses, control)
    control.report("certifying", scenario.value)
    scenario = ambiguity.set.certify(losses, scenario, control)

    law, unit = ambiguity.set.nominal_distribution, UnitLoss.of(losses)
    return WorstCase(
        worst_case=scenario.value,
        nominal=unit.restore(float(law @ unit.values)),
        certified_bound=scenario.bound,
        radius=ambiguity.calibration.radius,
        calibration=ambiguity.calibration,
        nominal_distribution=law,
        worst_case_distribution=scenario.distribution,
        iterations=scenario.iterations,
        gap=scenario.gap,
        status=scenario.status,
        warnings=ambiguity.warnings_for(losses, scenario)
        + rosier_than_observed(scenario.value, losses, [sample], np.ones(1), 1),
        nominal_chain=ambiguity.sample.nominal_chain,
        worst_case_chain=ambiguity.chain_of(scenario),
        _dense=not sparse.issparse(counts) and len(losses) <= _MOST_DENSE_STATES,
        observed=float(sample.shares @ losses),
    )
