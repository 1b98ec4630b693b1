"""The operations on offer. Routes, jobs and the OpenAPI file are derived from this list."""

from typing import Any

from service.operations import (
    backtest,
    brand_selection,
    chain_analysis,
    decision,
    expectation,
    hypothesis,
    range_review,
    segmentation,
    store_review,
)
from service.operations.operation import Operation

__all__ = ["OPERATIONS", "Operation"]

OPERATIONS: tuple[Operation[Any, Any], ...] = (
    store_review.OPERATION,
    range_review.OPERATION,
    brand_selection.OPERATION,
    expectation.OPERATION,
    hypothesis.OPERATION,
    decision.OPERATION,
    backtest.OPERATION,
    chain_analysis.OPERATION,
    segmentation.OPERATION,
)
