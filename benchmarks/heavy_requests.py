"""Small requests that imply much work: `python -m benchmarks.heavy_requests [--search COUNT]`

Without `--search`, a fixed table of them. With it, a seeded search over bodies under 100 KB, each
dimension drawn up to the largest that the default limits allow. All go to one server with one
worker. The peak is the kernel's high-water mark (Linux) of the worker; the time is by the client's
clock, and by the worker's processor time for a machine that is busy with other things.
"""

import argparse
import gzip
import io
import json
import random
import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import xlsxwriter

from service.errors import Problem
from service.execution import tasks
from service.limits import Limits
from service.translation.context import Context
from tests.support.servers import Server, cpu_seconds, wait_for

LIMITS = Limits()
TIME_LIMIT, GRACE = 2, 2
SOLVER = {"solver": {"time_limit": TIME_LIMIT}}
LARGEST_BODY = 100_000


def packed(document):
    return json.dumps(document, separators=(",", ":")).encode()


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


def stray_cell():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["customer", "day", "brand"])
        for row in range(1, 41):
            sheet.write_row(row, 0, [f"c{row % 4}", row, "ABC"[row % 3]])
        sheet.write("BL1048576", "x")
    return stream.getvalue()


def table():
    """The name, the route and the arguments of the post."""
    draw = random.Random(0)

    def zipped(body):
        return {"content": gzip.compress(body), "headers": {"Content-Encoding": "gzip"}}

    def plain(document):
        return {"content": packed(document | SOLVER)}

    smoothed = selection(1000, 200, ambiguity={"smoothing": 1})
    yield "1,000 brands × 200 segments, `smoothing: 1`", "brand-selection", plain(smoothed)
    files = {"files": {"file": ("stray.xlsx", stray_cell())}}
    yield "A workbook with a stray cell at BL1048576", "datasets", files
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


OPERATIONS = [
    "worst-case-expectation",
    "brand-selection",
    "backtest",
    "decision",
    "hypothesis-test",
    "chain-analysis",
    "segmentation",
]


def drawn(seed):
    """The route and the body for a seed. Of those that are refused at once, few are kept."""
    drawer, route = Drawer(seed), OPERATIONS[seed % len(OPERATIONS)]
    while True:
        body = packed(getattr(drawer, route.replace("-", "_"))())
        if len(body) < LARGEST_BODY and (admitted(route, body) or drawer.random() < 0.1):
            return route, body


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
    return response, seconds, cpu_seconds([worker]) - used, int(peak[1]) * 1024 / 1e9


def search(server, seeds):
    """Print each request that went past a limit, and return how many did."""
    statuses, slowest, largest, past = Counter(), 0.0, 0.0, 0
    for seed in seeds:
        route, body = drawn(seed)
        response, seconds, used, peak = measure(server, route, {"content": body})
        statuses[response.status_code] += 1
        slowest, largest = max(slowest, seconds), max(largest, peak)
        if not min(used, seconds) <= TIME_LIMIT + GRACE or response.status_code >= 500:
            past += 1
            figures = f"{seconds:.1f} s, {used:.1f} s of processor time, {peak:.2f} GB"
            print(f"seed {seed}, {route}: {response.status_code} in {figures}", flush=True)
    print(f"statuses {dict(statuses)}; at most {slowest:.1f} s and {largest:.2f} GB; {past} past")
    return past


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", type=int, metavar="COUNT")
    parser.add_argument("--first-seed", type=int, default=0)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), workers=1) as server:
        if flags.search:
            sys.exit(search(server, range(flags.first_seed, flags.first_seed + flags.search)) > 0)
        print(f"| request | status | seconds | processor, s | peak, GB |\n{'| --- ' * 5}|")
        for name, route, post in table():
            response, seconds, used, peak = measure(server, route, post)
            figures = f"{response.status_code} | {seconds:.1f} | {used:.1f} | {peak:.2f}"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
