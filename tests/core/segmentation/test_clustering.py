import itertools

import numpy as np
import pytest

from solver_core import InputError, segment_customers


def blobs(sizes, seed=0):
    truth = np.repeat(np.arange(len(sizes)), sizes)
    centres = np.array([[0, 0], [12, 0], [0, 12], [12, 12]])
    return centres[truth] + np.random.default_rng(seed).normal(size=(len(truth), 2)), truth


@pytest.mark.parametrize("sizes", [(60, 40, 25, 5), (15_000, 6_000, 300)])
def test_clear_groups_are_found_largest_first(sizes):
    table, truth = blobs(sizes)
    found = segment_customers(table, len(sizes))
    assert np.array_equal(found.assignments, truth)
    assert found.weights == pytest.approx(np.divide(sizes, sum(sizes)))
    assert found.means[1] == pytest.approx(table[truth == 1].mean(axis=0))


def test_small_table_reaches_the_best_split_by_enumeration():
    table = np.random.default_rng(3).random((9, 2))
    points = (table - table.mean(axis=0)) / table.std(axis=0)
    splits = [np.array([False, *split]) for split in itertools.product([False, True], repeat=8)]
    least = min(
        sum(points[side].var(axis=0).sum() * side.sum() for side in (split, ~split))
        for split in splits[1:]
    )
    assert segment_customers(table, 2).explained_variance == pytest.approx(1 - least / 18)


def test_units_row_order_and_constant_columns_do_not_matter():
    rng = np.random.default_rng(1)
    table, order = rng.random((200, 3)), rng.permutation(200)
    changed = np.column_stack([table * [1e9, 1, 1e-9] + [5, 7, 0], np.full(200, 0.1)])[order]
    expected = segment_customers(table, 5, seed=4).assignments
    assert np.array_equal(segment_customers(changed, 5, seed=4).assignments, expected[order])


def test_importance_picks_the_attribute_that_divides():
    table = [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert segment_customers(table, 2, importance=[1, 0.1]).assignments.tolist() == [0, 0, 1, 1]
    assert segment_customers(table, 2, importance=[0.1, 1]).assignments.tolist() == [0, 1, 0, 1]


def test_fewer_kinds_of_customer_than_segments():
    found = segment_customers([[1], [2], [2]], 3)
    assert found.assignments.tolist() == [1, 0, 0]
    assert [notice.code for notice in found.warnings] == ["fewer_segments"]


@pytest.mark.parametrize(
    ("table", "segments", "path"),
    [
        ([[1], [np.nan]], 1, ("attributes", 1, 0)),
        ([[1], [2, 3]], 1, ("attributes",)),
        ([[1]], 0, ("segments",)),
    ],
)
def test_bad_input_names_its_place(table, segments, path):
    with pytest.raises(InputError) as raised:
        segment_customers(table, segments)
    assert raised.value.path == path
