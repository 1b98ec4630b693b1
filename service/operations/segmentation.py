"""Customers divided by their attributes into segments, ready for a brand selection."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.operations.operation import Operation
from service.sample.requests import HISTORIES
from service.schemas.segmentation import (
    Customer,
    ReadySegment,
    SegmentationAnswer,
    SegmentationRequest,
    SegmentHistories,
    SegmentProfile,
)
from service.text.wording import counted
from service.translation.attributes import AttributeTable, read_attributes
from service.translation.context import Context
from service.translation.inputs import (
    NO_TRANSITION,
    Observed,
    check_brand_limit,
    check_limit,
    load_dataset,
    read_trajectories,
)
from service.translation.labels import States, identity
from service.translation.solving import answer_warnings, time_limit
from solver_core.chains.trajectories import Trajectories, visits
from solver_core.chains.warnings import trajectory_warnings
from solver_core.notices import Notice, name_states
from solver_core.segmentation.clustering import Segmentation, segment_customers

_JOINED = Notice(
    "histories_joined",
    "Each segment's histories were joined end to end. That adds a switch from each customer to "
    "the next that nobody made, and rules out the correction for differences between customers, "
    "so worst cases from these segments may be too rosy.",
)


def run(request: SegmentationRequest, context: Context) -> SegmentationAnswer:
    """Cluster on the attributes alone, then share out the histories."""
    check_limit(request.segment_count, context.limits.max_segments, "segments", ("segment_count",))
    table = read_attributes(request.customers)
    states, histories, notices = _read_histories(request, context)
    found = segment_customers(
        table.values,
        request.segment_count,
        importance=table.importance,
        seed=request.seed,
        time_limit=time_limit(request.solver, context),
        monitor=context.monitor,
    )
    names = [f"segment {number + 1}" for number in range(len(found.weights))]
    segments, profiles, silent = [], [], []
    for number, name in enumerate(names):
        own = histories.take(np.flatnonzero(found.assignments == number))
        profiles.append(_profile(name, number, found, table, own))
        if len(own.departures) == 0:
            silent.append(number)
            continue
        if request.join_histories:
            own = replace(own, starts=own.starts[[0, -1]])
        data = SegmentHistories(states=list(states.labels), trajectories=_labelled(own, states))
        segments.append(
            ReadySegment(name=name, weight=visits(own).sum() / visits(histories).sum(), data=data)
        )
    if silent:
        message = (
            f"No customer bought twice in {name_states(silent, names)}, so `segments` leaves "
            "those customers out. To count them, ask for fewer segments."
        )
        notices.append(Notice("segment_left_out", message))
    if request.join_histories:
        notices.append(_JOINED)
    return SegmentationAnswer(
        segments=segments,
        profiles=profiles,
        assignments=[names[number] for number in found.assignments],
        explained_variance=found.explained_variance,
        states=list(states.labels),
        warnings=answer_warnings([*found.warnings, *trajectory_warnings(histories), *notices]),
    )


def _read_histories(
    request: SegmentationRequest, context: Context
) -> tuple[States, Trajectories, list[Notice]]:
    """One trajectory for each of the request's customers."""
    customers, uploaded = request.customers, request.dataset_id is not None
    seen = set()
    for place, customer in enumerate(customers):
        if (customer.trajectory is None) != uploaded or (uploaded and customer.id is None):
            raise Problem.at(
                ("customers", place),
                "With dataset_id, give each customer an id and no trajectory."
                if uploaded
                else "Give each customer a trajectory, or name an uploaded file with dataset_id.",
            )
        if customer.id is not None:
            if identity(customer.id) in seen:
                raise Problem.at(("customers", place, "id"), f'"{customer.id}" is listed twice.')
            seen.add(identity(customer.id))
    states = None if request.states is None else States.declared(request.states, ("states",))
    if request.dataset_id is None:
        listed = [customer.trajectory or [] for customer in customers]
        states, histories, notices = read_trajectories(
            listed, states, lambda place: ("customers", place, "trajectory")
        )
    else:
        dataset = load_dataset(request, context)
        check_brand_limit(dataset, context.limits.max_brands, ("dataset_id",))
        histories, notices = _match(customers, dataset)
        states = states or States.of(dataset)
        moved = Observed(States.of(dataset), histories, dataset).on(states, ("states",)).data
        assert isinstance(moved, Trajectories)
        histories = moved
    if len(histories.departures) == 0:
        raise Problem.at(("customers",), NO_TRANSITION)
    check_limit(len(states), context.limits.max_brands, "brands", ("customers",))
    return states, histories, notices


