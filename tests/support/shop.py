"""An invented shop whose true histories are known, to write in the layouts of real exports."""

import re
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from service.errors import Problem
from tests.support.purchase_files import histories, prices, read

PRICES = {"Alder": 2.5, "Birch": 10.0, "Cedar": 29.99}


def shop_lines(customers=10, orders=6, *, most_lines=1, orders_a_day=1):
    """An order's lines are all of one brand, so that no draw decides what its trip counts for."""
    rng = np.random.default_rng(0)
    lines, order = [], 1000
    for number in range(1, orders + 1):
        for customer in range(1, customers + 1):
            order += 1
            day, turn = divmod(number - 1, orders_a_day)
            when = datetime(2024, 3, 13, 0, 40) + timedelta(days=7 * day, hours=15 * turn)
            brand = list(PRICES)[rng.integers(3)]
            for place in range(rng.integers(most_lines) + 1):
                units = int(rng.choice([1, 1, 1, 2, 3, 6]))
                lines.append(
                    SimpleNamespace(
                        customer=customer,
                        order=order,
                        number=number,
                        place=place + 1,
                        when=when,
                        day=when.date(),
                        brand=brand,
                        units=units,
                        price=PRICES[brand],
                        total=round(units * PRICES[brand], 2),
                    )
                )
    return lines


def changed(line, **fields):
    return SimpleNamespace(**vars(line) | fields)


def export(lines, header, cells):
    """`header` has commas between names; `cells` names a line's fields, or is a function of it."""
    if isinstance(cells, str):
        rows = [[getattr(line, field) for field in cells.split()] for line in lines]
    else:
        rows = [cells(line) for line in lines]
    return [header.split(","), *rows]


def shuffled(lines):
    return [lines[place] for place in np.random.default_rng(1).permutation(len(lines))]


def assert_true(log, lines, *, priced=True):
    """The log holds just these lines' orders, in order, with the shop's prices and takings."""
    expected = {}
    for line in sorted(lines, key=lambda line: line.order):
        if line.place == 1:
            expected.setdefault(line.customer, []).append(line.brand)
    found = {int(re.search(r"\d+", name)[0]): bought for name, bought in histories(log).items()}
    assert found == expected
    if priced:
        assert prices(log) == pytest.approx(PRICES)


def refusal_of(content, **options):
    with pytest.raises(Problem) as refusal:
        read(content, **options)
    return refusal.value
