"""A random shop whose true sales are known, written in the layout of any shop system.

A layout is text such as `Date=date|Qty=units|Type=Sale/Refund/Fee|Total=^order_net`. After each
name stands a field of the line, or else what sales, refunds and fees have there. `-` negates a
field, `+` drops its sign, and `^` writes it on an order's first line only.
"""

from collections import Counter
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from tests.support.purchase_files import picked_by_the_till, read, sales, warnings

PRICES = {"Alder": 24.9, "Birch": 12.5, "Cedar": 7.99, "Damson": 4.35, "Elm": 2.2, "Fir": 59.0}
TAX = 0.2
PLAIN = "date=date|order_id=order|customer=customer|product=product|quantity=+units|price=price"
_LISTED = Path(__file__).with_name("systems.txt").read_text(encoding="utf-8").splitlines()[1:]
SYSTEMS = {name: rest for name, *rest in (line.split("; ") for line in _LISTED)}
"""By the name of a shop system, what happens in its shop and its layout."""
BY_CODE = {code: name for at, name in enumerate(PRICES) for code in (f"SK-{at}", f"{4400 + at}")}


def shop(kinds="", fee="Shipping", orders=120, seed=0):
    """The lines, and each product's net sales. `kinds` says what happens in this shop."""
    lines, truth = _shop(kinds, fee, orders, seed)
    return list(map(dict, lines)), Counter(truth)


def pick(rng, *values):
    """What `rng.choice` draws, in a tenth of the time."""
    return values[rng.integers(len(values))]


