"""Long-run shares by brand and segment, with a long tail folded into one row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from service.schemas.brand_selection import BrandSelectionAnswer
from solver_core.arrays import FloatArray, IntArray

_MOST_ROWS = 60
_ROWS_OF_A_LONG_LIST = 30
_SEGMENTS_ABREAST = 6
_MOST_SEGMENTS = 24
_ROWS_OF_MANY_SEGMENTS = 12


@dataclass(frozen=True, eq=False)
class Group:
    """One row of a table: a brand, or the brands that are not shown one by one."""

    members: IntArray
    label: str | int | None
    """None for several."""
    offered: bool


@dataclass(frozen=True, eq=False)
class Shares:
    """`nominal` and `worst_case` hold a row for each segment and a column for each brand."""

    labels: Sequence[str | int]
    weights: FloatArray
    nominal: FloatArray
    worst_case: FloatArray
    offered: Collection[int] = ()
    worst_case_weights: FloatArray | None = None

    @classmethod
    def of(cls, answer: BrandSelectionAnswer) -> "Shares":
        """Those of a selection. A result stored without worst-case weights used the nominal."""
        segments = answer.segments
        return cls(
            answer.brands,
            np.array([segment.weight for segment in segments]),
            np.array([segment.nominal_distribution for segment in segments]),
            np.array([segment.worst_case_distribution for segment in segments]),
            selected_positions(answer),
            np.array([segment.worst_case_weight or segment.weight for segment in segments]),
        )

    def overall(self) -> tuple[FloatArray, FloatArray]:
        """The nominal and the worst-case shares of all segments together."""
        worst = self.weights if self.worst_case_weights is None else self.worst_case_weights
        return self.weights @ self.nominal, worst @ self.worst_case

    def groups(self, most: int, kept: int) -> list[Group]:
        """All brands if there are at most `most`; else about `kept`, and the rest pooled.

        Offered brands stand first. A brand that is small as observed and large in the worst case
        is what the reader must see, so brands are kept by the larger of their two shares.
        """
        nominal, worst_case = self.overall()
        offered = np.isin(np.arange(len(self.labels)), list(self.offered))
        ranking = np.argsort(-np.maximum(nominal, worst_case), kind="stable")
        shown = np.full(len(offered), len(offered) <= most)
        shown[ranking[offered[ranking]][: kept // 2]] = True
        shown[ranking[~shown[ranking]][: max(kept - int(shown.sum()), 0)]] = True
        order = np.argsort(-nominal, kind="stable")
        groups = []
        for side in (True, False):
            own = order[offered[order] == side]
            parts = [*own[shown[own]].reshape(-1, 1), own[~shown[own]]]
            groups += [
                Group(part, self.labels[part[0]] if len(part) == 1 else None, side)
                for part in parts
                if len(part)
            ]
        return groups


@dataclass(frozen=True)
class ShareRow:
    """A group's shares of all purchases."""

    group: Group
    value: float | None
    """The price, loss or reward of a single brand."""
    nominal: float
    worst_case: float


@dataclass(frozen=True)
class SegmentBlock:
    """As many segments as fit across the page. A cell is (nominal share, worst-case share)."""

    segments: list[int]
    rows: list[tuple[Group, list[tuple[float, float]]]]


def share_rows(shares: Shares, values: Sequence[float] | None) -> list[ShareRow]:
    """The shares over all segments, each segment counting by its weight."""
    nominal, worst_case = shares.overall()
    return [
        ShareRow(
            group,
            None if values is None or group.label is None else values[group.members[0]],
            float(nominal[group.members].sum()),
            float(worst_case[group.members].sum()),
        )
        for group in shares.groups(_MOST_ROWS, _ROWS_OF_A_LONG_LIST)
    ]


def segment_blocks(shares: Shares) -> list[SegmentBlock]:
    """The shares within each segment; of very many, within the heaviest. Nothing for one."""
    if len(shares.weights) == 1:
        return []
    heaviest = np.sort(np.argsort(-shares.weights, kind="stable")[:_MOST_SEGMENTS])
    blocks = np.array_split(heaviest, -(-len(heaviest) // _SEGMENTS_ABREAST))
    groups = shares.groups(_MOST_ROWS, _ROWS_OF_A_LONG_LIST)
    if len(blocks) > 1:
        groups = shares.groups(_ROWS_OF_MANY_SEGMENTS, _ROWS_OF_MANY_SEGMENTS)

    def cell(group: Group, segment: int) -> tuple[float, float]:
        place = segment, group.members
        return float(shares.nominal[place].sum()), float(shares.worst_case[place].sum())

    return [
        SegmentBlock(
            block.tolist(),
            [(group, [cell(group, segment) for segment in block]) for group in groups],
        )
        for block in blocks
    ]


def selected_positions(answer: BrandSelectionAnswer) -> tuple[int, ...]:
    """The places in `answer.brands` of the brands to offer, ascending."""
    selected = set(answer.selected)
    return tuple(place for place, brand in enumerate(answer.brands) if brand in selected)
