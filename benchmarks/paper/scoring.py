"""Selecting from each training set with each method and radius, and scoring the result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from benchmarks.paper.studies import Study
from solver_core.ambiguity.build import build_ambiguity
from solver_core.ambiguity.weights import Weights
from solver_core.chains.trajectories import Trajectories
from solver_core.control import Control
from solver_core.decisions.adversary import Adversary
from solver_core.decisions.cutting_planes import Outcome, minimise_worst_case
from solver_core.options import Method, Settings
from solver_core.prescription.candidates import TableMaster

METHODS: dict[str, Method] = {
    "Markov DRO": "markov",
    "Wasserstein": "wasserstein",
    "i.i.d. DRO": "iid",
    "SAA": "saa",
}


@dataclass(frozen=True, eq=False)
class Job:
    """A study cut down to one draw, and the radii to try on it."""

    study: Study
    draw: int
    radii: Sequence[float]


def select_at_each_radius(
    study: Study, segments: Sequence[Trajectories], method: Method, radii: Sequence[float]
) -> Iterator[Outcome]:
    """The selections of `select_brands`, found among the full shelves by the same cuts.

    Prices are positive, so a full shelf is best, and a table of them is quicker than HiGHS.
    """
    size = len(study.prices)
    shelves = [np.isin(range(size), shelf) for shelf in combinations(range(size), study.max_brands)]
    master = TableMaster(-study.prices * np.array(shelves))
    settings = Settings(method=method, radius=radii[0], certify=False)
    sets = [build_ambiguity(data, settings).set for data in segments]
    adversary = Adversary(sets, Weights(study.weights))
    start = master.non_robust(adversary)
    for radius in radii:
        adversary = adversary.widened(
            [member.resized(radius) for member in sets], adversary.weights
        )
        outcome = minimise_worst_case(master, adversary, [start], Control(settings))
        start = outcome.decision
        yield outcome


def score(job: Job) -> list[dict[str, Any]]:
    """One record for each training size, method and radius. Risk is negated revenue."""
    study, (draw,) = job.study, job.study.draws
    records = []
    for size in study.sizes:
        segments = [
            Trajectories.from_lists([history[: size + 1]], len(study.prices))
            for history in draw.histories
        ]
        for name, method in METHODS.items():
            outcomes = select_at_each_radius(study, segments, method, job.radii)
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
