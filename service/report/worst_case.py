"""The page of a worst-case expectation."""

import numpy as np

from service.report.caution import caution_curve
from service.report.evidence import CautionStep, Evidence
from service.report.numbers import Amounts
from service.report.rendering import render
from service.report.shares import Shares, share_rows
from service.report.switching import switching
from service.report.trust import claim, group_warnings, is_smoothed, nominal_title
from service.schemas.expectation import WorstCaseAnswer, WorstCaseRequest


def worst_case_page(request: WorstCaseRequest, answer: WorstCaseAnswer, evidence: Evidence) -> str:
    """The figure and its guarantee, then the behaviour that gives it."""
    shares = Shares(
        answer.states,
        np.ones(1),
        np.array([answer.nominal_distribution]),
        np.array([answer.worst_case_distribution]),
    )
    quantity = "loss" if request.reward is None else "reward"
    here = CautionStep(1, answer.worst_case, answer.nominal)
    warnings = group_warnings(answer.warnings)
    title = nominal_title(answer.calibration, drawn=evidence.drawn)
    return render(
        "worst_case",
        request=request,
        answer=answer,
        evidence=evidence,
        calibration=answer.calibration,
        quantity=quantity,
        smoothed=is_smoothed(answer.calibration),
        nominal_title=title,
        warnings=warnings,
        claim=claim(answer.calibration, answer.status, warnings),
        amount=Amounts.telling_apart(answer.nominal, answer.worst_case),
        price=Amounts.for_prices(evidence.values or ()),
        rows=share_rows(shares, evidence.values),
        switching=switching(shares, evidence),
        curve=caution_curve(evidence.curve, here, f"{quantity.capitalize()} per purchase", title),
    )
