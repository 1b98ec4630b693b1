"""Do accepted jobs survive faults? `python -m benchmarks.chaos [STUDY ...]`

Each study submits 200 jobs in 10 rounds, breaks something in every round while a job runs, and
compares each result, byte for byte, with the direct call's. Everything runs on loopback.
The study `full-disk` mounts a small filesystem of its own, which takes root.
"""

import argparse
import itertools
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.backends import Dask, Postgres, SmallDisk, locked
from tests.support.chaos import kill_server, kill_workers, run_rounds
from tests.support.requests import endless, is_solving, solve, submit, upload
from tests.support.servers import Server, wait_for

ROUNDS, JOBS_A_ROUND = 10, 20


def crash_and_restart(server):
    kill_server(server)
    server.start()


def rounds(servers, *faults, requests=None):
    in_turn = itertools.islice(itertools.cycle(faults), ROUNDS)
    tally = run_rounds(servers, in_turn, JOBS_A_ROUND, requests)
    events = [event["event"] for server in servers for event in server.events()]
    tally["waited for storage"] = events.count("job waits")
    return tally


def one_server(folder):
    """Kill the workers and the server in turn."""
    with Server(folder) as server:
        return rounds([server], lambda: kill_workers(server), lambda: crash_and_restart(server))


def dask(folder):
    """Kill a Dask worker."""
    with Dask(folder) as cluster, Server(folder, dask_scheduler=cluster.address) as server:

        def kill_a_worker():
            wait_for(lambda: server.metric("markov_dro_dask_threads") == 2)
            min(wait_for(cluster.workers), key=lambda worker: worker.create_time()).kill()
            wait_for(lambda: server.metric("markov_dro_dask_threads") < 2)

        return rounds([server], kill_a_worker)


def replicas(folder):
    """Kill one of two replicas on PostgreSQL, and then the other."""
    with Postgres() as postgres:
        url = postgres.new_database()
        first, second = (Server(folder / name, database_url=url) for name in ("first", "second"))
        with first, second:
            faults = (lambda: crash_and_restart(first), lambda: crash_and_restart(second))
            return rounds([first, second], *faults)


def outages(folder):
    """Stop PostgreSQL for 2 to 5 s, which is longer than a lease. The jobs read a dataset."""
    seconds = itertools.cycle([2, 3, 4, 5])
    with Postgres() as postgres:
        server = Server(
            folder, workers=3, database_url=postgres.new_database(), job_lease_seconds=3
        )

        def outage():
            postgres.stop()
            time.sleep(next(seconds))
            postgres.start()
            server.wait_until_ready()

        with server:
            return rounds([server], outage, requests=on_a_dataset(server.client))


def stalls(folder):
    """Stall PostgreSQL with the default deadlines, by a lock and by SIGSTOP in turn.

    Meanwhile 60 callers keep asking for what needs it. At the end, SIGTERM meets a frozen database.
    """
    tables = itertools.cycle(["dataset_parts", "jobs", "job_parts", "datasets"])
    seconds, waits, statuses = iter([36, 36, *[12, 12, 20, 20] * 2]), [], Counter()
    with Postgres() as postgres:
        url = postgres.new_database()

        def ask(call):
            began = time.monotonic()
            statuses[call().status_code] += 1
            waits.append(time.monotonic() - began)
            time.sleep(0.5)

        def stall(cause, *calls):
            def keep_asking(call):
                while time.monotonic() < end:
                    ask(call)

            with ThreadPoolExecutor(60) as threads, cause:
                end = time.monotonic() + next(seconds)
                assert server.client.get("/health/ready").status_code == 503
                asking = [threads.submit(keep_asking, call) for call in calls * 20]
                time.sleep(end - time.monotonic())
            for each in asking:
                each.result()
            server.wait_until_ready()

        with Server(folder, workers=3, database_url=url) as server:
            requests, client = on_a_dataset(server.client), server.client
            calls = (
                lambda: client.get("/v1/jobs", params={"limit": 1}),
                lambda: client.get("/v1/datasets"),
                lambda: solve(client, requests[0] | {"solver": {}}),
            )
            tally = rounds(
                [server],
                lambda: stall(locked(url, next(tables)), *calls),
                lambda: stall(postgres.frozen(), *calls),
                requests=requests,
            )
            is_solving(client, submit(client, endless()))
            with postgres.frozen():
                time.sleep(1)
                began = time.monotonic()
                assert server.stop() == 0
                stopped = time.monotonic() - began
    print(f"Calls in the stalls: {dict(statuses)}, the slowest in {max(waits):.1f} s.")
    print(f"SIGTERM ended the server in {stopped:.1f} s.")
    return tally


def full_disk(folder):
    """Keep SQLite's disk full to the last byte for 3 s, and free it."""
    with SmallDisk(folder / "disk", megabytes=64) as disk:
        server = Server(folder, workers=3, data_dir=disk.folder / "data", job_lease_seconds=2)

        def fill():
            end = time.monotonic() + 3
            while time.monotonic() < end:
                disk.fill()
                time.sleep(0.01)
            disk.empty()
            server.wait_until_ready()

        with server:
            return rounds([server], fill, requests=on_a_dataset(server.client))


def on_a_dataset(client):
    common = {"dataset_id": upload(client), "constraints": {"max_brands": 2}}
    common |= {"ambiguity": {"radius": 0.5}, "solver": {"oracle": "dual_sgd"}}
    return [common | {"prices": {"A": price, "B": 2.5, "C": 3.5}} for price in range(1, 6)]


STUDIES = {
    "one-server": one_server,
    "dask": dask,
    "replicas": replicas,
    "outages": outages,
    "stalls": stalls,
    "full-disk": full_disk,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; all if none")
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := set(names) - set(STUDIES):
        parser.error(f"no such study: {', '.join(unknown)}")
    lost = 0
    for name in names:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            tally = STUDIES[name](Path(folder))
        counts = ", ".join(f"{count} {what}" for what, count in tally.items())
        print(f"{name}: {counts} ({time.monotonic() - began:.0f} s)", flush=True)
        lost += tally["accepted"] - tally["identical"]
    sys.exit(lost > 0)


if __name__ == "__main__":
    main()
