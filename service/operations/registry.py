"""The operations on offer. Routes, jobs and the OpenAPI file are derived from this list."""

from typing import Any

from service.operations import backtest, brand_selection, decision, expectation
from service.operations.operation import Operation

__all__ = ["OPERATIONS", "Operation"]

OPERATIONS: tuple[Operation[Any, Any], ...] = (
    expectation.OPERATION,
    brand_selection.OPERATION,
    decision.OPERATION,
    backtest.OPERATION,
)
