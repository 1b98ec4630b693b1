"""The geometry of a picture of flows: losers on the left, winners on the right, ribbons between."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Brand: TypeAlias = str | int | None

_THICKNESS, _GAP, _LEAST_ROOM = 220.0, 10.0, 16.0
"""In the picture's units: of all ribbons together, between two brands, and for a brand's name."""


@dataclass(frozen=True)
class Flow:
    """None stands for the small brands together."""

    source: Brand
    target: Brand
    size: float
    clear: bool


@dataclass(frozen=True)
class Node:
    """A brand on one side, with the sum of its flows."""

    brand: Brand
    size: float
    top: float
    height: float


@dataclass(frozen=True)
class Ribbon:
    """`left` and `right` are where its upper edge begins and ends."""

    flow: Flow
    left: float
    right: float
    thickness: float


@dataclass(frozen=True)
class Picture:
    """The template draws it, and writes the names."""

    losers: list[Node]
    winners: list[Node]
    ribbons: list[Ribbon]
    height: float


def flow_picture(flows: Sequence[Flow]) -> Picture | None:
    """Only the clear flows, if any is clear. None if there is no flow."""
    flows = [flow for flow in flows if flow.clear] or flows
    if not flows:
        return None
    scale = _THICKNESS / sum(flow.size for flow in flows)
    losers = _column([(flow.source, flow.size) for flow in flows], scale)
    winners = _column([(flow.target, flow.size) for flow in flows], scale)
    left, right = ({node.brand: node.top for node in side} for side in (losers, winners))
    ribbons = []
    # In the order of both ends, so that no two ribbons of one brand cross.
    for flow in sorted(flows, key=lambda flow: (left[flow.source], right[flow.target])):
        ribbons.append(Ribbon(flow, left[flow.source], right[flow.target], scale * flow.size))
        left[flow.source] += scale * flow.size
        right[flow.target] += scale * flow.size
    height = max(side[-1].top + side[-1].height for side in (losers, winners)) + _LEAST_ROOM
    return Picture(losers, winners, ribbons, height)


def _column(ends: Sequence[tuple[Brand, float]], scale: float) -> list[Node]:
    sizes = Counter[Brand]()
    for brand, size in ends:
        sizes[brand] += size  # type: ignore[assignment]
    nodes, top = [], _GAP
    for brand, size in sizes.most_common():
        spare = max(_LEAST_ROOM - scale * size, 0) / 2
        nodes.append(Node(brand, size, top + spare, scale * size))
        top += scale * size + 2 * spare + _GAP
    return nodes
