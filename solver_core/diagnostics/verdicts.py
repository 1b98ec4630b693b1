"""The five tests of the assumptions, each with its outcome in plain words."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.models import name_transition
from solver_core.chains.trajectories import Trajectories, as_counts, transition_count
from solver_core.diagnostics import markov_tests
from solver_core.diagnostics.contingency import Evidence
from solver_core.notices import Labels

Outcome: TypeAlias = Literal["rejected", "not_rejected", "not_tested"]

_SIZES = ((0.1, "slight"), (0.3, "modest"), (0.5, "considerable"), (np.inf, "large"))
"""Words for an effect below each of Cohen's conventional sizes."""


@dataclass(frozen=True)
class Verdict:
    """`evidence` is None if no test was made, or if one observation settles the matter."""

    outcome: Outcome
    verdict: str
    evidence: Evidence | None = None


@dataclass(frozen=True)
class Verdicts:
    """Each field is named for the hypothesis that it tests."""

    independence: Verdict
    first_order: Verdict
    stable_over_time: Verdict
    alike_across_segments: Verdict
    fit_to_model: Verdict


def judge(
    data: Counts | Trajectories,
    segments: int,
    across: Evidence | None,
    matrix: FloatArray | None,
    level: float,
    labels: Labels,
) -> Verdicts:
    """Run every test that the data allows. `data` is so many `segments` pooled, and `across` is
    the evidence that they differ."""

    def weigh(evidence: Evidence | None, finding: str, advice: str) -> Verdict:
        if evidence is None:
            return Verdict(
                "not_tested", "Not tested: there is too little data, or too little variety."
            )
        if evidence.p_value >= level:
            doubt = f"There is no clear sign that {finding}; a small difference could go unseen."
            return Verdict("not_rejected", doubt, evidence)
        size = next(word for limit, word in _SIZES if evidence.effect_size <= limit)
        claim = f"The data shows that {finding}, and the difference is {size}. {advice}"
        return Verdict("rejected", claim, evidence)

    alike = Verdict("not_tested", "Not tested: give two or more segments to compare.")
    if segments > 1:
        advice = "`differences` says in what." if segments == 2 else "Compare two to see in what."
        alike = weigh(across, "customers buy differently in the segments", advice)
    if not transition_count(data):
        untested = Verdict("not_tested", "Not tested: no customer has two purchases in a row.")
        return Verdicts(untested, untested, untested, alike, untested)
    counts = as_counts(data)
    independence = weigh(
        markov_tests.independent_purchases(counts),
        "a purchase depends on the one before",
        'Use the method "markov": "iid" and "saa" ignore this.',
    )
    first_order = over_time = Verdict(
        "not_tested", "Not tested: counts do not keep the order of purchases. Send trajectories."
    )
    if isinstance(data, Trajectories):
        first_order = weigh(
            markov_tests.first_order(data),
            "a purchase depends on more than the last one",
            "Customers who differ in their favourites are the usual cause: keep the customer "
            "correction on, try segments, and check the radius with a backtest.",
        )
        span = "each customer's history" if data.times is None else "the period"
        over_time = weigh(
            markov_tests.stable_over_time(data),
            f"switching differs between the early, middle and late thirds of {span}",
            "No guarantee covers such change: prefer recent data, and run a backtest.",
        )
    fit = Verdict("not_tested", "Not tested: give a model to compare the data with.")
    if matrix is not None:
        fit = _forbidden(counts, matrix, labels) or weigh(
            markov_tests.fit_to_chain(data, matrix),
            "customers depart from the model",
            "Prefer the estimated chain.",
        )
    return Verdicts(independence, first_order, over_time, alike, fit)


def _forbidden(counts: Counts, matrix: FloatArray, labels: Labels) -> Verdict | None:
    entries = np.flatnonzero(matrix[counts.rows, counts.columns] == 0)
    if len(entries) == 0:
        return None
    transition = name_transition(counts, entries[0], labels)
    return Verdict("rejected", f"The model forbids {transition}, which the data holds.")
