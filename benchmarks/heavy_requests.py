"""Small requests that imply much work: `python -m benchmarks.heavy_requests [--search COUNT]`

Without `--search`, a fixed table of them. With it, a seeded search over bodies under 100 KB, each
dimension drawn up to the largest that the default limits allow, and over workbooks and reviews of
odd files (`benchmarks.odd_files`). All go to one server with one
worker. The peak is the kernel's high-water mark (Linux) of the worker; the time is by the client's
clock, and by the worker's processor time for a machine that is busy with other things.
"""

import argparse
import contextlib
import gzip
import json
import random
import re
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from benchmarks.odd_files import LAST_ROW, odd_log, odd_workbook
from service.errors import Problem
from service.execution import tasks
from service.limits import Limits
from service.report.spreadsheets import ENDINGS
from service.translation.context import Context
from tests.support.servers import Server, cpu_seconds, wait_for
from tests.support.workbooks import raw_workbook

LIMITS = Limits()
TIME_LIMIT, GRACE = 2, 2
SOLVER = {"solver": {"time_limit": TIME_LIMIT}}
LARGEST_BODY = 100_000
MOST_GIGABYTES = 1


def packed(document):
    return json.dumps(document, separators=(",", ":")).encode()


def as_file(content):
    return {"files": {"file": ("purchases", content)}}


def selection(brands, segments, **more):
    """Each segment has seen two brands."""
    histories = [[n % brands, (n + 1) % brands, n % brands] for n in range(segments)]
    return {
        "brands": list(range(brands)),
        "prices": [1 + brand % 9 for brand in range(brands)],
        "segments": [{"data": {"trajectories": [history]}} for history in histories],
        "constraints": {"max_brands": 5},
        **more,
    }


def table():
    """The name, the route and the arguments of the post."""
    draw = random.Random(0)

    def zipped(body):
        return {"content": gzip.compress(body), "headers": {"Content-Encoding": "gzip"}}

    def plain(document):
        return {"content": packed(document | SOLVER)}

    smoothed = selection(1000, 200, ambiguity={"smoothing": 1})
    yield "1,000 brands × 200 segments, `smoothing: 1`", "brand-selection", plain(smoothed)
    lines = [(f"c{row % 4}", str(row), "ABC"[row % 3]) for row in range(40)]
    cells = [(1 + row, at, text) for row, line in enumerate(lines) for at, text in enumerate(line)]
    stray, diagonal = [*cells, (LAST_ROW, 63, "x")], [(n, n, "x") for n in range(1, 6000)]
    yield "A workbook with a stray cell at BL1048576", "datasets", as_file(raw_workbook(stray))
    unplaced = raw_workbook([*cells, *((LAST_ROW, at, "1") for at in range(64))], placed=False)
    yield "The same with a row of cells that lack `r=`", "datasets", as_file(unplaced)
    yield "A workbook with a diagonal of 6,000 cells", "datasets", as_file(raw_workbook(diagonal))
    groups = {"at_most_one_of": [draw.sample(range(2000), 2) for _ in range(60_000)]}
    grouped = zipped(packed(selection(2000, 1, constraints=groups) | SOLVER))
    yield "2,000 brands, 60,000 `at_most_one_of` groups", "brand-selection", grouped
    lists = b'{"loss":[1],"data":{"trajectories":[' + b"[]," * 20_000_000 + b"[]]}}"
    yield "Gzip of 60 MB of `[],`", "worst-case-expectation", zipped(lists)
    bad = {"data": {"counts": [[1]]}, "loss": dict.fromkeys(map(str, range(10**6)), "")}
    yield "A `loss` of a million bad entries", "worst-case-expectation", plain(bad)
    unknown = {"data": {"counts": [[1]]}} | dict.fromkeys(map(str, range(10**6)), 0)
    yield "A million unknown fields", "worst-case-expectation", plain(unknown)
    customers = [
        {
            "attributes": {f"a{n}": str(draw.randrange(100)) for n in range(100)},
            "trajectory": [0, 1],
        }
        for _ in range(1000)
    ]
    name = "1,000 customers with 100 text attributes into 200 segments"
    yield name, "segmentation", plain({"customers": customers, "segment_count": 200})
    yield "2,000 brands × 200 segments", "brand-selection", plain(selection(2000, 200))


