"""The service's latency and memory. `python -m benchmarks.service_load [--requests 20000]`

One httpx client on a kept connection calls a two-worker server on loopback. Calls of each kind
alternate, so that noise on the machine falls on all alike.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from tests.support.requests import (
    EXPECTATION,
    SELECTION_JOB,
    endless,
    expectation,
    is_solving,
    submit,
)
from tests.support.servers import Server

QUEUE_LENGTH = 100
LIVE = "/health/live"
CALLS = {
    LIVE: None,
    "10 states": json.dumps(expectation(certify=False)).encode(),
    "10 states, certified": json.dumps(expectation()).encode(),
}


def latencies(client, samples):
    """The median and the 99th percentile of each kind of call, in milliseconds."""
    times = {name: [] for name in CALLS}
    for _ in range(samples):
        for name, body in CALLS.items():
            began = time.perf_counter()
            response = client.get(LIVE) if body is None else client.post(EXPECTATION, content=body)
            times[name].append(1000 * (time.perf_counter() - began))
            response.raise_for_status()
    return {name: np.percentile(values, [50, 99]) for name, values in times.items()}


def compare_idle_and_loaded(client, samples):
    idle = latencies(client, samples)
    request = endless()
    jobs = [submit(client, request)]
    is_solving(client, jobs[0])
    jobs += [submit(client, request) for _ in range(QUEUE_LENGTH)]
    assert client.post(SELECTION_JOB, json=request).status_code == 429
    loaded = latencies(client, samples)
    for job in reversed(jobs):
        client.delete(job)
    print("| call | median, ms | times /health/live | p99, ms | p99, queue full | ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, (median, p99) in idle.items():
        figures = (median, median / idle[LIVE][0], p99, loaded[name][1], loaded[name][1] / p99)
        print(f"| {name} | " + " | ".join(f"{figure:.2f}" for figure in figures) + " |")


def watch_memory(server, requests):
    """Resident memory over a mix of calls: good, refused, and one in a hundred a job."""
    client = server.client
    print("\n| requests | server, MB | workers, MB |\n| --- | --- | --- |")
    for number in range(requests + 1):
        if number % (requests // 4) == 0:
            own = psutil.Process(server.process.pid).memory_info().rss
            workers = sum(worker.memory_info().rss for worker in server.workers())
            print(f"| {number:,} | {own / 1e6:.1f} | {workers / 1e6:.1f} |", flush=True)
        if number % 100 == 0:
            submit(client, expectation(seed=number))
        elif number % 10 == 0:
            assert client.post(EXPECTATION, json={f"unknown {number}": 1}).status_code == 422
        else:
            client.post(EXPECTATION, json=expectation(seed=number)).raise_for_status()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="timed calls of each kind")
    parser.add_argument("--requests", type=int, default=20_000, help="for memory; 0 skips that")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), max_queued_jobs=QUEUE_LENGTH) as server,
    ):
        latencies(server.client, 100)
        compare_idle_and_loaded(server.client, arguments.samples)
        if arguments.requests >= 4:
            watch_memory(server, arguments.requests)


if __name__ == "__main__":
    main()
