"""Which warnings must be seen before the number, and what the opening sentence may claim."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from service.schemas.common import Notice
from service.schemas.options import CalibrationReport

Claim: TypeAlias = Literal["doubtful", "face_value", "confidence", "radius"]

_REMARKS = frozenset(
    {
        "attributes_missing",
        "blank_as_gap",
        "brands_gone",
        "categories_not_judged",
        "category_not_judged",
        "doublets_unbalanced",
        "encoding_assumed",
        "fewer_segments",
        "gap_in_log",
        "many_brands",
        "model_renormalised",
        "model_ruled_out",
        "models_disjoint",
        "models_indistinguishable",
        "no_constraints",
        "no_matrix",
        "no_switches",
        "no_worst_case",
        "pace_changed",
        "part_period",
        "periodic",
        "season_ahead",
        "segment_changes",
        "similar_brands",
        "smoothed",
        "some_intervals_left_out",
        "state_never_left",
        "state_never_seen",
        "stray_dates",
        "trajectories_without_transitions",
    }
)
"""The codes that leave the number standing. Any other, a new one included, goes to the top.

Where a state that is never left does matter, `trap` or `empty_bound` comes with it.
"""


ABOUT_CUSTOMERS = ("few_customers", "unknown_customers")
"""A review's floor and ceiling are measured day by day, whoever bought."""

_ONE_CAUSE = (
    ("search_unfinished", "time_limit", "iteration_limit", "review_unfinished"),
    (
        "possibly_absorbing",
        "empty_bound",
        "trap",
        "trap_drives_choice",
        "disconnected_groups",
        "closed_group",
        "few_switches",
        "heavily_smoothed",
        "not_certified",
        "wide_certificate",
        "smoothed",
        "state_never_left",
        "state_never_seen",
    ),
)
"""A limit was reached; some states are seldom left. The first code present speaks for the rest."""


@dataclass(frozen=True)
class WarningGroup:
    """The warnings of one code: many segments can each give the same one."""

    code: str
    messages: list[str]
    serious: bool
    consequences: list[str]
    """The messages of other codes that have the same cause."""


def is_serious(code: str) -> bool:
    """Whether a warning puts the answer in doubt: it may be too rosy, too sure, or of no use.

    This is the one definition. Reports show these first, the commands print them in bold, and
    the manual's tables have them in bold, which `tests/test_manual.py` checks.
    """
    return code not in _REMARKS


def group_warnings(warnings: Sequence[Notice], remarks: Sequence[str] = ()) -> list[WarningGroup]:
    """One group a cause, the serious ones first, and otherwise in the answer's order.

    `remarks` are further codes that leave this page's figures standing.
    """
    messages: dict[str, list[str]] = {}
    for warning in warnings:
        messages.setdefault(warning.code, []).append(warning.message)
    consequences: dict[str, list[str]] = {}
    for codes in _ONE_CAUSE:
        if present := [code for code in codes if code in messages]:
            consequences[present[0]] = [text for code in present[1:] for text in messages.pop(code)]
    groups = [
        WarningGroup(
            code, texts, is_serious(code) and code not in remarks, consequences.get(code, [])
        )
        for code, texts in messages.items()
    ]
    return sorted(groups, key=lambda group: not group.serious)


def is_smoothed(*calibrations: CalibrationReport) -> bool:
    """Whether a pseudo-count has moved the nominal figures. Automatic smoothing moves none."""
    return any(made.reason == "pseudo_count" for each in calibrations for made in each.assumptions)


def nominal_title(*calibrations: CalibrationReport, drawn: bool = False) -> str:
    """What to call the nominal figures. They are the bare data only with turnover, and only if
    they do not rest on a brand `drawn` from each basket."""
    if is_smoothed(*calibrations):
        return "As smoothed"
    return (
        "As observed"
        if all(each.turnover for each in calibrations) and not drawn
        else "As estimated"
    )


def claim(calibration: CalibrationReport, status: str, groups: Sequence[WarningGroup]) -> Claim:
    """A confidence is stated only if no warning puts it in doubt."""
    if status != "converged" or any(group.serious for group in groups):
        return "doubtful"
    if calibration.confidence is not None:
        return "confidence"
    return "radius" if calibration.radius else "face_value"