def _match(customers: Sequence[Customer], dataset: Dataset) -> tuple[Trajectories, list[Notice]]:
    """The listed customers' histories in an upload; empty for those that it lacks."""
    if not dataset.customer_ids:
        raise Problem.at(
            ("dataset_id",), "The dataset names no customers, so it has none to group."
        )
    nobody = len(dataset.customer_segments)
    numbers = {identity(name): number for number, name in enumerate(dataset.customer_ids)}
    chosen = [numbers.get(identity(str(customer.id)), nobody) for customer in customers]
    matched = len(chosen) - chosen.count(nobody)
    if matched == 0:
        raise Problem.at(
            ("customers", 0, "id"),
            f'No id matches a customer of the dataset, whose first is "{dataset.customer_ids[0]}".',
        )
    notices = list(dataset.warnings)
    if matched < max(len(chosen), nobody):
        message = (
            f"The dataset has no history for {counted(len(chosen) - matched, 'listed customer')}, "
            f"and the answer leaves out its {counted(nobody - matched, 'unlisted customer')}."
        )
        notices.append(Notice("customers_unmatched", message))
    if dataset.pooled_brand is not None:
        message = (
            f'"{dataset.pooled_brand}" stands for the pooled small brands. When you post these '
            "segments, give it a price of 0 and list it in `constraints.excluded`."
        )
        notices.append(Notice("pooled_brand", message))
    histories = dataset.trajectories
    starts = np.append(histories.starts, histories.starts[-1])
    return replace(histories, starts=starts).take(chosen), notices


def _labelled(histories: Trajectories, states: States) -> list[list[str | int | None]]:
    labels = np.array([*states.labels, None], dtype=object)[histories.states]
    return [history.tolist() for history in np.split(labels, histories.starts[1:-1])]


def _profile(
    name: str, number: int, found: Segmentation, table: AttributeTable, own: Trajectories
) -> SegmentProfile:
    means, standardised = {}, {}
    categories: dict[str, dict[str, float]] = {}
    values = found.means[number].tolist()
    for attribute, column, names in table.attributes:
        if names is None:
            means[attribute] = values[column]
            standardised[attribute] = float(found.standardised_means[number, column])
        else:
            categories[attribute] = dict(
                zip(names, values[column : column + len(names)], strict=True)
            )
    bought = visits(own)
    return SegmentProfile.model_construct(  # checking would copy up to 10,000 shares a segment
        name=name,
        customers=int(own.customer_count),
        transition_count=len(own.departures),
        means=means,
        standardised_means=standardised,
        categories=categories,
        purchase_shares=(bought / bought.sum()).tolist() if bought.any() else None,
    )


OPERATION = Operation(
    name="segmentation",
    request=SegmentationRequest,
    response=SegmentationAnswer,
    run=run,
    summary="Which groups do our customers fall into?",
    description="Give each customer's attributes and purchases. Customers with similar attributes "
    "are grouped by k-means++. The answer describes each group, and its `segments` can be posted "
    "to `/v1/brand-selection` as they are.",
    examples={
        "Two groups by age, income and area": {
            "customers": [
                {"attributes": {"age": age, "income": income, "area": area}, "trajectory": history}
                for age, income, area, history in zip(
                    [22, 25, 27, 31, 48, 52, 59, 63],
                    [18000, 24000, 21000, 30000, 61000, 58000, 72000, 49000],
                    ["city", "city", "city", "town", "town", "town", "city", "town"],
                    HISTORIES,
                    strict=True,
                )
            ],
            "segment_count": 2,
        }
    },
)
