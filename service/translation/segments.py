"""Customer segments, listed in a request or kept in an upload, on one list of brands."""

from collections.abc import Iterable, Sequence

from service.datasets import Dataset
from service.errors import Problem
from service.schemas.brand_selection import Segment
from service.translation.context import Context
from service.translation.inputs import NO_TRANSITION, Observed, check_limit, is_silent, read_data
from service.translation.labels import Path, States
from solver_core.chains.trajectories import transition_count
from solver_core.notices import Notice, name_states


def uploaded_segments(
    dataset: Dataset,
    brands: States | None,
    context: Context,
    path: Path = ("dataset_id",),
    *,
    turnover: bool = False,
) -> tuple[dict[str, Observed], tuple[Notice, ...]]:
    """The segments of the upload at `path` that have something to estimate from, by name."""
    names, own = dataset.segment_names, States.of(dataset)
    check_limit(len(names), context.limits.max_segments, "segments", path)
    segments, silent = {}, []
    for place, name in enumerate(names):
        trajectories = dataset.segment(name)
        if not is_silent(trajectories, turnover):
            segments[name] = Observed(own, trajectories, dataset, segment=name).on(
                brands or own, ("brands",)
            )
        else:
            silent.append(place)
    if not segments:
        raise Problem.at(path, NO_TRANSITION)
    message = (
        f"No customer bought twice in {name_states(silent, names)}, so the answer leaves those "
        "customers out. To count them, set turnover to true, or upload fewer segments."
    )
    return segments, (Notice("segment_left_out", message),) if silent else ()


def listed_segments(
    segments: Sequence[Segment],
    brands: States | None,
    context: Context,
    *,
    turnover: bool = False,
    lone: bool = False,
) -> dict[str, Observed]:
    """A request's `segments` by name, all on `brands` or else on the brands of them all.

    With `lone`, the request itself asks for turnover, and so means its histories of one purchase.
    """
    check_limit(len(segments), context.limits.max_segments, "segments", ("segments",))
    paths: list[Path] = [("segments", place, "data") for place in range(len(segments))]
    read = [
        read_data(segment.data, context, path, brands, turnover=turnover)
        for segment, path in zip(segments, paths, strict=True)
    ]
    # Histories typed with one purchase each are likely one history, wrongly nested. A file is not.
    if not any(transition_count(each.data) or lone or (turnover and each.dataset) for each in read):
        raise Problem.at((*paths[0], "trajectories"), NO_TRANSITION)
    brands = brands or _all_brands([observed.states for observed in read])
    named: dict[str, Observed] = {}
    for place, (segment, observed) in enumerate(zip(segments, read, strict=True)):
        name = segment.name or f"segment {place + 1}"
        if name in named:
            raise Problem.at(
                ("segments", place, "name"), f'Two segments are called "{name}"; rename one.'
            )
        named[name] = observed.on(brands, paths[place])
    return named


def upload_warnings(segments: Iterable[Observed]) -> list[Notice]:
    """The warnings of the segments' uploads, each once."""
    return list(dict.fromkeys(notice for segment in segments for notice in segment.warnings))


def _all_brands(lists: Sequence[States]) -> States:
    """The brands of all segments, in the one order that they agree on, or else sorted."""
    named = [states for states in lists if states.named]
    if not named:
        return lists[0]
    union = States.found(label for states in named for label in states.labels)
    complete = [states for states in named if states.ordered and len(states) == len(union)]
    orders = {tuple(states.positions) for states in complete}
    if len(orders) == 1:
        return complete[0]
    brands = States(union.labels, ordered=union.ordered and not orders)
    if len(named) < len(lists) and not brands.ordered:
        place = [states.named for states in lists].index(False)
        raise Problem.at(
            ("segments", place, "data", "counts"),
            "Nothing says which row of these counts is which brand; list them in `brands`.",
        )
    return brands
