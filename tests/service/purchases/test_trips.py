from collections import defaultdict

import numpy as np
import pytest

from service.purchases.lines.trips import group_into_trips
from tests.support.purchase_files import as_stored, histories, read

HEADER = ["customer", "day", "brand", "quantity", "price", "segment"]


def random_lines(seed):
    """Few customers and days, so that most lines share a basket."""
    rng = np.random.default_rng(seed)
    return [
        [
            f"c{rng.integers(12)}",
            int(rng.integers(15)),
            "ABCDEFGH"[rng.integers(8)],
            float(rng.choice([0.1, 0.7, 1, 2])),
            round(rng.uniform(1, 9), 2),
            "xy"[rng.integers(2)],
        ]
        for _ in range(300)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_each_trip_counts_once_for_a_brand_in_its_basket(seed):
    lines = random_lines(seed)
    baskets = defaultdict(list)
    for customer, day, brand, *_ in sorted(lines):
        baskets[customer, day].append(brand)
    log = read([HEADER, *lines])
    chosen = [brand for history in histories(log).values() for brand in history]
    assert all(brand in basket for brand, basket in zip(chosen, baskets.values(), strict=True))
    assert log.dataset.trajectories.times.tolist() == [day for _, day in baskets]
    assert log.histories[1].trips_with_several_lines == sum(len(b) > 1 for b in baskets.values())
    assert log.histories[1].trips_with_several_brands == sum(
        len({*b}) > 1 for b in baskets.values()
    )


@pytest.mark.parametrize("options", [{}, {"top_brands": 4}, {"attribute_columns": "price,segment"}])
def test_the_order_of_rows_changes_not_one_byte(options):
    lines = random_lines(0)
    shuffled = [lines[place] for place in np.random.default_rng(1).permutation(len(lines))]
    one, other = (read([HEADER, *rows], **options) for rows in (lines, shuffled))
    assert as_stored(one) == as_stored(other)
    assert (one.histories[1], one.warnings) == (other.histories[1], other.warnings)
    assert one.account.model_dump(exclude={"sources"}) == other.account.model_dump(
        exclude={"sources"}
    )


@pytest.mark.parametrize("top_brands", [None, 1, 4])
def test_renaming_the_brands_only_renames_the_result(top_brands):
    lines = random_lines(2)
    for number, line in enumerate(lines[:296]):  # every brand on as many lines as the next
        line[2] = "ABCDEFGH"[number % 8]
    lines = lines[:296]
    names = dict(zip("ABCDEFGH", "zyxwvuts", strict=True)) | {"Other": "Other"}
    renamed = [[*line[:2], names[line[2]], *line[3:]] for line in lines]
    before, after = (histories(read([HEADER, *r], top_brands=top_brands)) for r in (lines, renamed))
    assert after == {who: [names[brand] for brand in bought] for who, bought in before.items()}


def test_brands_keep_their_share_of_mixed_baskets_and_the_seed_changes_the_draw():
    rows = [
        HEADER[:4],
        *(["c", day, *line] for day in range(4000) for line in (("A", 1), ("B", 3))),
    ]
    first, second = (histories(read(rows, seed=seed))["c"] for seed in (0, 1))
    assert first != second
    for drawn in (first, second):
        assert drawn.count("A") / 4000 == pytest.approx(0.25, abs=0.025)


def test_three_lines_of_one_unit_weigh_as_one_line_of_three():
    def drawn(*basket):
        return histories(
            read([HEADER[:4], *(["c", d, *line] for d in range(50) for line in basket)])
        )

    assert drawn(("A", 1), ("B", 1), ("B", 2)) == drawn(("B", 1), ("A", 1), ("B", 1), ("B", 1))


def test_times_too_close_for_rounded_keys_are_still_ordered():
    times = np.array([3e-9, 1e18, 1e-9, 2e-9])
    trips = group_into_trips(np.zeros(4, np.int32), times)
    assert trips.order.tolist() == [2, 3, 0, 1]
