import io
import json

import numpy as np
import pytest

from service.errors import Problem
from service.stored import FORMAT_VERSION, open_dataset, store
from solver_core.notices import Notice
from tests.support.exports import Export
from tests.support.purchase_files import assert_adds_up, read


def archive(version):
    """The first two stored formats, spelled out: later releases must go on reading them."""
    header = {
        "version": version,
        "brands": ["Café", "Other"],
        "customer_ids": ["007", "7"],
        "segment_names": ["north", "south"],
        "pooled_brand": "Other",
        "times_are_dates": True,
        "warnings": [["no_time_column", "Check the order."]],
    }
    spend = {
        "spend": np.array([2.5, 1.0, 5.0, 1.0, 0.0, 2.5]),
        "spend_brands": np.array([0, 1, 0, 1, 1, 0], np.uint8),
        "basket_sizes": np.array([1, 1, 2, 1, 1], np.uint8),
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
        **(spend if version > 1 else {}),
    )
    return stream.getvalue()


def as_lists(dataset):
    arrays = (
        dataset.trajectories,
        dataset.customer_segments,
        dataset.prices,
        dataset.spend.toarray(),
    )
    own = [
        array.tolist()
        for array in (arrays[0].states, arrays[0].starts, arrays[0].times, *arrays[1:])
    ]
    return own, dataset.brands, dataset.customer_ids, dataset.segment_names, dataset.pooled_brand


def store_of_three():
    shop = Export().walk_ins().discounts().refund_rows().fees().overlap()
    aisles = {"Alder": "Trees", "Birch": "Trees", "Cedar": "Trees", "Damson": "Fruit", "Elm": ""}
    return shop.table(
        category=lambda row: aisles.get(row["product"], "Extras"),
        segment=lambda row: row["customer"] and f"Group {int(row['customer'][1:]) % 3}",
    )


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_open_whole(version):
    dataset = open_dataset(archive(version))
    assert (dataset.brands, dataset.pooled_brand) == (("Café", "Other"), "Other")
    assert (dataset.customer_ids, dataset.prices.tolist()) == (("007", "7"), [2.5, 1.0])
    north = dataset.segment("north")
    assert (north.states.tolist(), north.times.tolist()) == ([1, 1, 0], [1, 3, 4])
    assert dataset.times_are_dates
    assert dataset.warnings == (Notice("no_time_column", "Check the order."),)
    spend = [[2.5, 0], [0, 1], [5, 1], [0, 0], [2.5, 0]]
    assert dataset.spend is None if version == 1 else dataset.spend.toarray().tolist() == spend
    with pytest.raises(Problem, match="upload the file again"):
        open_dataset(archive(version), "Tea")


def test_a_newer_format_is_refused():
    with pytest.raises(Problem, match="newer release"):
        open_dataset(archive(FORMAT_VERSION + 1))


@pytest.mark.parametrize(
    "options", [{}, {"top_brands": 2, "seed": 5}, {"ignore_columns": "category"}]
)
def test_the_whole_comes_back_as_it_was_read(options):
    log = read(store_of_three(), **options)
    back = open_dataset(store(log.book))
    assert as_lists(back) == as_lists(log.dataset)
    assert (back.money, back.warnings) == (log.dataset.money, log.dataset.warnings)


@pytest.mark.parametrize("name", ["Trees", "fruit ", "N/A"])
def test_a_category_is_as_if_it_had_been_uploaded_alone(name):
    rows = store_of_three()
    stored = store(read(rows, top_brands=2).book)
    part = open_dataset(stored, name)
    alone = read(rows, top_brands=2, category=name).dataset
    assert as_lists(part) == as_lists(alone)
    assert part.warnings == alone.warnings
    assert part.money.file_total == pytest.approx(alone.money.file_total - alone.money.left_out)
    assert_adds_up(part)


def test_an_unknown_category_lists_the_known_ones():
    with pytest.raises(Problem, match=r'"\(no category\)", "Fruit" and "Trees"'):
        open_dataset(store(read(store_of_three()).book), "Extras")


@pytest.mark.parametrize("size", [1, 256, 257])
def test_numbers_survive_in_the_smallest_type_that_holds_them(size):
    rows = [["c", brand // 2, brand, 1 + brand * (size > 256) / 3] for brand in range(size)]
    log = read([["id", "day", "brand", "qty"], *rows])
    back = open_dataset(store(log.book))
    assert back.trajectories.states.tolist() == log.dataset.trajectories.states.tolist()
    assert (back.brands, back.prices) == (log.dataset.brands, None)
