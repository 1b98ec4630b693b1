"""Splitting purchase histories into a part to learn from and a part to test on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solver_core.arrays import BoolArray, FloatArray
from solver_core.chains.trajectories import GAP, Trajectories
from solver_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Window:
    """For each segment, the histories to train on and the number of test purchases by brand."""

    training: tuple[Trajectories, ...]
    purchases: FloatArray
    spend: FloatArray | None
    """The money paid on those for each brand, if every segment holds it."""


def has_times(segments: Sequence[Trajectories]) -> bool:
    """Whether all purchases are on one calendar."""
    return all(data.times is not None for data in segments)


def rolling_windows(
    segments: Sequence[Trajectories], count: int, training_share: float, expanding: bool
) -> Iterator[Window]:
    """Train on the past and test on what comes next, `count` times over.

    The purchases after the first `training_share` are cut into periods with about equally many.
    Purchases at the same time stay on the same side of a cut. Without times, a purchase's time is
    how far through its customer's history it lies.
    """
    clocks = [_clock(data, has_times(segments)) for data in segments]
    present = [clock[data.states != GAP] for clock, data in zip(clocks, segments, strict=True)]
    times = np.sort(np.concatenate(present))
    if len(times) == 0:
        return
    first = int(training_share * len(times))
    ranks = np.linspace(first, len(times), count + 1).astype(np.int64)
    cuts = np.append(times, np.inf)[ranks]
    periods = [
        (rank, begin, end)
        for rank, (begin, end) in zip(ranks, pairwise(cuts), strict=False)
        if times[0] < begin < end
    ]
    for rank, begin, end in periods:
        earliest = -np.inf if expanding else times[rank - first]
        yield _window(
            segments,
            [(earliest <= clock) & (clock < begin) for clock in clocks],
            [(begin <= clock) & (clock < end) for clock in clocks],
        )


def held_out_customers(segments: Sequence[Trajectories], count: int, seed: int) -> Iterator[Window]:
    """Deal each segment's customers into `count` groups, and test on each group in turn."""
    customers = [data.customer_count for data in segments]
    if sum(customers) < count or max(customers) < 2:
        raise InputError(
            f"{count} groups cannot be held out with no more customers in a segment than "
            f'{max(customers)}. Ask for fewer windows, or split by "time".',
            "windows",
        )
    rng = np.random.default_rng(seed)
    dealt_before = np.cumsum([0, *customers[:-1]])
    groups = [
        ((rng.permutation(data.customer_count) + offset) % count)[data.customers]
        for data, offset in zip(segments, dealt_before, strict=True)
    ]
    for held_out in range(count):
        tested = [group == held_out for group in groups]
        yield _window(segments, [~mask for mask in tested], tested)


def _clock(data: Trajectories, use_times: bool) -> FloatArray:
    if use_times and data.times is not None:
        return data.times
    steps = np.arange(len(data.states)) - data.starts[data.customers]
    return np.asarray((steps + 0.5) / np.diff(data.starts)[data.customers])


def _window(
    segments: Sequence[Trajectories], trained: Sequence[BoolArray], tested: Sequence[BoolArray]
) -> Window:
    tests = [
        (data, mask & (data.states != GAP)) for data, mask in zip(segments, tested, strict=True)
    ]
    spend = [mask @ data.spend for data, mask in tests if data.spend is not None]
    return Window(
        tuple(_keep(data, mask) for data, mask in zip(segments, trained, strict=True)),
        np.array(
            [np.bincount(data.states[mask], minlength=data.size) for data, mask in tests], float
        ),
        np.array(spend) if len(spend) == len(tests) else None,
    )


def _keep(data: Trajectories, mask: BoolArray) -> Trajectories:
    """The purchases in `mask` and their customers. Nothing of the others remains but a gap."""
    kept = mask & (data.states != GAP)
    places = np.flatnonzero(kept | np.append(False, kept[:-1] & (np.diff(data.customers) == 0)))
    lengths = np.unique_counts(data.customers[places]).counts
    with_gaps = replace(data, states=np.where(kept, data.states, GAP), times=None)
    return with_gaps.at(places, np.append(0, np.cumsum(lengths)).astype(np.int64))
