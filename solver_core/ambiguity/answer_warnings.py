"""Warnings about one worst case: that it says little, or that it may not be the worst."""

from collections.abc import Iterator

import numpy as np

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.data_warnings import SMOOTHING_REMEDY
from solver_core.ambiguity.protocol import Scenario
from solver_core.arrays import FloatArray
from solver_core.chains.counts import Counts
from solver_core.notices import Notice, name_states
from solver_core.options import Settings

_EMPTY = 0.9
"""A worst case this far from the nominal value towards the worst outcome says next to nothing."""
_WIDE = 0.25
"""A certificate's gap of this share of the margin is worth a warning."""


def answer_warnings(
    observed: Counts,
    calibration: Calibration,
    nominal_law: FloatArray,
    loss: FloatArray,
    scenario: Scenario,
    settings: Settings,
) -> Iterator[Notice]:
    """Review a final answer. Messages hold no loss values, so they suit rewards as well."""
    yield from scenario.warnings
    if scenario.status != "converged":
        cause, remedy = {
            "time_limit": ("time ran out", "time_limit"),
            "iteration_limit": ("the iterations ran out", "max_iterations"),
        }[scenario.status]
        yield Notice(
            scenario.status,
            f"This is the worst case found before {cause}; the true one may be worse, up to the "
            f"certified bound where there is one. Raise {remedy}.",
        )
    nominal, highest = float(nominal_law @ loss), float(loss.max())
    span = highest - float(loss.min())
    if span == 0:
        return
    margin = max(scenario.value - nominal, 0.0)
    if margin > 1e-3 * span:
        empty = margin >= _EMPTY * (highest - nominal)
        yield from _concentration(observed, calibration, nominal_law, scenario, empty, settings)
    if scenario.bound is not None:
        gap = scenario.bound - scenario.value
        if gap > max(_WIDE * margin, 1e-4 * span):
            remedy = "Raise time_limit" if settings.certify is True else "Set certify to true"
            yield Notice(
                "wide_certificate",
                f"No worse chain was found, but the proof leaves room for one that is worse by "
                f"{gap:.3g}. To be safe, plan on the certified figure. {remedy}, merge rare states "
                "or add data to narrow it.",
            )
    elif scenario.traps_possible and scenario.value < highest - 1e-4 * span:
        yield Notice(
            "not_certified",
            "The data is thin or slow enough to have several local worst cases. The likely ones "
            "were searched, but nothing is proved, so the true worst case may be worse. Set "
            "certify to true for a proved bound.",
        )


def _concentration(
    observed: Counts,
    calibration: Calibration,
    nominal_law: FloatArray,
    scenario: Scenario,
    empty: bool,
    settings: Settings,
) -> Iterator[Notice]:
    """Name the few states that take most of the share that the worst case moves."""
    gained = np.maximum(scenario.distribution - nominal_law, 0)
    if not empty and gained.sum() < 0.25:
        return
    order = np.argsort(-gained, kind="stable")
    states = order[: int(np.searchsorted(np.cumsum(gained[order]), 0.8 * gained.sum())) + 1]
    before, after = float(nominal_law[states].sum()), float(scenario.distribution[states].sum())
    if not empty and after < 4 * before:
        return
    remedy = SMOOTHING_REMEDY
    if calibration.assumptions or calibration.method != "markov":
        remedy = "Merge rare states, or add data."
    if calibration.guarantee is None:
        remedy += " A smaller radius also helps, unless those states are never left."
    cause = (
        f"it raises the share of {name_states(states, settings.labels)} from {before:.1%} to "
        f"{after:.1%}, which the exits seen from there ({observed.exits[states].sum():,.10g}) do "
        f"not rule out. {remedy}"
    )
    if empty:
        yield Notice("empty_bound", f"The worst case is at or near the worst outcome: {cause}")
    else:
        yield Notice("trap", f"A few states drive the worst case: {cause}")
