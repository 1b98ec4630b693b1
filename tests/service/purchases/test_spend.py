from collections import defaultdict

import numpy as np
import pytest

from service.stored import open_dataset, store
from tests.support.purchase_files import read


def entries(dataset):
    spend = dataset.spend.tocoo()
    places = zip(spend.row.tolist(), spend.col.tolist(), spend.data.tolist(), strict=True)
    return {(trip, dataset.brands[brand]): paid for trip, brand, paid in places}


def test_a_trip_keeps_every_brand_of_its_basket_free_unpriced_or_pooled():
    content = (
        "id,day,brand,quantity,line_total\n"
        "c,2,A,2,6\nc,1,A,1,3\nc,1,B,1,0\nc,1,A,3,\nd,1,C,1,4\nd,1,D,2,5\nd,2,B,1,8\n"
    )
    log = read(content, top_brands=2, unpriced="average")
    expected = {(0, "A"): 12, (0, "B"): 0, (1, "A"): 6, (2, "Other"): 9, (3, "B"): 8}
    assert entries(log.dataset) == entries(open_dataset(store(log.book))) == expected


def test_a_file_with_no_prices_has_no_spend():
    assert read("id,brand\nc,A\nc,B\n").dataset.spend is None


def test_spend_adds_up_the_lines_in_any_order():
    rng = np.random.default_rng(0)
    header = ["id", "day", "brand", "quantity", "unit_price"]
    rows = [[*rng.integers(1, [6, 30, 5, 4]).tolist(), rng.random()] for _ in range(400)]
    trips = sorted({(customer, day) for customer, day, *_ in rows})
    expected = defaultdict(float)
    for customer, day, brand, units, price in rows:
        expected[trips.index((customer, day)), str(brand)] += units * price
    found = entries(read([header, *rows]).dataset)
    assert found == pytest.approx(expected)
    assert found == entries(read([header, *rows[::-1]]).dataset)
