"""A large sparse chain over HTTP: the time of each call, and the service's peak memory.

Run as `python -m benchmarks.large_request [--states 100000]`. Each state has 20 successors. The
peak is the kernel's high-water mark (Linux) of the server plus that of its one worker, and every
call has a fresh server. The first call is also set against its solve: the library's call on the
same counts, in this process.
"""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import solver_core
from solver_core.chains.counts import Counts
from tests.support.servers import Server, cpu_seconds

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


def solve_seconds(request: dict[str, Any]) -> tuple[float, float]:
    """By the clock and in processor time."""
    places = {label: place for place, label in enumerate(request["loss"])}
    listed = request["data"]["transitions"]
    ends = (np.array([places[entry[end]] for entry in listed]) for end in ("from", "to"))
    numbers = np.array([entry["count"] for entry in listed], dtype=np.float64)
    counts = Counts.from_transitions(*ends, numbers, len(places))
    solver_core.warm_up()
    began, used = time.perf_counter(), time.process_time()
    solver_core.worst_case_expectation(counts, list(request["loss"].values()))
    return time.perf_counter() - began, time.process_time() - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=100_000)
    parser.add_argument("--calls", type=int, default=4, help="make only the first so many")
    flags = parser.parse_args()
    size = flags.states
    print(f"{size:,} states, {size * SUCCESSORS:,} transitions\n")
    print("| request | sent, MB | answer, MB | seconds | processor, s | peak, GB | warnings |")
    print(f"{'| --- ' * 7}|")
    wanted, times = list(calls(size).items())[: flags.calls], []
    for name, (route, request) in wanted:
        body = json.dumps(request | {"solver": {"time_limit": 100}}).encode()
        with tempfile.TemporaryDirectory() as folder, Server(Path(folder), workers=1) as server:
            processes = [psutil.Process(server.process.pid), *server.workers()]
            began, before = time.perf_counter(), cpu_seconds(processes)
            response = server.client.post(
                f"/v1/{route}", content=body, headers={"content-type": "application/json"}
            )
            seconds, peak = time.perf_counter() - began, peak_gigabytes(server)
            times.append((seconds, cpu_seconds(processes) - before))
        codes = [warning["code"] for warning in response.raise_for_status().json()["warnings"]]
        print(
            f"| {name} | {len(body) / 1e6:.0f} | {len(response.content) / 1e6:.0f} | {seconds:.1f} "
            f"| {times[-1][1]:.1f} | {peak:.2f} | {', '.join(codes)} |",
            flush=True,
        )
    solve = solve_seconds(wanted[0][1][1])
    for kind, call, alone in zip(("clock", "processor"), times[0], solve, strict=True):
        print(
            f"{kind}: the solve takes {alone:.2f} s, the first call {call / alone:.1f} times that"
        )


if __name__ == "__main__":
    main()