class Drawer(random.Random):
    """Requests for each operation. A dimension is as often at its largest as anywhere below."""

    def size(self, most, least=1):
        return most if self.random() < 0.5 else round(least * (most / least) ** self.random())

    def walk(self, states, length):
        """At random, or around a ring, which mixes slowly."""
        if self.random() < 0.5:
            return [self.randrange(states) for _ in range(length)]
        return [step % states for step in range(length)]

    def histories(self, states, purchases):
        walk, length = self.walk(states, max(purchases, 4)), self.size(max(purchases, 4) // 2, 2)
        return {"trajectories": [walk[at : at + length] for at in range(0, len(walk), length)]}

    def data(self, states):
        return {"states": list(range(states))} | self.histories(states, self.size(10_000, 4))

    def numbers(self, count):
        return [self.randrange(1, 10) for _ in range(count)]

    def options(self):
        choices = {
            "method": ["markov", "markov", "iid", "wasserstein", "saa"],
            "smoothing": [None, "auto", 0, 1],
        }
        ambiguity = {name: self.choice(values) for name, values in choices.items()}
        sizes = [{"radius": 0.01}, {"radius": 5}]
        if ambiguity["method"] in ("markov", "iid"):
            sizes += [{}, {}, {"guarantee": "finite_sample"}]
        ambiguity |= self.choice(sizes)
        solver = {"certify": self.choice(["auto", True]), "time_limit": TIME_LIMIT}
        solver["oracle"] = self.choice(["newton", "newton", "dual_sgd"])
        return {"ambiguity": ambiguity, "solver": solver}

    def segments(self, brands):
        count = self.size(LIMITS.max_segments)
        each = self.size(12_000 // count, 4)
        segments = [{"data": self.histories(brands, each)} for _ in range(count)]
        return {"brands": list(range(brands)), "segments": segments}

    def worst_case_expectation(self):
        states = self.size(self.choice([2000, LIMITS.max_dense_states, 8000]), 2)
        request = {"data": self.data(states), "loss": self.numbers(states)}
        return request | self.options() | {"include_matrix": self.random() < 0.5}

    def brand_selection(self):
        brands = self.size(LIMITS.max_brands, 2)
        pairs = [self.sample(range(brands), 2) for _ in range(self.size(3000))]
        limits = [{"coefficients": dict.fromkeys(pair, 1), "limit": 1} for pair in pairs[:900]]
        rules = [
            {"max_brands": self.size(brands)},
            {"budget": {"costs": self.numbers(brands), "limit": brands}},
            {"at_most_one_of": pairs},
            {"at_most_one_of": pairs, "min_brands": brands // 2},
            {"linear": limits},
        ]
        request = {"prices": self.numbers(brands), "constraints": self.choice(rules)}
        return request | self.segments(brands) | self.options()

    def backtest(self):
        request = self.brand_selection()
        request["ambiguity"] = {"smoothing": request["ambiguity"]["smoothing"]}
        customers = sum(len(each["data"]["trajectories"]) for each in request["segments"])
        split = self.choice(["time", "customers"])
        return request | {
            "radii": [0.01 * step for step in range(self.size(100))],
            "methods": self.sample(["markov", "iid", "wasserstein", "saa"], self.size(4)),
            "windows": self.size(1000 if split == "time" else min(1000, customers), 2),
            "split": split,
        }

    def decision(self):
        states = self.size(self.choice([2000, LIMITS.max_dense_states]), 2)
        request = {"data": self.data(states)} | self.options()
        if self.random() < 0.3:
            names = range(self.size(min(2000, 20_000 // states)))
            return request | {
                "candidates": [{"name": n, "loss": self.numbers(states)} for n in names]
            }
        size = self.size(200)

        def slopes():
            return {self.randrange(size): self.choice([-2, -1, 1, 2])}

        pieces = self.size(max(1, 2000 // states))
        loss = [{"pieces": [{"slopes": slopes()} for _ in range(pieces)]} for _ in range(states)]
        return request | {
            "variables": [{"name": n, "lower": -9, "upper": 9} for n in range(size)],
            "loss": loss,
            "constraints": [{"coefficients": slopes(), "limit": 1} for _ in range(self.size(2500))],
            "search": self.choice(["auto", "direct_search"]),
        }

    def model(self, states):
        rows = [self.numbers(states) for _ in range(states)]
        shares = [[int(column == row.index(max(row))) for column in range(states)] for row in rows]
        if states <= 100:
            shares = [[round(entry / sum(row), 4) for entry in row] for row in rows]
        return {"transition_matrix": shares}

    def hypothesis_test(self):
        states = self.size(self.choice([65, 130]), 2)
        models = [self.model(states) for _ in range(2)]
        return {"data": self.data(states), "models": models, "target_error": 1e-300} | SOLVER

    def chain_analysis(self):
        states = self.size(self.choice([200, 500, 2000, 8000]), 2)
        return (
            self.segments(states) if self.random() < 0.5 else {"data": self.data(states)}
        ) | SOLVER

    def segmentation(self):
        customers, brands = self.size(1500), self.size(LIMITS.max_brands, 2)
        columns = range(self.size(min(100, 4000 // customers)))
        kind = self.choice([str, int])
        listed = [
            {"attributes": {n: kind(self.randrange(100)) for n in columns}, "trajectory": [0, 1]}
            for _ in range(customers)
        ]
        request = {"customers": listed, "segment_count": self.size(LIMITS.max_segments)}
        return request | {"states": list(range(brands))} | SOLVER

    def review(self, products, *cuts):
        some = self.sample(products, min(len(products), self.size(3000)))
        cuts += ({}, {"keep_share": self.choice([0.001, 0.5, 0.8, 1])})
        cuts += ({"max_loss_share": self.choice([1e-9, 0.02, 0.99])},)
        return SOLVER | {
            **self.choice(cuts),
            "horizon_days": self.choice([None, None, self.size(36_600)]),
            "substitution": self.choice([0, 0.5, 1, dict.fromkeys(some, 0.7)]),
            "margins": self.choice([None, None, 1e-9, 0.3]),
            "confidence": self.choice([None, None, 0.5, 0.999999999]),
        }

    def range_review(self, products):
        count, each = len(products), min(len(products), self.size(8, 2))
        groups = [self.sample(products, each) for _ in range(self.size(8000 // each))]
        rules = [
            {"max_brands": self.size(count)},
            {"budget": {"costs": self.numbers(count), "limit": count}},
            {"at_most_one_of": groups},
            {"linear": [{"coefficients": dict.fromkeys(g, 1), "limit": 1} for g in groups[:500]]},
        ]
        offered = {"offered": self.sample(products, min(count, self.size(8000)))}
        return self.review(products, offered, *({"constraints": each} for each in rules))

    def store_review(self, products):
        named = self.sample(products, min(len(products), self.size(4000)))
        return self.review(products) | self.choice(
            [{}, {}, {"required": named}, {"excluded": named}]
        )


OPERATIONS = [
    "worst-case-expectation",
    "brand-selection",
    "backtest",
    "decision",
    "hypothesis-test",
    "chain-analysis",
    "segmentation",
]
KINDS = [*OPERATIONS, "range-review", "store-review", "workbook"]


def drawn(kind, seed):
    """Yields posts as `(route, arguments, description)`, and is sent each one's response."""
    drawer = Drawer(seed)
    if kind == "workbook":
        while len((found := odd_workbook(drawer))[1]) > LARGEST_BODY:
            pass
        yield "datasets", as_file(found[1]), found[0]
    elif kind in OPERATIONS:
        yield kind, {"content": drawn_body(drawer, kind)}, ""
    else:
        shape, content, products = odd_log(drawer, store=kind == "store-review")
        if (upload := (yield "datasets", as_file(content), shape)).is_success:
            for accept in ("application/json", drawer.choice(["text/html", *ENDINGS])):
                body = drawn_body(drawer, kind, products, dataset_id=upload.json()["id"])
                asked = {name: str(value)[:40] for name, value in json.loads(body).items() if value}
                post = {"content": body, "headers": {"Accept": accept}}
                yield kind, post, shape | asked | {"accept": accept}


def drawn_body(drawer, route, *arguments, **fields):
    """Of the bodies that are refused at once, few are kept."""
    while True:
        body = packed(getattr(drawer, route.replace("-", "_"))(*arguments) | fields)
        if len(body) < LARGEST_BODY and (admitted(route, body) or drawer.random() < 0.1):
            return body


def admitted(route, body):
    try:
        tasks.check(route, body, False, Context())
    except Problem:
        return False
    return True


def measure(server, route, post):
    """The response, seconds by the clock and of processor time, and the worker's peak in GB."""
    wait_for(lambda: server.metric('markov_dro_workers{state="idle"}') == 1, 120)
    [worker] = server.workers()
    Path(f"/proc/{worker.pid}/clear_refs").write_text("5")
    used, began = cpu_seconds([worker]), time.perf_counter()
    response = server.client.post(f"/v1/{route}", **post)
    seconds = time.perf_counter() - began
    if worker not in server.workers():  # a backstop has ended it
        return response, seconds, float("nan"), float("nan")
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())
    if peak is None:  # it has just ended
        return response, seconds, float("nan"), float("nan")
    return response, seconds, cpu_seconds([worker]) - used, int(peak[1]) * 1024 / 1e9


def search(server, kinds, seeds):
    """Print each request that went past a limit, and return how many did."""
    statuses, most, past = defaultdict(Counter), defaultdict(lambda: np.zeros(3)), 0
    refusals = Counter()
    for seed in seeds:
        kind, response = kinds[seed % len(kinds)], None
        posts = drawn(kind, seed)
        while post := _next(posts, response):
            route, arguments, description = post
            response, seconds, used, peak = measure(server, route, arguments)
            name = kind if kind in (route, "workbook") else "upload"
            statuses[name][response.status_code] += 1
            if response.is_client_error:
                refusals[name, re.sub(r"\d[\d,.]*", "N", response.json()["detail"])[:70]] += 1
            most[name] = np.fmax(most[name], (seconds, used, peak))
            late = route != "datasets" and not min(used, seconds) <= TIME_LIMIT + GRACE
            large = not peak <= MOST_GIGABYTES and not response.is_client_error
            if late or large or response.is_server_error:
                past += 1
                figures = f"{seconds:.1f} s, {used:.1f} s of processor time, {peak:.2f} GB"
                print(
                    f"{kind} {seed}: {response.status_code} in {figures}", description, flush=True
                )
    print(f"| kind | statuses | seconds | processor, s | peak, GB |\n{'| --- ' * 5}|")
    for name, (seconds, used, peak) in most.items():
        print(f"| {name} | {dict(statuses[name])} | {seconds:.1f} | {used:.1f} | {peak:.2f} |")
    for (name, detail), count in sorted(refusals.items()):
        print(f"{name}, refused {count} times: {detail}")
    print(f"{past} past a limit")
    return past


def _next(posts, response):
    with contextlib.suppress(StopIteration):
        return posts.send(response)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", type=int, metavar="COUNT")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), workers=1) as server:
        if flags.search:
            seeds = range(flags.first_seed, flags.first_seed + flags.search)
            sys.exit(search(server, flags.only, seeds) > 0)
        print(f"| request | status | seconds | processor, s | peak, GB |\n{'| --- ' * 5}|")
        for name, route, post in table():
            response, seconds, used, peak = measure(server, route, post)
            figures = f"{response.status_code} | {seconds:.1f} | {used:.1f} | {peak:.2f}"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
