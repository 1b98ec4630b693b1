"""Warnings about one worst case: that it says little, or that it may not be the worst.

The last check, `rosier_than_observed`, needs no theory: a cautious figure that is better than the
plain average of what was bought deserves a second look, whatever produced it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solver_core.ambiguity.calibration import Calibration
from solver_core.ambiguity.data_warnings import SMOOTHING_REMEDY
from solver_core.ambiguity.protocol import Scenario
from solver_core.ambiguity.sample import Sample
from solver_core.arrays import FloatArray
from solver_core.notices import Notice, name_states

_EMPTY = 0.9
"""A worst case this far from the nominal value towards the worst outcome says next to nothing."""
_WIDE = 0.25
"""A certificate's gap of this share of the margin is worth a warning."""


def answer_warnings(
    sample: Sample,
    calibration: Calibration,
    nominal_law: FloatArray,
    loss: FloatArray,
    scenario: Scenario,
) -> Iterator[Notice]:
    """What a final worst case needs. Messages hold no loss values, so they suit rewards as well."""
    settings = sample.settings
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
    nominal, highest = float(nominal_law @ loss), loss.item(loss.argmax())
    span = highest - loss.item(loss.argmin())
    if span == 0:
        return
    margin = max(scenario.value - nominal, 0.0)
    if margin > 1e-3 * span:
        empty = margin >= _EMPTY * (highest - nominal)
        yield from _concentration(sample, calibration, nominal_law, scenario, empty)
    if scenario.bound is not None:
        gap = scenario.bound - scenario.value
        # The range may be that of an outcome too rare to matter, so the spread is the measure.
        spread = float(nominal_law @ np.abs(loss - nominal))
        if gap > max(
            _WIDE * margin, 1e-4 * spread, 2 * settings.tolerance * min(span, 1e3 * spread or span)
        ):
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


def rosier_than_observed(
    worst_case: float, loss: FloatArray, samples: Sequence[Sample], weights: FloatArray, sign: int
) -> tuple[Notice, ...]:
    """The last check on an answer. The message gives `sign` times each loss."""
    observed = float(weights @ [sample.valued(sample.shares) @ loss for sample in samples])
    if worst_case >= observed:
        return ()
    # Counts do not show the last purchase of a history.
    unseen = [0 if sample.paths else 1 / max(sample.counted.total, 100) for sample in samples]
    rounding = 1e-12 * np.abs(loss).max() + np.ptp(loss) * (1e-9 + weights @ unseen)
    if worst_case >= observed - rounding:
        return ()
    return (rosier_notice(sign * worst_case + 0.0, sign * observed + 0.0),)


def rosier_notice(worst_case: float, observed: float) -> Notice:
    """The warning of that check."""
    digits = 4
    while digits < 17 and f"{worst_case:.{digits}g}" == f"{observed:.{digits}g}":
        digits += 1
    return Notice(
        "rosier_than_observed",
        f"The worst case, {worst_case:.{digits}g}, is better than the plain average of the "
        f"purchases observed, {observed:.{digits}g}. It is a long-run figure, and counts on the "
        "switching seen going on until the shares settle. For a figure about purchases like "
        "these, send histories and set turnover to true.",
    )


def _concentration(
    sample: Sample,
    calibration: Calibration,
    nominal_law: FloatArray,
    scenario: Scenario,
    empty: bool,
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
    if calibration.assumptions or not sample.kind.has_traps:
        remedy = "Merge rare states, or add data."
    if calibration.guarantee is None:
        remedy += " A smaller radius also helps, unless those states are never left."
    names, exits = name_states(states, sample.settings.labels), sample.counted.exits[states].sum()
    cause = (
        f"it raises the share of {names} from {before:.1%} to {after:.1%}, which the exits seen "
        f"from there ({exits:,.10g}) do not rule out. {remedy}"
    )
    if empty:
        yield Notice("empty_bound", f"The worst case is at or near the worst outcome: {cause}")
    else:
        yield Notice("trap", f"A few states drive the worst case: {cause}")
