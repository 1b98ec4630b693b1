"""A large sparse chain over HTTP: the time of each call, and the service's peak memory.

Run as `python -m benchmarks.large_request [--states 100000]`. Each state has 20 successors. The
peak is the kernel's high-water mark (Linux) of the server plus that of its one worker, and every
call has a fresh server.
"""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from tests.support.servers import Server

SUCCESSORS = 20


def peak_gigabytes(server: Server) -> float:
    pids = [server.process.pid, *(worker.pid for worker in server.workers())]
    statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return sum(map(int, re.findall(r"VmHWM:\s*(\d+)", statuses))) * 1024 / 1e9


def calls(size: int) -> dict[str, tuple[str, dict[str, Any]]]:
    rng = np.random.default_rng(0)
    labels = np.array([f"sku-{state}" for state in range(size)], dtype=object)
    successors = rng.integers(size, size=(size, SUCCESSORS))
    successors[:, 0] = (np.arange(size) + 1) % size
    counts = rng.integers(1, 20, successors.size).tolist()
    listed = zip(np.repeat(labels, SUCCESSORS), labels[successors.ravel()], counts, strict=True)
    transitions = {"transitions": [{"from": a, "to": b, "count": count} for a, b, count in listed]}
    walks = [np.arange(size)]
    for _ in range(SUCCESSORS):
        walks.append(successors[walks[-1], rng.integers(SUCCESSORS, size=size)])
    histories = {"trajectories": labels[np.transpose(walks)].tolist()}
    loss = {"loss": dict(zip(labels, rng.random(size).tolist(), strict=True))}
    route = "worst-case-expectation"
    return {
        "transitions": (route, {"data": transitions} | loss),
        "transitions, with the matrix": (
            route,
            {"data": transitions, "include_matrix": True} | loss,
        ),
        "trajectories": (route, {"data": histories} | loss),
        "trajectories, chain analysis": ("chain-analysis", {"data": histories}),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=100_000)
    size = parser.parse_args().states
    print(f"{size:,} states, {size * SUCCESSORS:,} transitions\n")
    print(f"| request | sent, MB | answer, MB | seconds | peak, GB | warnings |\n{'| --- ' * 6}|")
    for name, (route, request) in calls(size).items():
        body = json.dumps(request | {"solver": {"time_limit": 100}}).encode()
        with tempfile.TemporaryDirectory() as folder, Server(Path(folder), workers=1) as server:
            began = time.perf_counter()
            response = server.client.post(
                f"/v1/{route}", content=body, headers={"content-type": "application/json"}
            )
            seconds, peak = time.perf_counter() - began, peak_gigabytes(server)
        codes = [warning["code"] for warning in response.raise_for_status().json()["warnings"]]
        print(
            f"| {name} | {len(body) / 1e6:.0f} | {len(response.content) / 1e6:.0f} | {seconds:.1f} "
            f"| {peak:.2f} | {', '.join(codes)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