@lru_cache(64)
def _shop(kinds, fee, orders, seed):
    rng, kinds, lines, truth = np.random.default_rng(seed), kinds.split(), [], Counter()
    for order in range(orders):
        when = datetime(2024, 1, 13, 9) + timedelta(minutes=order * 250_000 // orders)
        walk_in = "walk_ins" in kinds and rng.random() < 0.4
        head = {"order": 1001 + order, "when": when, "role": 0, "back": 0, "void": False}
        head["buyer"] = None if walk_in else int(rng.integers(orders // 4))
        rate = pick(rng, 0, 0, 10, 25) * ("order_discounts" in kinds)
        for product in rng.choice(list(PRICES), pick(rng, 1, 1, 2, 3), False).tolist():
            units = pick(rng, 1, 1, 1, 2, 3, 5)
            percent = int(rate or pick(rng, 0, 0, 0, 10, 15, 20) * ("discounts" in kinds))
            line = head | {"product": product, "units": units, "price": PRICES[product]}
            line |= {"percent": percent, "void": "voids" in kinds and rng.random() < 0.1}
            back = int(rng.integers(1, units + 1)) * (rng.random() < 0.12) * (not line["void"])
            lines.append(line | {"back": back * ("refund_columns" in kinds)})
            truth[product] += _figures(lines[-1])["kept"] * (not line["void"])
            if back and "refunds" in kinds:
                later = {"when": when + timedelta(days=2), "role": 1, "units": -back}
                own = {} if "same_order" in kinds else {"order": 500_000 + order}
                lines.append(line | later | own)
                truth[product] += _figures(lines[-1])["net"]
        if "fees" in kinds and rng.random() < 0.5:
            lines.append(head | {"product": fee, "units": 1, "price": 4.9, "percent": 0, "role": 2})
    lines.sort(key=lambda line: (line["when"], line["order"]))
    lines = [_figures(line) | _labels(line) | {"line": 70_001 + n} for n, line in enumerate(lines)]
    for _, found in groupby(lines, lambda line: (line["when"], line["order"])):
        own, postage = list(found), float(pick(rng, 0, 3.5, 4.9))
        sums = {
            f"order_{f}": sum(line[f] for line in own) for f in ("net", "off", "refund", "gross")
        }
        sums |= {"postage": postage, "order_total": sums["order_net"] + postage}
        for place, line in enumerate(own, start=1):
            line |= sums | {"place": place, "with_postage": line["net"] + postage}
            line["payout"] = 0.87 * line["with_postage"] - 0.3
    if "overlap" in kinds:
        lines += [line for line in lines if line["when"].month == 4]
    if "block" in kinds:
        lines += lines[len(lines) // 2 : 3 * len(lines) // 4]
    return lines, Counter(
        {name: net * (1 + TAX * ("taxed" in kinds)) for name, net in truth.items()}
    )


def _figures(line):
    gross = round(line["units"] * line["price"], 2)
    off = round(gross * line["percent"] / 100, 2)
    net = gross - off
    refund = round(net * line["back"] / line["units"], 2)
    return line | {
        "gross": gross,
        "off": off,
        "share": line["percent"] / 100,
        "share_paid": 1 - line["percent"] / 100,
        "percent_paid": 100 - line["percent"],
        "net": net,
        "net_price": net / line["units"],
        "unit_off": off / line["units"],
        "tax": net * TAX,
        "taxed": net * (1 + TAX),
        "taxed_price": line["price"] * (1 + TAX),
        "unit_cost": line["price"] * 0.6,
        "cost": gross * 0.6,
        "profit": net - gross * 0.6,
        "commission": net * 0.13,
        "refund": refund,
        "kept": net - refund,
        "kept_units": line["units"] - line["back"],
        "sold": max(gross, 0.0),
        "sold_off": max(off, 0.0),
        "returned": min(net, 0.0),
        "debit": max(-net, 0.0) or "",
        "credit": max(net, 0.0) or "",
    }


def _labels(line):
    when, buyer, product = line["when"], line["buyer"], line["product"]
    number = list(PRICES).index(product) if product in PRICES else None
    return {
        "date": f"{when:%Y-%m-%d}",
        "dmy": f"{when:%d.%m.%Y}",
        "mdy": f"{when:%m/%d/%Y}",
        "clock": f"{when:%H:%M:%S}",
        "stamp": f"{when:%Y-%m-%d %H:%M:%S}",
        "unix": int((when - datetime(1970, 1, 1)).total_seconds()),
        "customer": "" if buyer is None else f"C{buyer:04}",
        "email": "" if buyer is None else f"c{buyer}@example.com",
        "sku": "" if number is None else f"SK-{number}",
        "code": "" if number is None else 4400 + number,
        "group": "" if number is None else "Trees",
        "hash": f"#{line['order']}",
    }


def written(layout, lines):
    """The header and the rows."""
    names, fields = zip(*(part.split("=") for part in layout.split("|")), strict=True)
    return [list(names), *([_cell(field, line) for field in fields] for line in lines)]


def _cell(field, line):
    if field.startswith("^"):
        return _cell(field[1:], line) if line["place"] == 1 else ""
    if field.lstrip("+-") not in line:
        choices = field.split("/")
        chosen = choices[min(line["role"], len(choices) - 1)]
        return _cell(chosen, line) if chosen.lstrip("+-") in line else chosen.format(**line)
    value = line[field.lstrip("+-")]
    value = -value if field[0] == "-" else abs(value) if field[0] == "+" else value
    return f"{value + 0.0:.2f}" if isinstance(value, float) else value


def changed(lines, change):
    return [line | change(line) for line in lines]


def doubts(log):
    """The warnings, less those that any file of a till or of a whole store brings."""
    usual = ("unknown_customers", "several_categories")
    return {code: text for code, text in warnings(log).items() if code not in usual}


def assert_sells(truth, rows, *, asked=False, **options):
    """Each product has its true sales, after a question only if `asked`. Returns the doubts."""
    if asked:
        log = picked_by_the_till(rows, sum(truth.values()), **options)
    else:
        log = read(rows, **options)
    found = {BY_CODE.get(brand, brand): money for brand, money in sales(log).items()}
    assert found == pytest.approx(truth, rel=1e-3)
    return doubts(log)
