"""Selecting from each training set with each method and radius, and scoring the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from benchmarks.paper.studies import Study
from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control
from solver_core.decisions.constraints import Constraints
from solver_core.decisions.radius_sweep import sweep_radii
from solver_core.decisions.selection_problem import SelectionProblem
from solver_core.options import Settings

METHODS = {
    "Markov DRO": Settings(method="markov"),
    "Wasserstein": Settings(method="wasserstein"),
    "i.i.d. DRO": Settings(method="iid"),
    "SAA": Settings(method="saa"),
}


@dataclass(frozen=True, eq=False)
class Job:
    """A study cut down to one draw, and the radii to try on it."""

    study: Study
    draw: int
    radii: Sequence[float]


def score(job: Job) -> list[dict[str, Any]]:
    """One record for each training size, method and radius. Risk is negated revenue."""
    study, (draw,) = job.study, job.study.draws
    rules = Constraints(max_brands=study.max_brands)
    records = []
    for size in study.sizes:
        segments = [
            Trajectories.from_lists([history[: size + 1]], len(study.prices))
            for history in draw.histories
        ]
        problem = SelectionProblem.check(
            segments, study.prices, study.weights, rules, None, Settings()
        )
        for name, settings in METHODS.items():
            if settings.method == "saa":
                outcomes = [*sweep_radii(problem, "saa", [0.0], Control(settings))] * len(job.radii)
            else:
                outcomes = [*sweep_radii(problem, settings.method, job.radii, Control(settings))]
            records += [
                {
                    "T": size,
                    "method": name,
                    "radius": radius,
                    "draw": job.draw,
                    "promised": outcome.value,
                    "risk": float(draw.true_shares @ outcome.loss),
                    "converged": outcome.status == "converged",
                }
                for radius, outcome in zip(job.radii, outcomes, strict=True)
            ]
    return records


def summarise(records: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Means and spreads over the draws, and the paired difference in risk from SAA."""
    risk, promised, method = pl.col("risk"), pl.col("promised"), pl.col("method")
    excess = pl.col("excess")
    saa_risk = risk.filter(method == "SAA").first().over("T", "draw")
    return (
        pl.DataFrame(records)
        .with_columns(excess=risk - saa_risk)
        .group_by("T", "method", "radius", maintain_order=True)
        .agg(
            risk=risk.mean(),
            risk_sd=risk.std(),
            risk_5=risk.quantile(0.05, "linear"),
            risk_95=risk.quantile(0.95, "linear"),
            over_saa=excess.mean(),
            over_saa_error=excess.std() / pl.len().sqrt(),
            promised=promised.mean(),
            disappointment=(risk > promised + np.finfo(float).eps).mean(),
            converged=pl.col("converged").mean(),
        )
    )
