"""A request's `data`, in any of its forms, as the arrays that the solver takes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import chain, compress, count
from typing import Any

import numpy as np

from service.datasets import Dataset, DatasetKey
from service.errors import Problem, json_pointer
from service.periods import Period
from service.purchases import read_log
from service.sample import SAMPLES, sample_log
from service.schemas.data import PurchaseData
from service.schemas.transitions import ENDS, TransitionList
from service.stored import open_dataset, store
from service.text.spellings import means_nothing, warn_of_missing_as_brand
from service.text.wording import counted
from service.translation.context import Context
from service.translation.labels import Path, States
from solver_core.arrays import BoolArray, FloatArray
from solver_core.chains.counts import Counts
from solver_core.chains.trajectories import GAP, Trajectories, visits
from solver_core.errors import InputError
from solver_core.notices import Notice, name_states

NO_TRANSITION = (
    "The data holds no transition, and this needs switches: at least one customer must have two "
    "purchases in a row. An uploaded file with none, such as one that names no customers, still "
    "works in a review, and in a brand selection with turnover, its default."
)
VALUED_AT_ONE_UNIT = Notice(
    "valued_at_one_unit",
    "This dataset was stored without the money paid on each trip, so a purchase is valued at one "
    "unit of its brand. Upload the file again for figures in real sales.",
)


@dataclass(frozen=True, eq=False)
class Observed:
    """Data, and the labels of its states."""

    states: States
    data: Counts | Trajectories
    dataset: Dataset | None = None
    """The upload that the data comes from, if any."""
    doubts: tuple[Notice, ...] = ()
    """What looks amiss in the labels of data that the request itself holds."""
    segment: str | None = None
    """The one of the upload's segments that the data is, if it is not all."""

    def customer_ids(self) -> list[str]:
        """Of the first trajectories of an upload's data. The others name nobody."""
        if self.dataset is None or self.segment is None:
            return [] if self.dataset is None else list(self.dataset.customer_ids)
        members = self.dataset.customer_segments == self.dataset.segment_names.index(self.segment)
        return list(compress(self.dataset.customer_ids, members))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What reading the data found, which bears on every answer drawn from it."""
        if self.dataset is None:
            return self.doubts
        # A dataset that an earlier release stored lacks this warning.
        missing = warn_of_missing_as_brand(self.dataset.brands)
        return tuple(dict.fromkeys([*self.dataset.warnings, *missing]))

    def on(self, states: States, path: Path) -> "Observed":
        """The same data on another list of states, which must hold every state that occurs."""
        if not self.states.named:
            if len(states) != len(self.states):
                raise Problem.at(
                    path,
                    f"The matrix has {counted(len(self.states), 'row')} for "
                    f"{counted(len(states), 'label')}. Give one row and one column for each, or "
                    "name the rows with `states`.",
                )
            return replace(self, states=states)
        if states.labels == self.states.labels:
            return replace(self, states=states)
        found = [states.find(label) for label in self.states.labels]
        for place, label in enumerate(states.labels if self.states.identities else ()):
            if (own := self.states.find(label)) is not None and found[own] is None:
                found[own] = place  # a product that is listed by its code or its name
        moves = np.array([GAP if position is None else position for position in found])
        for lost in np.flatnonzero((moves == GAP) & self._occurring()):
            label = self.states.labels[lost]
            if self.dataset is None:
                raise states.unknown(label, path)
            raise Problem.at(
                path,
                f'The dataset has purchases of "{label}", but the request lists only '
                f"{states.listed()}. List every brand that was bought. To keep one out of a "
                "selection, name it in `constraints.excluded`.",
            )
        data = self.data
        if isinstance(data, Trajectories):
            return replace(self, states=states, data=data.renumbered(moves, len(states)))
        rows, columns = moves[data.rows], moves[data.columns]
        counts = Counts.from_transitions(rows, columns, data.values, len(states))
        return replace(self, states=states, data=counts)

    def _occurring(self) -> BoolArray:
        if isinstance(self.data, Trajectories):
            return self.data.occurring()
        return self.data.row_totals + self.data.column_totals > 0


def read_data(
    data: PurchaseData,
    context: Context,
    path: Path = ("data",),
    states: States | None = None,
    *,
    turnover: bool = False,
) -> Observed:
    """Read the `data` at `path`, on `states` if the rest of the request fixes them.

    With `turnover`, histories need hold no transition.
    """
    own = None if data.states is None else States.declared(data.states, (*path, "states"))
    form: Path = path
    try:
        if data.counts is not None:
            form = (*path, "counts")
            matrix = square_matrix(data.counts, form)
            observed = Observed(States.numbered(len(matrix)), Counts.from_matrix(matrix))
        elif data.transitions is not None:
            form = (*path, "transitions")
            observed = _read_transitions(data.transitions, own or states, form)
        elif data.trajectories is not None:
            form = (*path, "trajectories")
            found, histories, doubts = read_trajectories(
                data.trajectories, own or states, lambda place: (*form, place)
            )
            observed = Observed(found, histories, doubts=tuple(doubts))
        else:
            form = (*path, "dataset_id" if data.segment is None else "segment")
            observed = _read_upload(data, context, path)
        if isinstance(observed.data, Trajectories) and is_silent(observed.data, turnover):
            raise Problem.at(form, NO_TRANSITION)
        for order in filter(None, (own, states)):
            observed = observed.on(order, form)
    except InputError as error:
        raise Problem.at(form, error.message) from None
    check_limit(len(observed.states), context.limits.max_states, "states", form)
    return observed


def is_silent(histories: Trajectories, turnover: bool) -> bool:
    """Whether there is nothing to estimate from."""
    return not (visits(histories).any() if turnover else len(histories.departures))


def check_limit(found: int, limit: int, things: str, path: Path) -> None:
    """Refuse more states, brands or segments than the server allows."""
    if found > limit:
        raise Problem.at(
            path, f"There are {found:,} {things}, and this server takes at most {limit:,}."
        )


def load_dataset(
    holder: Any, context: Context, path: Path = (), *, to_review: bool = False
) -> Dataset:
    """The part of an upload that a request, or its `data` at `path`, names.

    Only a review can do with totals in place of trips, and with units in place of money.
    """
    try:
        whole = fetch(DatasetKey.of(holder), context)
    except Problem as problem:
        pointer = problem.errors[0][0] if problem.errors else "/dataset_id"
        errors = [(json_pointer(path) + pointer, problem.detail)]
        raise Problem(problem.status, problem.detail, errors) from None
    if whole.totals and not to_review:
        raise Problem.at(
            (*path, "dataset_id"),
            f"The dataset holds totals by {whole.totals}, and this needs the purchases of single "
            "customers. Upload the lines of each order, or take a range review or a store review. "
            "If its rows are single purchases after all, upload it with `totals` set to none.",
        )
    if whole.in_units and not to_review:
        whole = replace(whole, trajectories=replace(whole.trajectories, spend=None), in_units=False)
    return Period.of(holder).cut(whole, path)


def fetch(key: DatasetKey, context: Context) -> Dataset:
    """The samples are always there, and need no database."""
    return _sample_dataset(key) if key.id in SAMPLES else context.load_dataset(key)


def load_stored(dataset_id: str, context: Context, path: Path) -> bytes:
    """A whole upload as it is stored; a failure points at the `dataset_id` at `path`."""
    try:
        return (
            _stored_sample(dataset_id) if dataset_id in SAMPLES else context.load_stored(dataset_id)
        )
    except Problem as problem:
        raise Problem.at(path, problem.detail, problem.status) from None


def check_brand_limit(dataset: Dataset, limit: int, path: Path) -> None:
    """Refuse an upload of more brands than the operation takes, with the remedy that fits it."""
    if len(dataset.brands) > limit:
        raise Problem.at(path, dataset.too_many_brands(limit))


@lru_cache(maxsize=16)
def _sample_dataset(key: DatasetKey) -> Dataset:
    return open_dataset(_stored_sample(key.id), key.category, key.by, key.stores)


@cache
def _stored_sample(sample_id: str) -> bytes:
    return store(read_log(sample_log(sample_id)).book)


def square_matrix(rows: Sequence[Sequence[float]], path: Path) -> FloatArray:
    """A list of rows as an array, refusing the first row of the wrong length."""
    if not rows:
        raise Problem.at(path, f"{path[-1]} is empty; give one row and one column for each state.")
    for place, row in enumerate(rows):
        if len(row) != len(rows):
            raise Problem.at(
                (*path, place),
                f"Row {place} has {counted(len(row), 'number')}, but the matrix has "
                f"{counted(len(rows), 'row')}. It must be square: one row and one column for each "
                "state.",
            )
    return np.array(rows, dtype=np.float64)


def read_trajectories(
    histories: Sequence[Sequence[str | int | None]],
    states: States | None,
    path_of: Callable[[int], Path],
) -> tuple[States, Trajectories, list[Notice]]:
    """Number the labels. `path_of` gives the place in the request of a history, by its index."""

    def first_place(label: str | int) -> Path:
        customer = next(place for place, history in enumerate(histories) if label in history)
        return (*path_of(customer), histories[customer].index(label))

    # Only the distinct labels pass through Python code.
    spellings: dict[str | int | None, int] = defaultdict(count().__next__, {None: GAP})
    seen = np.fromiter(map(spellings.__getitem__, chain.from_iterable(histories)), np.int64)
    labels = [label for label in spellings if label not in (None, "")]
    states, positions, doubts = _positions(labels, states, first_place)
    if "" in spellings:
        positions.insert(spellings[""], GAP)
        message = (
            'The histories hold "" or NaN, which was read as null: a gap in the record. The '
            "purchases on either side of a gap do not count as consecutive. Write null to confirm."
        )
        doubts.append(Notice("blank_as_gap", message))
    starts = np.cumsum([0, *map(len, histories)], dtype=np.int64)
    return states, Trajectories(np.array([*positions, GAP])[seen], starts, len(states)), doubts


def _read_transitions(listed: TransitionList, states: States | None, path: Path) -> Observed:
    if not listed.labels:
        raise Problem.at(path, NO_TRANSITION)

    def first_place(label: str | int) -> Path:
        entry, end = np.argwhere(listed.ends == listed.labels.index(label))[0].tolist()
        return (*path, entry, ENDS[end])

    states, positions, doubts = _positions(listed.labels, states, first_place)
    sources, targets = np.array(positions)[listed.ends.T]
    counts = Counts.from_transitions(sources, targets, listed.counts, len(states))
    return Observed(states, counts, doubts=tuple(doubts))


def _positions(
    spellings: Sequence[str | int],
    states: States | None,
    first_place: Callable[[str | int], Path],
) -> tuple[States, list[int], list[Notice]]:
    """The position of each spelling among `states`, or else among the states that they spell."""
    declared = states is not None
    states = states or States.found(spellings)
    positions = []
    for label in spellings:
        position = states.find(label)
        if position is None and means_nothing(str(label)):
            raise Problem.at(
                first_place(label),
                f'"{label}" looks like a missing value, and is not among the known labels: '
                f"{states.listed()}. Write null for a gap in a history.",
            )
        if position is None:
            raise states.unknown(label, first_place(label))
        positions.append(position)
    return states, positions, states.doubts(declared=declared)


def _read_upload(data: PurchaseData, context: Context, path: Path) -> Observed:
    dataset = load_dataset(data, context, path)
    check_brand_limit(dataset, context.limits.max_states, (*path, "dataset_id"))
    if data.segment is None:
        return Observed(States.of(dataset), dataset.trajectories, dataset)
    if (place := States(dataset.segment_names).find(data.segment)) is not None:
        name = dataset.segment_names[place]
        return Observed(States.of(dataset), dataset.segment(name), dataset, segment=name)
    names = name_states(range(len(dataset.segment_names)), dataset.segment_names)
    raise Problem.at(
        (*path, "segment"), f'The dataset has no segment "{data.segment}"; it has {names}.'
    )
