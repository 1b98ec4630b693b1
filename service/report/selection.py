"""The page of a brand selection."""

from collections.abc import Iterable

from service.report.caution import caution_curve
from service.report.evidence import CautionStep, Evidence
from service.report.numbers import Amounts
from service.report.rendering import render
from service.report.shares import Shares, segment_blocks, selected_positions, share_rows
from service.report.switching import switching
from service.report.trust import claim, group_warnings, is_smoothed, nominal_title
from service.schemas.brand_selection import BrandSelectionAnswer, BrandSelectionRequest


def selection_page(
    request: BrandSelectionRequest,
    answer: BrandSelectionAnswer,
    evidence: Evidence,
    spent: float | None,
) -> str:
    """The decision and its guarantee, then what they rest on. `spent` is of the budget, if any."""
    segments, offered = answer.segments, selected_positions(answer)
    shares = Shares.of(answer)
    here = CautionStep(
        1,
        answer.worst_case_revenue,
        answer.nominal_revenue,
        offered,
        answer.non_robust.worst_case_revenue,
    )
    warnings = group_warnings(answer.warnings)
    title = nominal_title(*(segment.calibration for segment in segments), drawn=evidence.drawn)

    def labels(positions: Iterable[int]) -> list[str | int]:
        return [answer.brands[position] for position in positions]

    return render(
        "selection",
        request=request,
        answer=answer,
        evidence=evidence,
        calibration=segments[0].calibration,
        smoothed=is_smoothed(*(segment.calibration for segment in segments)),
        nominal_title=title,
        warnings=warnings,
        claim=claim(segments[0].calibration, answer.status, warnings),
        amount=Amounts.telling_apart(answer.nominal_revenue, answer.worst_case_revenue),
        price=Amounts.for_prices(answer.prices),
        labels=labels,
        spent=spent,
        rows=share_rows(shares, answer.prices),
        blocks=segment_blocks(shares),
        switching=switching(shares, evidence),
        curve=caution_curve(evidence.curve, here, "Revenue per purchase", title),
    )
