"""How often the reader gets a shop's money wrong, and how often it asks.

    python -m benchmarks.misreadings [--seeds 2]

Random shops whose true sales are known are written in the layout of every system in
tests/support/systems.txt, and as plain tills with and without an overlap of two exports. Small
shops give the reader little evidence, and large ones give chance more tries. A threshold that is
too strict moves files into "wrong", and one that is too lax does that or adds needless questions.
"""

import argparse
import random
from collections import Counter

from service.errors import Problem
from tests.support.purchase_files import read
from tests.support.systems import SYSTEMS, shop, written

ORDERS = (15, 60, 600)
OUTCOMES = ("right", "asked, right choice offered", "asked, none right", "refused", "wrong")
WRONG = 0.005
TILLS = (
    "date=date|product=product|quantity=units|price=price",
    "date=stamp|product=product|quantity=units|price=price",
    "date=date|order_id=order|product=product|quantity=units|price=price",
)


def outcome(layout, lines, truth):
    def is_right(sales):
        return sales is not None and abs(sales / truth.total() - 1) <= WRONG

    try:
        money = read(written(layout, lines)).dataset.money
    except Problem as problem:
        offered = [choice["sales"] for each in problem.questions for choice in each["choices"]]
        return OUTCOMES[1 if any(map(is_right, offered)) else 2 if offered else 3]
    return "right" if money and is_right(money.used) else "wrong"


def files(orders, seed):
    """Each file's kind, layout, lines and true sales."""
    for kinds, layout in SYSTEMS.values():
        yield "shop systems", layout, *shop(kinds, orders=orders, seed=seed)
    for turn in range(5):
        lines, truth = shop(orders=orders, seed=5 * seed + turn)
        days = sorted({line["date"] for line in lines})
        shared = days[len(days) // 2 :][: max(1, len(days) // 25)]
        overlapping = lines + [line for line in lines if line["date"] in shared]
        random.Random(seed).shuffle(overlapping)
        singles = [line | {"units": 1} for line in lines for _ in range(line["units"])]
        for layout in TILLS:
            yield "tills that scan units singly", layout, singles, truth
            yield "4% of the days twice, shuffled", layout, overlapping, truth


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    seeds = parser.parse_args().seeds
    counts = {}
    for orders in ORDERS:
        for seed in range(1, seeds + 1):
            for kind, *file in files(orders, seed):
                counts.setdefault((kind, orders), Counter())[outcome(*file)] += 1
    print(f"| files | orders | {' | '.join(OUTCOMES)} |\n| --- |{' --: |' * (len(OUTCOMES) + 1)}")
    for (kind, orders), found in sorted(counts.items()):
        print(f"| {kind} | {orders} | {' | '.join(str(found[name]) for name in OUTCOMES)} |")


if __name__ == "__main__":
    main()
