import io
import json

import numpy as np
import pytest

from service.datasets import FORMAT_VERSION, Dataset
from service.errors import Problem
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice


def archive(version):
    """The first stored format, spelled out: later releases must go on reading it."""
    header = {
        "version": version,
        "brands": ["Café", "Other"],
        "customer_ids": ["007", "7"],
        "segment_names": ["north", "south"],
        "pooled_brand": "Other",
        "times_are_dates": True,
        "warnings": [["no_time_column", "Check the order."]],
    }
    stream = io.BytesIO()
    np.savez(
        stream,
        header=np.frombuffer(json.dumps(header).encode(), np.uint8),
        states=np.array([0, 1, 1, 1, 0], np.int8),
        starts=np.array([0, 2, 5]),
        times=np.array([1.0, 2.5, 1.0, 3.0, 4.0]),
        customer_segments=np.array([1, 0]),
        prices=np.array([2.5, 1.0]),
    )
    return stream.getvalue()


def test_the_first_format_is_read_and_survives_another_round():
    first = Dataset.from_bytes(archive(1))
    for dataset in (first, Dataset.from_bytes(first.to_bytes())):
        assert (dataset.brands, dataset.pooled_brand) == (("Café", "Other"), "Other")
        assert (dataset.customer_ids, dataset.prices.tolist()) == (("007", "7"), [2.5, 1.0])
        north = dataset.segment("north")
        assert (north.states.tolist(), north.times.tolist()) == ([1, 1, 0], [1, 3, 4])
        assert dataset.times_are_dates
        assert dataset.spend is None
        assert dataset.warnings == (Notice("no_time_column", "Check the order."),)


def test_a_newer_format_is_refused():
    with pytest.raises(Problem, match="newer release"):
        Dataset.from_bytes(archive(FORMAT_VERSION + 1))


@pytest.mark.parametrize("size", [1, 128, 129, 32_769])
def test_states_survive_in_the_smallest_type_that_holds_them(size):
    dataset = Dataset(
        brands=tuple(map(str, range(size))),
        trajectories=Trajectories.from_lists([[size - 1, None, 0]]),
        customer_ids=("c",),
        segment_names=("all",),
        customer_segments=np.zeros(1, np.int64),
    )
    back = Dataset.from_bytes(dataset.to_bytes())
    assert back.trajectories.states.tolist() == [size - 1, -1, 0]
    assert (back.prices, back.trajectories.times) == (None, None)
