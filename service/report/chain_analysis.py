"""The page of a chain analysis, and of what changed between two segments. The answer holds all."""

import numpy as np
from scipy import sparse

from service.report.evidence import Evidence
from service.report.flows import Flow, flow_picture
from service.report.rendering import render
from service.report.shares import Shares
from service.report.switching import switching
from service.report.trust import group_warnings
from service.schemas.chain_analysis import ChainAnalysisAnswer, ChainAnalysisRequest
from service.schemas.differences import Differences

_MOST_ROWS = 20
_OF_THE_LONG_RUN = (
    "closed_group",
    "disconnected_groups",
    "few_customers",
    "few_switches",
    "heavily_smoothed",
    "possibly_absorbing",
)
"""These doubt the long-run shares, which the page of a comparison does not show."""


def analysis_page(request: ChainAnalysisRequest, answer: ChainAnalysisAnswer) -> str:
    """What changed, if two segments were compared; then the chain, and the tests behind it."""
    found = answer.differences
    seen = np.array([answer.observed_distribution or answer.stationary_distribution])
    observed = (
        sparse.csr_array(answer.counts) if answer.counts and answer.transition_count else None
    )
    rows = found.brands[:_MOST_ROWS] if found else []
    reach = [(-each.share.lower, each.share.upper, each.share.earlier_change or 0) for each in rows]
    return render(
        "chain_analysis",
        answer=answer,
        sources=[request.data] if request.data else [each.data for each in request.segments or ()],
        found=found,
        rows=rows,
        reach=np.max(reach, initial=1e-9),
        picture=found and flow_picture(_flows(found)),
        leading=sorted(answer.stationary_intervals, key=lambda each: -each.share)[:_MOST_ROWS],
        switching=switching(
            Shares(answer.states, np.ones(1), seen, seen), Evidence(observed=observed)
        ),
        warnings=group_warnings(answer.warnings, _OF_THE_LONG_RUN if found else ()),
    )


def _flows(found: Differences) -> list[Flow]:
    """The gains. Where no customer is in both parts, the switches that became likelier."""
    if found.gains:
        return [Flow(each.source, each.to, each.share, each.clear) for each in found.gains]
    likelier = (each for each in found.switches if each.change > 0)
    return [Flow(each.source, each.to, each.change, each.clear) for each in likelier]
